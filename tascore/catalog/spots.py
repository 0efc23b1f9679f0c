"""The spots of a catalogue, as they were when they were read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Protocol, overload

from ..audio.excerpt import Excerpt
from ..results.matches import MAX_SHOWN_ROWS, Matches
from ..support import tables
from .database import Connection
from .loading import notes_of
from .schema import IS_LISTED

MAX_SHOWN_WORDS = 8
MOST_AIRED_FIRST = "n_airings DESC, name"


class Home(Protocol):
    """The catalogue that a spot is in."""

    def _airings_of(self, spot_id: str) -> Matches: ...

    def _sound(self, sound_id: int) -> Excerpt: ...


@dataclass(frozen=True, repr=False, kw_only=True)
class Spot:
    """An advert, an ident or a song in a :class:`Catalog`. A notebook shows it with a player.

    Its fields are as they were when it was read; ask the catalogue again to see a later change.

    >>> catalog = index.catalog()
    >>> _ = catalog.add({"cola": "spot.wav"}, labels={"advertiser": "Acme"}), catalog.update()
    >>> spot = catalog["cola"]
    >>> spot.name, spot.duration, spot.labels, len(spot.airings)
    ('cola', 15.0, {'advertiser': 'Acme'}, 1)
    """

    #: Such as ``"spot-0bf5dc"``. It never changes.
    id: str
    #: Its id, until somebody names it.
    name: str
    #: In seconds.
    duration: float
    #: Such as ``{"advertiser": "Acme"}``.
    labels: Mapping[str, str]
    #: Its other names, such as the codes that a schedule gives it.
    aliases: tuple[str, ...]
    #: Whether it is left out of :attr:`Catalog.matches`.
    ignored: bool
    #: Whether it was discovered, and nobody has looked at it yet.
    is_new: bool
    #: What is said in it: empty for music, and None until it is transcribed.
    words: str | None
    #: A name made from its words.
    suggested_name: str | None
    #: How often it aired.
    n_airings: int
    #: When it first aired, if the recordings have start times.
    first_time: datetime | None
    #: When it last aired.
    last_time: datetime | None
    _sound_id: int = field(compare=False)
    _home: Home = field(compare=False)

    @property
    def airings(self) -> Matches:
        """Every airing that counts, or that would if the spot were not ignored. They are read afresh each time."""
        return self._home._airings_of(self.id)

    def load(self) -> Excerpt:
        """Read its sound from the catalogue. No recording is needed."""
        return self._home._sound(self._sound_id)

    def __repr__(self) -> str:
        return f"<Spot {self.name!r}: {self.duration:.1f} s, {self.n_airings:,} airings>"

    def _repr_html_(self) -> str:
        caption = f"{self.name}: {self.duration:.1f} s, {self.n_airings:,} airings. {self.words or ''}"
        return tables.as_paragraph(caption.strip()) + self.load()._repr_html_()


def _time(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None


def read(
    db: Connection, home: Home, condition: str = "1", parameters: Sequence[Any] = (), order: str = MOST_AIRED_FIRST
) -> list[Spot]:
    """``order`` may end with a limit."""
    query = f"""
        SELECT spots.*, duration, suggested_name, coalesce(corrected_words, words) AS words
        FROM spots JOIN sounds ON sounds.id = sound_id
        WHERE {IS_LISTED} AND {condition} ORDER BY {order}
    """
    rows = db.execute(query, parameters).fetchall()
    notes = notes_of(db, [row["id"] for row in rows])
    return [
        Spot(
            id=row["id"],
            name=row["name"],
            duration=row["duration"],
            labels=notes[row["id"]].labels,
            aliases=notes[row["id"]].aliases,
            ignored=bool(row["is_ignored"]),
            is_new=bool(row["is_new"]),
            words=row["words"],
            suggested_name=row["suggested_name"],
            n_airings=row["n_airings"],
            first_time=_time(row["first_time"]),
            last_time=_time(row["last_time"]),
            _sound_id=row["sound_id"],
            _home=home,
        )
        for row in rows
    ]


def _cells(spot: Spot) -> dict[str, str]:
    words = (spot.words or "").split()
    return {
        "name": spot.name,
        "duration": f"{spot.duration:.2f}",
        "airings": f"{spot.n_airings:,}",
        "first": f"{spot.first_time:%Y-%m-%d}" if spot.first_time else "",
        "last": f"{spot.last_time:%Y-%m-%d}" if spot.last_time else "",
        "state": "ignored" if spot.ignored else "new" if spot.is_new else "",
        "aliases": ", ".join(spot.aliases),
        "labels": tables.label_text(spot.labels),
        "words": " ".join(words[:MAX_SHOWN_WORDS]) + (" ..." if words[MAX_SHOWN_WORDS:] else ""),
    }


def as_table(spots: Iterable[Spot]) -> tuple[list[str], list[list[str]]]:
    """Columns that would say nothing are left out."""
    rows = [_cells(spot) for spot in spots]
    header = [name for name in rows[0] if any(row[name] for row in rows)]
    return header, [[row[name] for name in header] for row in rows]


class Spots(Sequence[Spot]):
    """A sequence of spots that prints as a table."""

    def __init__(self, spots: Iterable[Spot]) -> None:
        self._spots = tuple(spots)

    def __len__(self) -> int:
        return len(self._spots)

    @overload
    def __getitem__(self, key: int) -> Spot: ...
    @overload
    def __getitem__(self, key: slice) -> Spots: ...
    def __getitem__(self, key: int | slice) -> Spot | Spots:
        return Spots(self._spots[key]) if isinstance(key, slice) else self._spots[key]

    def __eq__(self, other: object) -> bool:
        return self._spots == tuple(other) if isinstance(other, Spots | list | tuple) else NotImplemented

    def _render(self, render: Callable[[list[str], list[list[str]]], str]) -> str:
        if not self:
            return "No spots."
        header, rows = as_table(self._spots[:MAX_SHOWN_ROWS])
        return render(*tables.with_remainder(header, rows, len(self)))

    def __repr__(self) -> str:
        return self._render(tables.as_text)

    def _repr_html_(self) -> str:
        return self._render(tables.as_html)
