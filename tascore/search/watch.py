"""A search through codewords that are still arriving."""

from __future__ import annotations

import bisect
from collections.abc import Iterator, Sequence

import numpy as np

from ..features.encoder import SKETCH_STRIDE, Codes
from ._aligned import scan_each
from .confirm import Candidate
from .query import Query

# The scan looks this far beyond a position, between symbols and at their neighbours.
SCAN_REACH = 2 * SKETCH_STRIDE


class _Judge:
    """Gives the airings of one clip that ``confirm.select`` gives for the whole recording, each once it is certain."""

    def __init__(self) -> None:
        self.pending: list[Candidate] = []
        self._accepted: list[Candidate] = []
        # The first pending candidate's last challenger, once that has been looked for.
        self._awaited: int | None = None

    def add(self, candidate: Candidate) -> None:
        at = bisect.bisect_left(self.pending, candidate.start, key=lambda other: other.start)
        if at == len(self.pending) or self.pending[at].start != candidate.start:
            self.pending.insert(at, candidate)

    def airings(self, codes: Codes, origin: int, scanned: int, is_last: bool) -> Iterator[Candidate]:
        while self.pending and (is_last or self._is_ripe(self.pending[0], codes, origin, scanned - SKETCH_STRIDE)):
            candidate, self._awaited = self.pending.pop(0), None
            if candidate.holds(self._accepted, self.pending):
                self._accepted = [other for other in self._accepted if other.horizon > candidate.start] + [candidate]
                yield candidate

    def _is_ripe(self, first: Candidate, codes: Codes, origin: int, settled: int) -> bool:
        if settled <= first.start + first.near:
            return False
        if not first.holds(self._accepted, self.pending[1:]):
            return True
        if self._awaited is None:
            # A later alignment that fits better so far, as in looped music, must be heard to its end.
            starts = first.start + first.near, first.extent[1] - first.near
            rivals = first.challengers(first.query, codes, origin, *starts)
            self._awaited = int(rivals.max(initial=first.start))
        return settled > self._awaited


class Watch:
    def __init__(self, queries: Sequence[Query]) -> None:
        self._queries, self._scorers = queries, [query.scorer for query in queries]
        self._leasts = np.array([query.least_total for query in queries], np.int64)
        self._lengths = np.array([query.n_frames for query in queries], np.int64)
        self._scanned = np.array([query.positions(0)[0] for query in queries], np.int64)
        self._judges = [_Judge() for _ in queries]

    def advance(self, codes: Codes, sketch: Codes, origin: int, is_last: bool) -> list[tuple[int, Candidate]]:
        """Return new airings with their queries' numbers. ``codes`` runs from frame ``origin`` of the stream to now."""
        n_heard, stretches = origin + len(codes), np.zeros((len(self._queries), 4), np.int64)
        if is_last:
            stops = np.array([query.positions(n_heard)[1] for query in self._queries])
        else:
            stops = n_heard - self._lengths - SCAN_REACH
        starts, self._scanned = self._scanned, np.maximum(self._scanned, stops)
        stretches[:, 1], stretches[:, 2], stretches[:, 3] = len(codes), starts - origin, self._scanned - origin
        for number, position, total in scan_each(self._scorers, codes, sketch, stretches, self._leasts).tolist():
            self._judges[number].add(Candidate(self._queries[number], codes, position, total, origin=origin))
        return [
            (number, airing)
            for number, judge in enumerate(self._judges)
            if judge.pending
            for airing in judge.airings(codes, origin, int(self._scanned[number]), is_last)
        ]
