"""How high a score must be to count, which depends on the clip."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from ..features.codebook import Vectors
from ..features.encoder import SKETCH_STRIDE

# Chance is not the only danger. Sound comes back nearly alike, music most of all, which lifts a short clip's floor.
FLOOR_SECONDS, SHORT_FLOOR, SPEECH_FLOOR, MUSIC_FLOOR = (2, 5, 9), 0.78, 0.6, 0.72
# However long a clip is, another spot on the same music scores up to about the first of these. The default search is
# for broadcast-quality copies, so it can keep further from such spots.
THOROUGH_FLOOR, DEFAULT_FLOOR = 0.25, 0.4
# In 200 h, the benchmark's tuning spots reach at most 3.1 spreads by chance. The ceiling leaves room for a clean
# airing of a clip as short as 1 s.
SPREADS_TO_CUTOFF, CEILING = 3.25, 0.8


def chance_spread(groups: Vectors, n_sounding: int) -> float:
    """Estimate how widely this clip's scores scatter against unrelated audio that is as rhythmic as itself.

    By Bartlett's formula, the variance of a correlation over n frames is the sum of squared autocorrelations over n.
    Short, steady and rhythmic clips have few independent frames, and so a wide spread. ``groups`` are its
    pooled features.
    """
    n_fft = fft.next_fast_len(len(groups), real=True)
    parts = fft.rfft(groups, n_fft, axis=0).view(np.float32)
    power = np.einsum("ij,ij->i", parts, parts).astype(np.float64)
    n_groups = n_sounding / SKETCH_STRIDE
    return math.sqrt(len(power) * np.square(power).sum() / max(power.sum() ** 2 * n_groups, 1e-30))


def chance_cutoff(spread: float) -> float:
    return min(SPREADS_TO_CUTOFF * spread, CEILING)


def least_cutoff(seconds: float, is_sustained: bool, is_thorough: bool) -> float:
    middle, long = MUSIC_FLOOR, DEFAULT_FLOOR
    if is_thorough:
        middle, long = MUSIC_FLOOR if is_sustained else SPEECH_FLOOR, THOROUGH_FLOOR
    return float(np.interp(seconds, FLOOR_SECONDS, [SHORT_FLOOR, middle, long]))
