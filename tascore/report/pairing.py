"""Share the airings of one spot on one station among its bookings: the most bookings met, then the least total offset.

An airing in a window has no offset. Where that leaves a choice, an exact time is served before a window, a booking
before those that follow it in the list, and a window gets an airing that is whole.
"""

from __future__ import annotations

import bisect
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse
from scipy.sparse import csgraph

from ..errors import SettingError
from ..results.counting import EDGE_SECONDS
from .airtime import DECIMALS, Interval, union

# Offsets are compared to the millisecond.
TICKS_PER_SECOND = 1000
# Each is under half a tick, so that they settle only ties.
ORDER_COST = CUT_COST = 0.2
# A table of every booking against every airing is quickest up to this size.
MAX_TABLE_CELLS = 2_000_000
# This many possible pairs take about 2 GB.
MAX_CANDIDATES = 50_000_000


class Wanted(NamedTuple):
    """Bookings that are alike. Each is met within the tolerance of one of the instants, or in one of the windows."""

    n_spots: int
    instants: Sequence[float] = ()
    windows: Sequence[Interval] = ()


class Pair(NamedTuple):
    airing: int
    #: Seconds late.
    offset: float


def pair(wanted: Sequence[Wanted], starts: list[float], is_cut: Sequence[bool], tolerance: float) -> list[list[Pair]]:
    """The airings that each of ``wanted`` gets, the nearest first. ``starts`` are the airings' instants, in order."""
    problem = _Problem(wanted, starts, is_cut, tolerance)
    pairs: list[list[Pair]] = [[] for _ in wanted]
    exact = []
    for group in problem.independent_groups():
        for number, airing in problem.solve(group):
            if instants := wanted[number].instants:
                exact.append((min(instants, key=lambda instant: abs(starts[airing] - instant)), number, airing))
            else:
                pairs[number].append(Pair(airing, 0.0))
    # Two bookings that both ran late have the same total offset either way round, so keep them in order.
    in_order = sorted(airing for _, _, airing in exact)
    for (instant, number, _), airing in zip(sorted(exact), in_order, strict=True):
        pairs[number].append(Pair(airing, round(starts[airing] - instant, DECIMALS) + 0.0))
    return [sorted(found, key=lambda one: (abs(one.offset), one.airing)) for found in pairs]


def _ticks(offset: Any) -> Any:
    """The cost of an offset. Of two bookings that are equally near, the earlier is served."""
    return np.rint(np.abs(offset) * TICKS_PER_SECOND) + 0.5 * (offset < 0)


class _Partial(NamedTuple):
    """A pairing of some bookings, in ``_Problem._in_order``."""

    n_met: int
    cost: float
    #: The last booking's number, its airing, and the chain before them. None if there are no pairs.
    chain: Any

    def merit(self) -> tuple[int, float]:
        return self.n_met, -self.cost


class _Problem:
    def __init__(self, wanted: Sequence[Wanted], starts: list[float], is_cut: Sequence[bool], tolerance: float) -> None:
        self._wanted = wanted
        self._starts = np.array(starts)
        self._is_cut = np.array(is_cut, bool)
        reach = tolerance + 0.5 * 10**-DECIMALS
        #: For each of ``wanted``, the numbers of the airings that could meet it.
        self._ranges: list[list[range]] = []
        for _, instants, windows in wanted:
            spans = [(instant - reach, instant + reach) for instant in instants]
            # A spot that opens its window may be measured to start a moment before it.
            spans += [(start - EDGE_SECONDS, end) for start, end in windows]
            ranges = (range(*(bisect.bisect_left(starts, edge) for edge in span)) for span in union(spans, 0))
            self._ranges.append(list(filter(None, ranges)))

    def independent_groups(self) -> Iterator[list[int]]:
        """Bookings that can share no airing are solved apart."""
        group: list[int] = []
        reached = 0
        for first, number in sorted((ranges[0].start, number) for number, ranges in enumerate(self._ranges) if ranges):
            if group and first >= reached:
                yield group
                group = []
            group.append(number)
            reached = max(reached, self._ranges[number][-1].stop)
        if group:
            yield group

    def solve(self, group: list[int]) -> list[tuple[int, int]]:
        """Pairs of a number in ``wanted`` and an airing."""
        sizes = [sum(map(len, self._ranges[number])) for number in group]
        if sizes == [1]:
            return [(group[0], self._ranges[group[0]][0].start)]
        # A row for each single booking. Those beyond the number of airings cannot be met.
        counts = [min(self._wanted[number].n_spots, size) for number, size in zip(group, sizes, strict=True)]
        owners = np.repeat(group, counts)
        if len(group) == 1:
            airings, costs = self._candidates(group[0])
            return [(group[0], airing) for airing in airings[np.argsort(costs, kind="stable")[: counts[0]]].tolist()]

        first = self._ranges[group[0]][0].start
        shape = len(owners), max(self._ranges[number][-1].stop for number in group) - first
        is_small = shape[0] * shape[1] <= MAX_TABLE_CELLS
        if not is_small and all(len(self._wanted[number].instants) == 1 for number in group):
            return self._in_order(owners.tolist())
        if np.dot(counts, sizes) > MAX_CANDIDATES:
            raise SettingError(
                f"{len(owners):,} bookings of one spot overlap on one station, which is too many to pair. "
                "Audit a shorter period at a time."
            )
        rows, airings, costs = self._all_candidates(group, counts)
        assign = _by_table if is_small else _by_graph
        rows, columns = assign(rows, airings - first, costs, shape)
        return list(zip(owners[rows].tolist(), (columns + first).tolist(), strict=True))

    def _candidates(self, number: int) -> tuple[NDArray[Any], NDArray[Any]]:
        """The airings that could meet it, and the cost of each."""
        airings = np.concatenate([np.arange(found.start, found.stop) for found in self._ranges[number]])
        instants = self._wanted[number].instants
        if not instants:
            return airings, CUT_COST * self._is_cut[airings]
        starts = self._starts[airings]
        costs = _ticks(starts - instants[0])
        for instant in instants[1:]:
            costs = np.minimum(costs, _ticks(starts - instant))
        return airings, costs

    def _all_candidates(self, group: list[int], counts: list[int]) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """Each possible pair's row, airing and cost."""
        found = {number: self._candidates(number) for number in group}
        window_cost = 1 + max(costs.max() for _, costs in found.values())
        rows = []
        for number, count in zip(group, counts, strict=True):
            airings, costs = found[number]
            costs += ORDER_COST * number / len(self._wanted) + window_cost * bool(self._wanted[number].windows)
            rows += [(airings, costs)] * count
        numbers = np.repeat(np.arange(len(rows)), [len(airings) for airings, _ in rows])
        return numbers, np.concatenate([airings for airings, _ in rows]), np.concatenate([costs for _, costs in rows])

    def _in_order(self, owners: list[int]) -> list[tuple[int, int]]:
        """SciPy's time grows with the square of a long chain of exact times, each within reach of the next.

        Some best pairing of exact times keeps their order, so one pass along the chain finds it.
        """
        owners.sort(key=lambda number: self._wanted[number].instants[0])
        first = self._ranges[owners[0]][0].start
        # best[n] is the best that the bookings so far can do with the first n airings.
        best = [_Partial(n_met=0, cost=0.0, chain=None)]
        for number in owners:
            reach = self._ranges[number][0]
            best += [best[-1]] * (reach.stop - first + 1 - len(best))
            costs = _ticks(self._starts[reach.start : reach.stop] - self._wanted[number].instants[0]).tolist()
            before = best[reach.start - first]
            for airing, cost in zip(reach, costs, strict=True):
                place = airing - first + 1
                taken = _Partial(before.n_met + 1, before.cost + cost, (number, airing, before.chain))
                before = best[place]
                best[place] = max(before, best[place - 1], taken, key=_Partial.merit)
        pairs = []
        chain = best[-1].chain
        while chain:
            number, airing, chain = chain
            pairs.append((number, airing))
        return pairs


def _cost_of_a_miss(costs: NDArray[Any], shape: tuple[int, int]) -> float:
    """More than any pairs can cost together, so that no saving is worth one booking fewer."""
    return (costs.max() + 1) * (min(shape) + 1)


def _by_table(
    rows: NDArray[Any], columns: NDArray[Any], costs: NDArray[Any], shape: tuple[int, int]
) -> tuple[NDArray[Any], NDArray[Any]]:
    miss = _cost_of_a_miss(costs, shape)
    table = np.full(shape, miss)
    table[rows, columns] = costs
    rows, columns = optimize.linear_sum_assignment(table)
    is_met = table[rows, columns] < miss
    return rows[is_met], columns[is_met]


def _by_graph(
    rows: NDArray[Any], columns: NDArray[Any], costs: NDArray[Any], shape: tuple[int, int]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each row gets one more column of its own, which stands for a miss."""
    n_rows, n_columns = shape
    own = np.arange(n_rows)
    # SciPy takes a weight of 0 for no edge.
    weights = 1 + np.r_[costs, np.full(n_rows, _cost_of_a_miss(costs, shape))]
    places = np.r_[rows, own].astype(np.int32), np.r_[columns, n_columns + own].astype(np.int32)
    rows, columns = csgraph.min_weight_full_bipartite_matching(sparse.csr_matrix((weights, places)))
    return rows[columns < n_columns], columns[columns < n_columns]
