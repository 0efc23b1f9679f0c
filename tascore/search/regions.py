"""Where to look: the wanted parts of each shelf, and copies of the joins that no shelf holds whole."""

from __future__ import annotations

import bisect
import functools
import weakref
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import join_prints
from ..piecewise.pieces import starts_of
from ..storage.shelf import Integers, Planes, Shelf
from ..storage.timeline import Timeline
from ..support.ranges import merged
from ._lookup import STRETCH_FRAMES
from .seeds import MAX_STRETCH_FRAMES, Found

Result = TypeVar("Result")
Flags = NDArray[np.bool_]


def once_per_timeline(function: Callable[[Timeline], Result]) -> Callable[[Timeline], Result]:
    """Keep a result for as long as its timeline lives. The result must not refer to the timeline."""
    results: weakref.WeakKeyDictionary[Timeline, Result] = weakref.WeakKeyDictionary()

    @functools.wraps(function)
    def cached(timeline: Timeline) -> Result:
        if timeline not in results:
            results[timeline] = function(timeline)
        return results[timeline]

    return cached


class Placing(NamedTuple):
    """Where on the timeline each of some runs of frames belongs, which lie side by side."""

    #: Where each run starts.
    starts: list[int]
    #: What to add to its frames, or None if it is not being searched.
    shifts: list[int | None]

    def on_timeline(self, seeds: Iterable[Found]) -> list[Found]:
        placed = []
        for seed in seeds:
            run = max(bisect.bisect_right(self.starts, seed.anchor) - 1, 0)
            if (shift := self.shifts[run]) is not None:
                placed.append(seed.moved(shift))
        return placed


@dataclass(frozen=True)
class Region:
    """Recordings of one shelf that are all searched in the same way."""

    shelf: Shelf
    placing: Placing
    is_stand_in: bool
    #: Whether the shelf's look-up table leads to every airing in them.
    is_in_table: bool
    #: The [first, stop) ranges of the shelf's frames that are wanted.
    frames: Integers
    #: The frames at which one recording runs on into the next.
    joins: Integers


@dataclass(frozen=True)
class Seams:
    """Copies of the frames around joins whose two sides do not follow each other on a shelf."""

    planes: Planes
    placing: Placing
    is_stand_in: bool
    #: The [first, stop) frames that were not recorded at each join.
    gaps: Integers


def _is_in_table(timeline: Timeline) -> Flags:
    """For each recording. The look-up compares a stretch within one recording, so the shortest are left to the scan."""
    is_in_table = ~timeline.is_stand_in & (timeline.stops - timeline.starts >= STRETCH_FRAMES)
    for shelf, numbers in timeline.shelves.items():
        is_in_table[numbers[numbers >= 0]] &= shelf.has_table
    return is_in_table


def _frames_of(timeline: Timeline, shelf: Shelf, places: Integers, wanted: Integers | None) -> Integers:
    """The frames of these recordings of a shelf, as far as they lie within the ``wanted`` ranges of the timeline."""
    firsts = shelf.print_starts[places]
    stops = shelf.print_starts[places + 1]
    if wanted is not None:
        numbers = timeline.shelves[shelf][places]
        began = timeline.starts[numbers]
        ended = timeline.stops[numbers]
        wanted_firsts, wanted_stops = wanted.T
        firsts += (wanted_firsts[np.searchsorted(wanted_stops, began, "right")] - began).clip(0)
        stops -= (ended - wanted_stops[np.searchsorted(wanted_firsts, ended) - 1]).clip(0)
    return merged(np.stack([firsts, stops], axis=1))


@once_per_timeline
def _placings(timeline: Timeline) -> dict[Shelf, Placing]:
    placings = {}
    for shelf, numbers in timeline.shelves.items():
        starts = shelf.print_starts[:-1]
        shifts = np.where(numbers >= 0, timeline.starts[numbers] - starts, np.array(None))
        placings[shelf] = Placing(starts.tolist(), shifts.tolist())
    return placings


def _regions(timeline: Timeline, wanted: Integers | None = None) -> list[Region]:
    is_wanted = np.ones(len(timeline.entries), bool) if wanted is None else timeline.near(wanted)
    is_in_table = _is_in_table(timeline)
    kinds = {
        (False, True): is_wanted & is_in_table,
        (False, False): is_wanted & ~is_in_table & ~timeline.is_stand_in,
        (True, False): is_wanted & timeline.is_stand_in,
    }
    starts_at_join = np.zeros(len(timeline.entries), bool)
    starts_at_join[timeline.join_ranges[timeline.is_shelved_whole, 2]] = True
    found = []
    for shelf, numbers in timeline.shelves.items():
        for (is_stand_in, in_table), is_of_kind in kinds.items():
            places = np.flatnonzero((numbers >= 0) & is_of_kind[numbers])
            if len(places):
                frames = _frames_of(timeline, shelf, places, wanted)
                joins = shelf.print_starts[places[starts_at_join[numbers[places]]]]
                found.append(Region(shelf, _placings(timeline)[shelf], is_stand_in, in_table, frames, joins))
    return found


_all_regions = once_per_timeline(_regions)


def regions_of(timeline: Timeline, wanted: Integers | None) -> list[Region]:
    """``wanted`` holds [first, stop) ranges of the timeline, in order. None stands for all of it."""
    return _all_regions(timeline) if wanted is None else _regions(timeline, wanted)


def _copy_around(timeline: Timeline, gaps: Integers, is_stand_in: bool) -> Seams:
    ranges = merged(gaps + np.array([-MAX_STRETCH_FRAMES, MAX_STRETCH_FRAMES]))
    firsts, stops = ranges.T
    prints = join_prints([timeline.read(first, stop, is_stand_in) for first, stop in ranges.tolist()])
    starts = starts_of(stops - firsts)[:-1]
    shifts = firsts - starts
    holders = np.searchsorted(firsts, gaps[:, 0], "right") - 1
    placing = Placing(starts.tolist(), shifts.tolist())
    return Seams(Planes.of(prints), placing, is_stand_in, gaps - shifts[holders, None])


def _seams(timeline: Timeline, is_chosen: Flags) -> list[Seams]:
    ended, resumed, _ = timeline.join_ranges.T
    is_chosen = is_chosen & ~timeline.is_shelved_whole & (resumed - ended < MAX_STRETCH_FRAMES)
    gaps = timeline.join_ranges[is_chosen, :2]
    is_stand_in = np.array([timeline.needs_stand_ins(first - 1, stop + 1) for first, stop in gaps.tolist()], bool)
    return [_copy_around(timeline, gaps[is_stand_in == kind], kind) for kind in set(is_stand_in.tolist())]


def _is_between_tables(timeline: Timeline) -> Flags:
    """For each join, whether the table holds both sides."""
    is_in_table = _is_in_table(timeline)
    later = timeline.join_ranges[:, 2]
    return is_in_table[later] & is_in_table[later - 1]


@once_per_timeline
def seams_in_table(timeline: Timeline) -> list[Seams]:
    return _seams(timeline, _is_between_tables(timeline))


@once_per_timeline
def other_seams(timeline: Timeline) -> list[Seams]:
    return _seams(timeline, ~_is_between_tables(timeline))
