"""A table of three integer columns that kernels can grow without the GIL."""

from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

import numpy as np


cdef class Rows:
    cdef int append(self, int64_t first, int64_t second, int64_t third) except -1 nogil:
        cdef int64_t *row
        cdef Py_ssize_t capacity
        if self.n_rows == self.capacity:
            capacity = 2 * self.capacity + 256
            row = <int64_t *>realloc(self.values, 3 * sizeof(int64_t) * capacity)
            if row == NULL:
                raise MemoryError
            self.values = row
            self.capacity = capacity
        row = self.values + 3 * self.n_rows
        row[0], row[1], row[2] = first, second, third
        self.n_rows += 1
        return 0

    cdef int extend_run(self, int64_t start, int64_t stop) except -1 nogil:
        """Append a run, or lengthen the last one if this continues it."""
        cdef Py_ssize_t last = 3 * (self.n_rows - 1)
        if self.n_rows and self.values[last + 1] == start:
            self.values[last + 1] = stop
            return 0
        return self.append(start, stop, 0)

    def to_array(self):
        result = np.empty((self.n_rows, 3), np.int64)
        cdef int64_t[:, ::1] rows = result
        if self.n_rows:
            memcpy(&rows[0, 0], self.values, 3 * sizeof(int64_t) * self.n_rows)
        return result

    def __dealloc__(self):
        free(self.values)
