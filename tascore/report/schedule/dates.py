"""Dates and times of day as schedules spell them. What could mean two things is never guessed."""

from __future__ import annotations

import functools
import numbers
import re
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import Any, NamedTuple

from ...support.text import folded
from ..airtime import DAY

# A spreadsheet counts days from here.
SERIAL_EPOCH = datetime(1899, 12, 30)
# A number from here up to there is such a count: 1954 to 2119.
MIN_SERIAL = 20_000
MAX_SERIAL = 80_000
# A time alone, in a spreadsheet, falls on the first days of its calendar, which begins in this year at the latest.
LAST_EPOCH_YEAR = 1904
# A date lies between these years.
MIN_YEAR = 1900
MAX_YEAR = 2200
# A year of two digits from here up is of the 1900s, as in strptime.
FIRST_SHORT_YEAR_OF_1900S = 69
MAX_ZONE_OFFSET = timedelta(hours=14)
# A broadcast day runs past midnight: 25:30 is half past one on the next date.
LAST_HOUR = 35
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_WEEKDAY = r"(?:(?P<weekday>mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_DATES = [
    re.compile(rf"{_WEEKDAY}{pattern}(?:$|(?:t|_|,? (?:at |- )?)(?P<rest>.+))")
    for pattern in (
        r"(?P<year>\d{4}) ?[-/.年년] ?(?P<month>\d\d?) ?[-/.月월] ?(?P<day>\d\d?)[.日일]?",
        rf"(?P<first>\d\d?) ?(?P<mark>[-/.]) ?(?P<second>\d\d?) ?(?P=mark) ?{_YEAR}\.?",
        rf"{_DAY}[-/. ]*(?P<name>[a-z]{{3,9}})[-/., ]*{_YEAR}",
        rf"(?P<name>[a-z]{{3,9}})[-/. ]*{_DAY}[-/., ]+{_YEAR}",
        r"(?P<year>\d{4})[-/ ](?P<name>[a-z]{3,9})[-/ ](?P<day>\d\d?)",
        r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
    )
]
_ZONE = r" ?(?P<zone>z|utc|gmt|(?:utc|gmt)?(?P<sign>[+-])(?P<zone_hours>\d\d?)(?::?(?P<zone_minutes>\d\d))?)?"
_SECOND = r"(?P<second>\d\d(?:[.,]\d+)?)"
_TIMES = [
    re.compile(pattern + r"(?: ?(?P<half>[ap]|x(?=m))\.? ?m?\.?| uhr| ?h| ?hrs)?" + _ZONE)
    for pattern in (
        # A playout log may mark a fixed start with a letter.
        r"[hst](?P<hour>\d\d):(?P<minute>\d\d):" + _SECOND,
        rf"(?P<hour>\d\d?) ?[:.h時] ?(?P<minute>\d\d)分?(?:[:.m]?(?<!\d){_SECOND}[s秒]?)?",
        rf"(?P<hour>\d\d)(?P<minute>\d\d){_SECOND}?",
        # A spreadsheet drops the first zero of 0630.
        r"(?P<hour>\d)(?P<minute>\d\d)",
        r"(?P<hour>\d\d?)(?= ?(?:[apx]|h|uhr))",
    )
]
_NAMED_TIMES = {
    re.compile(r"(12(:00)? ?)?noon|12(:00)? ?n"): 12,
    re.compile(r"(12(:00)? ?)?mid(night)?|12(:00)? ?m"): 0,
}
# Traffic systems write XM for the hours after midnight that belong to the day before.
HALVES = {"a": 0, "p": 12, "x": 24}
# 06:00-10:00 is more likely a window than a time in Hawaii.
_RANGE = re.compile(r"(\d\d?)[:.h]?\d\d ?-(\d\d?)(?::?\d\d)?")


class Day(NamedTuple):
    """A date as it reads with the day first, and with the month first. None where there is no such date."""

    day_first: date | None
    month_first: date | None
    #: Written as 23.03.2026, a form in which custom puts the day first.
    is_dotted: bool = False

    def on(self, weekday: str | None) -> Day:
        """Without the reading that falls on another weekday, if one falls on this."""
        day_first, month_first = (
            day if day and weekday and WEEKDAYS[day.weekday()].startswith(weekday) else None
            for day in (self.day_first, self.month_first)
        )
        return Day(day_first, month_first, self.is_dotted) if day_first or month_first else self


class TimeOfDay(NamedTuple):
    seconds: float
    zone: tzinfo | None = None


def read(cell: Any) -> tuple[Day | None, TimeOfDay | None]:
    """Whichever of a date and a time of day the cell holds: neither, if it cannot be read."""
    if isinstance(cell, str):
        return _read_text(folded(cell).removeprefix("'"))
    if isinstance(cell, datetime):
        offset = cell.utcoffset()
        clock = TimeOfDay(_seconds(cell.time()), None if offset is None else timezone(offset))
        day = Day(cell.date(), cell.date()) if cell.year > LAST_EPOCH_YEAR else None
        return day, clock
    if isinstance(cell, date):
        return Day(cell, cell), None
    if isinstance(cell, time):
        return None, TimeOfDay(_seconds(cell), cell.tzinfo)
    if isinstance(cell, timedelta) and timedelta(0) <= cell < timedelta(hours=LAST_HOUR + 1):
        return None, TimeOfDay(cell.total_seconds())
    if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
        return _read_number(float(cell))
    return None, None


def _seconds(clock: time) -> float:
    return clock.hour * 3600 + clock.minute * 60 + clock.second + clock.microsecond / 1e6


def _read_number(number: float) -> tuple[Day | None, TimeOfDay | None]:
    if 0 <= number < 1:
        return None, TimeOfDay(round(number * DAY))
    if MIN_SERIAL <= number < MAX_SERIAL:
        return read(SERIAL_EPOCH + timedelta(seconds=round(number * DAY)))
    # Five digits out of a date's range would be read as a number again.
    is_digits = number.is_integer() and not 10_000 <= number < 100_000
    return _read_text(str(int(number))) if is_digits else (None, None)


def leading_date(text: str) -> tuple[Day | None, str]:
    """The date that folded text begins with, and the rest."""
    for pattern in _DATES:
        found = pattern.fullmatch(text)
        if found and (day := _day(*map(found.groupdict().get, _DAY_PARTS))):
            return day, found["rest"] or ""
    return None, text


def _read_text(text: str) -> tuple[Day | None, TimeOfDay | None]:
    day, rest = leading_date(text)
    if day and not rest:
        return day, None
    if day:
        hours = _RANGE.fullmatch(rest)
        is_range = hours and int(hours[1]) < int(hours[2]) and not text.endswith(f"t{rest}")
        clock = None if is_range else read_time(rest)
        return (day, clock) if clock else (None, None)
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return _read_number(float(text.replace(",", ".")))
    if _RANGE.fullmatch(text):
        return None, None
    return None, read_time(text)


def _full_year(text: str) -> int:
    year = int(text)
    if len(text) == 4:
        return year
    return year + (2000 if year < FIRST_SHORT_YEAR_OF_1900S else 1900)


_DAY_PARTS = ("year", "month", "day", "name", "first", "second", "mark", "weekday")


@functools.lru_cache(4096)
def _day(year: str, month: str, day: str, name: str, first: str, second: str, mark: str, weekday: str) -> Day | None:
    def valid(month: str | int, day: str) -> date | None:
        full_year = _full_year(year)
        try:
            return date(full_year, int(month), int(day)) if MIN_YEAR < full_year < MAX_YEAR else None
        except ValueError:
            return None

    if first:
        readings = Day(valid(second, first), valid(first, second), mark == ".").on(weekday)
    else:
        only = valid(month or next((n for n, full in enumerate(MONTHS, 1) if full.startswith(name)), 0), day)
        readings = Day(only, only)
    return readings if readings.day_first or readings.month_first else None


@functools.lru_cache(100_000)
def read_time(text: str) -> TimeOfDay | None:
    found = next(filter(None, (pattern.fullmatch(text) for pattern in _TIMES)), None)
    if found is None:
        return next((TimeOfDay(3600 * hour) for name, hour in _NAMED_TIMES.items() if name.fullmatch(text)), None)
    parts = found.groupdict()
    hour = int(parts["hour"])
    minute = int(parts.get("minute") or 0)
    second = float((parts.get("second") or "0").replace(",", "."))
    if parts["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + HALVES[parts["half"]]
    zone = UTC if parts["zone"] else None
    if parts["sign"]:
        offset = timedelta(hours=int(parts["zone_hours"]), minutes=int(parts["zone_minutes"] or 0))
        if offset > MAX_ZONE_OFFSET:
            return None
        zone = timezone(offset if parts["sign"] == "+" else -offset)
    if hour > LAST_HOUR or minute >= 60 or second >= 60:
        return None
    return TimeOfDay(hour * 3600 + minute * 60 + second, zone)
