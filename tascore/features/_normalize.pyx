"""Turn band energies into unit-length features, one frame at a time, so that chunk sizes do not matter.

Each loop over bands works on local arrays and pointers, which lets the compiler turn it into vector instructions.
"""

from libc.math cimport sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcpy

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


cdef inline float plain_log(float x) noexcept nogil:
    """The natural logarithm to single precision, in arithmetic that every machine does alike."""
    cdef int32_t bits, exponent
    memcpy(&bits, &x, 4)
    # This leaves x between √½ and √2, where the series for atanh is short.
    exponent = (bits - 0x3f3504f3) >> 23
    bits -= exponent * (1 << 23)
    memcpy(&x, &bits, 4)
    cdef float one = 1, ratio = (x - one) / (x + one), square = ratio * ratio
    cdef float series = <float>2 + square * (<float>(2.0 / 3) + square * (<float>0.4 + square * <float>0.296))
    return <float>exponent * <float>0.69314718 + ratio * series


cdef inline double sum_of(const double *values, Py_ssize_t n_values) noexcept nogil:
    """In four lanes, so that no addition waits for the last."""
    cdef double first = 0, second = 0, third = 0, fourth = 0
    while n_values >= 4:
        n_values -= 4
        first += values[n_values]
        second += values[n_values + 1]
        third += values[n_values + 2]
        fourth += values[n_values + 3]
    while n_values:
        n_values -= 1
        first += values[n_values]
    return (first + third) + (second + fourth)


cdef class CentredMean:
    """Delay rows by ``reach``, to pair each with the mean of the rows within that reach of it."""

    cdef double[:, ::1] ring
    cdef double[MAX_BANDS + 1] total
    cdef Py_ssize_t reach, width, mask, n_in, n_out

    def __init__(self, Py_ssize_t reach, Py_ssize_t width):
        self.reach = reach
        self.width = width
        self.mask = (1 << int(2 * reach).bit_length()) - 1
        self.ring = np.zeros((self.mask + 1, width))

    cdef void push(self, const double *row) noexcept nogil:
        cdef double *slot = &self.ring[self.n_in & self.mask, 0]
        cdef Py_ssize_t column
        for column in range(self.width):
            slot[column] = row[column]
            self.total[column] += row[column]
        self.n_in += 1

    cdef const double *pop(self, bint is_last, double *mean) noexcept nogil:
        """Return the next row and write its mean, or return NULL if that needs more rows."""
        if self.n_out + (0 if is_last else self.reach) >= self.n_in:
            return NULL
        cdef Py_ssize_t column, oldest = self.n_out - self.reach
        cdef double share = 1.0 / (self.n_in - max(oldest, 0))
        cdef const double *expiring = &self.ring[max(oldest, 0) & self.mask, 0]
        for column in range(self.width):
            mean[column] = self.total[column] * share
        if oldest >= 0:
            for column in range(self.width):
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
        self.n_bands = n_bands
        self.is_robust = is_robust
        self.per_sample = 1.0 / (frame_hops * hop)
        self.recent = np.zeros((frame_hops, n_bands), np.float32)
        self.energies = CentredMean(reach, n_bands + 1)
        self.logs = CentredMean(reach, n_bands + 1)

    def feed(self, const float[:, :] energies, bint is_last):
        """Take each hop's band energies, and return the features of the frames that they complete."""
        rows = np.empty((energies.shape[0] + 2 * self.logs.reach, self.n_bands), np.float32)
        self.output = rows
        self.n_output = 0
        cdef Py_ssize_t hop
        with nogil:
            for hop in range(energies.shape[0]):
                self.add_hop(&energies[hop, 0])
            if is_last:
                self.drain_energies(True)
                self.drain_logs(True)
        return rows[:self.n_output]

    cdef void add_hop(self, const float *energy) noexcept nogil:
        cdef float[MAX_BANDS] total
        cdef double[MAX_BANDS + 1] frame
        cdef const float *recent
        cdef Py_ssize_t band, hop, n = self.n_bands, frame_hops = self.recent.shape[0]
        memcpy(&self.recent[self.n_hops % frame_hops, 0], energy, n * sizeof(float))
        self.n_hops += 1
        if self.n_hops < frame_hops:
            return
        memcpy(total, &self.recent[0, 0], n * sizeof(float))
        for hop in range(1, frame_hops):
            recent = &self.recent[hop, 0]
            for band in range(n):
                total[band] += recent[band]
        for band in range(n):
            frame[band] = total[band] * self.per_sample
        frame[n] = sum_of(frame, n) / n
        if self.is_robust:
            self.energies.push(frame)
            self.drain_energies(False)
        else:
            self.emit(frame, frame[n], 0)

    cdef void drain_energies(self, bint is_last) noexcept nogil:
        cdef double[MAX_BANDS + 1] mean, logs
        cdef double floor, own_floor = OWN_FLOOR
        cdef Py_ssize_t band, n = self.n_bands
        cdef const double *row = self.energies.pop(is_last, mean)
        while row != NULL:
            # After a loud passage, rounding can leave a running sum just below zero.
            for band in range(n):
                mean[band] = max(mean[band], 0.0)
            floor = SHARED_FLOOR * max(mean[n], SILENT_POWER)
            for band in range(n):
                logs[band] = plain_log(<float>(row[band] + own_floor * mean[band] + floor))
            logs[n] = row[n]
            self.logs.push(logs)
            self.drain_logs(False)
            row = self.energies.pop(is_last, mean)

    cdef void drain_logs(self, bint is_last) noexcept nogil:
        # The change has its first and last band twice, so that every band has two neighbours.
        cdef double[MAX_BANDS + 2] change
        cdef double[MAX_BANDS + 1] mean, contrast
        cdef double shared, each_neighbour = NEIGHBOUR_SHARE / 2
        cdef Py_ssize_t band, n = self.n_bands
        cdef const double *row = self.logs.pop(is_last, mean)
        while row != NULL:
            for band in range(n):
                change[band + 1] = row[band] - mean[band]
            change[0] = change[1]
            change[n + 1] = change[n]
            shared = sum_of(change + 1, n) * ((1 - NEIGHBOUR_SHARE) / n)
            for band in range(n):
                contrast[band] = change[band + 1] - each_neighbour * (change[band] + change[band + 2]) - shared
            self.emit(contrast, row[n], STEADY_LENGTH)
            row = self.logs.pop(is_last, mean)

    cdef void emit(self, const double *values, double power, double least_length) noexcept nogil:
        cdef double[MAX_BANDS] squares
        cdef float *feature = &self.output[self.n_output, 0]
        cdef Py_ssize_t band, n = self.n_bands
        for band in range(n):
            squares[band] = values[band] * values[band]
        cdef double length = sqrt(sum_of(squares, n))
        cdef double scale = 1 / length if power > SILENT_POWER and length > least_length else 0
        for band in range(n):
            feature[band] = <float>(values[band] * scale)
        self.n_output += 1
