/* The look-up's inner loop, compiled again for processors that count bits in one instruction. */
#include "features/bits.h"
#include "storage/table.h"

/* Return the first entry from `at` on whose later word differs in at most so many of the strong bits, or `stop`. */
#define DEFINE_NEXT_ALIKE(name, count)                                                                            \
    static int64_t name(const table_entry *entries, int64_t at, int64_t stop, uint32_t signs, uint32_t strong,    \
                        int most_differing) {                                                                     \
        while (at < stop && (int)count((entries[at].later_word ^ signs) & strong) > most_differing) at++;         \
        return at;                                                                                                \
    }

DEFINE_NEXT_ALIKE(next_alike_portable, count_ones)
#define next_alike_neon next_alike_portable

#if defined(TASCORE_X86)
TARGET_AVX2 DEFINE_NEXT_ALIKE(next_alike_avx2, _mm_popcnt_u32)
#endif

static inline int64_t next_alike(int isa, const table_entry *entries, int64_t at, int64_t stop, uint32_t signs,
                                 uint32_t strong, int most_differing) {
    return DISPATCH(isa, next_alike, (entries, at, stop, signs, strong, most_differing));
}
