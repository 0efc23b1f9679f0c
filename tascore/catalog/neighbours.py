"""Find the stored matches that bear on each other, so that one change never recounts a whole study."""

from __future__ import annotations

import functools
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
        #: The row of a recording, by its id.
        self.recording = functools.cache(functools.partial(recordings.by_id, db))
        self._recordings_around = functools.cache(self._read_recordings_around)
        #: The ids of the matches that :meth:`around` found, and on which no other bears.
        self.alone: set[int] = set()
        [longest_sound] = first_column(db, "SELECT max(duration) FROM sounds WHERE spot_id IS NOT NULL")
        self._longest_airing = (longest_sound or 0.0) + MAX_STRETCH_SECONDS
        [self._longest_recording] = first_column(db, "SELECT max(duration) FROM recordings WHERE is_present")

    def _read_recordings_around(self, recording_id: int) -> list[tuple[int, float, float]]:
        """The id of each that is near, with its start and its end in this one's seconds."""
        home = self.recording(recording_id)
        query = "SELECT id, position, duration FROM recordings WHERE is_present AND position BETWEEN ? AND ?"
        earliest = home["position"] - self._longest_airing - self._longest_recording
        latest = home["position"] + home["duration"] + self._longest_airing + PART_GAP_SECONDS
        near = [
            (other, position - home["position"], duration)
            for other, position, duration in self._db.execute(query, [earliest, latest])
        ]
        for other in map(self.recording, recordings.clashing_with(home)):
            ours, theirs = (recordings.first_instant(row) or 0.0 for row in (home, other))
            near.append((other["id"], theirs - ours, other["duration"]))
        return [(other, start, start + duration) for other, start, duration in near]

    def recordings_near(self, stretch: Stretch) -> Iterator[tuple[int, float]]:
        """Yield each recording in which an overlapping match can begin, and what turns its seconds into ours."""
        earliest = stretch.start_seconds - self._longest_airing
        latest = stretch.end_seconds + PART_GAP_SECONDS
        for recording_id, start, end in self._recordings_around(stretch.recording_id):
            if start <= latest and end >= earliest:
                yield recording_id, start

    def _bearing_on(self, stretch: Stretch) -> Iterator[Row]:
        query = "SELECT * FROM matches WHERE recording_id = ? AND start_seconds BETWEEN ? AND ? AND end_seconds >= ?"
        for recording_id, shift in self.recordings_near(stretch):
            start = stretch.start_seconds - shift - PART_GAP_SECONDS
            end = stretch.end_seconds - shift + PART_GAP_SECONDS
            for row in self._db.execute(query, [recording_id, start - self._longest_airing, end, start]):
                if row["spot_id"] == stretch.spot_id or shared_part(stretch, Stretch.of(row), shift) > RIVAL_SHARE:
                    yield row

    def around(self, stretches: Iterable[Stretch]) -> list[Row]:
        """The matches that bear on these stretches, those that bear on them in turn, and so on."""
        visited = {stretch for stretch in stretches if self.recording(stretch.recording_id)["is_present"]}
        waiting = list(visited)
        found: dict[int, Row] = {}
        while waiting:
            centre = waiting.pop()
            bearing = list(self._bearing_on(centre))
            if [Stretch.of(row) for row in bearing] == [centre]:
                self.alone.add(bearing[0]["id"])
            for row in bearing:
                found[row["id"]] = row
                if (stretch := Stretch.of(row)) not in visited:
                    visited.add(stretch)
                    waiting.append(stretch)
        return list(found.values())
