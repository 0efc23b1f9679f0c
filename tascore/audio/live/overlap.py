"""Find how much of a new connection's backlog was heard on the old one."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..blocks import Samples

MIN_OVERLAP_SECONDS = 0.2
# A backlog can begin a little before the first sample that the old connection decoded.
LEAD_SECONDS = 2.0
# The same audio decoded twice is all but identical. Loops and tones fit in several places, nearly as well.
MIN_CORRELATION, NEARLY_AS_WELL = 0.8, 0.02
# The two were resampled out of step, which matters less at low frequencies.
SMOOTHING_SECONDS = 0.001


def _smoothed(samples: Samples, sample_rate: float) -> NDArray[np.float64]:
    return np.convolve(samples.astype(np.float64), np.hanning(round(SMOOTHING_SECONDS * sample_rate) + 2))[
        : len(samples)
    ]


def repeated(old: Samples, new: Samples, sample_rate: float, expected: int, most: int) -> int:
    """Return how many samples before the end of ``old`` the audio ``new`` begins, or 0 if it does not.

    Only the sound can tell: a backlog that merely arrives early must not be dropped. ``expected`` breaks ties.
    """
    if most <= 0 or not len(old) or not len(new):
        return 0
    lead = np.zeros(round(LEAD_SECONDS * sample_rate), np.float32)
    before, after = (_smoothed(part, sample_rate) for part in (np.concatenate([lead, old])[-most:], new[:most]))
    size = 1 << (len(before) + len(after)).bit_length()
    products = np.fft.irfft(np.fft.rfft(before, size) * np.fft.rfft(after, size).conj(), size)[: len(before)]
    starts = np.arange(len(before))
    lengths = np.minimum(len(before) - starts, len(after))
    energy_before, energy_after = (np.concatenate([[0.0], np.cumsum(part**2)]) for part in (before, after))
    energies = (energy_before[starts + lengths] - energy_before[starts]) * energy_after[lengths]
    floor = (1e-6 * max(energy_before[-1], energy_after[-1])) ** 2 + 1e-30
    correlations = np.where(
        lengths >= MIN_OVERLAP_SECONDS * sample_rate, products / np.sqrt(np.maximum(energies, floor)), 0
    )
    if (best := correlations.max()) < MIN_CORRELATION:
        return 0
    is_peak = (correlations >= np.roll(correlations, 1)) & (correlations >= np.roll(correlations, -1))
    overlaps = len(before) - starts[is_peak & (correlations >= best - NEARLY_AS_WELL)]
    return int(overlaps[np.abs(overlaps - expected).argmin()])
