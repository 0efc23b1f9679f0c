"""Time-series Active Search (section III) over runs of positions, and the brute force that it is measured against."""

from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset

from tascore.support._cpu cimport current_isa, prefetch_bytes
from tascore.support._rows cimport Rows
from tascore.piecewise._keys cimport KEY_SPACING, Keys

cdef extern from "piecewise/active.h" nogil:
    enum: MAX_BINS
    ctypedef int32_t bin_table[256]
    int64_t squared_excess(int isa, bin_table *tables, int n_bins, int32_t *sum)

cdef enum:
    # Up to this skip, updating the distance frame by frame is cheaper than summing it again.
    MAX_SLIDE = 12


cdef inline int64_t excess_at(bin_table *tables, uint8_t codeword) noexcept nogil:
    return <int64_t>tables[0][codeword] + tables[1][codeword] + tables[2][codeword] + tables[3][codeword]


cdef inline int64_t slide(bin_table *tables, uint8_t leaving, uint8_t entering) noexcept nogil:
    """Move the window one frame, and return the change in squared distance: (a + 1)² + (b − 1)² − a² − b²."""
    cdef int64_t change = 2 * (excess_at(tables, entering) - excess_at(tables, leaving) + (leaving != entering))
    tables[0][entering] += 1
    tables[2][leaving] -= 1
    return change


cdef inline void jump(bin_table *tables, const uint8_t *leaving, const uint8_t *entering, int64_t n) noexcept nogil:
    cdef int64_t t = 0
    while t + 4 <= n:
        tables[0][entering[t]] += 1
        tables[2][leaving[t]] -= 1
        tables[1][entering[t + 1]] += 1
        tables[3][leaving[t + 1]] -= 1
        tables[0][entering[t + 2]] += 1
        tables[2][leaving[t + 2]] -= 1
        tables[1][entering[t + 3]] += 1
        tables[3][leaving[t + 3]] -= 1
        t += 4
    for t in range(t, n):
        tables[0][entering[t]] += 1
        tables[2][leaving[t]] -= 1


cdef inline void clear(bin_table *tables, const int32_t *query) noexcept nogil:
    cdef int codeword
    memset(tables[1], 0, 3 * sizeof(bin_table))
    for codeword in range(MAX_BINS):
        tables[0][codeword] = -query[codeword]


cdef inline void count(bin_table *tables, const uint8_t *codes, int64_t window) noexcept nogil:
    cdef int64_t t
    for t in range(window // 4):
        tables[0][codes[4 * t]] += 1
        tables[1][codes[4 * t + 1]] += 1
        tables[2][codes[4 * t + 2]] += 1
        tables[3][codes[4 * t + 3]] += 1
    for t in range(window - window % 4, window):
        tables[0][codes[t]] += 1


cdef inline int64_t nearest_key(int64_t position, int64_t n_keys) noexcept nogil:
    return min((position + KEY_SPACING // 2) // KEY_SPACING, n_keys - 1)


def search_runs(
    const uint8_t[::1] codes, const int32_t[::1] query, int64_t window, int64_t limit, const int64_t[:, ::1] runs,
    Keys keys=None,
):
    """Find the positions in ascending [start, stop) runs whose squared distance is at most ``limit``.

    ``query`` has 256 bins. Return rows of (position, squared distance, run), and the number of comparisons.
    """
    cdef Rows hits = Rows()
    cdef bin_table[4] tables
    cdef int isa = current_isa(), n_bins = MAX_BINS
    cdef int32_t missing
    cdef int64_t run, held = -window - KEY_SPACING - 1, position = 0, squared = 0, n_comparisons = 0
    cdef int64_t n_keys = 0 if keys is None else keys.histograms.shape[0], key, ahead, codeword
    cdef double threshold = sqrt(<double>limit)
    with nogil:
        while n_bins > 8 and query[n_bins - 1] == 0:
            n_bins -= 1
        n_bins += -n_bins & 7
        for run in range(runs.shape[0]):
            position = max(position, runs[run, 0])
            if n_keys and run + 1 < runs.shape[0]:
                ahead = runs[run + 1, 0]
                prefetch_bytes(&keys.histograms[nearest_key(ahead, n_keys), 0], 2 * keys.histograms.shape[1])
                ahead = max(0, ahead - KEY_SPACING // 2)
                prefetch_bytes(&codes[ahead], 2 * KEY_SPACING)
                prefetch_bytes(&codes[ahead + window], 2 * KEY_SPACING)
            while position < runs[run, 1]:
                if position - held <= MAX_SLIDE:
                    for held in range(held, position):
                        squared += slide(tables, codes[held], codes[held + window])
                else:
                    if n_keys and position - held > KEY_SPACING:
                        key = nearest_key(position, n_keys)
                        clear(tables, &query[0])
                        for codeword in range(keys.histograms.shape[1]):
                            tables[1][codeword] = keys.histograms[key, codeword]
                        held = key * KEY_SPACING
                    elif 2 * (position - held) > window:
                        clear(tables, &query[0])
                        count(tables, &codes[position], window)
                        held = position
                    if held < position:
                        jump(tables, &codes[held], &codes[held + window], position - held)
                    else:
                        jump(tables, &codes[position + window], &codes[position], held - position)
                    # The excess sums to 0 over all bins, so any other sum means a codeword in a higher bin.
                    squared = squared_excess(isa, tables, n_bins, &missing)
                    while missing:
                        n_bins += 8
                        squared = squared_excess(isa, tables, n_bins, &missing)
                held = position
                n_comparisons += 1
                if squared <= limit:
                    hits.append(position, squared, run)
                else:
                    # The paper's floor is the largest integer strictly below, so that a skip never jumps a tie.
                    position += <int64_t>((sqrt(<double>squared) - threshold) * 0.70710678)
                position += 1
    return hits.to_array(), n_comparisons


def brute_force(const uint8_t[::1] codes, const int32_t[::1] query, int64_t window, int64_t limit):
    """Compare every position, with O(1) updates. Return rows as ``search_runs`` does."""
    cdef Rows hits = Rows()
    cdef int32_t[256] excess
    cdef int64_t position, squared = 0
    cdef uint8_t leaving, entering
    if codes.shape[0] < window:
        return hits.to_array()
    with nogil:
        for position in range(MAX_BINS):
            excess[position] = -query[position]
        for position in range(window):
            excess[codes[position]] += 1
        for position in range(MAX_BINS):
            squared += <int64_t>excess[position] * excess[position]
        for position in range(codes.shape[0] - window + 1):
            if position:
                leaving, entering = codes[position - 1], codes[position - 1 + window]
                squared += 2 * (excess[entering] - excess[leaving] + (leaving != entering))
                excess[leaving] -= 1
                excess[entering] += 1
            if squared <= limit:
                hits.append(position, squared, 0)
    return hits.to_array()
