"""The statistical net: scan a timeline's fingerprints for a batch of queries."""

from __future__ import annotations

import functools
import itertools
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features._planes import to_planes
from ..features.fingerprint import PHASES, join_prints
from ..judge.options import Options
from ..judge.query import Query
from ..piecewise.pieces import starts_of
from ..storage.shelf import Shelf
from ..storage.timeline import Timeline, merged
from .probes import AT_JOINS, PATIENT, PROBE_FRAMES, patient_probes, quick_probes
from .seeds import Integers, Scan

#: Returns rows of (query's number, offset, anchor) on the timeline.
Task = Callable[[], Integers]

# Work is dealt to threads in shards of about this many frames times probes, whatever the number of threads.
WORK_PER_SHARD, MIN_SHARD_FRAMES = 10_000_000, 1 << 16


class Seams(NamedTuple):
    """Copies of the frames around the joins that no shelf holds whole."""

    planes: NDArray[np.uint8]
    loudness: NDArray[np.uint8]
    #: Where each copy starts here, and what to add to get to the timeline.
    starts: Integers
    shifts: Integers
    #: The joins, as ranges of these frames.
    joins: Integers


_seams: weakref.WeakKeyDictionary[Timeline, dict[bool, Seams]] = weakref.WeakKeyDictionary()


def _seams_of(timeline: Timeline) -> dict[bool, Seams]:
    """By whether they hold stand-in fingerprints."""
    if timeline not in _seams:
        joins = timeline.join_ranges[~timeline.is_shelved_whole, :2]
        joins = joins[joins[:, 1] - joins[:, 0] < PROBE_FRAMES]
        is_stand_in = np.array([timeline.needs_stand_ins(a - 1, b + 1) for a, b in joins.tolist()], bool)
        _seams[timeline] = {kind: _copy_around(timeline, joins[is_stand_in == kind], kind) for kind in set(is_stand_in)}
    return _seams[timeline]


def _copy_around(timeline: Timeline, joins: Integers, is_stand_in: bool) -> Seams:
    ranges = merged(joins + np.array([-PROBE_FRAMES, PROBE_FRAMES]))
    prints = join_prints([timeline.read(first, stop, is_stand_in) for first, stop in ranges.tolist()])
    starts = starts_of(ranges[:, 1] - ranges[:, 0])[:-1]
    shifts = ranges[:, 0] - starts
    here = joins - shifts[np.searchsorted(ranges[:, 0], joins[:, 0], "right") - 1, None]
    return Seams(to_planes(prints.words), prints.loudness, starts, shifts, here)


def _shards(ranges: Integers, n_probes: int) -> Iterator[Integers]:
    size = max(MIN_SHARD_FRAMES, WORK_PER_SHARD // max(n_probes, 1))
    pieces = np.array([(at, min(at + size, b)) for a, b in ranges.tolist() for at in range(a, max(b, a + 1), size)])
    if len(pieces):
        numbers = np.cumsum(pieces[:, 1] - pieces[:, 0] + PROBE_FRAMES) // (size + PROBE_FRAMES)
        yield from np.split(pieces.astype(np.int64), np.flatnonzero(np.diff(numbers)) + 1)


def _moved(seeds: Integers, shifts: Integers) -> Integers:
    seeds[:, 1] += PHASES * shifts
    seeds[:, 2] += shifts
    return seeds


def _scan_shelf(timeline: Timeline, shelf: Shelf, scan: Scan, ranges: Integers) -> Integers:
    for first, stop in merged(ranges, 1 << 16).tolist():
        shelf.check_bands(scan.bands, first - PROBE_FRAMES, stop + PROBE_FRAMES)
    planes, loudness = shelf.arrays["planes"], shelf.arrays["loudness"]
    passed = scan.screen(planes, ranges, scan.touching)
    shelf.check_prints((passed[:, 1] + passed[:, 2] - 1).tolist(), PROBE_FRAMES + 2)
    seeds = scan.confirm(planes, loudness, passed)
    places = np.searchsorted(shelf.print_starts[1:-1], seeds[:, 2], "right")
    numbers = timeline.shelves[shelf][places]
    return _moved(seeds, timeline.starts[numbers] - shelf.print_starts[places])[numbers >= 0]


def _scan_seams(seams: Seams, scan: Scan, ranges: Integers) -> Integers:
    seeds = scan.confirm(seams.planes, seams.loudness, scan.screen(seams.planes, ranges, scan.touching))
    return _moved(seeds, seams.shifts[np.searchsorted(seams.starts[1:], seeds[:, 2], "right")])


def _shelved(timeline: Timeline, shelf: Shelf, is_wanted: NDArray[np.bool_], wanted: Integers | None) -> Integers:
    """The frames of a shelf that hold the wanted recordings, as far as they lie within the ``wanted`` ranges."""
    numbers = timeline.shelves[shelf]
    places = np.flatnonzero((numbers >= 0) & is_wanted[numbers])
    ranges = np.stack([shelf.print_starts[places], shelf.print_starts[places + 1]], axis=1)
    if wanted is not None:
        starts, stops = timeline.starts[numbers[places]], timeline.stops[numbers[places]]
        first, last = np.searchsorted(wanted[:, 1], starts, "right"), np.searchsorted(wanted[:, 0], stops) - 1
        ranges[:, 0] += (wanted[first, 0] - starts).clip(0)
        ranges[:, 1] -= (stops - wanted[last, 1]).clip(0)
    return merged(ranges)


def tasks(
    timeline: Timeline, queries: Sequence[tuple[int, Query]], options: Options, wanted: Integers | None
) -> Iterator[Task]:
    """Scan the ``wanted`` ranges of the timeline, or all of it.

    At a join, two files' frames seldom line up exactly. Short groups are tried there, so either side will do.
    """

    @functools.cache
    def scan_for(is_stand_in: bool, is_patient: bool) -> Scan:
        effort = PATIENT if options.is_patient else AT_JOINS
        choose = functools.partial(patient_probes, effort=effort) if is_patient else quick_probes
        kinds = [(number, query.of_kind(is_stand_in, timeline.encoder)) for number, query in queries]
        return Scan([(number, query, choose(query, options)) for number, query in kinds], options)

    is_near = np.ones(len(timeline.entries), bool) if wanted is None else timeline.near(wanted)
    has_join = np.zeros(len(timeline.entries), bool)
    has_join[timeline.join_ranges[timeline.is_shelved_whole, 2]] = not options.is_patient
    for shelf, is_stand_in in itertools.product(timeline.shelves, (False, True)):
        if not (is_wanted := is_near & (timeline.is_stand_in == is_stand_in)).any():
            continue
        passes = [(options.is_patient, _shelved(timeline, shelf, is_wanted, wanted))]
        if has_join.any():
            joins = _shelved_joins(timeline, shelf, is_wanted & has_join)
            passes.append((True, merged(joins, max(query.n_steps for _, query in queries) // PHASES // 2)))
        for is_patient, ranges in passes:
            if len(ranges):
                scan = scan_for(is_stand_in, is_patient)
                for shard in _shards(ranges, len(scan.spans)):
                    yield functools.partial(_scan_shelf, timeline, shelf, scan, shard)
    for is_stand_in, seams in _seams_of(timeline).items():
        scan = scan_for(bool(is_stand_in), True)
        for shard in _shards(merged(seams.joins, PROBE_FRAMES // 2), len(scan.spans)):
            yield functools.partial(_scan_seams, seams, scan, shard)


def _shelved_joins(timeline: Timeline, shelf: Shelf, is_wanted: NDArray[np.bool_]) -> Integers:
    numbers = timeline.shelves[shelf]
    return shelf.print_starts[np.flatnonzero((numbers >= 0) & is_wanted[numbers]), None].repeat(2, axis=1)
