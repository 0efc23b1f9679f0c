"""Gather the pairs that lead away from some airings of a sound, and unite those that lead to one place."""

from libc.stdint cimport int16_t, int64_t

from tascore.support._rows cimport Rows

import numpy as np

from . import rules

cdef int64_t BREAK_FRAMES = rules.BREAK_FRAMES, MAX_SLIP_FRAMES = rules.MAX_SLIP_FRAMES


cdef class PairTable:
    """Pairs in order of their first frame. None is longer than ``max_length``."""

    cdef const int64_t[::1] firsts, shifts
    cdef const int16_t[::1] lengths
    cdef int64_t max_length

    def __init__(self, firsts, lengths, shifts, int64_t max_length):
        self.firsts = firsts
        self.lengths = lengths
        self.shifts = shifts
        self.max_length = max_length

    cdef Py_ssize_t count_before(self, int64_t frame) noexcept:
        cdef Py_ssize_t low = 0, high = self.firsts.shape[0], middle
        while low < high:
            middle = (low + high) // 2
            if self.firsts[middle] < frame:
                low = middle + 1
            else:
                high = middle
        return low

    def leading_from(self, airing_starts, int64_t length):
        """Rows of (where the sound would start, the first and the stop frame of the sound that lead there)."""
        cdef Rows links = Rows()
        cdef int64_t start, first, stop
        cdef Py_ssize_t row
        for start in airing_starts:
            for row in range(self.count_before(start - self.max_length), self.count_before(start + length)):
                first = max(self.firsts[row] - start, 0)
                stop = min(self.firsts[row] - start + self.lengths[row], length)
                if stop - first > BREAK_FRAMES:
                    links.append(start + self.shifts[row], first, stop)
        return links.to_array()


def united(links):
    """Make one row of those that mean one airing. It takes the start of the longest."""
    cdef const int64_t[:, ::1] rows = links[np.argsort(links[:, 0], kind="stable")]
    cdef Py_ssize_t row = 0, longest
    cdef int64_t first, stop
    found = []
    while row < rows.shape[0]:
        longest = row
        first = rows[row, 1]
        stop = rows[row, 2]
        row += 1
        while row < rows.shape[0] and rows[row, 0] - rows[row - 1, 0] <= MAX_SLIP_FRAMES:
            if rows[row, 2] - rows[row, 1] > rows[longest, 2] - rows[longest, 1]:
                longest = row
            first = min(first, rows[row, 1])
            stop = max(stop, rows[row, 2])
            row += 1
        found.append((rows[longest, 0], first, stop))
    return found
