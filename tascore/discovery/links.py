"""The pairs, arranged to answer: where else is some of this stretch heard?"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..storage.shelf import Integers
from . import rules
from .pairs import Pairs
from .stretches import Stretch

# Pairs are cut to this many frames, so that those which touch a stretch all begin near it.
MAX_FRAMES = 1024


class Link(NamedTuple):
    """A place where a sound may be heard."""

    #: The frame at which the sound would start.
    start: int
    #: The frames of the sound that pairs lead there from.
    first: int
    stop: int

    @property
    def air(self) -> Stretch:
        return Stretch(self.start + self.first, self.start + self.stop)


def _spread(firsts: Integers, counts: Integers) -> tuple[Integers, Integers]:
    """Return every number of the ranges that begin at ``firsts``, and the range that each is from."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owners)) + (firsts - np.cumsum(counts) + counts)[owners], owners


def _united(starts: Integers, firsts: Integers, stops: Integers) -> list[Link]:
    """Make one link of those that mean one airing. It takes the start of the longest."""
    if not len(starts):
        return []
    order = starts.argsort(kind="stable")
    starts, firsts, stops = starts[order], firsts[order], stops[order]
    is_head = np.ones(len(starts), bool)
    is_head[1:] = starts[1:] - starts[:-1] > rules.MAX_SLIP_FRAMES
    heads = is_head.nonzero()[0]
    longest = np.lexsort((firsts - stops, is_head.cumsum()))[heads]
    columns = starts[longest], np.minimum.reduceat(firsts, heads), np.maximum.reduceat(stops, heads)
    return list(map(Link, *(column.tolist() for column in columns)))


class Links:
    def __init__(self, pairs: Pairs) -> None:
        n_pieces = (pairs.lengths - 1) // MAX_FRAMES + 1
        numbers, owners = _spread(np.zeros_like(n_pieces), n_pieces)
        firsts = pairs.firsts[owners] + MAX_FRAMES * numbers
        shifts = pairs.shifts[owners]
        lengths = np.minimum(pairs.stops[owners] - firsts, MAX_FRAMES).astype(np.int16)
        firsts = np.concatenate([firsts, firsts + shifts])
        order = np.argsort(firsts, kind="stable")
        self._firsts = firsts[order]
        self._lengths = np.tile(lengths, 2)[order]
        self._shifts = np.concatenate([shifts, -shifts])[order]

    def of(self, airing_starts: Sequence[int], length: int) -> list[Link]:
        """Where pairs lead from these airings of one sound."""
        starts = np.array(airing_starts, np.int64)
        low = self._firsts.searchsorted(starts - MAX_FRAMES)
        high = self._firsts.searchsorted(starts + length)
        rows, owners = _spread(low, high - low)
        starts = starts[owners]
        firsts = self._firsts[rows] - starts
        stops = np.minimum(firsts + self._lengths[rows], length)
        firsts = np.maximum(firsts, 0)
        touches = stops - firsts > rules.BREAK_FRAMES
        return _united((starts + self._shifts[rows])[touches], firsts[touches], stops[touches])
