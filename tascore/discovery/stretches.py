"""Stretches of a tape, and a way to file things by the stretch that they occupy."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..storage.shelf import Integers

Item = TypeVar("Item")

FRAMES_PER_BUCKET = 1024
NOWHERE = -(2**40)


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
        touching = self.touching(stretch)
        if len(touching) < 2:
            return stretch.overlap(touching[0][0]) if touching else 0
        return stretch.length - total_length(stretch.without(other for other, _ in touching))


class Holders:
    """Rows of [first, stop), which answer for many stretches at once which of them holds each."""

    def __init__(self, ranges: Integers, slack: int) -> None:
        """A stretch may stick out by ``slack`` frames at each end."""
        self._slack = slack
        # With one more that lies before all, every stretch has a range that has begun by then.
        ranges = np.concatenate([ranges, [[NOWHERE, NOWHERE]]])
        order = np.argsort(ranges[:, 0], kind="stable")
        self._firsts, stops = np.ascontiguousarray(ranges[order].T)
        self._reached = np.maximum.accumulate(stops)
        self._furthest = order[np.maximum.accumulate(np.arange(len(order)) * (stops == self._reached))]
        self._lengths = ranges[:, 1] - ranges[:, 0]

    def rows(self, stretches: Integers) -> Integers:
        """For each stretch, the row that holds it and reaches furthest, or else -1."""
        latest = self._firsts.searchsorted(stretches[:, 0] + self._slack, "right") - 1
        return np.where(stretches[:, 1] <= self._reached[latest] + self._slack, self._furthest[latest], -1)

    def lengths(self, stretches: Integers) -> Integers:
        """The length of that row, or else 0."""
        return self._lengths[self.rows(stretches)]
