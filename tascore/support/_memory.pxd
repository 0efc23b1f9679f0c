cdef enum:
    MAX_BLOCKS = 16


cdef class Memory:
    cdef void *blocks[MAX_BLOCKS]
    cdef int n_blocks

    cdef void *zeros(self, Py_ssize_t n_items, Py_ssize_t item_bytes) except NULL
