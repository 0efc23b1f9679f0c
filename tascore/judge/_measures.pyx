"""Describe an alignment by the few dozen numbers that the model reads.

The constants here only define those numbers. They decide nothing, and a change of any needs the model trained again.
"""

from libc.math cimport asinh, log, sqrt
from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t
from libc.string cimport memset

from tascore.judge._path cimport Columns, Path
from tascore.judge._ranking cimport Ranking, gain_of, rank, top_share
from tascore.judge._score cimport Scorer
from tascore.judge._weigh cimport baseline_of
from tascore.support._memory cimport Memory

import numpy as np

cdef extern from "judge/totals.h" nogil:
    int32_t dot32(const int16_t *values, const int16_t *signs)
    void spread_bits(uint32_t word, int16_t *signs)

cdef enum:
    N_BANDS = 32
    N_MEASURES = 89
    # A clip's values run up to 127.
    WEAK = 48
    STRONG = 96
    # Frames on either side over which the score is averaged, briefly and at length, and over which the gain is.
    BRIEF_REACH = 5
    LONG_REACH = 20
    GAIN_REACH = 12
    # Scores are ranked as if they were this many decibels to the unit.
    SCORE_SCALE = 50
    # A rise of loudness is ranked this many times as finely as loudness is.
    RISE_SCALE = 2
    # Decibels from the gain beyond which loudness says nothing more.
    MAX_EXCESS = 30

cdef double[7] RANK_EDGES = [0, 0.1, 0.25, 0.5, 0.75, 0.9, 1]
cdef double[5] QUANTILES = [0.05, 0.25, 0.5, 0.75, 0.95]
# Steps by which the clip is moved. A room's echo makes one side agree with the other's past.
cdef int[4] LAGS = [-8, -4, 4, 8]


cdef class Measurer:
    """Keeps the heard frames of a path, and writes their measures one after another."""

    cdef Scorer scorer
    cdef const float[::1] clip_decibels
    cdef const uint32_t[::1] all_words
    cdef Path path
    cdef const float[::1] variances
    cdef const float[:, ::1] baseline
    cdef int64_t free_first, free_stop
    cdef double step_weight, n_sounding, least_variance

    # One entry for each heard frame.
    cdef Py_ssize_t n_rows
    cdef Memory memory
    cdef int32_t *steps
    cdef int32_t *totals
    cdef int32_t *weights
    cdef int32_t *scratch
    cdef uint32_t *words
    cdef float *ours
    cdef float *theirs
    cdef float *excess
    cdef float *keys
    cdef double weight

    cdef float[::1] measures
    cdef Py_ssize_t n_measures

    def __init__(self, query, words, Path path not None, free):
        self.scorer = query.scorer
        self.clip_decibels = query.decibels
        self.baseline, self.variances = query.chance
        self.n_sounding = query.n_sounding
        self.step_weight = 4 * query.weight_per_step
        self.least_variance = query.least_variance
        self.all_words = words
        self.path = path
        self.free_first, self.free_stop = free
        self.memory = Memory()
        self.steps = <int32_t *>self.memory.zeros(path.n_rows, sizeof(int32_t))
        self.totals = <int32_t *>self.memory.zeros(path.n_rows, sizeof(int32_t))
        self.weights = <int32_t *>self.memory.zeros(path.n_rows, sizeof(int32_t))
        self.scratch = <int32_t *>self.memory.zeros(path.n_rows, sizeof(int32_t))
        self.words = <uint32_t *>self.memory.zeros(path.n_rows, sizeof(uint32_t))
        self.ours = <float *>self.memory.zeros(path.n_rows, sizeof(float))
        self.theirs = <float *>self.memory.zeros(path.n_rows, sizeof(float))
        self.excess = <float *>self.memory.zeros(path.n_rows, sizeof(float))
        self.keys = <float *>self.memory.zeros(path.n_rows, sizeof(float))

    def measure(self, double significance, double cost):
        result = np.zeros(N_MEASURES, np.float32)
        self.measures = result
        self.n_measures = 0
        with nogil:
            self.keep_heard_frames()
            if self.n_rows:
                self.put(log(1 + significance))
                self.put(asinh(cost * self.step_weight / self.weight))
                self.put_heard_and_unheard()
                self.put_scores_by_rank(self.ours)
                self.put_scores_by_rank(self.theirs)
                self.put_scores_by_rank(self.excess)
                self.put_scores_by_band_and_strength()
                self.put_scores_at_lags()
                self.put_scores_over_time(BRIEF_REACH, 1)
                self.put_scores_over_time(LONG_REACH, 4)
                self.put_excess()
                self.put_loudness_curves()
                self.put_scores_by_rise(self.ours)
                self.put_scores_by_rise(self.theirs)
                self.put_scores_by_weight()
        return result

    cdef inline void put(self, double value) noexcept nogil:
        self.measures[self.n_measures] = <float>value
        self.n_measures += 1

    cdef void keep_heard_frames(self) noexcept nogil:
        """From here on, excess is in decibels from the gain."""
        cdef Columns path = self.path.columns
        cdef Py_ssize_t row, n_rows = 0
        self.weight = 0
        for row in range(self.path.n_rows):
            if path.is_heard[row] and path.weights[row]:
                self.steps[n_rows] = path.steps[row]
                self.totals[n_rows] = path.totals[row]
                self.weights[n_rows] = path.weights[row]
                self.words[n_rows] = self.all_words[path.frames[row]] if path.totals[row] else 0
                self.ours[n_rows] = self.clip_decibels[path.steps[row]]
                self.excess[n_rows] = path.excess[row]
                self.weight += path.weights[row]
                n_rows += 1
        self.n_rows = n_rows
        if not n_rows:
            return
        cdef float gain = gain_of(self.excess, self.totals, self.scratch, n_rows)
        for row in range(n_rows):
            self.excess[row] = min(max(self.excess[row] - gain, <float>-MAX_EXCESS), <float>MAX_EXCESS)
            self.theirs[row] = self.ours[row] + self.excess[row]

    cdef void put_heard_and_unheard(self) noexcept nogil:
        """A true part leaves nothing of the clip in its gaps. Another spot on the same music does."""
        # Entry 1 is for the heard frames, and entry 0 for the others that no other airing has.
        cdef double[2] total = [0, 0], weight = [0, 0], chance = [0, 0], variance = [0, 0], decibels = [0, 0]
        cdef Columns path = self.path.columns
        cdef Py_ssize_t row, side
        for row in range(self.path.n_rows):
            if not path.weights[row] or not self.free_first <= path.frames[row] < self.free_stop:
                continue
            side = path.is_heard[row]
            total[side] += path.totals[row]
            weight[side] += path.weights[row]
            variance[side] += self.variances[path.steps[row]]
            decibels[side] += path.weights[row] * self.clip_decibels[path.steps[row]]
            if path.totals[row]:
                chance[side] += baseline_of(&self.baseline[0, 0], self.all_words[path.frames[row]])
        self.put(total[1] / self.weight)
        self.put(chance[1] / self.weight)
        self.put(log(self.weight / self.step_weight))
        self.put(log(self.n_sounding))
        self.put(self.step_weight / (127 * N_BANDS))
        self.put(log(1 + variance[1] / self.weight))
        self.put(weight[0] / (weight[0] + self.weight))
        self.put((total[0] - chance[0]) / (weight[0] + BRIEF_REACH * self.step_weight))
        self.put(asinh((total[0] - chance[0]) / sqrt(variance[0] + self.least_variance + 1)))
        self.put(asinh((decibels[0] + decibels[1]) / (weight[0] + self.weight) - decibels[1] / self.weight))

    cdef void put_scores_by_rank(self, const float *keys) noexcept nogil:
        """The score in each of six bands of rank, from the greatest keys down."""
        cdef Ranking ranking
        cdef double reached, before = 0
        cdef int band
        rank(&ranking, keys, self.weights, self.totals, self.n_rows)
        for band in range(1, 7):
            reached = top_share(&ranking, RANK_EDGES[band]).total
            self.put((reached - before) / ((RANK_EDGES[band] - RANK_EDGES[band - 1]) * self.weight))
            before = reached

    cdef void put_scores_by_rise(self, const float *decibels) noexcept nogil:
        """A room spares the moments at which a sound begins. Another voice's syllables begin at other moments."""
        cdef Py_ssize_t row
        for row in range(self.n_rows):
            self.keys[row] = RISE_SCALE * (decibels[row] - decibels[max(row - 2, 0)])
        self.put_scores_by_rank(self.keys)

    cdef void put_scores_by_weight(self) noexcept nogil:
        cdef Py_ssize_t row
        for row in range(self.n_rows):
            self.keys[row] = <float>self.weights[row] / N_BANDS
        self.put_scores_by_rank(self.keys)

    cdef void put_scores_by_band_and_strength(self) noexcept nogil:
        """A channel spoils some bands, and noise turns weak values. Only other sound turns strong ones."""
        cdef int32_t[N_BANDS] totals, weights
        cdef int16_t[N_BANDS] signs, products, sizes, weak, strong
        cdef int64_t weak_total = 0, weak_weight = 1, strong_total = 0, strong_weight = 1
        cdef const int16_t *values
        cdef Py_ssize_t row, band
        for band in range(N_BANDS):
            totals[band] = weights[band] = 0
        for row in range(self.n_rows):
            if not self.totals[row]:
                continue
            values = &self.scorer.values[self.steps[row], 0]
            spread_bits(self.words[row], signs)
            for band in range(N_BANDS):
                products[band] = values[band] * signs[band]
                sizes[band] = max(values[band], <int16_t>-values[band])
                weak[band] = sizes[band] < WEAK
                strong[band] = sizes[band] >= STRONG
            for band in range(N_BANDS):
                totals[band] += products[band]
                weights[band] += sizes[band]
            weak_total += dot32(products, weak)
            weak_weight += dot32(sizes, weak)
            strong_total += dot32(products, strong)
            strong_weight += dot32(sizes, strong)
        self.put(<double>weak_total / weak_weight)
        self.put(<double>strong_total / strong_weight)
        for band in range(0, N_BANDS, 4):
            self.put(score_of(totals + band, weights + band, 4))
        sort_by_score(totals, weights)
        for band in range(0, N_BANDS, 8):
            self.put(score_of(totals + band, weights + band, 8))

    cdef void put_scores_at_lags(self) noexcept nogil:
        cdef int16_t[N_BANDS] signs
        cdef int64_t[4] totals = [0, 0, 0, 0]
        cdef Py_ssize_t row, lag, step
        for row in range(self.n_rows):
            if not self.totals[row]:
                continue
            spread_bits(self.words[row], signs)
            for lag in range(4):
                step = self.steps[row] + LAGS[lag]
                if 0 <= step < self.scorer.n_steps:
                    totals[lag] += dot32(&self.scorer.values[step, 0], signs)
        for lag in range(4):
            self.put(totals[lag] / self.weight)

    cdef void put_quantiles(self, double scale, int spacing) noexcept nogil:
        """Of ``keys``, from the greatest down."""
        cdef Ranking ranking
        cdef int number = 0
        rank(&ranking, self.keys, self.weights, self.totals, self.n_rows)
        while number < 5:
            self.put(top_share(&ranking, QUANTILES[number]).key / scale)
            number += spacing

    cdef void put_scores_over_time(self, Py_ssize_t reach, int spacing) noexcept nogil:
        cdef Py_ssize_t row
        for row in range(self.n_rows):
            self.scratch[row] = SCORE_SCALE * self.totals[row]
        self.average_scratch(reach)
        self.put_quantiles(SCORE_SCALE, spacing)

    cdef void put_excess(self) noexcept nogil:
        """Added sound makes one side louder, never both. The gain may be fixed, or move as it does in a fade."""
        cdef Py_ssize_t row
        for row in range(self.n_rows):
            self.keys[row] = self.excess[row]
            self.scratch[row] = <int32_t>(self.excess[row] * self.weights[row])
        self.put_quantiles(1, 1)
        self.average_scratch(GAIN_REACH)
        for row in range(self.n_rows):
            self.keys[row] = self.excess[row] - self.keys[row]
        self.put_quantiles(1, 2)

    cdef void average_scratch(self, Py_ssize_t reach) noexcept nogil:
        """Set each key to the sum of ``scratch`` within reach of its row, over the sum of the weights there."""
        cdef int64_t total = 0, weight = 0
        cdef Py_ssize_t row
        for row in range(-reach, self.n_rows):
            if row + reach < self.n_rows:
                total += self.scratch[row + reach]
                weight += self.weights[row + reach]
            if row - reach > 0:
                total -= self.scratch[row - reach - 1]
                weight -= self.weights[row - reach - 1]
            if row >= 0:
                self.keys[row] = <float>total / weight

    cdef void put_loudness_curves(self) noexcept nogil:
        """How far each side's loudness varies, and how alike they do; then the same for their rises and falls."""
        cdef Moments levels, changes
        cdef Py_ssize_t row, earlier
        memset(&levels, 0, sizeof(Moments))
        memset(&changes, 0, sizeof(Moments))
        for row in range(self.n_rows):
            earlier = max(row - 2, 0)
            add_point(&levels, self.ours[row], self.theirs[row], self.weights[row])
            add_point(
                &changes,
                self.ours[row] - self.ours[earlier],
                self.theirs[row] - self.theirs[earlier],
                min(self.weights[row], self.weights[earlier]),
            )
        self.put_moments(&levels)
        self.put_moments(&changes)

    cdef void put_moments(self, const Moments *sums) noexcept nogil:
        """One is added to each variance, for the rounding of stored loudness."""
        cdef double x = sums.x / sums.weight, y = sums.y / sums.weight
        cdef double ours = sums.xx / sums.weight - x * x + 1, theirs = sums.yy / sums.weight - y * y + 1
        cdef double shared = sums.xy / sums.weight - x * y
        self.put(log(ours))
        self.put(log(theirs))
        self.put(shared / sqrt(ours * theirs))
        self.put(log(ours + theirs - 2 * shared))


cdef struct Moments:
    double weight, x, y, xx, yy, xy


cdef inline void add_point(Moments *sums, double x, double y, double weight) noexcept nogil:
    sums.weight += weight
    sums.x += weight * x
    sums.y += weight * y
    sums.xx += weight * x * x
    sums.yy += weight * y * y
    sums.xy += weight * x * y


cdef inline double score_of(const int32_t *totals, const int32_t *weights, int n_bands) noexcept nogil:
    cdef double total = 0, weight = 1
    cdef int band
    for band in range(n_bands):
        total += totals[band]
        weight += weights[band]
    return total / weight


cdef inline void sort_by_score(int32_t *totals, int32_t *weights) noexcept nogil:
    """The worst band first."""
    cdef int band, place
    cdef double score
    for band in range(1, N_BANDS):
        place = band
        score = score_of(totals + band, weights + band, 1)
        while place and score < score_of(totals + place - 1, weights + place - 1, 1):
            totals[place], totals[place - 1] = totals[place - 1], totals[place]
            weights[place], weights[place - 1] = weights[place - 1], weights[place]
            place -= 1
