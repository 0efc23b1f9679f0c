"""Find the recordings whose paths differ only in their dates and times.

The text that gave a file's start time is certainly a time. Any other number in its path may be a folder for the day, or
a channel. It is taken for a time only if, in every path of that form, it spells that recording's own.
"""

from __future__ import annotations

import functools
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import accumulate
from operator import itemgetter
from typing import NamedTuple

from ..results.recordings import Entry

#: A path with a star for each date and time, the labels, and the track.
Likeness = tuple[str, tuple[tuple[str, str], ...], int]
Pick = Callable[[str], Sequence[str]]

MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday".split()  # noqa: SIM905
_WORDS = "|".join(f"{word[:3]}(?:{word[3:]})?" for word in MONTHS + WEEKDAYS)
_FIELD = re.compile(rf"([0-9]+|{_WORDS}|(?<=[0-9 _])[ap]m)", re.IGNORECASE | re.ASCII)
_ISO_LIKE = re.compile(r"(?<!\d)(\d{4})\D?(\d\d)\D?(\d\d)\D?(\d\d)\D?(\d\d)(?:\D?(\d\d))?(?!\d)")
_PUNCTUATION = str.maketrans("", "", "-T:")
# No channel or frequency has this many digits and spells the time by chance.
SURE_DIGITS = 6
# A broadcaster files the small hours under the day before.
EARLY_HOURS = 7
DAY_SECONDS = 86_400
# A name that says when its file ends may be off by any of these seconds.
END_SLACKS = (0, 1, -1, 30)
# The units that can follow each. D is a day that comes before its month.
NEXT_UNITS = {"Y": "mH", "m": "dY", "d": "HY", "D": "m", "H": "M", "M": "SYH", "S": "YH", "a": ""}


class _Parsed(NamedTuple):
    """A path as fields that could be times, and the text between them."""

    between: tuple[str, ...]
    fields: tuple[str, ...]
    #: For each field, whether it is certainly a time, and whether it could be one.
    is_sure: tuple[bool, ...]
    may_be_time: tuple[bool, ...]


def _guess_time_text(entry: Entry) -> re.Match[str] | None:
    """Find the start time in a path that no pattern was recorded for. The usual order of fields is enough."""
    for found in _ISO_LIKE.finditer(entry.name):
        if (entry.start_time or "").startswith("{}-{}-{}T{}:{}:{}".format(*found.groups("00"))):
            return found
    return None


def precision_of(entry: Entry) -> float:
    """Format 1 did not record it. A name that gives the minute and no second was rounded to the minute."""
    if found := _guess_time_text(entry):
        return 1.0 if found[6] else 60.0
    start = datetime.fromisoformat(entry.start_time or "")
    is_named_by_minute = re.search(rf"{start.hour:02}\D?{start.minute:02}(?!\D?\d\d)", entry.name)
    return 60.0 if is_named_by_minute and not start.second else 1.0


def _layouts() -> dict[int, list[tuple[str, Pick]]]:
    """For each count of digits, the ways to pick them from YYYYmmddHHMMSS, with the unit that each ends on."""
    places = {"C": (0, 1), "Y": (2, 3), "m": (4, 5), "d": (6, 7), "H": (8, 9), "M": (10, 11), "S": (12, 13)}
    dates = ["CYmd", "dmCY", "mdCY", "Ymd", "dmY", "mdY"]
    units = {"Y": ["Y", "CY"], "m": ["m", "Ym", "CYm"], "d": ["d", "md", "dm", *dates], "M": ["M"], "S": ["S"]}
    for clock in ("H", "HM", "HMS"):
        units.setdefault(clock[-1], []).extend(date + clock for date in ("", *dates))
    layouts: dict[int, list[tuple[str, Pick]]] = defaultdict(list)
    for unit, orders in units.items():
        for order in orders:
            layouts[2 * len(order)].append((unit, itemgetter(*[k for letter in order for k in places[letter]])))
    return dict(layouts)


_LAYOUTS = _layouts()


def _units(field: str, time: datetime) -> set[str]:
    """The units, as strftime's letters, that a field could end on if it spells part of this time."""
    if not field.isdigit():
        word = field.lower()
        if MONTHS[time.month - 1].startswith(word):
            return {"m"}
        is_weekday = WEEKDAYS[time.weekday()].startswith(word)
        is_half_of_day = word == ("am" if time.hour < 12 else "pm")
        return {"a"} if is_weekday or is_half_of_day else set()
    if len(field) == 3:
        return {"d"} if int(field) == time.timetuple().tm_yday else set()
    wanted = tuple(field.zfill(2))
    digits = time.isoformat()[:19].translate(_PUNCTUATION)
    return {unit for unit, pick in _LAYOUTS.get(len(wanted), ()) if pick(digits) == wanted}


def _units_near(field: str, time: datetime, shifts: Iterable[float]) -> set[str]:
    with suppress(OverflowError):
        for seconds in shifts:
            if units := _units(field, time + timedelta(seconds=seconds)):
                return units
    return set()


@functools.lru_cache(maxsize=1 << 15)
def _parse(path: str, time_text: str, start_time: str, duration: float) -> _Parsed:
    start = datetime.fromisoformat(start_time)
    parts = _FIELD.split(path)
    between = tuple(parts[::2])
    fields = tuple(parts[1::2])
    part_ends = list(accumulate(map(len, parts)))
    text_start = path.rfind(time_text)
    text_end = text_start + len(time_text)
    # Whether each field lies in the text that gave the start time.
    is_given = [
        field_start < text_end and text_start < field_end
        for field_start, field_end in zip(part_ends[::2], part_ends[1::2], strict=False)
    ]
    as_start = [_units(field, start) for field in fields]
    if start.hour < EARLY_HOURS:
        for field, units in zip(fields, as_start, strict=True):
            units.update(_units_near(field, start, [-DAY_SECONDS]))

    spelled: list[set[str]] = []
    for number, (field, units) in enumerate(zip(fields, as_start, strict=True)):
        if not is_given[number] and any(not earlier.isdisjoint("HMS") for earlier in spelled):
            # A name may also say when its file ends.
            units = units | _units_near(field, start, (duration + slack for slack in END_SLACKS))
        if field.isdigit() and len(field) <= 2 and not is_given[number]:
            is_in_word = re.search(r"[A-Za-z]{2}$", between[number]) is not None
            is_next_short = number + 1 < len(fields) and len(fields[number + 1]) <= 3
            before = spelled[-1] if spelled else set()
            after = as_start[number + 1] if is_next_short else set()
            units = set() if is_in_word else _in_sequence(units, before, after)
        spelled.append(units)
    may_be_time = tuple(given or bool(units) for given, units in zip(is_given, spelled, strict=True))
    is_long = (is_time and len(field) >= SURE_DIGITS for field, is_time in zip(fields, may_be_time, strict=True))
    is_sure = tuple(given or long for given, long in zip(is_given, is_long, strict=True))
    return _Parsed(between, fields, is_sure, may_be_time)


def _in_sequence(units: set[str], before: set[str], after: set[str]) -> set[str]:
    """Two digits are a time only in their turn: as in 2026/03/02 or 02-03-2026, but not in 02/20260302."""
    continuing = {unit for unit in units if any(unit in NEXT_UNITS[earlier] for earlier in before)}
    leading = {"D" if unit == "d" else unit for unit in units - {"M", "S"}}
    return continuing | {unit for unit in leading if after & set(NEXT_UNITS[unit])}


def _time_text(entry: Entry, path: str) -> str:
    if entry.time_text and entry.time_text in path:
        return entry.time_text
    found = _guess_time_text(entry)
    return found[0].replace(os.sep, "/") if found else ""


def _parse_entry(entry: Entry) -> _Parsed:
    path = entry.name.replace(os.sep, "/")
    return _parse(path, _time_text(entry, path), entry.start_time, entry.duration)


def _time_columns(paths: list[_Parsed]) -> list[bool]:
    """For paths of one form, whether each field is a time in all. One that never changes is left in the name."""
    is_time = []
    for column in range(len(paths[0].fields)):
        may_be_time = all(path.may_be_time[column] for path in paths)
        is_sure = any(path.is_sure[column] for path in paths)
        changes = len({path.fields[column] for path in paths}) > 1
        is_time.append(may_be_time and (is_sure or changes))
    return is_time


def _starred(path: _Parsed, is_time: Sequence[bool]) -> str:
    """The path, with a star for each field that is a time."""
    parts = [path.between[0]]
    for column, field in enumerate(path.fields):
        parts.append("*" if is_time[column] or path.is_sure[column] else field)
        parts.append(path.between[column + 1])
    return "".join(parts)


def alike(entries: Sequence[Entry], numbers: Sequence[int]) -> dict[Likeness, list[int]]:
    """Gather these entries, which all have start times, by what is left of them without their dates and times."""
    # Thousands of files differ only in the text that gave their times. Only the first and last are parsed.
    bundles = defaultdict(list)
    for number in numbers:
        entry = entries[number]
        path = entry.name.replace(os.sep, "/")
        text = _time_text(entry, path)
        around_time = path.rpartition(text)[::2] if text else path
        labels = tuple(sorted(entry.labels.items())) if entry.labels else ()
        bundles[around_time, labels, entry.track].append(number)

    forms = defaultdict(list)
    for (_, labels, track), members in bundles.items():
        ends = {pick(members, key=lambda number: entries[number].name) for pick in (min, max)}
        parsed = [_parse_entry(entries[number]) for number in sorted(ends, key=entries.__getitem__)]
        parsed = [path for path in parsed if path.between == parsed[0].between]
        forms[parsed[0].between, labels, track].append((parsed, members))

    gathered: dict[Likeness, list[int]] = defaultdict(list)
    for (_, labels, track), bundled in forms.items():
        is_time = _time_columns([path for parsed, _ in bundled for path in parsed])
        for parsed, members in bundled:
            gathered[_starred(parsed[0], is_time), labels, track] += members
    return gathered
