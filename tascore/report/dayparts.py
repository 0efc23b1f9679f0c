"""The named parts of a day."""

from __future__ import annotations

import bisect
import itertools
import numbers
import re
from collections.abc import Mapping
from datetime import time, timedelta
from typing import Any

from ..errors import SettingError
from ..support import checks
from ..support.text import folded
from .airtime import DAY
from .schedule import dates

DEFAULT = {"overnight": (0, 6), "morning": (6, 10), "midday": (10, 15), "afternoon": (15, 19), "evening": (19, 24)}
UNNAMED = "other"


def limits_of(parts: Mapping[str, Any] | None) -> dict[str, tuple[float, float]]:
    """Each name's start and end, in seconds after midnight."""
    parts = DEFAULT if parts is None else parts
    checks.instance("dayparts", parts, Mapping)
    if not parts:
        raise SettingError("dayparts is empty; give some, such as {'drive': ('6:00', '10:00')}.")
    return {name: _limits(name, limits) for name, limits in parts.items()}


def day_start_in_seconds(value: Any) -> float | None:
    if value is None:
        return None
    seconds = value.total_seconds() if isinstance(value, timedelta) else _seconds(value)
    if seconds is None or not 0 <= seconds < DAY:
        raise SettingError(f"day_start is {checks.quoted(value)}; it must be a time of day, such as '05:00'.")
    return seconds


class Dayparts:
    """Dayparts that do not overlap, so that each airing falls in one."""

    def __init__(self, parts: Mapping[str, Any] | None) -> None:
        self.limits = limits_of(parts)
        pieces = []
        for name, (start, end) in self.limits.items():
            pieces += [(start, end, name)] if start < end else [(start, DAY, name), (0, end, name)]
        pieces = sorted((start, end, name) for start, end, name in pieces if start < end)
        for (_, end, name), (start, _, other) in itertools.pairwise(pieces):
            if start < end:
                raise SettingError(f"The dayparts {name!r} and {other!r} overlap, so an airing would count twice.")
        self.edges = sorted({0.0, *(edge for start, end, _ in pieces for edge in (start, end))} - {DAY})
        starts = {start: name for start, _, name in pieces}
        self._names = [starts.get(edge, UNNAMED) for edge in self.edges]
        self.names = list(dict.fromkeys([*self.limits, *self._names]))

    def at(self, seconds: float) -> str:
        return self._names[bisect.bisect(self.edges, seconds) - 1]


def _limits(name: str, limits: Any) -> tuple[float, float]:
    checks.instance("A daypart's name", name, str)
    pair = re.split("[-–]", limits) if isinstance(limits, str) else limits
    is_pair = isinstance(pair, tuple | list) and len(pair) == 2
    start, end = map(_seconds, pair) if is_pair else (None, None)
    if start is None or end is None or not 0 < abs(end - start) <= DAY:
        raise SettingError(
            f"The daypart {name!r} is {limits!r}; it must be a start and a different end, as (6, 10) or '6:00-9:30'."
        )
    return start % DAY, end % DAY


def _seconds(value: Any) -> float | None:
    if isinstance(value, str) and value.strip().isdecimal() and len(value.strip()) <= 2:
        value = int(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return round(float(value) * 3600) if 0 <= float(value) <= dates.LAST_HOUR else None
    clock = dates.read_time(folded(str(value))) if isinstance(value, str | time) else None
    return clock.seconds if clock and clock.zone is None else None
