/* Count, at every position of a tile, how many of a clip's clues hold.
   scan.h includes this once for each kind of vector, having defined VECTOR, its operations, NAMED and TARGET. */

/* Two bits of one weight, waiting to be added to a digit. Each adder returns what it carries. */
typedef struct { VECTOR first, second; } NAMED(pair);
#define PAIR NAMED(pair)

#if defined(MAJORITY)
/* These instructions take three operands, so a full adder is two of them. */
TARGET static ALWAYS_INLINE PAIR NAMED(pair_of)(VECTOR first, VECTOR second) { return (PAIR){first, second}; }

TARGET static ALWAYS_INLINE VECTOR NAMED(add_two)(VECTOR *digit, PAIR bits) {
    VECTOR carry = MAJORITY(*digit, bits.first, bits.second);
    *digit = PARITY(*digit, bits.first, bits.second);
    return carry;
}

TARGET static ALWAYS_INLINE PAIR NAMED(add_four)(VECTOR *digit, PAIR bits, PAIR more) {
    VECTOR carry = NAMED(add_two)(digit, bits);
    return (PAIR){carry, NAMED(add_two)(digit, more)};
}
#else
/* Here `second` says where the two bits differ. Two full adders then take eight operations, not ten (Demenkov,
   Kojevnikov, Kulikov and Yaroslavtsev, 2010). */
TARGET static ALWAYS_INLINE PAIR NAMED(pair_of)(VECTOR first, VECTOR second) { return (PAIR){first, XOR(first, second)}; }

TARGET static ALWAYS_INLINE VECTOR NAMED(add_two)(VECTOR *digit, PAIR bits) {
    VECTOR mixed = OR(bits.second, XOR(bits.first, *digit));
    *digit = XOR(*digit, bits.second);
    return XOR(*digit, mixed);
}

TARGET static ALWAYS_INLINE PAIR NAMED(add_four)(VECTOR *digit, PAIR bits, PAIR more) {
    VECTOR mixed = OR(bits.second, XOR(bits.first, *digit)), halfway = XOR(*digit, bits.second);
    VECTOR outvoted = AND_NOT(XOR(more.first, halfway), more.second);
    *digit = XOR(halfway, more.second);
    return (PAIR){XOR(halfway, mixed), XOR(mixed, outvoted)};
}
#endif

/* Where the k-th clue holds. Loads are what this waits for, so one load brings both offsets of a clue of two bits. */
TARGET static ALWAYS_INLINE VECTOR NAMED(clue)(const uint8_t *rows, const int32_t *at, int clue_bits, int k) {
    if (clue_bits == 1) return LOAD(rows + (uint32_t)at[k]);
    const uint64_t offsets = load64((const uint8_t *)(at + 2 * k));
    return AND_NOT(LOAD(rows + (uint32_t)offsets), LOAD(rows + (offsets >> 32)));
}

#define CLUE(k) NAMED(clue)(rows, at, clue_bits, k)
#define CLUES(k) NAMED(pair_of)(CLUE(k), CLUE(k + 1))

TARGET static ALWAYS_INLINE void NAMED(count_fifteen)(const uint8_t *rows, const int32_t *at, int clue_bits, VECTOR *digits) {
    PAIR twos, more_twos, fours;
    digits[0] = CLUE(0);
    digits[1] = NAMED(add_two)(&digits[0], CLUES(1));
    twos = NAMED(add_four)(&digits[0], CLUES(3), CLUES(5));
    digits[2] = NAMED(add_two)(&digits[1], twos);
    twos = NAMED(add_four)(&digits[0], CLUES(7), CLUES(9));
    more_twos = NAMED(add_four)(&digits[0], CLUES(11), CLUES(13));
    fours = NAMED(add_four)(&digits[1], twos, more_twos);
    digits[3] = NAMED(add_two)(&digits[2], fours);
}

/* The count has four digits for clues of two bits, and five for clues of one. */
TARGET static ALWAYS_INLINE void NAMED(count_group)(const uint8_t *rows, const int32_t *at, int clue_bits, VECTOR *count) {
    VECTOR unwanted[4], carry;
    NAMED(count_fifteen)(rows, at, clue_bits, count);
    if (clue_bits == 2) return;
    NAMED(count_fifteen)(rows, at + GROUP_ONES, clue_bits, unwanted);
    carry = CLUE(15);
    /* Inverting a count of fifteen ones counts the zeros. */
    for (int digit = 0; digit < 4; digit++)
        carry = NAMED(add_two)(&count[digit], NAMED(pair_of)(carry, XOR(unwanted[digit], ONES)));
    count[4] = carry;
}

/* Where a group passes alone: with 12 of 15 clues (8 + 4), or 27 of 31 (16 + 8, and 4 or 2 + 1). Where `lenient`, one
   fewer will do. */
TARGET static ALWAYS_INLINE VECTOR NAMED(passes_alone)(const VECTOR *count, int clue_bits, VECTOR lenient) {
    if (clue_bits == 2) return AND(count[3], OR(count[2], AND(AND(count[1], count[0]), lenient)));
    return AND(AND(count[4], count[3]), OR(count[2], AND(count[1], OR(count[0], lenient))));
}

/* Where a number of n_digits is at least `least`. The branches go the same way every time, so they cost nothing. */
TARGET static ALWAYS_INLINE VECTOR NAMED(reaches)(const VECTOR *digits, int n_digits, int least) {
    VECTOR reached = ONES;
    for (int digit = 0; digit < n_digits; digit++)
        reached = least >> digit & 1 ? AND(digits[digit], reached) : OR(digits[digit], reached);
    return reached;
}

/* The sum has `more_digits` beyond those of one group's count. */
TARGET static ALWAYS_INLINE void NAMED(count_groups)(tile job, int clue_bits, int n_groups, int more_digits) {
    const int group_digits = clue_bits == 2 ? 4 : 5, n_digits = group_digits + more_digits;
    const VECTOR zero = XOR(ONES, ONES), lenient = job.is_lenient ? ONES : zero;
    for (int byte = 0; byte < job.n_bytes; byte += (int)sizeof(VECTOR)) {
        VECTOR sum[SUM_DIGITS], any, by_sum;
        /* Asked for a little at a time, the next tile arrives while this one is counted. */
        for (int plane = 0; byte % 64 == 0 && plane < job.n_upcoming; plane++) PREFETCH(job.upcoming[plane] + byte);
        for (int digit = group_digits; digit < n_digits; digit++) sum[digit] = zero;
        NAMED(count_group)(job.rows + byte, job.offsets, clue_bits, sum);
        any = NAMED(passes_alone)(sum, clue_bits, lenient);
        STORE(job.flags + 2 * TILE_BYTES + byte, any);
        for (int group = 1; group < n_groups; group++) {
            VECTOR count[5], carry, passed;
            NAMED(count_group)(job.rows + byte, job.offsets + group * bits_in_group(clue_bits), clue_bits, count);
            passed = NAMED(passes_alone)(count, clue_bits, lenient);
            STORE(job.flags + (group + 2) * TILE_BYTES + byte, passed);
            any = OR(any, passed);
            carry = AND(sum[0], count[0]);
            sum[0] = XOR(sum[0], count[0]);
            for (int digit = 1; digit < group_digits; digit++)
                carry = NAMED(add_two)(&sum[digit], NAMED(pair_of)(count[digit], carry));
            for (int digit = group_digits; digit < n_digits; digit++) {
                VECTOR next = AND(sum[digit], carry);
                sum[digit] = XOR(sum[digit], carry);
                carry = next;
            }
        }
        by_sum = NAMED(reaches)(sum, n_digits, job.least_sum);
        STORE(job.flags + TILE_BYTES + byte, by_sum);
        STORE(job.flags + byte, any);
        job.flagged_words[byte / 512] |= (uint64_t)NONZERO_WORDS(OR(any, by_sum)) << byte / 8 % 64;
    }
}

/* With constants for the usual kinds of probe, the sum stays in registers. */
TARGET static void NAMED(count_tile)(const tile *job) {
    if (job->clue_bits == 2 && job->n_groups == 1) NAMED(count_groups)(*job, 2, 1, 0);
    else if (job->clue_bits == 2 && job->n_groups == 2) NAMED(count_groups)(*job, 2, 2, 1);
    else if (job->clue_bits == 2) NAMED(count_groups)(*job, 2, job->n_groups, 5);
    else if (job->n_groups == 1) NAMED(count_groups)(*job, 1, 1, 0);
    else if (job->n_groups <= 8) NAMED(count_groups)(*job, 1, job->n_groups, 3);
    else NAMED(count_groups)(*job, 1, job->n_groups, 5);
}

/* Copy the planes from their bit `first` on. What lies outside a plane is zero. */
TARGET static void NAMED(copy_rows)(row_copy copy, const uint8_t *planes, int64_t size, int64_t first) {
    const int is_inside = first >= 0 && (first >> 3) + copy.n_bytes + (int64_t)sizeof(VECTOR) + 2 <= size;
    for (int number = 0; number < copy.n_rows; number++) {
        const uint8_t *plane = planes + (copy.sources[number] >> 3) * size;
        const int64_t start = first + (copy.sources[number] & 7);
        const int shift = (int)(start & 7);
        uint8_t *row = copy.rows + number * copy.row_bytes;
        if (is_inside) {
            const uint8_t *from = plane + (start >> 3);
            for (int done = 0; done < copy.n_bytes; done += (int)sizeof(VECTOR))
                STORE(row + done, OR(RIGHT(LOAD(from + done), shift), LEFT(LOAD(from + done + 1), 8 - shift)));
        } else {
            for (int done = 0; done < copy.n_bytes; done += 4) {
                uint32_t bits = (uint32_t)bits_at(plane, size, start + 8 * done);
                memcpy(row + done, &bits, 4);
            }
        }
    }
}

#undef CLUE
#undef CLUES
#undef PARITY
#undef MAJORITY
#undef PAIR
#undef VECTOR
#undef NAMED
#undef TARGET
#undef LOAD
#undef STORE
#undef AND
#undef AND_NOT
#undef OR
#undef XOR
#undef ONES
#undef LEFT
#undef RIGHT
#undef NONZERO_WORDS
