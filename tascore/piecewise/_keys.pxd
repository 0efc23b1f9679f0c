from libc.stdint cimport int16_t, uint8_t

cdef enum:
    KEY_SPACING = 128


cdef class Keys:
    cdef const int16_t[:, ::1] histograms
    cdef const uint8_t[::1] radii
