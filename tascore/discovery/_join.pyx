"""The self-join: find the frames that recur in one long run of fingerprints, and how far each recurrence reaches.

Frames are sorted by their bits, taken in some order, and each is compared with the few before it. That is a hash join
whose key lengthens by itself wherever frames crowd, so the work is the same for every frame, whatever the audio.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t

from tascore.features._bits cimport count_ones, has_pattern, load64
from tascore.support._cpu cimport current_isa, prefetch_bytes, trailing_zeros
from tascore.support._interrupt cimport allow_interrupt
from tascore.support._rows cimport Rows

import numpy as np

cdef extern from "discovery/join.h" nogil:
    enum: N_NEIGHBOURS
    uint32_t alike(int isa, const uint64_t *lows, const uint64_t *highs, uint64_t low, uint64_t high, int limit)

cdef enum:
    # About half of all frames differ from the two beside them in no more bits than this. They hold nearly every seed.
    MAX_CHANGE = 27
    # A seed's frames agree in about two bits of three: first in four frames, then in all those within REACH.
    SIGNATURE_LIMIT = 44
    REACH = 12
    SEED_LIMIT = 256
    # Frames this close share samples or context.
    MIN_SHIFT = 10
    # One seed is kept for each block of frames, and a block takes part in about MAX_DEPTH pairs at most.
    BLOCK = 16
    MAX_DEPTH = 48
    # A frame must lead by BAR bits of its 32 to lengthen a pair, or by 3/8 of what its seed does if that is more.
    # The pair ends once it is DROP behind its best.
    BAR = 6
    DROP = 120
    # Levels of 2.5 dB below the loudest so far, from which a frame may hold only each recording's own noise.
    QUIET_LEVELS = 10
    PREFETCHED = 12
    INTERRUPT_MASK = (1 << 20) - 1

BLOCK_FRAMES = BLOCK
ECHO_FRAMES = 2 * REACH
MAX_BRIDGED_FRAMES = DROP


def keyed_frames(const uint32_t[::1] words, const uint8_t[::1] loudness, const int64_t[:, ::1] ranges, order):
    """For the frames of these ranges that make good seeds, return key << 32 | frame. Bit b moves to bit order[b]."""
    bits = np.arange(256)[:, None] >> np.arange(8) & 1
    cdef const uint32_t[:, ::1] moved = ((1 << np.asarray(order, np.int64)).reshape(4, 8) @ bits.T).astype(np.uint32)
    result = np.empty(np.diff(ranges).clip(0).sum() + 1, np.uint64)
    cdef uint64_t[::1] keys = result
    cdef int64_t row, t, n_keys = 0
    cdef uint64_t word, key
    with nogil:
        for row in range(ranges.shape[0]):
            for t in range(max(ranges[row, 0], REACH), min(ranges[row, 1], words.shape[0] - REACH)):
                word = words[t]
                key = moved[0, word & 255] | moved[1, word >> 8 & 255]
                key |= moved[2, word >> 16 & 255] | moved[3, word >> 24]
                keys[n_keys] = key << 32 | <uint64_t>t
                n_keys += has_pattern(loudness[t]) & (
                    count_ones((word ^ words[t - 1]) << 32 | (word ^ words[t + 1])) <= MAX_CHANGE
                )
    return result[:n_keys]


cdef inline bint is_pause(uint8_t loudness, int peak) noexcept nogil:
    return not has_pattern(loudness) or loudness + 2 * QUIET_LEVELS < peak


cdef inline bint is_seed(const uint32_t *words, const uint8_t *loudness, int64_t a, int64_t b) noexcept nogil:
    cdef int k, n_differing = 0, n_blank = 0
    for k in range(-REACH, REACH, 2):
        n_differing += count_ones(load64(<const uint8_t *>(words + a + k)) ^ load64(<const uint8_t *>(words + b + k)))
    if n_differing > SEED_LIMIT:
        return False
    # Silence agrees with silence, which shows nothing.
    for k in range(-REACH, REACH):
        n_blank += not (has_pattern(loudness[a + k]) | has_pattern(loudness[b + k]))
    return n_differing + 6 * n_blank <= SEED_LIMIT


cdef inline void offer(uint64_t *kept, uint64_t frame, uint64_t partner, uint64_t salt) noexcept nogil:
    """Each shift draws one lot for a block, so a rare partner stands the same chance as one with many seeds."""
    cdef uint64_t lot = (partner - frame) * 0x9E3779B97F4A7C15ULL ^ (frame // BLOCK + (salt << 32))
    lot *= 0xD6E8FEB86659FD93ULL
    kept[frame // BLOCK] = max(kept[frame // BLOCK], lot >> 36 << 36 | frame % BLOCK << 32 | partner)


def seeds(
    const uint32_t[::1] words, const uint8_t[::1] loudness, const uint64_t[::1] keys, uint64_t salt,
    const uint8_t[::1] is_new,
):
    """``keys`` come from ``keyed_frames``, sorted. Return shift << 32 | earlier frame, for at most one seed a block.

    ``is_new`` has an item for each block. One of a seed's two frames must be new.
    """
    table = np.zeros(words.shape[0] // BLOCK + 1, np.uint64)
    cdef uint64_t[::1] kept = table
    cdef uint64_t[N_NEIGHBOURS] lows, highs
    cdef int64_t[N_NEIGHBOURS] frames
    cdef int64_t number, t, other, n_seeds = 0
    cdef uint64_t low, high
    cdef uint32_t flags
    cdef int isa = current_isa(), slot
    with nogil:
        for slot in range(N_NEIGHBOURS):
            lows[slot], highs[slot], frames[slot] = 0, 0, -1
        for number in range(keys.shape[0]):
            if number & INTERRUPT_MASK == INTERRUPT_MASK:
                allow_interrupt()
            if number + PREFETCHED < keys.shape[0]:
                t = <uint32_t>keys[number + PREFETCHED]
                prefetch_bytes(&words[t - 5], 1)
                prefetch_bytes(&words[t + 5], 1)
            t = <uint32_t>keys[number]
            low, high = <uint64_t>words[t - 5] << 32 | words[t - 2], <uint64_t>words[t + 2] << 32 | words[t + 5]
            flags = alike(isa, lows, highs, low, high, SIGNATURE_LIMIT)
            while flags:
                other = frames[trailing_zeros(flags)]
                flags &= flags - 1
                if other < 0 or max(t - other, other - t) < MIN_SHIFT:
                    continue
                if (is_new[t // BLOCK] or is_new[other // BLOCK]) and is_seed(&words[0], &loudness[0], t, other):
                    offer(&kept[0], t, other, salt)
                    offer(&kept[0], other, t, salt)
            slot = number % N_NEIGHBOURS
            lows[slot], highs[slot], frames[slot] = low, high, t
        for number in range(kept.shape[0]):
            if kept[number]:
                t, other = BLOCK * number + <int64_t>(kept[number] >> 32) % BLOCK, <uint32_t>kept[number]
                kept[n_seeds] = <uint64_t>max(t - other, other - t) << 32 | <uint64_t>min(t, other)
                n_seeds += 1
    return table[:n_seeds].copy()


cdef inline int bar_of(const uint32_t *words, int64_t first, int64_t stop, int64_t shift) noexcept nogil:
    cdef int64_t t
    cdef int lead = 0
    for t in range(first, stop):
        lead += 32 - 2 * count_ones(words[t] ^ words[t + shift])
    return max(BAR, 3 * lead // (8 * 2 * REACH))


cdef int64_t reach(
    const uint32_t *words, const uint8_t *loudness, int64_t t, int64_t shift, int64_t direction, int64_t limit, int bar
) noexcept nogil:
    """How many frames from ``t`` on, in one direction and at most ``limit``, agree best with those ``shift`` later."""
    cdef int64_t done, best_length = 0
    cdef int behind = 0, gain, ours, theirs, our_peak = 0, their_peak = 0
    for done in range(limit):
        ours, theirs = loudness[t], loudness[t + shift]
        our_peak, their_peak = max(our_peak, ours), max(their_peak, theirs)
        gain = -bar
        if has_pattern(ours) and has_pattern(theirs):
            gain += 32 - 2 * count_ones(words[t] ^ words[t + shift])
        if is_pause(ours, our_peak) and is_pause(theirs, their_peak):
            # A pause in both costs little, and a chance lead in it earns nothing.
            gain = max(gain - bar, -1)
        behind -= gain
        if behind < 0:
            behind, best_length = 0, done + 1
        elif behind > DROP:
            break
        t += direction
    return best_length


def extend(const uint32_t[::1] words, const uint8_t[::1] loudness, const uint64_t[::1] seeds, int64_t min_length):
    """Return rows of (first frame, stop frame, shift). The seeds of one shift must come together, in order.

    Seeds in air that already has many pairs are passed over, so the earlier ones should be the likelier.
    """
    cdef uint8_t[::1] depths = np.zeros(words.shape[0] // BLOCK + 1, np.uint8)
    cdef Rows pairs = Rows()
    cdef int bar
    cdef int64_t number, t, shift, first, block, stop = 0, last_shift = 0, n_done = 0
    with nogil:
        for number in range(seeds.shape[0]):
            t, shift = <uint32_t>seeds[number], seeds[number] >> 32
            if shift != last_shift:
                last_shift, stop = shift, 0
            if t < stop or not shift or t + shift >= words.shape[0] - 1:
                continue
            if min(depths[t // BLOCK], depths[(t + shift) // BLOCK]) >= MAX_DEPTH:
                continue
            bar = bar_of(&words[0], max(t - REACH, 0), min(t + REACH, words.shape[0] - shift), shift)
            first = t - reach(&words[0], &loudness[0], t - 1, shift, -1, t - stop, bar)
            stop = t + reach(&words[0], &loudness[0], t, shift, 1, words.shape[0] - 1 - shift - t, bar)
            if stop - first >= min_length:
                pairs.append(first, stop, shift)
                for block in range(first // BLOCK, (stop - 1) // BLOCK + 1):
                    depths[block] += depths[block] < 255
                for block in range((first + shift) // BLOCK, (stop + shift - 1) // BLOCK + 1):
                    depths[block] += depths[block] < 255
            n_done += stop - first + DROP
            if n_done > 16 * INTERRUPT_MASK:
                n_done = 0
                allow_interrupt()
    return pairs.to_array()


def best_echo(const uint32_t[::1] words, const uint8_t[::1] loudness, int64_t probe, int64_t first, int64_t stop):
    """The best score of the second from frame ``probe`` on, at any place from ``first`` to ``stop``."""
    cdef int64_t t, k
    cdef int n_differing, n_bits = 0, fewest = 64 * REACH
    cdef uint32_t[2 * REACH] masks
    if probe < 0 or probe + 2 * REACH > words.shape[0]:
        return 0.0
    with nogil:
        for k in range(2 * REACH):
            masks[k] = -<uint32_t>has_pattern(loudness[probe + k])
            n_bits += masks[k] & 32
        for t in range(max(first, 0), min(stop, words.shape[0]) - 2 * REACH + 1):
            n_differing = 0
            for k in range(0, 2 * REACH, 2):
                n_differing += count_ones(
                    (load64(<const uint8_t *>&words[probe + k]) ^ load64(<const uint8_t *>&words[t + k]))
                    & load64(<const uint8_t *>&masks[k])
                )
            fewest = min(fewest, n_differing)
    return max(n_bits - 2 * fewest, 0) / (64.0 * REACH)
