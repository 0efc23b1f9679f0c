"""Lower a sample rate, and find a block's peak. Both touch every sample, and were much of a search's time."""

from libc.stdint cimport int64_t
from libc.string cimport memcpy, memmove, memset

from tascore.support._cpu cimport current_isa

import numpy as np

cdef extern from "audio/resample.h" nogil:
    enum:
        HALVING_REACH
        TAPS_PER_GROUP
    ctypedef struct polyphase_filter:
        const float *taps
        int n_phases, n_taps, whole_step, phase_step
    ctypedef struct filter_place:
        const float *samples
        int phase
    void halve(int isa, const float *samples, Py_ssize_t n_out, float *out)
    void polyphase(int isa, const polyphase_filter *filter, filter_place place, Py_ssize_t n_out, float *out)
    float peak_of(int isa, const float *samples, Py_ssize_t n_samples)

cdef enum:
    # Of each chunk, this many samples are copied to follow the held ones. No filter has more taps.
    PIECE = 512


def peak(const float[::1] samples):
    """The greatest magnitude, or NaN if there is one."""
    cdef float greatest
    with nogil:
        greatest = peak_of(current_isa(), &samples[0], samples.shape[0])
    return greatest


cdef class Stage:
    """A filter that gives ``up`` outputs for each ``down`` inputs, however the inputs are cut into chunks.

    Output k reads ``n_taps`` inputs, from ``n_before`` before input ⌊k × down / up⌋. The ends are padded with silence.
    """

    cdef float[::1] held
    cdef int64_t up, down, n_taps, n_before
    # The first held sample is the first that the next output reads.
    cdef int64_t n_held, n_in, n_out

    def __init__(self, int64_t up, int64_t down, int64_t n_taps, int64_t n_before):
        self.up = up
        self.down = down
        self.n_taps = n_taps
        self.n_before = self.n_held = n_before
        self.held = np.zeros(n_taps + PIECE, np.float32)

    cdef void filter(self, const float *samples, int64_t n_new, float *out) noexcept nogil:
        pass

    cdef int64_t n_ready(self, int64_t n_in) noexcept nogil:
        """How many outputs need no more than this many inputs."""
        return (max(n_in + self.n_before - self.n_taps + 1, 0) * self.up + self.down - 1) // self.down

    def feed(self, const float[::1] samples, bint is_last):
        cdef int64_t n_in = self.n_in + samples.shape[0]
        cdef int64_t stop = (2 * n_in * self.up + self.down) // (2 * self.down) if is_last else self.n_ready(n_in)
        result = np.empty(max(stop - self.n_out, 0), np.float32)
        cdef float[::1] out = result
        cdef int64_t n_joined = min(PIECE, samples.shape[0]), n_left = samples.shape[0] - n_joined, n_given
        with nogil:
            memcpy(&self.held[self.n_held], &samples[0], n_joined * sizeof(float))
            n_given = self.advance(&self.held[0], n_joined, stop, &out[0])
            if n_left:
                # All that is held now came from these samples, so they can be read where they are.
                n_given += self.advance(&samples[n_joined - self.n_held], n_left, stop, &out[n_given])
            while is_last and self.n_out < stop:
                memset(&self.held[self.n_held], 0, PIECE * sizeof(float))
                n_given += self.advance(&self.held[0], PIECE, stop, &out[n_given])
        return result

    cdef int64_t advance(self, const float *samples, int64_t n_added, int64_t stop, float *out) noexcept nogil:
        """``samples`` are the held ones, then ``n_added``. Write the outputs before ``stop``; return their number."""
        self.n_in += n_added
        self.n_held += n_added
        cdef int64_t n_new = max(min(self.n_ready(self.n_in), stop) - self.n_out, 0)
        cdef int64_t n_used = (self.n_out + n_new) * self.down // self.up - self.n_out * self.down // self.up
        self.filter(samples, n_new, out)
        self.n_out += n_new
        # After the last output, only padding is left.
        self.n_held = min(self.n_held - n_used, self.n_taps)
        memmove(&self.held[0], samples + n_used, self.n_held * sizeof(float))
        return n_new


cdef class Halver(Stage):
    """Halves a rate cheaply, where only the lowest fifth of the band is wanted.

    It is flat to 0.1 dB up to a tenth of the input rate, and takes 40 dB or more off what would fold onto that band.
    """

    def __init__(self):
        super().__init__(1, 2, 2 * HALVING_REACH + 1, HALVING_REACH)

    cdef void filter(self, const float *samples, int64_t n_new, float *out) noexcept nogil:
        halve(current_isa(), samples, n_new, out)


cdef class Polyphase(Stage):
    """Row p of ``taps`` is the filter for an output that falls p / len(taps) of the way from an input to the next."""

    cdef const float[:, ::1] taps
    cdef polyphase_filter plan

    def __init__(self, const float[:, ::1] taps, int down):
        cdef int up = taps.shape[0], n_taps = taps.shape[1]
        if n_taps % TAPS_PER_GROUP or n_taps > PIECE or not 0 < up <= down <= up * n_taps // 2:
            raise ValueError("The taps do not fit the ratio.")
        super().__init__(up, down, n_taps, n_taps // 2 - 1)
        self.taps = taps
        self.plan = polyphase_filter(&taps[0, 0], up, n_taps, down // up, down % up)

    cdef void filter(self, const float *samples, int64_t n_new, float *out) noexcept nogil:
        cdef filter_place place = filter_place(samples, self.n_out * self.down % self.up)
        polyphase(current_isa(), &self.plan, place, n_new, out)
