"""What discovery returns."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from ..audio.folders import MEDIA_SUFFIX
from ..errors import AudioError, TascoreError, file_errors
from ..support import checks, tables, times
from . import export
from .counting import airtime
from .match import Match
from .matches import MAX_SHOWN_ROWS, Matches, why_empty, without_empty_columns

if TYPE_CHECKING:
    import pandas

    from ..audio.excerpt import Excerpt

COLUMNS = ("name", "duration", "airings", "airtime", "is_new", "recording", "start", "first_time", "last_time")
# What Windows allows in no file's name, and a dot that would hide the file.
UNSAFE_IN_NAMES = re.compile(r'[<>:"/\\|?*\x00-\x1f]|^\.')
# Windows takes these for devices, whatever follows a dot.
DEVICE_NAME = re.compile(r"^(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³])(?= *(\.|$))", re.IGNORECASE)
# File systems allow 255, which leaves room for a suffix.
MAX_STEM_BYTES = 200
# A partial airing can stand for its spot if this share of the spot was heard.
MIN_SAMPLE_COVERAGE = 0.75


def file_stems(names: Iterable[str]) -> list[str]:
    """For each name, one that any system allows for a file, and that differs from the others in any letter case."""
    stems: dict[str, str] = {}
    for name in names:
        stem = DEVICE_NAME.sub(r"\1_", UNSAFE_IN_NAMES.sub("_", name)) or "_"
        while len(os.fsencode(stem)) > MAX_STEM_BYTES:
            stem = stem[:-1]
        while stem.casefold() in stems:
            stem += "_"
        stems[stem.casefold()] = stem
    return list(stems.values())


def of_clips(whole: Matches, matches: Iterable[Match], clips: Iterable[str]) -> Matches:
    """Some clips' share of a result, which still knows what was searched."""
    return whole._with(matches, replace(whole._scope, clips=tuple(clips)))


class Cleanest:
    """Loads the best of some airings that can still be read, or else the clip that the user gave for them."""

    def __init__(self, name: str, airings: Iterable[Match], clip: Callable[[], Excerpt] | None) -> None:
        self._name = name
        self._clip = clip
        ranked = sorted(airings, key=lambda match: (match.kind != "whole", -match.score))
        self._airings = [(match._loader, match.start, match.end) for match in ranked if _can_be_sample(match)]

    def __call__(self) -> Excerpt:
        cause: Exception | None = None
        for loader, start, end in self._airings:
            try:
                if loader:
                    return loader(start, end)
            except (TascoreError, OSError) as error:
                cause = cause or error
        if self._clip:
            return self._clip()
        raise AudioError(f"No airing of {self._name} can be loaded. {cause or 'None came from a file.'}") from cause


def _can_be_sample(match: Match) -> bool:
    """Where much of a spot is missing, other sound stands in its place."""
    return match.kind == "whole" or (match.kind == "part" and match.coverage >= MIN_SAMPLE_COVERAGE)


@dataclass(frozen=True, repr=False)
class Repeat:
    """A sound that aired again and again. A notebook shows it with a player.

    >>> _ = index.add("tuesday.wav")
    >>> repeat = index.discover()[0]
    >>> round(repeat.duration), [round(airing.start) for airing in repeat.airings]
    (15, [20, 5])
    """

    #: A known clip's name, or one such as ``"spot-3fa9c2"``. The same index gives the same names.
    name: str
    #: Its length in seconds.
    duration: float
    #: Every airing. Each has this repeat's name as its ``clip``.
    airings: Matches
    #: Whether it is none of the ``known`` clips.
    is_new: bool
    _load: Callable[[], Excerpt] = field(compare=False)

    def load(self) -> Excerpt:
        """Read the cleanest airing: the one most like the others, of those whose files are still there.

        Raises :class:`AudioError` if there is none.

        >>> _ = index.add("tuesday.wav")
        >>> len(tascore.find(index.discover()[0].load(), "monday.wav"))
        1
        """
        return self._load()

    def __repr__(self) -> str:
        return f"<Repeat {self.name!r}: {self.duration:.1f} s, {len(self.airings):,} airings>"

    def _repr_html_(self) -> str:
        try:
            player = self.load()._repr_html_()
        except (TascoreError, OSError) as error:
            player = tables.as_paragraph(str(error))
        return tables.as_paragraph(repr(self)[len("<Repeat ") : -1]) + player


def _row(repeat: Repeat) -> dict[str, Any]:
    timed = sorted((match for match in repeat.airings if match.start_time), key=_instant)
    first = (timed or repeat.airings)[0]
    return {
        "name": repeat.name,
        "duration": repeat.duration,
        "airings": len(repeat.airings),
        "airtime": round(sum(map(airtime, repeat.airings)), 6),
        "is_new": repeat.is_new,
        "recording": first.recording,
        "start": first.start,
        "first_time": timed[0].start_time if timed else None,
        "last_time": timed[-1].start_time if timed else None,
    }


def _instant(match: Match) -> float:
    return times.instant(match.start_time) if match.start_time else 0.0


def as_record(repeat: Repeat) -> export.Record:
    row = _row(repeat)
    return row | {name: row[name] and row[name].isoformat() for name in ("first_time", "last_time")}


def as_table(repeats: Sequence[Repeat], shows_new: bool) -> tuple[list[str], list[list[str]]]:
    """Columns that would say nothing are left out."""
    rows = [
        {
            "name": row["name"],
            "duration": f"{row['duration']:.2f}",
            "airings": f"{row['airings']:,}",
            "airtime": times.clock(row["airtime"]),
            "new": "new" if shows_new and row["is_new"] else "",
            "recording": row["recording"],
            "start": times.clock(row["start"]),
            **{name: row[name].isoformat(" ", "seconds") if row[name] else "" for name in ("first_time", "last_time")},
        }
        for row in map(_row, repeats)
    ]
    return without_empty_columns(rows)


class Repeats(Sequence[Repeat]):
    """A sequence of :class:`Repeat`, the most aired first.

    It prints as a table, with each one's first airing. A name gives that repeat. A slice, a Boolean mask or a list of
    indices gives ``Repeats`` again.

    >>> _ = index.add("tuesday.wav")
    >>> index.discover()
    name         duration  airings     airtime  recording...start
    spot-...  1...        2  0:00:...  ...monday.wav  0:00:...
    """

    def __init__(self, repeats: Iterable[Repeat], matches: Matches, has_known: bool) -> None:
        self._repeats = tuple(repeats)
        self._matches = matches
        self._has_known = has_known

    @property
    def matches(self) -> Matches:
        """Every airing of every repeat, for :mod:`tascore.report` and :mod:`tascore.plot`.

        >>> _ = index.add("tuesday.wav")
        >>> len(index.discover().matches)
        2
        """
        return self._matches

    def __len__(self) -> int:
        return len(self._repeats)

    @overload
    def __getitem__(self, key: int | str) -> Repeat: ...
    @overload
    def __getitem__(self, key: slice | list[int] | np.ndarray) -> Repeats: ...
    def __getitem__(self, key: Any) -> Repeat | Repeats:
        if isinstance(key, int | np.integer):
            return self._repeats[key]
        if isinstance(key, str):
            if named := [repeat for repeat in self if repeat.name == key]:
                return named[0]
            raise KeyError(f"No repeat is called {checks.quoted(key)}.")
        kept = [self._repeats[number] for number in np.arange(len(self))[key]]
        airings = (match for repeat in kept for match in repeat.airings)
        matches = of_clips(self._matches, airings, [repeat.name for repeat in kept])
        return Repeats(kept, matches, self._has_known)

    def __eq__(self, other: object) -> bool:
        return self._repeats == tuple(other) if isinstance(other, Repeats | list | tuple) else NotImplemented

    def _render(self, render: Callable[[list[str], list[list[str]]], str]) -> str:
        if not self:
            return f"No repeats. {tables.printable(why_empty(self._matches) or '')}".rstrip()
        header, rows = as_table(self._repeats[:MAX_SHOWN_ROWS], self._has_known)
        return render(*tables.with_remainder(header, rows, len(self)))

    def __repr__(self) -> str:
        return self._render(tables.as_text)

    def _repr_html_(self) -> str:
        return self._render(tables.as_html) if self else tables.as_paragraph(repr(self))

    def to_pandas(self) -> pandas.DataFrame:
        """Return a DataFrame with a row for each repeat. ``recording`` and ``start`` are those of its first airing.

        >>> list(index.discover().to_pandas().columns)
        ['name', 'duration', 'airings', 'airtime', 'is_new', 'recording', 'start', 'first_time', 'last_time']
        """
        import pandas

        return pandas.DataFrame(list(map(_row, self)), columns=list(COLUMNS))

    def save(self, folder: str | os.PathLike[str]) -> list[str]:
        """Write each repeat's cleanest airing to ``folder``, as its name with ``.wav``, and return the paths.

        A known clip's file that is there already is left as it is. If a repeat cannot be loaded, the others are still
        written, and then :class:`AudioError` is raised.

        >>> _ = index.add("tuesday.wav")
        >>> len(index.discover().save("spots")), len(index.search_many("spots"))
        (1, 2)
        """
        root = checks.path("folder", folder)
        with file_errors(f"write {root}"):
            os.makedirs(root, exist_ok=True)
            present = {os.path.splitext(name)[0]: name for name in filter(MEDIA_SUFFIX.search, os.listdir(root))}
        paths, failures = [], []
        for repeat, stem in zip(self, file_stems(repeat.name for repeat in self), strict=True):
            is_there = not repeat.is_new and stem in present
            path = os.path.join(root, present[stem] if is_there else f"{stem}.wav")
            try:
                if not is_there:
                    repeat.load().save(path)
                paths.append(path)
            except AudioError as error:
                failures.append(str(error))
        if failures:
            raise AudioError(f"{len(failures):,} of {len(self):,} repeats were not saved to {root}. {failures[0]}")
        return paths
