"""Average the signs and the loudness of several airings."""

from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memcpy

import numpy as np

cdef float[256][8] SIGNS
for _byte in range(256):
    SIGNS[_byte] = [1 if _byte >> _bit & 1 else -1 for _bit in range(8)]


cdef inline void spread_signs(uint32_t word, float *signs) noexcept nogil:
    cdef int byte
    for byte in range(4):
        memcpy(signs + 8 * byte, SIGNS[word >> 8 * byte & 255], sizeof(SIGNS[0]))


def add_signs(
    const uint32_t[::1] words, const uint8_t[::1] loudness, const int64_t[::1] positions, float[:, ::1] total
):
    """Add to each row the signs at a step of the recording, which lies between two frames. Silence has none.

    Return the loudness of the nearer frame.
    """
    result = np.empty(positions.shape[0], np.uint8)
    cdef uint8_t[::1] nearer = result
    cdef int64_t row, position, frame = -1
    cdef int bit
    cdef float earlier_share, later_share
    cdef float[32] earlier, later
    cdef float *sums
    with nogil:
        for row in range(positions.shape[0]):
            position = min(max(positions[row], 0), 4 * words.shape[0] - 5)
            if frame != position >> 2:
                frame = position >> 2
                spread_signs(words[frame], earlier)
                spread_signs(words[frame + 1], later)
            nearer[row] = loudness[(position + 1) >> 2]
            earlier_share = (4 - (position & 3)) * (loudness[frame] > 0)
            later_share = (position & 3) * (loudness[frame + 1] > 0)
            sums = &total[row, 0]
            for bit in range(32):
                sums[bit] += earlier_share * earlier[bit] + later_share * later[bit]
    return result


def mean_levels(const uint8_t[:, ::1] loudness):
    """For each step, the mean level of the airings that have sound there, once each is given the first's gain.

    ``loudness`` has a row for each airing. One may be silent where its files left a gap.
    """
    cdef Py_ssize_t n_steps = loudness.shape[1], airing, step
    result = np.zeros(n_steps)
    cdef double[::1] levels = result, n_sounding = np.zeros(n_steps)
    cdef int64_t total, n_counted
    cdef double gain, first_gain = 0
    with nogil:
        for airing in range(loudness.shape[0]):
            total = n_counted = 0
            for step in range(n_steps):
                total += loudness[airing, step] >> 1
                n_counted += loudness[airing, step] > 0
            gain = <double>total / max(n_counted, 1)
            if airing == 0:
                first_gain = gain
            for step in range(n_steps):
                if loudness[airing, step]:
                    levels[step] += (loudness[airing, step] >> 1) - gain + first_gain
                    n_sounding[step] += 1
        for step in range(n_steps):
            levels[step] /= max(n_sounding[step], 1)
    return result
