"""Sum the signs of several airings."""

from libc.stdint cimport int64_t, uint8_t, uint32_t

import numpy as np

cdef float[256][8] SIGNS
for _byte in range(256):
    SIGNS[_byte] = [1 if _byte >> _bit & 1 else -1 for _bit in range(8)]


def add_signs(
    const uint32_t[::1] words, const uint8_t[::1] loudness, const int64_t[::1] positions, float[:, ::1] total
):
    """Add to each row the signs at a step of the recording, which lies between two frames. Silence has none.

    Return the loudness of the nearer frame.
    """
    result = np.empty(positions.shape[0], np.uint8)
    cdef uint8_t[::1] nearer = result
    cdef int64_t row, position, frame
    cdef int byte, bit
    cdef float earlier_share, later_share
    cdef float[32] sums
    cdef const float *earlier
    cdef const float *later
    with nogil:
        for row in range(positions.shape[0]):
            position = min(max(positions[row], 0), 4 * words.shape[0] - 5)
            frame, nearer[row] = position >> 2, loudness[(position + 1) >> 2]
            earlier_share = (4 - (position & 3)) * (loudness[frame] > 0)
            later_share = (position & 3) * (loudness[frame + 1] > 0)
            for byte in range(4):
                earlier, later = SIGNS[words[frame] >> 8 * byte & 255], SIGNS[words[frame + 1] >> 8 * byte & 255]
                for bit in range(8):
                    sums[8 * byte + bit] = earlier_share * earlier[bit] + later_share * later[bit]
            for bit in range(32):
                total[row, bit] += sums[bit]
    return result
