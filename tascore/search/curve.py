"""The aligned score at every frame, for those who want to look."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..features.encoder import Codes, Encoder
from .clip import Clip
from .engine import Options


@dataclass(frozen=True, eq=False)
class ScoreCurve:
    """The score that an airing would have if it started at each frame. ``np.asarray`` gives the scores.

    >>> curve = index.score_curve("spot.wav", "monday.wav")
    >>> float(curve.times[curve.scores.argmax()])
    20.0
    """

    #: Seconds from the start of the recording.
    times: NDArray[np.float64]
    #: From 0 to 1, as in :class:`Match`.
    scores: NDArray[np.float64]
    #: The score from which a thorough search reports a match of this clip. A part of the clip, or an airing that is
    #: clear only in the pauses of a voice, can be reported below it.
    cutoff: float

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.scores, dtype) if copy else np.asarray(self.scores, dtype)


def trace(clip: Clip, codes: Codes, encoder: Encoder) -> ScoreCurve:
    query = Options().query(encoder, clip.frames)
    scores = query.scorer.totals(codes, 0, len(codes)) / query.weight
    return ScoreCurve(np.arange(len(codes), dtype=np.float64) * encoder.config.hop, scores.clip(0, 1), query.cutoff)
