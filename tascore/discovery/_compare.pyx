"""Compare two stretches of fingerprints frame by frame: how alike are they, and where?

A frame's *lead* is its agreeing bits less its differing ones. The frames of two airings seldom line up, so each frame
is compared with the two that it falls between, and the two leads are added. *Likeness* is that sum over the 32 bits:
about 1.1 for a copy, however its frames fall, and 0 for unrelated sound. ``chance`` is taken off it.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t

from tascore.features._bits cimport count_ones, has_pattern
from tascore.support._cpu cimport current_isa
from tascore.support._interrupt cimport allow_interrupt
from tascore.support._rows cimport Rows

import numpy as np

from ..features.fingerprint import DECIBELS_PER_LEVEL
from . import rules

cdef extern from "discovery/compare.h" nogil:
    enum: N_SHIFTS
    void count_at_shifts(
        int isa, const uint32_t *words, const int64_t *frames, int n_frames, int64_t shift, int32_t *counts
    )

cdef enum:
    N_BITS = 32
    # The shift is chosen again after this many frames.
    BLOCK = 32
    # What a frame that says nothing costs a run, so that no run ends in a pause or outlasts a long one.
    PAUSE_COST = 2
    FRAMES_BETWEEN_INTERRUPTS = 1 << 22
    # A texture is measured a second at a time, and its spectrum against that of a short syllable earlier.
    TEXTURE_BLOCK = 25
    SYLLABLE = 3

TEXTURE_FRAMES = TEXTURE_BLOCK

cdef int MAX_SLIP = rules.MAX_SLIP_FRAMES
if N_SHIFTS != 2 * MAX_SLIP + 2:
    raise ImportError("compare.h must count every shift within MAX_SLIP_FRAMES, and one more.")
cdef int PAUSE_DEPTH = 2 * round(rules.PAUSE_DECIBELS / DECIBELS_PER_LEVEL)
cdef int CLEAR_LEAD = round(rules.CLEAR_LIKENESS * N_BITS)
cdef int LEAST_LEAD = round(rules.LEAST_LIKENESS * N_BITS)
cdef int LONG_RUN = rules.LONG_RUN_FRAMES
cdef int BREAK_COST = rules.BREAK_FRAMES * LEAST_LEAD


cdef struct Sides:
    const uint32_t *words
    const uint8_t *loudness
    int64_t n_frames
    # The loudness under which each side is in a pause.
    int our_floor
    int their_floor
    # The lead that unrelated sound gets.
    int chance_lead
    int isa


cdef inline int pause_floor(const Sides *sides, int64_t first, int64_t stop) noexcept nogil:
    cdef uint8_t peak = 0
    cdef int64_t t
    for t in range(max(first, 0), min(stop, sides.n_frames)):
        peak = max(peak, sides.loudness[t])
    return peak - PAUSE_DEPTH


cdef inline bint is_telling(const Sides *sides, int64_t t, int64_t shift) noexcept nogil:
    """Silence on either side says nothing. Nor does a pause or a steady sound on both."""
    cdef uint8_t ours = sides.loudness[t], theirs = sides.loudness[t + shift]
    return (ours != 0) & (theirs != 0) & (
        (has_pattern(ours) & (ours >= sides.our_floor)) | (has_pattern(theirs) & (theirs >= sides.their_floor))
    )


cdef inline int lead_between(const Sides *sides, int64_t t, int64_t shift) noexcept nogil:
    """Against the frames ``shift`` and ``shift + 1`` later."""
    cdef const uint32_t *words = sides.words
    return 2 * N_BITS - sides.chance_lead - 2 * count_ones(
        <uint64_t>(words[t] ^ words[t + shift]) << 32 | (words[t] ^ words[t + shift + 1])
    )


cdef int64_t best_shift(const Sides *sides, int64_t first, int64_t stop, int64_t shift) noexcept nogil:
    """The shift for a block. It moves only to where the two sides are clearly alike."""
    cdef int64_t[BLOCK] frames
    cdef int32_t[N_SHIFTS] n_differing
    cdef int64_t[N_SHIFTS] totals
    cdef int64_t t, best_total
    cdef int n_telling = 0, reach, k, best = MAX_SLIP
    for t in range(first, stop):
        frames[n_telling] = t
        n_telling += is_telling(sides, t, shift)
    count_at_shifts(sides.isa, sides.words, frames, n_telling, shift - MAX_SLIP, n_differing)
    for k in range(N_SHIFTS - 1):
        totals[k] = n_telling * (2 * N_BITS - sides.chance_lead) - 2 * (n_differing[k] + n_differing[k + 1])
    reach = 1 if totals[best] >= CLEAR_LEAD * n_telling else MAX_SLIP
    best_total = max(totals[best], CLEAR_LEAD * max(n_telling, BLOCK // 2))
    for k in range(MAX_SLIP - reach, MAX_SLIP + reach + 1):
        if totals[k] > best_total:
            best = k
            best_total = totals[k]
    return shift - MAX_SLIP + best


cdef struct Run:
    int64_t first
    # Where its gain was greatest, and its sums up to there.
    int64_t stop
    int64_t best_gain
    int64_t best_surplus
    # The sums so far of the lead over the least, and over a clear one.
    int64_t gain
    int64_t surplus


cdef inline int end_run(Run *run, Rows runs, int64_t number, int64_t next_first) except -1 nogil:
    if run.best_gain >= BREAK_COST and (run.best_surplus >= 0 or run.stop - run.first > LONG_RUN):
        runs.append(number, run.first, run.stop)
    run.first = run.stop = next_first
    run.best_gain = run.best_surplus = run.gain = run.surplus = 0
    return 0


cdef int add_runs(Sides *sides, int64_t first, int64_t stop, int64_t shift, Rows runs, int64_t number) except -1 nogil:
    cdef Run run = Run(0, 0, 0, 0, 0, 0)
    cdef int64_t t, block_stop
    cdef int lead
    sides.our_floor = pause_floor(sides, first, stop)
    sides.their_floor = pause_floor(sides, first + shift, stop + shift)
    first = max(first, 0, MAX_SLIP - shift)
    run.first = first
    while True:
        block_stop = min(first + BLOCK, stop, sides.n_frames, sides.n_frames - 1 - MAX_SLIP - shift)
        if block_stop <= first or first + shift < MAX_SLIP:
            break
        shift = best_shift(sides, first, block_stop, shift)
        for t in range(first, block_stop):
            lead = lead_between(sides, t, shift)
            if is_telling(sides, t, shift):
                run.gain += lead - LEAST_LEAD
                run.surplus += lead - CLEAR_LEAD
            elif has_pattern(sides.loudness[t]) and has_pattern(sides.loudness[t + shift]):
                # Quiet sound that agrees is evidence, though noise may hide it.
                run.gain += max(lead - CLEAR_LEAD - LEAST_LEAD // 2, -PAUSE_COST)
            else:
                run.gain -= PAUSE_COST
            if run.gain > run.best_gain:
                run.stop, run.best_gain, run.best_surplus = t + 1, run.gain, run.surplus
            elif run.gain <= 0 or run.gain < run.best_gain - BREAK_COST:
                end_run(&run, runs, number, t + 1)
        first = block_stop
    return end_run(&run, runs, number, 0)


def clear_runs(const uint32_t[::1] words, const uint8_t[::1] loudness, const int64_t[:, ::1] pairs, double chance=0):
    """For rows of (first, stop, shift), return rows of (that row's number, first, stop) where both are the same sound.

    The shift may drift, or slip at a join between files.
    """
    cdef Rows runs = Rows()
    cdef Sides sides
    cdef int64_t number, n_done = 0
    if words.shape[0]:
        sides = Sides(&words[0], &loudness[0], words.shape[0], 0, 0, round(chance * N_BITS), current_isa())
        with nogil:
            for number in range(pairs.shape[0]):
                add_runs(&sides, pairs[number, 0], pairs[number, 1], pairs[number, 2], runs, number)
                n_done += pairs[number, 1] - pairs[number, 0]
                if n_done > FRAMES_BETWEEN_INTERRUPTS:
                    n_done = 0
                    allow_interrupt()
    return runs.to_array()


cdef double mean_likeness(Sides *sides, int64_t first, int64_t stop, int64_t shift) noexcept nogil:
    cdef int64_t t, n_telling = 0, earlier = 0, later = 0
    sides.our_floor = pause_floor(sides, first, stop)
    sides.their_floor = pause_floor(sides, first + shift, stop + shift)
    for t in range(max(first, 0, 1 - shift), min(stop, sides.n_frames, sides.n_frames - 1 - shift)):
        if is_telling(sides, t, shift):
            n_telling += 1
            earlier += lead_between(sides, t, shift - 1)
            later += lead_between(sides, t, shift)
    return max(earlier, later) / <double>(N_BITS * max(n_telling, 1))


def likeness(const uint32_t[::1] words, const uint8_t[::1] loudness, const int64_t[:, ::1] pairs, double chance=0):
    """The mean likeness of each row of (first, stop, shift). It is 0 where no frame says anything."""
    result = np.zeros(pairs.shape[0])
    cdef double[::1] means = result
    cdef Sides sides
    cdef int64_t number
    if words.shape[0]:
        sides = Sides(&words[0], &loudness[0], words.shape[0], 0, 0, round(chance * N_BITS), current_isa())
        with nogil:
            for number in range(pairs.shape[0]):
                means[number] = mean_likeness(&sides, pairs[number, 0], pairs[number, 1], pairs[number, 2])
    return result


def texture_sums(const uint32_t[::1] words, const uint8_t[::1] loudness, int pause_levels):
    """Before each block, how many frames were so many levels under their block's loudest, and how many bits changed.

    A silent frame is a pause in which every bit changes.
    """
    cdef int64_t n_blocks = words.shape[0] // TEXTURE_BLOCK, block, t, first
    result = np.zeros((2, n_blocks + 1), np.int64)
    cdef int64_t[:, ::1] sums = result
    cdef int peak, n_pauses, n_changes
    with nogil:
        for block in range(n_blocks):
            first = block * TEXTURE_BLOCK
            peak = n_pauses = n_changes = 0
            for t in range(first, first + TEXTURE_BLOCK):
                peak = max(peak, loudness[t] >> 1)
            for t in range(max(first, SYLLABLE), first + TEXTURE_BLOCK):
                n_pauses += (loudness[t] == 0) | ((loudness[t] >> 1) + pause_levels <= peak)
                n_changes += count_ones(words[t] ^ words[t - SYLLABLE]) if loudness[t] else N_BITS
            sums[0, block + 1] = sums[0, block] + n_pauses
            sums[1, block + 1] = sums[1, block] + n_changes
    return result
