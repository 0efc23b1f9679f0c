"""Samples to the values whose signs are a fingerprint."""

from libc.stdint cimport int32_t, int64_t, uintptr_t
from libc.string cimport memcpy

from tascore.support._cpu cimport current_isa

import numpy as np

cdef extern from "features/spectrum.h" nogil:
    enum:
        LANES
        N_PRINT_BANDS
    ctypedef struct lanes:
        pass
    ctypedef struct spectrum_plan:
        int n_points, n_window, first_bin, stop_bin
        const float *window
        const float *turns
        const int32_t *reversed
        const int32_t *below
        const float *rise
    void band_logs(
        int isa, const spectrum_plan *plan, const float **frames, lanes *x, float floor_share, float (*logs)[8]
    )

cdef enum:
    N_BANDS = 32
    # Frames on either side that a frame is compared with.
    REACH = 4

CONTEXT = REACH
# A floor under each band, as a share of the mean band's power, hides what any noise would bury.
cdef float FLOOR_SHARE = 0.003
# Taking out all of the neighbours' mean would leave a steady tone nothing of its pitch.
cdef float WHITENING = 0.9


cdef class Spectrum:
    """Power in 32 triangular bands, whose 34 ``edges`` are in cycles a sample."""

    cdef spectrum_plan plan
    cdef const float[::1] window, turns, rise
    cdef const int32_t[::1] reversed, below

    def __init__(self, int n_window, edges):
        cdef int n_bits = max(2, int(n_window - 1).bit_length() - 1), n_points = 1 << n_bits
        hann = np.sin(np.pi * (np.arange(n_window) + 0.5) / n_window) ** 2
        # A band's power is then that of the samples in it, re full scale.
        self.window = (hann / np.sqrt(4 * n_points * np.square(hann).sum())).astype(np.float32)
        self.turns = np.exp(-1j * np.pi * np.arange(2 * n_points) / n_points).astype(np.complex64).view(np.float32)
        bins = np.arange(n_points, dtype=np.int32)
        self.reversed = sum([(bins >> bit & 1) << (n_bits - 1 - bit) for bit in range(n_bits)]).astype(np.int32)
        places = np.interp(bins / (2.0 * n_points), edges, np.arange(N_BANDS + 2))
        self.below, self.rise = places.astype(np.int32), (places % 1).astype(np.float32)
        first, stop = np.count_nonzero(places == 0), np.count_nonzero(places < N_BANDS + 1)
        self.plan = spectrum_plan(
            n_points, n_window, max(first, 1), stop,
            &self.window[0], &self.turns[0], &self.reversed[0], &self.below[0], &self.rise[0],
        )

    def contrasts(self, const float[::1] samples, const int64_t[::1] starts):
        """For the window at each start, return each band's log power against its neighbours, and the log mean power."""
        result, mean_logs = np.empty((starts.shape[0], N_BANDS), np.float32), np.empty(starts.shape[0], np.float32)
        cdef float[:, ::1] contrast = result
        cdef float[::1] levels = mean_logs, scratch = np.empty((self.plan.n_points + 1) * 2 * LANES, np.float32)
        cdef lanes *aligned = <lanes *>((<uintptr_t>&scratch[0] + 63) & ~<uintptr_t>63)
        cdef const float *frames[8]
        cdef float[N_BANDS + 1][8] logs
        cdef float[N_BANDS + 4] row
        cdef Py_ssize_t group, first, lane, band, n_frames = starts.shape[0]
        cdef int isa = current_isa()
        with nogil:
            for group in range((n_frames + LANES - 1) // LANES):
                first = group * LANES
                for lane in range(LANES):
                    frames[lane] = &samples[starts[min(first + lane, n_frames - 1)]]
                band_logs(isa, &self.plan, frames, aligned, FLOOR_SHARE, logs)
                for lane in range(min(LANES, n_frames - first)):
                    for band in range(N_BANDS):
                        row[band + 2] = logs[band][lane]
                    row[0], row[1], row[N_BANDS + 2], row[N_BANDS + 3] = row[3], row[2], row[N_BANDS + 1], row[N_BANDS]
                    for band in range(N_BANDS):
                        contrast[first + lane, band] = row[band + 2] - <float>0.2 * (
                            row[band] + row[band + 1] + row[band + 2] + row[band + 3] + row[band + 4]
                        )
                    levels[first + lane] = logs[N_BANDS][lane]
        return result, mean_logs


def interleave(const float[:, ::1] contrast, const float[::1] levels, Py_ssize_t n_rows):
    """Put a row after each, on the cubic through the four nearest. A level stays between its two neighbours."""
    results = np.empty((2 * levels.shape[0], N_BANDS), np.float32), np.empty(2 * levels.shape[0], np.float32)
    cdef float[:, ::1] all_contrast = results[0]
    cdef float[::1] all_levels = results[1]
    cdef float[N_BANDS] between
    cdef float level
    cdef Py_ssize_t row, band, before, after, later, last = levels.shape[0] - 1
    with nogil:
        for row in range(last + 1):
            before = max(row - 1, 0)
            after = min(row + 1, last)
            later = min(row + 2, last)
            for band in range(N_BANDS):
                between[band] = midway(
                    contrast[before, band], contrast[row, band], contrast[after, band], contrast[later, band]
                )
            memcpy(&all_contrast[2 * row, 0], &contrast[row, 0], sizeof(between))
            memcpy(&all_contrast[2 * row + 1, 0], between, sizeof(between))
            level = midway(levels[before], levels[row], levels[after], levels[later])
            all_levels[2 * row] = levels[row]
            all_levels[2 * row + 1] = min(max(level, min(levels[row], levels[after])), max(levels[row], levels[after]))
    return results[0][:n_rows], results[1][:n_rows]


cdef inline float midway(float first, float second, float third, float fourth) noexcept nogil:
    return <float>0.5625 * (second + third) - <float>0.0625 * (first + fourth)


def whiten(const float[:, ::1] contrast, const float[::1] levels, Py_ssize_t spacing):
    """Compare each row with the rows up to four ``spacing`` away.

    Return the values, and the squared change: the level's against its neighbours, plus the mean band's.
    """
    cdef Py_ssize_t n_rows = contrast.shape[0], row, other, band, k
    result, squares = np.empty((n_rows, N_BANDS), np.float32), np.empty(n_rows, np.float32)
    cdef float[:, ::1] values = result
    cdef float[::1] changes = squares
    cdef float[N_BANDS] total, gaps
    cdef float share, change, count
    with nogil:
        for row in range(n_rows):
            count = change = 0
            for band in range(N_BANDS):
                total[band] = 0
            for k in range(-REACH, REACH + 1):
                other = row + k * spacing
                if 0 <= other < n_rows:
                    count += 1
                    change += (levels[other] - levels[row]) * (levels[other] - levels[row])
                    for band in range(N_BANDS):
                        total[band] += contrast[other, band]
            share = 1 / count
            for band in range(N_BANDS):
                values[row, band] = contrast[row, band] - WHITENING * share * total[band]
                gaps[band] = (contrast[row, band] - share * total[band]) * (contrast[row, band] - share * total[band])
            for band in range(8):
                gaps[band] += gaps[band + 8] + gaps[band + 16] + gaps[band + 24]
            for band in range(4):
                gaps[band] += gaps[band + 4]
            changes[row] = change * share + (gaps[0] + gaps[1] + gaps[2] + gaps[3]) / N_BANDS
    return result, squares
