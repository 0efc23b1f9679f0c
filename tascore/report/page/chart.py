"""The page's timeline: for each station, a strip a day, with what was recorded and what aired."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import NamedTuple

from ...support.text import number_of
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
MAX_STEPS = 8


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
        self._colours = colours
        self._names = names
        self._has_captions = len(log.airings) <= MAX_CAPTIONS
        airtime = log.airtime
        strips = _strips_by_axis_and_day(log)
        coverage = airtime.coverage(airtime.all_searches)
        # Stations with a clock share one scale, so that they can be compared by eye.
        shared = _limits([strip for axis, days in strips.items() if axis.has_clock for strip in days.values()], DAY)
        self.panels: list[Panel] = []
        self.n_left_out = 0
        room = MAX_STRIPS
        ordered = sorted(strips, key=lambda axis: (not axis.has_clock, axis.order()))
        for (station, has_clock), group in itertools.groupby(ordered, lambda axis: (axis.station, axis.has_clock)):
            axes = list(group)
            if has_clock:
                rows = _by_date(strips[axes[0]])
            else:
                rows = [replace(strips[axis][0], label=names[axis.recording or ""]) for axis in axes]
            low, high, step = shared if has_clock else _limits(rows, math.inf)
            shown = rows[: max(room, 0)]
            self.n_left_out += len(rows) - len(shown)
            room -= len(shown)
            if shown:
                ticks = [
                    (100 * (t - low) / (high - low), _tick(t, step, has_clock)) for t in range(low, high + 1, step)
                ]
                summary = _summary(rows, [coverage.get(axis, []) for axis in axes])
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


def _strips_by_axis_and_day(log: Log) -> dict[TimeAxis, dict[int, Strip]]:
    """Days count from 1970. An axis with no clock has one strip, as day 0."""
    airtime = log.airtime
    strips: dict[TimeAxis, dict[int, Strip]] = defaultdict(lambda: defaultdict(Strip))
    for recording, start, end in without_overlaps(airtime.stretches(airtime.all_searches), airtime.positions):
        position = airtime.positions[recording]
        if not position.axis.has_clock:
            strips[position.axis][0].recorded.append((start, end))
            continue
        for first, last in in_local_time(start, end, position.zone):
            day = int(first // DAY)
            strips[position.axis][day].recorded.append((first - day * DAY, last - day * DAY))
    for airing in log.airings:
        axis = airing.position.axis
        local = airing.start + offset_at(airing.start, airing.position.zone)
        day = int(local // DAY) if axis.has_clock else 0
        start = local - day * DAY
        strips[axis][day].airings.append((start, airing))
        if airing.match.recording in airtime.unlisted:
            strips[axis][day].recorded.append((start, start + airing.seconds))
    return strips


def _by_date(days: Mapping[int, Strip]) -> list[Strip]:
    """Days with no recording are shown too, several in a row as one."""
    rows = []
    before = None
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
    first = min(times, default=0)
    last = min(max(times, default=0), longest)
    # A file's last fraction of a second does not earn another tick.
    last = max(last - 0.5, first + 1)
    whole_days = DAY * math.ceil((last - first) / MAX_STEPS / DAY)
    step = next((step for step in TICK_STEPS if (last - first) / step <= MAX_STEPS), whole_days)
    return int(first // step * step), math.ceil(last / step) * step, step


def _tick(seconds: int, step: int, has_clock: bool) -> str:
    hours, minutes = divmod(seconds // 60, 60)
    if has_clock:
        return f"{hours:02}:{minutes:02}" + (f":{seconds % 60:02}" if step < 60 else "")
    return f"{hours}:{minutes:02}:{seconds % 60:02}"


def _summary(strips: list[Strip], coverages: list[list[Interval]]) -> str:
    n_airings = sum(not airing.is_waiting for strip in strips for _, airing in strip.airings)
    parts = [number_of(n_airings, "airing")]
    if seconds := sum(end - start for intervals in coverages for start, end in intervals):
        parts.append(f"{duration(seconds)} searched")
    pairs = (pair for intervals in coverages for pair in itertools.pairwise(union(intervals, MIN_GAP_SECONDS)))
    if gaps := [after[0] - before[1] for before, after in pairs]:
        parts.append(f"{number_of(len(gaps), 'gap')}, {duration(sum(gaps))} in all")
    return " · ".join(parts)
