"""Discover new spots in the recordings that have not been looked through, and store their sounds."""

from __future__ import annotations

import functools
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
from ..support.text import number_of
from . import editing, method, names, recordings, reopening, rows, searching, sounds
from .database import LIST, Connection, Row, first_column, listed, restored, update
from .reopening import Outcome, Reopened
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


def _stored_airings(
    db: Connection, names_by_id: dict[int, str], reopened: Sequence[Reopened]
) -> list[engine.KnownAiring]:
    """Each has its sound's id for a name. A rejected one is among them, or it would come back as another spot."""
    query = f"""
        SELECT sound_id, duration, recording_id, spans FROM matches JOIN sounds ON sounds.id = sound_id
        WHERE recording_id IN {LIST} AND (status NOT IN ('outranked', 'waiting') OR matches.id IN {LIST})
            AND (kind != 'background' OR decision IN ('accept', 'in full'))
    """
    common_parts = listed(row["id"] for spot in reopened for row in spot.common_parts)
    return [
        engine.KnownAiring(str(sound_id), duration, names_by_id[recording_id], rows.as_spans(spans))
        for sound_id, duration, recording_id, spans in db.execute(query, [listed(names_by_id), common_parts])
    ]


def _find(job: Job, unexplored: Sequence[Row]) -> tuple[list[Outcome], list[Reopened]]:
    """Also return the reopened spots that have turned out to be no spots."""
    with job.database.reading() as db:
        check_not_overtaken(db, job)
        chosen = method.stored(db)
        older = _within_reach(recordings.present(db), unexplored, chosen.look_back)
        seen = [*unexplored, *older]
        positions = {row["id"]: row["position"] for row in seen}
        reopened = reopening.reopened(db, [row["id"] for row in unexplored], positions)
        airings = _stored_airings(db, {row["id"]: restored(row["name"]) for row in seen}, reopened)
    reopened_sounds = {str(spot.sound_id) for spot in reopened}
    repeats, pieces = engine.discover_new(
        job.snapshot.timeline,
        {restored(row["name"]) for row in unexplored},
        {restored(row["name"]) for row in older},
        [airing for airing in airings if airing.spot not in reopened_sounds],
        chosen.limits,
        Workers(job.n_threads, job.executor, job.address),
        [airing for airing in airings if airing.spot in reopened_sounds],
    )
    by_name = {restored(row["name"]): row["position"] for row in seen}
    outcomes, not_found = reopening.outcomes(repeats, reopened, by_name, chosen.min_duration)
    return outcomes, [spot for spot in not_found if spot.main_part or str(spot.sound_id) in pieces]


def _sound_of(job: Job, outcome: Outcome) -> sounds.Sound | None:
    """None if it is not needed, or cannot be read."""
    if not outcome.needs_sound:
        return None
    repeat = outcome.repeat
    try:
        excerpt = Cleanest(repeat.name, repeat.matches, None)()
        head, tail = outcome.surplus
        excerpt = sounds.cut(excerpt, head, len(excerpt.samples) / excerpt.sample_rate - tail)
        return sounds.prepare(repeat.name, excerpt, job.snapshot.encoder.config)
    except TascoreError:
        return None


def _store(db: Connection, sound: sounds.Sound) -> None:
    spot_id, sound_id = editing.insert_spot(db, sound, "discovered", None, is_new=True)
    update(db, "sounds", {"id": sound_id}, {"spot_id": spot_id})
    names.rebuild_lookups(db, [spot_id])


def _n_added(db: Connection) -> int:
    return first_column(db, "SELECT count(added_as) FROM sounds")[0]


def discover(job: Job) -> bool:
    """Return whether it stored any sound. Those have not been searched for yet."""
    with job.database.reading() as db:
        unexplored = _unexplored(db)
        if not unexplored:
            return False
        n_added = _n_added(db)
        # An airing of a spot that has not been searched for would look new.
        if searching.unsearched(db):
            raise OvertakenError
    outcomes, mistaken = _find(job, unexplored)
    new_sounds = work.parallel_map(functools.partial(_sound_of, job), outcomes, job.n_threads, "Reading new spots")
    with_sounds = list(zip(outcomes, new_sounds, strict=True))
    unread = [outcome.repeat for outcome, sound in with_sounds if outcome.spot is None and sound is None]
    without_audio = {match.recording for repeat in unread for match in repeat.matches}

    with job.database.writing() as db:
        check_not_overtaken(db, job)
        # Another update, or a person, may have stored the same spots meanwhile.
        if [row["id"] for row in _unexplored(db)] != [row["id"] for row in unexplored] or _n_added(db) != n_added:
            raise OvertakenError
        for outcome, sound in with_sounds:
            if not reopening.correct(db, outcome, sound) and sound:
                _store(db, sound)
        for spot in mistaken:
            reopening.set_aside(db, spot)
        for row in unexplored:
            values = {"is_explored": True, "awaits_audio": restored(row["name"]) in without_audio}
            update(db, "recordings", {"id": row["id"]}, values)
    if unread:
        warn(
            f"The update left out {number_of(len(unread), 'new spot')}, whose sound cannot be read from "
            f"{some_of(sorted(without_audio))}. Put the files back, or relink them, and update again."
        )
    return any(new_sounds)
