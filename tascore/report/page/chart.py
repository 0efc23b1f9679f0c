"""The page's timeline: for each station, a strip a day, with what was recorded and what aired."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from typing import NamedTuple

from ...support.times import clock
from ..airtime import DAY, EPOCH, Interval, TimeAxis, in_local_time, offset_at, union, without_overlaps
from ..frames import duration, when
from ..log import Log, TimedAiring

WIDTH = 1000
MAX_STRIPS = 1500
# With more airings than this, a strip's marks are drawn as one shape for each colour, and have no captions.
MAX_CAPTIONS = 3000
# Files that a logger cuts may miss each other by this much.
MIN_GAP_SECONDS = 2.0
TICK_STEPS = (5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)


class Mark(NamedTuple):
    colour: int
    path: str
    caption: str = ""
    is_waiting: bool = False


@dataclass
class Strip:
    label: str = ""
    #: In seconds from the strip's midnight, or from its start if it has no clock.
    recorded: list[Interval] = field(default_factory=list)
    airings: list[tuple[float, TimedAiring]] = field(default_factory=list)


class DrawnStrip(NamedTuple):
    label: str
    recorded: str
    marks: list[Mark]


class Panel(NamedTuple):
    station: str
    summary: str
    strips: list[DrawnStrip]
    #: Each one's place, in per cent, and its label.
    ticks: list[tuple[float, str]]


class Chart:
    def __init__(self, log: Log, colours: Mapping[str, int], names: Mapping[str, str]) -> None:
        self._colours, self._names = colours, names
        self._has_captions = len(log.airings) <= MAX_CAPTIONS
        airtime = log.airtime
        strips: dict[TimeAxis, dict[int, Strip]] = defaultdict(lambda: defaultdict(Strip))
        for recording, start, end in without_overlaps(airtime.stretches(airtime.all_searches), airtime.positions):
            place = airtime.positions[recording]
            if not place.axis.has_clock:
                strips[place.axis][0].recorded.append((start, end))
                continue
            for first, last in in_local_time(start, end, place.zone):
                day = int(first // DAY)
                strips[place.axis][day].recorded.append((first - day * DAY, last - day * DAY))
        for airing in log.airings:
            timeline, local = airing.position.axis, airing.start + offset_at(airing.start, airing.position.zone)
            day = int(local // DAY) if timeline.has_clock else 0
            strips[timeline][day].airings.append((local - day * DAY, airing))
            if airing.match.recording in airtime.strays:
                strips[timeline][day].recorded.append((local - day * DAY, local - day * DAY + airing.seconds))

        coverage = airtime.coverage(airtime.all_searches)
        # Stations with a clock share one scale, so that they can be compared by eye.
        shared = _limits([strip for t, days in strips.items() if t.has_clock for strip in days.values()], DAY)
        self.panels: list[Panel] = []
        self.n_left_out, room = 0, MAX_STRIPS
        ordered = sorted(strips, key=lambda t: (not t.has_clock, t.order()))
        for (station, has_clock), group in itertools.groupby(ordered, lambda t: (t.station, t.has_clock)):
            timelines = list(group)
            if has_clock:
                rows = _by_date(strips[timelines[0]])
            else:
                rows = [Strip(names[t.recording or ""], strips[t][0].recorded, strips[t][0].airings) for t in timelines]
            low, high, step = shared if has_clock else _limits(rows, math.inf)
            shown = rows[: max(room, 0)]
            self.n_left_out += len(rows) - len(shown)
            room -= len(shown)
            if shown:
                ticks = [
                    (100 * (t - low) / (high - low), _tick(t, step, has_clock)) for t in range(low, high + 1, step)
                ]
                summary = _summary(rows, [coverage.get(timeline, []) for timeline in timelines])
                self.panels.append(Panel(station, summary, [self._draw(row, low, high) for row in shown], ticks))

    def _draw(self, strip: Strip, low: float, high: float) -> DrawnStrip:
        def x(seconds: float) -> float:
            return round(WIDTH * (seconds - low) / (high - low), 1)

        def box(start: float, end: float) -> str:
            return f"M{start:g} 0H{end:g}V1H{start:g}z"

        recorded = union(((x(start), x(end)) for start, end in union(strip.recorded, MIN_GAP_SECONDS)), 0)
        marks = []
        columns = defaultdict(set)
        for start, airing in strip.airings:
            colour = self._colours[airing.clip]
            if self._has_captions:
                caption = f"{self._names[airing.clip]}, {when(airing.time) or clock(airing.start)}"
                marks.append(Mark(colour, box(x(start), x(start + airing.seconds)), caption, airing.is_waiting))
            else:
                columns[colour, airing.is_waiting].add(round(x(start)))
        for (colour, is_waiting), places in sorted(columns.items(), reverse=True):
            marks.append(Mark(colour, "".join(f"M{place} 0v1" for place in sorted(places)), "", is_waiting))
        return DrawnStrip(strip.label, "".join(itertools.starmap(box, recorded)), marks)


def _by_date(days: Mapping[int, Strip]) -> list[Strip]:
    """Days with no recording are shown too, several in a row as one."""
    rows, before = [], None
    for day in sorted(days):
        if before is not None and day > before + 1:
            rows.append(Strip(_date(day - 1) if day == before + 2 else f"{day - before - 1:,} days"))
        rows.append(Strip(_date(day), days[day].recorded, days[day].airings))
        before = day
    return rows


def _date(day: int) -> str:
    date = EPOCH + timedelta(day)
    return f"{date:%a} {date.day} {date:%b}"


def _limits(strips: list[Strip], longest: float) -> tuple[int, int, int]:
    """Round seconds that take in all the strips, and the step between ticks."""
    times = [time for strip in strips for interval in strip.recorded for time in interval]
    times += [start for strip in strips for start, _ in strip.airings]
    first, last = min(times, default=0), min(max(times, default=0), longest)
    # A file's last fraction of a second does not earn another tick.
    last = max(last - 0.5, first + 1)
    step = next((step for step in TICK_STEPS if (last - first) / step <= 8), DAY * math.ceil((last - first) / 8 / DAY))
    return int(first // step * step), math.ceil(last / step) * step, step


def _tick(seconds: int, step: int, has_clock: bool) -> str:
    hours, minutes = divmod(seconds // 60, 60)
    if has_clock:
        return f"{hours:02}:{minutes:02}" + (f":{seconds % 60:02}" if step < 60 else "")
    return f"{hours}:{minutes:02}:{seconds % 60:02}"


def _summary(strips: list[Strip], coverages: list[list[Interval]]) -> str:
    n_airings = sum(not airing.is_waiting for strip in strips for _, airing in strip.airings)
    parts = [f"{n_airings:,} airing{'s' * (n_airings != 1)}"]
    if seconds := sum(end - start for intervals in coverages for start, end in intervals):
        parts.append(f"{duration(seconds)} searched")
    pairs = (pair for intervals in coverages for pair in itertools.pairwise(union(intervals, MIN_GAP_SECONDS)))
    if gaps := [after[0] - before[1] for before, after in pairs]:
        parts.append(f"{len(gaps):,} gap{'s' * (len(gaps) != 1)}, {duration(sum(gaps))} in all")
    return " · ".join(parts)
