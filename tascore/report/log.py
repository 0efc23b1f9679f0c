"""The one list of airings that stands behind every table and the page."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from ..errors import WrongTypeError
from ..results import counting
from ..results.counting import EDGE_SECONDS, Airing, evidence, heard
from ..results.match import Match
from ..results.matches import Matches
from ..support.tables import some_of
from .airtime import DECIMALS, Airtime, Position, offset_at, time_at

# Two clips that fit an airing within this share of each other are the same sound.
SAME_FIT = 0.98


@dataclass(eq=False, slots=True, kw_only=True)
class TimedAiring(Airing):
    """An airing on its station's time axis."""

    position: Position
    #: The instants at which it was first and last heard.
    start: float
    end: float

    @property
    def local_seconds(self) -> float | None:
        """Its start by the station's wall clock, counted from 1970."""
        if not self.position.axis.has_clock:
            return None
        return round(self.start + offset_at(self.start, self.position.zone), DECIMALS)

    @property
    def time(self) -> datetime | None:
        return time_at(self.start, self.position.zone) if self.position.axis.has_clock else None


def as_matches(matches: Iterable[Match]) -> Matches:
    if isinstance(matches, Matches):
        return matches
    if isinstance(matches, str | bytes) or not isinstance(matches, Iterable) or hasattr(matches, "columns"):
        raise WrongTypeError(f"matches must be the Matches that a search returned, not {type(matches).__name__}.")
    return Matches(matches)


class Log:
    """What aired, by station and then by time."""

    def __init__(self, matches: Iterable[Match]) -> None:
        self.matches = as_matches(matches)
        self.airtime = Airtime(self.matches)
        found = counting.airings(self.matches, self.airtime.recordings.values())
        #: Those that count, and those that wait for a person to accept them.
        self.airings = [self._timed(airing) for airing in found]
        orders = {position.axis: position.axis.order() for position in self.airtime.positions.values()}
        self.airings.sort(key=lambda airing: (orders[airing.position.axis], airing.start))
        self.counted = [airing for airing in self.airings if not airing.is_waiting]
        self._warn_of_copies()
        self._warn_of_unjoined_files()

    def _timed(self, airing: Airing) -> TimedAiring:
        origin = self.airtime.instant(airing.match) - airing.match.start
        return TimedAiring(
            airing.parts,
            airing.first_heard,
            airing.last_heard,
            airing.duplicates,
            airing.rivals,
            position=self.airtime.positions[airing.match.recording],
            start=origin + airing.first_heard,
            end=origin + airing.last_heard,
        )

    def _warn_of_copies(self) -> None:
        """A clip that is there twice gets every airing under one name, and a zero under the other."""
        winners = {airing.clip for airing in self.airings}
        copies = {
            f"{rival.clip} (as {airing.clip})": None
            for airing in self.airings
            for rival in airing.rivals
            if rival.clip not in winners
            and rival.kind != "background"
            and evidence(rival) >= SAME_FIT * evidence(airing.match)
        }
        if copies:
            message = "These clips count no airing, because each is counted as another with the same sound: "
            warnings.warn(f"{message}{some_of(list(copies))}.", stacklevel=4)

    def _warn_of_unjoined_files(self) -> None:
        ends, starts = set(), set()
        for airing in self.counted:
            match = airing.match
            recording = self.airtime.recordings.get(match.recording)
            if recording and match.gaps and not airing.position.axis.has_clock:
                first, last = heard(match)
                if match.gaps[-1].start >= last - EDGE_SECONDS and abs(last - recording.duration) < EDGE_SECONDS:
                    ends.add(match.clip)
                if match.gaps[0].clip_start == 0 and first < EDGE_SECONDS:
                    starts.add(match.clip)
        if split := sorted(ends & starts):
            warnings.warn(
                f"Part of {some_of(split)} ends one recording and part begins another, and each is counted. If the "
                "recordings follow each other, add them with a time pattern, or as consecutive.",
                stacklevel=4,
            )
