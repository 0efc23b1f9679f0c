/* The scan's second stage: compare all of a clip's strong bits at one position, and give up as soon as too many differ. */
#include "features/bits.h"

/* A cell is BITS_AT_ONCE frames of one band. Cells are whole bytes apart, so one shift serves them all. */
enum { CELL_BYTES = BITS_AT_ONCE / 8, CELLS_PER_VECTOR = 4, N_STAGES = 3 };

typedef struct {
    /* The clip's signs, and which of them are strong. Each band has n_cells of both. */
    const uint64_t *signs, *strong;
    const int32_t *bands;
    int first_frame;
    int n_cells;  /* 1, or a multiple of CELLS_PER_VECTOR. */
    int n_bands[N_STAGES], most_differing[N_STAGES];  /* By the end of each stage. */
} check;

/* How many strong bits differ in the [first_band, stop_band) of a check, whose first frame meets this one. */
typedef int band_counter(const check *wanted, const uint8_t *planes, int64_t size, int64_t frame, int first_band, int stop_band);

static ALWAYS_INLINE int holds_by(band_counter *count, const check *wanted, const uint8_t *planes, int64_t size, int64_t frame) {
    int differing = 0;
    for (int stage = 0, band = 0; stage < N_STAGES; band = wanted->n_bands[stage++]) {
        differing += count(wanted, planes, size, frame, band, wanted->n_bands[stage]);
        if (differing > wanted->most_differing[stage]) return 0;
    }
    return 1;
}

static ALWAYS_INLINE int count_cells(const check *wanted, const uint8_t *planes, int64_t size, int64_t frame, int first_band,
                                     int stop_band) {
    int differing = 0, cell = first_band * wanted->n_cells;
    for (int band = first_band; band < stop_band; band++)
        for (int k = 0; k < wanted->n_cells; k++, cell++) {
            uint64_t bits = bits_at(planes + wanted->bands[band] * size, size, frame + k * BITS_AT_ONCE);
            differing += count_ones((bits ^ wanted->signs[cell]) & wanted->strong[cell]);
        }
    return differing;
}

static int holds_portable(const check *wanted, const uint8_t *planes, int64_t size, int64_t frame) {
    return holds_by(count_cells, wanted, planes, size, frame);
}

/* ARM's compilers turn count_ones into the instruction. */
#define holds_neon holds_portable

#if defined(TASCORE_X86)
TARGET_AVX2 static ALWAYS_INLINE int count_lone_cells_avx2(const check *wanted, const uint8_t *planes, int64_t size,
                                                           int64_t frame, int first_band, int stop_band) {
    int differing = 0;
    for (int band = first_band; band < stop_band; band++) {
        uint64_t bits = load64(planes + wanted->bands[band] * size + (frame >> 3)) >> (frame & 7);
        differing += (int)_mm_popcnt_u64((bits ^ wanted->signs[band]) & wanted->strong[band]);
    }
    return differing;
}

/* Four cells, one to a lane. */
TARGET_AVX2 static ALWAYS_INLINE __m256i load_cells_avx2(const uint8_t *bytes, __m256i shift) {
    const __m256i spread = _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 2, 3, 4, 5, 6, 7, 7, 8, 9, 10, 11, 12, 13, 14));
    __m256i halves = _mm256_inserti128_si256(_mm256_castsi128_si256(LOAD128(bytes)), LOAD128(bytes + 2 * CELL_BYTES), 1);
    return _mm256_srlv_epi64(_mm256_shuffle_epi8(halves, spread), shift);
}

/* A stage of several cells has at most 16 bands, so the count in a byte cannot overflow. */
TARGET_AVX2 static ALWAYS_INLINE int count_cells_avx2(const check *wanted, const uint8_t *planes, int64_t size, int64_t frame,
                                                      int first_band, int stop_band) {
    const __m256i shift = _mm256_set1_epi64x(frame & 7), zero = _mm256_setzero_si256();
    __m256i differing = zero;
    for (int k = 0; k < wanted->n_cells; k += CELLS_PER_VECTOR) {
        const uint8_t *bytes = planes + (frame >> 3) + k * CELL_BYTES;
        ptrdiff_t cell = first_band * wanted->n_cells + k;
        __m256i counts = zero;
        for (int band = first_band; band < stop_band; band++, cell += wanted->n_cells) {
            __m256i bits = _mm256_xor_si256(load_cells_avx2(bytes + wanted->bands[band] * size, shift), LOAD256(wanted->signs + cell));
            counts = _mm256_add_epi8(counts, ones_in_bytes_avx2(_mm256_and_si256(bits, LOAD256(wanted->strong + cell))));
        }
        differing = _mm256_add_epi64(differing, _mm256_sad_epu8(counts, zero));
    }
    return sum_lanes_avx2(differing);
}

TARGET_AVX2 static int holds_avx2(const check *wanted, const uint8_t *planes, int64_t size, int64_t frame) {
    if (frame < 0 || (frame >> 3) + wanted->n_cells * CELL_BYTES + 2 > size) return holds_portable(wanted, planes, size, frame);
    if (wanted->n_cells == 1) return holds_by(count_lone_cells_avx2, wanted, planes, size, frame);
    return holds_by(count_cells_avx2, wanted, planes, size, frame);
}
#endif

static inline int holds(int isa, const check *wanted, const uint8_t *planes, int64_t size, int64_t position) {
    return DISPATCH(isa, holds, (wanted, planes, size, position + wanted->first_frame));
}
