/* The inner loop of a comparison: some frames against the frames at each of a few shifts. */
#include "features/bits.h"

enum { N_SHIFTS = 12 };

/* For each k, put in counts[k] how many bits of these frames differ from those `shift + k` frames later. */
static inline void count_at_shifts_portable(const uint32_t *words, const int64_t *frames, int n_frames, int64_t shift,
                                            int32_t *counts) {
    for (int k = 0; k < N_SHIFTS; k++) counts[k] = 0;
    for (int number = 0; number < n_frames; number++) {
        const uint32_t ours = words[frames[number]], *theirs = words + frames[number] + shift;
        for (int k = 0; k < N_SHIFTS; k++) counts[k] += count_ones(ours ^ theirs[k]);
    }
}

/* Compilers for ARM turn count_ones into its own instruction. */
#define count_at_shifts_neon count_at_shifts_portable

#if defined(TASCORE_X86)
/* Two vectors of eight shifts, which overlap. */
TARGET_AVX2 static void count_at_shifts_avx2(const uint32_t *words, const int64_t *frames, int n_frames, int64_t shift,
                                             int32_t *counts) {
    for (int first = 0; first <= N_SHIFTS - 8; first += N_SHIFTS - 8) {
        __m256i sums = _mm256_setzero_si256();
        for (int number = 0; number < n_frames; number++) {
            __m256i ours = _mm256_set1_epi32((int)words[frames[number]]);
            __m256i ones = ones_in_bytes_avx2(_mm256_xor_si256(ours, LOAD256(words + frames[number] + shift + first)));
            sums = _mm256_add_epi16(sums, _mm256_maddubs_epi16(ones, _mm256_set1_epi8(1)));
        }
        _mm256_storeu_si256((__m256i *)(counts + first), _mm256_madd_epi16(sums, _mm256_set1_epi16(1)));
    }
}
#endif

static inline void count_at_shifts(int isa, const uint32_t *words, const int64_t *frames, int n_frames, int64_t shift,
                                   int32_t *counts) {
    DISPATCH(isa, count_at_shifts, (words, frames, n_frames, shift, counts));
}
