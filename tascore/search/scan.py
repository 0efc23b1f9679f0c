"""The scan: try some of each clip's bits at every position of the fingerprints."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..features.encoder import Encoder
from ..features.fingerprint import PHASES
from ..judge.options import Options
from ..judge.query import Query
from ..storage.shelf import Integers, Planes
from ..support.ranges import merged
from ._scan import Probe, run_probes
from .probes import AT_JOINS, DEFAULT, PATIENT, Effort, probes_for
from .regions import Placing, Region, Seams
from .seeds import MAX_STRETCH_FRAMES, Found, Task, confirm

# Work is dealt to threads in shards of about this many frames times probes, whatever the number of threads.
WORK_PER_SHARD = 10_000_000
# Each shard sets up every probe while it holds the GIL, so even a large batch gets shards of about six hours.
MIN_SHARD_FRAMES = 1 << 19


class Scan:
    """The probes of many queries, tried together. Each query has a number of the caller's choosing."""

    def __init__(self, queries: Mapping[int, Query], options: Options, effort: Effort) -> None:
        self._queries = queries
        self._options = options
        self.probes: list[Probe] = []
        #: The number of each probe's query.
        self.numbers: list[int] = []
        for number, query in queries.items():
            probes = probes_for(query, options, effort)
            self.probes += probes
            self.numbers += [number] * len(probes)

    def seeds(self, planes: Planes, ranges: Integers, by_end: bool = False, only: int | None = None) -> list[Found]:
        """Try each probe wherever it touches these [first, stop) ranges of frames, or with ``by_end``, ends in them.

        ``only`` is the number of the one query to try.
        """
        chosen = [place for place, number in enumerate(self.numbers) if only in (None, number)]
        passed = run_probes([self.probes[place] for place in chosen], planes.bits, planes.pages, ranges, by_end)
        seeds = []
        for place, stretches in passed.items():
            number = self.numbers[chosen[place]]
            seeds += confirm(number, self._queries[number], self._options, planes, stretches)
        return seeds


class Scanner:
    """Deals out the scanning for a batch of queries. Their probes are made when they are first needed."""

    def __init__(self, queries: Mapping[int, Query], options: Options, encoder: Encoder) -> None:
        self._queries = queries
        self._options = options
        self._encoder = encoder
        self._scans: dict[tuple[bool, Effort], Scan] = {}

    def within(self, region: Region) -> Iterator[Task]:
        effort = PATIENT if self._options.is_patient else DEFAULT
        return self._tasks(region.shelf.planes, region.placing, region.frames, region.is_stand_in, effort)

    def at_joins(self, region: Region) -> Iterator[Task]:
        """Two files' frames seldom line up exactly, so short groups are tried, as a patient scan does everywhere."""
        if len(region.joins) and self._queries and not self._options.is_patient:
            longest = max(query.n_steps for query in self._queries.values()) // PHASES
            ranges = merged(region.joins[:, None].repeat(2, axis=1), longest // 2)
            yield from self._tasks(region.shelf.planes, region.placing, ranges, region.is_stand_in, AT_JOINS)

    def at_seams(self, seams: Seams) -> Iterator[Task]:
        effort = PATIENT if self._options.is_patient else AT_JOINS
        ranges = merged(seams.gaps, MAX_STRETCH_FRAMES // 2)
        return self._tasks(seams.planes, seams.placing, ranges, seams.is_stand_in, effort)

    def _tasks(
        self, planes: Planes, placing: Placing, ranges: Integers, is_stand_in: bool, effort: Effort
    ) -> Iterator[Task]:
        if not self._queries:
            return
        if (is_stand_in, effort) not in self._scans:
            queries = {number: query.of_kind(is_stand_in, self._encoder) for number, query in self._queries.items()}
            self._scans[is_stand_in, effort] = Scan(queries, self._options, effort)
        scan = self._scans[is_stand_in, effort]
        for shard in _shards(ranges.tolist(), len(scan.probes)):
            yield functools.partial(_scan_shard, scan, planes, placing, shard)


def _scan_shard(scan: Scan, planes: Planes, placing: Placing, ranges: Integers) -> list[Found]:
    return placing.on_timeline(scan.seeds(planes, ranges))


def _shards(ranges: Sequence[Sequence[int]], n_probes: int) -> Iterator[Integers]:
    """Cut the long ranges, and gather the short ones. A range may be empty, since a probe can touch a join."""
    size = max(MIN_SHARD_FRAMES, WORK_PER_SHARD // n_probes)
    shard = []
    n_frames = 0
    for first, stop in ranges:
        for start in range(first, max(stop, first + 1), size):
            end = min(start + size, stop)
            shard.append((start, end))
            n_frames += end - start + MAX_STRETCH_FRAMES
            if n_frames >= size:
                yield np.array(shard, np.int64)
                shard = []
                n_frames = 0
    if shard:
        yield np.array(shard, np.int64)
