"""Walk a segment's compressed features, to sample them in blocks (sections V-C and V-D)."""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t

from tascore.support._interrupt cimport allow_interrupt

import numpy as np

cdef enum:
    MAX_COORDINATES = 257
    FRAMES_PER_CHECKPOINT = 1 << 20


cdef class CompressedFeatures:
    """The features y = (z, δ) of every window of ``codes``, updated step by step in integers, so without drift."""

    cdef const uint8_t[::1] codes
    cdef const int16_t[::1] mean
    cdef const int8_t[:, ::1] by_bin
    cdef Py_ssize_t window, block, n_positions, n_blocks
    cdef int n_dims, n_coordinates
    cdef double scale
    cdef int32_t[256] count, least, most
    cdef int32_t[MAX_COORDINATES] projected
    cdef double[MAX_COORDINATES] feature
    cdef int64_t squared_norm

    def __init__(self, codes, Py_ssize_t window, Py_ssize_t block, mean, basis, double scale, bint has_distance):
        self.codes = codes
        self.window = window
        self.block = block
        self.mean = mean
        self.scale = scale
        self.by_bin = np.ascontiguousarray(basis.T)
        self.n_dims = len(basis)
        self.n_coordinates = self.n_dims + has_distance
        self.n_positions = len(codes) - window + 1
        self.n_blocks = (self.n_positions + block - 1) // block

    cdef void start(self) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef int32_t excess
        for i in range(self.mean.shape[0]):
            self.count[i] = 0
        for i in range(self.window):
            self.count[self.codes[i]] += 1
        self.squared_norm = 0
        for k in range(self.n_dims):
            self.projected[k] = 0
        for i in range(self.mean.shape[0]):
            self.least[i] = self.most[i] = self.count[i]
            excess = self.count[i] - self.mean[i]
            self.squared_norm += excess * excess
            for k in range(self.n_dims):
                self.projected[k] += excess * self.by_bin[i, k]

    cdef inline void change(self, uint8_t codeword, int32_t sign) noexcept nogil:
        cdef int k
        self.squared_norm += 1 + 2 * sign * (self.count[codeword] - self.mean[codeword])
        self.count[codeword] += sign
        self.least[codeword] = min(self.least[codeword], self.count[codeword])
        self.most[codeword] = max(self.most[codeword], self.count[codeword])
        for k in range(self.n_dims):
            self.projected[k] += sign * self.by_bin[codeword, k]

    cdef int step_to(self, Py_ssize_t position) except -1 nogil:
        cdef double unexplained
        cdef int k
        if position == 0:
            self.start()
        elif self.codes[position - 1] != self.codes[position - 1 + self.window]:
            self.change(self.codes[position - 1], -1)
            self.change(self.codes[position - 1 + self.window], 1)
        unexplained = self.squared_norm
        for k in range(self.n_dims):
            self.feature[k] = self.scale * self.projected[k]
            unexplained -= self.feature[k] * self.feature[k]
        self.feature[self.n_dims] = sqrt(max(unexplained, 0.0))
        if (position + 1) % FRAMES_PER_CHECKPOINT == 0:
            allow_interrupt()
        return 0

    def survey(self):
        """Return the range of each bin, the range of each coordinate, and the centre of each block by column."""
        extent = np.array([[np.inf], [-np.inf]]).repeat(self.n_coordinates, axis=1)
        middles = np.empty((self.n_coordinates, self.n_blocks), np.float32)
        cdef double[:, ::1] span = extent
        cdef float[:, ::1] centres = middles
        cdef double[MAX_COORDINATES] low, high
        cdef Py_ssize_t block, position, k
        with nogil:
            for block in range(self.n_blocks):
                for k in range(self.n_coordinates):
                    low[k], high[k] = INFINITY, -INFINITY
                for position in range(block * self.block, min((block + 1) * self.block, self.n_positions)):
                    self.step_to(position)
                    for k in range(self.n_coordinates):
                        low[k], high[k] = min(low[k], self.feature[k]), max(high[k], self.feature[k])
                for k in range(self.n_coordinates):
                    centres[k, block] = (low[k] + high[k]) / 2
                    span[0, k], span[1, k] = min(span[0, k], low[k]), max(span[1, k], high[k])
        counts = np.array([<int32_t[:256]>self.least, <int32_t[:256]>self.most])
        return counts[:, :self.mean.shape[0]], extent, middles

    def radii(self, const float[::1] origin, double step, const uint8_t[:, ::1] centres):
        """Return how far each block reaches from its stored centre, which is origin + step × centres."""
        result = np.zeros(self.n_blocks)
        cdef double[::1] squared = result
        cdef double[MAX_COORDINATES] centre
        cdef double total
        cdef Py_ssize_t block, position, k
        with nogil:
            for block in range(self.n_blocks):
                for k in range(self.n_coordinates):
                    centre[k] = origin[k] + step * centres[k, block]
                for position in range(block * self.block, min((block + 1) * self.block, self.n_positions)):
                    self.step_to(position)
                    total = 0
                    for k in range(self.n_coordinates):
                        total += (self.feature[k] - centre[k]) * (self.feature[k] - centre[k])
                    squared[block] = max(squared[block], total)
        return np.sqrt(result)
