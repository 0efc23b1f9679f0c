"""Find the stored matches that bear on each other, so that one change never recounts a whole study."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from ..results.counting import EDGE_SECONDS
from . import recordings
from .database import Connection, Row, first_column

#: An airing outlasts its sound by no more than this many seconds, if the station stalls in it.
MAX_STRETCH_SECONDS = 30.0
#: Matches of two spots compete if they share half of the shorter. Looking from less leaves room for inexact clocks.
RIVAL_SHARE = 0.25
#: The parts of one airing can lie this far apart, in seconds.
PART_GAP_SECONDS = 4 * EDGE_SECONDS


class Stretch(NamedTuple):
    """Where a match or a decision lies, in seconds into its recording."""

    spot_id: str
    recording_id: int
    start_seconds: float
    end_seconds: float
    heard_from: float
    heard_to: float

    @classmethod
    def of(cls, row: Row | Mapping[str, Any]) -> Stretch:
        return cls(*(row[column] for column in cls._fields))


def shared_part(one: Stretch, other: Stretch, shift: float) -> float:
    """The share of the shorter that was heard with the longer. ``shift`` turns the other's seconds into the one's."""
    shared = min(one.heard_to, other.heard_to + shift) - max(one.heard_from, other.heard_from + shift)
    shorter = min(one.heard_to - one.heard_from, other.heard_to - other.heard_from)
    return shared / shorter if shorter > 0 else 0.0


class Neighbours:
    def __init__(self, db: Connection) -> None:
        self._db = db
        self._ordered = recordings.present(db)
        self.recordings = {row["id"]: row for row in self._ordered}
        self._starts = [row["position"] for row in self._ordered]
        self._reached = list(itertools.accumulate((row["position"] + row["duration"] for row in self._ordered), max))
        query = "SELECT coalesce(max(duration), 0) FROM sounds WHERE spot_id IS NOT NULL"
        self._longest = first_column(db, query)[0] + MAX_STRETCH_SECONDS

    def recordings_near(self, stretch: Stretch) -> Iterator[tuple[int, float]]:
        """Yield each recording in which an overlapping match can begin, and what turns its seconds into ours."""
        home = self.recordings[stretch.recording_id]
        first = bisect.bisect_left(self._reached, home["position"] + stretch.start_seconds - self._longest)
        stop = bisect.bisect_right(self._starts, home["position"] + stretch.end_seconds + PART_GAP_SECONDS)
        for row in self._ordered[first:stop]:
            yield row["id"], row["position"] - home["position"]
        for other in recordings.clashing_with(home):
            ours, theirs = (recordings.first_instant(row) or 0.0 for row in (home, self.recordings[other]))
            yield other, theirs - ours

    def _bearing_on(self, stretch: Stretch) -> Iterator[Row]:
        query = "SELECT * FROM matches WHERE recording_id = ? AND start_seconds BETWEEN ? AND ? AND end_seconds >= ?"
        for recording_id, shift in self.recordings_near(stretch):
            start = stretch.start_seconds - shift - PART_GAP_SECONDS
            end = stretch.end_seconds - shift + PART_GAP_SECONDS
            for row in self._db.execute(query, [recording_id, start - self._longest, end, start]):
                if row["spot_id"] == stretch.spot_id or shared_part(stretch, Stretch.of(row), shift) > RIVAL_SHARE:
                    yield row

    def around(self, stretches: Iterable[Stretch]) -> list[Row]:
        """The matches that bear on these stretches, those that bear on them in turn, and so on."""
        visited = {stretch for stretch in stretches if stretch.recording_id in self.recordings}
        waiting = list(visited)
        found: dict[int, Row] = {}
        while waiting:
            for row in self._bearing_on(waiting.pop()):
                found[row["id"]] = row
                if (stretch := Stretch.of(row)) not in visited:
                    visited.add(stretch)
                    waiting.append(stretch)
        return list(found.values())
