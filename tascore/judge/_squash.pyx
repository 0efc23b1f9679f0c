"""A clip's values as the small integers that are laid on fingerprints, and the sums that say how they scatter."""

from libc.math cimport expf, sqrt
from libc.stdint cimport int16_t, int32_t, int64_t
from libc.stdlib cimport abs

import numpy as np

from tascore.judge import rules

cdef enum:
    N_BANDS = 32
    # Steps in which a clip's share rises at its very edge.
    STEEP_STEPS = 8

cdef float FAINT_DECIBELS = rules.FAINT_DECIBELS, PAUSE_DECIBELS = rules.PAUSE_DECIBELS
cdef float LOG_POWER_PER_DECIBEL = 0.23


def step_shares(const float[::1] decibels, float loud_decibels, Py_ssize_t edge_steps):
    """Return how much each step counts, from 0 to 1, and the sum of that, which is at least 1.

    A step counts less in a pause, and at the clip's ends, where an airing has other sound beside it.
    """
    cdef Py_ssize_t step, n_steps = decibels.shape[0]
    result = np.empty(n_steps, np.float32)
    cdef float[::1] shares = result
    cdef float depth, ramp
    cdef double total = 0
    with nogil:
        for step in range(n_steps):
            depth = max(loud_decibels - decibels[step], <float>0)
            if depth < PAUSE_DECIBELS:
                shares[step] = 1 / (1 + expf((depth - FAINT_DECIBELS) * LOG_POWER_PER_DECIBEL))
            else:
                shares[step] = 0
        for step in range(min(edge_steps, n_steps // 2)):
            ramp = min(<float>step / STEEP_STEPS, <float>(edge_steps + step) / (2 * edge_steps))
            shares[step] *= ramp
            shares[n_steps - 1 - step] *= ramp
        for step in range(n_steps):
            total += shares[step]
    return result, max(total, 1)


def sums_before(const int32_t[::1] weights, const float[::1] variances, double scale):
    """For each step, and for the end, the scaled sums of the weights and of the variances before it."""
    result = np.empty((2, weights.shape[0] + 1))
    cdef double[:, ::1] sums = result
    cdef double weight = 0, variance = 0
    cdef Py_ssize_t step
    with nogil:
        sums[0, 0] = sums[1, 0] = 0
        for step in range(weights.shape[0]):
            weight += weights[step]
            variance += variances[step]
            sums[0, step + 1] = scale * weight
            sums[1, step + 1] = scale * variance
    return result[0], result[1]


cdef inline float plain_tanh(float x) noexcept nogil:
    """A Padé approximant, good to 1e-4 as far as ±4.9, in arithmetic that every machine does alike."""
    cdef float square = x * x, last = 135135
    cdef float above = ((square + <float>378) * square + <float>17325) * square + last
    cdef float below = ((<float>28 * square + <float>3150) * square + <float>62370) * square + last
    return x * above / below


def squash(const float[:, ::1] raw, const float[::1] shares, float full_scale):
    """Return full_scale × share × tanh(raw / its root mean square), each row's sum of magnitudes, and the sum of all
    squares. Each row counts by its share in the root mean square too.
    """
    squashed, sums = np.empty((raw.shape[0], N_BANDS), np.int16), np.empty(raw.shape[0], np.int32)
    cdef int16_t[:, ::1] values = squashed
    cdef int32_t[::1] weights = sums
    cdef float[N_BANDS] powers, scaled
    cdef int32_t[N_BANDS] row
    cdef double power = 0, n_counted = 0
    cdef float gain, scale, limit = 4.9
    cdef int32_t weight, square
    cdef int64_t squares = 0
    cdef int16_t value
    cdef Py_ssize_t step, band
    with nogil:
        for band in range(N_BANDS):
            powers[band] = 0
        for step in range(raw.shape[0]):
            scale = shares[step]
            n_counted += scale
            for band in range(N_BANDS):
                powers[band] += scale * raw[step, band] * raw[step, band]
        for band in range(N_BANDS):
            power += powers[band]
        gain = <float>(1 / sqrt(max(power / max(N_BANDS * n_counted, 1e-9), 1e-12)))
        for step in range(raw.shape[0]):
            scale = full_scale * shares[step]
            weight = square = 0
            # As separate loops, each of these compiles to vector instructions.
            for band in range(N_BANDS):
                scaled[band] = max(gain * raw[step, band], -limit)
            for band in range(N_BANDS):
                scaled[band] = min(scaled[band], limit)
            for band in range(N_BANDS):
                row[band] = <int32_t>(scale * plain_tanh(scaled[band]))
            for band in range(N_BANDS):
                values[step, band] = value = <int16_t>row[band]
                weight += abs(row[band])
                square += value * value
            weights[step] = weight
            squares += square
    return squashed, sums, squares


def scatter(const int16_t[:, ::1] values, const int64_t[::1] lags):
    """Return the mean row, then about its rounding: each row's sum of squares, and every fourth row's autocorrelation.

    For that, the rows are laid end to end, so a lag of 32 is one frame.
    """
    cdef Py_ssize_t n_steps = values.shape[0], n_flat = (n_steps + 3) // 4 * N_BANDS, step, band, number, first
    results = np.zeros(N_BANDS, np.float32), np.empty(n_steps, np.float32), np.zeros(lags.shape[0], np.int64)
    cdef float[::1] mean = results[0], squares = results[1]
    cdef int64_t[::1] products = results[2]
    cdef int16_t[::1] flat = np.zeros(n_flat + 256 + max(lags), np.int16)
    cdef int32_t[N_BANDS] sums
    cdef int16_t[N_BANDS] centre, row
    cdef int32_t total
    cdef const int16_t *ours
    cdef const int16_t *theirs
    with nogil:
        for band in range(N_BANDS):
            sums[band] = 0
        for step in range(n_steps):
            for band in range(N_BANDS):
                sums[band] += values[step, band]
        for band in range(N_BANDS):
            mean[band] = <float>sums[band] / n_steps
            centre[band] = <int16_t>(<int>(mean[band] + <float>256.5) - 256)
        for step in range(n_steps):
            total = 0
            for band in range(N_BANDS):
                row[band] = values[step, band] - centre[band]
                total += row[band] * row[band]
            squares[step] = total
            if step % 4 == 0:
                for band in range(N_BANDS):
                    flat[step // 4 * N_BANDS + band] = row[band]
        for number in range(lags.shape[0]):
            for first in range(0, n_flat, 256):
                ours = &flat[first]
                theirs = &flat[first + lags[number]]
                total = 0
                for band in range(256):
                    total += ours[band] * theirs[band]
                products[number] += total
    return results


def strengths(const float[:, ::1] values, const float[::1] weights):
    """For each frame and band, the weighted value that all four phases reach, or 0 if their signs differ."""
    result = np.empty((max(1, values.shape[0] // 4), 32), np.float32)
    cdef float[:, ::1] sure = result
    cdef float[32] low, high
    cdef float value
    cdef Py_ssize_t frame, phase, step, band
    with nogil:
        for frame in range(sure.shape[0]):
            for band in range(32):
                low[band], high[band] = 1e30, -1e30
            for phase in range(4):
                step = min(4 * frame + phase, values.shape[0] - 1)
                for band in range(32):
                    value = values[step, band] * weights[step]
                    low[band], high[band] = min(low[band], value), max(high[band], value)
            for band in range(32):
                sure[frame, band] = max(low[band], <float>0) + min(high[band], <float>0)
    return result
