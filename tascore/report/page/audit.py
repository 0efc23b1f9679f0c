"""The page's audit: delivery for each line of the plan, and then each booking with its evidence."""

from __future__ import annotations

import bisect
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

import pandas

from ...support.sheets import text_of
from .. import frames
from ..airtime import Stretch
from ..audits import COLUMNS, PLAN_COLUMNS, VERDICTS, Audit
from ..deliveries import COUNTS, delivery
from ..log import Log, TimedAiring
from ..verdicts import Outcome
from .listings import MAX_ROWS, Listing, download, listing
from .players import NO_ROOM, Players, Sound

#: What needs attention comes first.
ORDER = ("missed", "cut short", "not searched", "not recorded", "unbooked", "aired")
# A missed booking's player begins this many seconds before its time, and ends this many after.
SECONDS_BEFORE = 10.0
SECONDS_AFTER = 35.0
# These keep a wide schedule from filling the page. Its download has them all.
MAX_OWN_COLUMNS = 24
MAX_CELL_LENGTH = 120


@dataclass
class Row:
    cells: dict[str, Any]
    #: None for an airing that nobody booked.
    outcome: Outcome | None
    #: What was on air at a missed booking's time.
    sound: Sound | None = None


class AuditView:
    def __init__(self, audit: Audit, log: Log) -> None:
        self._log = log
        table = audit.within_its_dates()
        self.notes = audit.schedule.notes
        self.is_plan = audit.schedule.is_plan
        self.counts = dict.fromkeys(VERDICTS, 0) | Counter(table["verdict"])
        self.n_booked = len(audit.outcomes)
        self.n_on_other_dates = len(audit.table) - len(table)
        self.own = self._own_columns(table, COLUMNS)

        # Where not all rows fit, each verdict has its share.
        fitting = table.groupby("verdict").cumcount().sort_values(kind="stable").index[:MAX_ROWS].sort_values()
        chosen = table["verdict"][fitting].map(ORDER.index).sort_values(kind="stable").index
        self.listing = listing(table, table.loc[chosen])
        outcomes = [audit.outcomes[number] if number < self.n_booked else None for number in chosen]
        self.rows = list(map(Row, self.listing.rows, outcomes))

        lines = delivery(audit.table)
        self.delivery_own = self._own_columns(lines, (*COLUMNS, "ordered", *COUNTS)) if self.is_plan else []
        self.delivery = self._delivery(lines)

    def _own_columns(self, table: pandas.DataFrame, fixed: tuple[str, ...]) -> list[str]:
        left_out = (*fixed, *PLAN_COLUMNS) if self.is_plan else fixed
        return [column for column in table if column not in left_out and table[column].notna().any()][:MAX_OWN_COLUMNS]

    def _delivery(self, lines: pandas.DataFrame) -> Listing:
        """The greatest shortfall first. A log has a line for every spot, so its lines are summed."""
        shown = lines
        if not self.is_plan:
            shown = lines.groupby(["clip", "station"], sort=False)[["ordered", *COUNTS]].sum().reset_index()
        shortfall = shown["missed"] + shown["cut_short"]
        shown = shown.loc[(-shortfall).sort_values(kind="stable").index]
        return Listing(frames.named_rows(shown.head(MAX_ROWS)), len(shown), download(lines))

    def cut_airings(self) -> dict[TimedAiring, str]:
        """The airing of each listed booking that was cut short, with its note."""
        outcomes = (row.outcome for row in self.rows if row.outcome and row.outcome.verdict == "cut short")
        return {outcome.airing: outcome.note for outcome in outcomes if outcome.airing}

    def add_audio(self, players: Players, room_to_leave: float) -> None:
        """Give a player to each booking that was missed at an exact time, and has none yet."""
        airtime = self._log.airtime
        stretches: dict[str, list[Stretch]] = defaultdict(list)
        for stretch in airtime.stretches(airtime.all_searches):
            axis = airtime.positions[stretch.recording].axis
            if axis.has_clock:
                stretches[axis.station].append(stretch)
        neighbours = {match.recording: match for match in self._log.matches}
        for row in self.rows:
            outcome = row.outcome
            if not outcome or outcome.verdict != "missed" or len(outcome.booking.times) != 1:
                continue
            if row.sound and row.sound.note != NO_ROOM:
                continue
            instant = outcome.allowed.instants[0]
            found = stretches[outcome.booking.station]
            if players.room <= room_to_leave:
                row.sound = Sound(note=NO_ROOM)
            elif found:
                name = _recording_at(found, instant)
                seconds = instant - airtime.positions[name].origin
                start = max(0.0, seconds - SECONDS_BEFORE)
                end = seconds + SECONDS_AFTER
                row.sound = players.recording(name, airtime.tracks[name], neighbours.get(name), start, end)


def _recording_at(stretches: list[Stretch], instant: float) -> str:
    """The one that holds most of what followed the instant."""
    end = instant + SECONDS_AFTER
    begun = stretches[: max(1, bisect.bisect(stretches, end, key=lambda stretch: stretch.start))]
    return max(begun, key=lambda stretch: min(stretch.end, end) - max(stretch.start, instant)).recording


def booked_text(row: dict[str, Any], is_plan: bool) -> str:
    """A time, or from when to when."""
    first = row["booked"]
    last = row["booked_until"] if is_plan else None
    if last is None or last == first:
        return frames.when(first)
    is_one_day = (last - timedelta(seconds=1)).date() == first.date()
    return f"{first:%Y-%m-%d %H:%M}–{last:%H:%M}" if is_one_day else f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"


def cell_text(cell: Any) -> str:
    """A cell of the schedule's own."""
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    text = frames.when(cell) if isinstance(cell, date) else text_of(cell)
    return text if len(text) <= MAX_CELL_LENGTH else f"{text[:MAX_CELL_LENGTH]}…"
