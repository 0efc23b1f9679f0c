"""Find the recordings whose paths differ only in their dates and times.

The text that gave a file's start time is certainly a time. Any other number in its path may be a folder for the day, or
a channel. It is taken for a time only if, in every path of that form, it spells that recording's own.
"""

from __future__ import annotations

import functools
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

from ..results.recordings import Entry

#: A path with a star for each date and time, the labels, and the track.
Likeness = tuple[str, tuple[tuple[str, str], ...], int]

MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday".split()  # noqa: SIM905
_WORDS = "|".join(f"{word[:3]}(?:{word[3:]})?" for word in MONTHS + WEEKDAYS)
_FIELD = re.compile(rf"([0-9]+|{_WORDS}|(?<=[0-9 _])[ap]m)", re.IGNORECASE | re.ASCII)
_ISO_LIKE = re.compile(r"(?<!\d)(\d{4})\D?(\d\d)\D?(\d\d)\D?(\d\d)\D?(\d\d)(?:\D?(\d\d))?(?!\d)")
# No channel or frequency has this many digits and spells the time by chance.
SURE_DIGITS = 6


class _Parsed(NamedTuple):
    """A path as fields that could be times, and the text between them."""

    between: tuple[str, ...]
    fields: tuple[str, ...]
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
    hour, minute, second = (entry.start_time or "")[11:19].split(":")
    return 60.0 if second == "00" and re.search(rf"{hour}\D?{minute}(?!\D?\d\d)", entry.name) else 1.0


def _spellings(time: datetime) -> set[str]:
    year, month, day, hour, minute, second = (f"{part:02}" for part in time.timetuple()[:6])
    dates = [order for y in (year, year[2:]) for order in (y + month + day, day + month + y, month + day + y)]
    clocks = [hour, hour + minute, hour + minute + second]
    words = MONTHS[time.month - 1], WEEKDAYS[time.weekday()]
    return {
        *(date + clock for date in dates for clock in ("", *clocks)),
        *clocks,
        *(year, year[2:], month, day, minute, second, year + month, year[2:] + month, month + day, day + month),
        *(str(time.month), str(time.day), str(time.hour), f"{time.timetuple().tm_yday:03}"),
        *(*words, *(word[:3] for word in words), "am" if time.hour < 12 else "pm"),
    }


def _other_spellings(start: datetime, duration: float) -> Iterator[str]:
    """A name may also hold its end, and a broadcaster's day need not begin at midnight."""
    with suppress(OverflowError):
        end = start + timedelta(seconds=duration)
        for seconds in (-2, -1, 0, 1, 2, 30):
            yield from _spellings(end + timedelta(seconds=seconds))
        if start.hour < 7:
            yield from _spellings(start - timedelta(days=1))


@functools.lru_cache(maxsize=1 << 15)
def _parse(path: str, time_text: str, start_time: str, duration: float) -> _Parsed:
    start, found = datetime.fromisoformat(start_time), list(_FIELD.finditer(path))
    between, fields = tuple(_FIELD.split(path)[::2]), tuple(field[0] for field in found)
    first = path.rfind(time_text)
    is_given = [field.start() < first + len(time_text) and first < field.end() for field in found]
    own = _spellings(start)
    others = set(_other_spellings(start, duration))
    spells = [given or field.lower() in own for field, given in zip(fields, is_given, strict=True)]
    may_be_time: list[bool] = []
    for number, field in enumerate(fields):
        follows_time = number > 0 and may_be_time[-1]
        if is_given[number]:
            may_be_time.append(True)
        elif field.isdigit() and len(field) <= 2:
            # Such a number is a time only among others: 2026/03/02 or 02-03-2026, but not ch02 or 02/20260302.
            leads_time = any(spells[number + 1 : number + 2]) and len(fields[number + 1]) <= 3
            is_in_word = re.search(r"[A-Za-z]{2}$", between[number]) is not None
            is_spelled = spells[number] or (follows_time and field in others)
            may_be_time.append(is_spelled and (follows_time or leads_time) and not is_in_word)
        else:
            may_be_time.append(spells[number] or field.lower() in others)
    is_long = (is_time and len(field) >= SURE_DIGITS for field, is_time in zip(fields, may_be_time, strict=True))
    return _Parsed(between, fields, tuple(map(max, is_given, is_long)), tuple(may_be_time))


def _time_text(entry: Entry, path: str) -> str:
    if entry.time_text and entry.time_text in path:
        return entry.time_text
    return found[0].replace(os.sep, "/") if (found := _guess_time_text(entry)) else ""


def _parse_entry(entry: Entry) -> _Parsed:
    path = entry.name.replace(os.sep, "/")
    return _parse(path, _time_text(entry, path), entry.start_time, entry.duration)


def _time_columns(paths: list[_Parsed]) -> list[bool]:
    """For paths of one form, whether each field is a time in all. One that never changes is left in the name."""
    columns = zip(*(zip(path.fields, path.is_sure, path.may_be_time, strict=True) for path in paths), strict=True)
    return [
        all(may_be_time) and (any(is_sure) or len(set(fields)) > 1)
        for fields, is_sure, may_be_time in (zip(*column, strict=True) for column in columns)
    ]


def alike(entries: Sequence[Entry], numbers: Sequence[int]) -> dict[Likeness, list[int]]:
    """Gather these entries, which all have start times, by what is left of them without their dates and times."""
    # Thousands of files differ only in the text that gave their times. The first and last speak for them all.
    bundles = defaultdict(list)
    for number in numbers:
        entry = entries[number]
        path = entry.name.replace(os.sep, "/")
        rest = path.rpartition(text)[::2] if (text := _time_text(entry, path)) else path
        bundles[rest, tuple(sorted(entry.labels.items())) if entry.labels else (), entry.track].append(number)

    forms = defaultdict(list)
    for (_, labels, track), members in bundles.items():
        ends = (pick(members, key=lambda number: entries[number].name) for pick in (min, max))
        parsed = [_parse_entry(entries[number]) for number in ends]
        if parsed[0].between != parsed[1].between:
            del parsed[1]
        forms[parsed[0].between, labels, track].append((parsed, members))

    gathered: dict[Likeness, list[int]] = defaultdict(list)
    for (between, labels, track), bundled in forms.items():
        is_time = _time_columns([path for parsed, _ in bundled for path in parsed])
        for (first, *_), members in bundled:
            kept = ("*" if a or b else field for field, a, b in zip(first.fields, is_time, first.is_sure, strict=True))
            path = "".join(text + field for text, field in zip(between, [*kept, ""], strict=True))
            gathered[path, labels, track] += members
    return gathered
