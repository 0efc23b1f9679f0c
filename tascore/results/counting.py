"""Tell which matches are one airing, whichever files of a station they are in."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

from ..support import tables, times
from .match import Match

# How far the edge of a span can be from the true cut.
EDGE_SECONDS = 0.5
BUCKET_SECONDS, DAY = 60.0, 86_400.0

#: Where a match's recording begins on each clock that it is known on, the most exact first.
Origins = dict[Hashable, float]


class Place(NamedTuple):
    """Where a search laid a match's recording among the others."""

    #: Equal for the matches that were found on one timeline.
    timeline: Hashable
    #: Seconds from the start of that timeline to the recording's. Stations lie far apart.
    offset: float


def attach_place(match: Match, place: Place) -> Match:
    """Like the loader, the place is no field."""
    vars(match)["_place"] = place
    return match


def lie_apart(ours: Match, theirs: Match) -> bool:
    """Whether one search heard them in different air, whatever their recordings' clocks say."""
    here, there = vars(ours).get("_place"), vars(theirs).get("_place")
    if not (here and there) or here.timeline != there.timeline:
        return False
    shift = there.offset - here.offset
    return ours.end < theirs.start + shift or theirs.end + shift < ours.start


def heard(match: Match) -> tuple[float, float]:
    if not match.spans:
        return match.start, match.end
    return min(span.start for span in match.spans), max(span.end for span in match.spans)


def airtime(match: Match) -> float:
    start, end = heard(match)
    return end - start


def _origins(match: Match) -> Origins:
    origins: Origins = {("recording", match.recording): 0.0}
    if place := vars(match).get("_place"):
        origins["timeline", place.timeline] = place.offset
    if (station := match.labels.get("station")) and match.start_time:
        origins["clock", station, match.start_time.tzinfo is None] = times.instant(match.start_time) - match.start
    return origins


def _shift(ours: Origins, theirs: Origins) -> float:
    """What to add to their seconds to get ours. They must share a clock."""
    clock = next(clock for clock in ours if clock in theirs)
    return theirs[clock] - ours[clock]


def _buckets(origins: Origins, start: float, end: float) -> Iterator[Hashable]:
    """Keys that two stretches have in common if they overlap on any clock."""
    for clock, origin in origins.items():
        first, last = (math.floor((origin + seconds) / BUCKET_SECONDS) for seconds in (start, min(end, start + DAY)))
        yield from ((clock, number) for number in range(first, last + 1))


def best_claims(matches: Iterable[Match]) -> list[Match]:
    kept = []
    nearby: dict[Hashable, list[tuple[Origins, float, float]]] = defaultdict(list)
    for match in sorted(matches, key=lambda match: -match.score * airtime(match)):
        origins, (start, end) = _origins(match), heard(match)
        buckets = list(_buckets(origins, start, end))
        for theirs, first, last in (rival for bucket in buckets for rival in nearby[bucket]):
            shift = _shift(origins, theirs)
            if min(end, last + shift) - max(start, first + shift) > min(end - start, last - first) / 2:
                break
        else:
            kept.append(match)
            for bucket in buckets:
                nearby[bucket].append((origins, start, end))
    return kept


def _holds_other_parts(match: Match, parts: Sequence[Match]) -> bool:
    shared = (
        min(ours.clip_end, theirs.clip_end) - max(ours.clip_start, theirs.clip_start)
        for part in parts
        for ours, theirs in itertools.product(match.spans, part.spans)
    )
    return max(shared, default=math.inf) < 2 * EDGE_SECONDS


def airings(matches: Iterable[Match]) -> list[list[Match]]:
    """Gather the parts that an edit broke one airing of a clip into."""
    runs = defaultdict(list)
    for match in matches:
        place = vars(match).get("_place") or Place(match.recording, 0.0)
        runs[match.clip, place.timeline].append((place.offset + match.start, place.offset + match.end, match))
    gathered: list[list[Match]] = []
    for run in runs.values():
        reached = -math.inf
        for start, end, match in sorted(run, key=lambda item: item[0]):
            if start > reached + EDGE_SECONDS or not _holds_other_parts(match, gathered[-1]):
                gathered.append([])
            gathered[-1].append(match)
            reached = end
    return gathered


class ClipSummary(NamedTuple):
    airings: int
    airtime: float


class Summary(dict[str, ClipSummary]):
    def _table(self) -> tuple[list[str], list[list[str]]]:
        return ["clip", *ClipSummary._fields], [[clip, str(n), times.clock(time)] for clip, (n, time) in self.items()]

    def __repr__(self) -> str:
        return tables.as_text(*self._table())

    def _repr_html_(self) -> str:
        return tables.as_html(*self._table())


def summarise(matches: Iterable[Match], clips: Iterable[str]) -> Summary:
    seconds: dict[str, list[float]] = {clip: [] for clip in clips}
    for parts in airings(matches):
        seconds[parts[0].clip].append(math.fsum(map(airtime, parts)))
    return Summary((clip, ClipSummary(len(found), math.fsum(found))) for clip, found in seconds.items())
