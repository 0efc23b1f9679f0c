"""Fingerprints as words, one for each frame, and as planes of bits, one for each band."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memcpy

from tascore.features._bits cimport count_ones, read_words, transpose_bits
from tascore.support._pages cimport Pages

import numpy as np


def plane_bytes(n_frames):
    return (n_frames + 511) // 512 * 64


def to_planes(const uint32_t[::1] words):
    result = np.zeros((32, plane_bytes(words.shape[0])), np.uint8)
    cdef uint8_t[:, ::1] planes = result
    cdef uint32_t[32] rows
    cdef Py_ssize_t block, k, n_words = words.shape[0]
    with nogil:
        for block in range((n_words + 31) // 32):
            for k in range(32):
                rows[k] = words[32 * block + k] if 32 * block + k < n_words else 0
            transpose_bits(rows)
            for k in range(32):
                memcpy(&planes[k, 4 * block], &rows[k], 4)
    return result


cpdef to_words(const uint8_t[:, ::1] planes, int64_t first, int64_t stop):
    result = np.empty(stop - first, np.uint32)
    cdef uint32_t[::1] words = result
    with nogil:
        read_words(&planes[0, 0], planes.shape[1], first, stop - first, &words[0])
    return result


def checked_words(
    const uint8_t[:, ::1] planes, const uint8_t[::1] loudness, Pages pages not None, int64_t first, int64_t stop
):
    """The words of these frames, once those and their loudness are known to be intact."""
    pages.check_frames(planes, loudness, first, stop)
    return to_words(planes, first, stop)


def overlap_leads(
    const uint32_t[::1] ours, const uint8_t[::1] our_loudness, const uint32_t[::1] theirs,
    const uint8_t[::1] their_loudness, int64_t first, int64_t stop,
):
    """Lay ``theirs`` on ``ours`` at each frame from ``first`` to ``stop``.

    Return rows of (bits that agree less those that do not, frames compared). Moments that are silent or steady in both
    are left out.
    """
    result = np.zeros((max(0, stop - first), 2), np.int32)
    cdef int32_t[:, ::1] rows = result
    cdef int64_t shift, t
    cdef uint8_t a, b
    with nogil:
        for shift in range(first, stop):
            for t in range(max(0, -shift), min(theirs.shape[0], ours.shape[0] - shift)):
                a, b = our_loudness[shift + t], their_loudness[t]
                if (a and not a & 1) or (b and not b & 1):
                    rows[shift - first, 0] += 32 - 2 * count_ones(ours[shift + t] ^ theirs[t]) if a and b else 0
                    rows[shift - first, 1] += 1
    return result
