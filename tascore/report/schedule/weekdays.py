"""Days of the week as plans spell them: MTWTF--, M-F, Mon, Sa/Su, or a count for each as in 22200--."""

from __future__ import annotations

import functools
import itertools
import re
from typing import NamedTuple

from ...support.text import folded
from .dates import WEEKDAYS

_NAMED = {"weekdays": "m-f", "weekday": "m-f", "weekends": "sa-su", "weekend": "sa-su"}
_NAMED |= dict.fromkeys(("daily", "all", "all week", "every day", "everyday", "all days"), "m-su")
# R and U are Thursday and Sunday on American timetables. The others are German.
_OTHER_SPELLINGS = {"r": 3, "u": 6, "di": 1, "mi": 2, "do": 3, "so": 6}
_SPELLINGS = {name[:length] for name in WEEKDAYS for length in range(1, len(name) + 1)} | set(_OTHER_SPELLINGS)
_WORD = re.compile("|".join(sorted(_SPELLINGS, key=len, reverse=True)))
_OFF = "-_.·0n"


class Weekdays(NamedTuple):
    #: From Monday to Sunday. A day that is only named has 1.
    counts: tuple[int, ...]
    #: Whether they were written as numbers.
    is_counted: bool = False

    @property
    def n_days(self) -> int:
        return sum(map(bool, self.counts))


EVERY_DAY = Weekdays((1,) * 7)


def meanings(word: str) -> list[int]:
    """The days that a folded word may be, with Monday as 0."""
    if word in _OTHER_SPELLINGS:
        return [_OTHER_SPELLINGS[word]]
    return [number for number, name in enumerate(WEEKDAYS) if word and name.startswith(word)]


@functools.lru_cache(1024)
def read(text: str) -> Weekdays | None:
    """None if it is no list of days, or could be two lists, as "T" could."""
    text = re.sub("[–—]", "-", folded(text).removeprefix("'"))
    text = _NAMED.get(text, text)
    if by_position := _by_position(text.replace(" ", "")):
        return by_position
    days: set[int] = set()
    singles: list[list[int]] = []
    text = re.sub(r"\.? ?(-|\bto\b|\bthru\b|\bthrough\b) ?", "-", re.sub(r"(?<=day)s\b", "", text))
    for part in filter(None, re.split(r"[,;/&+. ]|\band\b", text)):
        ends = part.split("-")
        if len(ends) == 2 and all(ends):
            first, last = map(meanings, ends)
            if len(first) != 1 or len(last) != 1:
                return None
            days.update((first[0] + step) % 7 for step in range((last[0] - first[0]) % 7 + 1))
        elif not _WORD.sub("", part).strip("-"):
            singles += map(meanings, _WORD.findall(part))
        else:
            return None
    named = _in_order(singles)
    if named is None or not (days or named):
        return None
    days |= named
    return Weekdays(tuple(int(day in days) for day in range(7)))


def _by_position(text: str) -> Weekdays | None:
    if len(text) != 7 or not text.strip(_OFF):
        return None
    if re.fullmatch(r"[-_.·0-9]+", text) and text != "1234567":
        return Weekdays(tuple(int(mark) if mark.isdigit() else 0 for mark in text), is_counted=True)
    for letters, monday in (("mtwtfss", 0), ("smtwtfs", 1)):
        if all(mark in f"{letter}xy{_OFF}" for mark, letter in zip(text, letters, strict=True)):
            return Weekdays(tuple(int(mark not in _OFF) for mark in text[monday:] + text[:monday]))
    return None


def _in_order(singles: list[list[int]]) -> set[int] | None:
    """The T of "TF" could be two days, but that of "TW" only one."""
    if len(singles) > 7:
        return None
    readings = list(itertools.product(*singles))
    if len(readings) > 1:
        readings = [days for days in readings if all(a < b for a, b in itertools.pairwise(days))]
    return set(readings[0]) if len(readings) == 1 else None
