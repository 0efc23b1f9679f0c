from libc.stdint cimport int64_t, uint8_t


cdef class Pages:
    cdef const uint8_t[::1] content
    cdef uint8_t[::1] is_checked
    cdef object view, checksums, make_error

    cdef int check(self, const void *start, int64_t n_bytes) except -1 nogil
    cdef int check_row(self, const uint8_t *row, int64_t size, int64_t first, int64_t stop) except -1 nogil
    cdef int check_frames(
        self, const uint8_t[:, ::1] planes, const uint8_t[::1] loudness, int64_t first, int64_t stop
    ) except -1 nogil
    cdef int check_page(self, int64_t page) except -1
    cdef int refuse(self) except -1 nogil
