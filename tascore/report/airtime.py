"""Where each recording lies in its station's time, and which of that time was searched.

An *instant* is a number of seconds on a time axis. A station with a clock has one, counted from 1970 in UTC,
or in local time if it names no zone. *Local* seconds are counted from 1970 on the wall clock, so they jump when
summer time begins or ends.
"""

from __future__ import annotations

import bisect
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

from ..results.counting import EDGE_SECONDS
from ..results.match import Match
from ..results.matches import Matches, searched, searched_clips
from ..stations.series import natural_key
from ..support import times

DAY = 86_400
EPOCH = datetime(1970, 1, 1)
# Shorter stretches are the rounding of a file's length, not time that was recorded or lost.
SLIVER_SECONDS = 0.05

# Sums of seconds are rounded to this many decimals, which removes the error of floating point.
DECIMALS = 5

Interval = tuple[float, float]


class TimeAxis(NamedTuple):
    station: str
    #: None on the wall clock. Without one, the first of the recordings that follow each other.
    recording: str | None = None

    @property
    def has_clock(self) -> bool:
        return self.recording is None

    def order(self) -> tuple[str, tuple[str, str]]:
        return self.station, natural_key(self.recording or "")


class Position(NamedTuple):
    axis: TimeAxis
    #: The instant of the recording's first sample.
    origin: float
    zone: tzinfo | None
    labels: Mapping[str, str]


class Stretch(NamedTuple):
    """Instants of one recording that were searched."""

    recording: str
    start: float
    end: float


class _Anchor(NamedTuple):
    """What a recording, or a match in it, says of its place in its station's time."""

    station: str
    #: A time on its clock, and how far into the recording that time falls.
    time: datetime | None
    seconds: float
    labels: Mapping[str, str]


def local_seconds(time: datetime) -> float:
    return (time.replace(tzinfo=None) - EPOCH).total_seconds()


def time_at(instant: float, zone: tzinfo | None) -> datetime:
    return EPOCH + timedelta(seconds=instant) if zone is None else datetime.fromtimestamp(instant, zone)


def offset_at(instant: float, zone: tzinfo | None) -> float:
    return 0.0 if zone is None else (time_at(instant, zone).utcoffset() or timedelta()).total_seconds()


def in_local_time(start: float, end: float, zone: tzinfo | None) -> Iterator[Interval]:
    """The same seconds on the wall clock: in two parts where the clocks change, and none across midnight."""
    while start < end:
        offset = offset_at(start, zone)
        stop = min(end, ((start + offset) // DAY + 1) * DAY - offset)
        if offset_at(stop, zone) != offset:
            seconds = range(int(start) + 1, int(stop) + 1)
            change = bisect.bisect(seconds, False, key=lambda second: offset_at(second, zone) != offset)
            stop = min(stop, seconds.start + change)
        yield start + offset, stop + offset
        start = stop


def union(intervals: Iterable[Interval], bridge: float = SLIVER_SECONDS) -> list[Interval]:
    joined: list[Interval] = []
    for start, end in sorted(intervals):
        if joined and start <= joined[-1][1] + bridge:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined


def covers(intervals: list[Interval], start: float, end: float) -> bool:
    """Whether one of the sorted, separate ``intervals`` holds all from ``start`` to ``end``."""
    position = bisect.bisect(intervals, (start, float("inf")))
    return position > 0 and end < intervals[position - 1][1]


class Airtime:
    """The recordings behind some matches."""

    def __init__(self, matches: Matches) -> None:
        self.clips = tuple(searched_clips(matches))
        entries = searched(matches)
        self.recordings = {entry.recording.name: entry.recording for entry in entries}
        self.tracks = {entry.recording.name: entry.track for entry in entries}
        #: The first match of each recording that is in no search's list, as when matches are built by hand.
        self.unlisted = {
            match.recording: match for match in reversed(list(matches)) if match.recording not in self.recordings
        }
        self.positions = self._positions()
        self._join_series(matches)
        self.stations = sorted({position.axis.station for position in self.positions.values()})

        # Entries with the same clips share one tuple, which is read only once.
        by_tuple = defaultdict(list)
        clip_tuples = {id(entry.clips): entry.clips for entry in entries}
        for entry in entries:
            origin = self.positions[entry.recording.name].origin
            start = max(entry.start, 0.0)
            end = min(entry.end, entry.recording.duration)
            if end > start:
                by_tuple[id(entry.clips)].append(Stretch(entry.recording.name, origin + start, origin + end))
        # Clips that were looked for in the same audio share one list, so its hours are worked out once.
        searches: dict[frozenset[str], list[Stretch]] = defaultdict(list)
        for tuple_id, stretches in by_tuple.items():
            searches[frozenset(clip_tuples[tuple_id])] += stretches
        alike: dict[frozenset[Stretch], set[str]] = defaultdict(set)
        for clips, stretches in searches.items():
            alike[frozenset(stretches)] |= clips
        self._searches = list(alike.items())
        #: For each clip, the numbers of the searches that looked for it.
        self.searches_for = {
            clip: tuple(number for number, (_, clips) in enumerate(self._searches) if clip in clips)
            for clip in self.clips
        }
        self.all_searches = tuple(range(len(self._searches)))

    def _positions(self) -> dict[str, Position]:
        anchors = {
            name: _Anchor(recording.station or name, recording.start_time, -recording.sound_offset, recording.labels)
            for name, recording in self.recordings.items()
        }
        for name, match in self.unlisted.items():
            anchors[name] = _Anchor(match.labels.get("station", name), match.start_time, match.start, match.labels)
        zones = {station: time.tzinfo for station, time, _, _ in anchors.values() if time and time.tzinfo}
        positions = {}
        for name, (station, time, seconds, labels) in anchors.items():
            if time is None:
                positions[name] = Position(TimeAxis(station, name), 0.0, None, labels)
            else:
                zone = time.tzinfo or zones.get(station)
                positions[name] = Position(TimeAxis(station), times.instant(time, zone) - seconds, zone, labels)
        return positions

    def _join_series(self, matches: Matches) -> None:
        """Lay recordings that have no clock end to end, where they were added as consecutive."""
        stations = defaultdict(list)
        for name in self.recordings:
            axis = self.positions[name].axis
            if not axis.has_clock:
                stations[axis.station].append(name)
        # Only the recordings with a match say where the search laid them.
        laid = {match.recording: match._place for match in matches if match._place} if stations else {}
        for station, names in stations.items():
            names.sort(key=natural_key)
            lengths = (self.recordings[name].duration for name in names)
            origins = dict(zip(names, itertools.accumulate(lengths, initial=0.0), strict=False))
            follows_on = {
                name: laid[name].timeline == laid[before].timeline
                and abs(laid[name].offset - laid[before].offset - origins[name] + origins[before]) <= EDGE_SECONDS
                for before, name in itertools.pairwise(name for name in names if name in laid)
            }
            # A series with no label has a name that ends in a star.
            if not (station.endswith("*") or any(follows_on.values())):
                continue
            first = names[0]
            for name in names:
                first = first if follows_on.get(name, True) else name
                axis = TimeAxis(station, first)
                origin = origins[name] - origins[first]
                self.positions[name] = self.positions[name]._replace(axis=axis, origin=origin)

    @property
    def has_clock(self) -> bool:
        return any(position.axis.has_clock for position in self.positions.values())

    def instant(self, match: Match) -> float:
        """Where the match's ``start`` falls on its axis."""
        position = self.positions[match.recording]
        if match.start_time is None or not position.axis.has_clock:
            return position.origin + match.start
        return times.instant(match.start_time, position.zone)

    def stretches(self, searches: Iterable[int]) -> list[Stretch]:
        """What these searches read, in order of time. Stretches may overlap."""
        found = set(itertools.chain.from_iterable(self._searches[number][0] for number in searches))
        return sorted(found, key=lambda stretch: (stretch.start, stretch.recording, stretch.end))

    def coverage(self, searches: Iterable[int]) -> dict[TimeAxis, list[Interval]]:
        intervals = defaultdict(list)
        for recording, start, end in self.stretches(searches):
            intervals[self.positions[recording].axis].append((start, end))
        return {axis: union(found) for axis, found in intervals.items()}


def without_overlaps(stretches: Iterable[Stretch], positions: Mapping[str, Position]) -> Iterator[Stretch]:
    """Each instant once, in the first recording that holds it. The stretches come in order of time."""
    reached: dict[TimeAxis, float] = {}
    for recording, start, end in stretches:
        axis = positions[recording].axis
        start = max(start, reached.get(axis, start))
        if end > start:
            reached[axis] = end
            yield Stretch(recording, start, end)


class StationClock:
    """Turns a station's local times into instants, by the zone of the recording that was running then."""

    def __init__(self, positions: Iterable[Position]) -> None:
        ordered = sorted(positions, key=lambda position: position.origin)
        firsts = [next(run) for _, run in itertools.groupby(ordered, lambda position: position.zone)]
        self._starts = [position.origin for position in firsts]
        self._zones = [position.zone for position in firsts]
        self._distinct = list({id(zone): zone for zone in self._zones}.values())
        self.has_zone = self._zones[0] is not None

    def instants(self, time: datetime) -> list[float]:
        """Usually one. The hour that is repeated when summer time ends gives two."""
        if time.tzinfo is not None or not self.has_zone:
            return [times.instant(time, None)]
        local = local_seconds(time)
        readings = {time.replace(tzinfo=zone, fold=fold).timestamp() for zone in self._distinct for fold in (0, 1)}
        true = [instant for instant in readings if abs(instant + offset_at(instant, self._zone(instant)) - local) < 1]
        # A time that the clocks skipped is read by the clock before the change.
        return sorted(true) or [max(readings)]

    def _zone(self, instant: float) -> tzinfo | None:
        return self._zones[max(0, bisect.bisect(self._starts, instant) - 1)]
