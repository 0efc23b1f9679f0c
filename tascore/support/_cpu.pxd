from libc.stdint cimport uint64_t

cdef extern from "support/simd.h" nogil:
    int trailing_zeros(uint64_t bits)
    void prefetch_bytes(const void *start, Py_ssize_t n_bytes)

cdef int current_isa() noexcept nogil
