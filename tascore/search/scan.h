/* The scan's first stage, for each instruction set. A bit of a vector is a position, so adders made of AND, OR and XOR
   count for hundreds of positions at once. */
#include "features/bits.h"

/* A group is 31 clues of one bit: 16 that should be 1, then 15 that should be 0. Or it is 15 clues of two bits, a 1 and
   a 0, which hold where both are right. Those take half the work, and say nearly as much unless an airing is faint. */
enum { GROUP_ONES = 16, SUM_DIGITS = 10, TILE_BYTES = 1024 };
static ALWAYS_INLINE int bits_in_group(int clue_bits) { return clue_bits == 2 ? 30 : 31; }

/* Rows and flags are read and written in whole vectors. */
typedef struct {
    const uint8_t *rows;
    const int32_t *offsets;      /* Of each bit in rows. */
    int n_groups, least_sum;     /* The second is no more than the number of clues. */
    int clue_bits, is_lenient;
    int n_bytes, n_upcoming;
    const uint8_t **upcoming;    /* Where the next tile lies in each plane that is read. */
    uint8_t *flags;              /* Rows of TILE_BYTES: where any group passed, where the sum did, where each group did. */
    uint64_t *flagged_words;     /* A bit for each 64 positions, which is set if any of them passed. */
} tile;

/* Each row gets n_bytes of a plane, shifted. Its source is 8 times the plane, plus the shift. */
typedef struct {
    const int32_t *sources;
    int n_rows, row_bytes, n_bytes;
    uint8_t *rows;
} row_copy;

static ALWAYS_INLINE void store64(uint8_t *bytes, uint64_t bits) { memcpy(bytes, &bits, 8); }

#define VECTOR uint64_t
#define NAMED(name) name##_portable
#define TARGET
#define LOAD load64
#define STORE store64
#define AND(a, b) ((a) & (b))
#define AND_NOT(a, b) ((a) & ~(b))
#define OR(a, b) ((a) | (b))
#define XOR(a, b) ((a) ^ (b))
#define ONES (~(uint64_t)0)
#define LEFT(a, n) ((a) << (n))
#define RIGHT(a, n) ((a) >> (n))
#define NONZERO_WORDS(a) ((a) != 0)
#include "search/count.h"

#if defined(TASCORE_X86)
#define VECTOR __m256i
#define NAMED(name) name##_avx2
#define TARGET TARGET_AVX2
#define LOAD LOAD256
#define STORE(address, a) _mm256_storeu_si256((__m256i *)(address), a)
#define AND _mm256_and_si256
#define AND_NOT(a, b) _mm256_andnot_si256(b, a)
#define OR _mm256_or_si256
#define XOR _mm256_xor_si256
#define ONES _mm256_set1_epi32(-1)
#define LEFT(a, n) _mm256_sllv_epi64(a, _mm256_set1_epi64x(n))
#define RIGHT(a, n) _mm256_srlv_epi64(a, _mm256_set1_epi64x(n))
#define NONZERO_WORDS(a) (15 ^ _mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpeq_epi64(a, _mm256_setzero_si256()))))
#include "search/count.h"

#define VECTOR __m512i
#define NAMED(name) name##_avx512
#define TARGET TARGET_AVX512
#define LOAD _mm512_loadu_si512
#define STORE _mm512_storeu_si512
#define AND _mm512_and_si512
#define AND_NOT(a, b) _mm512_andnot_si512(b, a)
#define OR _mm512_or_si512
#define XOR _mm512_xor_si512
#define PARITY(a, b, c) _mm512_ternarylogic_epi64(a, b, c, 0x96)
#define MAJORITY(a, b, c) _mm512_ternarylogic_epi64(a, b, c, 0xe8)
#define ONES _mm512_set1_epi32(-1)
#define LEFT(a, n) _mm512_sllv_epi64(a, _mm512_set1_epi64(n))
#define RIGHT(a, n) _mm512_srlv_epi64(a, _mm512_set1_epi64(n))
#define NONZERO_WORDS(a) _mm512_test_epi64_mask(a, a)
#include "search/count.h"
#endif

#if defined(TASCORE_NEON)
#define VECTOR uint64x2_t
#define NAMED(name) name##_neon
#define TARGET
#define LOAD(address) vreinterpretq_u64_u8(vld1q_u8(address))
#define STORE(address, a) vst1q_u8(address, vreinterpretq_u8_u64(a))
#define AND vandq_u64
#define AND_NOT vbicq_u64
#define OR vorrq_u64
#define XOR veorq_u64
#define ONES vdupq_n_u64(~(uint64_t)0)
#define LEFT(a, n) vshlq_u64(a, vdupq_n_s64(n))
#define RIGHT(a, n) vshlq_u64(a, vdupq_n_s64(-(n)))
#define NONZERO_WORDS(a) ((vgetq_lane_u64(a, 0) != 0) | (vgetq_lane_u64(a, 1) != 0) << 1)
#include "search/count.h"
#endif

static inline void count_tile(int isa, const tile *job) { DISPATCH_WIDE(isa, count_tile, (job)); }

static inline void copy_rows(int isa, const row_copy *copy, const uint8_t *planes, int64_t size, int64_t first) {
    DISPATCH_WIDE(isa, copy_rows, (*copy, planes, size, first));
}
