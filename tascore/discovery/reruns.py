"""Repeats that are too long for spots: programmes, long songs, and stations that carry the same feed."""

from __future__ import annotations

import numpy as np

from ..storage.shelf import Integers
from . import rules
from .pairs import Pairs
from .stretches import furthest_reaching, lengths_of_holders
from .tape import Tape


def _by_later_side(pairs: Pairs) -> Pairs:
    return pairs.rows(np.argsort(pairs.firsts + pairs.shifts, kind="stable"))


def _implied(pairs: Pairs) -> Pairs:
    """Two stretches that are both rerun in a third are a pair, even if they were too faint to find each other."""
    pairs = _by_later_side(pairs.rows(pairs.shifts > 0))
    ones, others = pairs.rows(slice(None, -1)), pairs.rows(slice(1, None))
    firsts = others.firsts + others.shifts
    stops = np.minimum(ones.stops + ones.shifts, others.stops + others.shifts)
    longer_shifts = np.maximum(ones.shifts, others.shifts)
    implied = Pairs(firsts - longer_shifts, stops - longer_shifts, np.abs(ones.shifts - others.shifts))
    return implied.rows((2 * implied.lengths > others.lengths) & (implied.shifts >= implied.lengths))


class Reruns:
    """What airs in a later broadcast says nothing that the first did not."""

    def __init__(self, tape: Tape, long_pairs: Pairs) -> None:
        self.pairs = _by_later_side(Pairs.joined(long_pairs, _implied(long_pairs)))
        self._later = self.pairs.later
        broadcasts = np.concatenate([self.pairs.earlier, self._later])
        self._broadcasts = broadcasts[np.argsort(broadcasts[:, 0], kind="stable")]
        self._slack = tape.frames(rules.MAX_DROPOUT_SECONDS)

    def first_hand(self, stretches: Integers) -> Integers:
        """Move each stretch that lies in a rerun to its place in the first broadcast."""
        stretches = stretches.copy()
        moving = np.arange(len(stretches))
        # Only reruns that overlap by a hair could lead in a circle.
        for _ in range(len(self._later)):
            moving = moving[lengths_of_holders(stretches[moving], self._later, self._slack) > 0]
            if not len(moving):
                break
            holders = furthest_reaching(self._later, stretches[moving, 0] + self._slack)
            stretches[moving] -= self.pairs.shifts[holders, None]
        return stretches

    def lengths_around(self, stretches: Integers) -> Integers:
        """For each stretch, the length of a broadcast that holds it, be it the first or a later one, or else 0."""
        return lengths_of_holders(stretches, self._broadcasts, self._slack)
