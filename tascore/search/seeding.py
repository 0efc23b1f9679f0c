"""Find the seeds: the places in a timeline, or in a live stream, that are worth the judge's time.

There are three ways to them. The paper's search compares histograms, and the scan and the look-up compare bits.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..features.fingerprint import PHASES, Prints, join_prints
from ..judge.options import Options
from ..judge.query import Query
from ..storage.shelf import Integers, Planes
from ..storage.timeline import Timeline
from ..support import work
from . import histograms, lookup
from ._lookup import ClipKeys
from .probes import PATIENT
from .regions import other_seams, regions_of, seams_in_table
from .scan import Scan, Scanner
from .seeds import Found, Seed, Task

__all__ = ["LiveSeeder", "Seed", "find_seeds"]

# Scoring a probe looks this many frames past it.
SCORE_REACH = 2


def find_seeds(
    timeline: Timeline,
    clips: Sequence[Sequence[Query]],
    options: Options,
    wanted: Integers | None = None,
    n_threads: int = 1,
) -> list[list[Seed]]:
    """Return each clip's seeds, in order of offset. A clip is given as its queries, one for each speed and pitch.

    ``wanted`` holds the [first, stop) ranges of frames to search, in order; seeds outside them may come too.
    """
    owners = [(clip, warp) for clip, queries in enumerate(clips) for warp in range(len(queries))]
    queries = {number: clips[clip][warp] for number, (clip, warp) in enumerate(owners)}
    threshold = options.histogram_threshold
    can_look_up = options.quick and not options.is_patient and any(shelf.has_table for shelf in timeline.shelves)

    def prepare(number: int) -> tuple[list[histograms.Window], ClipKeys | None]:
        query = queries[number]
        has_windows = not options.thorough and (threshold is not None or query.speed == 1)
        windows = histograms.windows_of(number, query, timeline.encoder, threshold) if has_windows else []
        return windows, lookup.keys_for(query) if can_look_up else None

    prepared = work.parallel_map(prepare, list(queries), n_threads)
    windows = [window for some, _ in prepared for window in some]
    if threshold is not None:
        # A fixed threshold is a promise: exactly the windows within it are judged.
        promised = {owners[window.number][0] for window in windows}
        queries = {number: query for number, query in queries.items() if owners[number][0] not in promised}
    keys = {number: some for number, (_, some) in enumerate(prepared) if some and number in queries}

    tasks = [
        *histograms.tasks(timeline, windows, options, wanted, n_threads),
        *_tasks_on_bits(timeline, queries, keys, options, wanted),
    ]
    seeds: list[set[Seed]] = [set() for _ in clips]
    for some_found in work.parallel_map(lambda task: task(), tasks, n_threads):
        for found in some_found:
            clip, warp = owners[found.number]
            seeds[clip].add(Seed(found.offset, found.anchor, warp))
    return [sorted(some) for some in seeds]


def _tasks_on_bits(
    timeline: Timeline,
    queries: Mapping[int, Query],
    keys: Mapping[int, ClipKeys],
    options: Options,
    wanted: Integers | None,
) -> Iterator[Task]:
    """Look up the queries that have ``keys`` in the recordings that have a table, and scan for all the rest."""
    if not queries:
        return
    keyless = {number: query for number, query in queries.items() if number not in keys}
    join_scanned = {
        number: query for number, query in queries.items() if number not in keys or not lookup.survives_joins(query)
    }
    scan_all = Scanner(queries, options, timeline.encoder)
    scan_keyless = Scanner(keyless, options, timeline.encoder) if keys else scan_all
    scan_joins = Scanner(join_scanned, options, timeline.encoder) if keys else scan_all

    for region in regions_of(timeline, wanted):
        if region.is_in_table:
            yield from lookup.tasks(region, queries, keys, options)
            yield from scan_keyless.within(region)
            yield from scan_joins.at_joins(region)
        else:
            yield from scan_all.within(region)
            yield from scan_all.at_joins(region)
    for seams in other_seams(timeline):
        yield from scan_all.at_seams(seams)
    for seams in seams_in_table(timeline) if join_scanned else []:
        yield from scan_joins.at_seams(seams)


class LiveSeeder:
    """Finds the seeds of several queries, by the patient scan, in fingerprints that are still arriving."""

    def __init__(self, queries: Sequence[Query], options: Options) -> None:
        self._queries = queries
        self._scan = Scan(dict(enumerate(queries)), options, PATIENT)
        self._planes = Planes.of(join_prints([]))
        self._n_scanned = 0

    def advance(self, prints: Prints, origin: int, is_last: bool) -> list[tuple[int, Seed]]:
        """Return the new seeds, each with its query's number. They count from the start of the stream.

        ``prints`` are the latest fingerprints, from frame ``origin`` on. They reach back at least a clip's length
        before those of the last call end.
        """
        self._planes = Planes.of(prints)
        now = origin + len(prints.words)
        if is_last:
            stop = now + max(probe.stop for probe in self._scan.probes)
        else:
            stop = max(now - SCORE_REACH, self._n_scanned)
        found = [seed.moved(origin) for seed in self._ending_within(self._n_scanned - origin, stop - origin)]
        self._n_scanned = stop
        return [(number, Seed(offset, anchor, 0)) for number, offset, anchor in found]

    def unfinished_offsets(self, number: int) -> Integers:
        """Where one query stands out so far, although it has not ended. They count from the latest ``prints``."""
        known = len(self._planes.loudness)
        found = self._ending_within(known - 2 * PHASES, known + self._queries[number].n_steps // PHASES, number)
        return np.array([seed.offset for seed in found], np.int64)

    def _ending_within(self, first: int, stop: int, only: int | None = None) -> list[Found]:
        return self._scan.seeds(self._planes, np.array([[first, stop]], np.int64), by_end=True, only=only)
