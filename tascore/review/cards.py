"""What the cards of spots and airings show, a page at a time."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar
from urllib.parse import quote, urlencode

from flask import request

from ..catalog.browsing import Page, StoredAiring
from ..catalog.spots import Spot
from ..errors import UnknownSpotError
from ..report.page.players import N_BARS
from . import queries
from .chart import Bar, Chart
from .queries import Sources
from .study import Study, as_count, given_count

Item = TypeVar("Item")

CARDS_PER_PAGE = 20
#: A field suggests this many of a label's values, the most used first.
N_SUGGESTED_VALUES = 500
#: It begins the names of the values, in an address, that keep cards in place.
SHOWN = "shown_"


class SpotCard(NamedTuple):
    #: If it is not the spot's id, the spot that had it has been merged into this one.
    id: str
    spot: Spot
    bars: list[Bar]


class AiringCard(NamedTuple):
    airing: StoredAiring
    sources: Sources
    #: Of a doubtful airing, the name of another spot that it might be.
    runner_up: str | None

    @property
    def unheard(self) -> list[tuple[float, float]]:
        """The place and width, in the outline of the spot's sound, of each part that did not air."""
        scale = N_BARS / self.sources.sound_seconds
        return [(gap.clip_start * scale, (gap.clip_end - gap.clip_start) * scale) for gap in self.airing.match.gaps]


class Listing(NamedTuple, Generic[Item]):
    name: str
    items: list[Item]
    total: int
    #: The addresses of the pages before and after, if there are any.
    previous: str | None
    next: str | None


def this_page(**changed: Any) -> str:
    """The address that was asked for, with other values. It keeps no cards in place unless these say so."""
    kept = {name: value for name, value in request.args.items() if not name.startswith(SHOWN)}
    return f"{quote(request.path)}?{urlencode(kept | changed)}"


def listing(name: str, items: list[Item], total: int, n_staying: int, size: int = CARDS_PER_PAGE) -> Listing[Item]:
    """``name`` is that of the list's offset in the address. ``n_staying`` of the items are still in the list."""
    offset = given_count(name)

    def address_at(first: int) -> str:
        return f"{this_page(**{name: first})}#{name}"

    previous = address_at(max(0, offset - size)) if offset else None
    following = address_at(offset + n_staying) if offset + n_staying < total else None
    return Listing(name, items, total, previous, following)


class Cards:
    """The cards of one page.

    An open page asks for itself again after each change, and names the cards that it shows. Those stay in their places,
    so that nothing moves under a person's hands, even when they have been settled and have left their list.
    """

    def __init__(self, study: Study) -> None:
        self._study = study
        #: Taken before anything is read, so that the page never claims to be newer than it is.
        self.version = study.version()
        #: The values of the address that ask for the same cards again.
        self.shown: dict[str, str] = {}

    @functools.cached_property
    def chart(self) -> Chart:
        with self._study.database.reading() as db:
            return Chart(db)

    @functools.cached_property
    def labels(self) -> dict[str, list[str]]:
        """Each label that is in use, with values to suggest."""
        return {name: values[:N_SUGGESTED_VALUES] for name, values in self._study.browser.label_values().items()}

    def of_spots(self, spots: dict[str, Spot]) -> list[SpotCard]:
        chart = self.chart
        with self._study.database.reading() as db:
            return [SpotCard(spot_id, spot, chart.bars(db, spot.id)) for spot_id, spot in spots.items()]

    def of_airings(self, airings: Sequence[StoredAiring]) -> list[AiringCard]:
        with self._study.database.reading() as db:
            sources = queries.sources_of(db, [airing.id for airing in airings])
            return [
                AiringCard(airing, sources[airing.id], queries.runner_up(db, airing.id) if airing.doubt else None)
                for airing in airings
                if airing.id in sources
            ]

    def _staying(self, name: str, fresh: dict[str, Item], read: Callable[[str], Item | None]) -> dict[str, Item]:
        """The items that the page already shows, by their ids, or else the fresh ones."""
        key = SHOWN + name
        ids = request.args[key].split(",")[:CARDS_PER_PAGE] if request.args.get(key) else list(fresh)
        self.shown[key] = ",".join(ids)
        items = {item_id: fresh.get(item_id) or read(item_id) for item_id in ids}
        return {item_id: item for item_id, item in items.items() if item is not None} or fresh

    def _spot(self, spot_id: str) -> Spot | None:
        try:
            return self._study.catalog[spot_id]
        except UnknownSpotError:
            return None

    def spots(self, name: str, read_page: Callable[..., Page[Spot]]) -> Listing[SpotCard]:
        page = read_page(offset=given_count(name), limit=CARDS_PER_PAGE)
        fresh = {spot.id: spot for spot in page.items}
        spots = self._staying(name, fresh, self._spot)
        return listing(name, self.of_spots(spots), page.total, len(spots.keys() & fresh))

    def airings(self, name: str, read_page: Callable[..., Page[StoredAiring]]) -> Listing[AiringCard]:
        browser = self._study.browser
        page = read_page(offset=given_count(name), limit=CARDS_PER_PAGE)
        fresh = {str(airing.id): airing for airing in page.items}
        airings = self._staying(name, fresh, lambda match_id: browser.airing(as_count("An airing", match_id)))
        return listing(name, self.of_airings(list(airings.values())), page.total, len(airings.keys() & fresh))
