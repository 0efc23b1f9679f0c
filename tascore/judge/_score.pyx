"""Lay a clip's values on a recording's bits: one alignment's total, and the best path through neighbouring ones.

An alignment is an ``offset``: the step of the recording at which the clip starts. Frame t of the recording then meets
step 4t − offset of the clip.
"""

from libc.math cimport logf
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t

from tascore.features._bits cimport read_words
from tascore.support._cpu cimport current_isa
from tascore.support._interrupt cimport allow_interrupt

import numpy as np

cdef enum:
    # A path may stray this many steps either way from its first alignment.
    BAND = 10
    WIDTH = 2 * BAND + 1
    UNHEARD = WIDTH
    MAX_PROBE_FRAMES = 1024
    # Steps are totalled in whole vectors, and at most this many at once. As many zeros follow the last.
    LANES = 16
    STEPS_AT_ONCE = 384

MAX_STRAY = BAND

cdef int16_t[256][8] SIGNS
for _byte in range(256):
    SIGNS[_byte] = [1 if _byte >> _bit & 1 else -1 for _bit in range(8)]


cdef extern from "judge/totals.h" nogil:
    enum:
        SUM_ROW
        N_CLIP_ROWS
    int32_t dot32(const int16_t *values, const int16_t *signs)
    void step_totals(int isa, const int16_t *by_band, Py_ssize_t stride, uint32_t word, int n_steps, int16_t *totals)
    void extend_runs(
        int isa, const int16_t *totals, float per_total, const float *tolls, int n_steps, float *gains, float *best
    )


cdef inline int64_t frame_of(int64_t step) noexcept nogil:
    """The first frame at or after a step."""
    return (step + 3) >> 2


cdef int16_t[:, ::1] by_band(const int16_t[:, ::1] values, Py_ssize_t spacing):
    """Every ``spacing``-th step, laid out for ``step_totals``."""
    cdef Py_ssize_t n_steps = (values.shape[0] + spacing - 1) // spacing, step, band
    # An odd number of cache lines spreads the rows over the cache.
    cdef int16_t[:, ::1] rows = np.zeros((N_CLIP_ROWS, ((n_steps + LANES + 31) // 32 | 1) * 32), np.int16)
    cdef int16_t total
    with nogil:
        for step in range(n_steps):
            total = 0
            for band in range(32):
                rows[band, step] = values[step * spacing, band]
                total += values[step * spacing, band]
            rows[SUM_ROW, step] = total
    return rows


cdef class Scorer:
    """``values`` has a row of 32 for each step. ``bits_per_weight`` turns weight into independent bits of evidence.

    Silence is evidence of nothing, and a steady sound only of a step that ``is_calm``.
    """

    cdef const int16_t[:, ::1] values
    cdef int16_t[:, ::1] every_step, even_steps
    cdef const uint8_t[::1] is_calm
    cdef const int32_t[::1] weights
    cdef float bits_per_weight
    cdef int64_t n_steps

    def __init__(self, values, is_calm, weights, float bits_per_weight):
        self.values, self.is_calm, self.weights = values, is_calm.view(np.uint8), weights
        self.every_step, self.even_steps = by_band(self.values, 1), None
        self.n_steps, self.bits_per_weight = len(values), bits_per_weight

    cdef inline void meet(
        self, int isa, uint32_t word, uint8_t loudness, int spacing, int64_t first, int n_steps, int16_t *totals
    ) noexcept nogil:
        """One frame's total at each of some steps, ``spacing`` apart. It writes whole vectors."""
        cdef const int16_t *rows = &self.every_step[0, 0] if spacing == 1 else &self.even_steps[0, 0]
        cdef Py_ssize_t k, stride = self.every_step.shape[1] if spacing == 1 else self.even_steps.shape[1]
        step_totals(isa, rows + first // spacing, stride, word, (n_steps + LANES - 1) & -LANES, totals)
        if not loudness or loudness & 1:
            for k in range(n_steps):
                totals[k] *= loudness and self.is_calm[first + k * spacing]

    cdef void add_totals(
        self, const uint32_t *words, const uint8_t *loudness, int64_t n_frames, int64_t first_step, int64_t stop_step,
        int64_t first, int64_t stop, int64_t *totals,
    ) noexcept nogil:
        """Add up these steps of the clip, for each of at most STEPS_AT_ONCE offsets from ``first`` to ``stop``."""
        cdef int16_t[STEPS_AT_ONCE] met
        cdef int64_t t, k, low, high
        cdef int isa = current_isa()
        for t in range(max(0, frame_of(first + first_step)), min(n_frames, frame_of(stop - 1 + stop_step))):
            low, high = max(first_step, 4 * t - stop + 1), min(stop_step, 4 * t - first + 1)
            if low < high:
                self.meet(isa, words[t], loudness[t], 1, low, high - low, met)
                for k in range(high - low):
                    totals[4 * t - low - first - k] += met[k]

    def totals(self, prints, int64_t first, int64_t stop, int64_t first_step, int64_t stop_step):
        """The total of these steps of the clip at each offset from ``first`` to ``stop``."""
        cdef const uint32_t[::1] words = prints.words
        cdef const uint8_t[::1] loudness = prints.loudness
        result = np.zeros(stop - first, np.int64)
        cdef int64_t[::1] totals = result
        cdef int64_t done = first
        with nogil:
            while done < stop:
                if done > first:
                    allow_interrupt()
                self.add_totals(
                    &words[0], &loudness[0], words.shape[0], max(first_step, 0), min(stop_step, self.n_steps), done,
                    min(done + STEPS_AT_ONCE, stop), &totals[done - first],
                )
                done += STEPS_AT_ONCE
        return result

    def totals_at(self, prints, const int64_t[::1] offsets):
        """The total of the whole clip at each of these offsets."""
        cdef const uint32_t[::1] words = prints.words
        cdef const uint8_t[::1] loudness = prints.loudness
        result = np.zeros(offsets.shape[0], np.int64)
        cdef int64_t[::1] totals = result
        cdef int16_t[32] signs
        cdef int64_t k, t, step
        cdef int byte, bit
        with nogil:
            for k in range(offsets.shape[0]):
                for t in range(max(0, frame_of(offsets[k])), min(words.shape[0], frame_of(offsets[k] + self.n_steps))):
                    step = 4 * t - offsets[k]
                    if loudness[t] and (not loudness[t] & 1 or self.is_calm[step]):
                        for byte in range(4):
                            for bit in range(8):
                                signs[8 * byte + bit] = SIGNS[words[t] >> 8 * byte & 255][bit]
                        totals[k] += dot32(&self.values[step, 0], signs)
        return result

    def refine(self, const uint8_t[:, ::1] planes, const uint8_t[::1] loudness, const int64_t[:, ::1] places):
        """For rows of (position, first frame, stop frame) that the screen passed, return rows of (offset, total)."""
        result = np.empty((places.shape[0], 2), np.int64)
        cdef int64_t[:, ::1] peaks = result
        cdef uint32_t[MAX_PROBE_FRAMES + 2] words
        cdef int64_t[6] totals
        cdef int64_t row, first, n_frames, earliest, k, best
        with nogil:
            for row in range(places.shape[0]):
                first = min(max(0, places[row, 0] + places[row, 1] - 1), loudness.shape[0])
                n_frames = min(loudness.shape[0], places[row, 0] + places[row, 2] + 1) - first
                n_frames = min(n_frames, MAX_PROBE_FRAMES + 2)
                read_words(&planes[0, 0], planes.shape[1], first, n_frames, words)
                totals[:] = [0, 0, 0, 0, 0, 0]
                earliest, best = 4 * (places[row, 0] - first) - 4, 0
                self.add_totals(
                    words, &loudness[first], n_frames, 4 * places[row, 1], min(4 * places[row, 2], self.n_steps),
                    earliest, earliest + 6, totals,
                )
                for k in range(6):
                    if totals[k] > totals[best]:
                        best = k
                peaks[row, 0], peaks[row, 1] = 4 * first + earliest + best, totals[best]
        return result

    def table(self, prints, int64_t offset, int64_t first, int64_t stop):
        """Each frame's total at every offset within MAX_STRAY of this one. Frames beyond ``prints`` are silent."""
        cdef const uint32_t[::1] words = prints.words
        cdef const uint8_t[::1] loudness = prints.loudness
        result = np.zeros((stop - first, WIDTH), np.int32)
        cdef int32_t[:, ::1] totals = result
        cdef int16_t[2 * LANES] met
        cdef int64_t t, k, last, low, high
        cdef int isa = current_isa()
        with nogil:
            for t in range(max(first, 0), min(stop, words.shape[0])):
                last = 4 * t - offset + BAND
                low, high = max(last - WIDTH + 1, 0), min(last + 1, self.n_steps)
                if low < high:
                    self.meet(isa, words[t], loudness[t], 1, low, high - low, met)
                    for k in range(high - low):
                        totals[t - first, last - low - k] = met[k]
        return result

    cdef inline void set_evidence(self, float level, float *per_total, float *per_weight) noexcept nogil:
        """What a frame's total, and its weight, add to the log-likelihood of its being heard at this level."""
        cdef float agree = logf(1 + level), differ = logf(1 - level)
        per_total[0] = self.bits_per_weight * (agree - differ) / 2
        per_weight[0] = self.bits_per_weight * (agree + differ) / 2

    def best_path(
        self, const int32_t[:, ::1] totals, int64_t first_step, const float[::1] levels, const float[::1] tolls,
        float edge_cost, float drift_cost,
    ):
        """Find by the Viterbi algorithm which frames of a table are heard, and at which of its offsets.

        A heard bit agrees with probability (1 + s) / 2, where s is its frame's level, and any other with probability
        1/2. Hearing a frame also costs its toll. The middle column's first row is at ``first_step`` of the clip.
        Return each frame's column or -1, and the cost of the path's turns, in nats.
        """
        cdef Py_ssize_t n_frames = totals.shape[0], t, state, best
        result = np.empty(n_frames, np.int64)
        cdef int64_t[::1] path = result
        cdef float[:, ::1] gains = np.zeros((n_frames + 1, WIDTH + 3), np.float32)
        cdef float *before
        cdef float *after
        cdef float per_total = 0, per_weight = 0, top, entering, cost = 0
        cdef float[WIDTH] weights
        cdef int64_t step
        with nogil:
            # A row holds the gain of each column, between two that no path may use, then that of being unheard.
            # Each is relative to the row before's best, so that single precision lasts for hours.
            top = 0
            for t in range(n_frames):
                before, after = &gains[t, 1], &gains[t + 1, 1]
                gains[t, 0] = before[WIDTH] = -1e30
                if not t or levels[t] != levels[t - 1]:
                    self.set_evidence(levels[t], &per_total, &per_weight)
                step = first_step + 4 * t + BAND
                if WIDTH <= step < self.n_steps:
                    for state in range(WIDTH):
                        weights[state] = self.weights[step - state]
                else:
                    for state in range(WIDTH):
                        weights[state] = self.weights[step - state] if 0 <= step - state < self.n_steps else 0
                entering = before[WIDTH + 1] - edge_cost
                for state in range(WIDTH):
                    after[state] = (
                        max(max(before[state], entering), max(before[state - 1], before[state + 1]) - drift_cost)
                        + per_total * totals[t, state] + per_weight * weights[state] - tolls[t] - top
                    )
                after[WIDTH + 1] = max(before[WIDTH + 1], highest(before) - edge_cost) - top
                top = after[WIDTH + 1]

            after = &gains[n_frames, 1]
            state = greatest(after)
            if after[WIDTH + 1] > after[state]:
                state = UNHEARD
            for t in range(n_frames - 1, -1, -1):
                path[t] = -1 if state == UNHEARD else state
                before, best = &gains[t, 1], state
                if state == UNHEARD:
                    if highest(before) - edge_cost > before[WIDTH + 1]:
                        best, cost = greatest(before), cost + edge_cost
                else:
                    best = state - 1 if before[state - 1] > before[state + 1] else state + 1
                    if before[state] >= max(before[best] - drift_cost, before[WIDTH + 1] - edge_cost):
                        best = state
                    elif before[best] - drift_cost >= before[WIDTH + 1] - edge_cost:
                        cost += drift_cost
                    else:
                        best, cost = UNHEARD, cost + edge_cost
                state = best
        return result, cost

    def best_run(self, prints, int64_t first, int64_t stop, int64_t first_step, int64_t stop_step, float level):
        """Return the gain in nats, and the offset, of the run of these frames that best matches any of these steps."""
        cdef const uint32_t[::1] words = prints.words
        cdef const uint8_t[::1] loudness = prints.loudness
        # Every other step is near enough to find a run.
        if self.even_steps is None:
            self.even_steps = by_band(self.values, 2)
        first_step = (max(first_step, 0) + 1) & -2
        cdef int64_t n_steps = max(0, min(stop_step, self.n_steps) + 1 - first_step) // 2, t, k, done, n_met, diagonal
        cdef float[:, ::1] rows = np.zeros((3, n_steps + 2 * max(0, stop - first) + 1), np.float32)
        cdef float *tolls = &rows[0, 0]
        cdef float *gains = &rows[1, 0]
        cdef float *best = &rows[2, 0]
        cdef float per_total, per_weight
        cdef int16_t[STEPS_AT_ONCE] met
        cdef int isa = current_isa()
        with nogil:
            self.set_evidence(level, &per_total, &per_weight)
            for k in range(n_steps):
                tolls[k] = per_weight * self.weights[first_step + 2 * k]
            done = 0
            while done < n_steps:
                n_met = min(STEPS_AT_ONCE, n_steps - done)
                for t in range(max(first, 0), min(stop, words.shape[0])):
                    diagonal = 2 * (stop - t) + done
                    self.meet(isa, words[t], loudness[t], 2, first_step + 2 * done, n_met, met)
                    extend_runs(isa, met, per_total, tolls + done, n_met, gains + diagonal, best + diagonal)
                done += n_met
            diagonal = 0
            for k in range(rows.shape[1]):
                if best[k] > best[diagonal]:
                    diagonal = k
        return best[diagonal], 4 * stop - first_step - 2 * diagonal


cdef inline float highest(const float *gains) noexcept nogil:
    """In four lanes, so that no comparison waits for the last."""
    cdef float[4] lanes
    cdef Py_ssize_t column, lane
    for lane in range(4):
        lanes[lane] = gains[WIDTH - 1]
    for column in range(0, WIDTH - 1, 4):
        for lane in range(4):
            lanes[lane] = max(lanes[lane], gains[column + lane])
    return max(max(lanes[0], lanes[1]), max(lanes[2], lanes[3]))


cdef inline Py_ssize_t greatest(const float *gains) noexcept nogil:
    """The best column. A tie goes to the middle one."""
    cdef Py_ssize_t column, best = BAND
    for column in range(WIDTH):
        if gains[column] > gains[best]:
            best = column
    return best
