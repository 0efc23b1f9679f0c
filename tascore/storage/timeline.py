"""Every recording's place on one axis of fingerprints, on which a station's files follow each other."""

from __future__ import annotations

import bisect
import functools
import itertools
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..audio.excerpt import Placed
from ..features.encoder import Codes, Encoder
from ..features.fingerprint import PHASES, Prints, join_prints, print_seconds, silence
from ..results.recordings import Entry
from ..stations.joins import Layout
from ..support.ranges import merged
from .shelf import Home, Integers, Shelf


class Timeline:
    """Recordings are numbered in order of position. Where several hold a moment, the earliest is read."""

    def __init__(
        self,
        homes: Sequence[Home],
        encoder: Encoder,
        layout: Layout,
        paths: Mapping[str, str | None] | None = None,
    ) -> None:
        """``paths`` gives each recording's file, where that is not its name."""
        self.encoder = encoder
        self.hop = print_seconds(encoder.config)
        self.layout = layout
        self._paths = paths
        self._names = [shelf.entries[number].name for shelf, number in homes]
        self.homes = [homes[place.number] for place in layout.places]
        self.entries: list[Entry] = [shelf.entries[number] for shelf, number in self.homes]
        self.starts = np.array([place.position for place in layout.places], np.int64)
        self.stops = self.starts + np.array([shelf.n_prints[number] for shelf, number in self.homes], np.int64)
        self.is_stand_in = np.array([not entry.has_fingerprints for entry in self.entries], bool)
        self._has_stand_ins = bool(self.is_stand_in.any())
        self._starts: list[int] = self.starts.tolist()
        self._stops: list[int] = self.stops.tolist()
        self._reached = list(itertools.accumulate(self._stops, max))
        #: For each shelf, the number here of each of its recordings, or -1 if that was removed.
        self.shelves: dict[Shelf, Integers] = {}
        for ours, (shelf, number) in enumerate(self.homes):
            if shelf not in self.shelves:
                self.shelves[shelf] = np.full(len(shelf.entries), -1, np.int64)
            self.shelves[shelf][number] = ours

    @functools.cached_property
    def numbers(self) -> dict[str, int]:
        return {entry.name: number for number, entry in enumerate(self.entries)}

    def joins(self) -> dict[str, tuple[str, float]]:
        """For each recording that follows another, that one's name and the seconds between; an overlap is negative."""
        return {
            self._names[place.number]: (self._names[place.follows], round(place.gap * self.hop, 6))
            for place in self.layout.places
            if place.follows is not None
        }

    @functools.cached_property
    def clashing_names(self) -> dict[str, set[str]]:
        """For each recording, those of its station that overlap it by the clock but not in sound."""
        clashing = defaultdict(set)
        for pair in self.layout.clashes:
            first, second = (self._names[number] for number in pair)
            clashing[first].add(second)
            clashing[second].add(first)
        return clashing

    def within(self, first: int, stop: int) -> list[int]:
        """The recordings that hold any of these frames."""
        near = range(bisect.bisect_right(self._reached, first), bisect.bisect_left(self._starts, stop))
        return [number for number in near if self._stops[number] > first]

    def _shown(self, first: int, stop: int) -> Iterator[tuple[int, int, int]]:
        """Yield each recording that is read for these frames, with the [first, stop) of them that it gives."""
        for number in self.within(first, stop):
            low = max(first, self._starts[number])
            high = min(stop, self._stops[number])
            if low < high:
                yield number, low, high
                first = high

    def needs_stand_ins(self, first: int, stop: int) -> bool:
        return self._has_stand_ins and any(self.is_stand_in[number] for number, _, _ in self._shown(first, stop))

    def read(self, first: int, stop: int, is_stand_in: bool) -> Prints:
        """What was not recorded reads as silence. The arrays may be the index's own, so copy them to change them."""
        parts = []
        reached = first
        for number, low, high in self._shown(first, stop):
            shelf, place = self.homes[number]
            start = self._starts[number]
            if low > reached:
                parts.append(silence(low - reached))
            parts.append(shelf.prints(place, low - start, high - start, is_stand_in))
            reached = high
        if reached < stop:
            parts.append(silence(stop - reached))
        return parts[0] if len(parts) == 1 else join_prints(parts)

    def read_codes(self, first: int, stop: int) -> tuple[Codes, Integers]:
        """Return the codewords of these frames with no gaps between them, and the step at which each begins."""
        per_print = self.hop / self.encoder.config.hop
        parts = [np.empty(0, np.uint8)]
        steps = [np.empty(0, np.int64)]
        for number, low, high in self._shown(first, stop):
            shelf, place = self.homes[number]
            start = self._starts[number]
            begin = round((low - start) * per_print)
            end = round((high - start) * per_print)
            codes = shelf.check(shelf.codes_of(place)[begin:end])
            steps_in = np.rint((begin + np.arange(len(codes))) * PHASES / per_print).astype(int)
            parts.append(codes)
            steps.append(PHASES * start + steps_in)
        return np.concatenate(parts), np.concatenate(steps)

    @functools.cached_property
    def join_ranges(self) -> Integers:
        """Rows of (where what was recorded so far ends, where the next recording takes over, its number)."""
        reached = np.array(self._reached[:-1], np.int64)
        follows = np.array([place.follows is not None for place in self.layout.places[1:]], bool)
        before = np.flatnonzero(follows & (self.stops[1:] > reached))
        numbers = before + 1
        ended = reached[before]
        resumed = np.maximum(self.starts[numbers], ended)
        return np.stack([ended, resumed, numbers], axis=1)

    @functools.cached_property
    def is_shelved_whole(self) -> NDArray[np.bool_]:
        """For each join, whether the two recordings also follow each other on a shelf."""

        def is_whole(end: int, number: int) -> bool:
            shelf, place = self.homes[number]
            is_next = shelf.is_joined[place] and self.homes[number - 1] == (shelf, place - 1)
            return is_next and self._stops[number - 1] == self._starts[number] == end

        return np.array([is_whole(end, number) for end, _, number in self.join_ranges.tolist()], bool)

    def joins_within(self, first: int, stop: int) -> list[tuple[int, int]]:
        """The [first, stop) frames that were not recorded at each join in this range. Most are empty."""
        joins = self.join_ranges
        if not len(joins):
            return []
        ended = joins[:, 0]
        resumed = joins[:, 1]
        low = np.searchsorted(resumed, first)
        high = np.searchsorted(ended, stop, "right")
        return [(end, start) for end, start, _ in joins[low:high].tolist()]

    def near(self, ranges: Integers) -> NDArray[np.bool_]:
        """Which recordings hold any frame of these ranges."""
        ranges = merged(ranges)
        starts = ranges[:, 0]
        stops = ranges[:, 1]
        return np.searchsorted(stops, self.starts, "right") < np.searchsorted(starts, self.stops)

    def files(self, numbers: Collection[int], origin: int) -> list[Placed]:
        """The files of these recordings, timed from the start of recording ``origin``."""
        files = []
        for number in numbers:
            entry = self.entries[number]
            path = entry.name if self._paths is None else self._paths[entry.name]
            if path and entry.stamp:
                offset = (self._starts[number] - self._starts[origin]) * self.hop
                size, _ = entry.stamp
                files.append(Placed(path, entry.track, size, offset, entry.duration))
        return files
