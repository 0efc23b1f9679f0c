/* Kept as a loop, this compiles to multiply-and-add instructions that every x86-64 and 64-bit ARM processor has. */
#include "support/simd.h"

static ALWAYS_INLINE int32_t dot32(const int16_t *values, const int16_t *signs) {
    int32_t sum = 0;
    KEEP_LOOP for (int band = 0; band < 32; band++) sum += values[band] * signs[band];
    return sum;
}
