/* Lower bounds on the distance from a query's histogram to a segment, and to its blocks.
   n_bins is a multiple of 32, and rows of blocks are padded to a multiple of 8. */
#include <math.h>

#include "support/simd.h"

enum { N_CEILING_ROWS = 16, SEGMENTS_PER_LINE = 64 };

/* Each row holds every segment's greatest count of one codeword, and counts holds the query's. For one cache line of
   segments, sum the squares by which the query exceeds those. Return a bit for each sum within the limit.
   A sum stops at 65,535, which only makes the bound lower. */
static inline uint64_t near_ceilings_portable(const uint8_t *const *rows, const uint8_t *counts, ptrdiff_t first,
                                              uint16_t limit) {
    uint64_t within = 0;
    for (int k = 0; k < SEGMENTS_PER_LINE; k++) {
        int32_t squares = 0;
        for (int row = 0; row < N_CEILING_ROWS; row++) {
            int gap = counts[row] - rows[row][first + k];
            squares += gap > 0 ? gap * gap : 0;
        }
        within |= (uint64_t)((squares < 65535 ? squares : 65535) <= limit) << k;
    }
    return within;
}

/* The squared distance to a box: n_bins least counts, then n_bins greatest. */
static inline int32_t box_distance_portable(const uint8_t *box, const uint8_t *query, int n_bins) {
    int32_t squares = 0;
    for (int bin = 0; bin < n_bins; bin++) {
        int below = box[bin] - query[bin], above = query[bin] - box[n_bins + bin];
        int gap = (below > 0 ? below : 0) | (above > 0 ? above : 0);
        squares += gap * gap;
    }
    return squares;
}

/* Put basis * (query - mean) in projected, which has room for a multiple of 4 values.
   Return the squared length of query - mean. */
static inline uint32_t project_portable(const int16_t *query, const int16_t *mean, const int8_t *basis, int n_dims,
                                        int n_bins, int32_t *projected) {
    int16_t excess[256];
    uint32_t squares = 0;
    for (int bin = 0; bin < n_bins; bin++) {
        excess[bin] = (int16_t)(query[bin] - mean[bin]);
        squares += (uint32_t)(excess[bin] * excess[bin]);
    }
    for (int d = 0; d < n_dims; d++) {
        int32_t sum = 0;
        for (int bin = 0; bin < n_bins; bin++) sum += excess[bin] * basis[d * n_bins + bin];
        projected[d] = sum;
    }
    return squares;
}

/* For up to 64 blocks, put the distance from the point to the centre, less the radius, in gaps.
   Return a bit for each gap within the limit. */
static inline uint64_t block_gaps_portable(const uint8_t *rows, ptrdiff_t stride, int n_coordinates, const float *point,
                                           int n_blocks, float limit, float *gaps) {
    uint64_t within = 0;
    for (int first = 0; first < n_blocks; first += 8) {
        float squares[8] = {0};
        for (int k = 0; k < n_coordinates; k++)
            for (int b = 0; b < 8; b++) {
                float offset = rows[k * stride + first + b] - point[k];
                squares[b] += offset * offset;
            }
        for (int b = 0; b < 8; b++) {
            gaps[first + b] = sqrtf(squares[b]) - rows[n_coordinates * stride + first + b];
            within |= (uint64_t)(gaps[first + b] <= limit) << (first + b);
        }
    }
    return within;
}

#if defined(TASCORE_X86)
TARGET_AVX2 static uint64_t near_ceilings_avx2(const uint8_t *const *rows, const uint8_t *counts, ptrdiff_t first,
                                               uint16_t limit) {
    const __m256i zero = _mm256_setzero_si256(), limits = _mm256_set1_epi16((short)limit);
    __m256i squares[2][2] = {{zero, zero}, {zero, zero}};
    uint64_t within = 0;
    for (int row = 0; row < N_CEILING_ROWS; row++) {
        __m256i count = _mm256_set1_epi8((char)counts[row]);
        PREFETCH(rows[row] + first + 4 * SEGMENTS_PER_LINE);
        for (int v = 0; v < 2; v++) {
            __m256i gap = _mm256_subs_epu8(count, LOAD256(rows[row] + first + 32 * v));
            __m256i low = _mm256_unpacklo_epi8(gap, zero), high = _mm256_unpackhi_epi8(gap, zero);
            squares[v][0] = _mm256_adds_epu16(squares[v][0], _mm256_mullo_epi16(low, low));
            squares[v][1] = _mm256_adds_epu16(squares[v][1], _mm256_mullo_epi16(high, high));
        }
    }
    for (int v = 0; v < 2; v++) {
        __m256i low = _mm256_cmpeq_epi16(_mm256_subs_epu16(squares[v][0], limits), zero);
        __m256i high = _mm256_cmpeq_epi16(_mm256_subs_epu16(squares[v][1], limits), zero);
        within |= (uint64_t)(uint32_t)_mm256_movemask_epi8(_mm256_packs_epi16(low, high)) << 32 * v;
    }
    return within;
}

TARGET_AVX2 static int32_t box_distance_avx2(const uint8_t *box, const uint8_t *query, int n_bins) {
    __m256i zero = _mm256_setzero_si256(), squares = zero;
    for (int bin = 0; bin < n_bins; bin += 32) {
        __m256i count = LOAD256(query + bin);
        __m256i gap = _mm256_or_si256(_mm256_subs_epu8(LOAD256(box + bin), count),
                                      _mm256_subs_epu8(count, LOAD256(box + n_bins + bin)));
        __m256i low = _mm256_unpacklo_epi8(gap, zero), high = _mm256_unpackhi_epi8(gap, zero);
        squares = _mm256_add_epi32(squares, _mm256_add_epi32(_mm256_madd_epi16(low, low), _mm256_madd_epi16(high, high)));
    }
    return sum_lanes_avx2(squares);
}

/* Four rows of the basis at once share the work of summing their lanes. */
TARGET_AVX2 static uint32_t project_avx2(const int16_t *query, const int16_t *mean, const int8_t *basis, int n_dims,
                                         int n_bins, int32_t *projected) {
    __m256i excess[16], squares = _mm256_setzero_si256();
    for (int v = 0; v < n_bins / 16; v++) {
        excess[v] = _mm256_sub_epi16(LOAD256(query + 16 * v), LOAD256(mean + 16 * v));
        squares = _mm256_add_epi32(squares, _mm256_madd_epi16(excess[v], excess[v]));
    }
    for (int d = 0; d < n_dims; d += 4) {
        int n_rows = n_dims - d < 4 ? n_dims - d : 4;
        __m256i sum[4];
        for (int r = 0; r < 4; r++) sum[r] = _mm256_setzero_si256();
        for (int v = 0; v < n_bins / 16; v++)
            for (int r = 0; r < 4; r++) {
                const int8_t *row = basis + (d + (r < n_rows ? r : 0)) * n_bins;
                sum[r] = _mm256_add_epi32(sum[r], _mm256_madd_epi16(excess[v], _mm256_cvtepi8_epi16(LOAD128(row + 16 * v))));
            }
        __m256i all = _mm256_hadd_epi32(_mm256_hadd_epi32(sum[0], sum[1]), _mm256_hadd_epi32(sum[2], sum[3]));
        _mm_storeu_si128((__m128i *)(projected + d), _mm_add_epi32(_mm256_castsi256_si128(all), _mm256_extracti128_si256(all, 1)));
    }
    return (uint32_t)sum_lanes_avx2(squares);
}

TARGET_AVX2 static inline __m256 widen_avx2(const uint8_t *bytes) {
    return _mm256_cvtepi32_ps(_mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)bytes)));
}

TARGET_AVX2 static ALWAYS_INLINE uint64_t vector_gaps_avx2(const uint8_t *rows, ptrdiff_t stride, int n_coordinates,
                                                           const float *point, int n_vectors, float limit, float *gaps) {
    __m256 squares[4];
    uint64_t within = 0;
    for (int v = 0; v < n_vectors; v++) squares[v] = _mm256_setzero_ps();
    for (int k = 0; k < n_coordinates; k++, rows += stride)
        for (int v = 0; v < n_vectors; v++) {
            __m256 offset = _mm256_sub_ps(widen_avx2(rows + 8 * v), _mm256_set1_ps(point[k]));
            squares[v] = _mm256_add_ps(squares[v], _mm256_mul_ps(offset, offset));
        }
    for (int v = 0; v < n_vectors; v++) {
        __m256 gap = _mm256_sub_ps(_mm256_sqrt_ps(squares[v]), widen_avx2(rows + 8 * v));
        _mm256_storeu_ps(gaps + 8 * v, gap);
        within |= (uint64_t)_mm256_movemask_ps(_mm256_cmp_ps(gap, _mm256_set1_ps(limit), _CMP_LE_OQ)) << 8 * v;
    }
    return within;
}

TARGET_AVX2 static uint64_t block_gaps_avx2(const uint8_t *rows, ptrdiff_t stride, int n_coordinates, const float *point,
                                            int n_blocks, float limit, float *gaps) {
    /* Two sweeps of four vectors, even if they overlap, cost less than a short loop for each vector. */
    int last = ((n_blocks + 7) & ~7) - 32;
    uint64_t within = 0;
    if (last >= 0) within = vector_gaps_avx2(rows, stride, n_coordinates, point, 4, limit, gaps);
    if (last > 0) within |= vector_gaps_avx2(rows + last, stride, n_coordinates, point, 4, limit, gaps + last) << last;
    for (int first = 0; last < 0 && first < n_blocks; first += 8)
        within |= vector_gaps_avx2(rows + first, stride, n_coordinates, point, 1, limit, gaps + first) << first;
    return within;
}

TARGET_AVX512 static uint32_t project_avx512(const int16_t *query, const int16_t *mean, const int8_t *basis, int n_dims,
                                             int n_bins, int32_t *projected) {
    __m512i excess[8], squares = _mm512_setzero_si512();
    for (int v = 0; v < n_bins / 32; v++) {
        excess[v] = _mm512_sub_epi16(_mm512_loadu_si512(query + 32 * v), _mm512_loadu_si512(mean + 32 * v));
        squares = _mm512_add_epi32(squares, _mm512_madd_epi16(excess[v], excess[v]));
    }
    for (int d = 0; d < n_dims; d += 4) {
        int n_rows = n_dims - d < 4 ? n_dims - d : 4;
        __m512i sum[4];
        for (int r = 0; r < 4; r++) sum[r] = _mm512_setzero_si512();
        for (int v = 0; v < n_bins / 32; v++)
            for (int r = 0; r < 4; r++) {
                const int8_t *row = basis + (d + (r < n_rows ? r : 0)) * n_bins;
                sum[r] = _mm512_add_epi32(sum[r], _mm512_madd_epi16(excess[v], _mm512_cvtepi8_epi16(LOAD256(row + 32 * v))));
            }
        __m512i low = _mm512_add_epi32(_mm512_unpacklo_epi32(sum[0], sum[1]), _mm512_unpackhi_epi32(sum[0], sum[1]));
        __m512i high = _mm512_add_epi32(_mm512_unpacklo_epi32(sum[2], sum[3]), _mm512_unpackhi_epi32(sum[2], sum[3]));
        __m512i all = _mm512_add_epi32(_mm512_unpacklo_epi64(low, high), _mm512_unpackhi_epi64(low, high));
        __m256i half = _mm256_add_epi32(_mm512_castsi512_si256(all), _mm512_extracti64x4_epi64(all, 1));
        _mm_storeu_si128((__m128i *)(projected + d), _mm_add_epi32(_mm256_castsi256_si128(half), _mm256_extracti128_si256(half, 1)));
    }
    return (uint32_t)sum_lanes_avx2(_mm256_add_epi32(_mm512_castsi512_si256(squares), _mm512_extracti64x4_epi64(squares, 1)));
}

TARGET_AVX512 static inline __m512 widen_avx512(__mmask16 lanes, const uint8_t *bytes) {
    return _mm512_cvtepi32_ps(_mm512_cvtepu8_epi32(_mm_maskz_loadu_epi8(lanes, bytes)));
}

TARGET_AVX512 static uint64_t block_gaps_avx512(const uint8_t *rows, ptrdiff_t stride, int n_coordinates,
                                                const float *point, int n_blocks, float limit, float *gaps) {
    uint64_t within = 0;
    for (int first = 0; first < n_blocks; first += 16) {
        __mmask16 lanes = n_blocks - first > 8 ? 0xffff : 0xff;
        __m512 squares = _mm512_setzero_ps();
        for (int k = 0; k < n_coordinates; k++) {
            __m512 offset = _mm512_sub_ps(widen_avx512(lanes, rows + k * stride + first), _mm512_set1_ps(point[k]));
            squares = _mm512_add_ps(squares, _mm512_mul_ps(offset, offset));
        }
        __m512 gap = _mm512_sub_ps(_mm512_sqrt_ps(squares), widen_avx512(lanes, rows + n_coordinates * stride + first));
        _mm512_mask_storeu_ps(gaps + first, lanes, gap);
        within |= (uint64_t)_mm512_mask_cmp_ps_mask(lanes, gap, _mm512_set1_ps(limit), _CMP_LE_OQ) << first;
    }
    return within;
}
#endif

#if defined(TASCORE_NEON)
static uint64_t near_ceilings_neon(const uint8_t *const *rows, const uint8_t *counts, ptrdiff_t first, uint16_t limit) {
    static const uint16_t bits[8] = {1, 2, 4, 8, 16, 32, 64, 128};
    uint64_t within = 0;
    for (int k = 0; k < SEGMENTS_PER_LINE; k += 8) {
        uint16x8_t squares = vdupq_n_u16(0);
        for (int row = 0; row < N_CEILING_ROWS; row++) {
            uint8x8_t gap = vqsub_u8(vdup_n_u8(counts[row]), vld1_u8(rows[row] + first + k));
            squares = vqaddq_u16(squares, vmull_u8(gap, gap));
        }
        within |= (uint64_t)vaddvq_u16(vandq_u16(vcleq_u16(squares, vdupq_n_u16(limit)), vld1q_u16(bits))) << k;
    }
    return within;
}

static int32_t box_distance_neon(const uint8_t *box, const uint8_t *query, int n_bins) {
    uint32x4_t squares = vdupq_n_u32(0);
    for (int bin = 0; bin < n_bins; bin += 16) {
        uint8x16_t count = vld1q_u8(query + bin);
        uint8x16_t gap = vorrq_u8(vqsubq_u8(vld1q_u8(box + bin), count), vqsubq_u8(count, vld1q_u8(box + n_bins + bin)));
        squares = vpadalq_u16(vpadalq_u16(squares, vmull_u8(vget_low_u8(gap), vget_low_u8(gap))), vmull_high_u8(gap, gap));
    }
    return (int32_t)vaddvq_u32(squares);
}

static inline int32x4_t add_products_neon(int32x4_t sum, int16x8_t a, int16x8_t b) {
    return vmlal_high_s16(vmlal_s16(sum, vget_low_s16(a), vget_low_s16(b)), a, b);
}

static uint32_t project_neon(const int16_t *query, const int16_t *mean, const int8_t *basis, int n_dims, int n_bins,
                             int32_t *projected) {
    int16x8_t excess[32];
    int32x4_t squares = vdupq_n_s32(0);
    for (int v = 0; v < n_bins / 8; v++) {
        excess[v] = vsubq_s16(vld1q_s16(query + 8 * v), vld1q_s16(mean + 8 * v));
        squares = add_products_neon(squares, excess[v], excess[v]);
    }
    for (int d = 0; d < n_dims; d++, basis += n_bins) {
        int32x4_t sum = vdupq_n_s32(0);
        for (int v = 0; v < n_bins / 8; v++) sum = add_products_neon(sum, excess[v], vmovl_s8(vld1_s8(basis + 8 * v)));
        projected[d] = vaddvq_s32(sum);
    }
    return vaddvq_u32(vreinterpretq_u32_s32(squares));
}

static inline float32x4_t widen_neon(const uint8_t *bytes, int half) {
    uint16x8_t wide = vmovl_u8(vld1_u8(bytes));
    return vcvtq_f32_u32(half ? vmovl_high_u16(wide) : vmovl_u16(vget_low_u16(wide)));
}

static uint64_t block_gaps_neon(const uint8_t *rows, ptrdiff_t stride, int n_coordinates, const float *point,
                                int n_blocks, float limit, float *gaps) {
    static const uint32_t bits[4] = {1, 2, 4, 8};
    uint64_t within = 0;
    for (int first = 0; first < n_blocks; first += 8) {
        float32x4_t squares[2];
        squares[0] = squares[1] = vdupq_n_f32(0);
        for (int k = 0; k < n_coordinates; k++)
            for (int half = 0; half < 2; half++) {
                float32x4_t offset = vsubq_f32(widen_neon(rows + k * stride + first, half), vdupq_n_f32(point[k]));
                squares[half] = vaddq_f32(squares[half], vmulq_f32(offset, offset));
            }
        for (int half = 0; half < 2; half++) {
            float32x4_t gap = vsubq_f32(vsqrtq_f32(squares[half]), widen_neon(rows + n_coordinates * stride + first, half));
            vst1q_f32(gaps + first + 4 * half, gap);
            uint32x4_t passing = vandq_u32(vcleq_f32(gap, vdupq_n_f32(limit)), vld1q_u32(bits));
            within |= (uint64_t)vaddvq_u32(passing) << (first + 4 * half);
        }
    }
    return within;
}
#endif

static inline uint64_t near_ceilings(int isa, const uint8_t *const *rows, const uint8_t *counts, ptrdiff_t first,
                                     uint16_t limit) {
    return DISPATCH(isa, near_ceilings, (rows, counts, first, limit));
}

static inline int32_t box_distance(int isa, const uint8_t *box, const uint8_t *query, int n_bins) {
    return DISPATCH(isa, box_distance, (box, query, n_bins));
}

static inline uint32_t project(int isa, const int16_t *query, const int16_t *mean, const int8_t *basis, int n_dims,
                               int n_bins, int32_t *projected) {
    return DISPATCH_WIDE(isa, project, (query, mean, basis, n_dims, n_bins, projected));
}

static inline uint64_t block_gaps(int isa, const uint8_t *rows, ptrdiff_t stride, int n_coordinates, const float *point,
                                  int n_blocks, float limit, float *gaps) {
    return DISPATCH_WIDE(isa, block_gaps, (rows, stride, n_coordinates, point, n_blocks, limit, gaps));
}
