"""What people do to spots, as the steps of a change."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..errors import SettingError
from ..support import checks
from ..support.tables import some_of
from ..support.text import folded
from . import decisions, names, sounds
from .changes import Editor
from .database import Connection, Row, first_column, insert, now
from .sounds import Sound

#: An empty value, or None, takes a label off.
LabelChanges = Mapping[str, str | None]


def checked_labels(labels: Any) -> dict[str, str]:
    checks.instance("labels", labels, Mapping)
    return {
        names.checked_name("A label's name", name): (
            "" if value is None else names.checked_text(f"The label {name!r}", value)
        )
        for name, value in labels.items()
    }


def checked_aliases(aliases: Any) -> list[str]:
    if isinstance(aliases, str) or not isinstance(aliases, Iterable):
        aliases = [aliases]
    return [names.checked_name("An alias", alias) for alias in aliases]


def _row(db: Connection, spot_id: str) -> Row:
    return db.execute("SELECT * FROM spots WHERE id = ?", [spot_id]).fetchone()


def _labels(db: Connection, spot_id: str) -> dict[str, str]:
    return dict(db.execute("SELECT name, value FROM labels WHERE spot_id = ?", [spot_id]).fetchall())


def _aliases(db: Connection, spot_id: str) -> list[str]:
    return first_column(db, "SELECT alias FROM aliases WHERE spot_id = ? ORDER BY rowid", spot_id)


def insert_spot(db: Connection, sound: Sound, origin: str, name: str | None, **columns: Any) -> tuple[str, int]:
    """Return the ids of the spot and its sound, which is not yet searched for."""
    spot_id = names.new_id(db, sound.digest)
    sound_id = sounds.store(db, sound)
    values = {"id": spot_id, "name": name or spot_id, "sound_id": sound_id, "origin": origin, "created_at": now()}
    insert(db, "spots", values | columns)
    return spot_id, sound_id


def _create(editor: Editor, sound: Sound, origin: str, name: str | None) -> str:
    # The row outlives an undo, so that its id is never given to another spot.
    spot_id, sound_id = insert_spot(editor.db, sound, origin, name, is_removed=True)
    editor.set("spots", {"id": spot_id}, is_removed=False)
    editor.set("sounds", {"id": sound_id}, spot_id=spot_id)
    names.rebuild_lookups(editor.db, [spot_id])
    return spot_id


def _spot_with(db: Connection, sound: Sound) -> str | None:
    """The spot that has this sound, or had it when it was added and has since been trimmed or split."""
    query = """
        SELECT coalesce(merged_into, spots.id) FROM sounds JOIN spots ON spots.id = coalesce(spot_id, added_as)
        WHERE digest = ? AND NOT is_removed
    """
    return next(iter(first_column(db, query, sound.digest)), None)


def add(editor: Editor, named_sounds: Sequence[tuple[str, Sound]], labels: LabelChanges) -> list[str]:
    """Return each sound's spot. One that is there already keeps what people have made of it."""
    db = editor.db
    spot_ids = []
    for name, sound in named_sounds:
        spot_id = _spot_with(db, sound)
        namesake = names.find(db, name)
        if spot_id is None:
            if namesake:
                raise SettingError(
                    f"The catalogue has a spot called {checks.quoted(name)}, with another sound. Give the new one "
                    "another name; you can merge the two afterwards."
                )
            spot_id = _create(editor, sound, "added", name)
            db.execute("UPDATE sounds SET added_as = spot_id WHERE spot_id = ?", [spot_id])
        elif not namesake and spot_id in spot_ids:
            # Agencies send one sound under several codes.
            editor.set("aliases", {"spot_id": spot_id, "alias": name})
        set_labels(editor, spot_id, labels)
        spot_ids.append(spot_id)
    editor.description = f"add {some_of([name for name, _ in named_sounds])}"
    return spot_ids


def set_labels(editor: Editor, spot_id: str, labels: LabelChanges) -> None:
    for name, value in labels.items():
        key = {"spot_id": spot_id, "name": name}
        if value:
            editor.set("labels", key, value=value)
        else:
            editor.delete("labels", key, ["value"])


def set_aliases(editor: Editor, spot_id: str, aliases: Sequence[str]) -> None:
    for alias in set(_aliases(editor.db, spot_id)) - set(aliases):
        editor.delete("aliases", {"spot_id": spot_id, "alias": alias})
    for alias in aliases:
        editor.set("aliases", {"spot_id": spot_id, "alias": alias})


def mark_seen(editor: Editor, spot_id: str, is_seen: bool = True) -> None:
    editor.set("spots", {"id": spot_id}, is_new=not is_seen)


def edit(
    editor: Editor,
    spot_id: str,
    *,
    name: str | None = None,
    labels: LabelChanges | None = None,
    aliases: Iterable[str] | None = None,
    ignored: bool | None = None,
    words: str | None = None,
) -> list[str]:
    """Return a few words for each thing that it was asked to do."""
    key = {"id": spot_id}
    done = []
    if name is not None:
        name = names.checked_name("name", name)
        editor.set("spots", key, name=name)
        done.append(f"name it {name}")
    if labels is not None:
        checked = checked_labels(labels)
        set_labels(editor, spot_id, checked)
        done += [f"{label}={value}" if value else f"no {label}" for label, value in checked.items()]
    if aliases is not None:
        aliases = checked_aliases(aliases)
        set_aliases(editor, spot_id, aliases)
        done.append(f"aliases {some_of(aliases)}" if aliases else "no aliases")
    if ignored is not None:
        if ignored not in (True, False):
            checks.instance("ignored", ignored, bool)
        editor.set("spots", key, is_ignored=bool(ignored))
        done.append("ignore it" if ignored else "count it")
    if words is not None:
        editor.set("spots", key, corrected_words=names.checked_text("words", words))
        done.append("correct its words")
    return done


def merge(editor: Editor, spot_id: str, other_ids: Sequence[str]) -> None:
    name = names.name_of(editor.db, spot_id)
    if spot_id in other_ids:
        raise SettingError(f"{name} cannot be merged with itself.")
    for other_id in other_ids:
        _absorb(editor, spot_id, other_id)
    mark_seen(editor, spot_id)
    editor.description = f"merge {some_of([names.name_of(editor.db, other) for other in other_ids])} into {name}"


def _absorb(editor: Editor, spot_id: str, other_id: str) -> None:
    """The other spot's sounds are still searched for, and its name, id and aliases lead to the spot that stays."""
    db = editor.db
    other = _row(db, other_id)
    for sound_id in first_column(db, "SELECT id FROM sounds WHERE spot_id = ?", other_id):
        editor.set("sounds", {"id": sound_id}, spot_id=spot_id)
    for merged_id in [other_id, *first_column(db, "SELECT id FROM spots WHERE merged_into = ?", other_id)]:
        editor.set("spots", {"id": merged_id}, merged_into=spot_id)
    set_labels(editor, spot_id, _labels(db, other_id) | _labels(db, spot_id))
    aliases = _aliases(db, other_id)
    if other["name"] != other_id:
        aliases.insert(0, other["name"])
    set_aliases(editor, spot_id, _aliases(db, spot_id) + aliases)


def retire(editor: Editor, spot_id: str, successor_id: str) -> None:
    """Search for a spot no more, and let its id lead to another."""
    for sound_id in first_column(editor.db, "SELECT id FROM sounds WHERE spot_id = ?", spot_id):
        editor.set("sounds", {"id": sound_id}, spot_id=None)
    _absorb(editor, successor_id, spot_id)


def replace_sound(editor: Editor, spot_id: str, old_sound_id: int, sound: Sound) -> None:
    spot = _row(editor.db, spot_id)
    if spot["sound_id"] != old_sound_id or spot["merged_into"] or spot["is_removed"]:
        raise SettingError(f"Somebody else has just changed the sound of {spot['name']}. Look at it, and try again.")
    sound_id = sounds.store(editor.db, sound)
    editor.set("sounds", {"id": old_sound_id}, spot_id=None)
    editor.set("sounds", {"id": sound_id}, spot_id=spot_id)
    editor.set("spots", {"id": spot_id}, sound_id=sound_id)


def split_off(editor: Editor, spot_id: str, sound: Sound) -> str:
    """Make a spot of the second half of another, and return its id. It is new: it may be somebody else's advert."""
    db = editor.db
    spot = _row(db, spot_id)
    name = None if folded(spot["name"]) == spot_id else names.unused_name(db, spot["name"])
    new_id = _create(editor, sound, "split", name)
    db.execute("UPDATE spots SET is_new = 1, is_ignored = ? WHERE id = ?", [spot["is_ignored"], new_id])
    set_labels(editor, new_id, _labels(db, spot_id))
    decisions.copy(editor, spot_id, new_id)
    return new_id
