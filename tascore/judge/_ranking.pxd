"""Frames ranked by a number of decibels, or by any other key on that scale, without sorting them."""

from libc.math cimport exp2f
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

cdef enum:
    BINS_PER_DECIBEL = 2
    N_BINS = 512


cdef struct Ranking:
    # The key of the first bin, which is the greatest.
    float top
    double weight
    Py_ssize_t n_bins
    int64_t weights[N_BINS]
    int64_t totals[N_BINS]


cdef struct Top:
    # The key that a share of the weight reaches, greatest keys first, and the total of that share.
    float key
    double total


cdef inline Py_ssize_t bin_of(float below) noexcept nogil:
    return <Py_ssize_t>min(below * BINS_PER_DECIBEL + <float>0.5, <float>(N_BINS - 1)) if below > 0 else 0


cdef inline void rank(
    Ranking *ranking, const float *keys, const int32_t *weights, const int32_t *totals, Py_ssize_t n_rows
) noexcept nogil:
    cdef Py_ssize_t row, number
    cdef float top = keys[0], bottom = keys[0]
    # Two rows at a time, so that only every other comparison waits for the one before.
    for row in range(n_rows & 1, n_rows, 2):
        top = max(top, max(keys[row], keys[row + 1]))
        bottom = min(bottom, min(keys[row], keys[row + 1]))
    ranking.top = top
    ranking.n_bins = bin_of(top - bottom) + 1
    memset(ranking.weights, 0, ranking.n_bins * sizeof(int64_t))
    memset(ranking.totals, 0, ranking.n_bins * sizeof(int64_t))
    cdef int64_t weight = 0
    for row in range(n_rows):
        number = bin_of(top - keys[row])
        ranking.weights[number] += weights[row]
        ranking.totals[number] += totals[row]
        weight += weights[row]
    ranking.weight = weight


cdef inline Top top_share(const Ranking *ranking, double share) noexcept nogil:
    cdef double left = share * ranking.weight, total = 0
    cdef Py_ssize_t number = 0
    if left <= 0:
        return Top(ranking.top, 0)
    while ranking.weights[number] < left and number + 1 < ranking.n_bins:
        left -= ranking.weights[number]
        total += ranking.totals[number]
        number += 1
    total += ranking.totals[number] * left / max(<double>ranking.weights[number], left)
    return Top(ranking.top - <float>number / BINS_PER_DECIBEL, total)


cdef inline float gain_of(
    const float *excess, const int32_t *totals, int32_t *scratch, Py_ssize_t n_rows
) noexcept nogil:
    """The decibels between a clip and its airing: the median excess, weighted towards where they agree best."""
    cdef Ranking ranking
    cdef Py_ssize_t row
    for row in range(n_rows):
        scratch[row] = totals[row] * max(totals[row], 0)
    rank(&ranking, excess, scratch, totals, n_rows)
    return top_share(&ranking, 0.5).key


cdef inline float unmasked_share(float louder, float least) noexcept nogil:
    """The share of its score that a frame keeps when added sound makes it this much louder: that of its amplitude.

    Loudness is stored in steps of 2.5 dB, so that much may be mere rounding. 6 dB halve an amplitude.
    """
    return max(exp2f((<float>2.5 - louder) / 6), least) if louder > 2.5 else 1
