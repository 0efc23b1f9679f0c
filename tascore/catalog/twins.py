"""Merge two spots that match the same airings, as when a person adds the file of one that was discovered."""

from __future__ import annotations

import json
import warnings
from collections import Counter
from typing import NamedTuple

from . import changes, editing, names, recordings, searching
from .changes import UPDATE
from .database import Connection, Database, Row, first_column, save_setting, setting

#: Two edges are the same if they lie within this many seconds. A crossfade can move a discovered spot's edge so far.
EDGE_SECONDS = 1.5
#: Two sounds are twins if this share of the whole matches of each begin and end with those of the other.
TWIN_SHARE = 0.8

#: The condition that a match was heard from end to end, but for its edges.
IS_WHOLE = f"""(
    kind = 'whole' OR (
        kind = 'part' AND json_array_length(spans) = 1
        AND heard_from - start_seconds <= {EDGE_SECONDS} AND end_seconds - heard_to <= {EDGE_SECONDS}
    )
)"""


class Progress(NamedTuple):
    """How far the catalogue had come when its spots were last compared."""

    serial: int
    sound_id: int


def _progress(db: Connection) -> Progress:
    [sound_id] = first_column(db, "SELECT coalesce(max(id), 0) FROM sounds")
    return Progress(recordings.last_serial(db), sound_id)


def whole_matches(db: Connection, sound_id: int) -> list[Row]:
    return db.execute(f"SELECT * FROM matches WHERE sound_id = ? AND {IS_WHOLE}", [sound_id]).fetchall()


def _sounds_in_place_of(db: Connection, match: Row) -> list[int]:
    """The ids of other spots' sounds that have a whole match with the same edges."""
    query = f"""
        SELECT sound_id FROM matches
        WHERE recording_id = :recording_id AND spot_id != :spot_id AND {IS_WHOLE}
            AND start_seconds BETWEEN :start_seconds - {EDGE_SECONDS} AND :start_seconds + {EDGE_SECONDS}
            AND abs(end_seconds - :end_seconds) <= {EDGE_SECONDS}
    """
    return [sound_id for [sound_id] in db.execute(query, dict(match))]


def _earlier_twins(db: Connection, sound_id: int) -> list[int]:
    own = whole_matches(db, sound_id)
    n_shared = Counter(other_id for match in own for other_id in _sounds_in_place_of(db, match))
    return [
        other_id
        for other_id, count in sorted(n_shared.items())
        if other_id < sound_id and count >= TWIN_SHARE * max(len(own), len(whole_matches(db, other_id)))
    ]


def _owner(db: Connection, sound_id: int) -> str | None:
    return first_column(db, "SELECT spot_id FROM sounds WHERE id = ?", sound_id)[0]


def _merge(database: Database, sound_id: int, kept_sound_id: int) -> tuple[str, str] | None:
    """Return the names of the two spots if they must stay apart, because a person has had a hand in the first."""
    with database.writing() as db, changes.change(db, UPDATE) as editor:
        spot_id = _owner(db, sound_id)
        kept_id = _owner(db, kept_sound_id)
        if spot_id is None or kept_id is None or spot_id == kept_id:
            return None
        kept_name = names.name_of(db, kept_id)
        if not changes.is_untouched(db, spot_id):
            return names.name_of(db, spot_id), kept_name
        editing.retire(editor, spot_id, kept_id)
        editor.description = f"merge {spot_id} into {kept_name}, which has its airings"
    return None


def merge_twins(database: Database) -> None:
    """Compare each sound that has come since the last call with the earlier ones."""
    with database.reading() as db:
        done = Progress(*json.loads(setting(db, "revised_through") or "[0, 0]"))
        progress = _progress(db)
        # A sound that a person has just added must be searched for before it can be compared.
        if progress == done or searching.unsearched(db):
            return
        query = "SELECT id, added_as IS NOT NULL FROM sounds WHERE id > ? AND spot_id IS NOT NULL ORDER BY id"
        later_sounds = db.execute(query, [done.sound_id]).fetchall()
    for sound_id, is_added in later_sounds:
        with database.reading() as db:
            twin_ids = _earlier_twins(db, sound_id)
        for twin_id in twin_ids:
            if is_added and (apart := _merge(database, twin_id, sound_id)):
                advice = "If they are one spot, merge them."
                message = f"{' and '.join(apart)} match the same airings, and each counts for only one. {advice}"
                warnings.warn(message, stacklevel=2)
            # What one discovery has told apart stays apart.
            elif not is_added and twin_id <= done.sound_id:
                _merge(database, sound_id, twin_id)
    with database.writing() as db:
        save_setting(db, "revised_through", json.dumps(progress))
