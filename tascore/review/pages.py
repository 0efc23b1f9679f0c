"""The pages. None of them changes anything."""

from __future__ import annotations

import functools
from datetime import datetime, time
from typing import Any

from flask import Blueprint, Response, request

from ..catalog.database import restored
from ..catalog.spots import Spot
from ..errors import SettingError, TascoreError
from ..support import checks, times
from . import moments, queries
from .audio import EDGE_MARGIN_SECONDS, PROBE_SECONDS
from .cards import AiringCard, Cards, listing, this_page
from .moments import Moment
from .rendering import render
from .study import Study, current, given_count, given_day

routes = Blueprint("pages", __name__)

CHANGES_PER_PAGE = 50
N_PARTNERS = 6
#: A window of air also lists the airings that began up to this many seconds before it, and reach into it.
RUNNING_SECONDS = 600.0


def _page(template: str, cards: Cards, **values: Any) -> str:
    overview = current().browser.overview()
    return render(template, cards=cards, overview=overview, again=this_page(**cards.shown), **values)


@routes.get("/version")
def version() -> Response:
    return Response(current().version(), mimetype="text/plain")


@routes.get("/")
def to_review() -> str:
    browser = current().browser
    cards = Cards(current())
    new_spots = cards.spots("new", functools.partial(browser.spots, group="new"))
    return _page("to_review.html", cards, new_spots=new_spots, doubts=cards.airings("doubts", browser.doubts))


@routes.get("/spots")
def spots() -> str:
    cards = Cards(current())
    search = request.args.get("search", "")
    group = request.args.get("group", "all")
    found = cards.spots("found", functools.partial(current().browser.spots, search, group))
    return _page("spots.html", cards, found=found, search=search, group=group)


def _airing_for_edges(study: Study, cards: Cards, spot: Spot) -> AiringCard | None:
    """The one that was chosen, or else a clear one. None stands for the spot's own sound, with no air around it."""
    if request.args.get("edges") == "own":
        return None
    with study.database.reading() as db:
        clearest = queries.clearest_airing(db, spot._sound_id)
    wanted = [study.browser.airing(match_id) for match_id in (given_count("edges"), clearest) if match_id]
    for card in cards.of_airings([airing for airing in wanted if airing]):
        match = card.airing.match
        if card.sources.sound_id == spot._sound_id and match._loader:
            try:
                match._loader(max(0.0, match.start), max(0.0, match.start) + PROBE_SECONDS)
            except TascoreError:
                continue
            return card
    return None


@routes.get("/spots/<spot>")
def spot(spot: str) -> str:
    study = current()
    cards = Cards(study)
    found = study.catalog[spot]
    day = given_day("day")
    airings = cards.airings("airings", functools.partial(study.browser.airings, found, day))
    [card] = cards.of_spots({found.id: found})
    around = _airing_for_edges(study, cards, found)
    if around:
        cards.shown["edges"] = str(around.airing.id)
    margin = EDGE_MARGIN_SECONDS if around else 0.0
    return _page("spot.html", cards, card=card, airings=airings, day=day, around=around, margin=margin)


@routes.get("/spots/<spot>/partners")
def partners(spot: str) -> str:
    """The spots that one might be merged into: those that a search finds, or else its rivals."""
    study = current()
    search = request.args.get("search", "").strip()
    merging = study.catalog[spot]
    if search:
        found = study.browser.spots(search, limit=N_PARTNERS + 1).items
    else:
        with study.database.reading() as db:
            found = list(study.catalog._read(db, queries.rivals(db, merging.id, N_PARTNERS)))
    others = [other for other in found if other.id != merging.id][:N_PARTNERS]
    return render("partners.html", spot=merging, others=others, search=search)


def _given_time() -> datetime | None:
    day = given_day("day")
    text = request.args.get("time") or "00:00"
    try:
        return datetime.combine(day, time.fromisoformat(text), None) if day else None
    except ValueError:
        raise SettingError(f"time is {checks.quoted(text)}; it must be a time of day such as 18:30.") from None


def _given_moment(study: Study) -> tuple[Moment | None, datetime | None]:
    """Return the moment to play, and the time that was asked for if that was not recorded."""
    with study.database.reading() as db:
        if "recording" not in request.args:
            return moments.latest(db), None
        recording = moments.present_recording(db, given_count("recording"))
        if local_time := _given_time():
            moment, is_recorded = moments.at_time(db, recording["station"], local_time)
            return moment, None if is_recorded else local_time
    seconds = times.as_time("The time", request.args.get("at") or "0")
    if isinstance(seconds, datetime):
        raise SettingError("The time must be a distance into the recording, such as 1:03:20.")
    return moments.within(recording, seconds), None


@routes.get("/listen")
def listen() -> str:
    study = current()
    cards = Cards(study)
    moment, unrecorded = _given_moment(study)
    if moment is None:
        return _page("listen.html", cards, moment=None)
    with study.database.reading() as db:
        seconds = moments.window_seconds(db, moment)
        near = moments.near(db, moment, RUNNING_SECONDS, seconds)
        choices = {
            "stations": moments.dated_stations(db),
            "undated": moments.undated_recordings(db),
            "earlier": moments.previous_window(db, moment),
            "later": moments.next_window(db, moment),
        }
    # Each airing, with the seconds of its recording at which the window begins.
    placed = []
    for row in near:
        start = moment.position - row["position"]
        airings = study.browser.airings_in(restored(row["name"]), start - RUNNING_SECONDS, start + seconds)
        placed += [(card, start) for card in cards.of_airings(airings) if card.airing.match.end > start]
    return _page("listen.html", cards, moment=moment, seconds=seconds, unrecorded=unrecorded, placed=placed, **choices)


@routes.get("/history")
def history() -> str:
    cards = Cards(current())
    page = current().browser.changes(given_count("changes"), CHANGES_PER_PAGE)
    changes = listing("changes", page.items, page.total, len(page.items), CHANGES_PER_PAGE)
    return _page("history.html", cards, changes=changes)
