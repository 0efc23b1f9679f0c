"""The default first stage: the piecewise bounds say where a clip's windows could be."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..piecewise._active import search_runs
from ..piecewise.active import squared_limit
from ..support import work
from ._stretches import place
from .query import Query
from .scope import Scope
from .shelf import Integers

# The threshold is the wider of two. A clean airing lies within this share of the histogram's length, so a jingle
# that fills the archive loses none.
CLEAN_SHARE = 0.25
# A degraded airing still lies among the archive's closest windows: let this share of the blocks through, or in a
# small archive this many.
CLOSEST_SHARE, MIN_BLOCKS = 0.004, 4096
# So small a share is too rare to read off a sample. Its bound is about this much of the bound of a larger share.
SAMPLED_SHARE, NARROWING = 0.03, 0.83
# An airing's best alignment may lie a few frames from its closest window.
SLACK_FRAMES = 4
SURE_SCORE = 0.9


class Window(NamedTuple):
    first_frame: int
    histogram: NDArray[np.int32]
    threshold: float


class Thresholds:
    """Chooses each window's histogram threshold, unless the user has fixed it."""

    def __init__(self, scopes: Sequence[Scope], fixed: float | None) -> None:
        self._fixed = fixed
        n_segments = sum(scope.n_live_segments for scope in scopes)
        self._samples = [(scope.shelf.sieve, scope.sample(n_segments)) for scope in scopes]
        n_blocks = sum(scope.shelf.lengths[scope.is_live].sum() / scope.shelf.shape.block for scope in scopes)
        share = MIN_BLOCKS / max(n_blocks, 1)
        self._share = max(share, SAMPLED_SHARE)
        self._narrowing = float(np.interp(share, [CLOSEST_SHARE, SAMPLED_SHARE], [NARROWING, 1]))

    def _for(self, histogram: NDArray[np.int32], n_pauses: int) -> float:
        if self._fixed is not None:
            return float(self._fixed)
        bounds = np.concatenate([np.empty(0), *(sieve.bounds(histogram, sample) for sieve, sample in self._samples)])
        if (rank := int(self._share * len(bounds))) >= len(bounds):
            return math.inf
        closest = self._narrowing * float(np.partition(bounds, rank)[rank])
        # A pause can be digital silence in the clip and hiss in the airing, or the other way round.
        return math.hypot(max(CLEAN_SHARE * math.sqrt(histogram @ histogram), closest), n_pauses)

    def windows(self, query: Query) -> list[Window]:
        """Empty if the query must be scanned for everywhere."""
        windows = [Window(first, counts, self._for(counts, n_pauses)) for first, counts, n_pauses in query.windows]
        return windows if all(window.threshold < math.inf for window in windows) else []


def sift(scopes: Sequence[Scope], windows: Sequence[Window], n_threads: int) -> Iterator[tuple[Scope, int, Integers]]:
    """Yield the runs that the bounds cannot dismiss, for each scope and numbered window. Each shelf is read once."""
    if not windows:
        return
    histograms, thresholds = np.array([w.histogram for w in windows]), np.array([w.threshold for w in windows])

    def sift_shard(shard: tuple[Scope, int, int]) -> list[Integers]:
        scope, first, stop = shard
        return scope.shelf.sieve.sift(histograms, thresholds, first, stop)[0]

    needed = [
        (scope, a, b)
        for scope in scopes
        for a, b in scope.shelf.segment_shards
        if scope.is_chosen[scope.shelf.owners[a] : scope.shelf.owners[b - 1] + 1].any()
    ]
    by_scope = defaultdict(list)
    for (scope, _, _), runs in zip(needed, work.parallel_map(sift_shard, needed, n_threads), strict=True):
        by_scope[scope].append(runs)
    for scope, by_shard in by_scope.items():
        for number, parts in enumerate(zip(*by_shard, strict=True)):
            yield scope, number, np.concatenate(parts)


def verify(scope: Scope, window: Window, runs: Integers) -> Integers:
    """Keep the windows that are truly within the threshold, as runs."""
    length = scope.shelf.shape.window
    hits = search_runs(scope.shelf.codes, window.histogram, length, squared_limit(window.threshold, length), runs)[0][
        :, 0
    ]
    breaks = np.flatnonzero(np.diff(hits, prepend=-2, append=-2) != 1)
    return np.stack([hits[breaks[:-1]], hits[breaks[1:] - 1] + 1], axis=1)


def stretches(scope: Scope, query: Query, window: Window, runs: Integers, reach: int) -> Integers:
    """Turn runs of a window's positions on the shelf into stretches of the clip's positions in recordings."""
    return place(scope.limits(query, reach), runs, window.first_frame + SLACK_FRAMES, SLACK_FRAMES - window.first_frame)


def around(scope: Scope, query: Query, peaks: Integers, reach: int) -> Integers:
    """The stretches near peaks that may be a looped clip's wrong bar, whose right one the histograms left out."""
    best: dict[tuple[int, int], int] = {}
    for recording, position, total in peaks.tolist():
        cell = recording, position // query.n_frames
        best[cell] = max(best.get(cell, 0), total)
    doubtful = [cell for cell, total in best.items() if total < SURE_SCORE * query.weight]
    if not doubtful:
        return np.empty((0, 4), np.int64)
    recordings, cells = np.array(doubtful, np.int64).T
    return scope.stretches(query, recordings, (cells - 1) * query.n_frames, (cells + 2) * query.n_frames, reach)
