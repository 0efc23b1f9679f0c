"""The pairs, arranged to answer: where else is this stretch heard?"""

from __future__ import annotations

import numpy as np

from ..storage.shelf import Integers
from .pairs import MAX_SLIP

# Pairs are cut to this many frames, so that those which touch a stretch all begin near it.
MAX_FRAMES = 1024


def spread(firsts: Integers, counts: Integers) -> tuple[Integers, Integers]:
    """Return every number of the ranges that begin at ``firsts``, and the range that each is from."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owners)) + (firsts - np.cumsum(counts) + counts)[owners], owners


def united(places: Integers) -> Integers:
    """Make one row of those that mean one airing. It takes the start of the longest."""
    if len(places) < 2:
        return places
    places = places[np.argsort(places[:, 0], kind="stable")]
    is_head = np.concatenate([[True], np.diff(places[:, 0]) > MAX_SLIP])
    heads = np.flatnonzero(is_head)
    longest = np.lexsort((places[:, 1] - places[:, 2], np.cumsum(is_head)))[heads]
    ends = np.minimum.reduceat(places[:, 1], heads), np.maximum.reduceat(places[:, 2], heads)
    return np.stack([places[longest, 0], *ends], axis=1)


class Links:
    def __init__(self, pairs: Integers) -> None:
        numbers, owners = spread(np.zeros(len(pairs), np.int64), (pairs[:, 1] - pairs[:, 0] - 1) // MAX_FRAMES + 1)
        firsts, shifts = pairs[owners, 0] + MAX_FRAMES * numbers, pairs[owners, 2]
        lengths = np.minimum(pairs[owners, 1] - firsts, MAX_FRAMES).astype(np.int16)
        firsts = np.concatenate([firsts, firsts + shifts])
        order = np.argsort(firsts, kind="stable")
        self._firsts, self._lengths = firsts[order], np.tile(lengths, 2)[order]
        self._shifts = np.concatenate([shifts, -shifts])[order]

    def places(self, starts: Integers, length: int) -> Integers:
        """From airings of one sound, return rows of (where another would start, the [first, stop) that is there)."""
        low, high = np.searchsorted(self._firsts, starts - MAX_FRAMES), np.searchsorted(self._firsts, starts + length)
        rows, owners = spread(low, high - low)
        firsts = self._firsts[rows] - starts[owners]
        stops = np.minimum(firsts + self._lengths[rows], length)
        return united(np.stack([starts[owners] + self._shifts[rows], firsts.clip(0), stops], axis=1)[stops > 0])
