"""Find a spot by its name, id or alias, none of which may stand for two spots."""

from __future__ import annotations

import difflib
import itertools
import unicodedata
from collections.abc import Collection
from typing import Any

from ..errors import SettingError, UnknownSpotError, WrongTypeError
from ..support import checks
from ..support.text import folded, writable
from .database import LIST, Connection, first_column, insert, listed
from .schema import IS_LISTED

ID_DIGITS = 6


def checked_text(what: str, text: Any) -> str:
    checks.instance(what, text, str)
    if "\0" in text:
        raise SettingError(f"{what} is {checks.quoted(text)}; it must not hold a null character.")
    # A Mac may spell an accent as a second character, which would make another group in a tally.
    return unicodedata.normalize("NFC", writable(text)).strip()


def checked_name(what: str, name: Any) -> str:
    text = checked_text(what, name)
    if not folded(text):
        raise SettingError(f"{what} is {checks.quoted(name)}; it must not be empty.")
    return text


def find(db: Connection, name: str) -> str | None:
    """Return the spot's id."""
    found = first_column(db, "SELECT spot_id FROM lookup_names WHERE folded_name = ?", folded(name))
    return found[0] if found else None


def resolve(db: Connection, spot: Any) -> str:
    """Take a spot, or its name, id or alias, and return its id."""
    name = getattr(spot, "id", spot)
    if not isinstance(name, str):
        raise WrongTypeError(f"A spot is given by its name, id or alias, not as {type(spot).__name__}.")
    if spot_id := find(db, name):
        return spot_id
    known = first_column(db, f"SELECT name FROM spots WHERE {IS_LISTED} AND name != id")
    close = difflib.get_close_matches(name[: checks.MAX_QUOTED], known, n=1)
    advice = f" Did you mean {checks.quoted(close[0])}?" if close else ""
    raise UnknownSpotError(f"The catalogue has no spot called {checks.quoted(name)}.{advice}")


def name_of(db: Connection, spot_id: str) -> str:
    return first_column(db, "SELECT name FROM spots WHERE id = ?", spot_id)[0]


def new_id(db: Connection, digest: str) -> str:
    """An id is never used twice, even after its spot is gone."""
    for number in itertools.count(int(digest[:ID_DIGITS], 16)):
        spot_id = f"spot-{number:0{ID_DIGITS}x}"
        if not find(db, spot_id) and not first_column(db, "SELECT 1 FROM spots WHERE id = ?", spot_id):
            break
    return spot_id


def unused_name(db: Connection, name: str) -> str:
    return next(numbered for number in itertools.count(2) if not find(db, numbered := f"{name}-{number}"))


def rebuild_lookups(db: Connection, spot_ids: Collection[str]) -> None:
    """Raises SettingError if a name would stand for two spots."""
    for table in ("lookup_names", "lookup_text"):
        db.execute(f"DELETE FROM {table} WHERE spot_id IN {LIST}", [listed(spot_ids)])
    for spot_id in first_column(db, f"SELECT id FROM spots WHERE id IN {LIST} AND {IS_LISTED}", listed(spot_ids)):
        spot_names = [
            spot_id,
            name_of(db, spot_id),
            *first_column(db, "SELECT alias FROM aliases WHERE spot_id = ?", spot_id),
            *first_column(db, "SELECT id FROM spots WHERE merged_into = ?", spot_id),
        ]
        for name in spot_names:
            _claim(db, name, spot_id)
        other_text = [
            *first_column(db, "SELECT name || '=' || value FROM labels WHERE spot_id = ?", spot_id),
            *first_column(db, "SELECT corrected_words FROM spots WHERE id = ?", spot_id),
            *first_column(db, "SELECT words FROM sounds WHERE spot_id = ?", spot_id),
        ]
        text = " ".join(filter(None, spot_names + other_text))
        insert(db, "lookup_text", {"spot_id": spot_id, "folded_text": folded(text)})


def _claim(db: Connection, name: str, spot_id: str) -> None:
    owner = find(db, name)
    if owner is None:
        insert(db, "lookup_names", {"folded_name": folded(name), "spot_id": spot_id})
    elif owner != spot_id:
        raise SettingError(
            f"{checks.quoted(name)} would stand for two spots, {owner} and {spot_id}. "
            "Choose another name, or merge them if they are the same."
        )
