"""Find how much of a new connection's backlog was heard on the old one."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..blocks import Samples

MIN_OVERLAP_SECONDS = 0.2
# A backlog can begin a little before the first sample that the old connection decoded.
LEAD_SECONDS = 2.0
# The same audio decoded twice is all but identical. Loops and tones fit in several places, nearly as well.
MIN_CORRELATION = 0.8
NEARLY_AS_WELL = 0.02
# The two were resampled out of step, which matters less at low frequencies.
SMOOTHING_SECONDS = 0.001


def _smoothed(samples: Samples, sample_rate: float) -> NDArray[np.float64]:
    window = np.hanning(round(SMOOTHING_SECONDS * sample_rate) + 2)
    return np.convolve(samples.astype(np.float64), window)[: len(samples)]


def _correlations(old: NDArray[np.float64], new: NDArray[np.float64], min_length: float) -> NDArray[np.float64]:
    """For each sample of ``old``, how well ``new`` fits if it starts there."""
    size = 1 << (len(old) + len(new)).bit_length()
    products = np.fft.irfft(np.fft.rfft(old, size) * np.fft.rfft(new, size).conj(), size)[: len(old)]
    starts = np.arange(len(old))
    lengths = np.minimum(len(old) - starts, len(new))
    old_energy = np.concatenate([[0.0], np.cumsum(old**2)])
    new_energy = np.concatenate([[0.0], np.cumsum(new**2)])
    energies = (old_energy[starts + lengths] - old_energy[starts]) * new_energy[lengths]
    # Rounding errors in silence must not look like a fit.
    floor = (1e-6 * max(old_energy[-1], new_energy[-1])) ** 2 + 1e-30
    return np.where(lengths >= min_length, products / np.sqrt(np.maximum(energies, floor)), 0)


def repeated(old: Samples, new: Samples, sample_rate: float, expected: int, most: int) -> int:
    """Return how many samples before the end of ``old`` the audio ``new`` begins, or 0 if it does not.

    Only the sound can tell: a backlog that merely arrives early must not be dropped. ``expected`` breaks ties.
    """
    if most <= 0 or not len(old) or not len(new):
        return 0
    lead = np.zeros(round(LEAD_SECONDS * sample_rate), np.float32)
    old_end = _smoothed(np.concatenate([lead, old])[-most:], sample_rate)
    new_start = _smoothed(new[:most], sample_rate)
    correlations = _correlations(old_end, new_start, MIN_OVERLAP_SECONDS * sample_rate)
    best = correlations.max()
    if best < MIN_CORRELATION:
        return 0
    is_peak = (correlations >= np.roll(correlations, 1)) & (correlations >= np.roll(correlations, -1))
    overlaps = len(old_end) - np.flatnonzero(is_peak & (correlations >= best - NEARLY_AS_WELL))
    return int(overlaps[np.abs(overlaps - expected).argmin()])
