"""A booking's number of spots, its length and its status, as schedules spell them."""

from __future__ import annotations

import functools
import re
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from ...support.sheets import text_of
from ...support.text import folded
from ..airtime import DAY

# A spreadsheet takes 0:30 for half an hour, so a length of whole minutes from here up is read as that many seconds.
SHORTEST_MISREAD_SECONDS = 300
LONGEST_SPOT_SECONDS = 3600

_COUNT = re.compile(r"x? ?(\d{1,9})(?:[.,]0{1,2})? ?(?:x|×|spots?)? ?(?:(?:/|per|a) ?(w|wk|week|d|day))?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[,. ]\d{3}")
_SECONDS = re.compile(r":?(\d{1,4}(?:[.,]\d+)?) ?(?:s|secs?\.?|seconds?|\"|''|′′)?")
_MINUTES = re.compile(r"(\d\d?(?:[.,]\d+)?) ?(?:m|mins?\.?|minutes?)")
_CLOCK = re.compile(r"(?:(\d\d?):)?(\d\d?)[:'](\d\d(?:[.,]\d+)?)(?:\"| ?am)?")

_CANCELLED = re.compile(
    r"(cancel(l?ed|lation)?|canc|canx|cxl|cxld|pre[- ]?empt(ed|ion)?|bumped|void(ed)?|deleted|withdrawn|pulled"
    r"|killed|storniert|annulée?)\b"
)
_STANDING = re.compile(
    r"(ok|okay|booked|confirmed|scheduled|ordered|placed|approved|firm|fixed|active|live|paid|bonus|posted|invoiced"
    r"|aired|not aired|played|ran|run|missed|done|completed?|cleared|make[- ]?good|mg|(non[- ]?)?pre[- ]?emptible)\b"
)
_YES = ("y", "yes", "x", "true", "1", "✓")
_NO = ("", "n", "no", "false", "0", "-")


class Count(NamedTuple):
    number: int
    #: "week" or "day", if the cell says so.
    per: str | None = None


def _text(cell: Any) -> str:
    return folded(text_of(cell)).removeprefix("'")


def read_count(cell: Any) -> Count | None:
    return _count_in(_text(cell))


@functools.lru_cache(1024)
def _count_in(text: str) -> Count | None:
    if text in ("-", "–", "—"):
        return Count(0)
    if _THOUSANDS.fullmatch(text) and not text.endswith(".000"):
        text = re.sub(r"\D", "", text)
    found = _COUNT.fullmatch(text)
    if found is None:
        return None
    number, unit = found.groups()
    if unit is None:
        return Count(int(number))
    return Count(int(number), "week" if unit.startswith("w") else "day")


def read_flag(cell: Any) -> bool | None:
    text = _text(cell)
    if text in _YES:
        return True
    return False if text in _NO else None


@functools.lru_cache(1024)
def is_cancelled(status: str) -> bool | None:
    """None if the word is not known."""
    text = _text(status).lstrip("*([ ")
    if _CANCELLED.match(text):
        return True
    return False if text in ("", "-") or _STANDING.match(text) else None


def read_length(cell: Any) -> float | None:
    """In seconds."""
    if isinstance(cell, datetime):
        return None
    seconds: float | None
    if isinstance(cell, time):
        seconds = _from_clock(3600 * cell.hour + 60 * cell.minute + cell.second)
    elif isinstance(cell, timedelta):
        seconds = _from_clock(cell.total_seconds())
    elif isinstance(cell, float) and 0 < cell < 1:
        seconds = _from_clock(round(cell * DAY))
    else:
        seconds = _length_in(_text(cell))
    return seconds if seconds is not None and 0 <= seconds <= LONGEST_SPOT_SECONDS else None


def _from_clock(seconds: float) -> float:
    return seconds / 60 if seconds >= SHORTEST_MISREAD_SECONDS and seconds % 60 == 0 else seconds


@functools.lru_cache(1024)
def _length_in(text: str) -> float | None:
    text = text.replace(",", ".")
    if found := _SECONDS.fullmatch(text):
        return float(found[1])
    if found := _MINUTES.fullmatch(text):
        return 60 * float(found[1])
    if found := _CLOCK.fullmatch(text):
        # A spreadsheet shows thirty seconds as 12:00:30 AM.
        hour, minute, second = found.groups()
        seconds = 3600 * (int(hour or 0) % 12) + 60 * int(minute) + float(second)
        return _from_clock(seconds) if hour else seconds
    return None
