"""Check each page of a mapped file against its checksum when it is first read, from Python or from a kernel."""

from libc.stdint cimport int64_t, uint8_t, uintptr_t

import zlib

import numpy as np

cdef enum:
    PAGE = 1 << 14

PAGE_BYTES = PAGE


cdef class Pages:
    """``content`` is the file, and ``checksums`` the CRC-32 of each of its pages. ``make_error`` describes damage.

    Memory outside the file is taken to be intact, so ``Pages()`` checks nothing.
    """

    def __init__(self, content=b"", checksums=(), make_error=ValueError):
        self.content = content
        self.view = memoryview(content)
        self.checksums = checksums
        self.make_error = make_error
        self.is_checked = np.zeros(len(content) // PAGE + 1, np.uint8)

    cdef int check(self, const void *start, int64_t n_bytes) except -1 nogil:
        cdef uintptr_t first = <uintptr_t>start - <uintptr_t>&self.content[0]
        cdef int64_t page, stop
        if first >= <uintptr_t>self.content.shape[0] or n_bytes <= 0:
            return 0
        stop = min(<int64_t>first + n_bytes, self.content.shape[0])
        for page in range(<int64_t>first // PAGE, (stop - 1) // PAGE + 1):
            if not self.is_checked[page]:
                with gil:
                    self.check_page(page)
        return 0

    cdef int check_row(self, const uint8_t *row, int64_t size, int64_t first, int64_t stop) except -1 nogil:
        """Check the bytes from ``first`` to ``stop`` of a row of ``size``, as far as they lie in it."""
        first = min(max(first, 0), size)
        return self.check(row + first, min(stop, size) - first)

    cdef int check_frames(
        self, const uint8_t[:, ::1] planes, const uint8_t[::1] loudness, int64_t first, int64_t stop
    ) except -1 nogil:
        """Check these frames of planes that have a bit for each, and of a row that has a byte for each."""
        cdef Py_ssize_t row
        for row in range(planes.shape[0]):
            self.check_row(&planes[row, 0], planes.shape[1], first >> 3, (stop + 7) >> 3)
        return self.check_row(&loudness[0], loudness.shape[0], first, stop)

    cdef int check_page(self, int64_t page) except -1:
        if zlib.crc32(self.view[page * PAGE : (page + 1) * PAGE]) != self.checksums[page]:
            self.refuse()
        self.is_checked[page] = True
        return 0

    cdef int refuse(self) except -1 nogil:
        with gil:
            raise self.make_error()

    def trust_all(self):
        self.is_checked[:] = True

    def check_array(self, part):
        cdef const uint8_t[::1] content = part.view(np.uint8)
        self.check(&content[0], content.shape[0])

    def check_runs(self, const uint8_t[::1] row, const int64_t[:, :] runs, int64_t reach):
        """Check the bytes of a row in each [first, stop) run, and ``reach`` bytes beyond it."""
        cdef Py_ssize_t number
        for number in range(runs.shape[0]):
            self.check_row(&row[0], row.shape[0], runs[number, 0], runs[number, 1] + reach)
