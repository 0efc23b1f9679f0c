"""What a schedule's time may be: a moment, or windows such as 06:00-09:00, 6a-10a and a daypart's name."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import tzinfo
from typing import Any, NamedTuple

from ...support.sheets import text_of
from ...support.text import folded
from ..airtime import DAY
from . import dates, weekdays
from .dates import Day, TimeOfDay
from .weekdays import Weekdays

HOUR = 3600
HALF_DAY = DAY // 2
# A time from here on cannot be on the twelve-hour clock, which ends at 12:59.
END_OF_12_HOUR_CLOCK = 13 * HOUR
# Weekdays and windows are looked for in no more than this many words of a cell.
MAX_WORDS = 20
#: The trade's names for the default dayparts.
SYNONYMS = {
    "morning": ("morningdrive", "amdrive", "amd", "breakfast"),
    "afternoon": ("afternoondrive", "pmdrive", "pmd"),
}
WHOLE_DAY = ("ros", "runofschedule", "runofstation", "any", "anytime", "allday")

_TO = re.compile(r" ?(?:[-–—~]|\bto\b|\buntil\b|\bbis\b) ?")
_AND = re.compile(r" ?(?:[,;&+/]|\band\b) ?")
_MARKED = re.compile(r"[apx]\.? ?m?\.?$|[nm]$|noon|mid")


class Window(NamedTuple):
    """Seconds after midnight. The end is later than the start, and may pass a day."""

    start: float
    end: float
    zone: tzinfo | None = None


ALL_DAY = Window(0, DAY)


class When(NamedTuple):
    """All that a time's cell says. It has a clock or windows, but not both."""

    day: Day | None = None
    clock: TimeOfDay | None = None
    windows: tuple[Window, ...] = ()
    weekdays: Weekdays | None = None


class Edge(NamedTuple):
    """The start or the end of a window."""

    clock: TimeOfDay
    #: Whether it says AM or PM.
    is_marked: bool
    #: Whether it may be on the twelve-hour clock, as 3:00 may and 03:00 may not.
    is_short: bool


def read_half(cell: Any) -> str | None:
    """The first letter of AM, PM or XM."""
    found = re.fullmatch(r"([ap])\.? ?m?\.?|(x)m", folded(text_of(cell)))
    return found and (found[1] or found[2])


def in_half(clock: TimeOfDay, half: str) -> TimeOfDay | None:
    """None if the two contradict each other, as 18:00 and AM do."""
    seconds = clock.seconds % HALF_DAY + dates.HALVES[half] * HOUR
    if clock.seconds < END_OF_12_HOUR_CLOCK:
        return clock._replace(seconds=seconds)
    return clock if seconds % DAY == clock.seconds % DAY else None


def read_edge(cell: Any, half: str | None = None) -> Edge | None:
    """Beside another time, or AM or PM, a bare number is an hour."""
    text = folded(text_of(cell))
    clock = dates.read(f"{text}:00" if re.fullmatch(r"\d\d?", text) else cell)[1]
    if clock and half:
        clock = in_half(clock, half)
    if clock is None:
        return None
    is_short = isinstance(cell, str | int) and bool(re.fullmatch(r"([1-9]|1[012])([:.]\d\d){0,2}", text))
    return Edge(clock, bool(half or _MARKED.search(text)), is_short)


def window_between(first: Edge, last: Edge) -> Window | None:
    """None for such as 10-3, which may end at 3 in the afternoon or at night. Equal times give a whole day."""
    start, end = first.clock.seconds, last.clock.seconds
    if last.is_marked and not first.is_marked and start < END_OF_12_HOUR_CLOCK:
        start = (end - ((end - start) % HALF_DAY or HALF_DAY)) % DAY
    elif first.is_marked and not last.is_marked and last.is_short:
        end = start + ((end - start) % HALF_DAY or HALF_DAY)
    elif last.is_short and end < start < END_OF_12_HOUR_CLOCK:
        return None
    if end <= start:
        end += DAY
    return Window(start, end, first.clock.zone or last.clock.zone) if start < end else None


def to_the_hour(window: Window) -> Window:
    """A window until 9:59 or 9:59:59 is one until 10:00."""
    rest = -window.end % HOUR
    return window._replace(end=window.end + rest) if rest in (1, 60) else window


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", folded(name)).removesuffix("s")


class Times:
    """Reads the cells of a time's column."""

    def __init__(self, dayparts: Mapping[str, tuple[float, float]]) -> None:
        self.daypart_names = list(dayparts)
        self._named = dict.fromkeys(map(_key, WHOLE_DAY), ALL_DAY)
        own = {_key(name): Window(start, end + DAY * (end <= start)) for name, (start, end) in dayparts.items()}
        for name, synonyms in SYNONYMS.items():
            if name in own:
                self._named |= dict.fromkeys(synonyms, own[name])
        self._named |= own
        self._known: dict[tuple[str, str | None], When | None] = {}

    def read(self, cell: Any, half: str | None = None) -> When | None:
        if not isinstance(cell, str):
            return _moment(cell, half)
        if (cell, half) not in self._known:
            self._known[cell, half] = self._read_text(folded(cell).removeprefix("'"), half)
        return self._known[cell, half]

    def _read_text(self, text: str, half: str | None) -> When | None:
        moment = _moment(text, half)
        # "6:00 AM-10:00" also reads as a time with an offset, but such a time has a date or seconds.
        if moment and (moment.day or not (moment.clock and moment.clock.zone) or re.match(r"\d\d:\d\d:", text)):
            return moment
        day, rest = dates.leading_date(text)
        if windows := self._windows(rest, half):
            return When(day, windows=windows)
        return moment or self._with_words(rest, half, day)

    def _windows(self, text: str, half: str | None) -> tuple[Window, ...]:
        if _key(text) in self._named:
            return (self._named[_key(text)],)
        windows = [self._named.get(_key(part)) or _range(part, half) for part in _AND.split(text)]
        return tuple(filter(None, windows)) if all(windows) else ()

    def _with_words(self, text: str, half: str | None, day: Day | None) -> When | None:
        """Windows with weekdays or a daypart's name before or after them, as in "M-F 6a-10a"."""
        words = re.sub("[()]", " ", text).split()[:MAX_WORDS]
        for cut in range(1, len(words)):
            head, tail = " ".join(words[:cut]).strip(",:"), " ".join(words[cut:])
            for label, hours in ((head, tail), (tail, head)):
                days = weekdays.read(label)
                windows = self._windows(hours, half)
                if windows and (days or (_key(label) in self._named and _key(hours) not in self._named)):
                    return When(day, windows=windows, weekdays=days)
        return None


def _moment(cell: Any, half: str | None) -> When | None:
    day, clock = dates.read(cell)
    if half:
        edge = read_edge(cell, half)
        clock = edge and edge.clock
    return When(day, clock) if clock else None


def _range(text: str, half: str | None) -> Window | None:
    ends = _TO.split(text.removeprefix("from "))
    if len(ends) != 2:
        return None
    first, last = read_edge(ends[0]), read_edge(ends[1], half)
    window = first and last and window_between(first, last)
    return to_the_hour(window) if window else None
