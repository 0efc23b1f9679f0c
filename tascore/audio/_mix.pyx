"""Mix channels to mono without letting an inverted channel cancel the others."""

from libc.math cimport sqrt

import numpy as np

# A channel is turned over once its correlation with the loudest falls below the first, and back above the second.
cdef double INVERTED = -0.35, UPRIGHT = 0.0
# Polarities are reviewed this often, and each time the sums keep this share, so that they span about five seconds.
cdef double REVIEWS_PER_SECOND = 20, KEPT_SHARE = 0.99
# Another channel becomes the loudest once it has this many times the energy.
cdef double CLEARLY_LOUDER = 4


cdef class Mixer:
    """Polarities follow the last few seconds, and change only on a fixed grid, so chunk sizes do not matter."""

    cdef double[::1] energy, agreement
    cdef float[::1] gain
    cdef Py_ssize_t period, phase, loudest

    def __init__(self, Py_ssize_t n_channels, double sample_rate):
        self.energy = np.zeros(n_channels)
        self.agreement = np.zeros(n_channels)
        self.gain = np.full(n_channels, 1.0 / n_channels, np.float32)
        self.period = <Py_ssize_t>(sample_rate / REVIEWS_PER_SECOND) + 1

    cdef void review(self) noexcept nogil:
        cdef Py_ssize_t channel, loudest = self.loudest
        cdef double scale
        cdef float upright = self.gain[self.loudest]
        for channel in range(self.gain.shape[0]):
            scale = sqrt(self.energy[channel] * self.energy[self.loudest])
            if self.agreement[channel] < INVERTED * scale:
                self.gain[channel] = -upright
            elif self.agreement[channel] > UPRIGHT * scale:
                self.gain[channel] = upright
            if self.energy[channel] > CLEARLY_LOUDER * self.energy[loudest]:
                loudest = channel
        for channel in range(self.gain.shape[0]):
            self.energy[channel] *= KEPT_SHARE
            self.agreement[channel] *= KEPT_SHARE if loudest == self.loudest else 0
        self.loudest = loudest

    def mix(self, const float[:, ::1] frames):
        if frames.shape[1] != self.gain.shape[0]:
            raise ValueError("The number of channels changed.")
        result = np.zeros(frames.shape[0], np.float32)
        cdef float[::1] mono = result
        cdef Py_ssize_t start = 0, stop, frame, channel
        cdef double energy, agreement
        cdef float gain, sample
        with nogil:
            while start < frames.shape[0]:
                stop = min(frames.shape[0], start + self.period - self.phase)
                for channel in range(frames.shape[1]):
                    gain = self.gain[channel]
                    energy = self.energy[channel]
                    agreement = self.agreement[channel]
                    for frame in range(start, stop):
                        sample = frames[frame, channel]
                        mono[frame] += gain * sample
                        energy += sample * sample
                        agreement += sample * frames[frame, self.loudest]
                    self.energy[channel] = energy
                    self.agreement[channel] = agreement
                self.phase = (self.phase + stop - start) % self.period
                if self.phase == 0:
                    self.review()
                start = stop
        return result
