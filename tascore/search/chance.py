"""How widely a clip's totals scatter on unrelated audio. It depends on the clip alone, never on the archive."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

# A fingerprint shares samples or context with those this many frames, and this many bands, away.
FRAME_LAGS, BAND_LAGS = range(1, 9), range(1, 3)


def inflation(values: NDArray[np.float32]) -> float:
    """The variance of a total, over what it would be if every bit were independent. It is about 2, and more for tones.

    By Bartlett's formula it is the sum over lags of the two sides' autocorrelations multiplied. The other side is taken
    to be the signs of audio like the clip's, and signs keep 2/π × arcsin of a correlation.
    """
    flat, n_bands = values.ravel(), values.shape[1]
    lags = [0, *BAND_LAGS, *(n_bands * lag for lag in FRAME_LAGS)]
    products = np.array([np.einsum("i,i", flat[lag:], flat[: max(len(flat) - lag, 0)]) for lag in lags], float)
    correlations = (products[1:] / max(products[0], 1e-9)).clip(-1, 1)
    terms = 4 / np.pi * correlations * np.arcsin(correlations)
    return float((1 + terms[: len(BAND_LAGS)].sum()) * (1 + terms[len(BAND_LAGS) :].sum()))
