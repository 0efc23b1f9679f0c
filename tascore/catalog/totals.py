"""Each spot's count, and its first and last airing, are kept in its row so that a list of spots is quick."""

from __future__ import annotations

from collections.abc import Iterable

from .database import LIST, Connection, listed
from .schema import IS_AIRING


def refresh(db: Connection, spot_ids: Iterable[str]) -> None:
    query = f"""
        UPDATE spots SET (n_airings, first_time, last_time) = (
            SELECT count(*), min(start_time), max(start_time) FROM matches WHERE spot_id = spots.id AND {IS_AIRING}
        ) WHERE id IN {LIST}
    """
    db.execute(query, [listed(spot_ids)])
