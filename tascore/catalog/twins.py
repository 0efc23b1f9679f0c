"""Notice that a sound which a person added was in the catalogue already. Two entries would share out its airings."""

from __future__ import annotations

import warnings

from . import changes, editing, names, recordings
from .database import Connection, Database, Row, first_column, save_setting, setting

#: Two sounds are one spot if this share of the whole matches of each begin and end with those of the other ...
SAME_SHARE = 0.8
#: ... to within this many seconds. A crossfade can move a discovered spot's edge so far.
EDGE_SECONDS = 1.5
#: Who the log says made such a merge.
AUTHOR = "tascore update"


def _unchecked(db: Connection) -> list[Row]:
    query = "SELECT * FROM sounds WHERE id > ? AND added_as IS NOT NULL AND spot_id IS NOT NULL ORDER BY id"
    added = db.execute(query, [int(setting(db, "twins_checked_through") or 0)]).fetchall()
    last_serial = recordings.last_serial(db)
    return added if all(sound["searched_through"] >= last_serial for sound in added) else []


def _n_whole(db: Connection, sound_id: int) -> int:
    return first_column(db, "SELECT count(*) FROM matches WHERE sound_id = ? AND kind = 'whole'", sound_id)[0]


def _earlier_twins(db: Connection, sound_id: int) -> set[str]:
    query = """
        SELECT other.spot_id, other.sound_id, count(*) FROM matches AS own
        CROSS JOIN matches AS other INDEXED BY matches_by_place
            ON other.recording_id = own.recording_id
            AND other.start_seconds BETWEEN own.start_seconds - :edge AND own.start_seconds + :edge
        WHERE own.sound_id = :sound AND other.sound_id < :sound AND other.spot_id != own.spot_id
            AND own.kind = 'whole' AND other.kind = 'whole' AND abs(other.end_seconds - own.end_seconds) <= :edge
        GROUP BY other.sound_id
    """
    return {
        spot_id
        for spot_id, other_sound_id, n_shared in db.execute(query, {"sound": sound_id, "edge": EDGE_SECONDS})
        if n_shared >= SAME_SHARE * max(_n_whole(db, sound_id), _n_whole(db, other_sound_id))
    }


def settle(database: Database) -> None:
    """Merge a discovered spot that nobody has looked at into its added twin, and warn of any other pair."""
    with database.reading() as db:
        if not _unchecked(db):
            return
    pairs = []
    with database.writing() as db:
        for sound in _unchecked(db):
            spot_id = sound["spot_id"]
            for twin_id in sorted(_earlier_twins(db, sound["id"])):
                if first_column(db, "SELECT 1 FROM spots WHERE id = ? AND is_new AND origin = 'discovered'", twin_id):
                    with changes.change(db, AUTHOR) as editor:
                        editing.merge(editor, spot_id, [twin_id])
                else:
                    pairs.append(f"{names.name_of(db, twin_id)} and {names.name_of(db, spot_id)}")
            save_setting(db, "twins_checked_through", str(sound["id"]))
    for pair in pairs:
        message = (
            f"{pair} match the same airings, and each airing counts for only one. If they are one spot, merge them."
        )
        warnings.warn(message, stacklevel=2)
