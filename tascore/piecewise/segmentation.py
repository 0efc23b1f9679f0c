"""Dynamic segmentation: move the boundaries so that the segments need fewer dimensions (section VI)."""

from __future__ import annotations

import functools
import itertools
import math
import time
import warnings
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ..support import work
from ._scatter import Scatter
from .pieces import Shape

Integers = NDArray[np.int64]

EVALUATIONS_PER_CHECKPOINT = 64
LONG_RUN_SECONDS = 1800
PIECES_PER_SEGMENT = 4


def estimate_changes(left: Iterable[int], right: Iterable[int]) -> int:
    """The paper's K_j, from each side's dimensions with the boundary at its earliest, initial and latest place."""
    (ll, lc, lr), (rl, rc, rr) = left, right
    if ll < rl and lr <= rr:
        return lr - ll
    if ll < rl and lc <= rc:
        return lc - ll + min(rc, lr) - min(lc, rr)
    if ll < rl:
        return rc - rr + min(lc, rl) - min(rc, ll)
    return rl - rr


def count_probes(n_changes: int, shift: int) -> int:
    """The paper's u_j = √(2 K_j Δ) − 2. Real audio also gives K_j ≤ 0, which needs no probe."""
    return min(max(0, round(math.sqrt(2 * max(n_changes, 0) * shift)) - 2), 2 * shift - 1)


class Segmenter:
    """Places the boundaries of one sequence, counting its KL evaluations."""

    def __init__(
        self, codes: NDArray[np.uint8], shape: Shape, n_segments: int, max_shift: int, merges_first: bool = False
    ) -> None:
        self._codes = codes
        self._shape = shape
        self.n_transforms = 0
        n_positions = shape.n_positions(len(codes))
        self.n_segments = min(n_segments, n_positions)
        n_pieces = min(PIECES_PER_SEGMENT * n_segments, n_positions) if merges_first else self.n_segments
        self._initial = [j * n_positions // max(n_pieces, 1) for j in range(n_pieces + 1)]
        if n_pieces > self.n_segments:
            self._initial = self._merged(self._initial)
        # Neighbours' ranges must not meet, or a segment could vanish.
        self.shift = min(max_shift, int(np.diff(self._initial).min() - 1) // 2) if self.n_segments > 1 else 0

    def _merged(self, boundaries: list[int]) -> list[int]:
        """Choose the initial segments from the data, which the paper leaves open: drop the cheapest boundaries."""

        @functools.cache
        def cost(start: int, stop: int) -> int:
            return (stop - start) * int(self._dimensions(self._scatter(start), np.array([stop]))[0])

        def price(j: int) -> int:
            start, place, stop = boundaries[j - 1 : j + 2]
            return cost(start, stop) - cost(start, place) - cost(place, stop)

        prices = np.array([price(j) for j in range(1, len(boundaries) - 1)])
        while len(boundaries) > self.n_segments + 1:
            cheapest = int(prices.argmin()) + 1
            del boundaries[cheapest]
            prices = np.delete(prices, cheapest - 1)
            for j in range(max(cheapest - 1, 1), min(cheapest + 1, len(boundaries) - 1)):
                prices[j - 1] = price(j)
        return boundaries

    def boundaries(self, method: str) -> Iterator[int]:
        """Yield the boundaries in order, each as soon as it is known."""
        if method == "equal" or self.shift == 0:
            return iter(self._initial)
        if method == "optimal":
            return iter(self._optimal())
        return self._forward(self._try_all if method == "local" else self._coarse_to_fine)

    def _scatter(self, anchor: int) -> Scatter:
        return Scatter(self._codes, self._shape.n_bins, self._shape.window, self._shape.contribution, anchor)

    def _dimensions(self, scatter: Scatter, ends: Integers) -> Integers:
        self.n_transforms += len(ends)
        parts = []
        for first in range(0, max(len(ends), 1), EVALUATIONS_PER_CHECKPOINT):
            work.checkpoint()
            parts.append(scatter.dimensions(ends[first : first + EVALUATIONS_PER_CHECKPOINT]))
        return np.concatenate(parts)

    def _shiftable_range(self, j: int) -> Integers:
        shift = self.shift if 0 < j < self.n_segments else 0
        return np.arange(self._initial[j] - shift, self._initial[j] + shift + 1, dtype=np.int64)

    def _forward(self, evaluate: Callable[[list[Scatter], Integers], list[Integers]]) -> Iterator[int]:
        """Local optimisation (section VI-C): settle each boundary between the last one and the next initial one."""
        start = 0
        yield start
        for j in range(1, self.n_segments):
            places = self._shiftable_range(j)
            stop = self._initial[j + 1]
            left, right = evaluate([self._scatter(start), self._scatter(stop)], places)
            start = int(places[np.argmin((places - start) * left + (stop - places) * right)])
            yield start
        yield self._initial[-1]

    def _try_all(self, sides: list[Scatter], places: Integers) -> list[Integers]:
        return [self._dimensions(side, places) for side in sides]

    def _coarse_to_fine(self, sides: list[Scatter], places: Integers) -> list[Integers]:
        """Section VI-D: find where the dimensions change, and take them as constant in between."""
        edges = np.array([0, self.shift, 2 * self.shift])
        at_edges = [self._dimensions(side, places[edges]) for side in sides]

        n_probes = count_probes(estimate_changes(at_edges[0].tolist(), at_edges[1].tolist()), self.shift)
        probes = np.setdiff1d(2 * self.shift * np.arange(1, n_probes + 1) // (n_probes + 1), edges)
        profiles = []
        for side, known in zip(sides, at_edges, strict=True):
            found = dict(zip(edges.tolist(), known.tolist(), strict=True))
            untried = probes
            while True:
                found.update(zip(untried.tolist(), self._dimensions(side, places[untried]).tolist(), strict=True))
                tried = sorted(found)
                # The third step halves every interval across which the dimension changes.
                middles = [(a + b) // 2 for a, b in itertools.pairwise(tried) if b - a > 1 and found[a] != found[b]]
                if not middles:
                    break
                untried = np.array(middles)
            profiles.append(np.repeat([found[at] for at in tried], np.diff([*tried, len(places)])))
        return profiles

    def count_optimal_transforms(self) -> int:
        width = 2 * self.shift + 1
        return 2 * width + (self.n_segments - 2) * width**2

    def _warn_if_long(self) -> None:
        ends = self._shiftable_range(1)[:EVALUATIONS_PER_CHECKPOINT]
        scatter = self._scatter(0)
        scatter.dimensions(ends[:1])
        began = time.perf_counter()
        scatter.dimensions(ends)
        seconds = (time.perf_counter() - began) / len(ends) * self.count_optimal_transforms()
        if seconds > LONG_RUN_SECONDS:
            warnings.warn(
                f"segmentation='optimal' needs {self.count_optimal_transforms():,} KL evaluations here, about "
                f"{seconds / 3600:,.1f} hours. Lower max_shift, or use 'coarse-to-fine'.",
                stacklevel=6,
            )

    def _optimal(self) -> list[int]:
        """Dynamic programming (section VI-B). ``cost`` is the least total up to each place of the last boundary."""
        self._warn_if_long()
        cost = np.zeros(1, np.int64)
        best_starts = []
        with work.progress("Segmenting", self.count_optimal_transforms(), "transform") as advance:
            for j in range(1, self.n_segments + 1):
                ends = self._shiftable_range(j)
                least = np.full(len(ends), np.iinfo(np.int64).max)
                best_start = np.zeros_like(ends)
                for start, so_far in zip(self._shiftable_range(j - 1), cost, strict=True):
                    total = so_far + (ends - start) * self._dimensions(self._scatter(start), ends)
                    best_start[total < least] = start
                    least = np.minimum(least, total)
                    advance(len(ends))
                cost = least
                best_starts.append(best_start)
        path = [self._initial[-1]]
        for j in range(self.n_segments, 0, -1):
            path.append(int(best_starts[j - 1][path[-1] - self._shiftable_range(j)[0]]))
        return path[::-1]
