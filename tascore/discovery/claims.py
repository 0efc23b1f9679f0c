"""Who holds which stretch of the tape."""

from __future__ import annotations

import bisect
from typing import NamedTuple


class Claim(NamedTuple):
    first: int
    stop: int
    owner: int


class Claims:
    """Claims may overlap a little at their edges, but none lies inside another."""

    def __init__(self) -> None:
        self._claims: list[Claim] = []

    def add(self, first: int, stop: int, owner: int = 0) -> None:
        bisect.insort(self._claims, Claim(first, stop, owner))

    def within(self, first: int, stop: int) -> list[Claim]:
        low, high = bisect.bisect_left(self._claims, (first,)), bisect.bisect_left(self._claims, (stop,))
        while low and self._claims[low - 1].stop > first:
            low -= 1
        return self._claims[low:high]

    def owner_at(self, frame: int) -> int | None:
        return next((claim.owner for claim in self.within(frame, frame + 1)), None)

    def n_taken(self, first: int, stop: int) -> int:
        return sum(min(claim.stop, stop) - max(claim.first, first) for claim in self.within(first, stop))

    def free(self, first: int, stop: int) -> list[tuple[int, int]]:
        """The [first, stop) parts of a stretch that nobody holds."""
        edges = [first, *(edge for claim in self.within(first, stop) for edge in claim[:2]), stop]
        return [(low, high) for low, high in zip(edges[::2], edges[1::2], strict=True) if low < high]
