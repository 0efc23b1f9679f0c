"""The paper's bank of second-order IIR band-pass filters (section VII-A)."""

from libc.math cimport M_PI, cos, fabsf, sin

from tascore.support._cpu cimport current_isa

import numpy as np

cdef extern from "features/filterbank.h" nogil:
    enum: BANDS_PER_GROUP
    ctypedef struct band_group:
        float[16] gain, a1, a2, last, s1, s2
    void filter_hop(int isa, band_group *group, const float *samples, int n_samples, float *energy)

# A filter left ringing into silence would reach denormal numbers, which are very slow.
cdef float INAUDIBLE = 1e-14


cdef class FilterBank:
    """Filters that keep their state from one call to the next."""

    cdef float[:, :, ::1] groups
    cdef int n_bands, hop

    def __init__(self, centres, double q_factor, int hop):
        """``centres`` are in cycles a sample. Each filter is a bilinear-transformed resonator of unit peak gain."""
        self.n_bands = len(centres)
        self.hop = hop
        n_groups = (self.n_bands + BANDS_PER_GROUP - 1) // BANDS_PER_GROUP
        self.groups = np.zeros((n_groups, 6, BANDS_PER_GROUP), np.float32)
        cdef band_group *group
        cdef double angle, damping
        cdef int band, lane
        for band in range(self.n_bands):
            group = <band_group *>&self.groups[band // BANDS_PER_GROUP, 0, 0]
            lane = band % BANDS_PER_GROUP
            angle = 2 * M_PI * centres[band]
            damping = sin(angle) / (2 * q_factor)
            group.gain[lane] = damping / (1 + damping)
            group.a1[lane] = -2 * cos(angle) / (1 + damping)
            group.a2[lane] = (damping - 1) / (1 + damping)

    def energies(self, const float[::1] samples):
        """Return each band's energy in each whole hop."""
        result = np.empty((samples.shape[0] // self.hop, self.groups.shape[0] * BANDS_PER_GROUP), np.float32)
        cdef float[:, ::1] energy = result
        cdef Py_ssize_t hop, number, band
        cdef band_group *group
        cdef int isa = current_isa()
        with nogil:
            for hop in range(energy.shape[0]):
                for number in range(self.groups.shape[0]):
                    group = <band_group *>&self.groups[number, 0, 0]
                    filter_hop(isa, group, &samples[hop * self.hop], self.hop, &energy[hop, number * BANDS_PER_GROUP])
                    for band in range(BANDS_PER_GROUP):
                        if fabsf(group.last[band]) + fabsf(group.s1[band]) + fabsf(group.s2[band]) < INAUDIBLE:
                            group.last[band] = group.s1[band] = group.s2[band] = 0
        return result[:, :self.n_bands]
