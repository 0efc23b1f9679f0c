"""The changes that the page makes. Each is stored before it is answered, with the number by which it is undone."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from flask import Blueprint, abort, request

from ..catalog import changes
from ..catalog.sheet import ALIAS_SEPARATOR, split_aliases
from ..catalog.spots import Spot
from ..errors import SettingError, TascoreError
from ..judge.clip import MAX_SECONDS
from ..support import checks
from ..support.tables import printable
from . import queries
from .study import as_count, current, given_count, given_number

routes = Blueprint("actions", __name__)

CONFLICT = 409
#: The page gives edges to the hundredth of a second.
ROUNDING_SECONDS = 0.01

Answer = dict[str, Any]


def _person() -> str:
    return changes.person(request.form.get("by", "").strip() or current().user)


def _stored(make: Callable[..., None]) -> Callable[..., Answer]:
    """Tell an action who acts, and answer with the change that it made."""

    @functools.wraps(make)
    def answer(**arguments: str) -> Answer:
        study = current()
        person = _person()
        # One person's changes come one at a time, so the next in that name is this one.
        with study.lock_of(person):
            with study.database.reading() as db:
                last_id = changes.last_id(db)
            failure = None
            try:
                make(by=person, **arguments)
            except TascoreError as error:
                failure = error
            with study.database.reading() as db:
                change = queries.change_after(db, last_id, person)
        if change is None:
            if failure:
                raise failure
            return {"change": None, "message": "That is already stored."}
        change_id, description = change
        # New edges are stored first, and searched for afterwards.
        warning = f". The search for it failed, and is left to the next update: {failure}" if failure else ""
        return {"change": change_id, "message": f"Stored: {description}{warning}"}

    return answer


def _as_shown(spot_id: str) -> Spot:
    """An id leads on to the spot that it was merged into, which must not get a change that was meant for this one."""
    spot = current().catalog[spot_id]
    if spot.id != spot_id:
        abort(CONFLICT, f"Somebody has just merged this spot into {spot.name}.")
    return spot


def _with_sound_as_shown(spot_id: str) -> Spot:
    spot = _as_shown(spot_id)
    if spot._sound_id != given_count("sound"):
        abort(CONFLICT, f"Somebody has just changed the sound of {spot.name}. Look at it, and try again.")
    return spot


def _new_text(what: str, stored: str) -> str:
    """The text of a field, unless it would overwrite what its writer has not seen."""
    text = request.form["value"].strip()
    shown = request.form.get("was")
    if shown is not None and printable(stored) not in (shown, text):
        abort(CONFLICT, f"Somebody has just changed {what} to {checks.quoted(stored)}.")
    return text


@routes.post("/spots/<spot>/name")
@_stored
def name(spot: str, by: str) -> None:
    new_name = _new_text("the name", _as_shown(spot).name)
    current().catalog.edit(spot, name=new_name or spot, by=by)


@routes.post("/spots/<spot>/label")
@_stored
def label(spot: str, by: str) -> None:
    labels = _as_shown(spot).labels
    label_name = request.form.get("label")
    if label_name is None:
        label_name, equals, value = request.form["value"].partition("=")
        if not equals:
            raise SettingError("Write a new label as its name, = and its value, such as advertiser=Acme.")
    else:
        # The page spells out any control characters in the name.
        label_name = next((known for known in labels if printable(known) == label_name), label_name)
        value = _new_text(label_name, labels.get(label_name, ""))
    current().catalog.edit(spot, labels={label_name: value}, by=by)


@routes.post("/spots/<spot>/aliases")
@_stored
def aliases(spot: str, by: str) -> None:
    text = _new_text("the aliases", ALIAS_SEPARATOR.join(_as_shown(spot).aliases))
    current().catalog.edit(spot, aliases=split_aliases(text), by=by)


@routes.post("/spots/<spot>/words")
@_stored
def words(spot: str, by: str) -> None:
    current().catalog.edit(spot, words=_new_text("the words", _as_shown(spot).words or ""), by=by)


@routes.post("/spots/<spot>/state")
@_stored
def state(spot: str, by: str) -> None:
    is_ignored = checks.choice("state", request.form["state"], ("keep", "ignore")) == "ignore"
    differs = _as_shown(spot).ignored != is_ignored
    current().catalog.edit(spot, ignored=is_ignored if differs else None, by=by)


@routes.post("/spots/<spot>/merge")
@_stored
def merge(spot: str, by: str) -> None:
    current().catalog.merge(_as_shown(request.form["into"]), _as_shown(spot), by=by)


@routes.post("/spots/<spot>/split")
@_stored
def split(spot: str, by: str) -> None:
    current().catalog.split(_with_sound_as_shown(spot), given_number("at", 0, MAX_SECONDS), by=by)


@routes.post("/spots/<spot>/trim")
@_stored
def trim(spot: str, by: str) -> None:
    """Edges inside the spot keep its own sound, which may be a master. Those outside need an airing."""
    study = current()
    old = _with_sound_as_shown(spot)
    start, end = (given_number(edge, -MAX_SECONDS, 2 * MAX_SECONDS) for edge in ("start", "end"))
    if start == 0 and abs(end - old.duration) < ROUNDING_SECONDS:
        return
    airing = None
    if (start < 0 or end > old.duration + ROUNDING_SECONDS) and given_count("airing"):
        stored = study.browser.airing(given_count("airing"))
        if stored is None or stored.spot_id != old.id:
            abort(CONFLICT, "An update has just replaced this airing. Look at it, and try again.")
        airing = stored.match
    study.catalog.trim(old, start, end, airing=airing, by=by)


@routes.post("/airings/<airing>/decision")
@_stored
def decide(airing: str, by: str) -> None:
    current().catalog.decide(as_count("The airing", airing), request.form["decision"] or None, by=by)


@routes.post("/undo")
def undo() -> Answer:
    undone = current().catalog.undo(given_count("change"), by=_person())
    return {"undone": undone.id, "message": f"Undone: {undone.description}"}
