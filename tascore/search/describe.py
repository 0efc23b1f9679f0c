"""Turn a verdict into a Match, in seconds and by the wall clock."""

from __future__ import annotations

import itertools

from ..features.fingerprint import PHASES
from ..judge.verdict import Evidence, Verdict
from ..results.match import Match, Span, attach
from ..results.recordings import Entry, Labels, wall_clock

# A change of speed that moves the clip's end by fewer steps than this cannot be told from none.
LEAST_DRIFT_STEPS = 2


def _tidy(value: float) -> float:
    """To six decimals, several times faster than ``round(value, 6)``."""
    return round(value * 1e6) / 1e6


def _speed(evidence: Evidence, max_speed_change: float) -> float:
    """The speed that was tried, corrected by the slope of the longest part."""
    if not max_speed_change:
        return 1.0
    query, path = evidence.query, evidence.path
    part = max(evidence.parts, key=lambda part: part.stop - part.first)
    rows = path.is_heard & (path.steps >= part.first) & (path.steps < part.stop)
    steps = path.steps[rows] - path.steps[rows].mean()
    slope = float(steps @ steps) / max(float(steps @ (PHASES * path.frames[rows])), 1e-9)
    speed = query.speed * (slope or 1)
    if abs(speed - 1) * query.n_steps < LEAST_DRIFT_STEPS:
        return 1.0
    return min(max(speed, 1 - max_speed_change), 1 + max_speed_change)


def _spans(evidence: Evidence, origin: int, latest: float) -> list[Span]:
    """The whole clip in stretches: what lies before the first part, then each part and what follows it."""
    query, parts = evidence.query, evidence.parts
    edges = [(0, parts[0].first_offset)]
    for part in parts:
        edges += [(part.first, part.first_offset), (part.stop, part.last_offset)]
    edges.append((query.n_steps, parts[-1].last_offset))

    times = []
    for step, offset in edges:
        in_clip = query.clip.duration if step >= query.n_steps else max(step, 0) * query.step * query.speed
        aired = (PHASES * origin + offset) * query.step + in_clip / query.speed
        times.append((_tidy(in_clip), _tidy(min(max(aired, 0.0), latest))))
    return [
        Span(clip_start, clip_end, start, max(start, end))
        for (clip_start, start), (clip_end, end) in itertools.pairwise(times)
    ]


def as_match(verdict: Verdict, entry: Entry, origin: int, latest: float, max_speed_change: float) -> Match:
    """The verdict's frames count from ``origin`` frames into the recording. No time lies beyond ``latest`` seconds."""
    evidence = verdict.evidence
    clip = evidence.query.clip
    spans = _spans(evidence, origin, latest)
    start, end = spans[0].start, spans[-1].end
    match = Match(
        recording=entry.name,
        clip=clip.name,
        start=start,
        end=end,
        score=_tidy(evidence.score),
        coverage=_tidy(evidence.coverage),
        speed=_tidy(_speed(evidence, max_speed_change)),
        spans=tuple(spans[1::2]),
        gaps=tuple(spans[2 * number] for number in evidence.cuts),
        start_time=wall_clock(entry, start),
        labels=Labels(entry.labels),
        kind=verdict.kind or "",
        significance=round(evidence.significance, 2),
        end_time=wall_clock(entry, end),
        probability=round(verdict.probability, 4),
    )
    return attach(match, clip_loader=clip.loader)
