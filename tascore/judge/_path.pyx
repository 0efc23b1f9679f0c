"""The loops over an alignment's frames. Each is a few lines of NumPy, whose calls would cost more than their work."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memset

import numpy as np

cdef enum:
    # Decibels are ranked in bins of a half, down from the greatest.
    PER_DECIBEL = 2
    N_BINS = 1024

BINS_PER_DECIBEL = PER_DECIBEL


def lay(
    const int32_t[:, ::1] table, const int64_t[::1] columns, int64_t first, int64_t offset,
    const uint8_t[::1] loudness, const float[::1] decibels_of, const int32_t[::1] clip_weights,
    const float[::1] clip_decibels,
):
    """Return the fields of the path through these columns of the table at ``offset``, from frame ``first`` on.

    A frame that is not heard has the column -1. It is taken to lie where the last that was does, or else the first.
    """
    cdef Py_ssize_t n_frames = columns.shape[0], row, middle = table.shape[1] // 2, column = middle
    fields = [np.empty(n_frames, kind) for kind in ("i8", "i8", "i4", "i4", "?", "f4")]
    cdef int64_t[::1] frames = fields[0], steps = fields[1]
    cdef int32_t[::1] totals = fields[2], weights = fields[3]
    cdef uint8_t[::1] is_heard = fields[4]
    cdef float[::1] excess = fields[5]
    cdef int64_t frame, step, nearest
    for row in range(n_frames):
        if columns[row] >= 0:
            column = columns[row]
            break
    for row in range(n_frames):
        column, frame = columns[row] if columns[row] >= 0 else column, first + row
        step = 4 * frame - (offset + column - middle)
        nearest = min(max(step, 0), clip_weights.shape[0] - 1)
        frames[row], steps[row], totals[row] = frame, step, table[row, column]
        weights[row], is_heard[row] = clip_weights[nearest] * (step == nearest), (columns[row] >= 0) & (step == nearest)
        excess[row] = decibels_of[loudness[frame] if 0 <= frame < loudness.shape[0] else 0] - clip_decibels[nearest]
    return fields


def sum_where(const int32_t[::1] values, const uint8_t[::1] is_counted):
    cdef int64_t total = 0, row
    for row in range(values.shape[0]):
        total += values[row] * is_counted[row]
    return total


def runs(const int64_t[::1] frames, const int64_t[::1] steps, const uint8_t[::1] is_heard):
    """The first and last row of each run of heard frames that follow each other, drifting a step at most."""
    cdef Py_ssize_t row, first = -1, last = -1
    found = []
    for row in range(frames.shape[0]):
        if not is_heard[row]:
            continue
        if first < 0:
            first = row
        elif frames[row] != frames[last] + 1 or not 3 <= steps[row] - steps[last] <= 5:
            found.append((first, last))
            first = row
        last = row
    return found + [(first, last)] if first >= 0 else found


cdef struct Bins:
    int64_t[N_BINS] weights, totals
    int64_t weight
    float top


cdef void fill(Bins *bins, const float[::1] decibels, const int32_t *weights, const int32_t *totals) noexcept nogil:
    cdef Py_ssize_t row, number
    cdef float low = INFINITY
    bins.top, bins.weight = -INFINITY, 0
    for row in range(decibels.shape[0]):
        bins.top, low = max(bins.top, decibels[row]), min(low, decibels[row])
    number = bin_of(bins.top - low) + 1
    memset(bins.weights, 0, number * sizeof(int64_t))
    memset(bins.totals, 0, number * sizeof(int64_t))
    for row in range(decibels.shape[0]):
        number = bin_of(bins.top - decibels[row])
        bins.weights[number] += weights[row]
        bins.totals[number] += totals[row]
        bins.weight += weights[row]


cdef inline Py_ssize_t bin_of(float below) noexcept nogil:
    return <Py_ssize_t>min(below * PER_DECIBEL + <float>0.5, <float>(N_BINS - 1)) if below > 0 else 0


def top(const float[::1] decibels, const int32_t[::1] weights, const int32_t[::1] totals, double share):
    """Take this share of the weight, greatest decibels first. Return the decibels that it reaches, and its score."""
    cdef Bins bins
    cdef Py_ssize_t number = 0
    fill(&bins, decibels, &weights[0], &totals[0])
    cdef double wanted = share * bins.weight, taken = 0, total = 0
    if wanted <= 0:
        return bins.top, 0.0
    while taken + bins.weights[number] < wanted:
        taken, total, number = taken + bins.weights[number], total + bins.totals[number], number + 1
    total += bins.totals[number] * (wanted - taken) / bins.weights[number]
    return bins.top - <double>number / PER_DECIBEL, total / wanted


def look_up(const float[::1] table, const float[::1] decibels, float origin):
    """``table`` has an entry for each bin of decibels, with that of ``origin`` in its middle."""
    result = np.empty(decibels.shape[0], np.float32)
    cdef float[::1] entries = result
    cdef float middle = table.shape[0] / <float>2, last = table.shape[0] - 1, place
    cdef Py_ssize_t row
    for row in range(decibels.shape[0]):
        place = (decibels[row] - origin) * PER_DECIBEL + middle
        entries[row] = table[<Py_ssize_t>min(place, last) if place > 0 else 0]
    return result


def beyond_chance(
    const int64_t[::1] frames, const int64_t[::1] steps, const int32_t[::1] totals, const uint32_t[::1] words,
    const float[:, ::1] standing, const float[::1] variances, const float[::1] shares,
):
    """Let each frame count by its share. Return the sums of: its total, less what its word's four bytes have in
    ``standing``; its step's variance; the share; and its square. A total of zero is no evidence, and stays zero.
    """
    cdef double above = 0, variance = 0, n_counted = 0, squares = 0
    cdef float share, chance
    cdef uint32_t word
    cdef Py_ssize_t row
    for row in range(frames.shape[0]):
        share = shares[row]
        n_counted, squares = n_counted + share, squares + share * share
        if 0 <= steps[row] < variances.shape[0]:
            variance += share * share * variances[steps[row]]
        if totals[row] and 0 <= frames[row] < words.shape[0]:
            word = words[frames[row]]
            chance = standing[0, word & 255] + standing[1, word >> 8 & 255]
            chance += standing[2, word >> 16 & 255] + standing[3, word >> 24]
            above += share * (totals[row] - chance)
    return above, variance, n_counted, squares
