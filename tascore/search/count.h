/* Count, at every position of a tile, how many of a clip's chosen bits agree.
   scan.h includes this once for each kind of vector, having defined VECTOR, its operations, NAMED and TARGET. */

#ifndef PARITY
#define PARITY(a, b, c) XOR(XOR(a, b), c)
#define MAJORITY(a, b, c) OR(AND(a, b), AND(XOR(a, b), c))
#endif

#define FULL_ADD(sum, carry, a, b, c)                   \
    do {                                                \
        VECTOR first = (a), second = (b), third = (c);  \
        carry = MAJORITY(first, second, third);         \
        sum = PARITY(first, second, third);             \
    } while (0)

/* Loads are what this waits for, so one load brings two offsets. */
#define BIT(at, k) LOAD(rows + (uint32_t)(load64((const uint8_t *)((at) + (k) / 2 * 2)) >> (k) % 2 * 32))

TARGET static ALWAYS_INLINE void NAMED(count_seven)(const uint8_t *rows, const int32_t *at, VECTOR *digits) {
    VECTOR low, high, twos, more_twos, last_twos;
    FULL_ADD(low, twos, BIT(at, 0), BIT(at, 1), BIT(at, 2));
    FULL_ADD(high, more_twos, BIT(at, 3), BIT(at, 4), BIT(at, 5));
    FULL_ADD(digits[0], last_twos, low, high, BIT(at, 6));
    FULL_ADD(digits[1], digits[2], twos, more_twos, last_twos);
}

TARGET static ALWAYS_INLINE void NAMED(count_fifteen)(const uint8_t *rows, const int32_t *at, VECTOR *digits) {
    VECTOR other[3], carry;
    NAMED(count_seven)(rows, at, digits);
    NAMED(count_seven)(rows, at + 8, other);
    carry = BIT(at, 7);
    for (int digit = 0; digit < 3; digit++) FULL_ADD(digits[digit], carry, digits[digit], other[digit], carry);
    digits[3] = carry;
}

/* Count a group in five digits. Return where 27 or more agree: 16 + 8, and 4 or 2 + 1. Where `lenient`, 26 will do. */
TARGET static ALWAYS_INLINE VECTOR NAMED(count_group)(const uint8_t *rows, const int32_t *at, VECTOR lenient, VECTOR *count) {
    VECTOR unwanted[4], carry;
    NAMED(count_fifteen)(rows, at, count);
    NAMED(count_fifteen)(rows, at + GROUP_ONES, unwanted);
    carry = BIT(at, 15);
    /* Inverting a count of fifteen ones counts the zeros. */
    for (int digit = 0; digit < 4; digit++)
        FULL_ADD(count[digit], carry, count[digit], XOR(unwanted[digit], ONES), carry);
    count[4] = carry;
    return AND(AND(count[4], count[3]), OR(count[2], AND(count[1], OR(count[0], lenient))));
}

TARGET static ALWAYS_INLINE void NAMED(count_digits)(tile job, int n_groups, int n_digits) {
    /* The sum starts so high that it overflows just when it reaches least_sum. */
    VECTOR start[SUM_DIGITS], lenient = job.least_in_group == 26 ? ONES : XOR(ONES, ONES);
    for (int digit = 0; digit < n_digits; digit++) start[digit] = (-job.least_sum >> digit & 1) ? ONES : XOR(ONES, ONES);
    for (int byte = 0; byte < job.n_bytes; byte += (int)sizeof(VECTOR)) {
        VECTOR sum[SUM_DIGITS], any = XOR(ONES, ONES), overflow = any;
        /* Asked for a little at a time, the next tile arrives while this one is counted. */
        for (int plane = 0; byte % 64 == 0 && plane < job.n_upcoming; plane++) PREFETCH(job.upcoming[plane] + byte);
        for (int digit = 0; digit < n_digits; digit++) sum[digit] = start[digit];
        for (int group = 0; group < n_groups; group++) {
            VECTOR count[5], carry;
            VECTOR passed = NAMED(count_group)(job.rows + byte, job.offsets + group * GROUP_BITS, lenient, count);
            STORE(job.flags + (group + 2) * TILE_BYTES + byte, passed);
            any = OR(any, passed);
            carry = AND(sum[0], count[0]);
            sum[0] = XOR(sum[0], count[0]);
            for (int digit = 1; digit < 5; digit++) FULL_ADD(sum[digit], carry, sum[digit], count[digit], carry);
            for (int digit = 5; digit < n_digits; digit++) {
                VECTOR next = AND(sum[digit], carry);
                sum[digit] = XOR(sum[digit], carry);
                carry = next;
            }
            overflow = OR(overflow, carry);
        }
        STORE(job.flags + TILE_BYTES + byte, overflow);
        STORE(job.flags + byte, any);
    }
}

/* With few digits, the sum stays in registers. */
TARGET static void NAMED(count_tile)(const tile *job) {
    if (job->n_groups == 2) NAMED(count_digits)(*job, 2, 6);
    else if (job->n_groups <= 8) NAMED(count_digits)(*job, job->n_groups, 8);
    else NAMED(count_digits)(*job, job->n_groups, SUM_DIGITS);
}

/* Copy n_bytes of a plane from its bit `first` on. What lies outside the plane is zero. */
TARGET static void NAMED(copy_bits)(const uint8_t *plane, int64_t size, int64_t first, int n_bytes, uint8_t *row) {
    int64_t byte = first >> 3;
    int shift = (int)(first & 7), done = 0;
    int64_t n_safe = byte < 0 ? 0 : size - byte - (int64_t)sizeof(VECTOR);
    int n_quick = n_safe < n_bytes ? (int)(n_safe < 0 ? 0 : n_safe) : n_bytes;
    for (; !shift && done < n_quick; done += (int)sizeof(VECTOR)) STORE(row + done, LOAD(plane + byte + done));
    for (; done < n_quick; done += (int)sizeof(VECTOR)) {
        const uint8_t *from = plane + byte + done;
        STORE(row + done, OR(RIGHT(LOAD(from), shift), LEFT(LOAD(from + 1), 8 - shift)));
    }
    for (; done < n_bytes; done += 4) {
        uint32_t bits = (uint32_t)bits_at(plane, size, first + 8 * done);
        memcpy(row + done, &bits, 4);
    }
}

TARGET static ALWAYS_INLINE int NAMED(holds_in_cells)(const check *wanted, const uint8_t *planes, int64_t size,
                                                      int64_t first, int n_cells, int is_inside) {
    const cell *it = wanted->cells;
    int band = 0, differing = 0;
    for (int stage = 0; stage < 3; stage++) {
        /* The last stage's planes are not in the cache. Asked for together, they arrive together. */
        for (int later = band; is_inside && stage == 2 && later < wanted->n_bands[2]; later++) {
            PREFETCH(planes + wanted->bands[later] * size + (first >> 3));
            PREFETCH(planes + wanted->bands[later] * size + (first >> 3) + n_cells * (BITS_AT_ONCE / 8));
        }
        for (; band < wanted->n_bands[stage]; band++) {
            const uint8_t *plane = planes + wanted->bands[band] * size;
            for (int k = 0; k < n_cells; k++, it++) {
                /* Cells are whole bytes apart, so one shift serves them all. */
                uint64_t bits = is_inside ? load64(plane + (first >> 3) + k * (BITS_AT_ONCE / 8)) >> (first & 7)
                                          : bits_at(plane, size, first + k * BITS_AT_ONCE);
                differing += POPCOUNT((bits ^ it->signs) & it->mask);
            }
        }
        if (differing > wanted->most_differing[stage]) return 0;
    }
    return 1;
}

TARGET static int NAMED(holds)(const check *wanted, const uint8_t *planes, int64_t size, int64_t position) {
    int64_t first = position + wanted->first_frame;
    int n_cells = wanted->n_cells;
    if (first < 0 || first + n_cells * BITS_AT_ONCE + 8 > 8 * size)
        return NAMED(holds_in_cells)(wanted, planes, size, first, n_cells, 0);
    return n_cells == 1 ? NAMED(holds_in_cells)(wanted, planes, size, first, 1, 1)
                        : NAMED(holds_in_cells)(wanted, planes, size, first, n_cells, 1);
}

#undef BIT
#undef PARITY
#undef MAJORITY
#undef FULL_ADD
#undef VECTOR
#undef NAMED
#undef TARGET
#undef LOAD
#undef STORE
#undef AND
#undef OR
#undef XOR
#undef ONES
#undef LEFT
#undef RIGHT
#undef POPCOUNT
