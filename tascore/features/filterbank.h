/* Second-order band-pass filters, one band to a lane.
   Every version rounds alike: the same operations in the same order, and no fused multiply-add. */
#include "support/simd.h"

enum { BANDS_PER_GROUP = 16 };

/* Sixteen filters in transposed direct form II. A band-pass has the numerator gain * (1 - z^-2).
   The last output is kept apart from the state, so that the next waits for only a product and a difference. */
typedef struct {
    float gain[BANDS_PER_GROUP], a1[BANDS_PER_GROUP], a2[BANDS_PER_GROUP];
    float last[BANDS_PER_GROUP], s1[BANDS_PER_GROUP], s2[BANDS_PER_GROUP];
} band_group;

static inline void filter_hop_portable(band_group *group, const float *samples, int n_samples, float *energy) {
    band_group g = *group;
    float sum[BANDS_PER_GROUP] = {0};
    for (int t = 0; t < n_samples; t++)
        for (int b = 0; b < BANDS_PER_GROUP; b++) {
            float x = g.gain[b] * samples[t], y = (x + g.s1[b]) - g.a1[b] * g.last[b];
            g.last[b] = y;
            g.s1[b] = g.s2[b];
            g.s2[b] = g.a2[b] * y - x;
            sum[b] += y * y;
        }
    for (int b = 0; b < BANDS_PER_GROUP; b++) energy[b] = sum[b];
    *group = g;
}

#if defined(TASCORE_X86)
TARGET_AVX2 static void filter_hop_avx2(band_group *group, const float *samples, int n_samples, float *energy) {
    __m256 last[2], s1[2], s2[2], sum[2];
    for (int v = 0; v < 2; v++) {
        last[v] = _mm256_loadu_ps(group->last + 8 * v);
        s1[v] = _mm256_loadu_ps(group->s1 + 8 * v);
        s2[v] = _mm256_loadu_ps(group->s2 + 8 * v);
        sum[v] = _mm256_setzero_ps();
    }
    for (int t = 0; t < n_samples; t++)
        for (int v = 0; v < 2; v++) {
            __m256 x = _mm256_mul_ps(_mm256_loadu_ps(group->gain + 8 * v), _mm256_set1_ps(samples[t]));
            __m256 y = _mm256_sub_ps(_mm256_add_ps(x, s1[v]), _mm256_mul_ps(_mm256_loadu_ps(group->a1 + 8 * v), last[v]));
            last[v] = y;
            s1[v] = s2[v];
            s2[v] = _mm256_sub_ps(_mm256_mul_ps(_mm256_loadu_ps(group->a2 + 8 * v), y), x);
            sum[v] = _mm256_add_ps(sum[v], _mm256_mul_ps(y, y));
        }
    for (int v = 0; v < 2; v++) {
        _mm256_storeu_ps(group->last + 8 * v, last[v]);
        _mm256_storeu_ps(group->s1 + 8 * v, s1[v]);
        _mm256_storeu_ps(group->s2 + 8 * v, s2[v]);
        _mm256_storeu_ps(energy + 8 * v, sum[v]);
    }
}
#endif

#if defined(TASCORE_NEON)
static void filter_hop_neon(band_group *group, const float *samples, int n_samples, float *energy) {
    float32x4_t last[4], s1[4], s2[4], sum[4];
    for (int v = 0; v < 4; v++) {
        last[v] = vld1q_f32(group->last + 4 * v);
        s1[v] = vld1q_f32(group->s1 + 4 * v);
        s2[v] = vld1q_f32(group->s2 + 4 * v);
        sum[v] = vdupq_n_f32(0);
    }
    for (int t = 0; t < n_samples; t++)
        for (int v = 0; v < 4; v++) {
            float32x4_t x = vmulq_n_f32(vld1q_f32(group->gain + 4 * v), samples[t]);
            float32x4_t y = vsubq_f32(vaddq_f32(x, s1[v]), vmulq_f32(vld1q_f32(group->a1 + 4 * v), last[v]));
            last[v] = y;
            s1[v] = s2[v];
            s2[v] = vsubq_f32(vmulq_f32(vld1q_f32(group->a2 + 4 * v), y), x);
            sum[v] = vaddq_f32(sum[v], vmulq_f32(y, y));
        }
    for (int v = 0; v < 4; v++) {
        vst1q_f32(group->last + 4 * v, last[v]);
        vst1q_f32(group->s1 + 4 * v, s1[v]);
        vst1q_f32(group->s2 + 4 * v, s2[v]);
        vst1q_f32(energy + 4 * v, sum[v]);
    }
}
#endif

static inline void filter_hop(int isa, band_group *group, const float *samples, int n_samples, float *energy) {
    DISPATCH(isa, filter_hop, (group, samples, n_samples, energy));
}
