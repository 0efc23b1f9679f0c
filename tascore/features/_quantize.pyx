"""Vector quantisation (section III, preparation step 2)."""

from libc.stdint cimport uint8_t

from tascore.support._cpu cimport current_isa

import numpy as np

cdef extern from "features/quantize.h" nogil:
    enum: CODEWORDS_PER_GROUP
    int nearest(int isa, const float *vector, int n_dims, const float *columns, int n_codewords)


def by_column(codewords):
    """Lay out a codebook for ``quantize``. The padding is infinitely far from everything."""
    n_codewords, n_dims = codewords.shape
    n_groups = (n_codewords + CODEWORDS_PER_GROUP - 1) // CODEWORDS_PER_GROUP
    columns = np.full((n_dims, n_groups * CODEWORDS_PER_GROUP), np.inf, np.float32)
    columns[:, :n_codewords] = codewords.T
    return columns


def quantize(const float[:, ::1] vectors, const float[:, ::1] columns):
    result = np.empty(vectors.shape[0], np.uint8)
    cdef uint8_t[::1] codes = result
    cdef Py_ssize_t row
    cdef int isa = current_isa()
    with nogil:
        for row in range(vectors.shape[0]):
            codes[row] = nearest(isa, &vectors[row, 0], columns.shape[0], &columns[0, 0], columns.shape[1])
    return result
