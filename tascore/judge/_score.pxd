from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t

cdef enum:
    # A path may drift this many steps either way from its first offset.
    DRIFT = 10
    N_COLUMNS = 2 * DRIFT + 1


cdef struct Likelihood:
    # What each unit of a frame's total, and of its weight, adds to the log-odds of its being heard.
    float per_total
    float per_weight


cdef class Scorer:
    cdef const int16_t[:, ::1] values
    cdef int16_t[:, ::1] even_steps
    cdef const uint8_t[::1] is_calm
    cdef const int32_t[::1] weights
    cdef float bits_per_weight
    cdef int64_t n_steps

    cdef void meet_even_steps(
        self, int isa, uint32_t word, uint8_t loudness, int64_t first, int n_steps, int16_t *totals
    ) noexcept nogil
    cdef void total_from(
        self, const uint32_t *words, const uint8_t *loudness, int64_t n_frames, int64_t first_step, int64_t stop_step,
        int64_t offset, int n_offsets, int64_t *totals,
    ) noexcept nogil
    cdef void fill_row(self, int isa, uint32_t word, uint8_t loudness, int64_t step, int16_t *row) noexcept nogil
    cdef Likelihood likelihood(self, float agreement) noexcept nogil
