"""Discover new spots in the recordings that have not been looked through, and store their sounds."""

from __future__ import annotations

import os
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from ..audio.source import warn
from ..discovery import engine
from ..discovery.workers import Workers
from ..errors import TascoreError
from ..results.repeats import Cleanest
from ..support import work
from ..support.tables import some_of
from . import editing, method, names, recordings, rows, searching, sounds
from .database import LIST, Connection, Row, first_column, listed, restored, update
from .searching import Job, OvertakenError, check_not_overtaken

SECONDS_PER_DAY = 86_400


def _unexplored(db: Connection) -> list[Row]:
    query = "SELECT * FROM recordings WHERE is_present AND (NOT is_explored OR awaits_audio) ORDER BY id"
    return [row for row in db.execute(query) if not row["is_explored"] or os.path.exists(restored(row["name"]))]


def _instant(row: Row) -> float:
    """A recording with no start time is dated by the update that first saw it."""
    return recordings.first_instant(row) or datetime.fromisoformat(row["created_at"]).timestamp()


def _within_reach(present: Sequence[Row], unexplored: Sequence[Row], days: float) -> list[Row]:
    """The other recordings that lie within so many days of an unexplored one, before it or after."""
    unexplored_ids = {row["id"] for row in unexplored}
    starts = np.array([_instant(row) for row in unexplored])
    ends = starts + [row["duration"] for row in unexplored]
    reach = days * SECONDS_PER_DAY

    def is_near(row: Row) -> bool:
        start = _instant(row)
        return bool(np.any((starts - reach <= start + row["duration"]) & (start <= ends + reach)))

    return [row for row in present if row["id"] not in unexplored_ids and is_near(row)]


def _known_airings(db: Connection, names_by_id: dict[int, str]) -> list[engine.KnownAiring]:
    """A rejected airing is among them, or discovery would bring it back as another spot."""
    query = f"""
        SELECT sound_id, duration, recording_id, spans FROM matches JOIN sounds ON sounds.id = sound_id
        WHERE recording_id IN {LIST} AND status NOT IN ('outranked', 'waiting')
            AND (kind != 'background' OR decision IN ('accept', 'in full'))
    """
    return [
        engine.KnownAiring(str(sound_id), duration, names_by_id[recording_id], rows.as_spans(spans))
        for sound_id, duration, recording_id, spans in db.execute(query, [listed(names_by_id)])
    ]


def _find(job: Job, unexplored: Sequence[Row]) -> list[engine.Found]:
    with job.database.reading() as db:
        check_not_overtaken(db, job)
        chosen = method.stored(db)
        older = _within_reach(recordings.present(db), unexplored, chosen.look_back)
        new_names, older_names = ({row["id"]: restored(row["name"]) for row in group} for group in (unexplored, older))
        known = _known_airings(db, new_names | older_names)
    workers = Workers(job.n_threads, job.executor, job.address)
    return engine.discover_new(
        job.snapshot.timeline, set(new_names.values()), set(older_names.values()), known, chosen.limits, workers
    )


def _sound_of(job: Job, repeat: engine.Found) -> sounds.Sound | None:
    try:
        excerpt = Cleanest(repeat.name, repeat.matches, None)()
        return sounds.prepare(repeat.name, excerpt, job.snapshot.encoder.config)
    except TascoreError:
        return None


def _store(db: Connection, sound: sounds.Sound) -> str:
    spot_id, sound_id = editing.insert_spot(db, sound, "discovered", None, is_new=True)
    update(db, "sounds", {"id": sound_id}, {"spot_id": spot_id})
    names.rebuild_lookups(db, [spot_id])
    return spot_id


def _n_added(db: Connection) -> int:
    return first_column(db, "SELECT count(added_as) FROM sounds")[0]


def discover(job: Job) -> list[str]:
    """Return the ids of the new spots. They have not been searched for yet."""
    with job.database.reading() as db:
        unexplored = _unexplored(db)
        if not unexplored:
            return []
        n_added = _n_added(db)
        # An airing of a spot that has not been searched for would look new.
        if searching.unsearched(db):
            raise OvertakenError
    found = _find(job, unexplored)
    found_sounds = work.parallel_map(lambda repeat: _sound_of(job, repeat), found, job.n_threads, "Reading new spots")
    unread = [repeat for repeat, sound in zip(found, found_sounds, strict=True) if sound is None]
    without_audio = {match.recording for repeat in unread for match in repeat.matches}

    with job.database.writing() as db:
        check_not_overtaken(db, job)
        # Another update, or a person, may have stored the same spots meanwhile.
        if [row["id"] for row in _unexplored(db)] != [row["id"] for row in unexplored] or _n_added(db) != n_added:
            raise OvertakenError
        spot_ids = [_store(db, sound) for sound in found_sounds if sound]
        for row in unexplored:
            values = {"is_explored": True, "awaits_audio": restored(row["name"]) in without_audio}
            update(db, "recordings", {"id": row["id"]}, values)
    if unread:
        warn(
            f"{len(unread):,} new spots were left out, because their sound cannot be read from "
            f"{some_of(sorted(without_audio))}. Put the files back, or relink them, and update again."
        )
    return spot_ids
