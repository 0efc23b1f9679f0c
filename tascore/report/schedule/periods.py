"""Dates within other text, dates with no year, and the order of day and month in one schedule."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

from ...support.sheets import Sheet, quoted
from ...support.text import folded
from . import dates
from .dates import Day

_MONTH = "(?:{})(?![a-z])".format("|".join([*dates.MONTHS, "sept", *(month[:3] for month in dates.MONTHS)]))
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_TO = r" ?(?:[-–—~]|to|through|thru|until|bis) ?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_WITH_YEAR = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?",
    r"\d{4}[年년] ?\d\d?[月월] ?\d\d?[日일]",
    r"\d\d?(?:/\d\d?/|-\d\d?-|\. ?\d\d?\. ?)(?:\d{4}|\d\d(?![./]\d))",
    rf"{_DAY}[-/. ]*{_MONTH}(?:[-/., ]*\d{{4}}|[-/]?\d\d(?![- ]{_MONTH}))",
    rf"{_MONTH}[-/. ]*{_DAY}[-/., ]+\d{{4}}",
    r"20\d\d[01]\d[0-3]\d",
)
_WITHOUT_YEAR = (rf"{_DAY}[-/. ]*{_MONTH}", rf"{_MONTH}[-/. ]*{_DAY}", r"\d\d?/\d\d?", r"\d\d?\.\d\d?\.")
_DATE = re.compile(
    rf"(?<![a-z\d:]){_WEEKDAY}(?:(?P<full>{'|'.join(_WITH_YEAR)})|(?P<short>{'|'.join(_WITHOUT_YEAR)}))(?![\d:])"
)
# "2-8 March" and "March 2-8" name their month once.
_SHARED_MONTHS = (
    (re.compile(rf"(?<![\w/.-])({_DAY})\.?{_TO}({_DAY})\.? ({_MONTH})"), r"\1 \3 to \2 \3"),
    (re.compile(rf"(?<!\d )({_MONTH})\.? ({_DAY}){_TO}({_DAY})(?![\d:]|\.? {_MONTH})"), r"\1 \2 to \1 \3"),
)
WEEK_OF = re.compile(r"\b(?:(?:week|wk)(?: of| commencing| beginning| starting)?|w/c|w/o|wc)\b[.:]? ?")


class Period(NamedTuple):
    """One date, or a first and a last."""

    days: tuple[Day, ...]
    #: Written as "week of" its one date.
    is_week: bool = False


def dates_in(text: str, near: date) -> tuple[list[Day], str]:
    """The dates in folded text, and the text without them.

    A date with no year is the one nearest to another in the text, or failing that, to ``near``.
    """
    for pattern, spelt_out in _SHARED_MONTHS:
        text = pattern.sub(spelt_out, text)
    found = list(_DATE.finditer(text))
    with_year = {one: dates.read(one[0])[0] for one in found if one["full"]}
    anchor = next(filter(None, with_year.values()), Day(near, near))
    days = {one: with_year[one] if one["full"] else _nearest(one[0], anchor) for one in found}
    for one in reversed(found):
        if days[one]:
            text = text[: one.start()] + text[one.end() :]
    return [day for day in days.values() if day], text


def _nearest(text: str, anchor: Day) -> Day | None:
    near = anchor.day_first or anchor.month_first
    assert near is not None
    if text.endswith("."):
        mark = ""
    elif "/" in text:
        mark = "/"
    else:
        mark = " "
    weekday = re.match(_WEEKDAY, text)
    assert weekday is not None
    years = [dates.read(f"{text[weekday.end() :]}{mark}{near.year + step}")[0] for step in (-1, 0, 1)]
    day_first = [day.day_first for day in years if day and day.day_first]
    month_first = [day.month_first for day in years if day and day.month_first]
    if not (day_first or month_first):
        return None
    nearest = [min(found, key=lambda day: abs(day - near), default=None) for found in (day_first, month_first)]
    return Day(nearest[0], nearest[1], text.endswith(".")).on(weekday[0][:3])


def read_period(cell: Any, near: date) -> Period | None:
    """A cell that holds only a date, a week, or two dates."""
    if day := dates.read(cell)[0]:
        return Period((day,))
    if not isinstance(cell, str):
        return None
    text, n_weeks = WEEK_OF.subn("", folded(cell).removeprefix("'"))
    days, rest = dates_in(text, near)
    if len(days) == 1 and any(name.startswith(rest.strip(" .,()")) for name in dates.WEEKDAYS):
        return Period((days[0],), bool(n_weeks))
    if len(days) == 2 and re.fullmatch(rf"(from ?)?{_TO}", rest.strip()):
        return Period((days[0], days[1]))
    return None


def has_time(cell: Any) -> bool:
    """Whether it holds a time of day, and not just the midnight that a spreadsheet gives every date."""
    day, clock = dates.read(cell)
    return clock is not None and (day is None or clock.seconds > 0)


class DateOrder:
    """Whether the day or the month comes first. One date such as 23/03/2026 settles it for the whole schedule."""

    def __init__(self, sheet: Sheet, dayfirst: bool | None) -> None:
        self._sheet = sheet
        self._dayfirst = dayfirst
        #: The first row with each date speaks for it.
        self._examples: dict[Day, tuple[Any, Any]] = {}

    def note(self, day: Day, line: Any, cell: Any) -> Day:
        self._examples.setdefault(day, (line, cell))
        return day

    def settle(self, headings: Sequence[Day] = ()) -> dict[Day, date]:
        """The meaning of each date that was noted. The ``headings`` of a grid are likely to be days in a row."""
        dayfirst = self._dayfirst if self._dayfirst is not None else self._is_day_first(headings)
        meanings = {}
        for day, (line, cell) in self._examples.items():
            chosen = day.day_first if dayfirst else day.month_first
            if chosen is None:
                first = "day" if dayfirst else "month"
                raise self._sheet.error(line, f"{quoted(cell)} is no date with the {first} first.")
            meanings[day] = chosen
        return meanings

    def _is_day_first(self, headings: Sequence[Day]) -> bool:
        sheet, examples = self._sheet, self._examples
        day_first = next((where for day, where in examples.items() if day.month_first is None), None)
        month_first = next((where for day, where in examples.items() if day.day_first is None), None)
        if day_first and month_first:
            day_first_line, day_first_cell = day_first
            line, cell = month_first
            raise sheet.error(
                line,
                f"{quoted(cell)} has the month first, but {quoted(day_first_cell)} in {sheet.unit} "
                f"{day_first_line} has the day first. Write all dates one way.",
            )
        if day_first or month_first:
            return bool(day_first)
        is_run_day_first = _is_run([day.day_first for day in headings])
        is_run_month_first = _is_run([day.month_first for day in headings])
        if is_run_day_first != is_run_month_first:
            return is_run_day_first
        for day, (line, cell) in examples.items():
            if day.day_first != day.month_first and not day.is_dotted:
                raise sheet.error(
                    line,
                    f"day and month cannot be told apart in {quoted(cell)}. Give dayfirst=True (--day-first) for "
                    f"{day.day_first}, or dayfirst=False (--month-first) for {day.month_first}.",
                )
        return True


def _is_run(days: list[date | None]) -> bool:
    steps = [(later - earlier).days for earlier, later in itertools.pairwise(filter(None, days))]
    return len(steps) >= 2 and set(steps) == {1}
