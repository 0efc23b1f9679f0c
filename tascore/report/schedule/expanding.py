"""Turn the lines of a schedule into bookings, with dates and times by the calendar."""

from __future__ import annotations

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta, tzinfo

from ...support.sheets import Sheet
from ..airtime import DAY
from . import flights
from .bookings import Booking, Span
from .dates import MAX_YEAR, Day
from .flights import Numbers, Share
from .lines import Line
from .notes import Notes
from .periods import Period
from .weekdays import EVERY_DAY
from .windows import HOUR, Window

# More would take minutes and gigabytes, and is more likely a mistake in a number or a year.
MAX_SPOTS = 2_000_000
MAX_DATES = 5_000_000
# A log that goes on from the afternoon or evening to the small hours has passed midnight.
NOON = 12 * HOUR
END_OF_NIGHT = 6 * HOUR


class Calendar:
    def __init__(
        self, sheet: Sheet, lines: Sequence[Line], meanings: Mapping[Day, date], day_start: float | None, notes: Notes
    ) -> None:
        self._sheet = sheet
        self._lines = lines
        self._meanings = meanings
        self._notes = notes
        self._day_start = day_start or 0.0
        past_midnight = self._first_past_midnight()
        if past_midnight and day_start is None:
            notes.on_row(
                past_midnight.number,
                "the small hours follow the evening under one date. If they belong to the next date, say when the "
                "broadcast day begins, as with day_start='05:00' (--day-start)",
            )
        # A date and a time in one cell are already by the calendar, unless the order of the rows shows otherwise.
        self._moves_timestamps = past_midnight is not None
        self._n_spots = self._n_dates = 0
        #: The first and last date of each line that has been expanded.
        self._limits: set[date] = set()

    def _first_past_midnight(self) -> Line | None:
        """The first line of the small hours that end a date's rows, of a station or of one spot on it."""
        groups: dict[tuple[object, ...], list[Line]] = defaultdict(list)
        for line in self._lines:
            period, _ = line.orders[0]
            groups[line.station, period].append(line)
            groups[line.station, period, line.clip].append(line)
        for group in groups.values():
            starts = [line.clock.seconds if line.clock else line.windows[0].start for line in group]
            n_early = len(list(itertools.takewhile(lambda start: start < END_OF_NIGHT, reversed(starts))))
            if 0 < n_early < len(group) and NOON <= starts[-n_early - 1] < DAY:
                return group[-n_early]
        return None

    def _day_start_of(self, line: Line) -> float:
        return self._day_start if self._moves_timestamps or not line.is_timestamp else 0.0

    @property
    def period(self) -> Span | None:
        if not self._limits:
            return None
        start = self._day_start_of(self._lines[0])
        return _at(min(self._limits), start), _at(max(self._limits), start + DAY)

    def bookings(self, grid_is_weekly: bool) -> Iterator[Booking]:
        for line in self._lines:
            day_start = self._day_start_of(line)
            for period, numbers in line.orders:
                if grid_is_weekly and line.weekdays:
                    period = period._replace(is_week=True)
                for n_spots, days in self._shares(line, period, numbers):
                    self._n_spots += n_spots
                    if self._n_spots > MAX_SPOTS:
                        raise self._sheet.error(line.number, f"it brings the schedule to over {MAX_SPOTS:,} spots.")
                    if n_spots:
                        booking = Booking(line.row, line.clip, line.station, line.length, n_spots)
                        yield self._with_times(booking, line, days, day_start)

    def _shares(self, line: Line, period: Period, numbers: Numbers) -> list[Share]:
        first, last = self._meanings[period.days[0]], self._meanings[period.days[-1]]
        if len(period.days) == 1 and (period.is_week or line.n_weeks is not None):
            n_weeks = 1 if line.n_weeks is None else line.n_weeks
            last = first + timedelta(min(7 * n_weeks - 1, (date(MAX_YEAR, 1, 1) - first).days))
        if last < first:
            raise self._sheet.error(line.number, f"it ends on {last}, before it begins on {first}.")
        self._limits.update((first, last))
        self._n_dates += (last - first).days + 1
        if self._n_dates > MAX_DATES:
            raise self._sheet.error(line.number, f"it brings the schedule to over {MAX_DATES:,} dates.")
        if first == last and line.weekdays is None and numbers == Numbers():
            return [Share(1, [first])]

        weekdays = line.weekdays or EVERY_DAY
        doubt = functools.partial(self._notes.on_row, line.number)
        if first == last and not weekdays.counts[first.weekday()]:
            if numbers.total_spots != 0:
                doubt("its date is not on its weekday; the date was used")
            weekdays = EVERY_DAY
        shares = flights.shares(first, last, weekdays, numbers, doubt)
        if weekdays.n_days and not any(share.dates for share in shares):
            raise self._sheet.error(line.number, f"none of its weekdays falls between {first} and {last}.")
        return [share for share in shares if share.dates]

    def _with_times(self, booking: Booking, line: Line, days: list[date], day_start: float) -> Booking:
        if line.clock:
            seconds = line.clock.seconds + DAY * (line.clock.seconds < day_start)
            return booking._replace(times=tuple(_at(day, seconds, line.clock.zone) for day in days))
        if line.end_day:
            start, end, zone = line.windows[0]
            begins = _at(days[0], start, zone)
            ends = _at(self._meanings[line.end_day], end, zone)
            if ends <= begins:
                raise self._sheet.error(line.number, f"it ends at {ends}, before it begins at {begins}.")
            return booking._replace(windows=((begins, ends),))
        parts = sorted(part for window in line.windows for part in _in_broadcast_day(window, day_start))
        spans = [(_at(day, start, zone), _at(day, end, zone)) for day in days for start, end, zone in parts]
        return booking._replace(windows=tuple(spans))


def _in_broadcast_day(window: Window, day_start: float) -> list[Window]:
    """The hours before the day's start fall on the next date."""
    start, end, zone = window
    if start >= day_start:
        return [window]
    after_midnight = Window(start + DAY, min(end, day_start) + DAY, zone)
    return [Window(day_start, end, zone), after_midnight] if end > day_start else [after_midnight]


def _at(day: date, seconds: float, zone: tzinfo | None = None) -> datetime:
    return datetime.combine(day, time(), zone) + timedelta(seconds=seconds)
