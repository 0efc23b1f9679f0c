from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

cdef extern from "features/bits.h" nogil:
    enum: BITS_AT_ONCE
    uint64_t load64(const uint8_t *bytes)
    uint64_t gather_flags(const uint8_t *flags)
    uint64_t bits_at(const uint8_t *plane, int64_t size, int64_t first)
    int count_ones(uint64_t bits)
    void transpose_bits(uint32_t *rows)
    void read_words(const uint8_t *planes, int64_t size, int64_t first, int64_t n_words, uint32_t *words)


cdef inline bint has_pattern(uint8_t loudness) noexcept nogil:
    """Whether a frame is neither silent nor steady."""
    return (loudness != 0) & ~loudness & 1
