"""The true histogram of every 128th window, kept in memory: a last bound, and a place to start verifying from."""

from libc.math cimport ceil, sqrt
from libc.stdint cimport int8_t, int64_t
from libc.string cimport memset

from tascore.support._cpu cimport current_isa, prefetch_bytes
from tascore.support._interrupt cimport allow_interrupt
from tascore.support._rows cimport Rows
from tascore.piecewise._distances cimport project

import numpy as np

cdef enum:
    # A cell is the windows on one side of a key: cell c belongs to key (c + 1) // 2.
    CELL = KEY_SPACING // 2


cdef uint8_t radius(const uint8_t *leaving, const uint8_t *entering, int64_t n_steps, int64_t step) noexcept nogil:
    """How far the histogram strays in this many steps, rounded up."""
    cdef int8_t[256] excess
    cdef int64_t t, squared = 0, most = 0
    cdef uint8_t old, new
    memset(excess, 0, sizeof(excess))
    for t in range(n_steps):
        old, new = leaving[t * step], entering[t * step]
        squared += 2 * (excess[new] - excess[old] + (old != new))
        excess[old] -= 1
        excess[new] += 1
        most = max(most, squared)
    return <uint8_t>ceil(sqrt(<double>most))


cdef class Keys:
    def __init__(self, const uint8_t[::1] codes, int64_t window, int n_bins):
        cdef int64_t n_positions = max(0, codes.shape[0] - window + 1), key, at, t
        cdef int16_t[:, ::1] histograms = np.zeros(((n_positions + KEY_SPACING - 1) // KEY_SPACING, n_bins), np.int16)
        cdef uint8_t[::1] radii = np.empty(max(0, 2 * histograms.shape[0] - 1), np.uint8)
        with nogil:
            for key in range(histograms.shape[0]):
                at = key * KEY_SPACING
                radii[2 * key] = radius(&codes[at], &codes[at + window], min(CELL, n_positions - at) - 1, 1)
                if key == 0:
                    for t in range(window):
                        histograms[0, codes[t]] += 1
                    continue
                radii[2 * key - 1] = radius(&codes[at - 1 + window], &codes[at - 1], CELL, -1)
                for t in range(n_bins):
                    histograms[key, t] = histograms[key - 1, t]
                for t in range(at - KEY_SPACING, at):
                    histograms[key, codes[t]] -= 1
                    histograms[key, codes[t + window]] += 1
                if key % 65536 == 0:
                    allow_interrupt()
        self.histograms, self.radii = histograms, radii

    def narrow(self, histogram, double threshold, const int64_t[:, ::1] runs):
        """Cut out of the runs each cell whose key is too far away. Also return the number of keys compared."""
        cdef const int16_t[::1] query = histogram.astype(np.int16)
        cdef int isa = current_isa(), n_bins = self.histograms.shape[1]
        cdef int64_t run, cell, start, stop, key, measured = -1, n_comparisons = 0
        cdef double distance = 0
        cdef Rows kept = Rows()
        with nogil:
            for run in range(runs.shape[0]):
                if run + 2 < runs.shape[0]:
                    key = min((runs[run + 2, 0] // CELL + 1) // 2, self.histograms.shape[0] - 1)
                    prefetch_bytes(&self.histograms[key, 0], 6 * n_bins)
                for cell in range(runs[run, 0] // CELL, (runs[run, 1] - 1) // CELL + 1):
                    if cell < self.radii.shape[0]:
                        if (cell + 1) // 2 != measured:
                            measured = (cell + 1) // 2
                            distance = project(isa, &query[0], &self.histograms[measured, 0], NULL, 0, n_bins, NULL)
                            distance = sqrt(distance)
                            n_comparisons += 1
                        # Both roots are of integers, and are right to far better than this margin.
                        if distance - self.radii[cell] > threshold + 1e-6:
                            continue
                    start, stop = max(runs[run, 0], cell * CELL), min(runs[run, 1], (cell + 1) * CELL)
                    kept.extend_run(start, stop)
        return kept.to_array(), n_comparisons
