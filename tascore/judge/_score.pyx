"""Lay a clip's values on a recording's bits, and add up how well they agree.

An ``offset`` is the step of the recording at which the clip starts. Frame t of the recording then meets
step 4t − offset of the clip.
"""

from libc.math cimport logf
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memcpy

from tascore.features._bits cimport read_words
from tascore.support._cpu cimport current_isa, prefetch_bytes
from tascore.support._interrupt cimport allow_interrupt
from tascore.support._pages cimport Pages

import numpy as np

cdef enum:
    MAX_PROBE_FRAMES = 1024
    # Steps are totalled in whole vectors, and at most this many at once. As many zeros follow the last.
    LANES = 16
    STEPS_AT_ONCE = 384
    CALLS_PER_INTERRUPT = 1 << 14
    # The scan tries a frame's four steps as one. The best offset is sought among those, and one more on either side.
    N_REFINED = 6

MAX_DRIFT = DRIFT

cdef extern from "judge/totals.h" nogil:
    enum:
        SUM_ROW
        N_CLIP_ROWS
        OFFSETS_AT_ONCE
        ROW_STEPS
    ctypedef struct overlay:
        const int16_t *values
        const uint8_t *is_calm
        const uint32_t *words
        const uint8_t *loudness
        int64_t n_frames, step, first_step, stop_step
    int32_t dot32(const int16_t *values, const int16_t *signs)
    void spread_bits(uint32_t word, int16_t *signs)
    void row_totals(int isa, const int16_t *values, uint32_t word, int16_t *totals)
    void offset_totals(int isa, const overlay *laid, int n_offsets, int64_t *totals)
    void step_totals(int isa, const int16_t *by_band, Py_ssize_t stride, uint32_t word, int n_steps, int16_t *totals)
    void extend_runs(
        int isa, const int16_t *totals, float per_total, const float *costs, int n_steps, float *gains, float *best
    )


cdef inline int64_t frame_of(int64_t step) noexcept nogil:
    """The first frame at or after a step."""
    return (step + 3) >> 2


cdef int16_t[:, ::1] even_steps_by_band(const int16_t[:, ::1] values):
    """Every other step, laid out for ``step_totals``."""
    cdef Py_ssize_t n_steps = (values.shape[0] + 1) // 2, step, band
    # An odd number of cache lines spreads the rows over the cache.
    cdef int16_t[:, ::1] rows = np.zeros((N_CLIP_ROWS, ((n_steps + LANES + 31) // 32 | 1) * 32), np.int16)
    cdef int16_t total
    with nogil:
        for step in range(n_steps):
            total = 0
            for band in range(32):
                rows[band, step] = values[2 * step, band]
                total += values[2 * step, band]
            rows[SUM_ROW, step] = total
    return rows


cdef class Scorer:
    """``values`` has a row of 32 for each step. ``bits_per_weight`` turns weight into independent bits of evidence.

    Silence is evidence of nothing, and a steady sound only of a step that ``is_calm``.
    """

    def __init__(self, values, is_calm, weights, float bits_per_weight):
        self.values = values
        self.is_calm = is_calm.view(np.uint8)
        self.weights = weights
        self.bits_per_weight = bits_per_weight
        self.n_steps = len(values)
        self.even_steps = None

    cdef void meet_even_steps(
        self, int isa, uint32_t word, uint8_t loudness, int64_t first, int n_steps, int16_t *totals
    ) noexcept nogil:
        """One frame's total at every other step from ``first`` on. It writes whole vectors."""
        cdef int k, n_written = (n_steps + LANES - 1) & -LANES
        step_totals(isa, &self.even_steps[0, first // 2], self.even_steps.shape[1], word, n_written, totals)
        if not loudness or loudness & 1:
            for k in range(n_steps):
                totals[k] *= loudness and self.is_calm[first + 2 * k]

    cdef void total_from(
        self, const uint32_t *words, const uint8_t *loudness, int64_t n_frames, int64_t first_step, int64_t stop_step,
        int64_t offset, int n_offsets, int64_t *totals,
    ) noexcept nogil:
        """The totals of these steps of the clip at a few offsets, from this one on. See ``offset_totals``."""
        first_step = max(first_step, 0)
        stop_step = min(stop_step, self.n_steps)
        cdef int64_t first = min(max(frame_of(offset + first_step), 0), n_frames)
        cdef int64_t stop = min(frame_of(offset + n_offsets - 1 + stop_step), n_frames)
        cdef overlay laid = overlay(
            &self.values[0, 0], &self.is_calm[0], words + first, loudness + first, stop - first, 4 * first - offset,
            first_step, stop_step,
        )
        offset_totals(current_isa(), &laid, n_offsets, totals)

    def totals(self, prints, int64_t first, int64_t stop, int64_t first_step, int64_t stop_step):
        """The total of these steps of the clip at each offset from ``first`` to ``stop``."""
        cdef const uint32_t[::1] words = prints.words
        cdef const uint8_t[::1] loudness = prints.loudness
        result = np.zeros(stop - first + OFFSETS_AT_ONCE, np.int64)
        cdef int64_t[::1] totals = result
        cdef int64_t[OFFSETS_AT_ONCE] some
        cdef int64_t step = max(first_step, 0), offset, k, n_calls = 0
        with nogil:
            # A few steps stay in the fastest cache while they meet every offset.
            while step < min(stop_step, self.n_steps):
                offset = first
                while offset < stop:
                    self.total_from(
                        &words[0], &loudness[0], words.shape[0], step, min(step + STEPS_AT_ONCE, stop_step), offset,
                        OFFSETS_AT_ONCE, some,
                    )
                    for k in range(OFFSETS_AT_ONCE):
                        totals[offset - first + k] += some[k]
                    offset += OFFSETS_AT_ONCE
                    n_calls += 1
                    if n_calls % CALLS_PER_INTERRUPT == 0:
                        allow_interrupt()
                step += STEPS_AT_ONCE
        return result[: stop - first]

    def peaks(self, prints, int64_t first, int64_t stop, int64_t first_step, int64_t stop_step, double least):
        """The offsets at which ``totals`` has a peak of at least this height. A flat top counts at its start."""
        cdef const int64_t[::1] totals = self.totals(prints, first, stop, first_step, stop_step)
        cdef Py_ssize_t at, last = totals.shape[0] - 1
        found = []
        for at in range(last + 1):
            if totals[at] >= least and (at == 0 or totals[at] > totals[at - 1]):
                if at == last or totals[at] >= totals[at + 1]:
                    found.append(first + at)
        return found

    def totals_at(self, prints, const int64_t[::1] offsets):
        """The total of the whole clip at each of these offsets."""
        cdef const uint32_t[::1] words = prints.words
        cdef const uint8_t[::1] loudness = prints.loudness
        result = np.empty(offsets.shape[0], np.int64)
        cdef int64_t[::1] totals = result
        cdef Py_ssize_t k
        with nogil:
            for k in range(offsets.shape[0]):
                self.total_from(&words[0], &loudness[0], words.shape[0], 0, self.n_steps, offsets[k], 1, &totals[k])
        return result

    def refine(
        self, const uint8_t[:, ::1] planes, const uint8_t[::1] loudness, Pages pages not None,
        const int64_t[:, ::1] places,
    ):
        """For rows of (position, first frame, stop frame) whose bits agreed, return rows of (offset, total)."""
        result = np.empty((places.shape[0], 2), np.int64)
        cdef int64_t[:, ::1] peaks = result
        cdef uint32_t[MAX_PROBE_FRAMES + 2] words
        cdef int64_t[OFFSETS_AT_ONCE] totals
        cdef int64_t row, position, first, n_frames, earliest, k, best
        with nogil:
            for row in range(places.shape[0]):
                position = places[row, 0]
                first = min(max(0, position + places[row, 1] - 1), loudness.shape[0])
                n_frames = min(loudness.shape[0], position + places[row, 2] + 1) - first
                n_frames = min(max(n_frames, 0), MAX_PROBE_FRAMES + 2)
                prefetch_bytes(&loudness[first], n_frames)
                pages.check_frames(planes, loudness, first, first + n_frames)
                read_words(&planes[0, 0], planes.shape[1], first, n_frames, words)
                earliest = 4 * (position - first - 1)
                self.total_from(
                    words, &loudness[first], n_frames, 4 * places[row, 1], 4 * places[row, 2], earliest, N_REFINED,
                    totals,
                )
                best = 0
                for k in range(N_REFINED):
                    if totals[k] > totals[best]:
                        best = k
                peaks[row, 0] = 4 * first + earliest + best
                peaks[row, 1] = totals[best]
        return result

    cdef void fill_row(self, int isa, uint32_t word, uint8_t loudness, int64_t step, int16_t *row) noexcept nogil:
        """One frame's total at each step within DRIFT of this one, the latest first. ``row`` begins as zeros."""
        cdef int16_t[ROW_STEPS] met
        cdef int16_t[32] signs
        cdef int64_t k, latest = step + DRIFT
        if loudness and not loudness & 1 and ROW_STEPS <= latest < self.n_steps:
            row_totals(isa, &self.values[latest, 0], word, met)
            memcpy(row, met, N_COLUMNS * sizeof(int16_t))
        elif loudness:
            spread_bits(word, signs)
            for k in range(max(latest + 1 - self.n_steps, 0), min(latest + 1, N_COLUMNS)):
                if not loudness & 1 or self.is_calm[latest - k]:
                    row[k] = dot32(&self.values[latest - k, 0], signs)

    cdef Likelihood likelihood(self, float agreement) noexcept nogil:
        """A heard bit is right with probability (1 + agreement) / 2, and any other with probability 1 / 2."""
        cdef float right = logf(1 + agreement), wrong = logf(1 - agreement)
        return Likelihood(self.bits_per_weight * (right - wrong) / 2, self.bits_per_weight * (right + wrong) / 2)

    def best_run(self, prints, int64_t first, int64_t stop, int64_t first_step, int64_t stop_step, float agreement):
        """Return the gain in nats, and the offset, of the run of these frames that best matches any of these steps."""
        cdef const uint32_t[::1] words = prints.words
        cdef const uint8_t[::1] loudness = prints.loudness
        # Every other step is near enough to find a run.
        if self.even_steps is None:
            self.even_steps = even_steps_by_band(self.values)
        first_step = (max(first_step, 0) + 1) & -2
        cdef int64_t n_steps = max(0, min(stop_step, self.n_steps) + 1 - first_step) // 2, t, k, done, n_met, diagonal
        cdef float[:, ::1] rows = np.zeros((3, n_steps + 2 * max(0, stop - first) + 1), np.float32)
        cdef float *costs = &rows[0, 0]
        cdef float *gains = &rows[1, 0]
        cdef float *best = &rows[2, 0]
        cdef Likelihood odds = self.likelihood(agreement)
        cdef int16_t[STEPS_AT_ONCE] met
        cdef int isa = current_isa()
        with nogil:
            for k in range(n_steps):
                costs[k] = odds.per_weight * self.weights[first_step + 2 * k]
            done = 0
            while done < n_steps:
                n_met = min(STEPS_AT_ONCE, n_steps - done)
                for t in range(max(first, 0), min(stop, words.shape[0])):
                    diagonal = 2 * (stop - t) + done
                    self.meet_even_steps(isa, words[t], loudness[t], first_step + 2 * done, n_met, met)
                    extend_runs(isa, met, odds.per_total, costs + done, n_met, gains + diagonal, best + diagonal)
                done += n_met
            diagonal = 0
            for k in range(rows.shape[1]):
                if best[k] > best[diagonal]:
                    diagonal = k
        return best[diagonal], 4 * stop - first_step - 2 * diagonal
