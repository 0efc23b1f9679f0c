/* Low-pass filters that lower a sample rate.
   Every version rounds alike: the same operations in the same order, and no fused multiply-add. */
#include <string.h>

#include "support/simd.h"

enum { HALVING_REACH = 5, TAPS_PER_GROUP = 8, MAX_WHOLE_RATIO = 3, MAX_TAPS_PER_ROW = 24 };

/* An 11-tap maximally flat half-band filter. Output k is centred on input 2k + HALVING_REACH. */
static ALWAYS_INLINE void halve_portable(const float *samples, ptrdiff_t n_out, float *RESTRICT out) {
    enum { PIECE = 512 };
    const float near = 150.0f / 512, middle = -25.0f / 512, far = 3.0f / 512;
    /* All the taps but the centre fall on even samples. Set apart, those can be read as whole vectors. */
    float even[PIECE + HALVING_REACH];
    for (ptrdiff_t first = 0; first < n_out; first += PIECE) {
        const float *x = samples + 2 * first;
        ptrdiff_t n = n_out - first < PIECE ? n_out - first : PIECE;
        for (ptrdiff_t k = 0; k < n + HALVING_REACH; k++) even[k] = x[2 * k];
        for (ptrdiff_t k = 0; k < n; k++)
            out[first + k] = 0.5f * x[2 * k + HALVING_REACH] + near * (even[k + 2] + even[k + 3]) +
                             middle * (even[k + 1] + even[k + 4]) + far * (even[k] + even[k + 5]);
    }
}

/* A filter for each of the places between two inputs at which an output can fall. */
typedef struct {
    const float *taps;
    int n_phases, n_taps; /* The latter is a multiple of TAPS_PER_GROUP. */
    int whole_step, phase_step; /* From one output to the next: so many inputs, and so many phases. */
} polyphase_filter;

typedef struct {
    const float *samples;
    int phase;
} filter_place;

static ALWAYS_INLINE void step_on(const polyphase_filter *filter, filter_place *place) {
    place->samples += filter->whole_step;
    place->phase += filter->phase_step;
    if (place->phase >= filter->n_phases) {
        place->phase -= filter->n_phases;
        place->samples++;
    }
}

/* With a whole ratio there is one filter. The samples are dealt into a row for each remainder, and then each tap is
   applied to many outputs at once. */
enum { ROW_OUTPUTS = 256, ROW_LENGTH = ROW_OUTPUTS + MAX_TAPS_PER_ROW, AT_ONCE = 64 };
typedef void rows_filter(const polyphase_filter *filter, const float *rows, float *sums);

static inline void filter_rows_portable(const polyphase_filter *filter, const float *rows, float *RESTRICT sums) {
    const int ratio = filter->whole_step;
    memset(sums, 0, AT_ONCE * sizeof(float));
    for (int row = 0; row < ratio; row++)
        for (int tap = row, at = row * ROW_LENGTH; tap < filter->n_taps; tap += ratio, at++)
            KEEP_LOOP for (int k = 0; k < AT_ONCE; k++) sums[k] += filter->taps[tap] * rows[at + k];
}

static ALWAYS_INLINE void decimate(const polyphase_filter *filter, int ratio, rows_filter *filter_rows,
                                   const float *samples, ptrdiff_t n_out, float *out) {
    float rows[MAX_WHOLE_RATIO * ROW_LENGTH] = {0}, sums[ROW_OUTPUTS];
    for (ptrdiff_t first = 0; first < n_out; first += ROW_OUTPUTS) {
        const ptrdiff_t n = n_out - first < ROW_OUTPUTS ? n_out - first : ROW_OUTPUTS;
        const ptrdiff_t n_dealt = n + filter->n_taps / ratio - 1;
        for (ptrdiff_t k = 0; k < n_dealt; k++)
            for (int row = 0; row < ratio; row++) rows[row * ROW_LENGTH + k] = samples[ratio * (first + k) + row];
        for (ptrdiff_t k = 0; k < n; k += AT_ONCE) filter_rows(filter, rows + k, sums + k);
        memcpy(out + first, sums, (size_t)n * sizeof(float));
    }
}

/* Return whether the ratio is one of those that are decimated. */
static ALWAYS_INLINE int decimated(const polyphase_filter *filter, rows_filter *filter_rows, const float *samples,
                                   ptrdiff_t n_out, float *out) {
    const int ratio = filter->whole_step;
    if (filter->n_phases > 1 || filter->n_taps % ratio || filter->n_taps > ratio * MAX_TAPS_PER_ROW) return 0;
    /* A constant ratio lets the compiler deal the samples with vector instructions. */
    if (ratio == 2) decimate(filter, 2, filter_rows, samples, n_out, out);
    if (ratio == 3) decimate(filter, 3, filter_rows, samples, n_out, out);
    return ratio == 2 || ratio == 3;
}

static inline void one_by_one(const polyphase_filter *filter, filter_place place, ptrdiff_t n_out, float *out) {
    for (ptrdiff_t k = 0; k < n_out; k++, step_on(filter, &place)) {
        const float *taps = filter->taps + (ptrdiff_t)place.phase * filter->n_taps;
        float sum[TAPS_PER_GROUP] = {0};
        for (int first = 0; first < filter->n_taps; first += TAPS_PER_GROUP)
            KEEP_LOOP for (int l = 0; l < TAPS_PER_GROUP; l++) sum[l] += taps[first + l] * place.samples[first + l];
        out[k] = ((sum[0] + sum[4]) + (sum[2] + sum[6])) + ((sum[1] + sum[5]) + (sum[3] + sum[7]));
    }
}

static inline void polyphase_portable(const polyphase_filter *filter, filter_place place, ptrdiff_t n_out, float *out) {
    if (!decimated(filter, filter_rows_portable, place.samples, n_out, out)) one_by_one(filter, place, n_out, out);
}

/* The greatest magnitude. Compared as integers, floats keep their order, and NaN comes last. */
static ALWAYS_INLINE float peak_portable(const float *samples, ptrdiff_t n_samples) {
    int32_t greatest = 0, bits;
    float peak;
    for (ptrdiff_t k = 0; k < n_samples; k++) {
        memcpy(&bits, samples + k, 4);
        bits &= 0x7fffffff;
        greatest = bits > greatest ? bits : greatest;
    }
    memcpy(&peak, &greatest, 4);
    return peak;
}

/* NEON is always there on 64-bit ARM, so the compiler already uses it for the portable versions. */
#define halve_neon halve_portable
#define polyphase_neon polyphase_portable
#define peak_neon peak_portable

#if defined(TASCORE_X86)
TARGET_AVX2 static void halve_avx2(const float *samples, ptrdiff_t n_out, float *RESTRICT out) {
    halve_portable(samples, n_out, out);
}

TARGET_AVX2 static float peak_avx2(const float *samples, ptrdiff_t n_samples) {
    return peak_portable(samples, n_samples);
}

TARGET_AVX2 static void filter_rows_avx2(const polyphase_filter *filter, const float *rows, float *sums) {
    const int ratio = filter->whole_step;
    const __m256 zero = _mm256_setzero_ps();
    __m256 sum[AT_ONCE / 8] = {zero, zero, zero, zero, zero, zero, zero, zero};
    for (int row = 0; row < ratio; row++) {
        const float *at = rows + row * ROW_LENGTH;
        for (int tap = row; tap < filter->n_taps; tap += ratio, at++) {
            __m256 weight = _mm256_set1_ps(filter->taps[tap]);
            for (int v = 0; v < AT_ONCE / 8; v++) sum[v] = _mm256_add_ps(sum[v], _mm256_mul_ps(weight, _mm256_loadu_ps(at + 8 * v)));
        }
    }
    for (int v = 0; v < AT_ONCE / 8; v++) _mm256_storeu_ps(sums + 8 * v, sum[v]);
}

/* Four outputs at a time, so that no sum waits for the one before. */
TARGET_AVX2 static void polyphase_avx2(const polyphase_filter *given, filter_place place, ptrdiff_t n_out, float *out) {
    const polyphase_filter filter = *given;
    ptrdiff_t k = 0;
    if (decimated(&filter, filter_rows_avx2, place.samples, n_out, out)) return;
    for (; k + 4 <= n_out; k += 4) {
        const float *samples[4], *taps[4];
        __m256 sum[4];
        __m128 half[4];
        for (int v = 0; v < 4; v++, step_on(&filter, &place)) {
            samples[v] = place.samples;
            taps[v] = filter.taps + (ptrdiff_t)place.phase * filter.n_taps;
            sum[v] = _mm256_setzero_ps();
        }
        for (ptrdiff_t at = 0; at < filter.n_taps; at += TAPS_PER_GROUP)
            for (int v = 0; v < 4; v++)
                sum[v] = _mm256_add_ps(sum[v], _mm256_mul_ps(_mm256_loadu_ps(taps[v] + at), _mm256_loadu_ps(samples[v] + at)));
        for (int v = 0; v < 4; v++) half[v] = _mm_add_ps(_mm256_castps256_ps128(sum[v]), _mm256_extractf128_ps(sum[v], 1));
        _MM_TRANSPOSE4_PS(half[0], half[1], half[2], half[3]);
        _mm_storeu_ps(out + k, _mm_add_ps(_mm_add_ps(half[0], half[2]), _mm_add_ps(half[1], half[3])));
    }
    one_by_one(&filter, place, n_out - k, out + k);
}
#endif

static inline void halve(int isa, const float *samples, ptrdiff_t n_out, float *out) {
    DISPATCH(isa, halve, (samples, n_out, out));
}

static inline void polyphase(int isa, const polyphase_filter *filter, filter_place place, ptrdiff_t n_out, float *out) {
    DISPATCH(isa, polyphase, (filter, place, n_out, out));
}

static inline float peak_of(int isa, const float *samples, ptrdiff_t n_samples) {
    return DISPATCH(isa, peak, (samples, n_samples));
}
