"""The aligned score: a clip's similarity to the stored codewords, frame by frame and in order."""

from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint64_t, uintptr_t
from libc.string cimport memcpy, memset

from tascore.support._cpu cimport current_isa, prefetch_bytes
from tascore.support._interrupt cimport allow_interrupt
from tascore.support._rows cimport Rows

import numpy as np

cdef extern from "search/scan.h" nogil:
    enum: TILE, MAX_TILES
    void add_taps(
        int isa, const uint8_t *sketch, const int32_t *offsets, const uint8_t *tables, int n_taps, int16_t threshold,
        bint is_first, int16_t *sums, int n_tiles, uint64_t *alive,
    )

cdef enum:
    STRIDE = 4
    # A position of the sketch stands for the frames within this reach, so that a peak between two is seen by both.
    REACH = 3
    NEIGHBOURS = 2 * REACH + 1
    STRIP = 4096
    FRAMES_PER_INTERRUPT = 1 << 23


cdef struct Recording:
    const uint8_t *codes
    const uint8_t *sketch
    int64_t n_frames


cdef struct Scan:
    Recording recording
    uint8_t *padded
    int64_t stretch, least, n_frames_scored
    bint is_screened


cdef inline int64_t floor_to_stride(int64_t frame) noexcept nogil:
    return (frame - (frame & (STRIDE - 1))) // STRIDE


cdef class Scorer:
    """A position is the frame of a recording on which the clip's first frame falls. Beyond the ends lies silence."""

    cdef const int8_t[::1] table
    cdef const int32_t[::1] weights, offsets, stage_ends
    cdef const int16_t[::1] stage_thresholds
    cdef const uint8_t[:, ::1] taps
    cdef int64_t n_frames, width, span

    def __init__(self, table, int64_t width, weights, offsets, taps, stage_ends, stage_thresholds):
        """``table`` has ``width`` similarities for each frame, then 256 spare bytes that make any codeword safe."""
        self.table, self.width, self.weights, self.n_frames = table, width, weights, len(weights)
        self.offsets, self.taps, self.stage_ends, self.stage_thresholds = offsets, taps, stage_ends, stage_thresholds
        self.span = self.n_frames // STRIDE + TILE

    cdef int64_t total(self, const uint8_t *codes, int64_t n_codes, int64_t position) noexcept nogil:
        cdef int64_t frame, total = 0
        for frame in range(max(0, -position), min(self.n_frames, n_codes - position)):
            total += self.table[frame * self.width + codes[position + frame]]
        return total

    cdef void neighbours(self, const uint8_t *codes, int64_t n_codes, int64_t first, int64_t *totals) noexcept nogil:
        """Score several positions in one pass over the table, which is larger than the fastest cache."""
        cdef int64_t[NEIGHBOURS] sums
        cdef const int8_t *row
        cdef int64_t frame, k
        if first < 0 or first + NEIGHBOURS + self.n_frames > n_codes:
            for k in range(NEIGHBOURS):
                totals[k] = self.total(codes, n_codes, first + k)
            return
        for k in range(NEIGHBOURS):
            sums[k] = 0
        for frame in range(self.n_frames):
            row = &self.table[frame * self.width]
            for k in range(NEIGHBOURS):
                sums[k] += row[codes[first + frame + k]]
        for k in range(NEIGHBOURS):
            totals[k] = sums[k]

    cdef int refine(self, Scan *scan, int64_t coarse, Rows peaks) except -1 nogil:
        cdef int64_t[NEIGHBOURS] totals
        cdef int64_t k, best = 0, first = STRIDE * coarse - REACH
        self.neighbours(scan.recording.codes, scan.recording.n_frames, first, totals)
        for k in range(1, NEIGHBOURS):
            if totals[k] > totals[best]:
                best = k
        if totals[best] >= scan.least:
            peaks.append(scan.stretch, first + best, totals[best])
        scan.n_frames_scored += self.n_frames
        if scan.n_frames_scored > FRAMES_PER_INTERRUPT:
            scan.n_frames_scored = 0
            allow_interrupt()
        return 0

    cdef void screen(self, int isa, const uint8_t *sketch, int n_tiles, uint64_t *alive) noexcept nogil:
        """Add taps in stages, and give up on a tile as soon as none of its positions keeps pace."""
        cdef int16_t[MAX_TILES * TILE] sums
        cdef int tile, stage, tap
        add_taps(
            isa, sketch, &self.offsets[0], &self.taps[0, 0], self.stage_ends[0], self.stage_thresholds[0], True, sums,
            n_tiles, alive,
        )
        for tile in range(n_tiles):
            stage = 1
            while alive[tile] and stage < self.stage_ends.shape[0]:
                tap = self.stage_ends[stage - 1]
                add_taps(
                    isa, sketch + TILE * tile, &self.offsets[tap], &self.taps[tap, 0], self.stage_ends[stage] - tap,
                    self.stage_thresholds[stage], False, sums + TILE * tile, 1, alive + tile,
                )
                stage += 1

    cdef int scan_strip(self, Scan *scan, int64_t first, int64_t stop, Rows peaks) except -1 nogil:
        cdef int64_t end = stop + self.span, start = first, coarse
        cdef int64_t low = max(first, 0), high = min(end, scan.recording.n_frames // STRIDE)
        cdef const uint8_t *sketch = scan.padded
        cdef int isa = current_isa(), tile, n_tiles
        cdef uint64_t[MAX_TILES] alive
        if low == first and high == end:
            sketch = scan.recording.sketch + first
        else:
            memset(scan.padded, 0, end - first)
            if low < high:
                memcpy(scan.padded + (low - first), scan.recording.sketch + low, high - low)
        while start < stop:
            n_tiles = MAX_TILES if stop - start >= MAX_TILES * TILE else 1
            memset(alive, 255, sizeof(alive))
            alive[0] >>= max(start + TILE - stop, 0)
            if scan.is_screened:
                # The taps jump about, which hides the steady advance from the processor's own prefetcher.
                prefetch_bytes(sketch + (start - first) + self.span + 2 * MAX_TILES * TILE, n_tiles * TILE)
                self.screen(isa, sketch + (start - first), n_tiles, alive)
            for tile in range(n_tiles):
                coarse = start
                while alive[tile]:
                    if alive[tile] & 1:
                        self.refine(scan, coarse, peaks)
                    alive[tile] >>= 1
                    coarse += 1
                start += TILE
        return 0

    cdef int scan_stretch(
        self, Scan *scan, const uint8_t *codes, const uint8_t *sketch, const int64_t *stretch, Rows peaks
    ) except -1 nogil:
        cdef int64_t first = floor_to_stride(stretch[2] + STRIDE - 1), stop = floor_to_stride(stretch[3] + STRIDE - 1)
        scan.recording = Recording(codes + stretch[0], sketch + stretch[0] // STRIDE, stretch[1])
        while first < stop:
            self.scan_strip(scan, first, min(first + STRIP, stop), peaks)
            first += STRIP
        return 0

    def scan(
        self, const uint8_t[::1] codes, const uint8_t[::1] sketch, const int64_t[:, ::1] stretches, int64_t least,
        bint is_screened,
    ):
        """Return rows of (stretch, position, total) for the peaks whose total is at least ``least``.

        A stretch is a recording's first frame (a multiple of 4) and length, then [start, stop) of its positions.
        """
        cdef Rows peaks = Rows()
        cdef uint8_t[::1] padded = np.empty(STRIP + self.span, np.uint8)
        cdef Scan scan
        cdef int64_t number, ahead
        scan.padded, scan.least, scan.is_screened, scan.n_frames_scored = &padded[0], least, is_screened, 0
        with nogil:
            for number in range(stretches.shape[0]):
                if number + 2 < stretches.shape[0]:
                    ahead = (stretches[number + 2, 0] + max(stretches[number + 2, 2], 0)) // STRIDE
                    prefetch_bytes(&sketch[ahead], min(self.span, 1024))
                scan.stretch = number
                self.scan_stretch(&scan, &codes[0], &sketch[0], &stretches[number, 0], peaks)
        return peaks.to_array()

    def totals(self, const uint8_t[::1] codes, int64_t start, int64_t stop):
        """Return the total at every position from ``start`` to ``stop``."""
        result = np.empty(max(stop - start, 0) + NEIGHBOURS, np.int64)
        cdef int64_t[::1] totals = result
        cdef int64_t done = 0
        with nogil:
            while start + done < stop:
                self.neighbours(&codes[0], codes.shape[0], start + done, &totals[done])
                done += NEIGHBOURS
                if done // NEIGHBOURS % (FRAMES_PER_INTERRUPT // self.n_frames + 1) == 0:
                    allow_interrupt()
        return result[:max(stop - start, 0)]

    def running_totals(self, const uint8_t[::1] codes, int64_t position):
        """Return what the first 0, 1, 2 and so on of the clip's frames give to the total at one position."""
        cdef int64_t[::1] gains = np.zeros(self.n_frames + 1, np.int64)
        cdef int64_t frame
        for frame in range(max(0, -position), min(self.n_frames, codes.shape[0] - position)):
            gains[frame + 1] = self.table[frame * self.width + codes[position + frame]]
        return np.cumsum(gains)

    def heard(self, const uint8_t[::1] codes, int64_t position, double level, double switch_cost):
        """Return rows of (first frame, stop frame, total) for the spans that score above ``level``, last first.

        A frame gains its similarity less ``level`` times its weight, and each edge inside the clip costs
        ``switch_cost``. Viterbi's recursion over the two states needs only ``lead``: how far heard is ahead.
        """
        cdef int64_t frame, total = 0, first = max(0, -position), stop = min(self.n_frames, codes.shape[0] - position)
        cdef double[::1] leads = np.empty(self.n_frames + 1)
        cdef double lead = 0
        cdef bint is_heard
        cdef Rows spans = Rows()
        with nogil:
            for frame in range(first, stop):
                lead = min(max(lead, -switch_cost), switch_cost)
                lead += self.table[frame * self.width + codes[position + frame]] - level * self.weights[frame]
                leads[frame] = lead
            is_heard = lead > 0
            for frame in range(stop - 1, first - 1, -1):
                if is_heard and leads[frame] < -switch_cost:
                    spans.append(frame + 1, stop, total)
                    is_heard = False
                elif not is_heard and leads[frame] > switch_cost:
                    is_heard, stop, total = True, frame + 1, 0
                total += self.table[frame * self.width + codes[position + frame]]
            if is_heard:
                spans.append(first, stop, total)
        return spans.to_array()


def scan_each(
    list scorers, const uint8_t[::1] codes, const uint8_t[::1] sketch, const int64_t[:, ::1] stretches,
    const int64_t[::1] leasts,
):
    """A screened ``Scorer.scan`` in which each scorer has one stretch, so short that a call would cost more than it."""
    cdef Rows peaks = Rows()
    cdef uint8_t[::1] padded = np.empty(STRIP + max([(<Scorer?>scorer).span for scorer in scorers]), np.uint8)
    # A list cannot be read without the GIL.
    cdef const uintptr_t[::1] addresses = np.array([<uintptr_t><void *>scorer for scorer in scorers], np.uintp)
    cdef Py_ssize_t number
    cdef Scan scan
    scan.padded, scan.is_screened, scan.n_frames_scored = &padded[0], True, 0
    with nogil:
        for number in range(addresses.shape[0]):
            scan.stretch, scan.least = number, leasts[number]
            (<Scorer><void *>addresses[number]).scan_stretch(&scan, &codes[0], &sketch[0], &stretches[number, 0], peaks)
    return peaks.to_array()
