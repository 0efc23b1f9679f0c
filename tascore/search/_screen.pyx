"""The screen: try a few of a clip's surest bits at every position, then many more where those agree."""

from libc.math cimport fabsf, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t, uintptr_t
from libc.stdlib cimport abs

from tascore.features._bits cimport BITS_AT_ONCE, load64
from tascore.support._cpu cimport current_isa, trailing_zeros
from tascore.support._rows cimport Rows

import numpy as np

cdef extern from "search/screen.h" nogil:
    enum:
        GROUP_BITS
        GROUP_ONES
        TILE_BYTES
    ctypedef struct cell:
        uint64_t signs, mask
    ctypedef struct check:
        const cell *cells
        const int32_t *bands
        int first_frame, n_cells
        int[3] n_bands, most_differing
    ctypedef struct tile:
        const uint8_t *rows
        const int32_t *offsets
        int n_groups, least_sum, n_bytes, n_upcoming
        const uint8_t **upcoming
        uint8_t *flags
    void count_tile(int isa, const tile *job)
    void copy_bits(int isa, const uint8_t *plane, int64_t size, int64_t first, int n_bytes, uint8_t *row)
    bint holds(int isa, const check *wanted, const uint8_t *planes, int64_t size, int64_t position)

cdef enum:
    GROUPS = 24
    FRAMES = 1024
    CHECK_FRAMES = 24
    MIN_STAGED_CELLS = 20
    # A row holds a tile, and what the probe reaches beyond it. An odd number of cache lines spreads rows over the
    # cache.
    ROW_BYTES = 1024 + FRAMES // 8 + 64
    N_ROWS = 32 * 8

BITS_PER_GROUP, MAX_GROUPS, MAX_FRAMES = GROUP_BITS, GROUPS, FRAMES

# What a chosen bit leaves of the worth of one that is 0 to 4 frames, and 0 to 2 bands, away.
cdef float[5][3] LEFT_WORTH = [[0.1, 0.5, 0.35], [0.35, 0.7, 0.6], [0.6, 0.9, 0.8], [0.6, 0.9, 0.8], [0.6, 0.9, 0.8]]


cdef class Probe:
    """Groups of bits from at most MAX_FRAMES frames of a clip. A position passes if one group does, or their sum.

    ``spans`` holds the [first, stop) frames of the whole probe, then of each of at most MAX_GROUPS groups. Bits are
    drawn from the first ``n_first`` of ``bands``, in every ``stride``-th frame. The sum must lie ``sum_margin``
    binomial deviations above chance. All the strong bits in all of ``bands`` are then counted, and must lie
    ``check_margin`` above it.
    """

    cdef readonly object spans, bands, bits
    cdef readonly int least_sum
    cdef const float[:, ::1] sure
    cdef const int32_t[::1] planes
    cdef int32_t[GROUPS * 31 + 1] offsets
    cdef int32_t[N_ROWS] row_sources
    cdef bint[N_ROWS] is_first_of_plane
    cdef check[GROUPS + 1] checks
    cdef uint8_t[::1] cell_bytes
    cdef cell *cells
    cdef int n_groups, n_rows, n_cells, n_first, first, reach_bytes

    def __init__(self, sure, spans, bands, int n_first, int stride, double sum_margin, double check_margin):
        self.sure, self.spans, self.bands = sure, np.array(spans, np.int32), np.asarray(bands, np.int32)
        self.planes, self.n_first, self.n_groups = self.bands, n_first, len(spans) - 1
        cdef int32_t[:, ::1] limits = self.spans
        self.first, self.reach_bytes = limits[0, 0], (limits[0, 1] - limits[0, 0]) // 8 + 1
        if not 0 < self.n_groups <= GROUPS or len(bands) > 32 or limits[0, 1] - limits[0, 0] > FRAMES:
            raise ValueError("The probe is too large.")
        #: The frame and band of each bit.
        self.bits = np.empty((self.n_groups * GROUP_BITS, 2), np.int32)
        cdef int32_t[:, ::1] bits = self.bits
        cdef int number, n_words = 0, n_bits = bits.shape[0], stop = limits[0, 1]
        cdef int32_t *span
        for number in range(self.n_groups + 1):
            n_words += max(limits[number, 1] - limits[number, 0], CHECK_FRAMES) // BITS_AT_ONCE + 1
        self.cell_bytes = np.empty(n_words * len(bands) * sizeof(cell), np.uint8)
        cdef float[::1] worth = np.empty((limits[0, 1] - limits[0, 0]) * len(bands), np.float32)
        self.cells = <cell *>&self.cell_bytes[0]
        self.least_sum = <int>min(0.5 * (n_bits + sum_margin * sqrt(n_bits)) + 1, 0.8 * n_bits + 1)
        with nogil:
            for number in range(self.n_groups):
                span = &limits[number + 1, 0]
                self.choose(span[0], span[1], stride, &worth[0], &bits[number * GROUP_BITS, 0])
                # A short group's own bits would pass any check, so its span takes in its neighbours'.
                if span[1] - span[0] < CHECK_FRAMES:
                    span[0] = max(min((span[0] + span[1] - CHECK_FRAMES) // 2, stop - CHECK_FRAMES), self.first)
                    span[1] = min(span[0] + CHECK_FRAMES, stop)
            for number in range(n_bits):
                self.offsets[number] = self.place(bits[number, 0] - self.first, bits[number, 1])
            for number in range(self.n_groups + 1):
                self.checks[number] = self.make_check(limits[number, 0], limits[number, 1], check_margin)

    cdef void choose(self, int first, int stop, int stride, float *worth, int32_t *chosen) noexcept nogil:
        """Take the strongest ones and zeros in turn. Each makes worth less the bits that it foretells.

        A tone has few strong bits, so those are taken again before weak ones.
        """
        first = min(self.first + (first - self.first + stride - 1) // stride * stride, stop - 1)
        cdef int n_planes = self.n_first, n_frames = (stop - first + stride - 1) // stride
        cdef int turn, slot, row, column, best, other, frames_apart, bands_apart
        cdef float sign, most
        for row in range(n_frames):
            for column in range(n_planes):
                worth[row * n_planes + column] = self.sure[first + row * stride, self.planes[column]]
        for turn in range(GROUP_BITS):
            sign, slot = 1 - 2 * (turn % 2), turn // 2 + GROUP_ONES * (turn % 2)
            best, most = 0, sign * worth[0]
            for other in range(n_frames * n_planes):
                if sign * worth[other] > most:
                    best, most = other, sign * worth[other]
            chosen[2 * slot], chosen[2 * slot + 1] = first + best // n_planes * stride, self.planes[best % n_planes]
            for row in range(max(best // n_planes - 4 // stride, 0), min(best // n_planes + 4 // stride + 1, n_frames)):
                frames_apart = abs(row - best // n_planes) * stride
                for column in range(max(best % n_planes - 2, 0), min(best % n_planes + 3, n_planes)):
                    bands_apart = abs(<int>(self.planes[column] - chosen[2 * slot + 1]))
                    if bands_apart <= 2:
                        worth[row * n_planes + column] *= LEFT_WORTH[frames_apart][bands_apart]

    cdef int32_t place(self, int frame, int plane) noexcept nogil:
        """Bits that are whole bytes apart in one plane share a row, which is shifted once for them all."""
        cdef int row = 0, source = 8 * plane + frame % 8
        cdef bint is_new_plane = True
        while row < self.n_rows and self.row_sources[row] != source:
            is_new_plane &= self.row_sources[row] // 8 != plane
            row += 1
        self.is_first_of_plane[row] = is_new_plane
        self.row_sources[row], self.n_rows = source, max(self.n_rows, row + 1)
        return row * ROW_BYTES + frame // 8

    cdef check make_check(self, int first, int stop, double margin) noexcept nogil:
        """It gives up after a quarter of the bands at under half the pace needed, or after half at under 3/4 of it."""
        cdef int n_bands = self.planes.shape[0], number, plane, frame, start, stage
        cdef int[33] n_bits_before
        cdef double total = 0
        cdef float least, value
        cdef bint is_strong
        cdef cell made
        cdef check result
        result.cells, result.bands, result.first_frame = self.cells + self.n_cells, &self.planes[0], first
        result.n_cells, n_bits_before[0] = (stop - first + BITS_AT_ONCE - 1) // BITS_AT_ONCE, 0
        for frame in range(first, stop):
            for number in range(n_bands):
                total += fabsf(self.sure[frame, self.planes[number]])
        least = 0.6 * total / ((stop - first) * n_bands)
        for number in range(n_bands):
            plane, start, n_bits_before[number + 1] = self.planes[number], first, n_bits_before[number]
            while start < stop:
                made = cell(0, 0)
                for frame in range(start, min(start + BITS_AT_ONCE, stop)):
                    value = self.sure[frame, plane]
                    is_strong = fabsf(value) > least
                    made.signs |= <uint64_t>(value > 0) << (frame - start)
                    made.mask |= <uint64_t>is_strong << (frame - start)
                    n_bits_before[number + 1] += is_strong
                self.cells[self.n_cells] = made
                self.n_cells += 1
                start += BITS_AT_ONCE
        cdef int n_bits = n_bits_before[n_bands], lead = <int>min(margin * sqrt(n_bits), 0.6 * n_bits) + 1
        cdef int[3] eighths = [4, 6, 8]
        cdef int64_t n_counted, least_lead
        cdef bint is_staged = n_bands * result.n_cells >= MIN_STAGED_CELLS
        for stage in range(3):
            result.n_bands[stage] = n_bands >> 2 - stage if stage == 2 or is_staged else 0
            n_counted = n_bits_before[result.n_bands[stage]]
            least_lead = (lead * eighths[stage] * n_counted + 8 * n_bits - 1) // (8 * n_bits) if n_bits else 1
            result.most_differing[stage] = (n_counted - least_lead) >> 1
        return result

    cdef int try_tile(
        self, int isa, const uint8_t *planes, int64_t size, int64_t first, int n_positions, uint8_t *rows,
        int64_t number, Rows passed,
    ) except -1 nogil:
        cdef uint8_t *flags = rows + N_ROWS * ROW_BYTES
        cdef int n_bytes = (n_positions + 7) // 8, row, word, bit, span, n_upcoming = 0
        cdef const uint8_t *upcoming[32]
        cdef const uint8_t *plane
        cdef int64_t start
        cdef uint64_t bits
        for row in range(self.n_rows):
            plane, start = planes + self.row_sources[row] // 8 * size, first + self.first + self.row_sources[row] % 8
            copy_bits(isa, plane, size, start, n_bytes + self.reach_bytes, rows + row * ROW_BYTES)
            if self.is_first_of_plane[row] and n_bytes == TILE_BYTES and 0 <= start // 8 < size - 3 * TILE_BYTES:
                upcoming[n_upcoming] = plane + start // 8 + TILE_BYTES + self.reach_bytes + 32
                n_upcoming += 1
        cdef tile job = tile(
            rows, &self.offsets[0], self.n_groups, self.least_sum, n_bytes, n_upcoming, &upcoming[0], flags
        )
        count_tile(isa, &job)
        for word in range((n_bytes + 7) // 8):
            if not load64(flags + 8 * word) | load64(flags + TILE_BYTES + 8 * word):
                continue
            for span in range(self.n_groups + 1 if load64(flags + 8 * word) else 1):
                bits = load64(flags + (span + 1) * TILE_BYTES + 8 * word)
                while bits:
                    bit = 64 * word + trailing_zeros(bits)
                    bits &= bits - 1
                    if bit < n_positions and holds(isa, &self.checks[span], planes, size, first + bit):
                        passed.append(number, span, first + bit)
        return 0


cdef class Screen:
    """Probes that visit each tile in turn, while it is in the cache."""

    cdef list probes
    # A list cannot be read without the GIL.
    cdef const uintptr_t[::1] addresses

    def __init__(self, probes):
        self.probes = list(probes)
        self.addresses = np.array([<uintptr_t><void *><Probe?>probe for probe in self.probes], np.uintp)

    def run(self, const uint8_t[:, ::1] planes, const int64_t[:, ::1] ranges, const int64_t[:, ::1] shifts):
        """Try each probe with its clip's first frame at every position of each [start, stop) range.

        ``shifts`` has a row for each probe, which is added to each range. Return rows of (probe, span, position).
        """
        cdef uint8_t[::1] scratch = np.empty(N_ROWS * ROW_BYTES + (GROUPS + 3) * TILE_BYTES, np.uint8)
        cdef uint8_t *rows = <uint8_t *>((<uintptr_t>&scratch[0] + 63) & ~<uintptr_t>63)
        cdef Rows passed = Rows()
        cdef int isa = current_isa(), size = 8 * TILE_BYTES
        cdef int64_t row, done, number, first, n_left
        cdef bint has_more
        with nogil:
            for row in range(ranges.shape[0]):
                done, has_more = 0, True
                while has_more:
                    has_more = False
                    for number in range(self.addresses.shape[0]):
                        first = ranges[row, 0] + shifts[number, 0] + done
                        n_left = ranges[row, 1] + shifts[number, 1] - first
                        has_more |= n_left > size
                        if n_left > 0:
                            (<Probe><void *>self.addresses[number]).try_tile(
                                isa, &planes[0, 0], planes.shape[1], first, min(n_left, size), rows, number, passed
                            )
                    done += size
        return passed.to_array()
