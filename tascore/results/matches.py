"""What a search returns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from ..errors import MissingPackageError
from ..support import checks, tables
from ..support.times import clock
from . import counting, export
from .counting import heard
from .filters import Filter
from .match import Match
from .match import Span as Span  # Pickles of earlier releases look for it here.
from .recordings import Recording
from .scope import ClipNotes, Scope, Searched, Searches
from .summary import ClipSummary, summarise

if TYPE_CHECKING:
    import pandas


MAX_SHOWN_ROWS = 60
# A longer table of matches shows this many of its first rows, and of its last.
N_ROWS_AT_EACH_END = 10

COLUMNS = tuple(column.name for column in fields(Match))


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
        "kind": match.kind,
        "significance": f"{match.significance:.1f}" if match.significance else "",
        "heard": " to ".join(map(clock, heard(match))) if heard(match) != (match.start, match.end) else "",
        "speed": f"{match.speed:.3f}" if match.speed != 1 else "",
        "start_time": match.start_time.isoformat(" ", "seconds") if match.start_time else "",
        "labels": tables.label_text(match.labels),
        "probability": f"{match.probability:.2f}",
    }


def as_table(matches: Iterable[Match]) -> tuple[list[str], list[list[str]]]:
    return without_empty_columns([as_cells(match) for match in matches])


def without_empty_columns(rows: Sequence[Mapping[str, str]]) -> tuple[list[str], list[list[str]]]:
    """The header and the cells of a table."""
    header = [name for name in rows[0] if any(row[name] for row in rows)]
    return header, [[row[name] for name in header] for row in rows]


class Matches(Sequence[Match]):
    """A sequence of :class:`Match`, ordered by recording, then time.

    It prints as a table. A slice, a Boolean mask or a list of indices gives ``Matches`` again, and ``+`` joins two.
    ``Matches(iterable)`` gathers matches from anywhere; ``clips`` names clips that were searched for, so that
    :meth:`summary` lists them even if they never aired.

    >>> tascore.find("spot.wav", "monday.wav") + tascore.find("spot.wav", "tuesday.wav")
    recording    clip           start         end  score  coverage  kind...
    monday.wav   spot.wav  0:00:20.00  0:00:35.00   ...      1.00  whole...
    tuesday.wav  spot.wav  0:00:05.00  0:00:20.00   ...      1.00  whole...
    """

    _scope: Scope = Scope()
    #: By clip. Only a catalogue's matches have them.
    _notes: Mapping[str, ClipNotes] = MappingProxyType({})
    #: What people's decisions have taken out.
    _rejected: tuple[Match, ...] = ()

    def __init__(self, matches: Iterable[Match] = (), *, clips: Iterable[str] = ()) -> None:
        gathered = list(matches)
        for match in gathered:
            checks.instance("Each item of Matches", match, Match)
        self._matches = tuple(sorted(gathered, key=lambda match: (match.recording, match.start, match.clip)))
        if isinstance(matches, Matches):
            self._scope = matches._scope
            self._notes = dict(matches._notes)
            self._rejected = matches._rejected
        self._clips = tuple(dict.fromkeys([*clips, *self._scope.clips, *(match.clip for match in self._matches)]))

    def _with(self, matches: Iterable[Match], scope: Scope | None = None) -> Matches:
        """Other matches from the same searches."""
        result = Matches(matches, clips=scope.clips if scope else self._clips)
        result._scope = scope or self._scope
        result._notes = dict(self._notes)
        result._rejected = self._rejected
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
        scope = replace(self._scope.join(other._scope), clips=self._clips + other._clips)
        result = self._with([*self, *other], scope)
        result._notes = {**other._notes, **self._notes}
        result._rejected = tuple({id(match): match for match in self._rejected + other._rejected}.values())
        return result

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
        header, rows = as_table(self._matches[:N_ROWS_AT_EACH_END] + self._matches[-N_ROWS_AT_EACH_END:])
        n_left_out = len(self) - len(rows)
        blanks = [""] * (len(header) - 1)
        rows.insert(N_ROWS_AT_EACH_END, [f"... {n_left_out:,} more", *blanks])
        return render(header, rows)

    def __repr__(self) -> str:
        return self._render(tables.as_text)

    def _repr_html_(self) -> str:
        return self._render(tables.as_html) if self else tables.as_paragraph(repr(self))

    def filter(self, predicate: Callable[[Match], object] | None = None, /, **values: Any) -> Matches:
        """Keep the matches for which ``predicate`` is true, and whose fields or labels have these values.

        A list allows any of its values. A clip or a recording can be given by any spelling of its path, by the end of
        that path, by its folder, or by a pattern with ``*``. If nothing can match, the empty result says why.

        >>> matches = index.search("spot.wav")
        >>> len(matches.filter(lambda match: match.score > 0.9, clip="spot.wav", kind=["whole", "part"]))
        1
        >>> matches.filter(clip="soap.wav")
        No matches. No clip is called 'soap.wav'; there is spot.wav.
        """
        wanted = Filter(values, COLUMNS, self._matches, self._clips, lambda: self.recordings, clip_labels(self))
        kept = list(filter(predicate, filter(wanted, self)))
        why_empty = self._scope.why_empty or wanted.why_empty
        if self and not kept and not why_empty:
            why_empty = f"The filter kept none of {len(self):,}."
        scope = self._scope.of_clips(wanted.clips).of_recordings(wanted.recording_tests)
        return self._with(kept, replace(scope, why_empty=None if kept else why_empty))

    def deduplicate(self) -> Matches:
        """Where matches claim the same airing, keep the one with the greatest score × seconds heard.

        Two matches claim one airing when they share over half of the shorter, in whichever files of a station. A
        background that nobody has accepted gives way to any other kind. The report counts by the same rule.

        >>> index.search_many({"whole": "spot.wav", "part": "jingle.wav"}).deduplicate()[0].clip
        'whole'
        """
        return self._with(part for airing in counting.airings(self, self.recordings) for part in airing.parts)

    def summary(self) -> Mapping[str, ClipSummary]:
        """Map each clip to its ``airings`` and ``airtime``: the seconds from first heard to last heard, summed.

        A re-edited spot can give a match for each part. Neighbours that hold different parts of the clip count as one
        airing, even in two files of a station. Every ``kind`` counts; filter first to leave one out.

        >>> index.search_many(["spot.wav", "unaired.wav"]).summary()
        clip         airings     airtime
        spot.wav           1  0:00:15.00
        unaired.wav        0  0:00:00.00
        """
        return summarise(self, self._clips, self.recordings)

    def to_records(self) -> np.recarray:
        """Return a NumPy record array with a field for each field of :class:`Match`.

        >>> index.search("spot.wav").to_records().start
        array([20.])
        """
        numeric = ("start", "end", "score", "coverage", "speed", "significance", "probability")
        records = np.recarray(len(self), [(name, float if name in numeric else object) for name in COLUMNS])
        for number, match in enumerate(self):
            records[number] = tuple(getattr(match, name) for name in COLUMNS)
        return records

    def _label_cells(self) -> dict[str, list[str | None]]:
        """A column for each label. Those of the searched recordings count, so that no result lacks a column."""
        holders: list[Match | Recording] = [*self, *self.recordings]
        columns = export.label_columns({name for holder in holders for name in holder.labels}, COLUMNS)
        return {column: [match.labels.get(name) for match in self] for name, column in columns.items()}

    def _columns(self, expand_labels: bool) -> tuple[list[str], dict[str, list[str | None]]]:
        """The names of a table's columns, and the cells of those that are no field."""
        cells = self._label_cells() if expand_labels else {}
        # The recordings' labels come straight after end_time, where programs that count columns expect them.
        split = COLUMNS.index("end_time") + 1
        names = [*COLUMNS[:split], *cells, *COLUMNS[split:]]
        for column, by_clip in clip_labels(self, taken=names).items():
            names.append(column)
            cells[column] = [by_clip.get(match.clip) for match in self]
        return names, cells

    def to_pandas(self, *, expand_labels: bool = False) -> pandas.DataFrame:
        """Return a DataFrame with a column for each field of :class:`Match`.

        ``expand_labels`` adds a column for each label of the recordings. A name that is already taken gets ``label_``
        before it. The labels of a catalogue's spots are always columns, with ``clip_`` before a name that is taken.

        >>> index.search("spot.wav").to_pandas().shape
        (1, 15)
        >>> _ = index.add("monday.wav", labels={"station": "NHK", "kind": "news"})
        >>> list(index.search("spot.wav").to_pandas(expand_labels=True).columns[14:])
        ['label_kind', 'station', 'probability']
        """
        try:
            import pandas
        except ImportError as cause:
            raise MissingPackageError("to_pandas needs pandas; install it, or use to_records.") from cause
        frame = pandas.DataFrame(self.to_records())
        frame["labels"] = frame["labels"].map(dict)
        names, cells = self._columns(expand_labels)
        for column, values in cells.items():
            frame[column] = pandas.Series(values, dtype=object)
        return frame[names].infer_objects()

    def to_csv(self, path: export.Destination = None, *, expand_labels: bool = False) -> str | None:
        """Write UTF-8 CSV to ``path``, or return it. Spans, gaps and labels are JSON inside their cells.

        A name that a spreadsheet would take for a formula gains a leading apostrophe. Unless the text is plain
        ASCII it starts with a byte-order mark, for Excel. ``expand_labels`` is as in :meth:`to_pandas`.

        >>> index.search("spot.wav").to_csv("report.csv")
        """
        names, records = self._records(expand_labels)
        return export.deliver(export.as_csv(names, records), path)

    def _records(self, expand_labels: bool) -> tuple[list[str], list[export.Record]]:
        names, cells = self._columns(expand_labels)
        records = []
        for number, match in enumerate(self):
            record = as_record(match) | {column: values[number] for column, values in cells.items()}
            records.append({name: record[name] for name in names})
        return names, records

    def to_json(self, path: export.Destination = None) -> str | None:
        """Write an array of objects, keyed by the fields of :class:`Match`, to ``path``, or return it.

        >>> index.search("unaired.wav").to_json()
        '[]\\n'
        """
        _, records = self._records(expand_labels=False)
        return export.deliver(export.as_json(records), path)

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


def clip_labels(matches: Matches, taken: Iterable[str] = ()) -> dict[str, dict[str, str]]:
    """For each label of the clips, by the name of its column: the value of each clip that has it.

    A label that is named like a recording's label, the station, a field or one of ``taken`` gets ``clip_`` before it.
    """
    values: dict[str, dict[str, str]] = {}
    for clip, notes in matches._notes.items():
        for name, value in notes.labels.items():
            values.setdefault(name, {})[clip] = value
    if not values:
        return {}
    of_recordings = {name for recording in matches.recordings for name in recording.labels}
    columns = export.label_columns(values, {*taken, *COLUMNS, "station", *of_recordings}, "clip_")
    return {column: values[name] for name, column in columns.items()}


def aliases(matches: Matches) -> dict[str, tuple[str, ...]]:
    return {clip: matches._notes[clip].aliases for clip in matches._clips if clip in matches._notes}


def rejected(matches: Matches) -> Sequence[Match]:
    """What people's decisions have taken out of these matches."""
    return matches._rejected


def settings_of(matches: Matches) -> Mapping[str, object]:
    """The index's path and the search's options. Where joined searches differ, a value lists each of theirs."""
    return matches._scope.settings


def why_empty(matches: Matches) -> str | None:
    return None if matches else matches._scope.why_empty
