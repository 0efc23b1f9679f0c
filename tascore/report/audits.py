"""Whether what was booked really ran."""

from __future__ import annotations

import bisect
import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from typing import Any

import pandas

from ..errors import SettingError
from ..results.counting import heard
from ..results.match import Match
from ..results.matches import aliases
from ..support import checks
from ..support.sheets import Source
from .airtime import Interval, StationClock, TimeAxis, covers, union
from .log import Log, TimedAiring, cut_short
from .schedule.reading import Booking, Schedule, read_schedule

VERDICTS = ("aired", "cut short", "missed", "not recorded", "not searched", "unbooked")
COLUMNS = ("clip", "station", "booked", "verdict", "start_time", "offset", "seconds", "recording", "start", "note")


def audit(
    matches: Iterable[Match],
    schedule: Source,
    *,
    tolerance: float | timedelta = 300.0,
    columns: Mapping[str, str] | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pandas.DataFrame:
    """Pair bookings with airings, one to one and nearest first, and give each a verdict.

    Parameters
    ----------
    schedule
        A CSV file, an Excel workbook or a DataFrame, with the columns clip (or spot), station, and time, or date and
        time.
    tolerance
        How many seconds early or late an airing may start.
    columns
        Your own headings, such as ``{"clip": "Creative", "time": "Air time"}``.
    dayfirst
        Whether 03/04/2026 is the third of April. Needed only if no date in the schedule settles it.
    encoding
        A CSV file's encoding, such as ``"cp1250"``, if it is not made out correctly.
    sheet
        Which sheet to read, if several in the workbook hold a schedule.

    Returns
    -------
    DataFrame
        A row for each booking, in the schedule's order, and then for each airing that was not booked: the ``clip``,
        the ``station``, the ``booked`` time, the ``verdict``, the true ``start_time``, its ``offset`` in seconds (late
        is positive), the ``seconds`` that aired, the ``recording`` and the ``start`` in it, and a ``note`` on anything
        that qualifies the verdict. The schedule's other columns follow.

    Raises
    ------
    SettingError
        If a row cannot be read, or could mean two things. The message gives its line.

    Examples
    --------
    >>> import pandas
    >>> from datetime import datetime
    >>> _ = index.add("monday.wav", start_time=datetime(2026, 3, 23, 18), labels={"station": "NHK"})
    >>> booked = pandas.DataFrame({"spot": "spot", "station": "nhk", "time": ["23.03.2026 18:00", "23.03.2026 21:00"]})
    >>> tascore.report.audit(index.search("spot.wav"), booked)[["booked", "verdict", "offset"]].round({"offset": 0})
                   booked       verdict  offset
    0 2026-03-23 18:00:00         aired    20.0
    1 2026-03-23 21:00:00  not recorded     NaN
    """
    options: dict[str, Any] = {"columns": columns, "dayfirst": dayfirst, "encoding": encoding, "sheet": sheet}
    return audit_of(Log(matches), schedule, tolerance_in_seconds(tolerance), **options)


def tolerance_in_seconds(tolerance: float | timedelta) -> float:
    return checks.number("tolerance", tolerance.total_seconds() if isinstance(tolerance, timedelta) else tolerance, 0)


def audit_of(log: Log, source: Source, tolerance: float, **options: Any) -> pandas.DataFrame:
    if log.airtime.positions and not log.airtime.has_clock:
        raise SettingError(
            "Cannot audit a schedule: no recording has a start time. Add them with a time pattern or a start time."
        )
    schedule = read_schedule(source, log.airtime.clips, log.airtime.stations, aliases(log.matches), **options)
    instants = _instants(log, schedule)
    pairs = _pairs(log, schedule.bookings, instants, tolerance)
    lacking, evidence = cut_short(log.counted), _Evidence(log, tolerance)

    def aired(airing: TimedAiring, verdict: str, offset: float) -> list[Any]:
        where = airing.match.recording, heard(airing.match)[0]
        return [verdict, airing.time, offset, airing.seconds, *where, evidence.note_on(airing, lacking)]

    rows = []
    for number, booking in enumerate(schedule.bookings):
        if number in pairs:
            airing, offset = pairs[number]
            outcome = aired(airing, "cut short" if airing in lacking else "aired", offset)
            if not outcome[-1] and not evidence.was_searched(booking, instants[number]):
                outcome[-1] = "the booked time itself was not searched"
        else:
            verdict, note = evidence.without_airing(booking, instants[number])
            outcome = [verdict, None, math.nan, math.nan, None, math.nan, note]
        rows.append([booking.clip, booking.station, booking.time, *outcome])
    paired = {airing for airing, _ in pairs.values()}
    unbooked = [airing for airing in log.counted if airing not in paired]
    rows += [[a.clip, a.position.axis.station, None, *aired(a, "unbooked", math.nan)] for a in unbooked]

    table = pandas.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(("offset", "seconds", "start"), float))
    for heading, cells in schedule.other_columns():
        while heading in table:
            heading = f"schedule_{heading}"
        table[heading] = pandas.Series([*cells, *[None] * len(unbooked)], dtype=object)
    return table


def _instants(log: Log, schedule: Schedule) -> list[list[float]]:
    """What each booked time may mean on its station's axis. Nothing, if the station has no clock."""
    positions = defaultdict(list)
    for position in log.airtime.positions.values():
        if position.axis.has_clock:
            positions[position.axis.station].append(position)
    clocks = {station: StationClock(found) for station, found in positions.items()}
    instants = []
    for booking in schedule.bookings:
        clock = clocks.get(booking.station)
        if clock and booking.time.tzinfo and not clock.has_zone:
            raise schedule.sheet.error(
                booking.line,
                f"{booking.time} has a time zone, but the recordings of {booking.station} have none. "
                "Add them with timezone=, or write the schedule in local time.",
            )
        instants.append(clock.instants(booking.time) if clock else [])
    return instants


def _pairs(
    log: Log, bookings: Sequence[Booking], instants: list[list[float]], tolerance: float
) -> dict[int, tuple[TimedAiring, float]]:
    """For each booking that has one, by its number: its airing, and how late that was."""
    booked: dict[tuple[str, TimeAxis], list[tuple[float, int]]] = defaultdict(list)
    aired = defaultdict(list)
    for number, booking in enumerate(bookings):
        booked[booking.clip, TimeAxis(booking.station)] += [(instant, number) for instant in instants[number]]
    for airing in log.counted:
        aired[airing.clip, airing.position.axis].append(airing)
    return {
        number: (aired[key][other], offset)
        for key in booked.keys() & aired.keys()
        for number, other, offset in nearest_first(booked[key], [airing.start for airing in aired[key]], tolerance)
    }


def nearest_first(
    booked: list[tuple[float, int]], aired: list[float], tolerance: float
) -> list[tuple[int, int, float]]:
    """Pair numbered times with the positions of aired ones. A number that comes with two times is still used once.

    The nearest pair that is left are always neighbours in time, so only neighbours are kept in the heap.
    """
    # Of bookings for one moment, the first in the schedule is served first.
    queues: dict[float, list[int]] = defaultdict(list)
    for time, number in sorted(booked, reverse=True):
        queues[time].append(number)
    points = sorted([*((time, -1) for time in queues), *((time, number) for number, time in enumerate(aired))])
    before, after = list(range(-1, len(points) - 1)), list(range(1, len(points) + 1))
    is_gone, served = [False] * len(points), set()
    heap: list[tuple[float, int, int]] = []
    pairs = []

    def offer(left: int, right: int) -> None:
        if left >= 0 and right < len(points) and (points[left][1] < 0) != (points[right][1] < 0):
            distance = round(points[right][0] - points[left][0], 5)
            if distance <= tolerance:
                heapq.heappush(heap, (distance, left, right))

    def remove(point: int) -> None:
        is_gone[point], left, right = True, before[point], after[point]
        if left >= 0:
            after[left] = right
        if right < len(points):
            before[right] = left
        offer(left, right)

    for point in range(len(points) - 1):
        offer(point, point + 1)
    while heap:
        distance, left, right = heapq.heappop(heap)
        if is_gone[left] or is_gone[right]:
            continue
        booking, airing = (left, right) if points[left][1] < 0 else (right, left)
        queue = queues[points[booking][0]]
        if (number := queue.pop()) in served:
            offer(left, right)
        else:
            served.add(number)
            pairs.append((number, points[airing][1], distance if booking == left else 0.0 - distance))
            remove(airing)
        if not queue:
            remove(booking)
    return pairs


class _Evidence:
    """What the recordings can say about a booking, beyond its airing."""

    def __init__(self, log: Log, tolerance: float) -> None:
        self._airtime, self._tolerance = log.airtime, tolerance
        self._stations = set(log.airtime.stations)
        self._waiting = defaultdict(list)
        # A recording that no search vouches for is known only as far as its last airing.
        self._known: dict[TimeAxis, list[Interval]] = defaultdict(list)
        for airing in log.airings:
            if airing.is_waiting:
                self._waiting[airing.clip, airing.position.axis].append(airing.start)
            if airing.match.recording in log.airtime.strays:
                self._known[airing.position.axis].append((airing.start - heard(airing.match)[0], airing.end))
        self._coverages: dict[tuple[int, ...], dict[TimeAxis, list[Interval]]] = {}

    def _searched(self, axis: TimeAxis, searches: tuple[int, ...]) -> list[Interval]:
        if searches not in self._coverages:
            found = self._airtime.coverage(searches)
            self._coverages[searches] = found | {t: union(k + found.get(t, [])) for t, k in self._known.items()}
        return self._coverages[searches].get(axis, [])

    def was_searched(self, booking: Booking, instants: list[float]) -> bool:
        searched = self._searched(TimeAxis(booking.station), self._airtime.searches_for.get(booking.clip, ()))
        return any(covers(searched, instant, instant) for instant in instants)

    def without_airing(self, booking: Booking, instants: list[float]) -> tuple[str, str]:
        if (searches := self._airtime.searches_for.get(booking.clip)) is None:
            return "not searched", "no clip has this name"
        if not instants:
            is_known = booking.station in self._stations
            return "not recorded", "its recordings have no start time" if is_known else "no such station was searched"
        axis, reach = TimeAxis(booking.station), self._tolerance
        searched = self._searched(axis, searches)
        if not self.was_searched(booking, instants):
            recorded = self._searched(axis, self._airtime.all_searches)
            if any(covers(recorded, instant, instant) for instant in instants):
                return "not searched", "this time was searched only for other clips"
            return "not recorded", ""
        waiting = self._waiting.get((booking.clip, axis), [])
        if any(bisect.bisect_left(waiting, t - reach) < bisect.bisect(waiting, t + reach) for t in instants):
            return "missed", "a match near this time waits for review"
        if not all(covers(searched, instant - reach, instant + reach) for instant in instants):
            return "missed", "some of the time within the tolerance was not searched"
        return "missed", ""

    def note_on(self, airing: TimedAiring, lacking: Mapping[TimedAiring, float | None]) -> str:
        if not airing.position.axis.has_clock:
            return "its recording has no start time"
        if airing not in lacking:
            return "the clip's ends were heard in no airing" if airing.match.kind == "part" else ""
        note = "only part of it was heard" if (seconds := lacking[airing]) is None else f"{seconds:.1f} s not heard"
        searched = self._searched(airing.position.axis, self._airtime.all_searches)
        if airing.match.recording in self._airtime.strays or covers(searched, airing.start - 1, airing.end + 1):
            return note
        return f"{note}; the recording begins or ends there"
