"""The screen: a few of a clip's moments, or taps, which a vector scan of the sketch tries at every position."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features.codebook import Vectors
from ..features.encoder import Codes, pooled
from ._tables import Similarity

# Taps are read in these stages. A stage lets a position through unless it lags this many deviations behind the pace
# of a match at the cut-off, whose sketch keeps SKETCH_SHARE of its score when it falls between two symbols.
STAGE_ENDS = (48, 80, 144, 384)
PATIENT_LAGS, HURRIED_LAGS = (3.0, 3.0, 3.0, 2.5), (0.4, 0.6, 1.0, 1.5)
SKETCH_SHARE = 0.9
TAP_LIMIT, TAPS_PER_GROUP = 7, 16
# A voice over other sound leaves pauses this many decibels deep. Shallower ones are music's own; deeper ones hold so
# little that anything added to an airing would bury them.
VOICE_DEPTHS, MASKING_PER_DECIBEL = (3.5, 5.0, 10.0, 13.0), 0.07


class Screen(NamedTuple):
    offsets: NDArray[np.int32]
    taps: NDArray[np.uint8]
    stage_ends: NDArray[np.int32]
    stage_thresholds: NDArray[np.int16]


class Levels:
    """The groups of a clip's frames that hold sound, and their levels in decibels about the mean."""

    def __init__(self, powers: Vectors) -> None:
        powers = pooled(powers[:, None])[:, 0]
        self.groups = np.flatnonzero(powers)
        powers, tenth = powers[self.groups], len(self.groups) // 10
        self.decibels = 10 * np.log10(powers * (len(powers) / max(powers.sum(), 1e-30)))
        #: How far down its quietest tenth lies.
        self.depth = -float(np.partition(self.decibels, tenth)[tenth]) if len(powers) else 0.0


def make_screen(similarity: Similarity, sketch: Codes, levels: Levels, least_score: float, is_hurried: bool) -> Screen:
    """A hurried screen takes a third of the time, and may lose an airing that is barely a match."""
    # If a voice lies over the clip, the clip itself is heard in the pauses, so a loud tap is worth less.
    masking = levels.decibels * float(np.interp(levels.depth, VOICE_DEPTHS, [0, 1, 1, 0]) * MASKING_PER_DECIBEL)
    sounding = levels.groups
    n_taps = min(max(TAPS_PER_GROUP, len(sounding) + -len(sounding) % TAPS_PER_GROUP), STAGE_ENDS[-1])
    offsets, taps, own, variances = similarity.taps(sounding, sketch, masking, STAGE_ENDS[0], n_taps)

    ends = np.array([end for end in STAGE_ENDS if end < n_taps] + [n_taps], np.int32)
    pace = SKETCH_SHARE * least_score * own.cumsum()[ends - 1]
    # Taps that are neighbours are correlated, which widens the deviation by up to √2.
    deviation = np.sqrt(variances.cumsum()[ends - 1] * (1 + ends / max(len(sounding), n_taps)))
    lags = (HURRIED_LAGS if is_hurried else PATIENT_LAGS)[: len(ends)]
    thresholds = np.maximum(TAP_LIMIT * ends + pace - lags * deviation, 0)
    return Screen(offsets, taps, ends, thresholds.astype(np.int16))
