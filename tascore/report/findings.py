"""The tables of one list of airings, and the settings that they were made with."""

from __future__ import annotations

import os

import pandas

from ..results.matches import settings_of
from ..support.sheets import Source
from .airtime import DAY
from .audits import Audit, Terms
from .completeness import Completeness
from .dayparts import Dayparts
from .log import Log
from .runs import breaks_of
from .tallies import tally_of


class Findings:
    def __init__(self, log: Log, *, dayparts: Dayparts, max_gap: float, schedule: Source | None, terms: Terms) -> None:
        self.log = log
        self.dayparts = dayparts
        self.max_gap = max_gap
        self.terms = terms
        self.completeness = Completeness(log.counted, terms.grace)
        self.audit = None if schedule is None else Audit(log, self.completeness, schedule, terms)
        self.tally = tally_of(log, ["clip", "station", *(["daypart"] if log.airtime.has_clock else [])], dayparts)
        self.breaks = breaks_of(log, max_gap)

        self.settings = {**settings_of(log.matches), "max_gap": f"{max_gap:g} s", "grace": f"{terms.grace:g} s"}
        if log.airtime.has_clock:
            self.settings["dayparts"] = ", ".join(f"{name} {self.hours_of(name)}" for name in dayparts.limits)
        if schedule is not None:
            source = "a DataFrame" if isinstance(schedule, pandas.DataFrame) else os.fsdecode(schedule)
            self.settings |= {"schedule": source, "tolerance": f"{terms.tolerance:g} s"}
            if terms.day_start is not None:
                self.settings["day_start"] = _hours_and_minutes(terms.day_start)
            self.settings |= {name: value for name, value in terms.options._asdict().items() if value is not None}

    @property
    def may_overlook_airings(self) -> bool:
        """Whether the audit calls a booking missed on the word of a search that was not thorough."""
        if self.audit is None or self.settings.get("thorough") is not False:
            return False
        return any(outcome.verdict == "missed" for outcome in self.audit.outcomes)

    def hours_of(self, daypart: str) -> str:
        if daypart not in self.dayparts.limits:
            return ""
        start, end = self.dayparts.limits[daypart]
        return f"{_hours_and_minutes(start)}–{_hours_and_minutes(end or DAY)}"


def _hours_and_minutes(seconds: float) -> str:
    return f"{seconds // 3600:02.0f}:{seconds % 3600 // 60:02.0f}"
