/* Add table look-ups over tiles of 64 neighbouring positions of the sketch.

   A tap is an offset into the sketch and a table of 16 bytes, each at most 15, so that 16 taps fit in a byte.
   n_taps is a multiple of 16. The first stage sets the sums, and later ones add to them. */
#include <string.h>

#include "support/simd.h"

enum { TILE = 64, MAX_TILES = 4, TAPS_PER_GROUP = 16 };

static inline uint64_t reached(const int16_t *sums, int16_t threshold) {
    uint64_t bits = 0;
    for (int p = 0; p < TILE; p++) bits |= (uint64_t)(sums[p] >= threshold) << p;
    return bits;
}

static inline uint64_t add_taps_portable(const uint8_t *sketch, const int32_t *offsets, const uint8_t *tables,
                                         int n_taps, int16_t threshold, int16_t *sums) {
    for (int tap = 0; tap < n_taps; tap += 4, offsets += 4, tables += 64)
        for (int p = 0; p < TILE; p++) {
            int sum = 0;
            for (int k = 0; k < 4; k++) sum += tables[16 * k + (sketch[offsets[k] + p] & 15)];
            sums[p] = (int16_t)(sums[p] + sum);
        }
    return reached(sums, threshold);
}

#if defined(TASCORE_X86)
/* Several tiles at once share the loads of each tap's offset and table. */
TARGET_AVX2 static ALWAYS_INLINE void add_taps_avx2(const uint8_t *sketch, const int32_t *offsets,
                                                    const uint8_t *tables, int n_taps, int16_t threshold, int is_first,
                                                    int16_t *sums, int n_tiles, uint64_t *alive) {
    __m256i below = _mm256_set1_epi16((int16_t)(threshold - 1)), *wide = (__m256i *)sums;
    for (; n_taps > 0; n_taps -= TAPS_PER_GROUP, offsets += TAPS_PER_GROUP, tables += 16 * TAPS_PER_GROUP, is_first = 0) {
        __m256i narrow[2 * MAX_TILES];
        for (int v = 0; v < 2 * n_tiles; v++) narrow[v] = _mm256_setzero_si256();
        for (ptrdiff_t tap = 0; tap < TAPS_PER_GROUP; tap += 2) {
            __m256i one = _mm256_broadcastsi128_si256(LOAD128(tables + 16 * tap));
            __m256i other = _mm256_broadcastsi128_si256(LOAD128(tables + 16 * tap + 16));
            const uint8_t *ones = sketch + offsets[tap], *others = sketch + offsets[tap + 1];
            for (int v = 0; v < 2 * n_tiles; v++)
                narrow[v] = _mm256_adds_epu8(narrow[v], _mm256_add_epi8(_mm256_shuffle_epi8(one, LOAD256(ones + 32 * v)),
                                                                        _mm256_shuffle_epi8(other, LOAD256(others + 32 * v))));
        }
        for (int v = 0; v < 2 * n_tiles; v++) {
            __m256i low = _mm256_cvtepu8_epi16(_mm256_castsi256_si128(narrow[v]));
            __m256i high = _mm256_cvtepu8_epi16(_mm256_extracti128_si256(narrow[v], 1));
            _mm256_storeu_si256(wide + 2 * v, is_first ? low : _mm256_add_epi16(LOAD256(wide + 2 * v), low));
            _mm256_storeu_si256(wide + 2 * v + 1, is_first ? high : _mm256_add_epi16(LOAD256(wide + 2 * v + 1), high));
        }
    }
    for (int tile = 0; tile < n_tiles; tile++) {
        uint64_t bits = 0;
        for (int half = 0; half < 2; half++, wide += 2) {
            __m256i packed = _mm256_packs_epi16(_mm256_cmpgt_epi16(LOAD256(wide), below),
                                                _mm256_cmpgt_epi16(LOAD256(wide + 1), below));
            bits |= (uint64_t)(uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(packed, 0xd8)) << (32 * half);
        }
        alive[tile] &= bits;
    }
}

TARGET_AVX512 static ALWAYS_INLINE void add_taps_avx512(const uint8_t *sketch, const int32_t *offsets,
                                                        const uint8_t *tables, int n_taps, int16_t threshold,
                                                        int is_first, int16_t *sums, int n_tiles, uint64_t *alive) {
    __m512i wide[2 * MAX_TILES], bar = _mm512_set1_epi16(threshold);
    for (int v = 0; v < 2 * n_tiles; v++) wide[v] = is_first ? _mm512_setzero_si512() : _mm512_loadu_si512(sums + 32 * v);
    for (; n_taps > 0; n_taps -= TAPS_PER_GROUP, offsets += TAPS_PER_GROUP, tables += 16 * TAPS_PER_GROUP) {
        __m512i narrow[MAX_TILES];
        for (int v = 0; v < n_tiles; v++) narrow[v] = _mm512_setzero_si512();
        for (ptrdiff_t tap = 0; tap < TAPS_PER_GROUP; tap++) {
            __m512i table = _mm512_broadcast_i32x4(LOAD128(tables + 16 * tap));
            const uint8_t *symbols = sketch + offsets[tap];
            for (int v = 0; v < n_tiles; v++)
                narrow[v] = _mm512_add_epi8(narrow[v], _mm512_shuffle_epi8(table, _mm512_loadu_si512(symbols + 64 * v)));
        }
        for (int v = 0; v < n_tiles; v++) {
            __m256i low = _mm512_castsi512_si256(narrow[v]), high = _mm512_extracti64x4_epi64(narrow[v], 1);
            wide[2 * v] = _mm512_add_epi16(wide[2 * v], _mm512_cvtepu8_epi16(low));
            wide[2 * v + 1] = _mm512_add_epi16(wide[2 * v + 1], _mm512_cvtepu8_epi16(high));
        }
    }
    for (int v = 0; v < 2 * n_tiles; v++) _mm512_storeu_si512(sums + 32 * v, wide[v]);
    for (int v = 0; v < n_tiles; v++)
        alive[v] &= _mm512_cmpge_epi16_mask(wide[2 * v], bar) | (uint64_t)_mm512_cmpge_epi16_mask(wide[2 * v + 1], bar) << 32;
}

/* With the number of tiles a constant, the accumulators stay in registers. */
#define FOR_ONE_OR_ALL_TILES(name, target)                                                                         \
    target static void name##_tiles(const uint8_t *sketch, const int32_t *offsets, const uint8_t *tables,          \
                                    int n_taps, int16_t threshold, int is_first, int16_t *sums, int n_tiles,       \
                                    uint64_t *alive) {                                                             \
        if (n_tiles == 1) name(sketch, offsets, tables, n_taps, threshold, is_first, sums, 1, alive);              \
        else name(sketch, offsets, tables, n_taps, threshold, is_first, sums, MAX_TILES, alive);                   \
    }
FOR_ONE_OR_ALL_TILES(add_taps_avx2, TARGET_AVX2)
FOR_ONE_OR_ALL_TILES(add_taps_avx512, TARGET_AVX512)
#endif

#if defined(TASCORE_NEON)
static uint64_t add_taps_neon(const uint8_t *sketch, const int32_t *offsets, const uint8_t *tables, int n_taps,
                              int16_t threshold, int16_t *sums) {
    uint16x8_t wide[8];
    for (int v = 0; v < 8; v++) wide[v] = vreinterpretq_u16_s16(vld1q_s16(sums + 8 * v));
    for (; n_taps > 0; n_taps -= TAPS_PER_GROUP, offsets += TAPS_PER_GROUP, tables += 16 * TAPS_PER_GROUP) {
        uint8x16_t narrow[4];
        for (int v = 0; v < 4; v++) narrow[v] = vdupq_n_u8(0);
        for (ptrdiff_t tap = 0; tap < TAPS_PER_GROUP; tap++) {
            uint8x16_t table = vld1q_u8(tables + 16 * tap);
            for (int v = 0; v < 4; v++)
                narrow[v] = vaddq_u8(narrow[v], vqtbl1q_u8(table, vld1q_u8(sketch + offsets[tap] + 16 * v)));
        }
        for (int v = 0; v < 4; v++) {
            wide[2 * v] = vaddw_u8(wide[2 * v], vget_low_u8(narrow[v]));
            wide[2 * v + 1] = vaddw_high_u8(wide[2 * v + 1], narrow[v]);
        }
    }
    uint16x8_t most = wide[0];
    for (int v = 0; v < 8; v++) {
        vst1q_s16(sums + 8 * v, vreinterpretq_s16_u16(wide[v]));
        most = vmaxq_u16(most, wide[v]);
    }
    return vmaxvq_u16(most) < threshold ? 0 : reached(sums, threshold);
}
#endif

/* n_tiles is 1 or MAX_TILES. Clear the bit in alive of each position whose sum falls short of the threshold. */
static inline void add_taps(int isa, const uint8_t *sketch, const int32_t *offsets, const uint8_t *tables, int n_taps,
                            int16_t threshold, int is_first, int16_t *sums, int n_tiles, uint64_t *alive) {
    uint64_t (*one_tile)(const uint8_t *, const int32_t *, const uint8_t *, int, int16_t, int16_t *) = add_taps_portable;
#if defined(TASCORE_X86)
    if (isa >= ISA_AVX2) {
        (isa == ISA_AVX2 ? add_taps_avx2_tiles : add_taps_avx512_tiles)(sketch, offsets, tables, n_taps, threshold,
                                                                        is_first, sums, n_tiles, alive);
        return;
    }
#elif defined(TASCORE_NEON)
    if (isa == ISA_NEON) one_tile = add_taps_neon;
#endif
    if (is_first) memset(sums, 0, n_tiles * TILE * sizeof(int16_t));
    for (int tile = 0; tile < n_tiles; tile++)
        alive[tile] &= one_tile(sketch + TILE * tile, offsets, tables, n_taps, threshold, sums + TILE * tile);
}
