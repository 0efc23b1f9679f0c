/* Add table look-ups over a tile of 64 neighbouring positions of the sketch.

   A tap is an offset into the sketch and a table of 16 bytes, each at most 15, so that 16 taps fit in a byte.
   n_taps is a multiple of 16. Each version returns a bit for every sum that has reached the threshold. */
#include "simd.h"

enum { TILE = 64, TAPS_PER_GROUP = 16 };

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
TARGET_AVX2 static uint64_t add_taps_avx2(const uint8_t *sketch, const int32_t *offsets, const uint8_t *tables,
                                          int n_taps, int16_t threshold, int16_t *sums) {
    __m256i wide[4], below = _mm256_set1_epi16((int16_t)(threshold - 1));
    for (int v = 0; v < 4; v++) wide[v] = LOAD256(sums + 16 * v);
    for (int first = 0; first < n_taps; first += TAPS_PER_GROUP) {
        __m256i narrow[2];
        narrow[0] = narrow[1] = _mm256_setzero_si256();
        for (int tap = first; tap < first + TAPS_PER_GROUP; tap++) {
            __m256i table = _mm256_broadcastsi128_si256(LOAD128(tables + 16 * tap));
            for (int v = 0; v < 2; v++)
                narrow[v] = _mm256_add_epi8(narrow[v], _mm256_shuffle_epi8(table, LOAD256(sketch + offsets[tap] + 32 * v)));
        }
        for (int v = 0; v < 2; v++) {
            wide[2 * v] = _mm256_add_epi16(wide[2 * v], _mm256_cvtepu8_epi16(_mm256_castsi256_si128(narrow[v])));
            wide[2 * v + 1] = _mm256_add_epi16(wide[2 * v + 1], _mm256_cvtepu8_epi16(_mm256_extracti128_si256(narrow[v], 1)));
        }
    }
    uint64_t bits = 0;
    for (int v = 0; v < 4; v += 2) {
        _mm256_storeu_si256((__m256i *)(sums + 16 * v), wide[v]);
        _mm256_storeu_si256((__m256i *)(sums + 16 * v + 16), wide[v + 1]);
        __m256i packed = _mm256_packs_epi16(_mm256_cmpgt_epi16(wide[v], below), _mm256_cmpgt_epi16(wide[v + 1], below));
        bits |= (uint64_t)(uint32_t)_mm256_movemask_epi8(_mm256_permute4x64_epi64(packed, 0xd8)) << (16 * v);
    }
    return bits;
}

TARGET_AVX512 static uint64_t add_taps_avx512(const uint8_t *sketch, const int32_t *offsets, const uint8_t *tables,
                                              int n_taps, int16_t threshold, int16_t *sums) {
    __m512i low = _mm512_loadu_si512(sums), high = _mm512_loadu_si512(sums + 32), bar = _mm512_set1_epi16(threshold);
    for (int first = 0; first < n_taps; first += TAPS_PER_GROUP) {
        __m512i narrow = _mm512_setzero_si512();
        for (int tap = first; tap < first + TAPS_PER_GROUP; tap++) {
            __m512i table = _mm512_broadcast_i32x4(LOAD128(tables + 16 * tap));
            narrow = _mm512_add_epi8(narrow, _mm512_shuffle_epi8(table, _mm512_loadu_si512(sketch + offsets[tap])));
        }
        low = _mm512_add_epi16(low, _mm512_cvtepu8_epi16(_mm512_castsi512_si256(narrow)));
        high = _mm512_add_epi16(high, _mm512_cvtepu8_epi16(_mm512_extracti64x4_epi64(narrow, 1)));
    }
    _mm512_storeu_si512(sums, low);
    _mm512_storeu_si512(sums + 32, high);
    return _mm512_cmpge_epi16_mask(low, bar) | (uint64_t)_mm512_cmpge_epi16_mask(high, bar) << 32;
}
#endif

#if defined(TASCORE_NEON)
static uint64_t add_taps_neon(const uint8_t *sketch, const int32_t *offsets, const uint8_t *tables, int n_taps,
                              int16_t threshold, int16_t *sums) {
    uint16x8_t wide[8];
    for (int v = 0; v < 8; v++) wide[v] = vreinterpretq_u16_s16(vld1q_s16(sums + 8 * v));
    for (int first = 0; first < n_taps; first += TAPS_PER_GROUP) {
        uint8x16_t narrow[4];
        for (int v = 0; v < 4; v++) narrow[v] = vdupq_n_u8(0);
        for (int tap = first; tap < first + TAPS_PER_GROUP; tap++) {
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

static inline uint64_t add_taps(int isa, const uint8_t *sketch, const int32_t *offsets, const uint8_t *tables,
                                int n_taps, int16_t threshold, int16_t *sums) {
#if defined(TASCORE_X86)
    if (isa == ISA_AVX512) return add_taps_avx512(sketch, offsets, tables, n_taps, threshold, sums);
#endif
    return DISPATCH(isa, add_taps, (sketch, offsets, tables, n_taps, threshold, sums));
}
