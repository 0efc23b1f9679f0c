"""Files that follow each other in the natural order of their names.

A series is known by the prefix that its names share. Each member remembers the one before it, so that a file which was
removed, or could not be read, leaves a gap.
"""

from __future__ import annotations

import itertools
import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from ..results.recordings import Entry, wall_clock
from ..support import times

_NUMBER = re.compile(r"(\d+)")


def natural_key(name: str) -> tuple[str, str]:
    """Puts part9 before part10."""
    stem, _, extension = name.casefold().rpartition(".")
    # An extension would sort "part.wav" after "part (2).wav".
    parts = _NUMBER.split(stem if stem and extension[:1].isalpha() else name.casefold())
    parts[1::2] = [number.zfill(24) for number in parts[1::2]]
    return "".join(parts).replace(os.sep, "\0"), name


def form_of(name: str) -> str:
    return _NUMBER.sub("0", name)


def prefix_of(names: Sequence[str]) -> str:
    """What names that were listed one by one have in common, short of the number that counts them."""
    pairs = itertools.takewhile(lambda pair: pair[0] == pair[1], zip(min(names), max(names), strict=False))
    shared = "".join(letter for letter, _ in pairs)
    folder = os.path.dirname(shared)
    if len(names) == 1:
        shared = re.sub(r"\D*$", "", os.path.splitext(shared)[0])
    prefix = shared.rstrip("0123456789")
    is_counted = len(prefix) > len(folder) and all(name[len(prefix) :][:1].isdigit() for name in names)
    return prefix if is_counted else os.path.join(folder, "")


class Existing:
    """The series in an index, for the files that a later call brings."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self.members: dict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            if entry.series is not None:
                self.members[entry.series].append(entry)
        self._forms: dict[str, set[str]] = {}

    def continued_by(self, name: str) -> str | None:
        """The series whose files are named like this one, but for their numbers."""
        for prefix in sorted(filter(name.startswith, self.members), key=len, reverse=True):
            if prefix not in self._forms:
                self._forms[prefix] = {form_of(entry.name[len(prefix) :]) for entry in self.members[prefix]}
            if form_of(name[len(prefix) :]) in self._forms[prefix]:
                return prefix
        return None


def predecessors(prefix: str, members: Iterable[Entry], others: Iterable[str]) -> dict[str, str | None]:
    """Map each name in a series to its ``follows``, in order. ``others`` belong to it but are not in the index."""
    known = {name[len(prefix) :] for name in others}
    for entry in members:
        known.update(rest for rest in (entry.name[len(prefix) :], entry.follows) if rest is not None)
    ordered = sorted(known, key=natural_key)
    return {prefix + rest: before for before, rest in zip([None, *ordered], ordered, strict=False)}


def unbroken_runs(members: Sequence[Entry]) -> list[list[int]]:
    """Order one series, and cut it wherever a file is missing. Returns places among ``members``."""
    rests = [entry.name[len(entry.series or "") :] for entry in members]
    present = {None, *rests}
    runs: list[list[int]] = []
    for place in sorted(range(len(members)), key=lambda place: natural_key(rests[place])):
        if not runs or members[place].follows not in present:
            runs.append([])
        runs[-1].append(place)
    return runs


def _timed_by(entry: Entry, neighbour: Entry, seconds: float) -> Entry:
    """Start ``entry`` so that its sound begins this far into its neighbour's."""
    if (start := wall_clock(neighbour, seconds)) is None:
        return entry
    start = times.later(start, -entry.sound_offset)
    return entry._replace(start_time=start.isoformat(), timezone=neighbour.timezone, precision=0.0)


def _reckoned(run: list[Entry]) -> list[Entry]:
    """Give a time to the files that have none of their own, from any that has."""
    run = run.copy()
    for number in range(1, len(run)):
        before, entry = run[number - 1 : number + 1]
        if not entry.start_time or entry.precision == 0:
            run[number] = _timed_by(entry, before, before.duration)
    first_own = next((number for number, entry in enumerate(run) if entry.start_time and entry.precision != 0), None)
    first_timed = next((number for number, entry in enumerate(run) if entry.start_time), 0)
    for number in reversed(range(first_timed if first_own is None else first_own)):
        run[number] = _timed_by(run[number], run[number + 1], -run[number].duration)
    return run


def settle(prefix: str, members: Sequence[Entry], failed: Iterable[str], ignored: Collection[str]) -> Iterator[Entry]:
    """Yield the members of a series whose order or time must change, now that an add has ended."""
    cleaned = [entry._replace(follows=None) if f"{prefix}{entry.follows}" in ignored else entry for entry in members]
    follows = predecessors(prefix, cleaned, failed)
    linked = [entry._replace(follows=follows[entry.name]) for entry in members]
    before = {entry.name: entry for entry in members}
    for run in unbroken_runs(linked):
        for _, station in itertools.groupby((linked[place] for place in run), _station_label):
            yield from (entry for entry in _reckoned(list(station)) if entry != before[entry.name])


def _station_label(entry: Entry) -> str | None:
    return (entry.labels or {}).get("station")


def renamed(entry: Entry, new_names: Mapping[str, str]) -> Entry:
    """The entry under its new name, in the same place in its series."""
    name = new_names[entry.name]
    if entry.series is None:
        return entry._replace(name=name)
    rest = entry.name[len(entry.series) :]
    if name.endswith(rest) and (name.endswith(os.sep + rest) or not entry.series.endswith(os.sep)):
        return entry._replace(name=name, series=name.removesuffix(rest))
    before = entry.follows and os.path.basename(new_names.get(entry.series + entry.follows, entry.follows))
    return entry._replace(name=name, series=os.path.join(os.path.dirname(name), ""), follows=before)
