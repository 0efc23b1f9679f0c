"""Give a verdict on the timeline to the recording that it belongs to, once."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping

from ..audio.excerpt import read_joined
from ..features.fingerprint import PHASES
from ..judge import rules
from ..judge.options import Options
from ..judge.verdict import Verdict
from ..results.match import Match, attach
from ..storage.timeline import Timeline
from .describe import as_match

#: For each recording to search, the [start, end) in seconds within which a match must start.
Chosen = Mapping[str, tuple[float, float]]

# Match.load can reach this many seconds into the neighbouring files.
LOAD_REACH = 600


def place_match(
    timeline: Timeline, verdict: Verdict, origin: int, chosen: Chosen | None, options: Options
) -> Match | None:
    """A match belongs to the recording in which it starts, or else to the first in which it is heard."""
    evidence = verdict.evidence
    start = origin + (evidence.parts[0].first_offset + PHASES // 2) // PHASES
    stop_heard = origin + evidence.extent[1]
    for number in timeline.within(start, start + 1) or timeline.within(start, stop_heard)[:1]:
        entry = timeline.entries[number]
        if chosen is not None and entry.name not in chosen:
            continue
        latest = _latest_time(timeline, number, origin + evidence.extent[0], origin + evidence.frames_needed)
        match = as_match(verdict, entry, origin - int(timeline.starts[number]), latest, options.max_speed_change)
        if chosen is not None and not chosen[entry.name][0] <= match.start < chosen[entry.name][1]:
            continue
        reach = round(LOAD_REACH / timeline.hop)
        files = timeline.files(timeline.within(start - reach, stop_heard + reach), number)
        return attach(match, loader=functools.partial(read_joined, files) if files else None)
    return None


def _latest_time(timeline: Timeline, number: int, first: int, stop: int) -> float:
    """Seconds from the start of one recording to the end of the last that holds any of these frames."""
    last = max(timeline.within(first, stop), key=timeline.stops.__getitem__, default=number)
    seconds_before = int(timeline.starts[last] - timeline.starts[number]) * timeline.hop
    return max(seconds_before + timeline.entries[last].duration, timeline.entries[number].duration)


def once_each(matches: Iterable[Match], timeline: Timeline) -> list[Match]:
    """Files of one station that differ in places are searched apart. What both hold at one instant aired once."""
    clashing = timeline.clashing_names
    if not clashing:
        return list(matches)
    kept: list[Match] = []
    by_recording: dict[str, list[Match]] = {}
    for match in sorted(matches, key=lambda match: (-match.score, match.recording)):
        others = (other for name in clashing.get(match.recording, ()) for other in by_recording.get(name, ()))
        if not any(_is_same_instant(match, other) for other in others):
            kept.append(match)
            by_recording.setdefault(match.recording, []).append(match)
    return kept


def _is_same_instant(match: Match, other: Match) -> bool:
    if match.clip != other.clip or not match.start_time or not other.start_time:
        return False
    apart = abs(match.start_time.timestamp() - other.start_time.timestamp())
    return apart < min(rules.MAX_STALL_SECONDS, (match.end - match.start) / 2)
