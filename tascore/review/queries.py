"""What the page reads from the catalogue's tables, beyond what ``catalog.browsing`` gives."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from ..catalog.database import LIST, Connection, first_column, listed
from ..catalog.schema import IS_AIRING

#: How many of a spot's latest airings are looked at, to find its rivals or its clearest airing.
N_SAMPLED_AIRINGS = 200

# Of two spots' matches, one was heard in the middle of the other.
_ARE_RIVALS = """
    other.recording_id = own.recording_id AND other.spot_id != own.spot_id AND (
        (own.heard_from + own.heard_to) / 2 BETWEEN other.heard_from AND other.heard_to
        OR (other.heard_from + other.heard_to) / 2 BETWEEN own.heard_from AND own.heard_to
    )
"""


class Sources(NamedTuple):
    """Where a match's two sounds are. A merged spot has several sounds, and the match is of one of them."""

    recording_id: int
    sound_id: int
    sound_seconds: float


def sources_of(db: Connection, match_ids: Iterable[int]) -> dict[int, Sources]:
    query = f"""
        SELECT matches.id, recording_id, sound_id, duration FROM matches JOIN sounds ON sounds.id = sound_id
        WHERE matches.id IN {LIST}
    """
    return {match_id: Sources(*columns) for match_id, *columns in db.execute(query, [listed(match_ids)])}


def has_sound(db: Connection, sound_id: int) -> bool:
    return bool(first_column(db, "SELECT 1 FROM audio WHERE sound_id = ?", sound_id))


def recorded_days(db: Connection) -> list[tuple[date, date]]:
    """The first and the last day of each recording, by its own clock."""
    query = """
        SELECT DISTINCT substr(start_time, 1, 10), date(substr(start_time, 1, 19), (duration - 1) || ' seconds')
        FROM recordings WHERE is_present AND start_time IS NOT NULL
    """
    return [(date.fromisoformat(first), date.fromisoformat(max(first, last))) for first, last in db.execute(query)]


def airings_between(db: Connection, spot_id: str, edges: Sequence[date]) -> list[int]:
    """How often a spot aired from each of these days up to the next."""
    query = f"SELECT count(*) FROM matches WHERE spot_id = ? AND {IS_AIRING} AND start_time >= ? AND start_time < ?"
    days = [day.isoformat() for day in edges]
    return [first_column(db, query, spot_id, first, stop)[0] for first, stop in itertools.pairwise(days)]


def clearest_airing(db: Connection, sound_id: int) -> int | None:
    """The id of a late match in which all of a sound aired, at its own speed."""
    query = """
        SELECT id FROM (SELECT * FROM matches WHERE sound_id = ? ORDER BY recording_id DESC LIMIT ?)
        WHERE kind = 'whole' AND speed = 1 AND status != 'rejected' ORDER BY score DESC LIMIT 1
    """
    return next(iter(first_column(db, query, sound_id, N_SAMPLED_AIRINGS)), None)


def rivals(db: Connection, spot_id: str, limit: int) -> list[str]:
    """The spots that were most often heard at the same moments as this one."""
    query = f"""
        SELECT other.spot_id
        FROM (SELECT * FROM matches WHERE spot_id = :spot LIMIT :n_sampled) AS own
        CROSS JOIN matches AS other ON {_ARE_RIVALS}
        GROUP BY other.spot_id ORDER BY count(*) DESC LIMIT :limit
    """
    return [row[0] for row in db.execute(query, {"spot": spot_id, "n_sampled": N_SAMPLED_AIRINGS, "limit": limit})]


def runner_up(db: Connection, match_id: int) -> str | None:
    """The name of the spot that fits best of those that lost an airing."""
    query = f"""
        SELECT name FROM matches AS own CROSS JOIN matches AS other ON {_ARE_RIVALS}
        CROSS JOIN spots ON spots.id = other.spot_id
        WHERE own.id = ? AND other.status = 'outranked' AND other.kind != 'background'
        ORDER BY other.score * (other.heard_to - other.heard_from) DESC LIMIT 1
    """
    return next(iter(first_column(db, query, match_id)), None)


def change_after(db: Connection, change_id: int, person: str) -> tuple[int, str] | None:
    """The id and the description of a person's next change."""
    query = "SELECT id, description FROM changes WHERE id > ? AND made_by = ? ORDER BY id LIMIT 1"
    row = db.execute(query, [change_id, person]).fetchone()
    return None if row is None else (row["id"], row["description"])
