"""Find the seeds: the places in a timeline, or in a live stream, that are worth the judge's time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..features._planes import to_planes
from ..features.fingerprint import PHASES, Prints, join_prints
from ..judge.options import Options
from ..judge.query import Query
from ..storage.timeline import Timeline
from ..support import work
from . import piecewise_net, scan_net
from .probes import patient_probes
from .seeds import Integers, Scan, Seed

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
    threshold = options.histogram_threshold

    def windows_of(number: int) -> list[piecewise_net.Window]:
        clip, warp = owners[number]
        query = clips[clip][warp]
        if options.thorough or (threshold is None and query.speed != 1):
            return []
        return piecewise_net.windows_of(number, query, timeline.encoder, threshold)

    windows = [window for some in work.parallel_map(windows_of, range(len(owners)), n_threads) for window in some]
    # A fixed threshold is a promise: exactly the windows within it are judged.
    unscanned = set() if threshold is None else {owners[window.number][0] for window in windows}
    scanned = [(number, clips[clip][warp]) for number, (clip, warp) in enumerate(owners) if clip not in unscanned]
    tasks = list(piecewise_net.tasks(timeline, windows, options, wanted, n_threads))
    if scanned:
        tasks += scan_net.tasks(timeline, scanned, options, wanted)
    seeds: list[list[Seed]] = [[] for _ in clips]
    for rows in work.parallel_map(lambda task: task(), tasks, n_threads):
        for number, offset, anchor in rows.tolist():
            clip, warp = owners[number]
            seeds[clip].append(Seed(offset, anchor, warp))
    return [sorted(some) for some in seeds]


class LiveSeeder:
    """Finds the seeds of several queries, by the patient scan, in fingerprints that are still arriving."""

    def __init__(self, queries: Sequence[Query], options: Options) -> None:
        self._queries = queries
        self._options = options
        self._probes = [(number, query, patient_probes(query, options)) for number, query in enumerate(queries)]
        self._scan = Scan(self._probes, options)
        self._prints = join_prints([])
        self._planes = to_planes(self._prints.words)
        self._n_scanned = 0

    def advance(self, prints: Prints, origin: int, is_last: bool) -> list[tuple[int, Seed]]:
        """Return the new seeds, each with its query's number. They count from the start of the stream.

        ``prints`` are the latest fingerprints, from frame ``origin`` on. They reach back at least a clip's length
        before those of the last call end.
        """
        self._prints = prints
        self._planes = to_planes(prints.words)
        now = origin + len(prints.words)
        stop = now + int(self._scan.spans[:, 1].max()) if is_last else max(now - SCORE_REACH, self._n_scanned)
        rows = self._seeds(self._scan, self._n_scanned - origin, stop - origin)
        self._n_scanned = stop
        return [
            (number, Seed(offset + PHASES * origin, anchor + origin, 0)) for number, offset, anchor in rows.tolist()
        ]

    def unfinished_offsets(self, number: int) -> Integers:
        """Where one query stands out so far, although it has not ended. They count from the latest ``prints``."""
        known = len(self._prints.words)
        scan = Scan([self._probes[number]], self._options)
        return self._seeds(scan, known - 2 * PHASES, known + self._queries[number].n_steps // PHASES)[:, 1]

    def _seeds(self, scan: Scan, first: int, stop: int) -> Integers:
        """Try each probe wherever it ends in this range of frames."""
        shifts = np.repeat(1 - scan.spans[:, 1:], 2, axis=1)
        passed = scan.screen(self._planes, np.array([[first, stop]], np.int64), shifts)
        return scan.confirm(self._planes, self._prints.loudness, passed) if len(passed) else passed[:, :3]
