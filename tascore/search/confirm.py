"""Turn peaks of the aligned score into one match for each airing.

The rules look only a little past an airing's end, so a live stream and a whole recording give the same matches.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Sequence
from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from ..audio.excerpt import read_match
from ..config import to_frames
from ..features.encoder import Codes
from ..results.matches import Match, Span, attach_loader
from ..results.recordings import Entry
from .clip import Clip
from .query import PART_SCORE, Query

# Peaks this close are one airing; airings whose heard parts overlap by less than this are two.
NEAR_SECONDS = 0.4
# A clean airing shows a gap once this much other audio is inside it, or CONTEXT_SECONDS at one end.
GAP_SECONDS, CONTEXT_SECONDS = 0.6, 0.7
# The same voice saying some of the clip's words again can score up to this, with this share of the score in this
# share of the clip. Such a match is judged as a part.
PHRASE_SCORE, PHRASE_SHARE, PHRASE_LENGTH = 0.36, 0.88, 0.6
# A faint airing's quietest frames must reach this many cut-offs. Two voices over one bed seldom pause together.
QUIET_CUTOFFS = 1.4
# In a loop every bar is a rival. A wholly heard airing yields only to one that is better by this much.
WHOLE_ADVANTAGE = 0.03


class Candidate:
    """The clip laid on ``codes`` at ``position``. Frames count from ``origin`` frames before ``codes`` begins."""

    def __init__(
        self, query: Query, codes: Codes, position: int, total: int, speed: float = 1, origin: int = 0
    ) -> None:
        self.query, self.speed, self.score = query, float(speed), total / query.weight
        self.start, self.stop = origin + position, origin + position + query.n_frames
        self.near = to_frames(NEAR_SECONDS, query.encoder.config)
        self._codes, self._origin = codes, origin

    @functools.cached_property
    def _heard(self) -> tuple[list[tuple[int, int]], float, float]:
        """A part is heard if it scores half of what the heard parts do, which takes two rounds to settle."""
        query, level = self.query, self.score
        # A gap's two edges cost what its frames gain, which is half their weight.
        switch_cost = GAP_SECONDS / query.encoder.config.hop * query.weight / query.n_frames / 4
        for _ in range(2):
            rows = query.scorer.heard(self._codes, self.start - self._origin, level / 2, switch_cost).tolist()
            spans = [(first, stop) for first, stop, _ in reversed(rows)]
            level = sum(total for *_, total in rows) / max(self._weight(spans), 1)
            if spans == [(0, query.n_frames)]:
                break
        # Loud audio next to an airing disturbs the features of its ends, which is no sign that they were cut.
        context, position = to_frames(CONTEXT_SECONDS, query.encoder.config), self.start - self._origin
        if spans and spans[0][0] < context:
            spans[0] = (max(0, -position), spans[0][1])
        if spans and spans[-1][1] > query.n_frames - context:
            spans[-1] = (spans[-1][0], min(query.n_frames, len(self._codes) - position))
        return spans, self._weight(spans) / query.weight, level

    def _weight(self, spans: list[tuple[int, int]]) -> int:
        return sum(int(self.query.perfect[stop] - self.query.perfect[first]) for first, stop in spans)

    @property
    def spans(self) -> list[tuple[int, int]]:
        return self._heard[0]

    @property
    def coverage(self) -> float:
        return self._heard[1]

    @functools.cached_property
    def _running_totals(self) -> NDArray[np.int64]:
        return self.query.scorer.running_totals(self._codes, self.start - self._origin)

    @property
    def _is_clear_when_quiet(self) -> bool:
        query, quiet = self.query, self.query.quiet_frames
        total, perfect = np.diff(self._running_totals)[quiet].sum(), np.diff(query.perfect)[quiet].sum()
        return bool(total > QUIET_CUTOFFS * query.cutoff * perfect)

    @property
    def _may_be_a_phrase(self) -> bool:
        """Whether one stretch gives nearly all the score. Under noise or a voice, an airing is heard throughout."""
        if self.speed != 1:
            # A free choice of speed can line up a phrase's neighbours too, so the test below proves nothing.
            return True
        totals, length = self._running_totals, int(PHRASE_LENGTH * self.query.n_frames)
        return bool((totals[length:] - totals[:-length]).max() > PHRASE_SHARE * totals[-1])

    @property
    def is_convincing(self) -> bool:
        is_above = self.score >= self.query.cutoff
        if is_above and (self.score >= PHRASE_SCORE or not self.query.takes_parts):
            return True
        is_whole = is_above or (self.score >= self.query.faint_cutoff and self._is_clear_when_quiet)
        if is_whole and not self._may_be_a_phrase:
            return True
        spans, coverage, level = self._heard
        # Scattered scraps are the pauses of two voices over the same music; a cut leaves one or two long parts.
        is_part = len(spans) <= 2 and coverage >= self.query.min_part
        return is_part and level >= max(PART_SCORE, self.query.part_cutoff(coverage))

    @property
    def extent(self) -> tuple[int, int]:
        return (
            (self.start + self.spans[0][0], self.start + self.spans[-1][1]) if self.spans else (self.start, self.stop)
        )

    @property
    def horizon(self) -> int:
        """The frames that must be known before this candidate can be judged."""
        return self.stop + self.near

    def overlaps(self, other: Candidate) -> bool:
        if abs(self.start - other.start) <= self.near:
            return True
        if min(self.stop, other.stop) - max(self.start, other.start) <= self.near:
            return False
        (start, stop), (other_start, other_stop) = self.extent, other.extent
        return min(stop, other_stop) - max(start, other_start) > self.near

    def challengers(self, query: Query, codes: Codes, origin: int, start: int, stop: int) -> NDArray[np.int64]:
        """The later starts in this range that beat this candidate on what is known of them by its horizon."""
        bar = self.score + (WHOLE_ADVANTAGE if self.coverage > 0.99 else 0)
        if bar > 1:
            return np.empty(0, np.int64)
        starts = np.arange(start, stop)
        known = query.perfect[(self.horizon - starts).clip(0, query.n_frames)].clip(1)
        scores = query.scorer.totals(codes[: self.horizon - origin], start - origin, stop - origin) / known
        better = np.flatnonzero(scores > bar)
        return starts[[at for at in better if scores[at] > query.part_cutoff(known[at] / query.weight)]]

    def yields_to(self, later: Candidate) -> bool:
        if later.score <= self.score or not later.is_convincing or not self.overlaps(later):
            return False
        return (
            later.stop <= self.horizon
            or later.start - self.start <= self.near
            or len(self.challengers(later.query, later._codes, later._origin, later.start, later.start + 1)) > 0
        )

    def holds(self, accepted: Sequence[Candidate], later: Iterable[Candidate]) -> bool:
        """Judge this candidate, given the airings before it and the candidates after it, both in order."""
        recent = itertools.takewhile(lambda other: other.horizon > self.start, reversed(accepted))
        rivals = itertools.takewhile(lambda other: other.start < self.stop, later)
        return not any(map(self.overlaps, recent)) and not any(map(self.yields_to, rivals)) and self.is_convincing


def select(candidates: Iterable[Candidate]) -> list[Candidate]:
    ordered = sorted(candidates, key=lambda candidate: (candidate.start, -candidate.score))
    accepted: list[Candidate] = []
    for number, candidate in enumerate(ordered):
        if candidate.holds(accepted, (ordered[later] for later in range(number + 1, len(ordered)))):
            accepted.append(candidate)
    return accepted


def _tidy(value: float) -> float:
    """To six decimals, several times faster than ``round(value, 6)``."""
    return round(value * 1e6) / 1e6


def as_match(airing: Candidate, clip: Clip, entry: Entry, path: str | None) -> Match:
    config = airing.query.encoder.config
    offset = airing.start * config.hop

    def clip_time(frame: int) -> float:
        if frame in (0, airing.query.n_frames):
            return clip.duration if frame else 0.0
        return frame * config.hop * airing.speed + (config.frame_length - config.hop) / 2

    def recording_time(seconds: float) -> float:
        return min(max(0.0, _tidy(offset + seconds / airing.speed)), entry.duration)

    edges = [clip_time(frame) for frame in (0, *itertools.chain(*airing.spans), airing.query.n_frames)]
    times = [(_tidy(edge), recording_time(edge)) for edge in edges]
    parts = [Span(a, b, start, end) for (a, start), (b, end) in itertools.pairwise(times)]
    recording, start = entry.describe(), times[0][1]
    match = Match(
        recording=entry.name,
        clip=clip.name,
        start=start,
        end=times[-1][1],
        score=_tidy(min(max(airing.score, 0.0), 1.0)),
        coverage=_tidy(airing.coverage),
        speed=_tidy(airing.speed),
        spans=tuple(parts[1::2]),
        gaps=tuple(gap for gap in parts[::2] if gap.clip_end > gap.clip_start),
        start_time=recording.start_time and recording.start_time + timedelta(seconds=start),
        labels=recording.labels,
    )
    loader = functools.partial(read_match, path, entry.track, entry.stamp[0]) if path and entry.stamp else None
    return attach_loader(match, loader)
