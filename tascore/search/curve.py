"""The aligned score at every frame, for those who want to look."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..audio.source import Source
from ..features.fingerprint import PHASES
from ..judge.clip import Clip
from ..judge.query import Query
from ..storage.timeline import Timeline


@dataclass(frozen=True, eq=False)
class ScoreCurve:
    """The score that an airing would have if it started at each step of about 10 ms. ``np.asarray`` gives the scores.

    >>> curve = index.score_curve("spot.wav", "monday.wav")
    >>> float(curve.times[curve.scores.argmax()])
    20.0
    """

    #: Seconds from the start of the recording.
    times: NDArray[np.float64]
    #: From 0 to 1, as in :class:`Match`.
    scores: NDArray[np.float64]
    #: The score from which the whole clip is significant. A part of it can be a match below that, and another spot
    #: on the same music is none above it.
    cutoff: float

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.scores, dtype) if copy else np.asarray(self.scores, dtype)


def trace(timeline: Timeline, name: str, clip: Source | Clip) -> ScoreCurve:
    """The curve runs on into the station's next recording, as an airing may."""
    number = timeline.numbers[name]
    query = Query(clip if isinstance(clip, Clip) else Clip(clip, timeline.encoder.config))
    first = int(timeline.starts[number])
    end = int(timeline.stops[number])
    stop = end + query.n_steps // PHASES + 1
    is_stand_in = timeline.needs_stand_ins(first, stop)
    query = query.of_kind(is_stand_in, timeline.encoder)
    totals = query.scorer.totals(timeline.read(first, stop, is_stand_in), 0, PHASES * (end - first), 0, query.n_steps)
    times = np.arange(len(totals), dtype=np.float64) * query.step
    return ScoreCurve(times, (totals / query.weight).clip(0, 1), query.cutoff)
