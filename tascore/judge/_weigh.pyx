"""How well a path agrees, and how far above chance that is."""

from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint32_t

from tascore.judge._path cimport Path
from tascore.judge._ranking cimport Ranking, gain_of, rank, top_share, unmasked_share
from tascore.support._memory cimport Memory

import numpy as np

from tascore.judge import rules

cdef float LEAST_UNMASKED = rules.LEAST_UNMASKED, SURE_SCORE = rules.SURE_SCORE
# Nine frames in ten are at least as loud, against the clip, as those that nothing masks.
cdef double MASKED_SHARE = 0.9


def gain(const float[::1] excess, const int32_t[::1] totals):
    """The decibels between a clip and its airing, read where they agree best."""
    cdef int32_t[::1] scratch = np.empty(totals.shape[0], np.int32)
    return gain_of(&excess[0], &totals[0], &scratch[0], totals.shape[0])


cdef struct Sums:
    # Over frames that each count by a share: their totals less chance's, chance's variance, the shares, their squares.
    double above, variance, shares, squares


cdef inline void add_frame(Sums *sums, float share, float above, float variance) noexcept nogil:
    sums.above += share * above
    sums.variance += share * share * variance
    sums.shares += share
    sums.squares += share * share


cdef inline double deviations_of(const Sums *sums, double least_variance) noexcept nogil:
    cdef double typical_share = sums.squares / max(sums.shares, 1)
    return sums.above / sqrt(max(sums.variance + typical_share * typical_share * least_variance, 1))


def weigh(query, const uint32_t[::1] words, Path path not None):
    """Return a path's score, and how many standard deviations it lies above chance.

    That is the most of three: over its heard frames, over all of them, and with each counted by how little is added
    to it. Loudness alone tells where a voice on top pauses, so chance gains nothing from the third.
    """
    cdef const int32_t *totals = path.columns.totals
    cdef const int32_t *weights = path.columns.weights
    cdef const float *excess = path.columns.excess
    cdef const float[:, ::1] baseline = query.chance.baseline
    cdef const float[::1] variances = query.chance.variances
    cdef double clip_weight = query.weight, least_variance = query.least_variance, score, deviations
    cdef Memory memory = Memory()
    cdef int32_t *is_inside = <int32_t *>memory.zeros(path.n_rows, sizeof(int32_t))
    cdef Sums heard = Sums(0, 0, 0, 0), inside = heard, unmasked = heard
    cdef Ranking by_excess
    cdef int64_t row, total = 0, weight = 0
    cdef float above, variance, least_excess
    with nogil:
        for row in range(path.n_rows):
            is_inside[row] = weights[row] > 0
            total += totals[row] * is_inside[row]
            weight += weights[row]
        score = min(max(total / max(clip_weight, <double>weight), 0), 1)
        rank(&by_excess, excess, is_inside, totals, path.n_rows)
        least_excess = top_share(&by_excess, MASKED_SHARE).key
        for row in range(path.n_rows):
            if not is_inside[row]:
                continue
            # A total of zero comes from silence, which is evidence of nothing.
            above = totals[row] - baseline_of(&baseline[0, 0], words[path.columns.frames[row]]) if totals[row] else 0
            variance = variances[path.columns.steps[row]]
            add_frame(&heard, path.columns.is_heard[row], above, variance)
            add_frame(&inside, 1, above, variance)
            if score < SURE_SCORE:
                add_frame(&unmasked, unmasked_share(excess[row] - least_excess, LEAST_UNMASKED), above, variance)
        deviations = max(deviations_of(&heard, least_variance), deviations_of(&inside, least_variance))
        deviations = max(deviations, deviations_of(&unmasked, least_variance), 0)
    return score, deviations
