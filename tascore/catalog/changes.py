"""Every change by a person is logged with what it replaced, so that it can be undone."""

from __future__ import annotations

import getpass
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any, NamedTuple

from ..errors import SettingError
from . import counts, names
from .database import LIST, Connection, Row, condition_on, first_column, insert, listed, now, update
from .schema import IS_LISTED

Values = dict[str, Any]

#: Who the log says made a change that an update made.
UPDATE = "tascore update"


class Change(NamedTuple):
    """One thing that a person did to a catalogue."""

    id: int
    description: str
    by: str
    time: datetime
    is_undone: bool


class Step(NamedTuple):
    """Some columns of one row, before and after. None stands for no row."""

    table: str
    key: Values
    before: Values | None
    after: Values | None


def person(by: str | None) -> str:
    if by is not None:
        return names.checked_name("by", by)
    try:
        return names.checked_text("The user's name", getpass.getuser())
    except (KeyError, OSError, ImportError):
        # A container's user may have no name.
        return "unknown"


def _current(db: Connection, table: str, key: Values, columns: Sequence[str]) -> Values | None:
    row = db.execute(f"SELECT * FROM {table} WHERE {condition_on(key)}", list(key.values())).fetchone()
    return None if row is None else {column: row[column] for column in columns}


def _apply(db: Connection, step: Step) -> None:
    if step.after is None:
        db.execute(f"DELETE FROM {step.table} WHERE {condition_on(step.key)}", list(step.key.values()))
    elif step.before is None:
        insert(db, step.table, step.key | step.after)
    else:
        update(db, step.table, step.key, step.after)


def _sounds_given(steps: Sequence[Step]) -> list[int]:
    """The sounds that belonged to no spot before these steps."""
    return [step.key["id"] for step in steps if step.table == "sounds" and step.before == {"spot_id": None}]


class Editor:
    """Makes the steps of one change."""

    def __init__(self, db: Connection, by: str) -> None:
        self.db = db
        self.by = by
        self.description = ""
        #: The name of the spreadsheet that the change was read from.
        self.sheet: str | None = None
        self.steps: list[Step] = []

    @property
    def new_sound_ids(self) -> list[int]:
        return _sounds_given(self.steps)

    def set(self, table: str, key: Values, **values: Any) -> None:
        """Make the row if it is not there. A column that already has its value takes no part in the change."""
        before = _current(self.db, table, key, list(values))
        if before is None:
            self._take(Step(table, key, None, values))
        elif differing := [column for column in values if values[column] != before[column]]:
            old = {column: before[column] for column in differing}
            self._take(Step(table, key, old, {column: values[column] for column in differing}))

    def delete(self, table: str, key: Values, columns: Sequence[str] = ()) -> None:
        """``columns`` are all that the table has beside its key."""
        if (before := _current(self.db, table, key, columns)) is not None:
            self._take(Step(table, key, before, None))

    def _take(self, step: Step) -> None:
        _apply(self.db, step)
        self.steps.append(step)


@contextmanager
def change(db: Connection, by: str) -> Iterator[Editor]:
    editor = Editor(db, by)
    yield editor
    if editor.steps:
        _draw_consequences(db, editor.steps)
        values = {
            "description": editor.description,
            "made_by": by,
            "made_at": now(),
            "sheet": editor.sheet,
            "steps": json.dumps(editor.steps),
        }
        insert(db, "changes", values)


def _draw_consequences(db: Connection, steps: Sequence[Step]) -> None:
    """Bring up to date all that follows from what people have said."""
    counter = counts.Counter(db)
    spot_ids: set[str] = set()
    for table, key, before, after in steps:
        before, after = before or {}, after or {}
        if table in ("labels", "aliases"):
            spot_ids.add(key["spot_id"])
        elif table == "decisions":
            counter.note_decisions([key["id"]])
        elif table == "sounds":
            owners = [owner for owner in (before["spot_id"], after["spot_id"]) if owner]
            spot_ids.update(owners)
            counter.note_sound(key["id"], owners)
            _move_matches(db, key["id"])
        else:
            spot_ids.update(filter(None, (key["id"], before.get("merged_into"), after.get("merged_into"))))
            if "is_ignored" in after:
                counter.note_ignoring(key["id"], after["is_ignored"])
    _refuse_stranded_sounds(db, spot_ids)
    names.rebuild_lookups(db, spot_ids)
    counter.recount()


def _refuse_stranded_sounds(db: Connection, spot_ids: set[str]) -> None:
    query = f"""
        SELECT name FROM spots JOIN sounds ON sounds.spot_id = spots.id
        WHERE spots.id IN {LIST} AND NOT ({IS_LISTED})
    """
    if stranded := first_column(db, query, listed(spot_ids)):
        raise SettingError(f"A later change has given {stranded[0]} another sound. Undo that change first.")


def _move_matches(db: Connection, sound_id: int) -> None:
    [spot_id] = first_column(db, "SELECT spot_id FROM sounds WHERE id = ?", sound_id)
    if spot_id is None:
        db.execute("DELETE FROM matches WHERE sound_id = ?", [sound_id])
        update(db, "sounds", {"id": sound_id}, {"searched_through": 0})
    else:
        update(db, "matches", {"sound_id": sound_id}, {"spot_id": spot_id})


def _logged(db: Connection, change_id: int) -> Row:
    row = db.execute("SELECT * FROM changes WHERE id = ?", [change_id]).fetchone()
    if row is None:
        raise SettingError(f"The catalogue has no change number {change_id}.")
    return row


def _as_change(row: Row) -> Change:
    time = datetime.fromisoformat(row["made_at"])
    return Change(row["id"], row["description"], row["made_by"], time, row["undone_at"] is not None)


def latest(db: Connection, limit: int = -1, offset: int = 0) -> list[Change]:
    """The newest first."""
    columns = "id, description, made_by, made_at, undone_at"
    rows = db.execute(f"SELECT {columns} FROM changes ORDER BY id DESC LIMIT ? OFFSET ?", [limit, offset])
    return [_as_change(row) for row in rows]


def is_untouched(db: Connection, spot_id: str) -> bool:
    """Whether a spot was discovered, and no person has looked at it, changed it or decided on it."""
    query = """
        SELECT 1 FROM spots WHERE id = :spot AND is_new AND merged_into IS NULL
            AND NOT EXISTS (SELECT 1 FROM decisions WHERE spot_id = :spot)
            AND NOT EXISTS (
                SELECT 1 FROM changes WHERE (made_by != :update OR undone_at IS NOT NULL) AND instr(steps, :spot)
            )
    """
    return db.execute(query, {"spot": spot_id, "update": UPDATE}).fetchone() is not None


def last_id(db: Connection) -> int:
    return first_column(db, "SELECT coalesce(max(id), 0) FROM changes")[0]


def last_standing(db: Connection, by: str | None) -> int:
    """The id of the newest change that is not undone: one person's, or any person's."""
    query = f"SELECT max(id) FROM changes WHERE undone_at IS NULL AND made_by {'=' if by else '!='} ?"
    [change_id] = first_column(db, query, by or UPDATE)
    if change_id is None:
        raise SettingError(f"There is no change {f'by {by} ' if by else ''}to undo.")
    return change_id


def undo(db: Connection, change_id: int, by: str) -> tuple[Change, list[int]]:
    """Return the change, and the sounds that it gave back to their spots."""
    row = _logged(db, change_id)
    if row["undone_at"] is not None:
        raise SettingError(f"Change {change_id} ({row['description']}) was already undone, by {row['undone_by']}.")
    steps = [Step(table, key, after, before) for table, key, before, after in reversed(json.loads(row["steps"]))]
    for step in steps:
        is_altered = _current(db, step.table, step.key, list(step.before or {})) != step.before
        # That a spot has been marked as seen, or as new, stands in nobody's way.
        if is_altered and list(step.after or {}) != ["is_new"]:
            raise SettingError(
                f"Change {change_id} ({row['description']}) cannot be undone, because a later change has altered the "
                "same thing. Undo that change first."
            )
        _apply(db, step)
    _draw_consequences(db, steps)
    update(db, "changes", {"id": change_id}, {"undone_by": by, "undone_at": now()})
    return _as_change(_logged(db, change_id)), _sounds_given(steps)
