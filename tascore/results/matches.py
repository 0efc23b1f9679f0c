"""What a search returns."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np

from ..errors import AudioError, MissingPackageError, SettingError
from ..support import checks, tables
from ..support.times import clock
from . import export
from .recordings import Labels, Recording, canonical
from .scope import Scope, Searched, Searches

if TYPE_CHECKING:
    import pandas

    from ..audio.excerpt import Excerpt

MAX_SHOWN_ROWS = 60
# How far the edge of a span can be from the true cut.
EDGE_SECONDS = 0.5


class Span(NamedTuple):
    """A part of a clip, and where it falls in the recording. All four are in seconds.

    >>> index.search("spot.wav")[0].spans
    (Span(clip_start=0.0, clip_end=15.0, start=20.0, end=35.0),)
    """

    clip_start: float
    clip_end: float
    start: float
    end: float


@dataclass(frozen=True, kw_only=True)
class Match:
    """One airing of a clip.

    >>> match = index.search("spot.wav")[0]
    >>> match.clip, match.start, match.end, match.coverage
    ('spot.wav', 20.0, 35.0, 1.0)
    """

    #: The name of the recording.
    recording: str
    #: The name of the clip.
    clip: str
    #: Seconds into the recording at which the clip's first sample falls, or 0 if that is before it began.
    start: float
    #: The same for the clip's last sample, and at most the recording's duration.
    end: float
    #: From 0 for unrelated audio to 1 for a perfect copy of the whole clip.
    score: float
    #: The share of the clip's sound that was heard, from 0 to 1.
    coverage: float = 1.0
    #: How fast it aired. 1.02 is 2 % faster than the clip.
    speed: float = 1.0
    #: The parts of the clip that were heard.
    spans: tuple[Span, ...] = ()
    #: The parts that were not.
    gaps: tuple[Span, ...] = ()
    #: ``start`` by the wall clock, if the recording has a start time.
    start_time: datetime | None = None
    #: The recording's labels.
    labels: Mapping[str, str] = field(default_factory=Labels)
    #: ``"whole"`` if the clip is there from end to end, however faint. ``"part"`` if some of it was cut or replaced.
    #: ``"background"`` if only its quieter layer aired: it was recorded under a voice, or its music aired alone.
    kind: str = "whole"
    #: How many standard deviations above chance the evidence lies.
    significance: float = 0.0
    #: ``end`` by the wall clock.
    end_time: datetime | None = None

    def load(self, *, margin: float = 0.0) -> Excerpt:
        """Read this airing from its recording, with ``margin`` seconds on either side.

        Raises :class:`AudioError` if the recording was an array or a live stream, or its file has changed.

        >>> index.search("spot.wav")[0].load(margin=1).save("airing.wav")
        """
        margin = checks.number("margin", margin, 0)
        if (loader := vars(self).get("_loader")) is None:
            raise AudioError(f"{self.recording} did not come from a file, so there is no audio to load.")
        return loader(max(0.0, self.start - margin), self.end + margin)


COLUMNS = tuple(column.name for column in fields(Match))


def attach_loader(match: Match, loader: Callable[[float, float], Excerpt] | None) -> Match:
    """The loader is no field: it takes no part in comparing, printing or exporting."""
    vars(match)["_loader"] = loader
    return match


def as_record(match: Match) -> export.Record:
    record = {name: getattr(match, name) for name in COLUMNS}
    record.update({name: [span._asdict() for span in record[name]] for name in ("spans", "gaps")})
    record.update(start_time=match.start_time and match.start_time.isoformat(), labels=dict(match.labels))
    record.update(end_time=match.end_time and match.end_time.isoformat())
    return record


def as_cells(match: Match) -> dict[str, str]:
    """The table's columns. Those that would say nothing are empty."""
    return {
        "recording": match.recording,
        "clip": match.clip,
        "start": clock(match.start),
        "end": clock(match.end),
        "score": f"{match.score:.2f}",
        "coverage": f"{match.coverage:.2f}",
        "heard": " to ".join(map(clock, _heard(match))) if _heard(match) != (match.start, match.end) else "",
        "speed": f"{match.speed:.3f}" if match.speed != 1 else "",
        "start_time": match.start_time.isoformat(" ", "seconds") if match.start_time else "",
        "labels": tables.label_text(match.labels),
    }


def as_table(matches: Iterable[Match]) -> tuple[list[str], list[list[str]]]:
    rows = [as_cells(match) for match in matches]
    header = [name for name in rows[0] if any(row[name] for row in rows)]
    return header, [[row[name] for name in header] for row in rows]


def _heard(match: Match) -> tuple[float, float]:
    return (match.spans[0].start, match.spans[-1].end) if match.spans else (match.start, match.end)


def _airtime(match: Match) -> float:
    start, end = _heard(match)
    return end - start


def _continues(match: Match, parts: list[Match]) -> bool:
    """Whether this is another part of the airing that a dropout or an edit broke into ``parts``."""
    if not match.spans or match.recording != parts[-1].recording or match.start > parts[-1].end + EDGE_SECONDS:
        return False
    shared = (
        min(ours.clip_end, theirs.clip_end) - max(ours.clip_start, theirs.clip_start)
        for part in parts
        for ours, theirs in itertools.product(match.spans, part.spans)
    )
    return max(shared, default=math.inf) < 2 * EDGE_SECONDS


def _spellings(name: Any) -> list[Any]:
    """A name as it is given, and as an index would store that path."""
    if not isinstance(name, str | os.PathLike) or "\0" in (text := os.fsdecode(name)):
        return [name]
    return [text, canonical(text)]


class ClipSummary(NamedTuple):
    airings: int
    airtime: float


class Summary(dict[str, ClipSummary]):
    def _table(self) -> tuple[list[str], list[list[str]]]:
        return ["clip", *ClipSummary._fields], [[clip, str(n), clock(time)] for clip, (n, time) in self.items()]

    def __repr__(self) -> str:
        return tables.as_text(*self._table())

    def _repr_html_(self) -> str:
        return tables.as_html(*self._table())


class Matches(Sequence[Match]):
    """A sequence of :class:`Match`, ordered by recording, then time.

    It prints as a table. A slice, a Boolean mask or a list of indices gives ``Matches`` again, and ``+`` joins two.
    ``Matches(iterable)`` gathers matches from anywhere; ``clips`` names clips that were searched for, so that
    :meth:`summary` lists them even if they never aired.

    >>> tascore.find("spot.wav", "monday.wav") + tascore.find("spot.wav", "tuesday.wav")
    recording    clip           start         end  score  coverage
    monday.wav   spot.wav  0:00:20.00  0:00:35.00   0.99      1.00
    tuesday.wav  spot.wav  0:00:05.00  0:00:20.00   1.00      1.00
    """

    _scope: Scope = Scope()

    def __init__(self, matches: Iterable[Match] = (), *, clips: Iterable[str] = ()) -> None:
        gathered = list(matches)
        for match in gathered:
            checks.instance("Each item of Matches", match, Match)
        self._matches = tuple(sorted(gathered, key=lambda match: (match.recording, match.start, match.clip)))
        if isinstance(matches, Matches):
            self._scope = matches._scope
        self._clips = tuple(dict.fromkeys([*clips, *self._scope.clips, *(match.clip for match in self._matches)]))

    def _with(self, matches: Iterable[Match], scope: Scope | None = None) -> Matches:
        """Other matches from the same searches."""
        result = Matches(matches, clips=scope.clips if scope else self._clips)
        result._scope = scope or self._scope
        return result

    @property
    def recordings(self) -> list[Recording]:
        """The recordings that were searched, whether or not anything aired in them, ordered by name.

        >>> [recording.duration for recording in index.search("unaired.wav").recordings]
        [60.0]
        """
        return list({part.recording.name: part.recording for part in self._scope.searched}.values())

    def __len__(self) -> int:
        return len(self._matches)

    @overload
    def __getitem__(self, key: int) -> Match: ...
    @overload
    def __getitem__(self, key: slice | Sequence[int] | np.ndarray) -> Matches: ...
    def __getitem__(self, key: Any) -> Match | Matches:
        if isinstance(key, int | np.integer):
            return self._matches[key]
        return self._with(self._matches[number] for number in np.arange(len(self))[key])

    def __add__(self, other: Iterable[Match]) -> Matches:
        other = other if isinstance(other, Matches) else Matches(other)
        return self._with([*self, *other], replace(self._scope.join(other._scope), clips=self._clips + other._clips))

    def __radd__(self, other: Any) -> Matches:
        # sum() starts from 0.
        return self + (() if isinstance(other, int) and other == 0 else other)

    def __eq__(self, other: object) -> bool:
        return self._matches == tuple(other) if isinstance(other, Matches | list | tuple) else NotImplemented

    def _render(self, render: Callable[[list[str], list[list[str]]], str]) -> str:
        if not self:
            return f"No matches. {tables.printable(self._scope.why_empty or '')}".rstrip()
        if len(self) <= MAX_SHOWN_ROWS:
            return render(*as_table(self))
        header, rows = as_table(self._matches[:10] + self._matches[-10:])
        rows.insert(10, [f"... {len(self) - 20:,} more", *[""] * (len(header) - 1)])
        return render(header, rows)

    def __repr__(self) -> str:
        return self._render(tables.as_text)

    def _repr_html_(self) -> str:
        return self._render(tables.as_html) if self else tables.as_paragraph(repr(self))

    def filter(self, predicate: Callable[[Match], object] | None = None, /, **values: Any) -> Matches:
        """Keep the matches for which ``predicate`` is true, and whose fields have these values.

        >>> len(index.search("spot.wav").filter(lambda match: match.score > 0.9, clip="spot.wav"))
        1
        """
        for name in values:
            if name not in COLUMNS:
                raise SettingError(f"A match has no field {name!r}; it has {', '.join(COLUMNS)}.")
        wanted = {
            name: _spellings(value) if name in ("recording", "clip") else [value] for name, value in values.items()
        }
        kept = (match for match in self if all(getattr(match, name) in allowed for name, allowed in wanted.items()))
        clips = tuple(clip for clip in self._clips if clip in wanted.get("clip", self._clips))
        return self._with(filter(predicate, kept), replace(self._scope, clips=clips))

    def deduplicate(self) -> Matches:
        """Where matches claim the same airing, keep the one with the greatest score × seconds heard.

        Two matches claim one airing when they share over half of the shorter.

        >>> index.search_many({"whole": "spot.wav", "part": "jingle.wav"}).deduplicate()[0].clip
        'whole'
        """
        kept: list[Match] = []
        for _, group in itertools.groupby(self, lambda match: match.recording):
            ranked = sorted(group, key=lambda match: -match.score * _airtime(match))
            starts, ends = np.array([_heard(match) for match in ranked]).T
            is_open = np.ones(len(ranked), bool)
            for number, match in enumerate(ranked):
                if is_open[number]:
                    kept.append(match)
                    shared = np.minimum(ends, ends[number]) - np.maximum(starts, starts[number])
                    is_open &= shared <= np.minimum(ends - starts, _airtime(match)) / 2
        return self._with(kept)

    def summary(self) -> Mapping[str, ClipSummary]:
        """Map each clip to its ``airings`` and ``airtime``: the seconds from first heard to last heard, summed.

        A dropout or an edit gives a match for each part. Neighbours that hold different parts of the clip count as
        one airing.

        >>> index.search_many(["spot.wav", "unaired.wav"]).summary()
        clip         airings     airtime
        spot.wav           1  0:00:15.00
        unaired.wav        0  0:00:00.00
        """
        airings: dict[str, list[list[Match]]] = {clip: [] for clip in self._clips}
        for match in self:
            if not (so_far := airings[match.clip]) or not _continues(match, so_far[-1]):
                so_far.append([])
            so_far[-1].append(match)
        return Summary(
            (clip, ClipSummary(len(found), math.fsum(map(_airtime, itertools.chain(*found)))))
            for clip, found in airings.items()
        )

    def to_records(self) -> np.recarray:
        """Return a NumPy record array with a field for each field of :class:`Match`.

        >>> index.search("spot.wav").to_records().start
        array([20.])
        """
        numeric = ("start", "end", "score", "coverage", "speed", "significance")
        records = np.recarray(len(self), [(name, float if name in numeric else object) for name in COLUMNS])
        for number, match in enumerate(self):
            records[number] = tuple(getattr(match, name) for name in COLUMNS)
        return records

    def to_pandas(self) -> pandas.DataFrame:
        """Return a DataFrame with a column for each field of :class:`Match`. This needs pandas.

        >>> index.search("spot.wav").to_pandas().shape
        (1, 14)
        """
        try:
            import pandas
        except ImportError as cause:
            raise MissingPackageError("to_pandas needs pandas; install it, or use to_records.") from cause
        frame = pandas.DataFrame(self.to_records())
        frame["labels"] = frame["labels"].map(dict)
        return frame.infer_objects()

    def to_csv(self, path: export.Destination = None) -> str | None:
        """Write UTF-8 CSV to ``path``, or return it. Spans, gaps and labels are JSON inside their cells.

        A name that a spreadsheet would take for a formula gains a leading apostrophe. Unless the text is plain
        ASCII it starts with a byte-order mark, for Excel.

        >>> index.search("spot.wav").to_csv("report.csv")
        """
        return export.deliver(export.as_csv(COLUMNS, map(as_record, self)), path)

    def to_json(self, path: export.Destination = None) -> str | None:
        """Write an array of objects, keyed by the fields of :class:`Match`, to ``path``, or return it.

        >>> index.search("unaired.wav").to_json()
        '[]\\n'
        """
        return export.deliver(export.as_json(map(as_record, self)), path)

    def to_audacity(self, path: export.Destination = None) -> str | None:
        """Write a label track for Audacity to ``path``, or return it.

        A track belongs to one recording; if there are several here, each label names its own.

        >>> index.search("spot.wav").to_audacity()
        '20.000000\\t35.000000\\tspot.wav\\n'
        """
        return export.deliver(export.as_audacity([as_record(match) for match in self]), path)


def with_scope(
    matches: Iterable[Match],
    *,
    clips: Iterable[str],
    searched: Iterable[Searched] | Callable[[], Iterable[Searched]],
    settings: Mapping[str, object],
    why_empty: str | None = None,
) -> Matches:
    """Gather the matches of one search. If ``searched`` is a function, it is called only when it is needed.

    ``why_empty`` is a sentence that says why nothing could have matched.
    """
    return Matches()._with(matches, Scope(tuple(clips), (Searches(searched),), dict(settings), why_empty))


def searched(matches: Matches) -> Sequence[Searched]:
    """What was searched, by recording and time. No second of a recording is listed twice for one clip."""
    return matches._scope.searched


def searched_clips(matches: Matches) -> tuple[str, ...]:
    return matches._clips


def settings_of(matches: Matches) -> Mapping[str, object]:
    """The index's path and the search's options. Where joined searches differ, a value lists each of theirs."""
    return matches._scope.settings


def why_empty(matches: Matches) -> str | None:
    return None if matches else matches._scope.why_empty
