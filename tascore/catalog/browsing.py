"""A catalogue a page at a time, for the review page. No query reads more rows than it returns, or counts."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any, Generic, NamedTuple, TypeVar

from ..results.match import Match
from ..support import checks
from ..support.text import folded
from . import changes, names, spots
from .changes import Change
from .database import LIST, Connection, Database, Row, first_column, listed, restored, storable
from .loading import AudioReader, Stored
from .schema import IS_LISTED
from .spots import Home, Spot

Item = TypeVar("Item")

SPOT_GROUPS = {
    "all": "1",
    "new": "is_new AND NOT is_ignored",
    "counted": "NOT is_ignored",
    "ignored": "is_ignored",
}
NEW_FIRST = "is_ignored, is_new DESC, n_airings DESC, name"
# The rows that stand for a whole airing, as against its further parts and the matches that lost it.
IS_SHOWN = "status IN ('counted', 'ignored', 'waiting', 'rejected') AND part_of IS NULL"


class Page(NamedTuple, Generic[Item]):
    items: list[Item]
    #: How many there are on all pages.
    total: int


class StoredAiring(NamedTuple):
    #: What ``Catalog.decide`` takes in place of the match.
    id: int
    spot_id: str
    station: str
    match: Match
    #: One of ``schema.Status``.
    status: str
    #: "background", "unsure" or "cut short". None if there is no doubt, or a person has decided.
    doubt: str | None
    decision: str | None
    decided_by: str | None


class Overview(NamedTuple):
    n_spots: int
    n_new: int
    n_ignored: int
    n_airings: int
    n_doubts: int


class Browser:
    def __init__(self, database: Database, reader: AudioReader, home: Home) -> None:
        self._database = database
        self._reader = reader
        self._home = home

    def overview(self) -> Overview:
        query = f"""
            SELECT
                count(*) FILTER (WHERE NOT is_ignored),
                count(*) FILTER (WHERE is_new AND NOT is_ignored),
                count(*) FILTER (WHERE is_ignored),
                coalesce(sum(n_airings) FILTER (WHERE NOT is_ignored), 0),
                (SELECT count(*) FROM matches WHERE doubt IS NOT NULL)
            FROM spots WHERE {IS_LISTED}
        """
        with self._database.reading() as db:
            return Overview(*db.execute(query).fetchone())

    def spots(self, search: str = "", group: str = "all", offset: int = 0, limit: int = 50) -> Page[Spot]:
        """New spots first, then the most aired. Each word of ``search`` must be in a spot's names, labels or words."""
        conditions = [SPOT_GROUPS[checks.choice("group", group, SPOT_GROUPS)]]
        wanted = folded(search).split()
        if wanted:
            conditions.append("""spots.id IN (
                SELECT spot_id FROM lookup_text
                WHERE NOT EXISTS (SELECT 1 FROM json_each(?) WHERE NOT instr(folded_text, value))
            )""")
        condition = " AND ".join(conditions)
        parameters = [listed(wanted)] if wanted else []
        with self._database.reading() as db:
            [total] = first_column(db, f"SELECT count(*) FROM spots WHERE {IS_LISTED} AND {condition}", *parameters)
            order = f"{NEW_FIRST} LIMIT ? OFFSET ?"
            return Page(spots.read(db, self._home, condition, [*parameters, limit, offset], order), total)

    def doubts(self, offset: int = 0, limit: int = 50) -> Page[StoredAiring]:
        """The airings that a person should hear, the least probable first."""
        with self._database.reading() as db:
            return self._page(db, "doubt IS NOT NULL", [], "probability, id", offset, limit)

    def airings(
        self, spot: Spot | str, day: date | None = None, offset: int = 0, limit: int = 50
    ) -> Page[StoredAiring]:
        """A spot's airings in order of time, with those that were rejected or wait. ``day`` is by the local clock."""
        with self._database.reading() as db:
            condition = f"spot_id = ? AND {IS_SHOWN}"
            parameters = [names.resolve(db, spot)]
            if day is not None:
                condition += " AND start_time >= ? AND start_time < ?"
                parameters += [day.isoformat(), (day + timedelta(days=1)).isoformat()]
            return self._page(db, condition, parameters, "start_time, recording_id, start_seconds", offset, limit)

    def airing(self, match_id: int) -> StoredAiring | None:
        with self._database.reading() as db:
            return next(iter(self._page(db, "id = ?", [match_id], "id", 0, 1).items), None)

    def airings_in(self, recording: str, start: float, end: float, limit: int = 500) -> list[StoredAiring]:
        """Those that begin between these seconds of a recording."""
        with self._database.reading() as db:
            query = "SELECT max(id) FROM recordings WHERE name = ? AND is_present"
            [recording_id] = first_column(db, query, storable(recording))
            condition = f"recording_id = ? AND start_seconds BETWEEN ? AND ? AND {IS_SHOWN}"
            return self._page(db, condition, [recording_id, start, end], "start_seconds", 0, limit).items

    def label_values(self) -> dict[str, list[str]]:
        """Each label that is in use, with its values, the most used first."""
        query = f"""
            SELECT labels.name, value FROM labels JOIN spots ON spots.id = spot_id WHERE {IS_LISTED}
            GROUP BY labels.name, value ORDER BY labels.name, count(*) DESC, value
        """
        values: dict[str, list[str]] = {}
        with self._database.reading() as db:
            for name, value in db.execute(query):
                values.setdefault(name, []).append(value)
        return values

    def changes(self, offset: int = 0, limit: int = 50) -> Page[Change]:
        """The newest first."""
        with self._database.reading() as db:
            return Page(changes.latest(db, limit, offset), first_column(db, "SELECT count(*) FROM changes")[0])

    def _page(
        self, db: Connection, condition: str, parameters: Sequence[Any], order: str, offset: int, limit: int
    ) -> Page[StoredAiring]:
        [total] = first_column(db, f"SELECT count(*) FROM matches WHERE {condition}", *parameters)
        query = f"SELECT * FROM matches WHERE {condition} ORDER BY {order} LIMIT ? OFFSET ?"
        return Page(self._as_airings(db, db.execute(query, [*parameters, limit, offset]).fetchall()), total)

    def _as_airings(self, db: Connection, rows: Sequence[Row]) -> list[StoredAiring]:
        def column_by_id(table: str, column: str, key: str) -> dict[int, Any]:
            ids = listed(row[key] for row in rows)
            return dict(db.execute(f"SELECT id, {column} FROM {table} WHERE id IN {LIST}", [ids]).fetchall())

        stations = column_by_id("recordings", "station", "recording_id")
        people = column_by_id("decisions", "made_by", "decision_id")
        matches = Stored(db, list({row["spot_id"] for row in rows}), rows, is_one_page=True).each_match(self._reader)
        return [
            StoredAiring(
                id=row["id"],
                spot_id=row["spot_id"],
                station=restored(stations[row["recording_id"]]),
                match=match,
                status=row["status"],
                doubt=row["doubt"],
                decision=row["decision"],
                decided_by=people.get(row["decision_id"]) if row["decision"] else None,
            )
            for row, match in zip(rows, matches, strict=True)
        ]
