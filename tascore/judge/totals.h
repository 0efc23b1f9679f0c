/* A frame's total against one step of a clip, or against a run of them.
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
#define extend_runs_neon extend_runs_portable

#if defined(TASCORE_X86)
TARGET_AVX2 static void step_totals_avx2(const int16_t *by_band, ptrdiff_t stride, uint32_t word, int n_steps,
                                         int16_t *RESTRICT totals) {
    step_totals_portable(by_band, stride, word, n_steps, totals);
}

TARGET_AVX2 static void extend_runs_avx2(const int16_t *totals, float per_total, const float *costs, int n_steps,
                                         float *RESTRICT gains, float *RESTRICT best) {
    extend_runs_portable(totals, per_total, costs, n_steps, gains, best);
}
#endif

static inline void step_totals(int isa, const int16_t *by_band, ptrdiff_t stride, uint32_t word, int n_steps, int16_t *totals) {
    DISPATCH(isa, step_totals, (by_band, stride, word, n_steps, totals));
}

static inline void extend_runs(int isa, const int16_t *totals, float per_total, const float *costs, int n_steps, float *gains,
                               float *best) {
    DISPATCH(isa, extend_runs, (totals, per_total, costs, n_steps, gains, best));
}
