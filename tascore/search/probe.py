"""One query's way through an archive: the runs that its bounds leave, then the peaks of its score."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..support import work
from . import candidates
from .query import Query
from .scope import Scope
from .shelf import Integers, shards
from .speed import Warp


@dataclass(eq=False)
class Probe:
    query: Query
    warp: Warp | None
    windows: list[candidates.Window]
    #: How far outside a range of time a rival of the whole clip can start.
    reach: int
    runs: list[tuple[Scope, candidates.Window, Integers]] = field(default_factory=list)
    #: The scope, and rows of (recording, position, total).
    peaks: list[tuple[Scope, Integers]] = field(default_factory=list)

    def scan(self, scope: Scope, stretches: Integers, is_screened: bool) -> Integers:
        shelf = scope.shelf
        rows = self.query.scorer.scan(shelf.codes, shelf.sketch, stretches, self.query.least_total, is_screened)
        if len(rows):
            rows[:, 0] = np.searchsorted(shelf.starts, stretches[rows[:, 0], 0])
            self.peaks.append((scope, rows))
        return rows

    def scan_runs(self, scope: Scope, window: candidates.Window, runs: Integers, is_exact: bool) -> None:
        # A fixed threshold is a promise: exactly the windows within it are scored, and each in full.
        runs = candidates.verify(scope, window, runs) if is_exact else runs
        peaks = self.scan(scope, candidates.stretches(scope, self.query, window, runs, self.reach), not is_exact)
        if len(peaks) and not is_exact and len(around := candidates.around(scope, self.query, peaks, self.reach)):
            self.scan(scope, around, True)


def _run(tasks: Sequence[Callable[[], object]], n_threads: int) -> None:
    work.parallel_map(lambda task: task(), tasks, n_threads)


def find_runs(scopes: Sequence[Scope], probes: Sequence[Probe], n_threads: int) -> None:
    pairs = [(probe, window) for probe in probes for window in probe.windows]
    for scope, number, runs in candidates.sift(scopes, [window for _, window in pairs], n_threads):
        probe, window = pairs[number]
        probe.runs.append((scope, window, runs))


def score_runs(probes: Sequence[Probe], is_exact: bool, n_threads: int) -> None:
    tasks = [
        functools.partial(probe.scan_runs, scope, window, part, is_exact)
        for probe in probes
        for scope, window, runs in probe.runs
        for part in np.array_split(runs, min(n_threads, len(scope.shelf.segment_shards)))
    ]
    _run(tasks, n_threads)


def score_everywhere(scopes: Sequence[Scope], probes: Sequence[Probe], n_threads: int) -> None:
    tasks: list[Callable[[], object]] = []
    for scope in scopes:
        scans = []
        for probe in probes:
            rows = scope.everywhere(probe.query, probe.reach)
            parts = shards(rows[:, 3] - rows[:, 2])
            scans.append([functools.partial(probe.scan, scope, rows[a:b], True) for a, b in parts])
        # Shard by shard, so that every probe finds the sketch in the cache.
        tasks += [task for same_shard in itertools.zip_longest(*scans) for task in same_shard if task]
    _run(tasks, n_threads)
