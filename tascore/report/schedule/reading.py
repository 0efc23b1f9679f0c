"""What was booked: the rows of a schedule, with their names and times made out."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from ...errors import SettingError
from ...support import checks
from ...support.sheets import Reader, Sheet, Source, is_blank, quoted, text_of
from ...support.text import folded
from ..names import Names
from . import dates

HEADINGS = {
    "clip": ("clip", "spot", "clip name", "spot name"),
    "station": ("station", "channel"),
    "time": ("time", "date and time", "date time", "datetime", "date/time", "start time", "air time"),
    "date": ("date", "air date"),
}
ADVICE = "Name your columns with columns={'clip': 'Title'} (--column clip=Title)."


class Booking(NamedTuple):
    #: Its line in the file, or its row's label.
    line: Any
    #: As the matches name them, or as the schedule does if they have no such name.
    clip: str
    station: str
    time: datetime


class Schedule(NamedTuple):
    sheet: Sheet
    bookings: list[Booking]

    def other_columns(self) -> list[tuple[str, list[Any]]]:
        """The user's own columns, such as an order's number or its price."""
        return [
            (heading, [None if is_blank(cells[place]) else _trimmed(cells[place]) for _, cells in self.sheet.rows])
            for place, heading in enumerate(self.sheet.header)
            if heading and place not in self.sheet.places.values()
        ]


def _trimmed(cell: Any) -> Any:
    return cell.strip() if isinstance(cell, str) else cell


def read_schedule(
    source: Source,
    clips: Sequence[str],
    stations: Sequence[str],
    aliases: Mapping[str, Sequence[str]],
    *,
    columns: Mapping[str, str] | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Schedule:
    headings: dict[str, Sequence[str]] = dict(HEADINGS)
    needed = {"clip", "time"} if len(stations) == 1 else {"clip", "time", "station"}
    checks.instance("columns", {} if columns is None else columns, Mapping)
    for key, heading in (columns or {}).items():
        column = checks.choice("A key of columns", "clip" if key == "spot" else key, HEADINGS)
        headings[column] = [str(heading)]
        needed.add(column)
    if dayfirst is not None:
        checks.instance("dayfirst", dayfirst, bool)

    known_clips, known_stations = Names(clips, aliases), Names(stations)
    required = {column: names for column, names in headings.items() if column in needed}
    reader = Reader("schedule", required, headings, known_clips.spellings() + known_stations.spellings(), ADVICE)
    table = reader.read(source, encoding=encoding, sheet=sheet)
    booked_clips = _names(table, "clip", known_clips)
    on = _names(table, "station", known_stations) if "station" in table.places else [stations[0]] * len(table.rows)
    lines = (line for line, _ in table.rows)
    return Schedule(table, list(map(Booking, lines, booked_clips, on, _times(table, dayfirst))))


def _names(sheet: Sheet, column: str, known: Names) -> list[str]:
    meanings: dict[str, str] = {}
    # The first spelling of an unknown name stands for the others.
    unknown: dict[str, str] = {}
    cells = [text_of(cells[sheet.places[column]]) for _, cells in sheet.rows]
    for (line, _), cell in zip(sheet.rows, cells, strict=True):
        if cell in meanings:
            continue
        if is_blank(cell):
            raise sheet.error(line, f"it names no {column}.")
        if len(found := known.find(cell)) > 1:
            raise sheet.error(line, f"the {column} {quoted(cell)} could be {' or '.join(found[:4])}. Write it in full.")
        meanings[cell] = found[0] if found else unknown.setdefault(folded(cell), cell.strip())
    if sheet.guess and (doubtful := next((name for name in unknown.values() if not name.isascii()), None)):
        warnings.warn(
            f"{sheet.name} is not UTF-8, and was read as {sheet.guess}. If {quoted(doubtful)} is misspelt, "
            "give encoding= (--encoding).",
            stacklevel=2,
        )
    return [meanings[cell] for cell in cells]


def _times(sheet: Sheet, dayfirst: bool | None) -> list[datetime]:
    read_text = functools.cache(dates.read)

    def read(cell: Any) -> tuple[dates.Day | None, dates.TimeOfDay | None]:
        return read_text(cell) if isinstance(cell, str) else dates.read(cell)

    found = [_day_and_time(sheet, line, cells, read) for line, cells in sheet.rows]
    # The first row with each date speaks for it.
    examples: dict[dates.Day, tuple[Any, str]] = {}
    for (line, _), (day, _, cell) in zip(sheet.rows, found, strict=True):
        examples.setdefault(day, (line, cell))
    if dayfirst is None:
        dayfirst = _is_day_first(sheet, examples)
    midnights = {}
    for day, (line, cell) in examples.items():
        if (chosen := day.day_first if dayfirst else day.month_first) is None:
            raise sheet.error(line, f"{quoted(cell)} is no date with the {'day' if dayfirst else 'month'} first.")
        midnights[day] = datetime.combine(chosen, time())
    return [(midnights[day] + timedelta(seconds=clock.seconds)).replace(tzinfo=clock.zone) for day, clock, _ in found]


def _day_and_time(
    sheet: Sheet, line: Any, cells: Sequence[Any], read: Callable[[Any], Any]
) -> tuple[dates.Day, dates.TimeOfDay, Any]:
    """A row's date and time of day, and the cell that gave the date."""
    cell = cells[sheet.places["time"]]
    day, clock = read(cell)
    if clock is None:
        problem = "it has no time" if is_blank(cell) else f"{quoted(cell)} cannot be read as a time"
        raise sheet.error(line, f"{problem}. Write it as {'' if 'date' in sheet.places else '2026-03-23 '}18:30:00.")
    if "date" not in sheet.places:
        if day is None:
            raise sheet.error(line, f"{quoted(cell)} has no date, and no column is named 'date'. {ADVICE}")
        return day, clock, cell
    date_cell = cells[sheet.places["date"]]
    stated = read(date_cell)[0]
    if day is not None and (is_blank(date_cell) or (stated and set(stated[:2]) & set(day[:2]) - {None})):
        # Of two spellings of one date, the one that cannot be misread.
        return (stated, clock, date_cell) if stated and stated[0] == stated[1] else (day, clock, cell)
    if stated is None:
        problem = "it has no date" if is_blank(date_cell) else f"{quoted(date_cell)} cannot be read as a date"
        raise sheet.error(line, f"{problem}. Write it as 2026-03-23.")
    if day is not None:
        raise sheet.error(line, f"the date is {quoted(date_cell)}, but the time is {quoted(cell)}.")
    return stated, clock, date_cell


def _is_day_first(sheet: Sheet, examples: Mapping[dates.Day, tuple[Any, str]]) -> bool:
    """One date such as 23/03/2026 settles it for the whole schedule."""
    day_first = next((where for day, where in examples.items() if day.month_first is None), None)
    month_first = next((where for day, where in examples.items() if day.day_first is None), None)
    if day_first and month_first:
        raise sheet.error(
            month_first[0],
            f"{quoted(month_first[1])} has the month first, but {quoted(day_first[1])} in {sheet.unit} {day_first[0]} "
            "has the day first. Write all dates one way.",
        )
    if day_first or month_first:
        return bool(day_first)
    for day, (line, cell) in examples.items():
        if day.day_first != day.month_first and not day.is_dotted:
            raise SettingError(
                f"{sheet.name}, {sheet.unit} {line}: day and month cannot be told apart in {quoted(cell)}. Give "
                f"dayfirst=True (--day-first) for {day.day_first}, or dayfirst=False (--month-first) for "
                f"{day.month_first}."
            )
    return True
