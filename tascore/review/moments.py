"""Find a moment of a station among the catalogue's recordings."""

from __future__ import annotations

from datetime import datetime
from typing import NamedTuple

from ..catalog import recordings
from ..catalog.database import Connection, Row, restored
from ..errors import SettingError
from ..support import times

#: How much air the page plays at a time. It holds most of a break.
WINDOW_SECONDS = 180.0
#: Recordings of one station can overlap, so the last to begin before a moment may not be the one that holds it.
N_OVERLAPPING = 10
#: A window begins at least this many seconds before its recording ends.
LAST_SECONDS = 1.0

_DATED = "is_present AND start_time IS NOT NULL"
_OF_STATION = "is_present AND station = :station"


class Moment(NamedTuple):
    recording: Row
    seconds: float

    @property
    def time(self) -> datetime | None:
        return recordings.time_in(recordings.as_recording(self.recording), self.seconds)

    @property
    def station(self) -> str:
        return restored(self.recording["station"])

    @property
    def position(self) -> float:
        """In seconds on the timeline, where the files of one station follow each other."""
        return self.recording["position"] + self.seconds


class Choice(NamedTuple):
    """A station or a recording in a list. A station goes by the id of any of its recordings."""

    recording_id: int
    name: str


def dated_stations(db: Connection) -> list[Choice]:
    query = f"SELECT min(id), station FROM recordings WHERE {_DATED} GROUP BY station ORDER BY station"
    return [Choice(recording_id, restored(station)) for recording_id, station in db.execute(query)]


def undated_recordings(db: Connection) -> list[Choice]:
    query = "SELECT id, name FROM recordings WHERE is_present AND start_time IS NULL ORDER BY name"
    return [Choice(recording_id, restored(name)) for recording_id, name in db.execute(query)]


def present_recording(db: Connection, recording_id: int) -> Row:
    row = recordings.by_id(db, recording_id)
    if row is None or not row["is_present"]:
        raise SettingError(f"The catalogue has no recording number {recording_id}; it may have been removed.")
    return row


def within(recording: Row, seconds: float) -> Moment:
    """The nearest moment that the recording holds."""
    return Moment(recording, max(0.0, min(seconds, recording["duration"] - LAST_SECONDS)))


def latest(db: Connection) -> Moment | None:
    """The start of the latest recording."""
    row = db.execute("SELECT * FROM recordings WHERE is_present ORDER BY start_time DESC, name LIMIT 1").fetchone()
    return None if row is None else Moment(row, 0.0)


def _seconds_into(row: Row, local_time: datetime) -> float:
    start_time = recordings.as_recording(row).start_time
    zone = start_time.tzinfo if start_time else None
    return times.instant(local_time, zone) - (recordings.first_instant(row) or 0.0)


def at_time(db: Connection, station: str | bytes, local_time: datetime) -> tuple[Moment, bool]:
    """Return the moment, and whether it was recorded. If not, it is the next that was, or else the last."""
    query = f"SELECT * FROM recordings WHERE {_OF_STATION} AND substr(start_time, 1, 19)"
    values = {"station": station, "time": local_time.isoformat(timespec="seconds"), "limit": N_OVERLAPPING}
    before = db.execute(f"{query} <= :time ORDER BY start_time DESC LIMIT :limit", values).fetchall()
    after = db.execute(f"{query} > :time ORDER BY start_time LIMIT 1", values).fetchall()
    if not before and not after:
        raise SettingError(f"The recordings of {restored(station)} have no start times.")
    for row in before + after:
        seconds = _seconds_into(row, local_time)
        if -LAST_SECONDS < seconds < row["duration"]:
            return within(row, seconds), True
    if after:
        return Moment(after[0], 0.0), False
    return within(before[0], before[0]["duration"] - WINDOW_SECONDS), False


def near(db: Connection, moment: Moment, before: float, after: float) -> list[Row]:
    """The recordings that hold any of the seconds around a moment, in order."""
    query = """
        SELECT * FROM recordings WHERE is_present AND position + duration > :start AND position < :end
        AND position >= :start - (SELECT max(duration) FROM recordings WHERE is_present) ORDER BY position
    """
    return db.execute(query, {"start": moment.position - before, "end": moment.position + after}).fetchall()


def window_seconds(db: Connection, moment: Moment) -> float:
    """Less than a whole window where the recording stops."""
    ends = [row["position"] + row["duration"] for row in near(db, moment, 0, WINDOW_SECONDS)]
    return min(WINDOW_SECONDS, max(ends, default=moment.position + LAST_SECONDS) - moment.position)


def next_window(db: Connection, moment: Moment) -> Moment | None:
    position = moment.position + WINDOW_SECONDS
    query = f"SELECT * FROM recordings WHERE {_OF_STATION} AND position + duration > :at ORDER BY position LIMIT 1"
    row = db.execute(query, {"station": moment.recording["station"], "at": position}).fetchone()
    return None if row is None else within(row, position - row["position"])


def previous_window(db: Connection, moment: Moment) -> Moment | None:
    query = f"SELECT * FROM recordings WHERE {_OF_STATION} AND position < :at ORDER BY position DESC LIMIT 1"
    row = db.execute(query, {"station": moment.recording["station"], "at": moment.position}).fetchone()
    if row is None:
        return None
    start = min(moment.position, row["position"] + row["duration"]) - WINDOW_SECONDS
    first, *_ = near(db, Moment(row, start - row["position"]), 0, WINDOW_SECONDS)
    return within(first, start - first["position"])
