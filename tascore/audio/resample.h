/* Low-pass filters that lower a sample rate.
   Every version rounds alike: the same operations in the same order, and no fused multiply-add. */
#include <string.h>

#include "support/simd.h"

enum { HALVING_REACH = 5, TAPS_PER_GROUP = 8 };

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

static inline void polyphase_portable(const polyphase_filter *filter, filter_place place, ptrdiff_t n_out, float *out) {
    for (ptrdiff_t k = 0; k < n_out; k++, step_on(filter, &place)) {
        const float *taps = filter->taps + (ptrdiff_t)place.phase * filter->n_taps;
        float sum[TAPS_PER_GROUP] = {0};
        for (int first = 0; first < filter->n_taps; first += TAPS_PER_GROUP)
            KEEP_LOOP for (int l = 0; l < TAPS_PER_GROUP; l++) sum[l] += taps[first + l] * place.samples[first + l];
        out[k] = ((sum[0] + sum[4]) + (sum[2] + sum[6])) + ((sum[1] + sum[5]) + (sum[3] + sum[7]));
    }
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

/* Four outputs at a time, so that no sum waits for the one before. */
TARGET_AVX2 static void polyphase_avx2(const polyphase_filter *given, filter_place place, ptrdiff_t n_out, float *out) {
    const polyphase_filter filter = *given;
    ptrdiff_t k = 0;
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
    polyphase_portable(&filter, place, n_out - k, out + k);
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
