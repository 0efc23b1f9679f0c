"""What either net catches: an alignment at which some stretch of a clip stands out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import PHASES
from ..judge import rules
from ..judge.options import Options
from ..judge.query import Query
from ._screen import Probe, Screen
from .probes import PROBE_FRAMES, SEED_SHARE

Integers = NDArray[np.int64]


class Seed(NamedTuple):
    #: The step of the timeline at which the clip would start.
    offset: int
    #: The frame of the timeline in the middle of the stretch that stood out.
    anchor: int
    #: Which of the clip's queries it is, when several speeds are tried.
    warp: int


def least_seed_totals(query: Query, options: Options, firsts: Integers, stops: Integers) -> NDArray[np.float64]:
    """What these ranges of steps must total to be worth judging."""
    lowered = 1.0 if options.min_score is None else min(1.0, options.min_score / query.cutoff)
    spreads, weights = query.spreads(firsts, stops)
    # A tone may never be significant, but it is then the whole clip that must score well, not a few bits of it.
    is_enough = 2 * weights > min(query.weight, query.weight * PHASES * PROBE_FRAMES / query.n_steps)
    sure = np.where(is_enough, (1 + SEED_SHARE) / 2 * rules.SURE_SCORE * weights, np.inf)
    return (lowered * np.minimum(SEED_SHARE * rules.SIGNIFICANCE * spreads, sure)).clip(1)


class Scan:
    """The probes of many queries, tried together. Each query comes with a number of the caller's choosing."""

    def __init__(self, queries: Sequence[tuple[int, Query, list[Probe]]], options: Options) -> None:
        self._owners = [(number, query, probe) for number, query, probes in queries for probe in probes]
        self._options, probes = options, [probe for _, _, probe in self._owners]
        self._screen = Screen(probes)
        self.bands = sorted({band for probe in probes for band in probe.bands.tolist()})
        #: The [first, stop) frames of each probe in its clip, and the number of its query.
        self.spans = np.array([probe.spans[0] for probe in probes], np.int64).reshape(-1, 2)
        self.numbers = np.array([number for number, _, _ in self._owners], np.int64)
        #: Shifts that turn a range of frames into the positions at which a probe touches it.
        self.touching = np.stack([1 - self.spans[:, 1], -self.spans[:, 0]], axis=1)

    def screen(self, planes: NDArray[np.uint8], ranges: Integers, shifts: Integers) -> Integers:
        """Return rows of (probe, position, first frame, stop frame), for the stretches of clips that passed."""
        passed = self._screen.run(planes, ranges, shifts)
        if not len(passed):
            return np.empty((0, 4), np.int64)
        passed = passed[np.argsort(passed[:, 0], kind="stable")]
        spans = [self._owners[rows[0, 0]][2].spans[rows[:, 1]] for rows in _by_probe(passed)]
        return np.column_stack([passed[:, 0], passed[:, 2], np.concatenate(spans)])

    def confirm(self, planes: NDArray[np.uint8], loudness: NDArray[np.uint8], passed: Integers) -> Integers:
        """Score in full what passed the screen. Return rows of (query's number, offset, anchor)."""
        seeds = [np.empty((0, 3), np.int64)]
        for rows in _by_probe(passed):
            number, query, _ = self._owners[rows[0, 0]]
            offsets, totals = query.scorer.refine(planes, loudness, rows[:, 1:].copy()).T
            is_seed = totals >= least_seed_totals(query, self._options, PHASES * rows[:, 2], PHASES * rows[:, 3])
            anchors = rows[:, 1] + (rows[:, 2] + rows[:, 3]) // 2
            seeds.append(np.column_stack([np.full(len(rows), number), offsets, anchors])[is_seed])
        return np.concatenate(seeds)


def _by_probe(rows: Integers) -> list[Integers]:
    return np.split(rows, np.flatnonzero(np.diff(rows[:, 0])) + 1) if len(rows) else []
