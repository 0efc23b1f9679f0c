"""The rows of a schedule that are no bookings: titles, which may give the date and the station, totals and footers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

from ...support.sheets import Sheet, is_blank, text_of
from ...support.text import folded
from ..names import Names
from . import dates, periods
from .periods import Period

MAX_STATION_WORDS = 3
# No title is longer than this many characters.
MAX_LENGTH = 500

_TOTAL = re.compile(r"(grand |sub[- ]?)?totals?\b.*|.*\b(sub[- ]?)?totals?:?|sum|summe|gesamt")
_PAGE = re.compile(r"\bpage:? \d+( ?(of|/) ?\d+)?")
# The date of the printout is not the date of the bookings.
_PRINTED = re.compile(
    r"\b(generated|printed|created|exported|issued|revised|updated|prepared|as of|run on|(run|print|order) date)\b"
    r"[^\d]{0,20}(\d[\d/.-]*( [a-z]{3,9}(?=,? \d{4}))?,?( \d{4})?)"
    r"(( -| at)? \d\d?:[\d:]+( ?[ap]m)?)?"
)
_WEEKDAYS = "|".join(name[:length] for name in dates.WEEKDAYS for length in (1, 2, 3, 4, len(name)))
_LABELS = re.compile(rf"\b(date|day|station|channel|for|to|{_WEEKDAYS})\b|[\W_]")
_STATION = re.compile(r"\b(?:station|channel|call sign) ?: ?([^\s,;]+)|\b([kw][a-z]{2,3}-(?:am|fm|tv))\b")


class Caption(NamedTuple):
    """What the titles say of the rows below them."""

    period: Period | None = None
    #: The line and the text that gave the period.
    line: Any = None
    text: str = ""
    #: The stations that were searched and are named, or else one that is named and was not searched.
    stations: tuple[str, ...] = ()


class _Reading(NamedTuple):
    days: list[dates.Day]
    is_week: bool
    stations: list[str]
    #: The letters and digits that are left.
    rest: str


def is_total(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(folded(cell[:MAX_LENGTH])))


class Captions:
    """Follows the titles down a schedule. A printout of several days repeats its title, with another date."""

    def __init__(self, sheet: Sheet, stations: Names, near: date) -> None:
        self._stations = stations
        self._near = near
        self.current = Caption()
        self._titles = set()
        days: list[dates.Day] = []
        named: list[str] = []
        for number, cells in sheet.titles:
            reading = self._read(cells)
            self._titles.add(re.sub(r"\d", "", reading.rest))
            days += reading.days
            named += reading.stations
            is_week = reading.is_week or bool(self.current.period and self.current.period.is_week)
            self._follow(number, cells, _Reading(days if reading.days else [], is_week, named, ""))
        self._titles.discard("")

    def _read(self, cells: Sequence[Any]) -> _Reading:
        text = _PRINTED.sub("", _PAGE.sub("", folded(_joined(cells))))
        days, text = periods.dates_in(text, self._near)
        text, n_weeks = periods.WEEK_OF.subn("", text)
        stations = []
        words = re.findall(r"[^\s,;:()]+", text)
        for length in range(MAX_STATION_WORDS, 0, -1):
            for phrase in (" ".join(words[first : first + length]) for first in range(len(words) - length + 1)):
                is_named = self._stations.find(phrase) or self._stations.with_call_sign(phrase)
                # A bare number is a station only if it is called one.
                is_clear = not phrase.isdigit() or re.search(rf"(station|channel):? ?{phrase}\b", text)
                if is_named and is_clear and phrase in text:
                    stations.append(phrase)
                    text = text.replace(phrase, "")
        if not stations and (found := _STATION.search(text)):
            stations.append((found[1] or found[2]).upper())
            text = text.replace(found[0], "")
        return _Reading(days, bool(n_weeks), stations, _LABELS.sub("", text))

    def _follow(self, number: Any, cells: Sequence[Any], reading: _Reading) -> None:
        if days := tuple(dict.fromkeys(reading.days)):
            self.current = self.current._replace(period=Period(days, reading.is_week), line=number, text=_joined(cells))
        if reading.stations:
            self.current = self.current._replace(stations=tuple(dict.fromkeys(reading.stations)))

    def take(self, number: Any, cells: Sequence[Any], is_alone: bool) -> bool:
        """Whether the row is a title again, a page number, or only a date or a station.

        A row that ``is_alone``, with one cell, is followed even if it also says something else.
        """
        reading = self._read(cells)
        is_caption = not reading.rest or re.sub(r"\d", "", reading.rest) in self._titles
        if is_caption or is_alone:
            self._follow(number, cells, reading)
        return is_caption


def _joined(cells: Sequence[Any]) -> str:
    texts = (text_of(cell).strip().removesuffix(" 00:00:00") for cell in cells if not is_blank(cell))
    return " ".join(texts)[:MAX_LENGTH]
