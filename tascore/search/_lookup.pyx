"""Look a clip up in a pack's table: choose the keys that an airing most likely has, and check where they lead."""

from libc.math cimport atanh, exp, expf, log1p
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport abs

from tascore.features._bits cimport BITS_AT_ONCE, bits_at, count_ones, gather_flags, transpose_bits
from tascore.storage._table cimport (
    FILED_EVERY, FIRST_KEY_BAND, KEY_BITS, LATER_FRAMES, bucket_checksum, frame_of_key_bit, key_of, table_bucket,
    table_entry,
)
from tascore.support._cpu cimport current_isa, prefetch_bytes
from tascore.support._pages cimport Pages
from tascore.support._rows cimport Rows

import numpy as np

cdef extern from "search/lookup.h" nogil:
    int64_t next_alike(
        int isa, const table_entry *entries, int64_t at, int64_t stop, uint32_t signs, uint32_t strong,
        int most_differing,
    )

cdef enum:
    N_BANDS = 32
    PHASES = 4
    # An airing's filed frames meet the steps of the clip that leave one remainder by this number. Which remainder is
    # not known, so each needs keys of its own.
    N_REMAINDERS = PHASES * FILED_EVERY
    # Keys are asked of memory this many turns before they are needed.
    PREFETCH_TURNS = 8
    # Beyond this many entries of a bucket, the processor sees for itself what is coming.
    MOST_PREFETCHED = 64
    # A clip's values run from -127 to 127. A bit is strong from this size, which about six in ten reach.
    STRONG_VALUE = 56

#: A hit is checked on a stretch of this many frames.
STRETCH_FRAMES = BITS_AT_ONCE
#: The [first, stop) bands that keys are made of.
KEY_BANDS = FIRST_KEY_BAND, FIRST_KEY_BAND + KEY_BITS

# In a radio-processed airing, the log-odds that a bit keeps its sign are this many times its value, in standard
# deviations, before that was squashed.
cdef double LOG_ODDS_PER_DEVIATION = 2.5
# An entry leads on if at most this share of the strong bits of its later word differ.
cdef double MOST_DIFFERING_SHARE = 0.2
# Around such a place, each strong bit that agrees gains one point, and each that differs loses this many. So the points
# rise where over 3/4 agree. The bands are counted in turn, and the place is given up once it is so many points behind.
cdef int POINTS_LOST = 3, MOST_POINTS_BEHIND = 16
# The middle bands, whose bits last longest, come first, and neighbours come far apart.
cdef int[N_BANDS] BAND_ORDER = [
    20, 14, 24, 17, 11, 22, 27, 15, 19, 9, 25, 12, 21, 16, 28, 8,
    23, 13, 18, 26, 10, 29, 6, 30, 7, 4, 31, 5, 2, 0, 3, 1,
]

# By the size of a value, in nats: what it costs a key's probability that the bit may be wrong, and to flip it.
cdef float[128] DOUBT_COST, FLIP_COST
for _size in range(128):
    FLIP_COST[_size] = LOG_ODDS_PER_DEVIATION * atanh(_size / 127.5)
    DOUBT_COST[_size] = log1p(exp(-FLIP_COST[_size]))


cdef struct Guess:
    # Minus the log of its probability.
    float cost
    uint32_t key
    int32_t step
    # The strongest bit that has been flipped, as 32 times its size plus its number, or -1.
    int32_t last_flip


cdef struct Trial:
    uint32_t key, later_signs, later_strong
    int32_t most_differing, step


cdef inline void push(Guess *heap, Py_ssize_t size, Guess guess) noexcept nogil:
    """Add to a heap of ``size`` guesses, which has the cheapest on top."""
    while size and heap[(size - 1) >> 1].cost > guess.cost:
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size] = guess


cdef inline void replace_top(Guess *heap, Py_ssize_t size, Guess guess) noexcept nogil:
    cdef Py_ssize_t hole = 0, child = 1
    while child < size:
        child += child + 1 < size and heap[child + 1].cost < heap[child].cost
        if heap[child].cost >= guess.cost:
            break
        heap[hole] = heap[child]
        hole = child
        child = 2 * hole + 1
    heap[hole] = guess


cdef inline uint32_t bits_from_flags(const uint8_t *flags) noexcept nogil:
    cdef uint32_t word = 0
    cdef int byte
    for byte in range(4):
        word |= <uint32_t>gather_flags(flags + 8 * byte) << 8 * byte
    return word


cdef class PlaceSet:
    """A hash set of positions in recordings, with room for so many."""

    cdef uint64_t[::1] slots

    def __init__(self, Py_ssize_t capacity):
        self.slots = np.zeros(2 << int(capacity).bit_length(), np.uint64)

    cdef inline uint64_t *slot_for(self, uint64_t place) noexcept nogil:
        cdef uint64_t mask = self.slots.shape[0] - 1, at = place * 0x9E3779B97F4A7C15ULL >> 32
        while self.slots[at & mask] and self.slots[at & mask] != place:
            at += 1
        return &self.slots[at & mask]

    cdef inline bint has(self, Py_ssize_t recording, int64_t position) noexcept nogil:
        return self.slot_for(place_of(recording, position))[0] != 0

    cdef inline void add(self, Py_ssize_t recording, int64_t position) noexcept nogil:
        self.slot_for(place_of(recording, position))[0] = place_of(recording, position)


cdef inline uint64_t place_of(Py_ssize_t recording, int64_t position) noexcept nogil:
    """Never 0, which marks a free slot. A table numbers its frames in 32 bits."""
    return <uint64_t>(recording + 1) << 32 | <uint32_t>position


cdef class ClipKeys:
    """The keys to try for a clip, whose ``values`` have a row of 32 for each step.

    For each remainder, keys are taken in order of probability until they promise ``wanted_hits``, or are ``most_keys``.
    """

    #: The number of hits to expect of a radio-processed airing, at the worst remainder.
    cdef readonly double expected_hits
    cdef readonly Py_ssize_t n_keys
    cdef const int16_t[:, ::1] values
    cdef uint32_t[::1] signs, strong
    # Those two again, as planes: by phase, band and 32 frames.
    cdef uint32_t[:, :, ::1] sign_planes, strong_planes
    cdef uint8_t[::1] trial_bytes
    cdef Trial *trials
    # Where each bit of a key lies among the values, from the key's first step.
    cdef int[KEY_BITS] key_places

    def __init__(self, const int16_t[:, ::1] values, double wanted_hits, Py_ssize_t most_keys):
        cdef Py_ssize_t n_steps = values.shape[0], remainder, bit
        self.values = values
        self.signs = np.empty(n_steps, np.uint32)
        self.strong = np.empty(n_steps, np.uint32)
        self.sign_planes = np.empty((PHASES, N_BANDS, n_steps // (32 * PHASES) + 1), np.uint32)
        self.strong_planes = np.empty_like(self.sign_planes)
        self.trial_bytes = np.empty((N_REMAINDERS * most_keys + 1) * sizeof(Trial), np.uint8)
        self.trials = <Trial *>&self.trial_bytes[0]
        cdef uint8_t[::1] heap_bytes = np.empty((n_steps // N_REMAINDERS + most_keys + 1) * sizeof(Guess), np.uint8)
        with nogil:
            for bit in range(KEY_BITS):
                self.key_places[bit] = PHASES * N_BANDS * frame_of_key_bit(bit) + FIRST_KEY_BAND + bit
            self.make_words()
            make_planes(self.signs, self.sign_planes)
            make_planes(self.strong, self.strong_planes)
            self.expected_hits = wanted_hits
            for remainder in range(N_REMAINDERS):
                self.expected_hits = min(
                    self.expected_hits, self.choose(remainder, wanted_hits, most_keys, <Guess *>&heap_bytes[0])
                )

    @property
    def chosen(self):
        """Each (step, key) that is tried."""
        return [(self.trials[number].step, self.trials[number].key) for number in range(self.n_keys)]

    cdef void make_words(self) noexcept nogil:
        cdef uint8_t[N_BANDS] is_positive, is_strong
        cdef const int16_t *row
        cdef Py_ssize_t step, band
        for step in range(self.values.shape[0]):
            row = &self.values[step, 0]
            for band in range(N_BANDS):
                is_positive[band] = row[band] > 0
                is_strong[band] = (row[band] >= STRONG_VALUE) | (row[band] <= -STRONG_VALUE)
            self.signs[step] = bits_from_flags(is_positive)
            self.strong[step] = bits_from_flags(is_strong)

    cdef double choose(self, Py_ssize_t remainder, double wanted, Py_ssize_t most_keys, Guess *heap) noexcept nogil:
        """Take the likeliest keys of the steps with this remainder. Return the sum of their probabilities."""
        cdef Py_ssize_t size = 0, stop = self.n_keys + most_keys, step = remainder
        cdef double expected = 0
        cdef Guess guess
        cdef int32_t flip
        while step + PHASES * LATER_FRAMES < self.values.shape[0]:
            # Before a pause there is no later word by which to tell an airing from chance.
            if count_ones(self.strong[step + PHASES * LATER_FRAMES]) >= N_BANDS // 4:
                push(heap, size, self.likeliest(step))
                size += 1
            step += N_REMAINDERS
        while size and expected < wanted and self.n_keys < stop:
            guess = heap[0]
            expected += expf(-guess.cost)
            self.add_trial(guess)
            # Every set of flips comes up once: the next weakest bit is flipped as well as the last, or in its place.
            flip = self.next_flip(guess)
            if flip < 0:
                size -= 1
                replace_top(heap, size, heap[size])
                continue
            guess.cost += FLIP_COST[flip >> 5]
            guess.key ^= 1 << (flip & 31)
            guess.last_flip, flip = flip, guess.last_flip
            replace_top(heap, size, guess)
            if flip >= 0:
                guess.cost -= FLIP_COST[flip >> 5]
                guess.key ^= 1 << (flip & 31)
                push(heap, size, guess)
                size += 1
        return expected

    cdef inline Guess likeliest(self, Py_ssize_t step) noexcept nogil:
        cdef const int16_t *values = &self.values[step, 0]
        cdef Guess guess = Guess(0, key_of_signs(&self.signs[step]), step, -1)
        cdef int bit
        for bit in range(KEY_BITS):
            guess.cost += DOUBT_COST[abs(values[self.key_places[bit]]) & 127]
        return guess

    cdef inline int32_t next_flip(self, Guess guess) noexcept nogil:
        """The weakest bit that is stronger than the last one flipped, or -1."""
        cdef const int16_t *values = &self.values[guess.step, 0]
        # Counted from the last flip without a sign, the weaker bits come out as the farthest.
        cdef uint32_t first = guess.last_flip + 1, nearest = 128 << 5
        cdef int bit
        for bit in range(KEY_BITS):
            nearest = min(nearest, <uint32_t>((abs(values[self.key_places[bit]]) & 127) << 5 | bit) - first)
        return first + nearest if nearest < 128 << 5 else -1

    cdef inline void add_trial(self, Guess guess) noexcept nogil:
        cdef Py_ssize_t later = guess.step + PHASES * LATER_FRAMES
        cdef int32_t most_differing = <int32_t>(MOST_DIFFERING_SHARE * count_ones(self.strong[later]))
        self.trials[self.n_keys] = Trial(guess.key, self.signs[later], self.strong[later], most_differing, guess.step)
        self.n_keys += 1

    def find(
        self, const uint32_t[:, ::1] buckets, const uint32_t[:, ::1] entries, const uint8_t[:, ::1] planes,
        const int64_t[::1] edges, const int64_t[:, ::1] wanted, Pages pages not None,
    ):
        """Return rows of (position, first frame, stop frame), for stretches of the clip that agree with the planes.

        ``edges`` holds the frame at which each recording starts, and where the last ends. No stretch crosses one.
        Only hits within the ``wanted`` [first, stop) ranges count, which are in order and within the recordings. An
        airing has many hits, so each position in a recording comes only once, with the stretch of the likeliest key.
        """
        cdef Rows hits = Rows(), passed = Rows()
        cdef int n_spare_bits = KEY_BITS + 1 - int(buckets.shape[0] - 1).bit_length()
        cdef const int64_t[::1] wanted_edges = np.ravel(wanted)
        with nogil:
            self.look_up(
                <const table_bucket *>&buckets[0, 0], <const table_entry *>&entries[0, 0], entries.shape[0],
                n_spare_bits, pages, hits,
            )
        cdef PlaceSet found = PlaceSet(hits.n_rows)
        cdef Py_ssize_t number, recording
        cdef int64_t frame, step
        with nogil:
            for number in range(hits.n_rows):
                if number + PREFETCH_TURNS < hits.n_rows:
                    frame = hits.values[3 * (number + PREFETCH_TURNS)]
                    prefetch_bytes(&planes[BAND_ORDER[0], frame >> 3], 1)
                    prefetch_bytes(&planes[BAND_ORDER[1], frame >> 3], 1)
                frame = hits.values[3 * number]
                step = hits.values[3 * number + 1]
                if count_up_to(wanted_edges, frame) % 2 == 0:
                    continue
                recording = count_up_to(edges, frame) - 1
                if not found.has(recording, frame - step // PHASES):
                    if self.check_hit(frame, step, planes, edges[recording], edges[recording + 1], pages, passed):
                        found.add(recording, frame - step // PHASES)
        return passed.to_array()

    cdef int look_up(
        self, const table_bucket *buckets, const table_entry *entries, int64_t n_entries, int n_spare_bits, Pages pages,
        Rows hits,
    ) except -1 nogil:
        """Append (frame, step, 0) for each entry that has a key of the clip, and a later word like the clip's."""
        cdef uint32_t spare = (1 << n_spare_bits) - 1, bucket
        cdef int64_t number, start, stop, at
        cdef int isa = current_isa()
        cdef Trial trial
        for number in range(-2 * PREFETCH_TURNS, self.n_keys):
            if number + 2 * PREFETCH_TURNS < self.n_keys:
                prefetch_bytes(&buckets[self.trials[number + 2 * PREFETCH_TURNS].key >> n_spare_bits], 1)
            if 0 <= number + PREFETCH_TURNS < self.n_keys:
                bucket = self.trials[number + PREFETCH_TURNS].key >> n_spare_bits
                start = min(buckets[bucket].start, n_entries)
                stop = min(buckets[bucket + 1].start, start + MOST_PREFETCHED)
                prefetch_bytes(entries + start, (stop - start) * <int64_t>sizeof(table_entry) + 56)
            if number < 0:
                continue
            trial = self.trials[number]
            bucket = trial.key >> n_spare_bits
            start = buckets[bucket].start
            stop = buckets[bucket + 1].start
            if not start <= stop <= n_entries:
                pages.refuse()
            if bucket_checksum(bucket, entries + start, stop - start) != buckets[bucket].checksum:
                pages.refuse()
            at = start
            while True:
                at = next_alike(isa, entries, at, stop, trial.later_signs, trial.later_strong, trial.most_differing)
                if at == stop:
                    break
                if not (entries[at].place ^ trial.key) & spare:
                    hits.append(entries[at].place >> n_spare_bits, trial.step, 0)
                at += 1
        return 0

    cdef int check_hit(
        self, int64_t frame, int64_t step, const uint8_t[:, ::1] planes, int64_t began, int64_t ended, Pages pages,
        Rows passed,
    ) except -1 nogil:
        """Compare about two seconds around a hit, within the clip and its recording. Return whether they agree."""
        cdef int64_t phase = step % PHASES, position = frame - step // PHASES
        cdef int64_t earliest = max(0, began - position)
        cdef int64_t latest = min(self.values.shape[0] // PHASES, ended - position)
        cdef int64_t centred = step // PHASES + (LATER_FRAMES - BITS_AT_ONCE) // 2
        cdef int64_t first = max(earliest, min(centred, latest - BITS_AT_ONCE))
        cdef int64_t stop = min(first + BITS_AT_ONCE, latest)
        cdef int64_t clip_bytes = 4 * self.sign_planes.shape[2], points = 0, byte = (position + first) >> 3
        cdef uint64_t inside = (<uint64_t>1 << (stop - first)) - 1, strong, signs, theirs
        cdef int turn, band
        for turn in range(N_BANDS):
            band = BAND_ORDER[turn]
            pages.check_row(&planes[band, 0], planes.shape[1], byte, byte + 8)
            theirs = bits_at(&planes[band, 0], planes.shape[1], position + first)
            signs = bits_at(<const uint8_t *>&self.sign_planes[phase, band, 0], clip_bytes, first)
            strong = bits_at(<const uint8_t *>&self.strong_planes[phase, band, 0], clip_bytes, first) & inside
            points += count_ones(strong) - (1 + POINTS_LOST) * count_ones((theirs ^ signs) & strong)
            if points < -MOST_POINTS_BEHIND:
                return False
        if points > 0:
            passed.append(position, first, stop)
        return points > 0


cdef inline uint32_t key_of_signs(const uint32_t *signs) noexcept nogil:
    """The key at a step of a clip, whose frames are four steps apart."""
    cdef uint32_t[LATER_FRAMES] words
    cdef int frame
    for frame in range(LATER_FRAMES):
        words[frame] = signs[PHASES * frame]
    return key_of(words)


cdef inline Py_ssize_t count_up_to(const int64_t[::1] edges, int64_t frame) noexcept nogil:
    """How many of some sorted edges, of which there is at least one, lie at or before a frame."""
    cdef Py_ssize_t low = 0, length = edges.shape[0], half
    while length > 1:
        half = length >> 1
        low += half * (edges[low + half] <= frame)
        length -= half
    return low + (edges[low] <= frame)


cdef void make_planes(const uint32_t[::1] words, uint32_t[:, :, ::1] planes) noexcept nogil:
    cdef uint32_t[32] rows
    cdef Py_ssize_t phase, block, row, step
    for phase in range(PHASES):
        for block in range(planes.shape[2]):
            for row in range(32):
                step = PHASES * (32 * block + row) + phase
                rows[row] = words[step] if step < words.shape[0] else 0
            transpose_bits(rows)
            for row in range(32):
                planes[phase, row, block] = rows[row]
