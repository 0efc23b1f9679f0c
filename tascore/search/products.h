/* A vector's product with each codeword, one codeword to a lane. Every version rounds alike. */
#include "support/simd.h"

enum { PRODUCTS_PER_GROUP = 64 };

/* The codebook is stored by column, in whole groups. Compilers vectorise this as it stands. */
static ALWAYS_INLINE void products_portable(const float *vector, int n_dims, const float *columns, int n_codewords,
                                            float *out) {
    for (int first = 0; first < n_codewords; first += PRODUCTS_PER_GROUP) {
        float sum[PRODUCTS_PER_GROUP] = {0};
        for (int d = 0; d < n_dims; d++)
            for (int c = 0; c < PRODUCTS_PER_GROUP; c++)
                sum[c] += vector[d] * columns[(ptrdiff_t)d * n_codewords + first + c];
        for (int c = 0; c < PRODUCTS_PER_GROUP; c++) out[first + c] = sum[c];
    }
}

#if defined(TASCORE_X86)
TARGET_AVX2 static void products_avx2(const float *vector, int n_dims, const float *columns, int n_codewords,
                                      float *out) {
    for (int first = 0; first < n_codewords; first += PRODUCTS_PER_GROUP) {
        __m256 sum[8];
        for (int v = 0; v < 8; v++) sum[v] = _mm256_setzero_ps();
        for (int d = 0; d < n_dims; d++)
            for (int v = 0; v < 8; v++) {
                __m256 column = _mm256_loadu_ps(columns + (ptrdiff_t)d * n_codewords + first + 8 * v);
                sum[v] = _mm256_add_ps(sum[v], _mm256_mul_ps(_mm256_set1_ps(vector[d]), column));
            }
        for (int v = 0; v < 8; v++) _mm256_storeu_ps(out + first + 8 * v, sum[v]);
    }
}
#endif

#define products_neon products_portable

static inline void products(int isa, const float *vector, int n_dims, const float *columns, int n_codewords, float *out) {
    DISPATCH(isa, products, (vector, n_dims, columns, n_codewords, out));
}
