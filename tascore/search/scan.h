/* The scan's inner loops, for each instruction set. A bit of a vector is a position, so adders made of AND, OR and XOR
   count for hundreds of positions at once. */
#include "features/bits.h"

/* A group is 16 bits that should be ones, then 15 that should be zeros. */
enum { GROUP_BITS = 31, GROUP_ONES = 16, SUM_DIGITS = 9, TILE_BYTES = 1024 };

/* BITS_AT_ONCE frames of one band of a clip: their signs, and which of them are strong. */
typedef struct { uint64_t signs, mask; } cell;

/* The strong bits of a probe or of one group, counted in three stages. Each band has n_cells cells. */
typedef struct {
    const cell *cells;
    const int32_t *bands;
    int first_frame, n_cells;
    int n_bands[3], most_differing[3];  /* By the end of each stage. */
} check;

/* Rows and flags are read and written in whole vectors. */
typedef struct {
    const uint8_t *rows;
    const int32_t *offsets;      /* Of each bit in rows, and one to spare. */
    int n_groups, least_sum;     /* The second is from 1 to 512, and no more than the number of bits. */
    int least_in_group;          /* 26 or 27. */
    int n_bytes, n_upcoming;
    const uint8_t **upcoming;    /* Where the next tile lies in each plane that is read. */
    uint8_t *flags;              /* Rows of TILE_BYTES: where any group passed, where the sum did, where each group did. */
} tile;

static ALWAYS_INLINE void store64(uint8_t *bytes, uint64_t bits) { memcpy(bytes, &bits, 8); }

#define VECTOR uint64_t
#define NAMED(name) name##_portable
#define TARGET
#define LOAD load64
#define STORE store64
#define AND(a, b) ((a) & (b))
#define OR(a, b) ((a) | (b))
#define XOR(a, b) ((a) ^ (b))
#define ONES (~(uint64_t)0)
#define LEFT(a, n) ((a) << (n))
#define RIGHT(a, n) ((a) >> (n))
#define POPCOUNT count_ones
#include "search/count.h"

#if defined(TASCORE_X86)
#define VECTOR __m256i
#define NAMED(name) name##_avx2
#define TARGET TARGET_AVX2
#define LOAD LOAD256
#define STORE(address, a) _mm256_storeu_si256((__m256i *)(address), a)
#define AND _mm256_and_si256
#define OR _mm256_or_si256
#define XOR _mm256_xor_si256
#define ONES _mm256_set1_epi32(-1)
#define LEFT(a, n) _mm256_sllv_epi64(a, _mm256_set1_epi64x(n))
#define RIGHT(a, n) _mm256_srlv_epi64(a, _mm256_set1_epi64x(n))
#define POPCOUNT (int)_mm_popcnt_u64
#include "search/count.h"

#define VECTOR __m512i
#define NAMED(name) name##_avx512
#define TARGET TARGET_AVX512
#define LOAD _mm512_loadu_si512
#define STORE _mm512_storeu_si512
#define AND _mm512_and_si512
#define OR _mm512_or_si512
#define XOR _mm512_xor_si512
#define PARITY(a, b, c) _mm512_ternarylogic_epi64(a, b, c, 0x96)
#define MAJORITY(a, b, c) _mm512_ternarylogic_epi64(a, b, c, 0xe8)
#define ONES _mm512_set1_epi32(-1)
#define LEFT(a, n) _mm512_sllv_epi64(a, _mm512_set1_epi64(n))
#define RIGHT(a, n) _mm512_srlv_epi64(a, _mm512_set1_epi64(n))
#define POPCOUNT (int)_mm_popcnt_u64
#include "search/count.h"
#endif

#if defined(TASCORE_NEON)
#define VECTOR uint64x2_t
#define NAMED(name) name##_neon
#define TARGET
#define LOAD(address) vreinterpretq_u64_u8(vld1q_u8(address))
#define STORE(address, a) vst1q_u8(address, vreinterpretq_u8_u64(a))
#define AND vandq_u64
#define OR vorrq_u64
#define XOR veorq_u64
#define ONES vdupq_n_u64(~(uint64_t)0)
#define LEFT(a, n) vshlq_u64(a, vdupq_n_s64(n))
#define RIGHT(a, n) vshlq_u64(a, vdupq_n_s64(-(n)))
#define POPCOUNT(bits) (int)vaddv_u8(vcnt_u8(vcreate_u8(bits)))
#include "search/count.h"
#endif

static inline void count_tile(int isa, const tile *job) { DISPATCH_WIDE(isa, count_tile, (job)); }

static inline void copy_bits(int isa, const uint8_t *plane, int64_t size, int64_t first, int n_bytes, uint8_t *row) {
    DISPATCH_WIDE(isa, copy_bits, (plane, size, first, n_bytes, row));
}

static inline int holds(int isa, const check *wanted, const uint8_t *planes, int64_t size, int64_t position) {
    return DISPATCH_WIDE(isa, holds, (wanted, planes, size, position));
}
