"""Which recordings are one station, and in what order it aired them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from ..results.recordings import Entry, start_of
from ..support import times
from ..support.tables import label_text
from . import dated_paths, series


class Slot(NamedTuple):
    """A recording's place in its station's day."""

    #: Its number among the entries.
    number: int
    #: When its first sample aired, in seconds on the station's clock. None if it simply follows the one before.
    start: float | None
    #: The seconds to which that time was rounded, at most 60.
    precision: float


class _Run(NamedTuple):
    """Recordings whose order is known. A station has several if nothing places some of its files among the rest."""

    station: str
    slots: list[Slot]


def _by_clock(entries: Sequence[Entry], numbers: list[int]) -> list[Slot]:
    members = [entries[number] for number in numbers]
    starts = [datetime.fromisoformat(entry.start_time or "") for entry in members]
    # Files that were added without their zone are on the same clock as their station's others.
    zoned = [entry for entry, start in zip(members, starts, strict=True) if start.tzinfo]
    first = start_of(min(zoned)) if 0 < len(zoned) < len(members) else None
    zone = first.tzinfo if first else None
    rows = [
        (times.instant(start, zone) + entry.sound_offset, entry.name, number, entry.precision)
        for number, entry, start in zip(numbers, members, starts, strict=True)
    ]
    return [
        Slot(number, start, dated_paths.precision_of(entries[number]) if precision is None else precision)
        for start, _, number, precision in sorted(rows)
    ]


def _runs(entries: Sequence[Entry]) -> Iterator[_Run]:
    labelled = defaultdict(list)
    timed_series = defaultdict(list)
    untimed_series = defaultdict(list)
    dated = []
    alone = []
    for number, entry in enumerate(entries):
        label = entry.labels.get("station") if entry.labels else None
        if entry.start_time and label:
            labelled[label].append(number)
        elif entry.series is not None and entry.start_time:
            timed_series[entry.series].append(number)
        elif entry.series is not None:
            untimed_series[label or f"{entry.series}*", entry.series].append(number)
        elif entry.start_time:
            dated.append(number)
        else:
            alone.append((label or entry.name, entry.name, number))

    for label, numbers in sorted(labelled.items()):
        yield _Run(label, _by_clock(entries, numbers))
    for prefix, numbers in sorted(timed_series.items()):
        yield _Run(f"{prefix}*", _by_clock(entries, numbers))
    for (station, _), numbers in sorted(untimed_series.items()):
        for run in series.unbroken_runs([entries[number] for number in numbers]):
            yield _Run(station, [Slot(numbers[place], None, 1.0) for place in run])
    for (path, labels, track), numbers in sorted(dated_paths.alike(entries, dated).items()):
        shown = dict(labels)
        if track:
            shown["track"] = str(track)
        notes = label_text(shown)
        yield _Run(f"{path} ({notes})" if notes else path, _by_clock(entries, numbers))
    for station, _, number in sorted(alone):
        yield _Run(station, [Slot(number, None, 1.0)])


def group(entries: Sequence[Entry]) -> dict[str, list[Slot]]:
    """Map each station's name to its recordings in order of time. Every entry is in exactly one station.

    Recordings that share a station but have no known order, such as labelled files without a clock, must not be
    joined. They get the station's name with a number after it.
    """
    stations: dict[str, list[Slot]] = {}
    counts: dict[str, int] = defaultdict(lambda: 1)
    for station, slots in _runs(entries):
        name = station
        while name in stations:
            counts[station] += 1
            name = f"{station} #{counts[station]}"
        stations[name] = slots
    return dict(sorted(stations.items()))


def names(entries: Sequence[Entry]) -> list[str]:
    """The station of each entry, as users see it."""
    by_number = {slot.number: station for station, slots in _runs(entries) for slot in slots}
    return [by_number[number] for number in range(len(entries))]
