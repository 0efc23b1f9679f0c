"""Working memory for a kernel that needs many small arrays. NumPy's would take longer to make than to use."""

from libc.stdlib cimport calloc, free


cdef class Memory:
    """All that it has given out lives as long as it does."""

    cdef void *zeros(self, Py_ssize_t n_items, Py_ssize_t item_bytes) except NULL:
        cdef void *block = calloc(max(n_items, 1), item_bytes) if self.n_blocks < MAX_BLOCKS else NULL
        if block == NULL:
            raise MemoryError
        self.blocks[self.n_blocks] = block
        self.n_blocks += 1
        return block

    def __dealloc__(self):
        cdef int number
        for number in range(self.n_blocks):
            free(self.blocks[number])
