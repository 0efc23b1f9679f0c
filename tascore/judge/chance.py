"""What a clip's totals are on unrelated audio. It depends on the clip alone, never on the archive."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import N_BANDS
from ._squash import scatter

# A fingerprint shares samples or context with those this many bands, and this many frames, away.
BAND_LAGS = range(1, 3)
FRAME_LAGS = range(1, 9)
LAGS = np.array([0, *BAND_LAGS, *(N_BANDS * lag for lag in FRAME_LAGS)], np.int64)
# For each bit of a byte, its sign in each of the byte's 256 values.
BYTE_SIGNS = (2 * (np.arange(256) >> np.arange(8)[:, None] & 1) - 1).astype(np.float32)


class Chance(NamedTuple):
    #: What the clip's average step totals on each value of each byte of a word. Two drones in one key get that at any
    #: offset, so it is no evidence.
    baseline: NDArray[np.float32]
    #: What each step adds to the variance of a total.
    variances: NDArray[np.float32]


def chance_of(values: NDArray[np.int16], redundancy: float) -> Chance:
    mean, squares, products = scatter(values, LAGS)
    baseline = mean.reshape(4, 8) @ BYTE_SIGNS
    inflation = redundancy * _inflation(products.tolist())
    return Chance(baseline, squares * np.float32(inflation))


def _inflation(products: list[int]) -> float:
    """The variance of a total, over what it would be if every bit were independent. It is about 2, and more for tones.

    By Bartlett's formula it is the sum over lags of the two sides' autocorrelations multiplied. The other side is taken
    to be the signs of audio like the clip's, and signs keep 2/π × arcsin of a correlation.
    """
    correlations = (product / max(products[0], 1) for product in products[1:])
    terms = [4 / math.pi * correlation * math.asin(correlation) for correlation in correlations]
    across_bands = 1 + sum(terms[: len(BAND_LAGS)])
    across_frames = 1 + sum(terms[len(BAND_LAGS) :])
    return across_bands * across_frames
