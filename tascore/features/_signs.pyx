"""Read fingerprints off codewords, for recordings that were indexed without any."""

from libc.math cimport floor
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t

import numpy as np

# Codewords have no loudness, so every sounding frame gets this one.
cdef uint8_t LOUDNESS = 80


cdef inline void add(int32_t *sums, const int16_t *direction, int32_t times) noexcept nogil:
    cdef int axis
    for axis in range(16):
        sums[axis] += times * direction[axis]


def signs(
    const uint8_t[::1] codes, const int16_t[:, ::1] directions, double frames_per_step, double first_centre,
    int64_t reach, int64_t first, int64_t stop,
):
    """Return the words and loudness of fingerprints ``first`` to ``stop``. ``directions`` is 256 × 16.

    Half a word holds the signs of two steps' directions, less the mean of those within ``reach`` frames if that is not
    0.
    """
    result = np.zeros(stop - first, np.uint32), np.zeros(stop - first, np.uint8)
    cdef uint32_t[::1] words = result[0]
    cdef uint8_t[::1] loudness = result[1]
    cdef int32_t[16] around
    cdef int32_t[32] halves
    cdef int64_t t, step, frame = 0, low = 0, high = 0, last = codes.shape[0] - 1
    cdef uint32_t word
    cdef int axis
    around = [0] * 16
    with nogil:
        for t in range(first, stop if last >= 0 else first):
            for axis in range(32):
                halves[axis] = 0
            for step in range(4):
                frame = min(max(<int64_t>floor((4 * t + step - 2) * frames_per_step - first_centre + 0.5), 0), last)
                if reach:
                    if t == first and step == 0:
                        low = high = max(frame - reach, 0)
                    while high < min(frame + reach, last) + 1:
                        add(around, &directions[codes[high], 0], 1)
                        high += 1
                    while low < frame - reach:
                        add(around, &directions[codes[low], 0], -1)
                        low += 1
                    for axis in range(16):
                        halves[step // 2 * 16 + axis] -= around[axis]
                add(halves + step // 2 * 16, &directions[codes[frame], 0], high - low if reach else 1)
                if codes[frame]:
                    loudness[t - first] = LOUDNESS
            word = 0
            for axis in range(32):
                word |= <uint32_t>(halves[axis] > 0) << axis
            words[t - first] = word
    return result
