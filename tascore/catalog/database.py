"""The SQLite file, read and written in short transactions that any number of people and programs can share."""

from __future__ import annotations

import errno
import json
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeAlias

from ..errors import BusyError, FileError, ForbiddenFileError, IndexFormatError, MissingFileError, TascoreError
from . import schema

Connection: TypeAlias = sqlite3.Connection
Row: TypeAlias = sqlite3.Row

LOCK_TIMEOUT_SECONDS = 300.0
# SQLite cannot be interrupted while it waits, so the wait for a transaction to begin is cut into slices.
WAIT_SLICE_SECONDS = 0.2
# The low byte of an extended result code says what kind of error it is.
ERROR_KIND_MASK = 0xFF
MAX_ID = 2**63 - 1

#: Stands in a query for a list of values, which :func:`listed` makes. SQLite limits the number of parameters.
LIST = "(SELECT value FROM json_each(?))"


def listed(values: Iterable[str | int]) -> str:
    return json.dumps(list(values))


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def storable(name: str) -> str | bytes:
    """A file's name that is not valid Unicode is kept as bytes."""
    try:
        name.encode()
    except UnicodeEncodeError:
        return name.encode("utf-8", "surrogatepass")
    return name


def restored(name: str | bytes) -> str:
    return name.decode("utf-8", "surrogatepass") if isinstance(name, bytes) else name


def first_column(db: Connection, query: str, *parameters: Any) -> list[Any]:
    return [row[0] for row in db.execute(query, parameters)]


def insert(db: Connection, table: str, values: Mapping[str, Any]) -> int:
    """Return the new row's number."""
    marks = ", ".join("?" * len(values))
    cursor = db.execute(f"INSERT INTO {table} ({', '.join(values)}) VALUES ({marks})", list(values.values()))
    return cursor.lastrowid or 0


def condition_on(key: Mapping[str, Any]) -> str:
    return " AND ".join(f"{column} = ?" for column in key)


def update(db: Connection, table: str, key: Mapping[str, Any], values: Mapping[str, Any]) -> None:
    assignments = ", ".join(f"{column} = ?" for column in values)
    db.execute(f"UPDATE {table} SET {assignments} WHERE {condition_on(key)}", [*values.values(), *key.values()])


def setting(db: Connection, name: str) -> str | None:
    return next(iter(first_column(db, "SELECT value FROM settings WHERE name = ?", name)), None)


def save_setting(db: Connection, name: str, value: str) -> None:
    db.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", (name, value))


def _kind_of(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & ERROR_KIND_MASK


class Database:
    """Each transaction has a connection of its own, so there is nothing to close, and threads can share this.

    It keeps SQLite's rollback journal. A write-ahead log would not work on a network drive, and would leave the
    latest decisions out of a copy of the file.
    """

    def __init__(self, path: Path) -> None:
        self.path = path

    def prepare(self) -> None:
        """Make the tables if the file is new, and refuse a file that this release cannot read."""
        with self._transaction("BEGIN", "open", may_create=True) as db:
            if not self._is_empty(db):
                return self._check_format(db)
        with self.writing() as db:
            if self._is_empty(db):
                for statement in schema.TABLES.split(";"):
                    db.execute(statement)
                db.execute(f"PRAGMA application_id = {schema.APPLICATION_ID}")
                db.execute(f"PRAGMA user_version = {schema.FORMAT_VERSION}")

    @staticmethod
    def _is_empty(db: Connection) -> bool:
        return not first_column(db, "SELECT 1 FROM sqlite_master LIMIT 1")

    def _check_format(self, db: Connection) -> None:
        if first_column(db, "PRAGMA application_id") != [schema.APPLICATION_ID]:
            raise IndexFormatError(f"{self.path} is a database, but not a tascore catalogue.")
        [version] = first_column(db, "PRAGMA user_version")
        if version > schema.FORMAT_VERSION:
            raise IndexFormatError(
                f"{self.path} is a catalogue of format {version}, and this release reads up to format "
                f"{schema.FORMAT_VERSION}. Upgrade tascore."
            )

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """All that is read in the block is as one moment left it. Writers wait for the block to end."""
        with self._transaction("BEGIN", "read") as db:
            yield db

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """All that is written in the block is on the disk when it ends, or else none of it."""
        with self._transaction("BEGIN IMMEDIATE", "write to") as db:
            yield db

    @contextmanager
    def _transaction(self, begin: str, action: str, may_create: bool = False) -> Iterator[Connection]:
        if not may_create and not self.path.exists():
            raise MissingFileError(f"There is no catalogue at {self.path}.")
        try:
            with closing(sqlite3.connect(self.path, timeout=WAIT_SLICE_SECONDS, isolation_level=None)) as db:
                db.row_factory = sqlite3.Row
                self._begin(db, begin)
                yield db
                db.execute("COMMIT")
        except sqlite3.Error as cause:
            raise self._explained(cause, action) from cause

    @staticmethod
    def _begin(db: Connection, begin: str) -> None:
        deadline = time.monotonic() + LOCK_TIMEOUT_SECONDS
        while True:
            try:
                if not db.in_transaction:
                    db.execute(begin)
                # A reader takes its lock with its first query.
                db.execute("PRAGMA schema_version")
                break
            except sqlite3.OperationalError as error:
                if _kind_of(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
        db.execute(f"PRAGMA busy_timeout = {round(1000 * LOCK_TIMEOUT_SECONDS)}")

    def _explained(self, cause: sqlite3.Error, action: str) -> TascoreError:
        kind = _kind_of(cause)
        failure = f"Cannot {action} {self.path}"
        if kind == sqlite3.SQLITE_NOTADB:
            return IndexFormatError(f"{self.path} is not a tascore catalogue.")
        if kind == sqlite3.SQLITE_CORRUPT:
            return IndexFormatError(f"{self.path} is damaged: {cause}. Put a copy of it back.")
        if kind == sqlite3.SQLITE_BUSY:
            return BusyError(f"{failure}: another program has held it for {LOCK_TIMEOUT_SECONDS:g} s.")
        if kind in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM):
            return ForbiddenFileError(f"{failure}: it, or its folder, is read-only.")
        if kind == sqlite3.SQLITE_CANTOPEN and not self.path.parent.is_dir():
            return MissingFileError(f"{failure}: there is no folder {self.path.parent}.")
        if kind == sqlite3.SQLITE_FULL:
            error = FileError(f"{failure}: the disk is full. All that was stored before is safe.")
            error.errno = errno.ENOSPC
            return error
        if kind in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_IOERR):
            return FileError(f"{failure}: {cause}. All that was stored before is safe.")
        return TascoreError(f"{failure}: {cause}.")
