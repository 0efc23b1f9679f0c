"""What every request works on, and how it reads the request's values."""

from __future__ import annotations

import math
import threading
from datetime import date

from flask import current_app, request

from ..catalog.catalog import Catalog
from ..catalog.database import MAX_ID
from ..errors import SettingError, file_errors
from ..support import checks


class Study:
    def __init__(self, catalog: Catalog, user: str) -> None:
        self.catalog = catalog
        self.browser = catalog._browser
        self.database = catalog._database
        self.reader = catalog._reader
        #: Who makes a change that names nobody.
        self.user = user
        self._locks: dict[str, threading.Lock] = {}

    def lock_of(self, person: str) -> threading.Lock:
        return self._locks.setdefault(person, threading.Lock())

    def version(self) -> str:
        """It differs after any change. The file is not opened, because closing it would drop SQLite's locks."""
        with file_errors(f"read {self.catalog.path}"):
            status = self.catalog.path.stat()
        return f"{status.st_mtime_ns}-{status.st_size}"


def current() -> Study:
    return current_app.extensions["study"]


def given_number(name: str, low: float, high: float) -> float:
    text = request.values.get(name, "")
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if math.isnan(number):
        raise SettingError(f"{name} is {checks.quoted(text)}; it must be a number.")
    return checks.number(name, number, low, high)


def as_count(name: str, text: str) -> int:
    """An id, or a place in a list."""
    try:
        number = int(text)
    except ValueError:
        raise SettingError(f"{name} is {checks.quoted(text)}; it must be a whole number.") from None
    return checks.integer(name, number, 0, MAX_ID)


def given_count(name: str) -> int:
    """0 if it is not given."""
    return as_count(name, request.values.get(name) or "0")


def given_day(name: str) -> date | None:
    text = request.values.get(name)
    try:
        day = date.fromisoformat(text) if text else None
    except ValueError:
        day = date.max
    if day in (date.min, date.max):
        raise SettingError(f"{name} is {checks.quoted(text)}; it must be a date such as 2026-03-02.")
    return day
