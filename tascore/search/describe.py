"""Turn a verdict into a Match, in seconds and by the wall clock."""

from __future__ import annotations

import itertools

import numpy as np

from ..features.fingerprint import PHASES
from ..judge.verdict import Airing
from ..results.match import Match, Span
from ..results.recordings import Entry, Labels, wall_clock


def _tidy(value: float) -> float:
    """To six decimals, several times faster than ``round(value, 6)``."""
    return round(value * 1e6) / 1e6


def _speed(airing: Airing) -> float:
    """The speed that was tried, corrected by how the longest part drifted."""
    query, path = airing.query, airing.path
    part = max(airing.parts, key=lambda part: part.stop - part.first)
    rows = path.is_heard & (path.steps >= part.first) & (path.steps < part.stop)
    steps = path.steps[rows] - path.steps[rows].mean()
    speed = query.speed * (float(steps @ steps) / max(float(steps @ (PHASES * path.frames[rows])), 1e-9) or 1)
    return 1.0 if abs(speed - 1) * query.n_steps < 2 else speed


def as_match(airing: Airing, entry: Entry, origin: int, latest: float, max_speed_change: float) -> Match:
    """The airing's frames count from ``origin`` frames into the recording. No time lies beyond ``latest`` seconds."""
    query, clip, parts = airing.query, airing.query.clip, airing.parts
    speed = float(np.clip(_speed(airing), 1 - max_speed_change, 1 + max_speed_change)) if max_speed_change else 1.0

    def place(step: int, offset: int) -> tuple[float, float]:
        """The time in the clip and in the recording."""
        seconds = clip.duration if step >= query.n_steps else max(step, 0) * query.step * query.speed
        aired = (PHASES * origin + offset) * query.step + seconds / query.speed
        return _tidy(seconds), _tidy(min(max(aired, 0.0), latest))

    edges = [(0, parts[0].first_offset)]
    for part in parts:
        edges += [(part.first, part.first_offset), (part.stop, part.last_offset)]
    times = list(itertools.starmap(place, [*edges, (query.n_steps, parts[-1].last_offset)]))
    spans = [Span(a, b, start, max(start, end)) for (a, start), (b, end) in itertools.pairwise(times)]
    start, end = times[0][1], times[-1][1]
    match = Match(
        recording=entry.name,
        clip=clip.name,
        start=start,
        end=end,
        score=_tidy(airing.score),
        coverage=_tidy(airing.coverage),
        speed=_tidy(speed),
        spans=tuple(spans[1::2]),
        gaps=tuple(spans[2 * number] for number in airing.cuts),
        start_time=wall_clock(entry, start),
        labels=Labels(entry.labels),
        kind=airing.kind or "",
        significance=round(airing.significance, 2),
        end_time=wall_clock(entry, end),
    )
    vars(match)["_clip_loader"] = clip.loader
    return match
