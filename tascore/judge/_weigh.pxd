from libc.stdint cimport uint32_t


cdef inline float baseline_of(const float *baseline, uint32_t word) noexcept nogil:
    """What the clip's average step totals on a word. ``baseline`` has a row of 256 for each of its bytes."""
    cdef float low = baseline[word & 255] + baseline[256 + (word >> 8 & 255)]
    return low + baseline[512 + (word >> 16 & 255)] + baseline[768 + (word >> 24)]
