"""The pairs, arranged to answer: where else is some of this stretch heard?"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..piecewise.pieces import starts_of
from ._links import PairTable, united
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


class Links:
    def __init__(self, pairs: Pairs) -> None:
        n_pieces = (pairs.lengths - 1) // MAX_FRAMES + 1
        owners = np.repeat(np.arange(len(n_pieces)), n_pieces)
        numbers = np.arange(len(owners)) - starts_of(n_pieces)[owners]
        firsts = pairs.firsts[owners] + MAX_FRAMES * numbers
        shifts = pairs.shifts[owners]
        lengths = np.minimum(pairs.stops[owners] - firsts, MAX_FRAMES).astype(np.int16)
        # A pair leads both ways.
        firsts = np.concatenate([firsts, firsts + shifts])
        shifts = np.concatenate([shifts, -shifts])
        order = np.argsort(firsts, kind="stable")
        self._table = PairTable(firsts[order], np.tile(lengths, 2)[order], shifts[order], MAX_FRAMES)

    def of(self, airing_starts: Sequence[int], length: int) -> list[Link]:
        """Where pairs lead from these airings of one sound."""
        return list(map(Link._make, united(self._table.leading_from(airing_starts, length))))
