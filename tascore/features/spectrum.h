/* Band powers of short-time spectra, one frame to a lane.
   The one body is compiled for each instruction set. It has no fused multiply-add, so every version rounds alike. */
#include <string.h>

#include "support/simd.h"

enum { LANES = 8, N_PRINT_BANDS = 32 };
typedef struct { float re[LANES], im[LANES]; } lanes;

typedef struct {
    int n_points;             /* Half the length of the real transform, a power of two. */
    int n_window;             /* Even, and at most twice n_points. */
    int first_bin, stop_bin;  /* From 1 to n_points. */
    const float *window;
    const float *turns;       /* Cosine and sine of -pi k / n_points, for k below twice n_points. */
    const int32_t *reversed;  /* Where the transform leaves each bin. */
    const int32_t *below;     /* For each bin, the band whose falling side it is on, plus one. */
    const float *rise;        /* Its share in the band above that. */
} spectrum_plan;

#define EACH_LANE for (int l = 0; l < LANES; l++)

static ALWAYS_INLINE void butterflies(lanes *RESTRICT a, lanes *RESTRICT b, lanes *RESTRICT c, lanes *RESTRICT d,
                                      const float *turns, int turn) {
    const float c1 = turns[2 * turn], s1 = turns[2 * turn + 1], c2 = turns[4 * turn], s2 = turns[4 * turn + 1];
    const float c3 = turns[6 * turn], s3 = turns[6 * turn + 1];
    KEEP_LOOP EACH_LANE {
        float sum_re = a->re[l] + c->re[l], sum_im = a->im[l] + c->im[l];
        float gap_re = a->re[l] - c->re[l], gap_im = a->im[l] - c->im[l];
        float odd_re = b->re[l] + d->re[l], odd_im = b->im[l] + d->im[l];
        float turned_re = b->im[l] - d->im[l], turned_im = d->re[l] - b->re[l];
        float re1 = gap_re + turned_re, im1 = gap_im + turned_im, re2 = sum_re - odd_re, im2 = sum_im - odd_im;
        float re3 = gap_re - turned_re, im3 = gap_im - turned_im;
        a->re[l] = sum_re + odd_re, a->im[l] = sum_im + odd_im;
        b->re[l] = re2 * c2 - im2 * s2, b->im[l] = re2 * s2 + im2 * c2;
        c->re[l] = re1 * c1 - im1 * s1, c->im[l] = re1 * s1 + im1 * c1;
        d->re[l] = re3 * c3 - im3 * s3, d->im[l] = re3 * s3 + im3 * c3;
    }
}

/* Decimation in frequency, two halvings a pass: one pass over each `size` of these points. */
static ALWAYS_INLINE void halve_twice(lanes *x, int n_points, int size, const float *turns, int turn_step) {
    const int quarter = size / 4;
    for (int k = 0; k < quarter; k++)
        for (lanes *at = x + k; at < x + n_points; at += size)
            butterflies(at, at + quarter, at + 2 * quarter, at + 3 * quarter, turns, k * turn_step);
}

static ALWAYS_INLINE void halve_pairs(lanes *x, int n_points) {
    for (lanes *at = x; at < x + n_points; at += 2)
        KEEP_LOOP EACH_LANE {
            float re = at[0].re[l] - at[1].re[l], im = at[0].im[l] - at[1].im[l];
            at[0].re[l] += at[1].re[l], at[0].im[l] += at[1].im[l];
            at[1].re[l] = re, at[1].im[l] = im;
        }
}

/* After the first pass, each quarter is finished while it is in the fastest cache. */
static ALWAYS_INLINE void transform(lanes *x, int n_points, const float *turns) {
    const int quarter = n_points / 4;
    halve_twice(x, n_points, n_points, turns, 2);
    for (lanes *part = x; part < x + n_points; part += quarter) {
        int size = quarter;
        for (int turn_step = 8; size >= 4; size /= 4, turn_step *= 4) halve_twice(part, quarter, size, turns, turn_step);
        if (size == 2) halve_pairs(part, quarter);
    }
}

/* The natural logarithm to 1e-4, in arithmetic that every machine does alike. */
static ALWAYS_INLINE float plain_log(float x) {
    int32_t bits;
    memcpy(&bits, &x, 4);
    int32_t exponent = (bits - 0x3f3504f3) >> 23;
    bits -= exponent * (1 << 23);
    memcpy(&x, &bits, 4);
    float ratio = (x - 1) / (x + 1);
    return (float)exponent * 0.69314718f + ratio * (2 + 0.68f * ratio * ratio);
}

/* From the windowed samples in x, put the log of each band's power, over a floor, in logs; and then of their mean. */
static ALWAYS_INLINE void logs_of_windows(const spectrum_plan *plan, lanes *x, float floor_share,
                                          float logs[N_PRINT_BANDS + 1][LANES]) {
    float powers[N_PRINT_BANDS + 2][LANES] = {{0}}, mean[LANES] = {0};
    memset(x + plan->n_window / 2, 0, sizeof(lanes) * (size_t)(plan->n_points - plan->n_window / 2));
    transform(x, plan->n_points, plan->turns);
    for (int bin = plan->first_bin; bin < plan->stop_bin;) {
        /* The bins between two peaks add to the same two bands. */
        const int below = plan->below[bin];
        float falling[LANES], rising[LANES] = {0};
        KEEP_LOOP EACH_LANE falling[l] = powers[below][l];
        for (; bin < plan->stop_bin && plan->below[bin] == below; bin++) {
            /* Even samples went in as real parts and odd ones as imaginary; this parts their spectra and joins them. */
            const lanes *z = x + plan->reversed[bin], *mirror = x + plan->reversed[plan->n_points - bin];
            const float c = plan->turns[2 * bin], s = plan->turns[2 * bin + 1], rise = plan->rise[bin];
            KEEP_LOOP EACH_LANE {
                float odd_re = z->im[l] + mirror->im[l], odd_im = mirror->re[l] - z->re[l];
                float re = z->re[l] + mirror->re[l] + (odd_re * c - odd_im * s);
                float im = z->im[l] - mirror->im[l] + (odd_re * s + odd_im * c);
                float power = re * re + im * im;
                falling[l] += power * (1 - rise), rising[l] += power * rise;
            }
        }
        KEEP_LOOP EACH_LANE powers[below][l] = falling[l], powers[below + 1][l] = rising[l];
    }
    for (int band = 1; band <= N_PRINT_BANDS; band++) KEEP_LOOP EACH_LANE mean[l] += powers[band][l] / N_PRINT_BANDS;
    for (int band = 0; band < N_PRINT_BANDS; band++)
        KEEP_LOOP EACH_LANE logs[band][l] = plain_log(powers[band + 1][l] + floor_share * mean[l] + 1e-20f);
    KEEP_LOOP EACH_LANE logs[N_PRINT_BANDS][l] = plain_log(mean[l] + 1e-20f);
}

static ALWAYS_INLINE void window_samples(const spectrum_plan *plan, const float *const *frames, int first, lanes *x) {
    for (int t = first; t < plan->n_window; t++) EACH_LANE ((float *)x)[t * LANES + l] = frames[l][t] * plan->window[t];
}

static inline void band_logs_portable(const spectrum_plan *plan, const float *const *frames, lanes *x, float floor_share,
                                      float logs[N_PRINT_BANDS + 1][LANES]) {
    window_samples(plan, frames, 0, x);
    logs_of_windows(plan, x, floor_share, logs);
}

/* NEON is always there on 64-bit ARM, so the compiler already uses it for the portable version. */
#define band_logs_neon band_logs_portable

#if defined(TASCORE_X86)
TARGET_AVX2 static void band_logs_avx2(const spectrum_plan *plan, const float *const *frames, lanes *x, float floor_share,
                                       float logs[N_PRINT_BANDS + 1][LANES]) {
    int t = 0;
    for (; t + 4 <= plan->n_window; t += 4) {
        __m256 row[4], window = _mm256_broadcast_ps((const __m128 *)(plan->window + t));
        for (int l = 0; l < 4; l++) {
            __m256 low = _mm256_castps128_ps256(_mm_loadu_ps(frames[l] + t));
            row[l] = _mm256_mul_ps(_mm256_insertf128_ps(low, _mm_loadu_ps(frames[l + 4] + t), 1), window);
        }
        __m256 a = _mm256_unpacklo_ps(row[0], row[1]), b = _mm256_unpacklo_ps(row[2], row[3]);
        __m256 c = _mm256_unpackhi_ps(row[0], row[1]), d = _mm256_unpackhi_ps(row[2], row[3]);
        float *target = (float *)x + t * LANES;
        _mm256_storeu_ps(target, _mm256_shuffle_ps(a, b, 0x44));
        _mm256_storeu_ps(target + 8, _mm256_shuffle_ps(a, b, 0xee));
        _mm256_storeu_ps(target + 16, _mm256_shuffle_ps(c, d, 0x44));
        _mm256_storeu_ps(target + 24, _mm256_shuffle_ps(c, d, 0xee));
    }
    window_samples(plan, frames, t, x);
    logs_of_windows(plan, x, floor_share, logs);
}
#endif

static inline void band_logs(int isa, const spectrum_plan *plan, const float *const *frames, lanes *x, float floor_share,
                             float logs[N_PRINT_BANDS + 1][LANES]) {
    DISPATCH(isa, band_logs, (plan, frames, x, floor_share, logs));
}
