"""Which recordings a call means, and which seconds of each."""

from __future__ import annotations

import math
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, TypeAlias

from ..errors import SettingError, UnknownRecordingError
from ..results.recordings import Entry, Recording, canonical, start_of
from ..results.scope import Searched
from ..support import checks, times
from ..support.tables import label_text, some_of
from ..support.times import Time
from . import grouping

PathName: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = PathName | Recording | Iterable[PathName | Recording]
#: The value that each label must have, or several that it may have.
WantedLabels: TypeAlias = Mapping[str, str | Iterable[str]]
#: For each recording by name, the [start, end) in seconds within which a match must start.
Chosen: TypeAlias = dict[str, tuple[float, float]]

# A datetime is rounded to the microsecond, so two of them can differ by this much and mean one moment.
DATETIME_ROUNDING_SECONDS = 2e-6
# A range that starts this near the end of a recording holds none of it.
END_ROUNDING_SECONDS = 1e-5


class Choice:
    """The arguments that narrow a search. Iterators are read once, here."""

    def __init__(self, recordings: Names | None, labels: WantedLabels | None, start: Time, end: Time) -> None:
        self.recordings = None if recordings is None else listed(recordings)
        self.labels = None if labels is None else _checked_labels(labels)
        self.start = start
        self.end = end

    def __iter__(self) -> Iterator[Any]:
        return iter((self.recordings, self.labels, self.start, self.end))

    def settings(self) -> dict[str, str | None]:
        """The choice as text, for a report. Its recordings are listed there anyway."""
        return {
            "labels": _wanted_text(self.labels or {}) or None,
            "start": None if self.start is None else str(self.start),
            "end": None if self.end is None else str(self.end),
        }


def listed(items: Any) -> list[Any]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str | bytes) else [items]


def _wanted_text(wanted: Mapping[str, list[str]]) -> str:
    return label_text({name: " or ".join(values) for name, values in wanted.items()})


def under(folder: str, names: Collection[str]) -> dict[str, str]:
    """Map each name below a folder, which need not exist any more, to the rest of its path."""
    # An archive that has moved may have left a link behind, which its names were never resolved through.
    spellings = (os.path.realpath(folder), canonical(os.path.abspath(folder)), os.path.abspath(folder))
    prefixes = {os.path.join(path, ""): os.sep for path in spellings}
    # The index may have been made on a system that spells paths the other way.
    prefixes |= {folder.rstrip(separator) + separator: separator for separator in "/\\"}
    return {
        name: name[len(prefix) :].replace(separator, os.sep)
        for prefix, separator in prefixes.items()
        for name in names
        if name.startswith(prefix)
    }


def resolve(names: Names, known: Collection[str]) -> set[str]:
    """Take recordings, their names, any spelling of their paths, or folders that hold them."""
    resolved = set()
    for item in listed(names):
        name = item.name if isinstance(item, Recording) else item
        if isinstance(name, str) and name in known:
            resolved.add(name)
            continue
        given = checks.path("A recording's name", name)
        path = canonical(given)
        if path in known:
            resolved.add(path)
        elif inside := under(given, known):
            resolved.update(inside)
        else:
            alike = [name for name in known if os.path.basename(name) == os.path.basename(given)]
            advice = f" It has {some_of(alike)}." if alike else ""
            raise UnknownRecordingError(f"The index has no recording named {given}, or in such a folder.{advice}")
    return resolved


def _checked_labels(labels: WantedLabels) -> dict[str, list[str]]:
    checks.instance("labels", labels, Mapping)
    wanted = {}
    for name, value in labels.items():
        checks.instance("A label's name", name, str)
        wanted[name] = listed(value)
        for item in wanted[name]:
            checks.instance(f"The label {name!r}", item, str)
    return wanted


def _checked_range(start: Time, end: Time) -> tuple[float | datetime | None, float | datetime | None]:
    def checked(name: str, value: Time) -> float | datetime | None:
        time = None if value is None else times.as_time(name, value)
        return checks.number(name, time, 0) if isinstance(time, float) else time

    first = checked("start", start)
    last = checked("end", end)
    # Times of different kinds are compared recording by recording instead.
    with suppress(TypeError):
        if _comparable(first) > _comparable(last):  # type: ignore[operator]
            raise SettingError(f"start is {start}, which is after end, {end}.")
    return first, last


def _comparable(time: float | datetime | None) -> object:
    # Python compares two times of one zone by the clock's face, even in the hour that comes twice.
    return (time.timestamp(),) if isinstance(time, datetime) and time.tzinfo else time


def _seconds_into(entries: Sequence[Entry], time: float | datetime) -> Iterator[float]:
    """A time with no zone is each recording's own local time."""
    if not isinstance(time, datetime):
        yield from [time] * len(entries)
        return
    instants: dict[object, float] = {}
    for entry in entries:
        if not entry.start_time:
            raise SettingError(
                f"{entry.name} has no start time, so it cannot be searched by the wall clock. "
                "Add it again with its time, or choose other recordings."
            )
        began = datetime.fromisoformat(entry.start_time)
        if began.tzinfo is None and time.tzinfo is not None:
            raise SettingError(
                f"Of {time} and the start time of {entry.name}, {began}, only one has a time zone. "
                "Leave it out to mean each recording's local time, or add the recording again with its zone."
            )
        zone = entry.timezone or began.tzinfo
        if zone not in instants:
            instants[zone] = times.instant(time, (start_of(entry) or began).tzinfo)
        # Less the rounding of a datetime, so that a match's own start_time selects it.
        yield instants[zone] - times.instant(began) - entry.sound_offset - DATETIME_ROUNDING_SECONDS


def _labelled(entries: Iterable[Entry], wanted: Mapping[str, list[str]]) -> list[Entry]:
    kept = list(entries)
    for name, values in wanted.items():
        kept = [entry for entry in kept if entry.labels and entry.labels.get(name) in values]
    return kept


def choose(
    entries_by_name: Mapping[str, Entry],
    recordings: Names | None = None,
    labels: WantedLabels | None = None,
    start: Time = None,
    end: Time = None,
) -> Chosen | None:
    """Return None if nothing narrows the choice."""
    first, last = _checked_range(start, end)
    wanted = {} if labels is None else _checked_labels(labels)
    if recordings is None and not wanted and first is None and last is None:
        return None
    names = entries_by_name if recordings is None else sorted(resolve(recordings, entries_by_name))
    entries = _labelled(map(entries_by_name.__getitem__, names), wanted)
    lows = _seconds_into(entries, -math.inf if first is None else first)
    highs = _seconds_into(entries, math.inf if last is None else last)
    return {
        entry.name: (low, high)
        for entry, low, high in zip(entries, lows, highs, strict=True)
        if max(low, 0) < high and low < entry.duration - END_ROUNDING_SECONDS
    }


def why_nothing(
    entries_by_name: Mapping[str, Entry],
    recordings: Names | None = None,
    labels: WantedLabels | None = None,
    start: Time = None,
    end: Time = None,
) -> str:
    """Say why :func:`choose` left nothing to search."""
    if not entries_by_name:
        return "The index holds no recordings."
    names = entries_by_name if recordings is None else resolve(recordings, entries_by_name)
    entries = [entries_by_name[name] for name in names]
    if not entries:
        return "The list of recordings to search is empty."
    wanted = _checked_labels(labels or {})
    labelled = _labelled(entries, wanted)
    if not labelled:
        present = {pair for entry in entries for pair in (entry.labels or {}).items()}
        relevant = [(name, value) for name, value in present if name in wanted] or present
        known = f"there is {some_of(sorted(map('='.join, relevant)))}" if present else "none has any label"
        return f"No recording to search has the labels {_wanted_text(wanted)}; {known}."
    return _why_no_time(labelled, *_checked_range(start, end))


def _why_no_time(entries: list[Entry], first: float | datetime | None, last: float | datetime | None) -> str:
    def shown(time: float | datetime) -> str:
        return time.isoformat(" ", "seconds") if isinstance(time, datetime) else times.clock(min(time, 1e15))

    if first is not None and first == last:
        return f"The range is empty: it starts and ends at {shown(first)}, and leaves out its end."
    limits = {"from": first, "before": last}
    asked = " and ".join(f"{word} {shown(time)}" for word, time in limits.items() if time is not None)
    if not isinstance(first, datetime) and not isinstance(last, datetime):
        return (
            f"No recording has audio {asked}; the longest lasts {shown(max(entry.duration for entry in entries))}. "
            "A time with no date is a distance into each recording; a time of day needs one, as in 2026-03-02T09:40."
        )
    spans = [(began, times.later(began, entry.duration)) for entry in entries if (began := start_of(entry))]
    earliest = min((began for began, _ in spans), key=times.instant)
    latest = max((ended for _, ended in spans), key=times.instant)
    return f"No recording has audio {asked}; they lie between {shown(earliest)} and {shown(latest)}."


def describe(entries_by_name: Mapping[str, Entry]) -> list[Recording]:
    """Every recording, ordered by name."""
    entries = [entries_by_name[name] for name in sorted(entries_by_name)]
    return [entry.describe(station) for entry, station in zip(entries, grouping.names(entries), strict=True)]


def searched(entries_by_name: Mapping[str, Entry], chosen: Chosen | None, clips: tuple[str, ...]) -> list[Searched]:
    parts = []
    for recording in describe(entries_by_name):
        if chosen is None or recording.name in chosen:
            start, end = chosen[recording.name] if chosen else (0.0, math.inf)
            start = max(start, 0.0)
            end = recording.duration if end >= recording.duration else round(end, 5)
            parts.append(Searched(recording, round(start, 5), end, clips, entries_by_name[recording.name].track))
    return parts
