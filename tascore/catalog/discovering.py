"""Discover new spots in the recordings that have not been looked through, and store their sounds."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from ..audio.source import warn
from ..discovery import engine
from ..discovery.limits import Limits
from ..discovery.workers import Workers
from ..errors import TascoreError
from ..judge.clip import Clip
from ..results.repeats import Cleanest
from ..support import checks, work
from ..support.tables import some_of
from . import editing, names, recordings, sounds
from .database import LIST, Connection, Row, first_column, listed, restored, update
from .searching import Job, OvertakenError, check_not_overtaken

SECONDS_PER_DAY = 86_400
#: SQLite and JSON can store this, unlike infinity.
MAX_LOOK_BACK_DAYS = 1e6
MIN_AIRINGS = 2


class Request(NamedTuple):
    """What a user asks of an update's discovery."""

    look_back_days: float
    limits: Limits

    @classmethod
    def checked(cls, look_back: Any, min_duration: float, max_duration: float) -> Request:
        days = look_back / timedelta(days=1) if isinstance(look_back, timedelta) else look_back
        days = min(checks.number("look_back", days, 0), MAX_LOOK_BACK_DAYS)
        return cls(days, Limits(min_duration, max_duration, MIN_AIRINGS))


def _unexplored(db: Connection, request: Request) -> list[Row]:
    query = """
        SELECT * FROM recordings
        WHERE is_present AND (looked_back IS NULL OR looked_back < :days OR awaits_audio) ORDER BY id
    """
    return [
        row
        for row in db.execute(query, {"days": request.look_back_days})
        if not row["awaits_audio"] or os.path.exists(restored(row["name"]))
    ]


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


def _find(job: Job, request: Request, unexplored: Sequence[Row]) -> list[engine.Found]:
    with job.database.reading() as db:
        chosen = [*unexplored, *_within_reach(recordings.present(db), unexplored, request.look_back_days)]
        query = f"SELECT DISTINCT sound_id FROM matches WHERE recording_id IN {LIST}"
        sound_ids = first_column(db, query, listed(row["id"] for row in chosen))
        sources = [sounds.as_clip(f"sound {sound_id}", sounds.flac_of(db, sound_id)) for sound_id in sound_ids]
    config = job.snapshot.encoder.config
    clips = work.parallel_map(lambda source: Clip(source, config), sources, job.n_threads, "Reading")
    found = engine.discover(
        job.snapshot.timeline,
        {restored(row["name"]): (-math.inf, math.inf) for row in chosen},
        request.limits,
        {clip.name: clip for clip in clips},
        None,
        Workers(job.n_threads, job.executor, job.address),
    )
    return [repeat for repeat in found if not repeat.known]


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


def discover(job: Job, request: Request) -> list[str]:
    """Return the ids of the new spots, which have not been searched for yet."""
    with job.database.reading() as db:
        unexplored = _unexplored(db, request)
    if not unexplored:
        return []
    found = _find(job, request, unexplored)
    found_sounds = work.parallel_map(lambda repeat: _sound_of(job, repeat), found, job.n_threads, "Reading new spots")
    unread = [repeat for repeat, sound in zip(found, found_sounds, strict=True) if sound is None]
    without_audio = {match.recording for repeat in unread for match in repeat.matches}

    with job.database.writing() as db:
        check_not_overtaken(db, job)
        if [row["id"] for row in _unexplored(db, request)] != [row["id"] for row in unexplored]:
            raise OvertakenError
        spot_ids = [_store(db, sound) for sound in found_sounds if sound]
        for row in unexplored:
            values = {"looked_back": request.look_back_days, "awaits_audio": restored(row["name"]) in without_audio}
            update(db, "recordings", {"id": row["id"]}, values)
    if unread:
        warn(
            f"{len(unread):,} new spots were left out, because their sound cannot be read from "
            f"{some_of(sorted(without_audio))}. Put the files back, or relink them, and update again."
        )
    return spot_ids
