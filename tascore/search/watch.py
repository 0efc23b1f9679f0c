"""One clip's search through codewords that are still arriving."""

from __future__ import annotations

import numpy as np

from ..features.encoder import SKETCH_STRIDE, Codes
from .confirm import Candidate
from .query import Query

# The scan looks this far beyond a position, between symbols and at their neighbours.
SCAN_REACH = 2 * SKETCH_STRIDE


class Watch:
    """Gives the airings that ``confirm.select`` gives for the whole recording, each as soon as it is certain."""

    def __init__(self, query: Query) -> None:
        self._query = query
        self._scanned = query.positions(0)[0]
        self._stretch = np.zeros((1, 4), np.int64)
        self._pending: list[Candidate] = []
        self._accepted: list[Candidate] = []
        # The first pending candidate's last challenger, once that has been looked for.
        self._awaited: int | None = None

    def advance(self, codes: Codes, sketch: Codes, origin: int, is_last: bool) -> list[Candidate]:
        """``codes`` holds the latest frames, from frame ``origin`` of the stream on."""
        query, n_heard = self._query, origin + len(codes)
        stop = int(query.positions(n_heard)[1]) if is_last else n_heard - query.n_frames - SCAN_REACH
        if stop > self._scanned:
            self._stretch[0] = 0, len(codes), self._scanned - origin, stop - origin
            self._scanned = stop
            if len(peaks := query.scorer.scan(codes, sketch, self._stretch, query.least_total, True)):
                fresh = {
                    origin + at: Candidate(query, codes, at, total, origin=origin) for _, at, total in peaks.tolist()
                }
                merged = fresh | {candidate.start: candidate for candidate in self._pending}
                self._pending = [merged[start] for start in sorted(merged)]
        airings = []
        while self._pending and (is_last or self._is_ripe(self._pending[0], codes, origin)):
            candidate, self._awaited = self._pending.pop(0), None
            if candidate.holds(self._accepted, self._pending):
                self._accepted = [other for other in self._accepted if other.horizon > candidate.start] + [candidate]
                airings.append(candidate)
        return airings

    def _is_ripe(self, first: Candidate, codes: Codes, origin: int) -> bool:
        settled = self._scanned - SKETCH_STRIDE
        if settled <= first.start + first.near:
            return False
        if not first.holds(self._accepted, self._pending[1:]):
            return True
        if self._awaited is None:
            # A later alignment that fits better so far, as in looped music, must be heard to its end.
            rivals = first.challengers(self._query, codes, origin, first.start + first.near, first.stop - first.near)
            self._awaited = int(rivals.max(initial=first.start))
        return settled > self._awaited
