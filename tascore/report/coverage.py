"""What the recordings can say of a booking that no airing met."""

from __future__ import annotations

import bisect
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ..results.counting import first_heard
from . import frames
from .airtime import Interval, TimeAxis, covers, union
from .log import Log, TimedAiring

# A logger's files may miss each other by this much, and no spot is short enough to hide there.
MAX_LOGGER_GAP_SECONDS = 3.0
# An airing that comes this near to the end of what was searched may have been cut there.
NEAR_EDGE_SECONDS = 1.0


class Allowed(NamedTuple):
    """When a spot may start on a station's time axis. Neither is given if the station has no clock."""

    clip: str
    station: str
    instants: tuple[float, ...]
    windows: tuple[Interval, ...]


def _seconds_within(intervals: list[Interval], spans: Sequence[Interval]) -> float:
    seconds = 0.0
    for start, end in spans:
        place = max(0, bisect.bisect(intervals, (start, start)) - 1)
        while place < len(intervals) and intervals[place][0] < end:
            seconds += max(0.0, min(end, intervals[place][1]) - max(start, intervals[place][0]))
            place += 1
    return seconds


class Coverage:
    def __init__(self, log: Log, tolerance: float) -> None:
        self._airtime = log.airtime
        self._tolerance = tolerance
        self._stations = set(log.airtime.stations)
        self._waiting = defaultdict(list)
        # A recording that is in no search's list is known only as far as its last airing.
        self._known: dict[TimeAxis, list[Interval]] = defaultdict(list)
        for airing in log.airings:
            if airing.is_waiting:
                self._waiting[airing.clip, airing.position.axis].append(airing.start)
            if airing.match.recording in log.airtime.unlisted:
                self._known[airing.position.axis].append((airing.start - first_heard(airing.match), airing.end))
        self._coverages: dict[tuple[int, ...], dict[TimeAxis, list[Interval]]] = {}

    def _searched(self, axis: TimeAxis, searches: tuple[int, ...]) -> list[Interval]:
        if searches not in self._coverages:
            found = self._airtime.coverage(searches)
            self._coverages[searches] = {
                axis: union(found.get(axis, []) + self._known.get(axis, []), MAX_LOGGER_GAP_SECONDS)
                for axis in (*found, *self._known)
            }
        return self._coverages[searches].get(axis, [])

    def _searched_for(self, allowed: Allowed) -> list[Interval]:
        return self._searched(TimeAxis(allowed.station), self._airtime.searches_for.get(allowed.clip, ()))

    def _spans(self, allowed: Allowed) -> list[Interval]:
        near = [(instant - self._tolerance, instant + self._tolerance) for instant in allowed.instants]
        return union([*near, *allowed.windows], 0)

    def has_booked_time(self, allowed: Allowed) -> bool:
        """Whether one of its exact times was searched."""
        searched = self._searched_for(allowed)
        return any(covers(searched, instant, instant) for instant in allowed.instants)

    def is_all_searched(self, allowed: Allowed) -> bool:
        searched = self._searched_for(allowed)
        for start, end in self._spans(allowed):
            slack = min(MAX_LOGGER_GAP_SECONDS, (end - start) / 2)
            if not covers(searched, start + slack, end - slack):
                return False
        return True

    def verdict_without_airing(self, allowed: Allowed) -> tuple[str, str]:
        """The verdict, and its note."""
        if allowed.clip not in self._airtime.searches_for:
            return "not searched", "no clip has this name"
        if not (spans := self._spans(allowed)):
            is_known = allowed.station in self._stations
            return "not recorded", "its recordings have no start time" if is_known else "no such station was searched"
        axis = TimeAxis(allowed.station)
        waiting = self._waiting.get((allowed.clip, axis), [])
        is_waiting = any(bisect.bisect_left(waiting, start) < bisect.bisect(waiting, end) for start, end in spans)
        waits = "a match near this time waits for review" if is_waiting else ""
        if self.is_all_searched(allowed):
            return "missed", waits

        recorded = self._searched(axis, self._airtime.all_searches)
        seconds = _seconds_within(self._searched_for(allowed), spans)
        is_for_others = _seconds_within(recorded, spans) > seconds + MAX_LOGGER_GAP_SECONDS
        if allowed.instants and not self.has_booked_time(allowed):
            is_for_others = any(covers(recorded, instant, instant) for instant in allowed.instants)
            seconds = 0.0
        if seconds <= MAX_LOGGER_GAP_SECONDS:
            note = "this time was searched only for other clips" if is_for_others else ""
        elif allowed.instants:
            note = "some of the time within the tolerance was not searched"
        else:
            total = sum(end - start for start, end in spans)
            note = f"{frames.duration(total - seconds)} of its {frames.duration(total)} was not searched"
        verdict = "not searched" if is_for_others else "not recorded"
        return verdict, "; ".join(filter(None, (note, waits)))

    def is_at_an_edge(self, airing: TimedAiring) -> bool:
        """Whether the recording, and not the station, may have cut it."""
        if airing.match.recording in self._airtime.unlisted:
            return False
        searched = self._searched(airing.position.axis, self._airtime.all_searches)
        return not covers(searched, airing.start - NEAR_EDGE_SECONDS, airing.end + NEAR_EDGE_SECONDS)
