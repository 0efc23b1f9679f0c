from libc.stdint cimport int64_t


cdef class Rows:
    cdef int64_t *values
    cdef Py_ssize_t n_rows, capacity

    cdef int append(self, int64_t first, int64_t second, int64_t third) except -1 nogil
    cdef int extend_run(self, int64_t start, int64_t stop) except -1 nogil
