"""Stretches of a tape, and a way to file things by the stretch that they occupy."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..storage.shelf import Integers

Item = TypeVar("Item")

FRAMES_PER_BUCKET = 1024


class Stretch(NamedTuple):
    """The frames from ``first`` up to, but not including, ``stop``."""

    first: int
    stop: int

    @property
    def length(self) -> int:
        return self.stop - self.first

    def moved(self, shift: int) -> Stretch:
        return Stretch(self.first + shift, self.stop + shift)

    def overlap(self, other: Stretch) -> int:
        return max(min(self.stop, other.stop) - max(self.first, other.first), 0)

    def without(self, others: Iterable[Stretch]) -> list[Stretch]:
        """What is left of it, in order."""
        left = []
        first = self.first
        for other in sorted(others):
            if first < min(other.first, self.stop):
                left.append(Stretch(first, min(other.first, self.stop)))
            first = max(first, other.stop)
        if first < self.stop:
            left.append(Stretch(first, self.stop))
        return left


def total_length(stretches: Iterable[Stretch]) -> int:
    return sum(stop - first for first, stop in stretches)


def as_array(stretches: Iterable[Stretch]) -> Integers:
    return np.array(list(stretches), np.int64).reshape(-1, 2)


class StretchMap(Generic[Item]):
    """Items by where they lie. Their stretches may overlap."""

    def __init__(self) -> None:
        self._buckets: dict[int, list[tuple[Stretch, Item]]] = defaultdict(list)

    def add(self, stretch: Stretch, item: Item) -> None:
        for bucket in range(stretch.first // FRAMES_PER_BUCKET, stretch.stop // FRAMES_PER_BUCKET + 1):
            self._buckets[bucket].append((stretch, item))

    def touching(self, stretch: Stretch) -> list[tuple[Stretch, Item]]:
        """Those that share a frame with this stretch."""
        first, stop = stretch
        first_bucket = first // FRAMES_PER_BUCKET
        found = []
        for bucket in range(first_bucket, stop // FRAMES_PER_BUCKET + 1):
            for filed in self._buckets.get(bucket, ()):
                other = filed[0]
                is_unseen = bucket == first_bucket or other.first // FRAMES_PER_BUCKET == bucket
                if is_unseen and other.first < stop and first < other.stop:
                    found.append(filed)
        return found

    def free_parts(self, stretch: Stretch) -> list[Stretch]:
        return stretch.without(other for other, _ in self.touching(stretch))

    def n_covered(self, stretch: Stretch) -> int:
        if not (touching := self.touching(stretch)):
            return 0
        return stretch.length - total_length(stretch.without(other for other, _ in touching))


def furthest_reaching(ranges: Integers, frames: Integers) -> Integers:
    """For each frame, the number of the range that reaches furthest, of the sorted ranges that have begun by then."""
    stops = ranges[:, 1]
    is_furthest_yet = stops == np.maximum.accumulate(stops)
    furthest = np.maximum.accumulate(np.arange(len(ranges)) * is_furthest_yet)
    n_begun = np.searchsorted(ranges[:, 0], frames, "right")
    return furthest[(n_begun - 1).clip(0)]


def lengths_of_holders(stretches: Integers, ranges: Integers, slack: int) -> NDArray[np.int64]:
    """For each stretch, the length of a sorted range that holds it but for ``slack`` frames at each end, or else 0."""
    if not len(ranges):
        return np.zeros(len(stretches), np.int64)
    firsts, stops = stretches.T
    holder_firsts, holder_stops = ranges[furthest_reaching(ranges, firsts + slack)].T
    is_inside = (holder_firsts - slack <= firsts) & (stops <= holder_stops + slack)
    return (holder_stops - holder_firsts) * is_inside
