"""A seed is an alignment at which some stretch of a clip stands out enough to be worth the judge's time."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import PHASES
from ..judge import rules
from ..judge.options import Options
from ..judge.query import Query
from ..storage.shelf import Integers, Planes

#: Over this many frames, a clock that drifts 0.1 % stays within a step or so. No stretch is longer.
MAX_STRETCH_FRAMES = 600
#: A clip of fewer steps, under 3 s, is brief. The scan and the look-up both treat it with more care.
BRIEF_STEPS = 300
#: A stretch alone need only reach this share of significance for the judge to see it.
SEED_SHARE = 0.78


class Seed(NamedTuple):
    #: The step of the timeline at which the clip would start.
    offset: int
    #: The frame of the timeline in the middle of the stretch that stood out.
    anchor: int
    #: Which of the clip's queries it is, when several speeds are tried.
    warp: int


class Found(NamedTuple):
    """A seed of one of a batch of queries, which are numbered."""

    number: int
    offset: int
    anchor: int

    def moved(self, n_frames: int) -> Found:
        return Found(self.number, self.offset + PHASES * n_frames, self.anchor + n_frames)


#: A share of the work, for any thread. What it finds is on the timeline.
Task = Callable[[], list[Found]]


def least_seed_totals(query: Query, options: Options, firsts: Integers, stops: Integers) -> NDArray[np.float64]:
    """What these ranges of steps must total to be worth judging."""
    spreads, weights = query.spreads(firsts, stops)
    least = SEED_SHARE * rules.SIGNIFICANCE * spreads
    # A tone may never be significant, but it is then the whole clip that must score well, not a few bits of it.
    longest_weight = query.weight * min(1, PHASES * MAX_STRETCH_FRAMES / query.n_steps)
    sure_score = (1 + SEED_SHARE) / 2 * rules.SURE_SCORE
    np.minimum(least, sure_score * weights, out=least, where=weights > longest_weight / 2)
    if options.min_score is not None:
        least *= min(1.0, options.min_score / query.cutoff)
    return np.maximum(least, 1)


def confirm(number: int, query: Query, options: Options, planes: Planes, stretches: Integers) -> list[Found]:
    """Score in full some stretches of a clip whose bits agreed, and keep those that stand out.

    Each row holds where the clip starts in the planes, and the stretch's first and stop frames in the clip.
    """
    positions, firsts, stops = stretches.T
    offsets, totals = query.scorer.refine(*planes, stretches).T
    is_seed = totals >= least_seed_totals(query, options, PHASES * firsts, PHASES * stops)
    anchors = positions + (firsts + stops) // 2
    return [Found(number, *seed) for seed in zip(offsets[is_seed].tolist(), anchors[is_seed].tolist(), strict=True)]
