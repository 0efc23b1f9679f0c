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

/* Where a clue holds. Loads are what this waits for, so one load brings both its offsets. */
TARGET static ALWAYS_INLINE VECTOR NAMED(clue)(const uint8_t *rows, const int32_t *at) {
    const uint64_t offsets = load64((const uint8_t *)at);
    return AND_NOT(LOAD(rows + (uint32_t)offsets), LOAD(rows + (offsets >> 32)));
}

#define CLUE(k) NAMED(clue)(rows, at + 2 * (k))
#define CLUES(k) NAMED(pair_of)(CLUE(k), CLUE(k + 1))

TARGET static ALWAYS_INLINE void NAMED(count_group)(const uint8_t *rows, const int32_t *at, VECTOR *digits) {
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

/* Where a group's count is 12 or more: 8 + 4. Where `lenient`, 8 + 2 + 1 will do. */
TARGET static ALWAYS_INLINE VECTOR NAMED(passes_alone)(const VECTOR *digits, VECTOR lenient) {
    return AND(digits[3], OR(digits[2], AND(AND(digits[1], digits[0]), lenient)));
}

/* Where a number of n_digits is at least `least`. The branches go the same way every time, so they cost nothing. */
TARGET static ALWAYS_INLINE VECTOR NAMED(reaches)(const VECTOR *digits, int n_digits, int least) {
    VECTOR reached = ONES;
    for (int digit = 0; digit < n_digits; digit++)
        reached = least >> digit & 1 ? AND(digits[digit], reached) : OR(digits[digit], reached);
    return reached;
}

TARGET static ALWAYS_INLINE void NAMED(count_digits)(tile job, int n_groups, int n_digits) {
    const VECTOR zero = XOR(ONES, ONES), lenient = job.least_in_group == 11 ? ONES : zero;
    for (int byte = 0; byte < job.n_bytes; byte += (int)sizeof(VECTOR)) {
        VECTOR sum[SUM_DIGITS], any, by_sum;
        /* Asked for a little at a time, the next tile arrives while this one is counted. */
        for (int plane = 0; byte % 64 == 0 && plane < job.n_upcoming; plane++) PREFETCH(job.upcoming[plane] + byte);
        for (int digit = GROUP_DIGITS; digit < n_digits; digit++) sum[digit] = zero;
        NAMED(count_group)(job.rows + byte, job.offsets, sum);
        any = NAMED(passes_alone)(sum, lenient);
        STORE(job.flags + 2 * TILE_BYTES + byte, any);
        for (int group = 1; group < n_groups; group++) {
            VECTOR count[GROUP_DIGITS], carry, passed;
            NAMED(count_group)(job.rows + byte, job.offsets + group * GROUP_BITS, count);
            passed = NAMED(passes_alone)(count, lenient);
            STORE(job.flags + (group + 2) * TILE_BYTES + byte, passed);
            any = OR(any, passed);
            carry = AND(sum[0], count[0]);
            sum[0] = XOR(sum[0], count[0]);
            for (int digit = 1; digit < GROUP_DIGITS; digit++)
                carry = NAMED(add_two)(&sum[digit], NAMED(pair_of)(count[digit], carry));
            for (int digit = GROUP_DIGITS; digit < n_digits; digit++) {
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

/* With few digits, the sum stays in registers. */
TARGET static void NAMED(count_tile)(const tile *job) {
    if (job->n_groups == 1) NAMED(count_digits)(*job, 1, GROUP_DIGITS);
    else if (job->n_groups == 2) NAMED(count_digits)(*job, 2, GROUP_DIGITS + 1);
    else if (job->n_groups <= 8) NAMED(count_digits)(*job, job->n_groups, GROUP_DIGITS + 3);
    else NAMED(count_digits)(*job, job->n_groups, SUM_DIGITS);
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
