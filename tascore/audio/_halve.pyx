"""Halve a sample rate cheaply, where only the lowest fifth of the band is wanted."""

import numpy as np

cdef enum:
    REACH = 5


cdef class Halver:
    """An 11-tap maximally flat half-band filter, centred so that it delays nothing.

    It is flat to 0.1 dB up to a tenth of the input rate, and takes 40 dB or more off what would fold onto that band.
    """

    cdef object held

    def __init__(self):
        self.held = np.zeros(REACH, np.float32)

    def feed(self, samples, bint is_last):
        joined = np.concatenate([self.held, samples, np.zeros(REACH * is_last, np.float32)])
        result = np.empty(max(0, len(joined) - 2 * REACH + 1) // 2, np.float32)
        cdef const float[::1] source = joined
        cdef float[::1] target = result
        with nogil:
            halve(&source[REACH], &target[0], target.shape[0])
        self.held = joined[2 * len(result):].copy()
        return result


cdef void halve(const float *x, float *y, Py_ssize_t n) noexcept nogil:
    cdef float centre = 0.5, near = 150.0 / 512, middle = -25.0 / 512, far = 3.0 / 512
    cdef Py_ssize_t k
    for k in range(n):
        y[k] = (
            centre * x[2 * k] + near * (x[2 * k - 1] + x[2 * k + 1])
            + middle * (x[2 * k - 3] + x[2 * k + 3]) + far * (x[2 * k - 5] + x[2 * k + 5])
        )
