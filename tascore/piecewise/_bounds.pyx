"""Dismiss windows by lower bounds on their distance (section IV, search steps 2, 3 and 5).

Three bounds, each dearer and tighter: a segment's box of histograms, its box of compressed features, and its blocks.
"""

from libc.math cimport sqrt
from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint64_t, uintptr_t

from tascore.support._cpu cimport current_isa, prefetch_bytes, trailing_zeros
from tascore.support._rows cimport Rows
from tascore.piecewise._distances cimport block_gaps, box_distance, project

import numpy as np

from tascore.piecewise.pieces import offsets

cdef enum:
    MAX_COORDINATES = 257
    # A tile of segments stays in the cache while every query of a batch visits it.
    SEGMENTS_PER_TILE = 128
    BLOCKS_PER_CALL = 64

# The boxes, z and ‖x − mean‖² are exact integers, and the radii carry the rounding of the centres. What remains:
# δ, the root of a difference of doubles below 2 W², is off by under 1e-7 W; each float32 coordinate by 2⁻²⁴ of a
# length below 3 W; and a float32 sum of up to 257 squares by 257 × 2⁻²⁴ of itself, so its root by under 3e-5 W.
cdef double MARGIN_PER_FRAME = 1e-4


cdef struct Work:
    int64_t n_comparisons, n_bytes


cdef class Bounds:
    """Searches arrays whose sizes agree with ``offsets``. The values in the other arrays may be anything."""

    cdef const int64_t[::1] starts, lengths, n_blocks, basis_at, grid_at, blocks_at
    cdef const int16_t[::1] dimensions, means
    cdef const uint8_t[::1] boxes, blocks
    cdef const int8_t[::1] bases
    cdef const float[::1] grids
    cdef int n_bins, has_distance
    cdef int64_t block
    cdef double margin

    def __init__(self, pieces, shape, starts):
        """``starts`` holds the position of each segment's first window."""
        self.lengths, self.dimensions, self.boxes, self.means, self.bases, self.grids, self.blocks = pieces
        at = offsets(pieces, shape)
        self.starts, self.basis_at, self.grid_at, self.blocks_at = starts, at["bases"], at["grids"], at["blocks"]
        self.n_bins, self.has_distance, self.block = shape.n_bins, shape.has_distance, shape.block
        self.n_blocks = -(-pieces.lengths // shape.block)
        self.margin = MARGIN_PER_FRAME * shape.window

    cdef double compress(self, int isa, Py_ssize_t segment, const int16_t *query, float *point) noexcept nogil:
        """Put the query's compressed feature in ``point``, in steps; return its squared distance to the segment."""
        cdef int32_t[MAX_COORDINATES] projected
        cdef int k, n_dims = self.dimensions[segment], n_coordinates = n_dims + self.has_distance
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

    cdef inline int32_t to_box(self, int isa, Py_ssize_t segment, const uint8_t *capped) noexcept nogil:
        # Capping both sides at 255 can only shorten a distance.
        return box_distance(isa, &self.boxes[2 * segment * self.n_bins], capped, self.n_bins)

    cdef inline uint64_t gaps(
        self, int isa, Py_ssize_t segment, const float *point, Py_ssize_t first, Py_ssize_t n_blocks, double limit,
        float *gaps,
    ) noexcept nogil:
        return block_gaps(
            isa, &self.blocks[self.blocks_at[segment] + first], (n_blocks + 7) & ~7,
            self.dimensions[segment] + self.has_distance, point, min(n_blocks - first, BLOCKS_PER_CALL), <float>limit,
            gaps,
        )

    cdef int sift_blocks(
        self, int isa, Py_ssize_t segment, const float *point, double threshold, Rows runs, Work *work
    ) except -1 nogil:
        cdef float[BLOCKS_PER_CALL] gaps
        cdef double step = self.grids[self.grid_at[segment] + 1], reach
        cdef Py_ssize_t first = 0, count, block, n_dismissed, n_kept, n_blocks = self.n_blocks[segment]
        cdef int64_t start, stop
        cdef uint64_t within
        while first < n_blocks:
            count = min(n_blocks - first, BLOCKS_PER_CALL)
            within = self.gaps(isa, segment, point, first, n_blocks, threshold / step, gaps)
            work.n_comparisons += count
            work.n_bytes += count * (self.dimensions[segment] + self.has_distance + 1)
            block = first
            while within:
                n_dismissed = trailing_zeros(within)
                block += n_dismissed
                within >>= n_dismissed
                n_kept = trailing_zeros(~within)
                start, stop = block * self.block, min((block + n_kept) * self.block, self.lengths[segment])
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

    def sift(self, histograms, const double[::1] thresholds, Py_ssize_t first, Py_ssize_t stop):
        """Return each query's (start, stop, 0) runs that may hold a hit, the comparisons made, and the bytes read."""
        cdef const int16_t[:, ::1] queries = np.ascontiguousarray(histograms[:, :self.n_bins], np.int16)
        cdef const uint8_t[:, ::1] capped = np.minimum(queries, 255).astype(np.uint8)
        runs = [Rows() for _ in range(queries.shape[0])]
        # A list cannot be read without the GIL.
        cdef const uintptr_t[::1] runs_of = np.array([<uintptr_t><void *>rows for rows in runs], np.uintp)
        cdef Work work = Work(0, 0)
        cdef float[MAX_COORDINATES] point
        cdef Py_ssize_t[SEGMENTS_PER_TILE + 1] near
        cdef Py_ssize_t query, segment, n_near, number
        cdef double threshold
        cdef int isa = current_isa()
        with nogil:
            while first < stop:
                for query in range(queries.shape[0]):
                    threshold, n_near = thresholds[query] + self.margin, 0
                    for segment in range(first, min(first + SEGMENTS_PER_TILE, stop)):
                        near[n_near] = segment
                        n_near += self.to_box(isa, segment, &capped[query, 0]) <= threshold * threshold
                        work.n_bytes += 2 * self.n_bins
                    for number in range(n_near):
                        if number + 2 < n_near:
                            self.prefetch(near[number + 2])
                        segment = near[number]
                        work.n_bytes += (2 + self.dimensions[segment]) * self.n_bins
                        if self.compress(isa, segment, &queries[query, 0], point) <= threshold * threshold:
                            self.sift_blocks(isa, segment, point, threshold, <Rows><void *>runs_of[query], &work)
                first += SEGMENTS_PER_TILE
        return [rows.to_array() for rows in runs], work.n_comparisons, work.n_bytes

    cdef inline void prefetch(self, Py_ssize_t segment) noexcept nogil:
        prefetch_bytes(&self.means[segment * self.n_bins], 2 * self.n_bins)
        prefetch_bytes(&self.bases[self.basis_at[segment]], self.dimensions[segment] * self.n_bins)
        prefetch_bytes(&self.grids[self.grid_at[segment]], 64)
        cdef int64_t at = self.blocks_at[segment]
        prefetch_bytes(&self.blocks[at], min(self.blocks_at[segment + 1] - at, 1024))

    def bounds(self, histogram, const int64_t[::1] segments):
        """Return the least threshold at which each block of these segments would pass."""
        cdef const int16_t[::1] query = np.ascontiguousarray(histogram[:self.n_bins], np.int16)
        cdef const uint8_t[::1] capped = np.minimum(query, 255).astype(np.uint8)
        cdef float[MAX_COORDINATES] point
        cdef Py_ssize_t number, segment, first, block, n_blocks, filled = 0
        cdef float floor, step
        cdef int isa = current_isa()
        for number in range(segments.shape[0]):
            filled += self.n_blocks[segments[number]]
        result = np.empty(filled + BLOCKS_PER_CALL, np.float32)
        cdef float[::1] bounds = result
        with nogil:
            filled = 0
            for number in range(segments.shape[0]):
                if number + 1 < segments.shape[0]:
                    self.prefetch(segments[number + 1])
                segment, n_blocks = segments[number], self.n_blocks[segments[number]]
                floor = sqrt(max(self.to_box(isa, segment, &capped[0]), self.compress(isa, segment, &query[0], point)))
                step = self.grids[self.grid_at[segment] + 1]
                first = 0
                while first < n_blocks:
                    self.gaps(isa, segment, point, first, n_blocks, 0, &bounds[filled + first])
                    first += BLOCKS_PER_CALL
                for block in range(filled, filled + n_blocks):
                    bounds[block] = max(bounds[block] * step, floor)
                filled += n_blocks
        return result[:filled]
