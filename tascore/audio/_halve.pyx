"""Halve a sample rate cheaply, where only the lowest fifth of the band is wanted."""

from libc.string cimport memcpy, memset

import numpy as np

cdef enum:
    REACH = 5
    PIECE = 2048


cdef class Halver:
    """An 11-tap maximally flat half-band filter, centred so that it delays nothing.

    It is flat to 0.1 dB up to a tenth of the input rate, and takes 40 dB or more off what would fold onto that band.
    """

    cdef float[2 * REACH] held
    cdef Py_ssize_t n_held

    def __init__(self):
        self.n_held = REACH

    def feed(self, const float[::1] samples, bint is_last):
        cdef Py_ssize_t n_samples = samples.shape[0], n_in = n_samples + REACH * is_last
        result = np.empty(max(0, self.n_held + n_in - 2 * REACH + 1) // 2, np.float32)
        cdef float[::1] target = result
        # Joining the held samples to the new ones a piece at a time keeps the copy in the fastest cache.
        cdef float[2 * REACH + PIECE] joined
        cdef Py_ssize_t first = 0, done = 0, n_new, n_real, n_out
        with nogil:
            while first < n_in:
                n_new = min(PIECE, n_in - first)
                n_real = max(0, min(n_new, n_samples - first))
                memcpy(joined, self.held, self.n_held * sizeof(float))
                memcpy(joined + self.n_held, &samples[min(first, n_samples)], n_real * sizeof(float))
                memset(joined + self.n_held + n_real, 0, (n_new - n_real) * sizeof(float))
                n_out = max(0, self.n_held + n_new - 2 * REACH + 1) // 2
                halve(joined + REACH, &target[done], n_out)
                self.n_held += n_new - 2 * n_out
                memcpy(self.held, joined + 2 * n_out, self.n_held * sizeof(float))
                first, done = first + n_new, done + n_out
        return result


cdef void halve(const float *x, float *y, Py_ssize_t n) noexcept nogil:
    cdef float centre = 0.5, near = 150.0 / 512, middle = -25.0 / 512, far = 3.0 / 512
    cdef Py_ssize_t k
    for k in range(n):
        y[k] = (
            centre * x[2 * k] + near * (x[2 * k - 1] + x[2 * k + 1])
            + middle * (x[2 * k - 3] + x[2 * k + 3]) + far * (x[2 * k - 5] + x[2 * k + 5])
        )
