"""Turn band energies into unit-length features, one frame at a time, so that chunk sizes do not matter."""

from libc.math cimport logf, sqrt

import numpy as np

cdef enum:
    MAX_BANDS = 64

# Mean power over the bands, -130 dB re full scale. Features ignore level, so only true silence is set apart.
cdef double SILENT_POWER = 1e-13
# A tone or a hum barely changes. Scaling its ripple to unit length would make a pattern out of nothing.
cdef double STEADY_LENGTH = 0.03
# Floors under a band's energy, as shares of its own running mean and of all bands', hide what noise would bury.
cdef double OWN_FLOOR = 0.4, SHARED_FLOOR = 0.01
# Neighbouring bands rise and fall together. Taking out this share of their mean leaves what is distinctive.
cdef double NEIGHBOUR_SHARE = 0.6


cdef class CentredMean:
    """Delay rows by ``reach``, to pair each with the mean of the rows within that reach of it."""

    cdef double[:, ::1] ring
    cdef double[MAX_BANDS + 1] total, mean
    cdef Py_ssize_t reach, mask, n_in, n_out

    def __init__(self, Py_ssize_t reach, Py_ssize_t width):
        self.reach, self.mask = reach, (1 << int(2 * reach).bit_length()) - 1
        self.ring = np.zeros((self.mask + 1, width))

    cdef void push(self, const double *row) noexcept nogil:
        cdef double *slot = &self.ring[self.n_in & self.mask, 0]
        cdef Py_ssize_t column
        for column in range(self.ring.shape[1]):
            slot[column] = row[column]
            self.total[column] += row[column]
        self.n_in += 1

    cdef const double *pop(self, bint is_last) noexcept nogil:
        """Return the next row and set ``mean``, or return NULL if that needs more rows."""
        if self.n_out + (0 if is_last else self.reach) >= self.n_in:
            return NULL
        cdef Py_ssize_t column, oldest = self.n_out - self.reach
        cdef double share = 1.0 / (self.n_in - max(oldest, 0))
        cdef const double *expiring = &self.ring[max(oldest, 0) & self.mask, 0]
        for column in range(self.ring.shape[1]):
            self.mean[column] = self.total[column] * share
            if oldest >= 0:
                self.total[column] -= expiring[column]
        self.n_out += 1
        return &self.ring[(self.n_out - 1) & self.mask, 0]


cdef class Normalizer:
    """Rows hold a value for each band, then the frame's power. A silent frame's feature is all zeros."""

    cdef float[:, ::1] recent, output
    cdef CentredMean energies, logs
    cdef Py_ssize_t n_bands, n_hops, n_output
    cdef double per_sample
    cdef bint is_robust

    def __init__(self, Py_ssize_t n_bands, Py_ssize_t frame_hops, Py_ssize_t hop, Py_ssize_t reach, bint is_robust):
        self.n_bands, self.is_robust, self.per_sample = n_bands, is_robust, 1.0 / (frame_hops * hop)
        self.recent = np.zeros((frame_hops, n_bands), np.float32)
        self.energies, self.logs = CentredMean(reach, n_bands + 1), CentredMean(reach, n_bands + 1)

    cdef void emit(self, const double *values, double power, double least_length) noexcept nogil:
        cdef double squares = 0, scale
        cdef Py_ssize_t band
        for band in range(self.n_bands):
            squares += values[band] * values[band]
        scale = 1 / sqrt(squares) if power > SILENT_POWER and squares > least_length * least_length else 0
        for band in range(self.n_bands):
            self.output[self.n_output, band] = <float>(values[band] * scale)
        self.n_output += 1

    cdef void drain_logs(self, bint is_last) noexcept nogil:
        cdef double[MAX_BANDS + 2] change
        cdef double[MAX_BANDS] contrast
        cdef double shared
        cdef Py_ssize_t band, n = self.n_bands
        cdef const double *row = self.logs.pop(is_last)
        while row != NULL:
            shared = 0
            for band in range(n):
                change[band + 1] = row[band] - self.logs.mean[band]
                shared += change[band + 1]
            change[0], change[n + 1], shared = change[1], change[n], shared * (1 - NEIGHBOUR_SHARE) / n
            for band in range(n):
                contrast[band] = change[band + 1] - NEIGHBOUR_SHARE / 2 * (change[band] + change[band + 2]) - shared
            self.emit(contrast, row[n], STEADY_LENGTH)
            row = self.logs.pop(is_last)

    cdef void drain_energies(self, bint is_last) noexcept nogil:
        cdef double[MAX_BANDS + 1] logs
        cdef double floor
        cdef Py_ssize_t band, n = self.n_bands
        cdef const double *row = self.energies.pop(is_last)
        while row != NULL:
            # After a loud passage, rounding can leave a running sum just below zero.
            floor = SHARED_FLOOR * max(self.energies.mean[n], SILENT_POWER)
            for band in range(n):
                logs[band] = logf(<float>(row[band] + OWN_FLOOR * max(self.energies.mean[band], 0.0) + floor))
            logs[n] = row[n]
            self.logs.push(logs)
            self.drain_logs(False)
            row = self.energies.pop(is_last)

    cdef void add_hop(self, const float *energy) noexcept nogil:
        cdef double[MAX_BANDS + 1] frame
        cdef Py_ssize_t band, hop, n = self.n_bands, slot = self.n_hops % self.recent.shape[0]
        for band in range(n):
            self.recent[slot, band], frame[band] = energy[band], 0
        self.n_hops += 1
        if self.n_hops < self.recent.shape[0]:
            return
        for hop in range(self.recent.shape[0]):
            for band in range(n):
                frame[band] += self.recent[hop, band]
        frame[n] = 0
        for band in range(n):
            frame[band] *= self.per_sample
            frame[n] += frame[band]
        frame[n] /= n
        if self.is_robust:
            self.energies.push(frame)
            self.drain_energies(False)
        else:
            self.emit(frame, frame[n], 0)

    def feed(self, const float[:, :] energies, bint is_last):
        """Take each hop's band energies, and return the features of the frames that they complete."""
        rows = np.empty((energies.shape[0] + 2 * self.logs.reach, self.n_bands), np.float32)
        self.output, self.n_output = rows, 0
        cdef Py_ssize_t hop
        with nogil:
            for hop in range(energies.shape[0]):
                self.add_hop(&energies[hop, 0])
            if is_last:
                self.drain_energies(True)
                self.drain_logs(True)
        return rows[:self.n_output]
