"""Which step of a clip each frame of a recording meets, and how well."""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memcpy

import numpy as np


cdef Columns columns_from(Columns columns, Py_ssize_t row) noexcept:
    return Columns(
        columns.frames + row, columns.steps + row, columns.totals + row, columns.weights + row, columns.excess + row,
        columns.is_heard + row,
    )


cdef void copy_rows(Columns target, Columns source, Py_ssize_t n_rows) noexcept:
    memcpy(target.frames, source.frames, n_rows * sizeof(int64_t))
    memcpy(target.steps, source.steps, n_rows * sizeof(int64_t))
    memcpy(target.totals, source.totals, n_rows * sizeof(int32_t))
    memcpy(target.weights, source.weights, n_rows * sizeof(int32_t))
    memcpy(target.excess, source.excess, n_rows * sizeof(float))
    memcpy(target.is_heard, source.is_heard, n_rows * sizeof(uint8_t))


cdef class Path:
    """A table with a row for each of some frames, in order. A new one holds zeros.

    Kernels read its ``columns``. Python gets each as an array, and writing to that changes the path.
    """

    def __init__(self, Py_ssize_t n_rows):
        self.n_rows = n_rows
        self.memory = bytearray(n_rows * (2 * sizeof(int64_t) + 2 * sizeof(int32_t) + sizeof(float) + sizeof(uint8_t)))
        self.columns.frames = <int64_t *><char *>self.memory
        self.columns.steps = self.columns.frames + n_rows
        self.columns.totals = <int32_t *>(self.columns.steps + n_rows)
        self.columns.weights = self.columns.totals + n_rows
        self.columns.excess = <float *>(self.columns.weights + n_rows)
        self.columns.is_heard = <uint8_t *>(self.columns.excess + n_rows)

    @staticmethod
    def end_to_end(list paths):
        if len(paths) == 1:
            return paths[0]
        cdef Path path, whole = Path(sum([len(some) for some in paths]))
        cdef Py_ssize_t row = 0
        for path in paths:
            copy_rows(columns_from(whole.columns, row), path.columns, path.n_rows)
            row += path.n_rows
        return whole

    def __len__(self):
        return self.n_rows

    def rows(self, first, stop=None):
        """A slice, which shares this path's memory."""
        first, stop, _ = slice(first, stop).indices(self.n_rows)
        cdef Path part = Path.__new__(Path)
        part.memory = self.memory
        part.columns = columns_from(self.columns, first)
        part.n_rows = max(stop - first, 0)
        return part

    cdef object as_array(self, void *column, dtype):
        return np.frombuffer(self.memory, dtype, self.n_rows, <char *>column - <char *>self.memory)

    @property
    def frames(self):
        return self.as_array(self.columns.frames, np.int64)

    @property
    def steps(self):
        return self.as_array(self.columns.steps, np.int64)

    @property
    def totals(self):
        return self.as_array(self.columns.totals, np.int32)

    @property
    def weights(self):
        """0 where the step is outside the clip."""
        return self.as_array(self.columns.weights, np.int32)

    @property
    def excess(self):
        """The recording's loudness less the clip's, in decibels."""
        return self.as_array(self.columns.excess, np.float32)

    @property
    def is_heard(self):
        return self.as_array(self.columns.is_heard, np.bool_)

    @property
    def heard_total(self):
        return sum_where(self.columns.totals, self.columns.is_heard, True, self.n_rows)

    @property
    def heard_weight(self):
        return sum_where(self.columns.weights, self.columns.is_heard, True, self.n_rows)

    @property
    def is_all_heard(self):
        return not sum_where(self.columns.weights, self.columns.is_heard, False, self.n_rows)

    def sums_within(self, int64_t first, int64_t stop):
        """The total and the weight of these [first, stop) frames, heard or not."""
        cdef int64_t total = 0, weight = 0
        cdef Py_ssize_t row
        for row in range(self.n_rows):
            if first <= self.columns.frames[row] < stop:
                total += self.columns.totals[row]
                weight += self.columns.weights[row]
        return total, weight

    def frame_and_step(self, Py_ssize_t row):
        if not 0 <= row < self.n_rows:
            raise IndexError(row)
        return self.columns.frames[row], self.columns.steps[row]

    def runs(self):
        """The first and last row of each run of heard frames that follow each other, drifting a step at most."""
        cdef const int64_t *frames = self.columns.frames
        cdef const int64_t *steps = self.columns.steps
        cdef Py_ssize_t row, first = -1, last = -1
        found = []
        for row in range(self.n_rows):
            if not self.columns.is_heard[row]:
                continue
            if first < 0:
                first = row
            elif frames[row] != frames[last] + 1 or not 3 <= steps[row] - steps[last] <= 5:
                found.append(Run(first, last))
                first = row
            last = row
        return found + [Run(first, last)] if first >= 0 else found


cdef class Run:
    """Rows of a path that are heard without a break."""

    cdef readonly Py_ssize_t first, last

    def __init__(self, Py_ssize_t first, Py_ssize_t last):
        self.first = first
        self.last = last


cdef int64_t sum_where(const int32_t *values, const uint8_t *flags, uint8_t wanted, Py_ssize_t n_rows) noexcept:
    cdef int64_t total = 0
    cdef Py_ssize_t row
    for row in range(n_rows):
        total += values[row] if flags[row] == wanted else 0
    return total
