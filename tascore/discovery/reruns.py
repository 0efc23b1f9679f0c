"""Repeats that are too long for spots: programmes, long songs, and stations that carry the same feed."""

from __future__ import annotations

import numpy as np

from ..storage.shelf import Integers
from . import rules
from .pairs import Pairs
from .stretches import Holders
from .tape import Tape


def _implied(pairs: Pairs) -> Pairs:
    """Two stretches that are both rerun in a third are a pair, even if they were too faint to find each other."""
    pairs = pairs.rows(pairs.shifts > 0)
    pairs = pairs.rows(np.argsort(pairs.firsts + pairs.shifts, kind="stable"))
    ones = pairs.rows(slice(None, -1))
    others = pairs.rows(slice(1, None))
    firsts = others.firsts + others.shifts
    stops = np.minimum(ones.stops + ones.shifts, others.stops + others.shifts)
    longer_shifts = np.maximum(ones.shifts, others.shifts)
    implied = Pairs(firsts - longer_shifts, stops - longer_shifts, np.abs(ones.shifts - others.shifts))
    return implied.rows((2 * implied.lengths > others.lengths) & (implied.shifts >= implied.lengths))


class Reruns:
    """What airs in a later broadcast says nothing that the first did not."""

    def __init__(self, tape: Tape, long_pairs: Pairs) -> None:
        self.pairs = Pairs.joined(long_pairs, _implied(long_pairs))
        slack = tape.frames(rules.MAX_DROPOUT_SECONDS)
        self._later = Holders(self.pairs.later, slack)
        #: The first broadcasts and the later ones.
        self.broadcasts = Holders(np.concatenate([self.pairs.earlier, self.pairs.later]), slack)

    def first_hand(self, stretches: Integers) -> Integers:
        """Move each stretch that lies in a rerun to its place in the first broadcast."""
        stretches = stretches.copy()
        moving = np.arange(len(stretches))
        # A rerun can be of a rerun, but no way back leads through one twice.
        for _ in self.pairs.shifts:
            holders = self._later.rows(stretches[moving])
            moving = moving[holders >= 0]
            holders = holders[holders >= 0]
            if not len(moving):
                break
            stretches[moving] -= self.pairs.shifts[holders, None]
        return stretches
