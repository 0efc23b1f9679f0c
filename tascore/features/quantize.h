/* The nearest codeword, one codeword to a lane. Every version rounds alike. */
#include <float.h>

#include "support/simd.h"

enum { CODEWORDS_PER_GROUP = 32 };

/* The codebook is stored by column; ties go to the lowest codeword. */
static inline int nearest_portable(const float *vector, int n_dims, const float *columns, int n_codewords) {
    float least = FLT_MAX;
    int best = 0;
    for (int first = 0; first < n_codewords; first += CODEWORDS_PER_GROUP) {
        float sum[CODEWORDS_PER_GROUP] = {0};
        for (int d = 0; d < n_dims; d++)
            for (int c = 0; c < CODEWORDS_PER_GROUP; c++) {
                float gap = columns[(ptrdiff_t)d * n_codewords + first + c] - vector[d];
                sum[c] += gap * gap;
            }
        for (int c = 0; c < CODEWORDS_PER_GROUP; c++)
            if (sum[c] < least) least = sum[c], best = first + c;
    }
    return best;
}

#if defined(TASCORE_X86)
TARGET_AVX2 static int nearest_avx2(const float *vector, int n_dims, const float *columns, int n_codewords) {
    __m256 least = _mm256_set1_ps(FLT_MAX);
    __m256i best = _mm256_setzero_si256(), codeword = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    for (int first = 0; first < n_codewords; first += CODEWORDS_PER_GROUP) {
        __m256 sum[4];
        for (int v = 0; v < 4; v++) sum[v] = _mm256_setzero_ps();
        for (int d = 0; d < n_dims; d++)
            for (int v = 0; v < 4; v++) {
                __m256 column = _mm256_loadu_ps(columns + (ptrdiff_t)d * n_codewords + first + 8 * v);
                __m256 gap = _mm256_sub_ps(column, _mm256_set1_ps(vector[d]));
                sum[v] = _mm256_add_ps(sum[v], _mm256_mul_ps(gap, gap));
            }
        for (int v = 0; v < 4; v++) {
            best = _mm256_blendv_epi8(best, codeword, _mm256_castps_si256(_mm256_cmp_ps(sum[v], least, _CMP_LT_OQ)));
            least = _mm256_min_ps(sum[v], least);
            codeword = _mm256_add_epi32(codeword, _mm256_set1_epi32(8));
        }
    }
    /* The lowest codeword of the lanes that hold the least distance, without a branch that could only be guessed. */
    __m256 overall = _mm256_min_ps(least, _mm256_permute2f128_ps(least, least, 1));
    overall = _mm256_min_ps(overall, _mm256_permute_ps(overall, 0x4e));
    overall = _mm256_min_ps(overall, _mm256_permute_ps(overall, 0xb1));
    best = _mm256_or_si256(best, _mm256_castps_si256(_mm256_cmp_ps(least, overall, _CMP_GT_OQ)));
    __m128i narrow = _mm_packs_epi32(_mm256_castsi256_si128(best), _mm256_extracti128_si256(best, 1));
    return _mm_extract_epi16(_mm_minpos_epu16(narrow), 0);
}
#endif

#if defined(TASCORE_NEON)
static int nearest_neon(const float *vector, int n_dims, const float *columns, int n_codewords) {
    static const int32_t lanes[4] = {0, 1, 2, 3};
    float32x4_t least = vdupq_n_f32(FLT_MAX);
    int32x4_t best = vdupq_n_s32(0), codeword = vld1q_s32(lanes);
    for (int first = 0; first < n_codewords; first += CODEWORDS_PER_GROUP) {
        float32x4_t sum[8];
        for (int v = 0; v < 8; v++) sum[v] = vdupq_n_f32(0);
        for (int d = 0; d < n_dims; d++)
            for (int v = 0; v < 8; v++) {
                float32x4_t column = vld1q_f32(columns + (ptrdiff_t)d * n_codewords + first + 4 * v);
                float32x4_t gap = vsubq_f32(column, vdupq_n_f32(vector[d]));
                sum[v] = vaddq_f32(sum[v], vmulq_f32(gap, gap));
            }
        for (int v = 0; v < 8; v++) {
            uint32x4_t is_closer = vcltq_f32(sum[v], least);
            best = vbslq_s32(is_closer, codeword, best);
            least = vbslq_f32(is_closer, sum[v], least);
            codeword = vaddq_s32(codeword, vdupq_n_s32(4));
        }
    }
    uint32x4_t is_farther = vcgtq_f32(least, vdupq_n_f32(vminvq_f32(least)));
    return (int)vminvq_u32(vorrq_u32(vreinterpretq_u32_s32(best), is_farther));
}
#endif

static inline int nearest(int isa, const float *vector, int n_dims, const float *columns, int n_codewords) {
    return DISPATCH(isa, nearest, (vector, n_dims, columns, n_codewords));
}
