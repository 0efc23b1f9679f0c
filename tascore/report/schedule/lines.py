"""What each row of a schedule says, before the order of day and month is known."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from ...errors import SettingError
from ...support.sheets import Sheet, is_blank, quoted, text_of
from ..airtime import DAY
from . import cells, dates, periods, weekdays, windows
from .captions import Caption
from .columns import COUNTS, Columns, advice
from .dates import Day, TimeOfDay
from .flights import Numbers
from .notes import Notes
from .periods import DateOrder, Period
from .weekdays import Weekdays
from .windows import ALL_DAY, Times, When, Window

# A start and an end that are no further apart than the spot is long, give or take this, are the spot's own.
END_SLACK_SECONDS = 2.0
# Nobody sells a window as short as this.
MIN_WINDOW_SECONDS = 60.0


@dataclass(slots=True)
class Line:
    row: int
    number: Any
    clip: str
    station: str
    length: float | None = None
    #: An exact time, or else windows.
    clock: TimeOfDay | None = None
    windows: tuple[Window, ...] = ()
    #: The date on which a window ends, if its end has one.
    end_day: Day | None = None
    #: Whether its date stands in one cell with its time.
    is_timestamp: bool = False
    #: Its dates, and the numbers of spots in them. A grid gives several.
    orders: Sequence[tuple[Period, Numbers]] = ()
    n_weeks: int | None = None
    weekdays: Weekdays | None = None


class LineReader:
    def __init__(
        self, sheet: Sheet, columns: Columns, times: Times, order: DateOrder, notes: Notes, near: date
    ) -> None:
        self._sheet = sheet
        self._columns = columns
        self._times = times
        self._order = order
        self._notes = notes
        self._places = columns.places
        self._read_period = functools.cache(lambda cell: periods.read_period(cell, near))
        self._plan_columns = [
            column
            for column in ("first_date", "last_date", "week", "weeks", "weekdays", *COUNTS[1:])
            if column in self._places
        ]
        self._count_columns = [column for column in COUNTS if column in self._places]
        for place, period in columns.grid.items():
            self._noted(period, sheet.header_number, sheet.header[place])
        #: The row that is being read.
        self._number: Any = None
        self._cells: Sequence[Any] = ()

    def read(self, line: Line, row: Sequence[Any], caption: Caption, clip_seconds: float) -> Line:
        self._number, self._cells = line.number, row
        line.length = self._length()
        when = self._when()
        line.clock, line.windows = when.clock, when.windows
        numbers = self._numbers()
        if when.clock and self._cell("end_time") is not None:
            is_plan = bool(self._columns.grid) or any(number and number > 1 for number in numbers)
            self._read_end(line, when, max(clip_seconds, line.length or 0), is_plan)
        if self._columns.grid:
            line.weekdays = when.weekdays or self._weekdays()
            line.orders = self._grid(numbers)
        else:
            self._read_dates(line, when, numbers, caption)
        return line

    def _cell(self, column: str) -> Any:
        place = self._places.get(column)
        return None if place is None or is_blank(self._cells[place]) else self._cells[place]

    def _heading(self, column: str) -> str:
        return quoted(self._sheet.header[self._places[column]])

    def _error(self, problem: str) -> SettingError:
        return self._sheet.error(self._number, problem)

    def _parsed(self, column: str, read: Callable[[Any], Any], what: str) -> Any:
        """None for an empty cell."""
        if (cell := self._cell(column)) is None:
            return None
        if (value := read(cell)) is None:
            raise self._error(f"{quoted(cell)} cannot be read as {what}.")
        return value

    def _length(self) -> float | None:
        if (cell := self._cell("length")) is None:
            return None
        if (seconds := cells.read_length(cell)) is None:
            self._notes.on_row(self._number, f"its {self._heading('length')} is no length, so that was not checked")
        return seconds

    def _when(self) -> When:
        if "time" not in self._places and "daypart" not in self._places:
            return When(windows=(ALL_DAY,))
        cell = self._cell("time") if self._cell("time") is not None else self._cell("daypart")
        example = "18:30:00" if "date" in self._places else "2026-03-23 18:30:00"
        if cell is None:
            raise self._error(f"it has no time. Write it as {example}, or as a window such as 06:00-10:00.")
        when = self._times.read(cell, self._half("am_pm"))
        if when is None and self._cell("end_time") is not None and (edge := windows.read_edge(cell)):
            when = When(clock=edge.clock) if self._half("am_pm") is None else None
        if when is None:
            shown = quoted(f"{text_of(cell).strip()} {text_of(self._cell('am_pm'))}")
            raise self._error(
                f"{shown} cannot be read as a time. Write it as {example}, as a window such as 10:00-15:00, or as one "
                f"of the dayparts {', '.join(self._times.daypart_names)}. Give others with dayparts= (--daypart)."
            )
        return when

    def _half(self, column: str) -> str | None:
        return self._parsed(column, windows.read_half, "AM or PM")

    def _read_end(self, line: Line, when: When, spot_seconds: float, is_plan: bool) -> None:
        """Turn the line's exact time into a window, unless the end is only where the spot itself ends."""
        half = self._half("end_am_pm")
        last = self._parsed("end_time", lambda cell: windows.read_edge(cell, half), "a time")
        first = windows.read_edge(self._cell("time"), self._half("am_pm"))
        window = first and windows.window_between(first, last)
        if window is None:
            end = quoted(self._cell("end_time"))
            raise self._error(f"the end {end} is before the start. Write both on the 24-hour clock, or add AM and PM.")
        end_day = dates.read(self._cell("end_time"))[0]
        seconds = (window.end - window.start) % DAY
        is_spots_own = seconds < MIN_WINDOW_SECONDS or seconds <= spot_seconds + END_SLACK_SECONDS
        is_whole_days = seconds == 0 and (is_plan or window.start == 0 or end_day not in (None, when.day))
        if is_spots_own and not is_whole_days and (not is_plan or seconds < MIN_WINDOW_SECONDS):
            return
        line.clock = None
        line.windows = (windows.to_the_hour(window),)
        if end_day and when.day:
            line.end_day = self._order.note(end_day, self._number, self._cell("end_time"))
            line.windows = (windows.to_the_hour(window._replace(end=last.clock.seconds)),)

    def _numbers(self) -> Numbers:
        numbers = {}
        for column in self._count_columns:
            if (count := self._parsed(column, cells.read_count, "a number of spots")) is not None:
                numbers[f"spots_per_{count.per}" if count.per else column] = count.number
        return Numbers(**numbers)

    def _count_in(self, place: int) -> int:
        """Under a date or a weekday, a mark stands for one spot."""
        cell = self._cells[place]
        count = cells.read_count(cell)
        is_marked = cells.read_flag(cell)
        if count is None and is_marked is None:
            heading = quoted(self._sheet.header[place])
            raise self._error(f"{quoted(cell)} under {heading} cannot be read as a number of spots.")
        return int(bool(is_marked)) if count is None else count.number

    def _grid(self, numbers: Numbers) -> list[tuple[Period, Numbers]]:
        counts = [(period, self._count_in(place)) for place, period in self._columns.grid.items()]
        stated = numbers.spots if numbers.total_spots is None else numbers.total_spots
        if stated not in (None, sum(count for _, count in counts)) or numbers.spots_per_day is not None:
            self._notes.on_row(self._number, "its number of spots is not the sum of its dates', which were used")
        return [(period, Numbers(total_spots=count)) for period, count in counts]

    def _weekdays(self) -> Weekdays | None:
        if not self._columns.weekdays:
            return self._parsed("weekdays", _read_weekdays, "days of the week. Write them as Mon-Fri, or MTWTF--")
        counts = [0] * 7
        for place, day in self._columns.weekdays.items():
            counts[day] += self._count_in(place)
        is_counted = any(re.search(r"\d", text_of(self._cells[place])) for place in self._columns.weekdays)
        return Weekdays(tuple(counts), is_counted or not any(counts))

    def _noted(self, period: Period, number: Any, cell: Any) -> Period:
        for day in period.days:
            self._order.note(day, number, cell)
        return period

    def _period(self, column: str) -> Period | None:
        if (cell := self._cell(column)) is None:
            return None
        if (period := self._read_period(cell)) is None:
            raise self._error(f"{quoted(cell)} cannot be read as a date. Write it as 2026-03-23.")
        return self._noted(period, self._number, cell)

    def _own_date(self, when: When) -> Period | None:
        """The date in the row's column of dates, or in its time."""
        if when.day is None:
            return self._period("date")
        time_cell, date_cell = self._cell("time"), self._cell("date")
        if date_cell is not None:
            stated = self._read_period(date_cell) or self._period("date")
            assert stated is not None
            day = stated.days[0]
            if not {day.day_first, day.month_first} & {when.day.day_first, when.day.month_first} - {None}:
                raise self._error(f"the date is {quoted(date_cell)}, but the time is {quoted(time_cell)}.")
            # Of two spellings of one date, take the one that cannot be misread.
            if day.day_first == day.month_first:
                return self._period("date")
        return self._noted(Period((when.day,)), self._number, time_cell)

    def _read_dates(self, line: Line, when: When, numbers: Numbers, caption: Caption) -> None:
        line.is_timestamp = when.day is not None
        own = self._own_date(when)
        is_one_date = own is not None and len(own.days) == 1 and not own.is_week
        has_own_end = self._cell("last_date") is not None or self._cell("weeks") is not None
        if own and is_one_date and (self._cell("first_date") is not None or (line.clock and not has_own_end)):
            # An invoice repeats its order's dates and days beside each airing.
            if self._plan_columns or self._columns.weekdays:
                self._pass_over_plan(own.days[0])
            line.orders = [(own, Numbers(spots=numbers.spots, spots_per_day=numbers.spots_per_day))]
            return

        line.weekdays = when.weekdays or self._weekdays()
        weeks = self._parsed("weeks", cells.read_count, "a number of weeks")
        line.n_weeks = weeks and weeks.number
        week = self._period("week")
        period = own or self._period("first_date") or (week and week._replace(is_week=True))
        is_flight = line.weekdays is not None or any(number is not None for number in numbers)
        period = period or self._period_in_title(caption, is_flight)
        is_weekly = numbers.spots_per_week is not None or bool(line.weekdays and line.weekdays.n_days > 1)
        if last := self._period("last_date"):
            period = Period((period.days[0], last.days[-1]))
        elif "last_date" in self._places and is_weekly and not weeks and len(period.days) == 1:
            raise self._error(f"it has no {self._heading('last_date')}. Write it as 2026-03-23.")
        elif is_weekly or self._columns.weekdays or (line.weekdays and not own):
            period = period._replace(is_week=True)
        is_counted = line.weekdays is not None and line.weekdays.is_counted
        if self._count_columns and numbers == Numbers() and not is_counted and (period.is_week or period.days[1:]):
            raise self._error("it has no number of spots.")
        line.orders = [(period, numbers)]

    def _pass_over_plan(self, day: Day) -> None:
        unused = [self._heading(column) for column in self._plan_columns if self._cell(column) is not None]
        named = _read_weekdays(self._cell("weekdays"))
        readings = filter(None, (day.day_first, day.month_first))
        if named and named.n_days == 1 and any(named.counts[reading.weekday()] for reading in readings):
            unused.remove(self._heading("weekdays"))
        unused += [quoted(self._sheet.header[place]) for place in self._columns.weekdays]
        if unused:
            self._notes.on_row(self._number, f"it has a date of its own, so the audit did not use {', '.join(unused)}")

    def _period_in_title(self, caption: Caption, is_flight: bool) -> Period:
        if any(column in self._places for column in ("date", "first_date", "week")):
            raise self._error("it has no date. Write it as 2026-03-23.")
        time = quoted(self._cell("time")) if "time" in self._places else "it"
        if caption.period is None:
            raise self._error(f"{time} has no date, and no column is named 'date'. {advice('date')}")
        days = caption.period.days
        is_one_date = len(days) == 1 and not caption.period.is_week
        # The dates of one week may stand over the columns of its weekdays.
        is_span = len(days) <= 2 or len(days) == len(self._columns.weekdays)
        if not is_one_date and not (is_flight and is_span):
            raise self._error(f"{time} has no date, and the title names more than one. {advice('date')}")
        period = Period((days[0], days[-1])) if days[1:] else caption.period
        return self._noted(period, caption.line, caption.text)


def _read_weekdays(cell: Any) -> Weekdays | None:
    return weekdays.read(text_of(cell))
