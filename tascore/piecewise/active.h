/* The squared length of a histogram difference that is kept in several tables. */
#include "support/simd.h"

/* Neighbouring codewords are often equal. Counting them in different tables lets the increments overlap. */
enum { N_TABLES = 4, MAX_BINS = 256 };
typedef int32_t bin_table[MAX_BINS];

/* n_bins is a multiple of 8. The plain sum of those bins goes to *sum. */
static inline int64_t squared_excess_portable(bin_table *tables, int n_bins, int32_t *sum) {
    int64_t squares = 0;
    int32_t plain = 0;
    for (int bin = 0; bin < n_bins; bin++) {
        uint32_t wrapped = 0;
        for (int t = 0; t < N_TABLES; t++) wrapped += (uint32_t)tables[t][bin];
        int32_t excess = (int32_t)wrapped;
        plain += excess;
        squares += (int64_t)excess * excess;
    }
    *sum = plain;
    return squares;
}

#if defined(TASCORE_X86)
TARGET_AVX2 static int64_t squared_excess_avx2(bin_table *tables, int n_bins, int32_t *sum) {
    __m256i squares = _mm256_setzero_si256(), plain = squares;
    for (int bin = 0; bin < n_bins; bin += 8) {
        __m256i even = LOAD256(tables[0] + bin);
        for (int t = 1; t < N_TABLES; t++) even = _mm256_add_epi32(even, LOAD256(tables[t] + bin));
        __m256i odd = _mm256_srli_epi64(even, 32);
        plain = _mm256_add_epi32(plain, even);
        squares = _mm256_add_epi64(squares, _mm256_add_epi64(_mm256_mul_epi32(even, even), _mm256_mul_epi32(odd, odd)));
    }
    *sum = sum_lanes_avx2(plain);
    __m128i half = _mm_add_epi64(_mm256_castsi256_si128(squares), _mm256_extracti128_si256(squares, 1));
    return _mm_cvtsi128_si64(_mm_add_epi64(half, _mm_unpackhi_epi64(half, half)));
}
#endif

#if defined(TASCORE_NEON)
static int64_t squared_excess_neon(bin_table *tables, int n_bins, int32_t *sum) {
    int64x2_t squares = vdupq_n_s64(0);
    int32x4_t plain = vdupq_n_s32(0);
    for (int bin = 0; bin < n_bins; bin += 4) {
        int32x4_t excess = vld1q_s32(tables[0] + bin);
        for (int t = 1; t < N_TABLES; t++) excess = vaddq_s32(excess, vld1q_s32(tables[t] + bin));
        plain = vaddq_s32(plain, excess);
        squares = vmlal_high_s32(vmlal_s32(squares, vget_low_s32(excess), vget_low_s32(excess)), excess, excess);
    }
    *sum = vaddvq_s32(plain);
    return vaddvq_s64(squares);
}
#endif

static inline int64_t squared_excess(int isa, bin_table *tables, int n_bins, int32_t *sum) {
    return DISPATCH(isa, squared_excess, (tables, n_bins, sum));
}
