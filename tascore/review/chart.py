"""A spot's airings over the whole study, as a row of bars."""

from __future__ import annotations

import math
from datetime import date, timedelta
from typing import NamedTuple

from ..catalog.database import Connection
from . import queries

#: Fewer would be as wide as the card, and more could not be told apart.
MIN_BARS = 7
MAX_BARS = 63
WEEK = 7


class Bar(NamedTuple):
    first_day: date
    n_airings: int
    is_recorded: bool


class Chart:
    """A bar is a day, or in a long study some whole weeks from a Monday. All spots have the same bars."""

    def __init__(self, db: Connection) -> None:
        recorded = queries.recorded_days(db)
        self.days_per_bar = 1
        self._edges: list[date] = []
        self._recorded_bars: set[int] = set()
        if not recorded:
            return
        first_day = min(first for first, _ in recorded)
        last_day = max(last for _, last in recorded)
        if (last_day - first_day).days >= MAX_BARS:
            first_day -= timedelta(days=first_day.weekday())
            self.days_per_bar = WEEK * math.ceil(((last_day - first_day).days + 1) / WEEK / MAX_BARS)

        def bar_of(day: date) -> int:
            return (day - first_day).days // self.days_per_bar

        n_bars = max(bar_of(last_day) + 1, MIN_BARS)
        self._edges = [first_day + timedelta(days=bar * self.days_per_bar) for bar in range(n_bars + 1)]
        for first, last in recorded:
            self._recorded_bars.update(range(bar_of(first), bar_of(last) + 1))

    @property
    def unit(self) -> str:
        return {1: "day", WEEK: "week"}.get(self.days_per_bar, f"{self.days_per_bar // WEEK} weeks")

    def bars(self, db: Connection, spot_id: str) -> list[Bar]:
        """An empty list if no recording has a start time."""
        counts = queries.airings_between(db, spot_id, self._edges)
        return [Bar(self._edges[bar], count, bar in self._recorded_bars) for bar, count in enumerate(counts)]
