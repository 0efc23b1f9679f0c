"""The scan's kernel: try a few of a clip's surest bits at every position, then many more where those agree."""

from libc.math cimport fabsf, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t, uintptr_t
from libc.stdlib cimport abs

from tascore.features._bits cimport BITS_AT_ONCE, count_ones, load64
from tascore.support._cpu cimport current_isa, trailing_zeros
from tascore.support._pages cimport Pages
from tascore.support._rows cimport Rows

import numpy as np

cdef extern from "search/scan.h" nogil:
    enum:
        GROUP_ONES
        TILE_BYTES
    ctypedef struct tile:
        const uint8_t *rows
        const int32_t *offsets
        int n_groups, least_sum, clue_bits, is_lenient, n_bytes, n_upcoming
        const uint8_t **upcoming
        uint8_t *flags
        uint64_t *flagged_words
    ctypedef struct row_copy:
        const int32_t *sources
        int n_rows, row_bytes, n_bytes
        uint8_t *rows
    int bits_in_group(int clue_bits)
    void count_tile(int isa, const tile *job)
    void copy_rows(int isa, const row_copy *copy, const uint8_t *planes, int64_t size, int64_t first)

cdef extern from "search/check.h" nogil:
    enum:
        CELLS_PER_VECTOR
        N_STAGES
    ctypedef struct check:
        const uint64_t *signs
        const uint64_t *strong
        const int32_t *bands
        int first_frame, n_cells
        int[3] n_bands, most_differing
    bint holds(int isa, const check *wanted, const uint8_t *planes, int64_t size, int64_t position)

cdef enum:
    N_BANDS = 32
    GROUPS = 24
    MAX_BITS = 24 * 31
    FRAMES = 1024
    # A short group's own bits would pass any check, so it is checked on at least this many frames.
    CHECK_FRAMES = 24
    # A check of fewer cells than this is over too soon to gain by stopping early.
    MIN_STAGED_CELLS = 20
    # A row holds a tile of one plane at one shift, and what the probe reaches beyond it.
    MAX_ROW_BYTES = 1024 + FRAMES // 8 + 64
    N_ROWS = N_BANDS * 8
    # A probe with more rows than this takes smaller tiles, so that its rows stay in the fastest cache.
    FEW_ROWS = 24
    SMALL_TILE_BYTES = 256
    # The planes are asked of memory this far ahead.
    FETCH_AHEAD_BYTES = 1024 + 128
    # A bit for each 64 positions of a tile fills this many words.
    N_FLAG_WORDS = 2

MAX_GROUPS = GROUPS
#: By the number of bits in a clue.
CLUES_PER_GROUP = {clue_bits: bits_in_group(clue_bits) // clue_bits for clue_bits in (1, 2)}

# What a chosen bit leaves of the worth of one that is 0 to 4 frames, and 0 to 2 bands, away.
cdef float[5][3] LEFT_WORTH = [[0.1, 0.5, 0.35], [0.35, 0.7, 0.6], [0.6, 0.9, 0.8], [0.6, 0.9, 0.8], [0.6, 0.9, 0.8]]
# A bit is strong from this share of the mean strength.
cdef double STRONG_SHARE = 0.6
# However few the bits of a check, those that agree need lead those that differ by no more than this share.
cdef double MOST_LEAD = 0.6
# A check ends its stages after a quarter, a half and all of the bands. By then its lead must be growing at this many
# eighths of the pace that would pass.
cdef int[3] STAGE_PACE = [4, 6, 8]


cdef struct Bits:
    # The planes, of ``size`` bytes each, and room for a tile's rows and flags.
    const uint8_t *planes
    int64_t size
    uint8_t *scratch
    int isa


cdef struct Job:
    # A Probe, and the Rows that take what passes. Lists could not be read without the GIL.
    void *probe
    void *passed
    # What turns a range of frames into the range of positions to try.
    int64_t first_shift, stop_shift
    # Bits that are all whole bytes apart need no shifted rows. These are their offsets in the planes themselves.
    bint can_read_in_place
    int32_t[MAX_BITS] offsets
    # The planes that it asks of memory, for all the jobs, while it counts.
    uint8_t[N_BANDS] fetched
    int n_fetched


cdef class Probe:
    """Groups of clues from at most 1,024 frames of a clip. A position passes if one group does, or their sum.

    ``spans`` holds the [first, stop) frames of the whole probe, then of each of at most MAX_GROUPS groups. Bits are
    drawn from the first ``n_drawn`` of ``bands``, in every ``stride``-th frame. A clue has ``clue_bits`` bits. A
    group passes with 27 of its 31 clues of one bit, or 12 of its 15 of two, or one fewer if the probe ``is_lenient``.
    The sum passes with ``least_sum`` clues. All the strong bits in all of ``bands`` are then counted, and must lie
    ``check_margin`` binomial deviations above chance.
    """

    #: ``bits`` holds the frame and band of each chosen bit.
    cdef readonly object spans, bands, bits
    cdef readonly int first, stop, least_sum, clue_bits
    cdef readonly bint is_lenient
    cdef const float[:, ::1] strengths
    cdef const int32_t[::1] band_view
    cdef int32_t[:, ::1] span_view
    cdef int n_groups, group_bits, n_drawn
    # Where each bit lies in the rows, and for each row, 8 times its plane plus its shift.
    cdef int32_t[MAX_BITS] offsets
    cdef int32_t[N_ROWS] row_sources
    cdef int n_rows, tile_bytes, reach_bytes, row_bytes
    # A bit for each of ``bands``.
    cdef uint32_t band_flags
    cdef bint is_unshifted
    # One check for each span.
    cdef check[GROUPS + 1] checks
    cdef uint64_t[::1] signs, strong
    cdef int n_cells

    def __init__(
        self, strengths, spans, bands, int n_drawn, int stride, int clue_bits, bint is_lenient, int least_sum,
        double check_margin,
    ):
        self.clue_bits = clue_bits
        self.group_bits = bits_in_group(clue_bits)
        self.is_lenient = is_lenient
        self.least_sum = least_sum
        self.strengths = strengths
        self.span_view = self.spans = np.array(spans, np.int32)
        self.band_view = self.bands = np.array(bands, np.int32)
        self.first, self.stop = spans[0]
        self.n_groups = len(spans) - 1
        self.n_drawn = n_drawn
        if not 0 < self.n_groups <= GROUPS or len(bands) > N_BANDS or self.stop - self.first > FRAMES:
            raise ValueError("The probe is too large.")
        for band in bands:
            self.band_flags |= 1 << int(band)
        cdef int n_bits = self.n_groups * self.group_bits, number
        self.bits = np.empty((n_bits, 2), np.int32)
        n_cells = sum([cells_for(stop - first) for first, stop in spans])
        self.signs, self.strong = np.empty((2, n_cells * len(bands)), np.uint64)

        cdef int32_t[:, ::1] bits = self.bits
        cdef int32_t *span
        cdef float[::1] worth = np.empty((self.stop - self.first) * (n_drawn + 2), np.float32)
        with nogil:
            for number in range(self.n_groups):
                span = &self.span_view[number + 1, 0]
                self.choose(span, stride, &worth[0], &bits[number * self.group_bits, 0])
                self.widen(span)
            self.place(bits)
            for number in range(self.n_groups + 1):
                span = &self.span_view[number, 0]
                self.checks[number] = self.make_check(span[0], span[1], check_margin)

    cdef void choose(self, const int32_t *span, int stride, float *worth, int32_t *chosen) noexcept nogil:
        """Take the strongest ones and zeros in turn. Each makes worth less the bits that it foretells.

        A tone has few strong bits, so those are taken again before weak ones.
        """
        cdef int first = min(self.first + (span[0] - self.first + stride - 1) // stride * stride, span[1] - 1)
        cdef int width = self.n_drawn, n_frames = (span[1] - first + stride - 1) // stride
        # For each frame, the worth of its best one and of its best zero.
        cdef float *best = worth + n_frames * width
        cdef int turn, is_zero, slot, row, column, best_row, best_column, bands_apart
        cdef float sign
        for row in range(n_frames):
            for column in range(width):
                worth[row * width + column] = self.strengths[first + row * stride, self.band_view[column]]
            note_best(worth + row * width, width, best + 2 * row)
        for turn in range(self.group_bits):
            is_zero = turn % 2
            sign = 1 - 2 * is_zero
            best_row = best_column = 0
            for row in range(n_frames):
                if best[2 * row + is_zero] > best[2 * best_row + is_zero]:
                    best_row = row
            for column in range(width):
                if sign * worth[best_row * width + column] > sign * worth[best_row * width + best_column]:
                    best_column = column
            slot = turn if self.clue_bits == 2 else turn // 2 + GROUP_ONES * is_zero
            chosen[2 * slot] = first + best_row * stride
            chosen[2 * slot + 1] = self.band_view[best_column]
            for row in range(max(best_row - 4 // stride, 0), min(best_row + 4 // stride + 1, n_frames)):
                for column in range(max(best_column - 2, 0), min(best_column + 3, width)):
                    bands_apart = abs(<int>(self.band_view[column] - self.band_view[best_column]))
                    if bands_apart <= 2:
                        worth[row * width + column] *= LEFT_WORTH[abs(row - best_row) * stride][bands_apart]
                note_best(worth + row * width, width, best + 2 * row)

    cdef void widen(self, int32_t *span) noexcept nogil:
        if span[1] - span[0] < CHECK_FRAMES:
            span[0] = max(min((span[0] + span[1] - CHECK_FRAMES) // 2, self.stop - CHECK_FRAMES), self.first)
            span[1] = min(span[0] + CHECK_FRAMES, self.stop)

    cdef void place(self, const int32_t[:, ::1] bits) noexcept nogil:
        """Bits that are whole bytes apart in one plane share a row, which is shifted once for them all."""
        cdef int[N_ROWS] row_of
        cdef int number, source, frame
        for source in range(N_ROWS):
            row_of[source] = 0
        for number in range(bits.shape[0]):
            row_of[8 * bits[number, 1] + (bits[number, 0] - self.first) % 8] = 1
        self.is_unshifted = True
        for source in range(N_ROWS):
            if row_of[source]:
                self.is_unshifted &= source % 8 == 0
                row_of[source] = self.n_rows
                self.row_sources[self.n_rows] = source
                self.n_rows += 1
        self.tile_bytes = TILE_BYTES if self.n_rows <= FEW_ROWS else SMALL_TILE_BYTES
        self.reach_bytes = (self.stop - self.first) // 8 + 1
        # An odd number of cache lines spreads the rows over the cache.
        self.row_bytes = 64 * ((self.tile_bytes + self.reach_bytes + 63) // 64 | 1)
        for number in range(bits.shape[0]):
            frame = bits[number, 0] - self.first
            self.offsets[number] = row_of[8 * bits[number, 1] + frame % 8] * self.row_bytes + frame // 8

    cdef float mean_strength(self, int first, int stop) noexcept nogil:
        cdef float[N_BANDS] sums
        cdef double total = 0
        cdef int frame, band
        for band in range(N_BANDS):
            sums[band] = 0
        for frame in range(first, stop):
            for band in range(N_BANDS):
                sums[band] += fabsf(self.strengths[frame, band])
        for band in range(self.band_view.shape[0]):
            total += sums[self.band_view[band]]
        return total / ((stop - first) * self.band_view.shape[0])

    cdef void make_cells(self, int first, int stop, float least, int cell, int spacing) noexcept nogil:
        """Make each band's cell for at most BITS_AT_ONCE frames. Bits over ``least`` are strong."""
        cdef uint64_t[N_BANDS] signs, strong
        cdef int frame, band
        for band in range(N_BANDS):
            signs[band] = strong[band] = 0
        for frame in range(stop - 1, first - 1, -1):
            for band in range(N_BANDS):
                signs[band] = 2 * signs[band] + (self.strengths[frame, band] > 0)
                strong[band] = 2 * strong[band] + (fabsf(self.strengths[frame, band]) > least)
        for band in range(self.band_view.shape[0]):
            self.signs[cell + band * spacing] = signs[self.band_view[band]]
            self.strong[cell + band * spacing] = strong[self.band_view[band]]

    cdef check make_check(self, int first, int stop, double margin) noexcept nogil:
        cdef int n_bands = self.band_view.shape[0], n_cells = cells_for(stop - first)
        cdef float least = STRONG_SHARE * self.mean_strength(first, stop)
        cdef int number, start, stage
        for number in range(n_cells):
            start = first + number * BITS_AT_ONCE
            self.make_cells(start, min(start + BITS_AT_ONCE, stop), least, self.n_cells + number, n_cells)

        cdef check result
        result.signs = &self.signs[self.n_cells]
        result.strong = &self.strong[self.n_cells]
        result.bands = &self.band_view[0]
        result.first_frame = first
        result.n_cells = n_cells
        self.n_cells += n_bands * n_cells
        cdef int64_t n_bits = ones_in(result.strong, n_bands * n_cells), n_counted, least_lead
        # The lead is the bits that agree less those that differ.
        cdef int64_t lead = <int>min(margin * sqrt(n_bits), MOST_LEAD * n_bits) + 1
        cdef bint is_staged = n_bands * ((stop - first + BITS_AT_ONCE - 1) // BITS_AT_ONCE) >= MIN_STAGED_CELLS
        for stage in range(N_STAGES):
            result.n_bands[stage] = n_bands >> 2 - stage if stage == 2 or is_staged else 0
            n_counted = ones_in(result.strong, result.n_bands[stage] * n_cells)
            least_lead = (lead * STAGE_PACE[stage] * n_counted + 8 * n_bits - 1) // (8 * n_bits) if n_bits else 1
            result.most_differing[stage] = (n_counted - least_lead) >> 1
        return result

    cdef int check_pages(self, const Bits *bits, int64_t first, int64_t stop, Pages pages) except -1 nogil:
        """Check all that the probe may read at these positions."""
        cdef int number
        for number in range(self.band_view.shape[0]):
            pages.check_row(
                bits.planes + self.band_view[number] * bits.size, bits.size, (first + self.first) >> 3,
                ((stop + self.stop) >> 3) + 1,
            )
        return 0

    cdef int try_positions(self, Job *job, const Bits *bits, int64_t first, int64_t stop) except -1 nogil:
        while first < stop:
            self.try_tile(job, bits, first, min(stop - first, 8 * self.tile_bytes))
            first += 8 * self.tile_bytes
        return 0

    cdef int try_tile(self, Job *job, const Bits *bits, int64_t first, int n_positions) except -1 nogil:
        cdef uint8_t *flags = bits.scratch + N_ROWS * MAX_ROW_BYTES
        cdef const uint8_t *upcoming[N_BANDS]
        cdef uint64_t[N_FLAG_WORDS] flagged = [0, 0]
        cdef int64_t start = first + self.first
        cdef int n_bytes = (n_positions + 7) // 8, number, word
        cdef bint is_inside = n_bytes == self.tile_bytes and 0 <= start < 8 * (bits.size - 3 * TILE_BYTES)
        cdef tile work = tile(
            bits.scratch, &self.offsets[0], self.n_groups, self.least_sum, self.clue_bits, self.is_lenient, n_bytes,
            job.n_fetched if is_inside else 0, &upcoming[0], flags, &flagged[0],
        )
        cdef row_copy copy = row_copy(
            &self.row_sources[0], self.n_rows, self.row_bytes, n_bytes + self.reach_bytes, bits.scratch
        )
        if job.can_read_in_place and is_inside and start % 8 == 0:
            work.rows = bits.planes + start // 8
            work.offsets = job.offsets
        else:
            copy_rows(bits.isa, &copy, bits.planes, bits.size, start)
        for number in range(work.n_upcoming):
            upcoming[number] = bits.planes + job.fetched[number] * bits.size + start // 8 + FETCH_AHEAD_BYTES
        count_tile(bits.isa, &work)
        for number in range(N_FLAG_WORDS):
            while flagged[number]:
                word = 64 * number + trailing_zeros(flagged[number])
                flagged[number] &= flagged[number] - 1
                self.check_word(bits, first + 64 * word, first + n_positions, flags + 8 * word, <Rows>job.passed)
        return 0

    cdef inline int check_word(
        self, const Bits *bits, int64_t first, int64_t stop, const uint8_t *flags, Rows passed
    ) except -1 nogil:
        """Check what was flagged among the 64 positions from ``first`` on, as far as ``stop``."""
        cdef int n_spans = self.n_groups + 1 if load64(flags) else 1, span
        cdef int64_t position
        cdef uint64_t left
        for span in range(n_spans):
            left = load64(flags + (span + 1) * TILE_BYTES)
            while left:
                position = first + trailing_zeros(left)
                left &= left - 1
                if position < stop and holds(bits.isa, &self.checks[span], bits.planes, bits.size, position):
                    passed.append(position, self.span_view[span, 0], self.span_view[span, 1])
        return 0

    cdef int prepare(self, Job *job, int64_t size, bint by_end) except -1:
        cdef int number, source
        job.probe = <void *>self
        job.first_shift = 1 - self.stop
        job.stop_shift = 1 - self.stop if by_end else -self.first
        job.can_read_in_place = self.is_unshifted and N_BANDS * size < 1 << 31
        for number in range(self.n_groups * self.group_bits if job.can_read_in_place else 0):
            source = self.row_sources[self.offsets[number] // self.row_bytes]
            job.offsets[number] = source // 8 * size + self.offsets[number] % self.row_bytes
        return 0


cdef inline void note_best(const float *worth, int n, float *best) noexcept nogil:
    cdef float highest = worth[0], lowest = worth[0]
    cdef int column
    for column in range(1, n):
        highest = max(highest, worth[column])
        lowest = min(lowest, worth[column])
    best[0] = highest
    best[1] = -lowest


cdef inline int cells_for(int n_frames) noexcept nogil:
    cdef int frames_per_vector = CELLS_PER_VECTOR * BITS_AT_ONCE
    if n_frames <= BITS_AT_ONCE:
        return 1
    return CELLS_PER_VECTOR * ((n_frames + frames_per_vector - 1) // frames_per_vector)


cdef inline int ones_in(const uint64_t *cells, int n_cells) noexcept nogil:
    cdef int number, count = 0
    for number in range(n_cells):
        count += count_ones(cells[number])
    return count


cdef void share_out_fetching(Job *jobs, Py_ssize_t n_jobs) noexcept nogil:
    """Give each plane to one of the jobs that copy rows, in turn. The processor foresees reads in place by itself."""
    cdef uint32_t is_read = 0
    cdef Py_ssize_t number, turn = 0
    cdef int band
    for number in range(n_jobs):
        jobs[number].n_fetched = 0
        if not jobs[number].can_read_in_place:
            is_read |= (<Probe>jobs[number].probe).band_flags
    for band in range(N_BANDS):
        if is_read >> band & 1:
            while jobs[turn].can_read_in_place:
                turn = (turn + 1) % n_jobs
            jobs[turn].fetched[jobs[turn].n_fetched] = band
            jobs[turn].n_fetched += 1
            turn = (turn + 1) % n_jobs


def run_probes(
    list probes, const uint8_t[:, ::1] planes, Pages pages not None, const int64_t[:, ::1] ranges, bint by_end
):
    """Try each probe wherever it touches these [first, stop) ranges of frames, or with ``by_end``, ends in them.

    Return rows of (position of the clip's first frame, first frame, stop frame) for the spans that passed, by the
    number of their probe.
    """
    cdef uint8_t[::1] scratch = np.empty(N_ROWS * MAX_ROW_BYTES + (GROUPS + 3) * TILE_BYTES, np.uint8)
    cdef uint8_t *aligned = <uint8_t *>((<uintptr_t>&scratch[0] + 63) & ~<uintptr_t>63)
    cdef Bits bits = Bits(&planes[0, 0], planes.shape[1], aligned, current_isa())
    cdef uint8_t[::1] job_bytes = np.empty(len(probes) * sizeof(Job), np.uint8)
    cdef Job *jobs = <Job *>&job_bytes[0]
    cdef Py_ssize_t n_jobs = len(probes), number, row
    cdef Probe probe
    passed = [Rows() for _ in probes]
    for number, probe in enumerate(probes):
        probe.prepare(&jobs[number], planes.shape[1], by_end)
        jobs[number].passed = <void *>passed[number]
    with nogil:
        share_out_fetching(jobs, n_jobs)
        for row in range(ranges.shape[0]):
            run_range(jobs, n_jobs, &bits, pages, ranges[row, 0], ranges[row, 1])
    return {number: passed[number].to_array() for number in range(n_jobs) if (<Rows>passed[number]).n_rows}


cdef int run_range(
    Job *jobs, Py_ssize_t n_jobs, const Bits *bits, Pages pages, int64_t first, int64_t stop
) except -1 nogil:
    """The probes visit each TILE_BYTES of the planes in turn, while those are in the cache."""
    cdef int tile_frames = 8 * TILE_BYTES
    cdef int64_t number, start, end, done = 0
    cdef Job *job
    cdef bint has_more = True
    for number in range(n_jobs):
        job = &jobs[number]
        (<Probe>job.probe).check_pages(bits, first + job.first_shift, stop + job.stop_shift, pages)
    while has_more:
        has_more = False
        for number in range(n_jobs):
            job = &jobs[number]
            # After the first tile, the probe's first frame falls on a whole byte.
            start = first + job.first_shift
            end = start - ((start + (<Probe>job.probe).first) & 7) + done + tile_frames
            start = max(start, end - tile_frames)
            has_more |= end < stop + job.stop_shift
            (<Probe>job.probe).try_positions(job, bits, start, min(end, stop + job.stop_shift))
        done += tile_frames
    return 0
