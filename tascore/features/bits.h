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

static ALWAYS_INLINE void swap_blocks(uint32_t *rows, int width, uint32_t mask) {
    for (int first = 0; first < 32; first += 2 * width)
        for (int row = first; row < first + width; row++) {
            uint32_t differing = (rows[row] >> width ^ rows[row + width]) & mask;
            rows[row] ^= differing << width;
            rows[row + width] ^= differing;
        }
}

/* Transpose 32 x 32 bits by swapping ever smaller blocks across the diagonal. */
static inline void transpose_bits(uint32_t *rows) {
    swap_blocks(rows, 16, 0x0000ffffu);
    swap_blocks(rows, 8, 0x00ff00ffu);
    swap_blocks(rows, 4, 0x0f0f0f0fu);
    swap_blocks(rows, 2, 0x33333333u);
    swap_blocks(rows, 1, 0x55555555u);
}

static inline void read_words(const uint8_t *planes, int64_t size, int64_t first, int64_t n_words, uint32_t *words) {
    for (int64_t done = 0; done < n_words; done += 32) {
        uint32_t rows[32];
        for (int plane = 0; plane < 32; plane++) rows[plane] = (uint32_t)bits_at(planes + plane * size, size, first + done);
        transpose_bits(rows);
        memcpy(words + done, rows, 4 * (size_t)(n_words - done < 32 ? n_words - done : 32));
    }
}

#endif
