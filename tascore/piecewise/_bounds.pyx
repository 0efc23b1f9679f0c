"""Dismiss windows by lower bounds on their distance (section IV, search steps 2, 3 and 5).

Four bounds, each dearer and tighter: a segment's greatest counts of the query's commonest codewords, its whole box of
histograms, its box of compressed features, and its blocks. Each stage lists the segments that are left for the next,
so that their memory can be asked for well before it is read.
"""

from libc.math cimport sqrt
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint16_t, uint64_t

from tascore.piecewise._distances cimport (
    N_CEILING_ROWS, SEGMENTS_PER_LINE, block_gaps, box_distance, near_ceilings, project,
)
from tascore.support._cpu cimport current_isa, prefetch_bytes, trailing_zeros
from tascore.support._pages cimport Pages
from tascore.support._rows cimport Rows

import numpy as np

from tascore.piecewise.pieces import ceilings_of, sizes, starts_of

cdef enum:
    MAX_BINS = 256
    MAX_COORDINATES = MAX_BINS + 1
    # What is read of a tile of segments stays in the cache while every query of a batch visits it.
    SEGMENTS_PER_TILE = 2048
    BLOCKS_PER_CALL = 64
    # A segment's memory is asked for this many segments before its turn.
    PREFETCH_TURNS = 4

# The boxes, z and ‖x − mean‖² are exact integers, and the radii carry the rounding of the centres. What remains:
# δ, the root of a difference of doubles below 2 W², is off by under 1e-7 W; each float32 coordinate by 2⁻²⁴ of a
# length below 3 W; and a float32 sum of up to 257 squares by 257 × 2⁻²⁴ of itself, so its root by under 3e-5 W.
cdef double MARGIN_PER_FRAME = 1e-4


cdef struct Target:
    # A query's histogram. Capping it at 255, as the boxes are, can only shorten a distance.
    int16_t[MAX_BINS] counts
    uint8_t[MAX_BINS] capped
    # The ceilings of its commonest codewords, and its capped counts of those.
    const uint8_t *ceiling_rows[N_CEILING_ROWS]
    uint8_t[N_CEILING_ROWS] commonest
    double threshold
    # The Rows that take its runs. A list could not be read without the GIL.
    void *runs


cdef struct Work:
    int64_t n_comparisons, n_bytes


cdef class Bounds:
    """Searches arrays whose sizes agree with ``pieces.sizes``. The values in the other arrays may be anything."""

    cdef const int64_t[::1] starts, lengths, basis_at, grid_at, blocks_at
    cdef const int16_t[::1] dimensions, means
    cdef const uint8_t[::1] boxes, blocks
    cdef const uint8_t[:, ::1] ceilings
    cdef const int8_t[::1] bases
    cdef const float[::1] grids
    cdef Pages pages
    cdef int n_bins, has_distance
    cdef int64_t block
    cdef double margin

    def __init__(self, pieces, shape, starts, ceilings=None, pages=None):
        """``starts`` holds the position of each segment's first window. ``pages`` checks what lies in a file."""
        self.lengths, self.dimensions, self.boxes, self.means, self.bases, self.grids, self.blocks = pieces
        self.ceilings = ceilings_of(pieces, shape) if ceilings is None else ceilings
        self.pages = Pages() if pages is None else pages
        self.starts = starts
        size_of = sizes(pieces, shape)
        self.basis_at = starts_of(size_of["bases"])
        self.grid_at = starts_of(size_of["grids"])
        self.blocks_at = starts_of(size_of["blocks"])
        self.n_bins = shape.n_bins
        self.has_distance = shape.has_distance
        self.block = shape.block
        self.margin = MARGIN_PER_FRAME * shape.window

    def sift(self, const int32_t[:, ::1] histograms, const double[::1] thresholds, Py_ssize_t first, Py_ssize_t stop):
        """Return each query's (start, stop, 0) runs that may hold a hit, the comparisons made, and the bytes read."""
        cdef Py_ssize_t n_queries = histograms.shape[0], query, tile_stop, n_left
        cdef uint8_t[::1] target_bytes = np.empty(n_queries * sizeof(Target), np.uint8)
        cdef Target *targets = <Target *>&target_bytes[0]
        cdef Target *target
        cdef int64_t[SEGMENTS_PER_TILE] left
        cdef Work work = Work(0, 0)
        cdef int isa = current_isa()
        runs = [Rows() for _ in range(n_queries)]
        for query in range(n_queries):
            self.aim(&targets[query], &histograms[query, 0], thresholds[query])
            targets[query].runs = <void *>runs[query]
        with nogil:
            while first < stop:
                tile_stop = min((first // SEGMENTS_PER_TILE + 1) * SEGMENTS_PER_TILE, stop)
                for query in range(n_queries):
                    target = &targets[query]
                    n_left = self.sift_ceilings(isa, target, first, tile_stop, left, &work)
                    n_left = self.sift_boxes(isa, target, left, n_left, &work)
                    n_left = self.sift_subspaces(isa, target, left, n_left, &work)
                    self.sift_blocks(isa, target, left, n_left, &work)
                first = tile_stop
        return [rows.to_array() for rows in runs], work.n_comparisons, work.n_bytes

    cdef void aim(self, Target *target, const int32_t *histogram, double threshold) noexcept nogil:
        cdef int32_t[MAX_BINS] ranks
        cdef int32_t best
        cdef int row, codeword
        target.threshold = threshold + self.margin
        for codeword in range(self.n_bins):
            target.counts[codeword] = histogram[codeword]
            target.capped[codeword] = min(histogram[codeword], 255)
            ranks[codeword] = target.capped[codeword] * MAX_BINS + codeword
        for row in range(N_CEILING_ROWS):
            best = 0
            for codeword in range(self.n_bins):
                best = max(best, ranks[codeword])
            codeword = best % MAX_BINS
            ranks[codeword] = -1
            target.ceiling_rows[row] = &self.ceilings[codeword, 0]
            target.commonest[row] = target.capped[codeword]

    cdef Py_ssize_t sift_ceilings(
        self, int isa, Target *target, Py_ssize_t first, Py_ssize_t stop, int64_t *left, Work *work
    ) except -1 nogil:
        """List the segments of a tile that pass the first bound. Return their number, as each stage does."""
        cdef uint16_t limit = <uint16_t>min(target.threshold * target.threshold, 65535)
        cdef Py_ssize_t row, line, segment, n_left = 0
        cdef uint64_t flags
        for row in range(N_CEILING_ROWS):
            self.pages.check(target.ceiling_rows[row] + first, stop - first)
        work.n_bytes += N_CEILING_ROWS * (stop - first)
        for line in range(first // SEGMENTS_PER_LINE, (stop - 1) // SEGMENTS_PER_LINE + 1):
            flags = near_ceilings(isa, target.ceiling_rows, target.commonest, line * SEGMENTS_PER_LINE, limit)
            while flags:
                segment = line * SEGMENTS_PER_LINE + trailing_zeros(flags)
                flags &= flags - 1
                if first <= segment < stop:
                    left[n_left] = segment
                    n_left += 1
        return n_left

    cdef Py_ssize_t sift_boxes(self, int isa, Target *target, int64_t *left, Py_ssize_t n, Work *work) except -1 nogil:
        cdef Py_ssize_t size = 2 * self.n_bins, turn, segment, n_left = 0
        cdef const uint8_t *box
        for turn in range(-2 * PREFETCH_TURNS, n):
            if turn + 2 * PREFETCH_TURNS < n:
                segment = left[turn + 2 * PREFETCH_TURNS]
                prefetch_bytes(&self.boxes[segment * size], size)
                # The next stage needs these to know what to ask for.
                prefetch_bytes(&self.basis_at[segment], 1)
                prefetch_bytes(&self.grid_at[segment], 1)
                prefetch_bytes(&self.dimensions[segment], 1)
            if turn >= 0:
                box = &self.boxes[left[turn] * size]
                self.pages.check(box, size)
                left[n_left] = left[turn]
                n_left += box_distance(isa, box, target.capped, self.n_bins) <= target.threshold * target.threshold
        work.n_bytes += n * size
        return n_left

    cdef Py_ssize_t sift_subspaces(
        self, int isa, Target *target, int64_t *left, Py_ssize_t n, Work *work
    ) except -1 nogil:
        cdef float[MAX_COORDINATES] point
        cdef Py_ssize_t turn, segment, n_left = 0
        for turn in range(-PREFETCH_TURNS, n):
            if turn + PREFETCH_TURNS < n:
                segment = left[turn + PREFETCH_TURNS]
                prefetch_bytes(&self.blocks_at[segment], 1)
                self.fetch(&self.means[segment * self.n_bins], 2 * self.n_bins, work)
                self.fetch(&self.bases[self.basis_at[segment]], self.dimensions[segment] * self.n_bins, work)
                self.fetch(&self.grids[self.grid_at[segment]], 4 * (2 + 2 * self.n_coordinates(segment)), work)
            if turn >= 0:
                segment = left[turn]
                left[n_left] = segment
                n_left += self.compress(isa, segment, target.counts, point) <= target.threshold * target.threshold
        return n_left

    cdef int sift_blocks(self, int isa, Target *target, int64_t *left, Py_ssize_t n, Work *work) except -1 nogil:
        cdef float[MAX_COORDINATES] point
        cdef Py_ssize_t turn, segment
        cdef int64_t start, size
        for turn in range(-PREFETCH_TURNS, n):
            if turn + PREFETCH_TURNS < n:
                segment = left[turn + PREFETCH_TURNS]
                start = self.blocks_at[segment]
                size = self.blocks_at[segment + 1] - start
                self.pages.check(&self.blocks[start], size)
                prefetch_bytes(&self.blocks[start], min(size, 2048))
                prefetch_bytes(&self.lengths[segment], 1)
            if turn >= 0:
                # Finding the point again is cheaper than waiting for the blocks would have been.
                self.compress(isa, left[turn], target.counts, point)
                self.add_runs(isa, left[turn], point, target.threshold, <Rows>target.runs, work)
        return 0

    cdef inline int fetch(self, const void *start, int64_t n_bytes, Work *work) except -1 nogil:
        prefetch_bytes(start, n_bytes)
        work.n_bytes += n_bytes
        return self.pages.check(start, n_bytes)

    cdef inline int n_coordinates(self, Py_ssize_t segment) noexcept nogil:
        return self.dimensions[segment] + self.has_distance

    cdef double compress(self, int isa, Py_ssize_t segment, const int16_t *query, float *point) noexcept nogil:
        """Put the query's compressed feature in ``point``, in steps; return its squared distance to the segment."""
        cdef int32_t[MAX_COORDINATES] projected
        cdef int k, n_dims = self.dimensions[segment], n_coordinates = self.n_coordinates(segment)
        cdef const float *grid = &self.grids[self.grid_at[segment]]
        cdef double value, gap, squares = 0, per_step = 1 / <double>grid[1]
        cdef double unexplained = project(
            isa, query, &self.means[segment * self.n_bins], &self.bases[self.basis_at[segment]], n_dims, self.n_bins,
            projected,
        )
        for k in range(n_coordinates):
            if k < n_dims:
                value = <double>grid[0] * projected[k]
                unexplained -= value * value
            else:
                value = sqrt(max(unexplained, 0.0))
            # Written as a clamp, this compiles without a branch.
            gap = value - min(max(value, <double>grid[2 + k]), <double>grid[2 + n_coordinates + k])
            squares += gap * gap
            point[k] = <float>((value - grid[2 + k]) * per_step)
        return squares

    cdef int add_runs(
        self, int isa, Py_ssize_t segment, const float *point, double threshold, Rows runs, Work *work
    ) except -1 nogil:
        """Add the windows of each block of a segment that lies within the threshold."""
        cdef float[BLOCKS_PER_CALL] gaps
        cdef double step = self.grids[self.grid_at[segment] + 1], reach
        cdef int64_t length = self.lengths[segment], n_blocks = (length + self.block - 1) // self.block
        cdef int64_t row_length = (n_blocks + 7) & ~7, first = 0, count, block, n_dismissed, n_kept, start, stop
        cdef const uint8_t *rows = &self.blocks[self.blocks_at[segment]]
        cdef int n_coordinates = self.n_coordinates(segment)
        cdef uint64_t within
        while first < n_blocks:
            count = min(n_blocks - first, BLOCKS_PER_CALL)
            within = block_gaps(isa, rows + first, row_length, n_coordinates, point, count, threshold / step, gaps)
            work.n_comparisons += count
            work.n_bytes += count * (n_coordinates + 1)
            block = first
            while within:
                n_dismissed = trailing_zeros(within)
                block += n_dismissed
                within >>= n_dismissed
                n_kept = trailing_zeros(~within)
                start = block * self.block
                stop = min((block + n_kept) * self.block, length)
                if start < stop:
                    runs.extend_run(self.starts[segment] + start, self.starts[segment] + stop)
                block += n_kept
                within = within >> 1 >> (n_kept - 1)
            first += count
            # TAS's skip, from the bound on the last window seen, in whole vectors of blocks.
            reach = (gaps[count - 1] * step - threshold) * 0.7071
            if 8 * self.block <= reach < 1e9:
                first += <Py_ssize_t>(reach / self.block) & ~7
        return 0
