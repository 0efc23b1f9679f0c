"""How often each spot aired, against how much was listened to."""

from __future__ import annotations

import bisect
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import pandas

from ..errors import SettingError
from ..results.match import Match
from ..results.matches import clip_labels
from ..support import checks
from .airtime import DAY, DECIMALS, EPOCH, SLIVER_SECONDS, Airtime, in_local_time, without_overlaps
from .dayparts import Dayparts
from .log import Log

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
KEYS = ("clip", "station", "recording", "date", "weekday", "hour", "daypart")
#: Keys that give way to a label of the same name.
PERIODS = ("week", "month")
MEASURES = {"airings": int, "seconds": float, "hours": float, "per_hour": float, "waiting": int}
# An encoder's padding runs up to this far into the next hour, which does not make that hour recorded.
MAX_PADDING_SECONDS = 4 * SLIVER_SECONDS

Key = tuple[Any, ...]


def tally(
    matches: Iterable[Match], by: str | Sequence[str] = "clip", *, dayparts: Mapping[str, Any] | None = None
) -> pandas.DataFrame:
    """Count the airings in each group, and the hours that were searched for them.

    Parameters
    ----------
    by
        Any of ``"clip"``, ``"station"``, ``"recording"``, ``"date"``, ``"week"``, ``"month"``, ``"weekday"``,
        ``"hour"``, ``"daypart"`` and the names of your labels, of recordings or of a catalogue's spots. Times are each
        recording's own local time. A week is given by its Monday's date, and a month as ``"2026-03"``.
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


@dataclass
class Count:
    airings: int = 0
    seconds: float = 0.0
    waiting: int = 0


def tally_of(log: Log, by: str | Sequence[str], dayparts: Dayparts) -> pandas.DataFrame:
    groups = Groups(log, by, dayparts)
    hours = _hours(log.airtime, groups)
    counts: dict[tuple[Key, Key], Count] = defaultdict(Count)
    unmeasured = set()
    for airing in log.airings:
        recording = airing.match.recording
        of_air = groups.of_recording(recording) + groups.of_time(airing.local_seconds)
        count = counts[groups.of_clip[airing.clip], of_air]
        if airing.is_waiting:
            count.waiting += 1
        else:
            count.airings += 1
            count.seconds += airing.seconds
        if recording in log.airtime.unlisted:
            unmeasured.add(of_air)

    listed = {of_clip for of_clip, _ in (*hours, *counts)}
    for of_clip in dict.fromkeys(groups.of_clip.values()):
        # Matches with no search behind them show that their groups were recorded, but not for how long.
        for of_air in unmeasured:
            hours[of_clip, of_air] = math.nan
        if of_clip and not unmeasured and of_clip not in listed:
            hours[of_clip, (None,) * len(groups.air_names)] = math.nan

    rows = []
    for of_clip, of_air in {**hours, **counts}:
        count = counts[of_clip, of_air]
        searched = hours.get((of_clip, of_air), math.nan)
        keys = dict(zip(groups.clip_names + groups.air_names, of_clip + of_air, strict=True))
        measures = count.airings, round(count.seconds, DECIMALS), searched, count.airings / searched, count.waiting
        rows.append([*map(keys.get, groups.by), *measures])
    return groups.table(rows)


def _hours(airtime: Airtime, groups: Groups) -> dict[tuple[Key, Key], float]:
    """An hour counts for a group of clips if it was searched for any of them."""
    searches_of: dict[Key, set[int]] = defaultdict(set)
    for clip, of_clip in groups.of_clip.items():
        searches_of[of_clip].update(airtime.searches_for[clip])
    if not groups.clip_names:
        searches_of[()] = set(airtime.all_searches)

    seconds_of: dict[tuple[int, ...], dict[Key, float]] = {}
    hours = {}
    for of_clip, numbers in searches_of.items():
        searches = tuple(sorted(numbers))
        if searches not in seconds_of:
            seconds_of[searches] = _seconds(airtime, groups, searches)
        for of_air, seconds in seconds_of[searches].items():
            hours[of_clip, of_air] = seconds / 3600
    return hours


def _seconds(airtime: Airtime, groups: Groups, searches: tuple[int, ...]) -> dict[Key, float]:
    stretches = defaultdict(list)
    for stretch in airtime.stretches(searches):
        stretches[groups.of_recording(stretch.recording)].append(stretch)
    seconds: dict[Key, float] = defaultdict(float)
    longest: dict[Key, float] = defaultdict(float)
    for head, members in stretches.items():
        for recording, start, end in without_overlaps(members, airtime.positions):
            position = airtime.positions[recording]
            pieces: Iterable[tuple[float | None, float]] = [(None, end - start)]
            if position.axis.has_clock and groups.times:
                pieces = (piece for day in in_local_time(start, end, position.zone) for piece in groups.split(*day))
            for local, length in pieces:
                group = head + groups.of_time(local)
                seconds[group] += length
                longest[group] = max(longest[group], length)
    return {group: round(total, 4) for group, total in seconds.items() if longest[group] > MAX_PADDING_SECONDS}


class Groups:
    """What ``by`` asks for. A group is a clip's values, and those of the air: a recording's, then a time's."""

    def __init__(self, log: Log, by: str | Sequence[str], dayparts: Dayparts) -> None:
        airtime = log.airtime
        self._positions = airtime.positions
        self._dayparts = dayparts
        labels = sorted({label for position in airtime.positions.values() for label in position.labels} - {"station"})
        self._labels = {f"label_{name}" if name in (*KEYS, *MEASURES) else name: name for name in labels}
        self._clip_labels = clip_labels(log.matches, taken=[*KEYS, *MEASURES])

        asked = list(by) if isinstance(by, Iterable) and not isinstance(by, str) else [by]
        for name in asked:
            checks.choice("A name in by", name, dict.fromkeys([*KEYS, *PERIODS, *self._labels, *self._clip_labels]))
        self.by = list(dict.fromkeys(asked))
        self.clip_names = [name for name in self.by if name == "clip" or name in self._clip_labels]
        self._traits = [name for name in self.by if name in ("station", "recording", *self._labels)]
        self.times = [name for name in self.by if name not in self.clip_names + self._traits]
        self.air_names = self._traits + self.times
        self.of_clip = {
            clip: tuple(clip if name == "clip" else self._clip_labels[name].get(clip) for name in self.clip_names)
            for clip in airtime.clips
        }
        if self.times and airtime.positions and not airtime.has_clock:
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
            position = self._positions[recording]
            values = {column: position.labels.get(label) for column, label in self._labels.items()}
            values.update(station=position.axis.station, recording=recording)
            self._of_recording[recording] = tuple(values[name] for name in self._traits)
        return self._of_recording[recording]

    def of_time(self, local: float | None) -> Key:
        if local is None or not self.times:
            return (None,) * len(self.times)
        days, seconds = divmod(local, DAY)
        slot = days, bisect.bisect(self._edges, seconds)
        if slot not in self._of_time:
            day = (EPOCH + timedelta(days)).date()
            values = {
                "date": day,
                "week": day - timedelta(day.weekday()),
                "month": f"{day:%Y-%m}",
                "weekday": WEEKDAYS[day.weekday()],
                "hour": int(seconds // 3600),
                "daypart": self._dayparts.at(seconds),
            }
            self._of_time[slot] = tuple(values[name] for name in self.times)
        return self._of_time[slot]

    def split(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        """Cut local seconds within one day where the group changes. Gives each piece's start and length."""
        midnight = start // DAY * DAY
        for edge in self._edges[bisect.bisect(self._edges, start - midnight) :]:
            stop = min(end, midnight + edge)
            if start < stop:
                yield start, stop - start
                start = stop

    def table(self, rows: list[list[Any]]) -> pandas.DataFrame:
        """Sorted by ``by``, with weekdays and dayparts in their own order, and what is unknown last."""
        orders: dict[str, Sequence[str]] = {"weekday": WEEKDAYS, "daypart": self._dayparts.names}
        for position, name in reversed(list(enumerate(self.by))):
            values = {row[position] for row in rows} - {None}
            ranks = {value: rank for rank, value in enumerate([*orders.get(name, sorted(values)), None])}
            rows.sort(key=lambda row: ranks[row[position]])
        table = pandas.DataFrame(rows, columns=[*self.by, *MEASURES]).astype(MEASURES)
        if "hour" in self.by:
            table["hour"] = table["hour"].astype("Int64" if table["hour"].isna().any() else int)
        if "clip" in self.by:
            for column, by_clip in self._clip_labels.items():
                if column not in table:
                    table[column] = [by_clip.get(clip) for clip in table["clip"]]
        return table
