/* The inner loop of the self-join: one frame's signature against those of its neighbours in sorted order. */
#ifndef TASCORE_JOIN_H
#define TASCORE_JOIN_H

#include "features/bits.h"

enum { N_NEIGHBOURS = 16 };

/* A bit for each neighbour whose signature, in two halves, differs from this one in at most `limit` bits. */
static ALWAYS_INLINE uint32_t alike_portable(const uint64_t *lows, const uint64_t *highs, uint64_t low, uint64_t high, int limit) {
    uint32_t flags = 0;
    for (int k = 0; k < N_NEIGHBOURS; k++)
        flags |= (uint32_t)(count_ones(lows[k] ^ low) + count_ones(highs[k] ^ high) <= limit) << k;
    return flags;
}

#if defined(TASCORE_X86)
TARGET_AVX2 static uint32_t alike_avx2(const uint64_t *lows, const uint64_t *highs, uint64_t low, uint64_t high, int limit) {
    uint32_t flags = 0;
    for (int k = 0; k < N_NEIGHBOURS; k++)
        flags |= (uint32_t)((int)(_mm_popcnt_u64(lows[k] ^ low) + _mm_popcnt_u64(highs[k] ^ high)) <= limit) << k;
    return flags;
}
#endif

/* Compilers for ARM turn count_ones into its own instruction. */
#define alike_neon alike_portable

static inline uint32_t alike(int isa, const uint64_t *lows, const uint64_t *highs, uint64_t low, uint64_t high, int limit) {
    return DISPATCH(isa, alike, (lows, highs, low, high, limit));
}

#endif
