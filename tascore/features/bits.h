/* Fingerprints as 32 planes of bits, one for each band, with frame t in bit t % 8 of byte t / 8. */
#ifndef TASCORE_BITS_H
#define TASCORE_BITS_H

#include <string.h>

#include "support/simd.h"

enum { BITS_AT_ONCE = 56 };

static ALWAYS_INLINE uint64_t load64(const uint8_t *bytes) {
    uint64_t bits;
    memcpy(&bits, bytes, 8);
    return bits;
}

/* Eight bytes that are each 0 or 1, as eight bits. */
static ALWAYS_INLINE uint64_t gather_flags(const uint8_t *flags) { return load64(flags) * 0x0102040810204080u >> 56; }

/* At least BITS_AT_ONCE bits of a plane of `size` bytes, from bit `first` on. What lies outside it is zero. */
static ALWAYS_INLINE uint64_t bits_at(const uint8_t *plane, int64_t size, int64_t first) {
    int64_t byte = first >> 3;
    uint64_t bits = 0;
    if (byte >= 0 && byte + 8 <= size) return load64(plane + byte) >> (first & 7);
    for (int k = 0; k < 8; k++)
        if (byte + k >= 0 && byte + k < size) bits |= (uint64_t)plane[byte + k] << 8 * k;
    return bits >> (first & 7);
}

static ALWAYS_INLINE int count_ones(uint64_t bits) {
    bits -= bits >> 1 & 0x5555555555555555u;
    bits = (bits & 0x3333333333333333u) + (bits >> 2 & 0x3333333333333333u);
    return (int)(((bits + (bits >> 4)) & 0x0f0f0f0f0f0f0f0fu) * 0x0101010101010101u >> 56);
}

#if defined(TASCORE_X86)
TARGET_AVX2 static ALWAYS_INLINE __m256i ones_in_bytes_avx2(__m256i bits) {
    const __m256i table = _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    const __m256i nibble = _mm256_set1_epi8(15);
    __m256i low = _mm256_and_si256(bits, nibble), high = _mm256_and_si256(_mm256_srli_epi16(bits, 4), nibble);
    return _mm256_add_epi8(_mm256_shuffle_epi8(table, low), _mm256_shuffle_epi8(table, high));
}
#endif

/* Each of the 32 rows has n_lanes numbers. Every lane is a square of bits of its own. */
static ALWAYS_INLINE void swap_blocks(uint32_t *rows, int n_lanes, int width, uint32_t mask) {
    for (int first = 0; first < 32; first += 2 * width) {
        uint32_t *upper = rows + first * n_lanes, *lower = upper + width * n_lanes;
        KEEP_LOOP for (int at = 0; at < width * n_lanes; at++) {
            uint32_t differing = (upper[at] >> width ^ lower[at]) & mask;
            upper[at] ^= differing << width;
            lower[at] ^= differing;
        }
    }
}

/* Transpose 32 x 32 bits by swapping ever smaller blocks across the diagonal. */
static ALWAYS_INLINE void transpose_lanes(uint32_t *rows, int n_lanes) {
    swap_blocks(rows, n_lanes, 16, 0x0000ffffu);
    swap_blocks(rows, n_lanes, 8, 0x00ff00ffu);
    swap_blocks(rows, n_lanes, 4, 0x0f0f0f0fu);
    swap_blocks(rows, n_lanes, 2, 0x33333333u);
    swap_blocks(rows, n_lanes, 1, 0x55555555u);
}

static inline void transpose_bits(uint32_t *rows) { transpose_lanes(rows, 1); }

/* Four squares side by side fill the vectors that every processor has. */
enum { SQUARES_AT_ONCE = 4, WORDS_AT_ONCE = 32 * SQUARES_AT_ONCE };

static inline void read_squares(const uint8_t *planes, int64_t size, int64_t byte, uint32_t *words) {
    uint32_t rows[32][SQUARES_AT_ONCE];
    const int is_inside = byte >= 0 && byte + (int64_t)sizeof(rows[0]) <= size;
    for (int plane = 0; plane < 32; plane++) {
        if (is_inside) memcpy(rows[plane], planes + plane * size + byte, sizeof(rows[0]));
        for (int lane = 0; !is_inside && lane < SQUARES_AT_ONCE; lane++)
            rows[plane][lane] = (uint32_t)bits_at(planes + plane * size, size, 8 * byte + 32 * lane);
    }
    transpose_lanes((uint32_t *)rows, SQUARES_AT_ONCE);
    for (int row = 0; row < 32; row++)
        for (int lane = 0; lane < SQUARES_AT_ONCE; lane++) words[32 * lane + row] = rows[row][lane];
}

static inline void read_words(const uint8_t *planes, int64_t size, int64_t first, int64_t n_words, uint32_t *words) {
    while (n_words > 0) {
        uint32_t some[WORDS_AT_ONCE];
        const int64_t n_skipped = first & 7, n_new = n_words < WORDS_AT_ONCE - n_skipped ? n_words : WORDS_AT_ONCE - n_skipped;
        read_squares(planes, size, first >> 3, some);
        memcpy(words, some + n_skipped, sizeof(uint32_t) * (size_t)n_new);
        words += n_new;
        first += n_new;
        n_words -= n_new;
    }
}

#endif
