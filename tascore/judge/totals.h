/* A frame's total against one step of a clip or a run of them, and many frames' totals at a few offsets.
   Each body is compiled for each instruction set. It has no fused multiply-add, so every version rounds alike. */
#include "features/bits.h"

/* A clip by band has a row of steps for each of the 32 bands, then a row of zeros, and one of each step's sum. */
enum { ZERO_ROW = 32, SUM_ROW = 33, N_CLIP_ROWS = 34 };

/* Kept as a loop, this compiles to multiply-and-add instructions that every x86-64 and 64-bit ARM processor has. */
static ALWAYS_INLINE int32_t dot32(const int16_t *values, const int16_t *signs) {
    int32_t sum = 0;
    KEEP_LOOP for (int band = 0; band < 32; band++) sum += values[band] * signs[band];
    return sum;
}

/* A word's 32 bits, as 1 or -1. */
static ALWAYS_INLINE void spread_bits(uint32_t word, int16_t *signs) {
    static const uint16_t bits[16] = {1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
    for (int half = 0; half < 2; half++)
        KEEP_LOOP for (int k = 0; k < 16; k++) signs[16 * half + k] = (uint16_t)(word >> 16 * half) & bits[k] ? 1 : -1;
}

/* A total is twice the sum over the ones, less the sum over all. Of the ones and the zeros, the fewer are added. */
static ALWAYS_INLINE void step_totals_portable(const int16_t *by_band, ptrdiff_t stride, uint32_t word, int n_steps,
                                               int16_t *RESTRICT totals) {
    const int16_t *rows[16], *sums = by_band + SUM_ROW * stride, sign = count_ones(word) > 16 ? -1 : 1;
    uint64_t fewer = sign < 0 ? (uint32_t)~word : word;
    for (int row = 0; row < 16; row++, fewer &= fewer - 1)
        rows[row] = by_band + trailing_zeros(fewer | (uint64_t)1 << ZERO_ROW) * stride;
    KEEP_LOOP for (int step = 0; step < n_steps; step++) {
        int16_t sum = 0;
        for (int row = 0; row < 16; row++) sum = (int16_t)(sum + rows[row][step]);
        totals[step] = (int16_t)(sign * (int16_t)(2 * sum - sums[step]));
    }
}

/* Frames of a recording, laid on the [first_step, stop_step) steps of a clip. At the k-th offset, frame t meets the
   step `step + 4t - k`. Silence is evidence of nothing, and a steady sound only of a step that is calm. */
enum { OFFSETS_AT_ONCE = 8 };
typedef struct {
    const int16_t *values;
    const uint8_t *is_calm;
    const uint32_t *words;
    const uint8_t *loudness;
    int64_t n_frames, step, first_step, stop_step;
} overlay;

static ALWAYS_INLINE int counts_at(const overlay *laid, uint8_t loudness, int64_t step) {
    return loudness && laid->first_step <= step && step < laid->stop_step && (!(loudness & 1) || laid->is_calm[step]);
}

static inline void offset_totals_portable(const overlay *laid, int n_offsets, int64_t *totals) {
    for (int k = 0; k < n_offsets; k++) totals[k] = 0;
    for (int64_t t = 0, step = laid->step; t < laid->n_frames; t++, step += 4) {
        int16_t signs[32];
        spread_bits(laid->words[t], signs);
        for (int k = 0; k < n_offsets; k++)
            if (counts_at(laid, laid->loudness[t], step - k)) totals[k] += dot32(laid->values + 32 * (step - k), signs);
    }
}

/* One frame's total at each of ROW_STEPS steps, from that of `values` backwards. */
enum { ROW_STEPS = 24 };
static inline void row_totals_portable(const int16_t *values, uint32_t word, int16_t *totals) {
    int16_t signs[32];
    spread_bits(word, signs);
    for (int k = 0; k < ROW_STEPS; k++) totals[k] = (int16_t)dot32(values - 32 * k, signs);
}

/* Lengthen by one frame the run on each diagonal, which begins afresh where it falls behind. Keep each one's best. */
static ALWAYS_INLINE void extend_runs_portable(const int16_t *totals, float per_total, const float *costs, int n_steps,
                                               float *RESTRICT gains, float *RESTRICT best) {
    KEEP_LOOP for (int step = 0; step < n_steps; step++) {
        float gain = gains[step] + per_total * totals[step] + costs[step];
        gains[step] = gain > 0 ? gain : 0;
        best[step] = gain > best[step] ? gain : best[step];
    }
}

/* NEON is always there on 64-bit ARM, so the compiler already uses it for the portable versions. */
#define step_totals_neon step_totals_portable
#define offset_totals_neon offset_totals_portable
#define row_totals_neon row_totals_portable
#define extend_runs_neon extend_runs_portable

#if defined(TASCORE_X86)
TARGET_AVX2 static void step_totals_avx2(const int16_t *by_band, ptrdiff_t stride, uint32_t word, int n_steps,
                                         int16_t *RESTRICT totals) {
    step_totals_portable(by_band, stride, word, n_steps, totals);
}

TARGET_AVX2 static ALWAYS_INLINE __m256i signs_avx2(uint32_t sixteen_bits) {
    const __m256i bits = _mm256_setr_epi16(1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, -32768);
    __m256i chosen = _mm256_and_si256(_mm256_set1_epi16((short)sixteen_bits), bits);
    return _mm256_or_si256(_mm256_cmpeq_epi16(chosen, _mm256_setzero_si256()), _mm256_set1_epi16(1));
}

/* The lanes add up to a step's total. */
TARGET_AVX2 static ALWAYS_INLINE __m256i dot_avx2(const int16_t *values, __m256i low, __m256i high) {
    return _mm256_add_epi32(_mm256_madd_epi16(LOAD256(values), low), _mm256_madd_epi16(LOAD256(values + 16), high));
}

TARGET_AVX2 static ALWAYS_INLINE __m256i add_dot_avx2(__m256i sum, const int16_t *values, __m256i low, __m256i high) {
    return _mm256_add_epi32(sum, dot_avx2(values, low, high));
}

/* Add neighbouring lanes, as _mm256_hadd_epi32 does more slowly. Every sum fits in 16 bits. */
TARGET_AVX2 static ALWAYS_INLINE __m256i fold_avx2(__m256i first, __m256i second) {
    return _mm256_madd_epi16(_mm256_packs_epi32(first, second), _mm256_set1_epi16(1));
}

TARGET_AVX2 static void row_totals_avx2(const int16_t *values, uint32_t word, int16_t *totals) {
    const __m256i low = signs_avx2(word), high = signs_avx2(word >> 16);
    for (int first = 0; first < ROW_STEPS; first += 8) {
        __m256i twos[4], eight;
        for (int k = 0; k < 4; k++) {
            const int16_t *row = values - 32 * (first + 2 * k);
            twos[k] = fold_avx2(dot_avx2(row, low, high), dot_avx2(row - 32, low, high));
        }
        eight = _mm256_packs_epi32(fold_avx2(twos[0], twos[1]), fold_avx2(twos[2], twos[3]));
        _mm_storeu_si128((__m128i *)(totals + first), _mm_add_epi16(_mm256_castsi256_si128(eight), _mm256_extracti128_si256(eight, 1)));
    }
}

/* A frame totals at most 32 * 127, so 32 bits last for a clip of five hours. */
TARGET_AVX2 static ALWAYS_INLINE void some_offset_totals_avx2(overlay laid, int n_offsets, int64_t *totals) {
    __m256i sums[OFFSETS_AT_ONCE];
    for (int k = 0; k < n_offsets; k++) sums[k] = _mm256_setzero_si256();
    for (int64_t t = 0, step = laid.step; t < laid.n_frames; t++, step += 4) {
        const __m256i low = signs_avx2(laid.words[t]), high = signs_avx2(laid.words[t] >> 16);
        const uint8_t loudness = laid.loudness[t];
        if (loudness && !(loudness & 1) && laid.first_step <= step - n_offsets && step < laid.stop_step) {
            for (int k = 0; k < n_offsets; k++) sums[k] = add_dot_avx2(sums[k], laid.values + 32 * (step - k), low, high);
            continue;
        }
        for (int k = 0; k < n_offsets; k++)
            if (counts_at(&laid, loudness, step - k)) sums[k] = add_dot_avx2(sums[k], laid.values + 32 * (step - k), low, high);
    }
    for (int k = 0; k < n_offsets; k++) totals[k] = sum_lanes_avx2(sums[k]);
}

/* With a constant number of offsets, the sums stay in registers. */
TARGET_AVX2 static void offset_totals_avx2(const overlay *laid, int n_offsets, int64_t *totals) {
    if (n_offsets == 1) some_offset_totals_avx2(*laid, 1, totals);
    else some_offset_totals_avx2(*laid, OFFSETS_AT_ONCE, totals);
}

TARGET_AVX2 static void extend_runs_avx2(const int16_t *totals, float per_total, const float *costs, int n_steps,
                                         float *RESTRICT gains, float *RESTRICT best) {
    extend_runs_portable(totals, per_total, costs, n_steps, gains, best);
}
#endif

static inline void step_totals(int isa, const int16_t *by_band, ptrdiff_t stride, uint32_t word, int n_steps, int16_t *totals) {
    DISPATCH(isa, step_totals, (by_band, stride, word, n_steps, totals));
}

/* Unless n_offsets is 1, totals must have room for OFFSETS_AT_ONCE. */
static inline void offset_totals(int isa, const overlay *laid, int n_offsets, int64_t *totals) {
    DISPATCH(isa, offset_totals, (laid, n_offsets, totals));
}

static inline void row_totals(int isa, const int16_t *values, uint32_t word, int16_t *totals) {
    DISPATCH(isa, row_totals, (values, word, totals));
}

static inline void extend_runs(int isa, const int16_t *totals, float per_total, const float *costs, int n_steps, float *gains,
                               float *best) {
    DISPATCH(isa, extend_runs, (totals, per_total, costs, n_steps, gains, best));
}
