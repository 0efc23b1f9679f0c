"""Give each booked spot its airing, or the reason that it has none."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from .airtime import StationClock, TimeAxis
from .completeness import Completeness, is_in_full
from .coverage import Allowed, Coverage
from .log import Log, TimedAiring
from .pairing import Wanted, pair
from .schedule.bookings import Booking, Schedule


@dataclass(slots=True)
class Outcome:
    """What became of one booked spot."""

    booking: Booking
    allowed: Allowed
    airing: TimedAiring | None = None
    offset: float | None = None
    verdict: str = ""
    note: str = ""


class _Demand(NamedTuple):
    """Bookings of one spot that agree in these can take each other's airings."""

    allowed: Allowed
    #: Whether the spot is shorter than the length that was booked.
    is_too_short: bool


def outcomes(
    log: Log, schedule: Schedule, completeness: Completeness, tolerance: float
) -> tuple[list[Outcome], dict[TimedAiring, str]]:
    """An outcome for each booked spot, in the schedule's order, and a note on each airing that nobody booked."""
    auditor = _Auditor(log, completeness, tolerance)
    booked = [
        Outcome(booking, allowed)
        for booking, allowed in zip(schedule.bookings, _allowed(log, schedule), strict=True)
        for _ in range(booking.n_spots)
    ]
    auditor.pair(booked, [(airing.clip, airing) for airing in log.counted])
    # A spot that was stopped before its tag may have been counted as another version.
    unmet, possible = defaultdict(list), defaultdict(list)
    for outcome in booked:
        if outcome.airing is None:
            unmet[outcome.booking.clip].append(outcome)
    paired = {outcome.airing for outcome in booked}
    for airing in log.counted:
        for clip in completeness.other_versions(airing):
            possible[clip].append(airing)
    for clip in sorted(possible):
        auditor.pair(unmet[clip], [(clip, airing) for airing in possible[clip] if airing not in paired])
        paired.update(outcome.airing for outcome in unmet[clip])

    for outcome in booked:
        outcome.verdict, outcome.note = auditor.verdict(outcome)
    return booked, {airing: auditor.note_on(airing) for airing in log.counted if airing not in paired}


def _allowed(log: Log, schedule: Schedule) -> list[Allowed]:
    """Each booking's times, on its station's time axis."""
    positions = defaultdict(list)
    for position in log.airtime.positions.values():
        if position.axis.has_clock:
            positions[position.axis.station].append(position)
    clocks = {station: StationClock(found) for station, found in positions.items()}
    known: dict[tuple[str, datetime], list[float]] = {}

    def instants(booking: Booking, time: datetime) -> list[float]:
        key = booking.station, time
        if key not in known:
            if time.tzinfo and not clocks[booking.station].has_zone:
                raise schedule.sheet.error(
                    schedule.sheet.rows[booking.row][0],
                    f"{time} has a time zone, but the recordings of {booking.station} have none. "
                    "Add them with timezone=, or write the schedule in local time.",
                )
            known[key] = clocks[booking.station].instants(time)
        return known[key]

    found = []
    for booking in schedule.bookings:
        times, windows = (booking.times, booking.windows) if booking.station in clocks else ((), ())
        exact = tuple(instant for time in times for instant in instants(booking, time))
        spans = tuple((instants(booking, start)[0], instants(booking, end)[-1]) for start, end in windows)
        found.append(Allowed(booking.clip, booking.station, exact, spans))
    return found


class _Auditor:
    def __init__(self, log: Log, completeness: Completeness, tolerance: float) -> None:
        self._completeness = completeness
        self._tolerance = tolerance
        self._coverage = Coverage(log, tolerance)
        self._without_airing: dict[int, tuple[str, str]] = {}

    def pair(self, booked: Sequence[Outcome], aired: Iterable[tuple[str, TimedAiring]]) -> None:
        """Give airings, each under the name of a clip, to the bookings of that clip."""
        airings = defaultdict(list)
        for clip, airing in aired:
            airings[clip, airing.position.axis].append(airing)
        groups: dict[tuple[str, TimeAxis], dict[_Demand, list[Outcome]]] = defaultdict(dict)
        for _, same in itertools.groupby(booked, lambda outcome: id(outcome.booking)):
            spots = list(same)
            booking, allowed = spots[0].booking, spots[0].allowed
            is_too_short = self._completeness.differs(booking.clip, booking.length) < 0
            alike = groups[booking.clip, TimeAxis(booking.station)]
            alike.setdefault(_Demand(allowed, is_too_short), []).extend(spots)
        for key in groups.keys() & airings.keys():
            self._pair_one_spot(groups[key], airings[key])

    def _pair_one_spot(self, alike: dict[_Demand, list[Outcome]], airings: list[TimedAiring]) -> None:
        def precedence(key: _Demand) -> tuple[bool, bool, float]:
            """Call a window missed only if no other way of pairing explains it. Serve a narrow one before a wide."""
            allowed, is_too_short = key
            may_be_unseen = bool(allowed.windows) and not self._coverage.is_all_searched(allowed)
            return is_too_short, may_be_unseen, sum(end - start for start, end in allowed.windows)

        keys = sorted(alike, key=precedence)
        wanted = [Wanted(len(alike[key]), key.allowed.instants, key.allowed.windows) for key in keys]
        starts = [airing.start for airing in airings]
        is_cut = [airing in self._completeness.lacking for airing in airings]
        for key, pairs in zip(keys, pair(wanted, starts, is_cut, self._tolerance), strict=True):
            for outcome, (number, offset) in zip(alike[key], pairs, strict=False):
                outcome.airing, outcome.offset = airings[number], offset

    def verdict(self, outcome: Outcome) -> tuple[str, str]:
        """The verdict, and its note."""
        booking, allowed, airing = outcome.booking, outcome.allowed, outcome.airing
        if airing is None:
            if id(allowed) not in self._without_airing:
                self._without_airing[id(allowed)] = self._coverage.verdict_without_airing(allowed)
            return self._without_airing[id(allowed)]
        notes = [self.note_on(airing)]
        is_short = airing in self._completeness.lacking
        if airing.clip != booking.clip:
            notes.append(f"what aired is also part of {airing.clip}, and the tally counts it there")
        elif difference := self._completeness.differs(booking.clip, booking.length):
            notes.append(f"booked as {booking.length:g} s, but {airing.seconds:.0f} s aired")
            is_short = is_short or (difference < 0 and not is_in_full(airing))
        if not any(notes) and allowed.instants and not self._coverage.has_booked_time(allowed):
            notes.append("the booked time itself was not searched")
        verdict = "cut short" if is_short else "aired"
        return verdict, "; ".join(filter(None, notes))

    def note_on(self, airing: TimedAiring) -> str:
        if not airing.position.axis.has_clock:
            return "its recording has no start time"
        if is_in_full(airing):
            return "a reviewer heard it air in full"
        if airing not in self._completeness.lacking:
            return "the clip's ends were heard in no airing" if airing.clip in self._completeness.loose else ""
        seconds = self._completeness.lacking[airing]
        note = "only part of it was heard" if seconds is None else f"{seconds:.1f} s not heard"
        return f"{note}; the recording begins or ends there" if self._coverage.is_at_an_edge(airing) else note
