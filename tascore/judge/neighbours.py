"""Tell another bar of a tune by the true airing beside it.

Two airings that are minutes apart come through one channel. If one of them is clear, neither the channel nor the clip
can be why the other is weak. That leaves added sound, or other sound.
"""

from __future__ import annotations

import bisect
import math
from typing import NamedTuple

from ..features.fingerprint import PHASES
from . import rules
from .query import Query
from .verdict import Verdict

BESIDE_BETTER = "it is a weaker likeness beside a clearer airing, and no added sound explains that"


class _Neighbour(NamedTuple):
    #: The frame of the timeline at which it was first heard.
    frame: int
    #: Its score where it was heard.
    score: float


def is_excerpt(query: Query) -> bool:
    return query.clip.duration <= rules.EXCERPT_SECONDS


def reach_in_frames(query: Query) -> int:
    """How far away an airing can count against another."""
    return round(rules.NEIGHBOUR_SECONDS / query.step / PHASES) if is_excerpt(query) else 0


def _near(verdict: Verdict, origin: int) -> tuple[int, int]:
    """The [first, stop) frames in which an airing is this verdict's neighbour."""
    frame = origin + verdict.evidence.extent[0]
    reach = reach_in_frames(verdict.evidence.query)
    return frame - reach, frame + reach


class Neighbours:
    """The airings of one clip. A verdict's frames count from frame ``origin`` of the timeline."""

    def __init__(self) -> None:
        self._airings: list[_Neighbour] = []

    def add(self, verdict: Verdict, origin: int) -> None:
        evidence = verdict.evidence
        bisect.insort(self._airings, _Neighbour(origin + evidence.extent[0], evidence.heard_score))

    def forget_out_of_reach(self, verdict: Verdict, origin: int) -> None:
        first, _ = _near(verdict, origin)
        del self._airings[: bisect.bisect_left(self._airings, (first,))]

    def reconsider(self, verdict: Verdict, origin: int) -> Verdict:
        """The verdict on a match, now that its neighbours are known."""
        assert verdict.answer
        if not is_excerpt(verdict.evidence.query):
            return verdict
        copy, covered, background, other = verdict.answer
        explained = covered + rules.CHANNEL_CHANGE * (copy + background)
        if explained >= rules.MIN_PROBABILITY * (explained + other) or not self._has_clearer(verdict, origin):
            return verdict
        return verdict._replace(kind=None, refusal=BESIDE_BETTER, probability=explained / (explained + other))

    def _has_clearer(self, verdict: Verdict, origin: int) -> bool:
        first, stop = (bisect.bisect_left(self._airings, (frame,)) for frame in _near(verdict, origin))
        best = max((airing.score for airing in self._airings[first:stop]), default=0.0)
        # Two airings of one sound differ by chance too, and the more so the shorter and fainter they are.
        own = verdict.evidence.heard_score
        spread = verdict.evidence.query.score_spread * math.sqrt(max(2 - best**2 - own**2, 0))
        return best > rules.CLEARLY_BETTER * own + 2 * spread
