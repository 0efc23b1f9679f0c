"""Lay a clip's values on a recording's bits: one alignment's total, and the best path through neighbouring ones.

An alignment is an ``offset``: the step of the recording at which the clip starts. Frame t of the recording then meets
step 4t − offset of the clip.
"""

from libc.math cimport log1pf
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t

from tascore.scan._bits cimport read_words
from tascore.support._interrupt cimport allow_interrupt

import numpy as np

cdef enum:
    # A path may stray this many steps either way from its first alignment.
    BAND = 10
    WIDTH = 2 * BAND + 1
    UNHEARD = WIDTH
    MAX_PROBE_FRAMES = 1024

MAX_STRAY = BAND

cdef int16_t[256][8] SIGNS
for _byte in range(256):
    SIGNS[_byte] = [1 if _byte >> _bit & 1 else -1 for _bit in range(8)]


cdef struct Frame:
    int16_t[32] signs
    uint8_t loudness


cdef inline void unpack(uint32_t word, uint8_t loudness, Frame *frame) noexcept nogil:
    cdef int byte, bit
    for byte in range(4):
        for bit in range(8):
            frame.signs[8 * byte + bit] = SIGNS[word >> 8 * byte & 255][bit]
    frame.loudness = loudness


cdef extern from "scan/dot.h" nogil:
    int32_t dot32(const int16_t *values, const int16_t *signs)


cdef inline int64_t frame_of(int64_t step) noexcept nogil:
    """The first frame at or after a step."""
    return (step + 3) >> 2


cdef class Scorer:
    """``values`` has a row of 32 for each step. ``bits_per_weight`` turns weight into independent bits of evidence."""

    cdef const int16_t[:, ::1] values
    cdef const uint8_t[::1] is_calm
    cdef const int32_t[::1] weights
    cdef float bits_per_weight
    cdef int64_t n_steps

    def __init__(self, values, is_calm, weights, float bits_per_weight):
        self.values, self.is_calm, self.weights = values, is_calm.view(np.uint8), weights
        self.n_steps, self.bits_per_weight = len(values), bits_per_weight

    cdef inline int32_t total(self, const Frame *frame, int64_t step) noexcept nogil:
        """Silence is evidence of nothing, and a steady sound only of a steady sound."""
        if not frame.loudness or (frame.loudness & 1 and not self.is_calm[step]):
            return 0
        return dot32(&self.values[step, 0], frame.signs)

    cdef void add_totals(
        self, const uint32_t *words, const uint8_t *loudness, int64_t n_frames, int64_t first_step, int64_t stop_step,
        int64_t first, int64_t stop, int64_t *totals,
    ) noexcept nogil:
        """Add up these steps of the clip, for each offset from ``first`` to ``stop``."""
        cdef int64_t t, offset
        cdef Frame frame
        for t in range(max(0, frame_of(first + first_step)), min(n_frames, frame_of(stop - 1 + stop_step))):
            unpack(words[t], loudness[t], &frame)
            for offset in range(max(first, 4 * t - stop_step + 1), min(stop, 4 * t - first_step + 1)):
                totals[offset - first] += self.total(&frame, 4 * t - offset)

    def totals(self, prints, int64_t first, int64_t stop, int64_t first_step, int64_t stop_step):
        """The total of these steps of the clip at each offset from ``first`` to ``stop``."""
        cdef const uint32_t[::1] words = prints.words
        cdef const uint8_t[::1] loudness = prints.loudness
        result = np.zeros(stop - first, np.int64)
        cdef int64_t[::1] totals = result
        cdef int64_t done = first, batch = max(4, 200_000_000 // max(1, stop_step - first_step))
        with nogil:
            while done < stop:
                if done > first:
                    allow_interrupt()
                self.add_totals(
                    &words[0], &loudness[0], words.shape[0], first_step, stop_step, done, min(done + batch, stop),
                    &totals[done - first],
                )
                done += batch
        return result

    def totals_at(self, prints, const int64_t[::1] offsets):
        """The total of the whole clip at each of these offsets."""
        cdef const uint32_t[::1] words = prints.words
        cdef const uint8_t[::1] loudness = prints.loudness
        result = np.zeros(offsets.shape[0], np.int64)
        cdef int64_t[::1] totals = result
        cdef Py_ssize_t k
        with nogil:
            for k in range(offsets.shape[0]):
                self.add_totals(
                    &words[0], &loudness[0], words.shape[0], 0, self.n_steps, offsets[k], offsets[k] + 1, &totals[k]
                )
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
        cdef int64_t t, column, step
        cdef Frame frame
        with nogil:
            for t in range(max(first, 0), min(stop, words.shape[0])):
                unpack(words[t], loudness[t], &frame)
                for column in range(WIDTH):
                    step = 4 * t - (offset + column - BAND)
                    if 0 <= step < self.n_steps:
                        totals[t - first, column] = self.total(&frame, step)
        return result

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
        cdef float agree, differ, per_total, per_weight, top, entering, cost = 0
        cdef float[WIDTH] weights
        cdef int64_t step
        with nogil:
            # A row holds the gain of each column, between two that no path may use, then that of being unheard.
            # Each is relative to the row before's best, so that single precision lasts for hours.
            top = 0
            for t in range(n_frames):
                before, after = &gains[t, 1], &gains[t + 1, 1]
                gains[t, 0] = before[WIDTH] = -1e30
                agree, differ = log1pf(levels[t]), log1pf(-levels[t])
                per_total = self.bits_per_weight * (agree - differ) / 2
                per_weight = self.bits_per_weight * (agree + differ) / 2
                for state in range(WIDTH):
                    step = first_step + 4 * t + BAND - state
                    weights[state] = self.weights[step] if 0 <= step < self.n_steps else 0
                entering = before[WIDTH + 1] - edge_cost
                for state in range(WIDTH):
                    after[state] = (
                        max(max(before[state], entering), max(before[state - 1], before[state + 1]) - drift_cost)
                        + per_total * totals[t, state] + per_weight * weights[state] - tolls[t] - top
                    )
                after[WIDTH + 1] = max(before[WIDTH + 1], before[greatest(before)] - edge_cost) - top
                top = after[WIDTH + 1]

            after = &gains[n_frames, 1]
            state = greatest(after)
            if after[WIDTH + 1] > after[state]:
                state = UNHEARD
            for t in range(n_frames - 1, -1, -1):
                path[t] = -1 if state == UNHEARD else state
                before, best = &gains[t, 1], state
                if state == UNHEARD:
                    if before[greatest(before)] - edge_cost > before[WIDTH + 1]:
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
        cdef float agree = log1pf(level), differ = log1pf(-level), gain, best = 0
        cdef float per_total = self.bits_per_weight * (agree - differ) / 2
        cdef float per_weight = self.bits_per_weight * (agree + differ) / 2
        cdef float[::1] gains = np.zeros(max(0, stop_step - first_step) + 4 * max(0, stop - first) + 4, np.float32)
        cdef int64_t t, step, diagonal, offset = 0
        cdef Frame frame
        with nogil:
            for t in range(max(first, 0), min(stop, words.shape[0])):
                unpack(words[t], loudness[t], &frame)
                # Every other step is near enough to find a run.
                for step in range(first_step, stop_step, 2):
                    diagonal = 4 * (t - first) + stop_step - step
                    gain = gains[diagonal] + per_total * self.total(&frame, step) + per_weight * self.weights[step]
                    gains[diagonal] = max(gain, <float>0)
                    if gain > best:
                        best, offset = gain, 4 * t - step
        return best, offset


cdef inline Py_ssize_t greatest(const float *gains) noexcept nogil:
    """The best column. A tie goes to the middle one."""
    cdef Py_ssize_t column, best = BAND
    for column in range(WIDTH):
        if gains[column] > gains[best]:
            best = column
    return best
