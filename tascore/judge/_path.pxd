from libc.stdint cimport int32_t, int64_t, uint8_t


cdef struct Columns:
    int64_t *frames
    int64_t *steps
    int32_t *totals
    int32_t *weights
    float *excess
    uint8_t *is_heard


cdef class Path:
    cdef bytearray memory
    cdef Columns columns
    cdef Py_ssize_t n_rows

    cdef object as_array(self, void *column, dtype)
