"""The paper's bank of second-order IIR band-pass filters (section VII-A)."""

from libc.math cimport fabsf

from tascore.support._cpu cimport current_isa

import numpy as np

cdef extern from "features/filterbank.h" nogil:
    enum: BANDS_PER_GROUP
    ctypedef struct band_group:
        float last[16]
        float s1[16]
        float s2[16]
    void filter_hop(int isa, band_group *group, const float *samples, int n_samples, float *energy)

# A filter left ringing into silence would reach denormal numbers, which are very slow.
cdef float INAUDIBLE = 1e-14


cdef class FilterBank:
    """Filters that keep their state from one call to the next."""

    cdef float[:, :, ::1] groups
    cdef int n_bands, hop

    def __init__(self, centres, double q_factor, int hop):
        """``centres`` are in cycles a sample. Each filter is a bilinear-transformed resonator of unit peak gain."""
        self.n_bands, self.hop = len(centres), hop
        angle = 2 * np.pi * np.asarray(centres)
        damping = np.sin(angle) / (2 * q_factor)
        rows = np.zeros((6, (self.n_bands + BANDS_PER_GROUP - 1) // BANDS_PER_GROUP * BANDS_PER_GROUP), np.float32)
        rows[:3, :self.n_bands] = np.array([damping, -2 * np.cos(angle), damping - 1]) / (1 + damping)
        self.groups = rows.reshape(6, -1, BANDS_PER_GROUP).swapaxes(0, 1).copy()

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
