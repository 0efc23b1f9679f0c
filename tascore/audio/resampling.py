"""Choose the filters that take one sample rate to another."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
import soxr
from numpy.typing import NDArray

from ._resample import Halver, Polyphase

Samples = NDArray[np.float32]
#: Takes samples, and whether they are the last.
Stage = Callable[[Samples, bool], Samples]

# Our own filter takes a third of soxr's time. It is kept to the usual ratios, whose taps fit in the cache.
MAX_PHASES = 320
# Its length in outputs, its edge as a share of the output's rate, and its Kaiser window. With these it is within
# about a decibel of soxr's "LQ" over the bands that are analysed, so either may have made an index.
FILTER_OUTPUTS = 24
FILTER_EDGE = 0.42
KAISER_BETA = 4.5


@functools.lru_cache(maxsize=8)
def polyphase_taps(ratio: Fraction) -> Samples:
    """A windowed sinc, for ``ratio`` inputs to each output."""
    n_taps = 8 * round(FILTER_OUTPUTS * ratio / 8)
    phases = np.arange(ratio.denominator)[:, None] / ratio.denominator
    distances = np.arange(n_taps) - (n_taps // 2 - 1) - phases
    window = np.i0(KAISER_BETA * np.sqrt(1 - np.square(2 * distances / n_taps)))
    taps = window * np.sinc(2 * FILTER_EDGE / float(ratio) * distances)
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


def stages(rate: float, wanted: float, quality: str) -> list[Stage]:
    """``quality`` is one of soxr's."""
    found: list[Stage] = []
    while rate >= 4 * wanted:
        found.append(Halver().feed)
        rate /= 2
    if rate == wanted:
        return found
    ratio = Fraction(rate / wanted).limit_denominator(MAX_PHASES)
    if quality == "LQ" and ratio > 1 and math.isclose(ratio, rate / wanted, rel_tol=1e-14):
        return [*found, Polyphase(polyphase_taps(ratio), ratio.numerator).feed]
    return [*found, soxr.ResampleStream(rate, wanted, 1, quality=quality).resample_chunk]
