"""All that discovery takes from the judge and the search."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from ..config import Config
from ..features.fingerprint import PHASES, Values
from ..judge.air import Air
from ..judge.clip import MAX_SECONDS, Clip
from ..judge.options import Options
from ..judge.query import Query
from ..judge.verdict import Verdict, examine, judge
from ..results.match import Match
from ..search import cluster, engine
from ..search.placing import Chosen, place_match
from ..storage.timeline import Timeline
from .stretches import Stretch
from .tape import Tape
from .template import Alignment, average
from .workers import Workers

__all__ = ["MAX_SECONDS", "Clip", "Judged", "Template", "search_known"]

# Those of a search at its defaults.
OPTIONS = Options(thorough=False)


def search_known(timeline: Timeline, clips: Sequence[Clip], chosen: Chosen | None, workers: Workers) -> list[Match]:
    """What ``search_many`` gives."""
    request = timeline, clips, OPTIONS, chosen, workers.n_threads
    if not clips:
        return []
    if workers.executor is None:
        return engine.search(*request)
    return cluster.search(workers.executor, workers.address, *request)


class Judged:
    """The judge's verdict on one place of a tape."""

    def __init__(self, tape: Tape, verdict: Verdict) -> None:
        self._tape = tape
        self._verdict = verdict
        #: As ``Match.kind``, or None if it is no match.
        self.kind = verdict.kind
        #: The frames from the first that was heard to the last.
        self.air = Stretch(*verdict.evidence.extent)
        #: A repeat's music by itself is no airing of it.
        self.is_airing = verdict.kind in ("whole", "part")

    @property
    def alignment(self) -> Alignment | None:
        parts = self._verdict.evidence.parts
        if not parts:
            return None
        steps = [step for part in parts for step in (part.first, part.stop)]
        offsets = [offset for part in parts for offset in (part.first_offset, part.last_offset)]
        return Alignment(steps, offsets)

    @property
    def heard(self) -> Stretch:
        """The frames of the template from the first that was heard to the last."""
        parts = self._verdict.evidence.parts
        return Stretch(parts[0].first // PHASES, parts[-1].stop // PHASES)

    def as_same_sound(self) -> Judged:
        """For an airing that is known to be the same sound. The judge's model knows clips better than templates."""
        evidence = self._verdict.evidence
        if self.is_airing or not self._verdict.stands_out:
            return self
        return Judged(self._tape, self._verdict._replace(kind="part" if evidence.cuts else "whole", refusal=None))

    def as_match(self) -> Match | None:
        """None if it starts outside the chosen times."""
        tape = self._tape
        return place_match(tape.timeline, self._verdict, tape.shift_at(self.air.first), tape.chosen, OPTIONS)


class _SilentClip(NamedTuple):
    """What a query needs of a clip. It has no audio."""

    duration: float
    config: Config
    values: Values
    name: str = ""
    loader: None = None


class Template:
    """The mean of some airings' bits, which the judge takes for a clip."""

    def __init__(self, tape: Tape, length: int, airings: Sequence[Alignment]) -> None:
        self._tape = tape
        clip = _SilentClip(tape.seconds(length), tape.timeline.encoder.config, average(tape, length, airings))
        self._query = Query(cast(Clip, clip))

    def rough_scores(self, starts: Sequence[int]) -> NDArray[np.float64]:
        """Its score at about each of these frames, for a hundredth of the judge's time."""
        phases = np.array([-PHASES // 2, 0, PHASES // 2])
        offsets = PHASES * np.array(starts, np.int64)[:, None] + phases
        totals = self._query.scorer.totals_at(self._tape.prints, offsets.ravel())
        return totals.reshape(-1, len(phases)).max(axis=1, initial=0) / self._query.weight

    def judge_at(self, start: int, free: Stretch | None = None) -> Judged:
        """Only the ``free`` frames can be heard."""
        air = Air(self._tape.prints, self._tape.joins)
        if free:
            air = air._replace(free=free)
        return Judged(self._tape, judge(examine(self._query, air, PHASES * start), OPTIONS))
