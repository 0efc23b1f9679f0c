"""Tabulate a clip's similarity to every codeword, for the aligned score and for its screen."""

from libc.math cimport INFINITY, fabsf, rintf, sqrtf
from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t

from tascore.support._cpu cimport current_isa

import numpy as np

cdef extern from "search/products.h" nogil:
    enum: PRODUCTS_PER_GROUP
    void products(int isa, const float *vector, int n_dims, const float *columns, int n_codewords, float *out)

cdef enum:
    MAX_CODEWORDS = 256
    N_SYMBOLS = 16
    TAP_LIMIT = 7


cdef class Similarity:
    """A feature's product with each codeword. With origins, a codeword is a direction as seen from the frame's own."""

    cdef const float[:, ::1] features, origins, columns
    cdef const float[::1] squared_lengths
    cdef Py_ssize_t n_codewords
    cdef bint has_origins

    def __init__(self, features, origins, codewords):
        self.features, self.has_origins, self.n_codewords = features, origins is not None, len(codewords)
        self.origins = origins
        n_groups = (self.n_codewords + PRODUCTS_PER_GROUP - 1) // PRODUCTS_PER_GROUP
        columns = np.zeros((codewords.shape[1], n_groups * PRODUCTS_PER_GROUP), np.float32)
        columns[:, :len(codewords)] = codewords.T
        self.columns, self.squared_lengths = columns, np.einsum("ij,ij->i", codewords, codewords)

    cdef void multiply(self, const float *vector, float *out) noexcept nogil:
        products(current_isa(), vector, self.columns.shape[0], &self.columns[0, 0], self.columns.shape[1], out)

    cdef void row(self, Py_ssize_t frame, float *out) noexcept nogil:
        cdef float[MAX_CODEWORDS] with_origin
        cdef float along = 0, squared = 0
        cdef Py_ssize_t k
        self.multiply(&self.features[frame, 0], out)
        if not self.has_origins:
            return
        self.multiply(&self.origins[frame, 0], with_origin)
        for k in range(self.origins.shape[1]):
            along += self.features[frame, k] * self.origins[frame, k]
            squared += self.origins[frame, k] * self.origins[frame, k]
        for k in range(self.n_codewords):
            out[k] = (out[k] - along) / sqrtf(max(self.squared_lengths[k] - 2 * with_origin[k] + squared, <float>1e-4))
        out[0] = 0

    def table(self, const uint8_t[::1] codes):
        """Return the similarities as bytes with 256 to spare, and what a perfect copy scores in each frame."""
        cdef Py_ssize_t frame, k, width = self.n_codewords
        table, weights = np.empty(codes.shape[0] * width + 256, np.int8), np.empty(codes.shape[0], np.int32)
        table[codes.shape[0] * width:] = 0
        cdef int8_t[::1] cells = table
        cdef int32_t[::1] perfect = weights
        cdef float[MAX_CODEWORDS] values
        cdef int8_t *row
        cdef int8_t best
        with nogil:
            for frame in range(codes.shape[0]):
                self.row(frame, values)
                row = &cells[frame * width]
                for k in range(width):
                    row[k] = <int8_t><int32_t>(127 * values[k])
                best = max(row[codes[frame]], 0)
                # Seen from an origin, a frame's own codeword can lie behind it.
                for k in range(width * self.has_origins):
                    best = max(best, row[k])
                perfect[frame] = best
        return table, weights

    def taps(
        self, const int64_t[::1] rows, const uint8_t[::1] symbols, const float[::1] penalties, Py_ssize_t n_stretches,
        Py_ssize_t n_taps,
    ):
        """Choose among ``rows`` in rounds. Each takes the best that is left in every stretch, so a part has its share.

        A row is worth its value at its own symbol, less its penalty. Return the rows chosen and their values, from 0
        to 14; then what each gives above 7 for its own symbol, and its variance over the symbols of sound. Where rows
        run out, the rest give 7 for every symbol.
        """
        cdef Py_ssize_t n = rows.shape[0], at, k, stretch, best, tap = 0
        chosen, tables = np.zeros(n_taps, np.int32), np.full((n_taps, N_SYMBOLS), TAP_LIMIT, np.uint8)
        moments = np.zeros((2, n_taps))
        cdef int32_t[::1] offsets = chosen
        cdef uint8_t[:, ::1] cells = tables
        cdef double[:, ::1] own_and_variance = moments
        cdef float[:, ::1] values = np.empty((n, N_SYMBOLS), np.float32)
        cdef float[::1] worth = np.empty(n, np.float32)
        cdef float[MAX_CODEWORDS] row
        cdef float largest = 1e-9, level
        cdef double total, squares
        with nogil:
            for at in range(n):
                self.row(rows[at], row)
                worth[at] = row[symbols[rows[at]]] - penalties[at]
                for k in range(N_SYMBOLS):
                    values[at, k], largest = row[k], max(largest, fabsf(row[k]))
            for _ in range((min(n, n_taps) + n_stretches - 1) // n_stretches):
                at = 0
                for stretch in range(n_stretches):
                    best = -1
                    while at < n and at * n_stretches < (stretch + 1) * n:
                        if worth[at] > (worth[best] if best >= 0 else -INFINITY):
                            best = at
                        at += 1
                    if best < 0 or tap == n_taps:
                        continue
                    offsets[tap], worth[best], total, squares = rows[best], -INFINITY, 0, 0
                    for k in range(1, N_SYMBOLS):
                        level = rintf(TAP_LIMIT / largest * values[best, k])
                        cells[tap, k] = <uint8_t>(TAP_LIMIT + level)
                        total, squares = total + level, squares + level * level
                    own_and_variance[0, tap] = TAP_LIMIT / largest * values[best, symbols[rows[best]]]
                    own_and_variance[1, tap] = (squares - total * total / (N_SYMBOLS - 1)) / (N_SYMBOLS - 1)
                    tap += 1
        return chosen, tables, moments[0], moments[1]
