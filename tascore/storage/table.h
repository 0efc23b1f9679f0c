/* The look-up table's layout, which the code that writes it and the code that reads it share.
   All of it is part of the index format. */
#ifndef TASCORE_TABLE_H
#define TASCORE_TABLE_H

#include "support/simd.h"

enum {
    /* One frame in so many is filed, counting from the start of its recording. */
    FILED_EVERY = 5,
    /* A key has a bit from each of these bands, which a phone line and a small radio both keep. */
    KEY_BITS = 18,
    FIRST_KEY_BAND = 8,
    /* Neighbouring bits foretell each other, which would crowd the entries into a few keys.
       So the bands take turns among three frames, this many apart. */
    KEY_FRAME_GAP = 2,
    /* An entry holds the whole fingerprint that comes this many frames after the key's first. */
    LATER_FRAMES = 7,
};

typedef struct {
    uint32_t later_word;
    uint32_t place; /* The frame, followed by those last bits of the key that do not choose the bucket. */
} table_entry;

/* A bucket's entries end where the next one's start. */
typedef struct {
    uint32_t start, checksum;
} table_bucket;

/* How many frames after the key's first one of its bits lies. */
static ALWAYS_INLINE int frame_of_key_bit(int bit) { return bit % 3 * KEY_FRAME_GAP; }

static ALWAYS_INLINE uint32_t key_of(const uint32_t *words) {
    const uint32_t every_third = 0x49249249u;
    uint32_t key = 0;
    for (int turn = 0; turn < 3; turn++) key |= words[frame_of_key_bit(turn)] >> FIRST_KEY_BAND & every_third << turn;
    return key & ((1u << KEY_BITS) - 1);
}

/* Fletcher's two sums, mixed. A look-up reads a few entries here and there, so it checks just those. */
static ALWAYS_INLINE uint32_t bucket_checksum(uint32_t bucket, const table_entry *entries, int64_t n_entries) {
    const uint64_t odd = 0x9e3779b97f4a7c15u;
    uint64_t sum = bucket + (uint64_t)1, sum_of_sums = 0;
    for (int64_t k = 0; k < n_entries; k++) {
        sum += entries[k].later_word | (uint64_t)entries[k].place << 32;
        sum_of_sums += sum;
    }
    return (uint32_t)((sum * odd + sum_of_sums) * odd >> 32);
}

#endif
