from libc.stdint cimport int8_t, int16_t, int32_t, uint8_t, uint16_t, uint32_t, uint64_t

cdef extern from "piecewise/distances.h" nogil:
    enum:
        N_CEILING_ROWS
        SEGMENTS_PER_LINE
    uint64_t near_ceilings(int isa, const uint8_t **rows, const uint8_t *counts, Py_ssize_t first, uint16_t limit)
    int32_t box_distance(int isa, const uint8_t *box, const uint8_t *query, int n_bins)
    uint32_t project(
        int isa, const int16_t *query, const int16_t *mean, const int8_t *basis, int n_dims, int n_bins, int32_t *out
    )
    uint64_t block_gaps(
        int isa, const uint8_t *rows, Py_ssize_t stride, int n_coordinates, const float *point, int n_blocks,
        float limit, float *gaps,
    )
