"""The catalogue's list of recordings, which follows the index as files are added, moved, replaced and removed.

A recording gets the next *serial* number whenever it needs searching: when it is new, and when its clock or its
neighbours change. A sound has been searched for in all recordings up to its ``searched_through``.
"""

from __future__ import annotations

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from datetime import datetime
from typing import Any

from ..results.recordings import Entry, Labels, Recording
from ..stations import selection
from ..storage.store import Snapshot
from ..storage.timeline import Timeline
from ..support import times
from . import totals
from .database import (
    LIST,
    Connection,
    Row,
    first_column,
    insert,
    listed,
    now,
    restored,
    save_setting,
    setting,
    storable,
    update,
)

Values = dict[str, Any]


def commit_of(snapshot: Snapshot) -> str:
    return hashlib.sha256(snapshot.manifest).hexdigest()


def is_following(db: Connection, snapshot: Snapshot) -> bool:
    return setting(db, "index_commit") == commit_of(snapshot)


def is_current(db: Connection, snapshot: Snapshot) -> bool:
    """Whether the catalogue lists just the recordings that the index holds."""
    return is_following(db, snapshot) or not (snapshot.entries or present(db))


def present(db: Connection) -> list[Row]:
    return db.execute("SELECT * FROM recordings WHERE is_present ORDER BY position").fetchall()


def by_id(db: Connection, recording_id: int) -> Row:
    return db.execute("SELECT * FROM recordings WHERE id = ?", [recording_id]).fetchone()


def last_serial(db: Connection) -> int:
    return first_column(db, "SELECT coalesce(max(serial), 0) FROM recordings WHERE is_present")[0]


def content_of(entry: Entry) -> str:
    """What stays the same when a file is moved, and differs when its sound does."""
    return f"{entry.checksum:08x} {entry.n_frames} {int(entry.has_fingerprints)}"


def as_recording(row: Row) -> Recording:
    start_time = row["start_time"] and datetime.fromisoformat(row["start_time"])
    if start_time and row["timezone"] and (zone := times.zone_named(row["timezone"])):
        start_time = start_time.astimezone(zone)
    return Recording(
        name=restored(row["name"]),
        duration=row["duration"],
        start_time=start_time,
        labels=Labels(json.loads(row["labels"])),
        station=restored(row["station"]),
        timezone=row["timezone"],
        sound_offset=row["sound_offset"],
    )


def time_in(recording: Recording, seconds: float) -> datetime | None:
    return recording.start_time and times.later(recording.start_time, recording.sound_offset + seconds)


def time_text(time: datetime | None) -> str | None:
    return time.isoformat(timespec="milliseconds") if time else None


def anchor(row: Row, seconds: float) -> Values:
    """The columns that tie a decision to a moment of a recording, and to that moment of its station."""
    start_time = time_text(time_in(as_recording(row), seconds))
    return {"recording_id": row["id"], "station": row["station"], "start_time": start_time}


def clashing_with(row: Row) -> list[int]:
    """The recordings of its station that overlap it by the clock, but not in sound."""
    return json.loads(row["context"])["clashes"]


def _described(snapshot: Snapshot) -> list[Values]:
    """The columns of each recording, in the timeline's order."""
    timeline = snapshot.timeline
    by_name = {recording.name: recording for recording in selection.describe(snapshot.entries)}
    described = []
    for entry, first_frame in zip(timeline.entries, timeline.starts.tolist(), strict=True):
        recording = by_name[entry.name]
        described.append({
            "name": storable(recording.name),
            "station": storable(recording.station),
            "start_time": recording.start_time and recording.start_time.isoformat(),
            "timezone": recording.timezone,
            "sound_offset": recording.sound_offset,
            "duration": recording.duration,
            "labels": json.dumps(dict(recording.labels)),
            "is_present": True,
            "content": content_of(entry),
            "position": first_frame * timeline.hop,
        })  # fmt: skip
    return described


def _recognise(described: Sequence[Values], known: Sequence[Row]) -> list[Row | None]:
    """For each recording, the row that has its sound: by preference under the same name, or at the same time."""
    found: list[Row | None] = [None] * len(described)
    unclaimed = {row["id"]: row for row in known}
    keys: list[Callable[[Any], Hashable]] = [
        lambda values: (values["content"], values["name"]),
        lambda values: (values["content"], values["start_time"]),
        lambda values: values["content"] if values["is_present"] else None,
    ]
    for key in keys:
        candidates = defaultdict(list)
        for row in sorted(unclaimed.values(), key=lambda row: (row["is_present"], row["id"])):
            candidates[key(row)].append(row)
        for number, values in enumerate(described):
            if found[number] is None and candidates[key(values)]:
                found[number] = unclaimed.pop(candidates[key(values)].pop()["id"])
    return found


def _surroundings(timeline: Timeline, ids: Sequence[int]) -> list[Values]:
    """What, beside its own sound, decides the matches that begin in each recording."""
    joins = timeline.joins()
    surroundings = []
    for entry in timeline.entries:
        earlier, gap = joins.get(entry.name, (None, None))
        clashing = sorted(ids[timeline.numbers[name]] for name in timeline.clashing_names.get(entry.name, ()))
        follows = None if earlier is None else ids[timeline.numbers[earlier]]
        clock = [entry.start_time, entry.timezone, entry.sound_offset]
        context = {"follows": follows, "gap": gap, "clashes": clashing, "clock": clock}
        surroundings.append({"follows": follows, "context": json.dumps(context)})
    return surroundings


def follow(db: Connection, snapshot: Snapshot) -> None:
    """Bring the list up to date with the index."""
    described = _described(snapshot)
    known = db.execute("SELECT * FROM recordings").fetchall()
    rows = _recognise(described, known)
    ids = [
        row["id"] if row else insert(db, "recordings", values | {"created_at": now()})
        for row, values in zip(rows, described, strict=True)
    ]
    gone = {row["id"] for row in known if row["is_present"]} - set(ids)
    # An airing may have run from one recording into another that has gone, or that follows it no more.
    to_search = {row["follows"] for row in known if row["id"] in gone}
    for recording_id, row, values, around in zip(
        ids, rows, described, _surroundings(snapshot.timeline, ids), strict=True
    ):
        values |= around
        if row is None or not row["is_present"]:
            to_search.add(recording_id)
        elif row["context"] != values["context"]:
            to_search.update((recording_id, row["follows"]))
        if row is None or any(row[column] != value for column, value in values.items()):
            update(db, "recordings", {"id": recording_id}, values)

    serial = max((row["serial"] for row in known), default=0) + 1
    db.execute(f"UPDATE recordings SET serial = ? WHERE id IN {LIST}", [serial, listed(to_search & set(ids))])
    _drop(db, gone)
    _move_decisions(db)
    save_setting(db, "index_commit", commit_of(snapshot))


def _drop(db: Connection, recording_ids: set[int]) -> None:
    """Their rows stay, and so do the decisions in them, for the day when they come back."""
    ids = listed(recording_ids)
    spot_ids = first_column(db, f"SELECT DISTINCT spot_id FROM matches WHERE recording_id IN {LIST}", ids)
    db.execute(f"DELETE FROM matches WHERE recording_id IN {LIST}", [ids])
    db.execute(f"UPDATE recordings SET is_present = 0, is_explored = 0 WHERE id IN {LIST}", [ids])
    totals.refresh(db, spot_ids)


def _move_decisions(db: Connection) -> None:
    """A decision stays with its recording. If that has gone, it passes to whichever holds the same moment."""
    rows = {row["id"]: row for row in db.execute("SELECT * FROM recordings")}
    successors = _Successors([row for row in rows.values() if row["is_present"]])
    for decision in db.execute("SELECT * FROM decisions").fetchall():
        row = rows[decision["recording_id"]]
        seconds = decision["heard_from"]
        if not row["is_present"]:
            row, seconds = successors.of(row, seconds)
        heard_to = decision["heard_to"] + (seconds - decision["heard_from"])
        values = anchor(row, seconds) | {"heard_from": seconds, "heard_to": heard_to}
        if any(decision[column] != value for column, value in values.items()):
            update(db, "decisions", {"id": decision["id"]}, values)


class _Successors:
    """Finds a moment of a recording that has gone in those that are present."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._by_name = {row["name"]: row for row in rows}
        self._by_station: dict[str, list[tuple[float, Row]]] = defaultdict(list)
        for row in rows:
            if (first := first_instant(row)) is not None:
                self._by_station[row["station"]].append((first, row))

    def of(self, gone: Row, seconds: float) -> tuple[Row, float]:
        """Return the recording and the seconds into it, which are those given if no other holds the moment."""
        first = first_instant(gone)
        if first is not None:
            for start, row in self._by_station[gone["station"]]:
                if 0 <= first + seconds - start < row["duration"]:
                    return row, round(first + seconds - start, 6)
        return self._by_name.get(gone["name"], gone), seconds


def first_instant(row: Row) -> float | None:
    if row["start_time"] is None:
        return None
    return times.instant(datetime.fromisoformat(row["start_time"])) + row["sound_offset"]
