"""How often each spot aired, against how much was listened to."""

from __future__ import annotations

import bisect
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Any

import pandas

from ..errors import SettingError
from ..results.match import Match
from ..support import checks
from .airings import Log
from .airtime import DAY, EPOCH, SLIVER_SECONDS, Airtime, in_local_time, offset_at, without_overlaps
from .dayparts import Dayparts

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
TIMES = ("date", "weekday", "hour", "daypart")
KEYS = ("clip", "station", "recording", *TIMES)
MEASURES = {"airings": int, "seconds": float, "hours": float, "per_hour": float, "waiting": int}

Key = tuple[Any, ...]


def tally(
    matches: Iterable[Match], by: str | Sequence[str] = "clip", *, dayparts: Mapping[str, Any] | None = None
) -> pandas.DataFrame:
    """Count the airings in each group, and the hours that were searched for them.

    Parameters
    ----------
    by
        Any of ``"clip"``, ``"station"``, ``"recording"``, ``"date"``, ``"weekday"``, ``"hour"``, ``"daypart"`` and
        the names of your labels. Times are each recording's own local time.
    dayparts
        Each name's start and end, such as ``{"drive": ("6:00", "9:30"), "night": (22, 6)}``. The rest of the day is
        ``"other"``. By default: overnight, morning from 6, midday from 10, afternoon from 15 and evening from 19.

    Returns
    -------
    DataFrame
        The columns of ``by``, then ``airings``; their ``seconds``; the ``hours`` that were recorded and searched;
        airings ``per_hour``; and how many matches are ``waiting`` to be accepted. A group that was searched has a row,
        even with no airings. A group that was never recorded has none.

    Examples
    --------
    >>> tascore.report.tally(index.search_many(["spot.wav", "unaired.wav"])).round(2)
              clip  airings  seconds  hours  per_hour  waiting
    0     spot.wav        1     15.0   0.02      60.0        0
    1  unaired.wav        0      0.0   0.02       0.0        0
    """
    return tally_of(Log(matches), by, Dayparts(dayparts))


def tally_of(log: Log, by: str | Sequence[str], dayparts: Dayparts) -> pandas.DataFrame:
    groups = Groups(log.airtime, by, dayparts)
    clips: Sequence[str | None] = log.airtime.clips if "clip" in groups.by else [None]
    hours = _hours(log.airtime, groups, clips)
    counts: dict[Key, list[Any]] = defaultdict(lambda: [0, 0.0, 0])
    unmeasured = set()
    for airing in log.airings:
        recording, place = airing.match.recording, airing.place
        local = round(airing.start + offset_at(airing.start, place.zone), 5) if place.timeline.has_clock else None
        group = groups.of_recording(recording) + groups.of_time(local)
        count = counts[airing.clip if "clip" in groups.by else None, group]
        if airing.is_waiting:
            count[2] += 1
        else:
            count[0] += 1
            count[1] += airing.seconds
        if recording in log.airtime.strays:
            unmeasured.add(group)
    # Matches with no search behind them show that their groups were recorded, but not for how long.
    hours.update({(clip, group): math.nan for clip in clips for group in unmeasured})
    listed = {clip for clip, _ in (*hours, *counts)}
    hours.update({(clip, (None,) * len(groups.names)): math.nan for clip in clips if clip and clip not in listed})

    rows = []
    for clip, group in {**hours, **counts}:
        n_airings, seconds, n_waiting = counts[clip, group]
        searched = hours.get((clip, group), math.nan)
        keys = {**dict(zip(groups.names, group, strict=True)), "clip": clip}
        rows.append(
            [*map(keys.get, groups.by), n_airings, round(seconds, 5), searched, n_airings / searched, n_waiting]
        )
    return groups.table(rows)


def _hours(airtime: Airtime, groups: Groups, clips: Sequence[str | None]) -> dict[Key, float]:
    by_searches: dict[tuple[int, ...], dict[Key, float]] = {}
    hours = {}
    for clip in clips:
        searches = airtime.all_searches if clip is None else airtime.searches_for[clip]
        if searches not in by_searches:
            by_searches[searches] = _seconds(airtime, groups, searches)
        hours.update({(clip, group): seconds / 3600 for group, seconds in by_searches[searches].items()})
    return hours


def _seconds(airtime: Airtime, groups: Groups, searches: tuple[int, ...]) -> dict[Key, float]:
    stretches = defaultdict(list)
    for stretch in airtime.stretches(searches):
        stretches[groups.of_recording(stretch.recording)].append(stretch)
    seconds: dict[Key, float] = defaultdict(float)
    longest: dict[Key, float] = defaultdict(float)
    for head, members in stretches.items():
        for recording, start, end in without_overlaps(members, airtime.places):
            place = airtime.places[recording]
            pieces: Iterable[tuple[float | None, float]] = [(None, end - start)]
            if place.timeline.has_clock and groups.times:
                pieces = (piece for day in in_local_time(start, end, place.zone) for piece in groups.split(*day))
            for local, length in pieces:
                group = head + groups.of_time(local)
                seconds[group] += length
                longest[group] = max(longest[group], length)
    # An encoder's padding runs a moment into the next hour, which was not recorded for all that.
    return {group: round(total, 4) for group, total in seconds.items() if longest[group] > 4 * SLIVER_SECONDS}


class Groups:
    """What ``by`` asks for. A group is a recording's values followed by a time's; the clip is kept apart."""

    def __init__(self, airtime: Airtime, by: str | Sequence[str], dayparts: Dayparts) -> None:
        self._places, self._dayparts = airtime.places, dayparts
        self.by = list(by) if isinstance(by, Iterable) and not isinstance(by, str) else [by]
        labels = sorted({label for place in airtime.places.values() for label in place.labels} - {"station"})
        self._labels = {f"label_{name}" if name in (*KEYS, *MEASURES) else name: name for name in labels}
        for name in self.by:
            checks.choice("A name in by", name, [*KEYS, *self._labels])
        self.by = list(dict.fromkeys(self.by))
        self.times = [name for name in self.by if name in TIMES]
        self._traits = [name for name in self.by if name not in ("clip", *TIMES)]
        self.names = self._traits + self.times
        if self.times and airtime.places and not airtime.has_clock:
            raise SettingError(
                f"Cannot tally by {self.times[0]}: no recording has a start time. "
                "Add them with a time pattern or a start time."
            )
        hours = range(0, DAY, 3600) if "hour" in self.times else [0]
        self._edges = sorted({*hours, *(dayparts.edges if "daypart" in self.times else []), DAY})
        self._of_recording: dict[str, Key] = {}
        self._of_time: dict[tuple[float, int], Key] = {}

    def of_recording(self, recording: str) -> Key:
        if recording not in self._of_recording:
            place = self._places[recording]
            values = {column: place.labels.get(label) for column, label in self._labels.items()}
            values.update(station=place.timeline.station, recording=recording)
            self._of_recording[recording] = tuple(values[name] for name in self._traits)
        return self._of_recording[recording]

    def of_time(self, local: float | None) -> Key:
        if local is None or not self.times:
            return (None,) * len(self.times)
        days, seconds = divmod(local, DAY)
        if (slot := (days, bisect.bisect(self._edges, seconds))) not in self._of_time:
            date = (EPOCH + timedelta(days)).date()
            values = date, WEEKDAYS[date.weekday()], int(seconds // 3600), self._dayparts.at(seconds)
            self._of_time[slot] = tuple(values[TIMES.index(name)] for name in self.times)
        return self._of_time[slot]

    def split(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        """Cut local seconds within one day where the group changes. Gives each piece's start and length."""
        midnight = start // DAY * DAY
        for edge in self._edges[bisect.bisect(self._edges, start - midnight) :]:
            if start < (stop := min(end, midnight + edge)):
                yield start, stop - start
                start = stop

    def table(self, rows: list[list[Any]]) -> pandas.DataFrame:
        """Sorted by ``by``, with weekdays and dayparts in their own order, and what is unknown last."""
        orders: dict[str, Sequence[str]] = {"weekday": WEEKDAYS, "daypart": self._dayparts.names}
        for place, name in reversed(list(enumerate(self.by))):
            values = {row[place] for row in rows} - {None}
            ranks = {value: rank for rank, value in enumerate([*orders.get(name, sorted(values)), None])}
            rows.sort(key=lambda row: ranks[row[place]])
        table = pandas.DataFrame(rows, columns=[*self.by, *MEASURES]).astype(MEASURES)
        if "hour" in self.by:
            table["hour"] = table["hour"].astype("Int64" if table["hour"].isna().any() else int)
        return table
