cdef extern from "simd.h" nogil:
    void prefetch_bytes(const void *start, Py_ssize_t n_bytes)

cdef int current_isa() noexcept nogil
