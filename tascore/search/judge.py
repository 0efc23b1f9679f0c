"""The judge: the one place that decides whether an alignment is an airing, and of what kind.

It asks three things. Is the evidence far above chance? Is enough of the clip there? And is it the same sound, rather than
another that shares some of its material?
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import PHASES, Prints
from ..scan._score import MAX_STRAY
from . import rules
from .align import LOOKAHEAD, Alignment
from .options import Options
from .query import Query

#: Gives the [first, stop) frames that were not recorded at each join in a range of frames.
Joins = Callable[[int, int], Sequence[tuple[int, int]]]


class Part(NamedTuple):
    """[first, stop) steps of the clip that were heard, and the offset at each end."""

    first: int
    stop: int
    first_offset: int
    last_offset: int


def least_heard(query: Query, options: Options) -> float:
    """The share of the clip from which a part counts. Nearly all of it always does."""
    seconds = max(query.n_sounding * query.step, 1e-9)
    if options.min_heard is not None:
        return min(options.min_heard / seconds, rules.SURE_SCORE)
    return min(max(rules.MIN_SHARE, rules.MIN_SECONDS / seconds), rules.SURE_SCORE)


class Airing:
    """An alignment and its verdict. Frames and offsets count from the start of ``prints``."""

    def __init__(
        self, query: Query, prints: Prints, offset: int, free: tuple[int, int], options: Options, joins: Joins
    ) -> None:
        self.query, self._prints, self._options = query, prints, options
        alignment = Alignment(query, prints, offset, free)
        self.path = path = alignment.path
        self.total = int(path.totals.sum())
        self.score = min(max(self.total / max(query.weight, path.weights.sum()), 0.0), 1.0)
        self._variances = query.variances.take(path.steps, mode="clip") * (path.weights > 0)
        # Choosing what to count, and where, has to be paid for: a deviation of z is worth z² / 2 nats.
        self._is_free = (path.weights > 0) & (path.frames >= free[0]) & (path.frames < free[1])
        deviations = max(self._deviations(path.is_heard), self._deviations(path.weights > 0), 0.0)
        self.significance = math.sqrt(max(deviations**2 - 2 * alignment.cost, 0.0))
        self.parts: list[Part] = []
        #: The numbers of the parts before which some of the clip is missing. One past the last stands for its end.
        self.cuts: list[int] = []
        if path.is_heard.any():
            self._find_parts(joins)
        stops, firsts = [0, *(part.stop for part in self.parts)], [*(part.first for part in self.parts), query.n_steps]
        missed = sum(query.weight_of(stops[number], firsts[number]) for number in self.cuts)
        self.coverage = max(1 - missed / query.weight, 0.0) if self.parts else 0.0

    def _deviations(self, is_counted: NDArray[np.bool_]) -> float:
        return float(self.path.totals[is_counted].sum()) / math.sqrt(max(float(self._variances[is_counted].sum()), 1.0))

    def _score_of(self, rows: NDArray[np.generic]) -> float:
        return float(self.path.totals[rows].sum()) / max(int(self.path.weights[rows].sum()), 1)

    def _find_parts(self, joins: Joins) -> None:
        """Close the gaps that are no cut: those with next to none of the clip's sound, and what a join lost."""
        query, frames, steps = self.query, self.path.frames[self.path.is_heard], self.path.steps[self.path.is_heard]
        offsets = PHASES * frames - steps
        breaks = np.flatnonzero((np.diff(frames) > 1) | (np.abs(np.diff(offsets)) > 1)) + 1
        edges = [0, *breaks.tolist(), len(frames)]
        runs = [
            Part(int(steps[a]) - PHASES // 2, int(steps[b - 1]) + PHASES // 2, int(offsets[a]), int(offsets[b - 1]))
            for a, b in itertools.pairwise(edges)
        ]
        slight = MAX_STRAY * query.weight / query.n_sounding

        def is_cut(first: int, stop: int, first_frame: int, stop_frame: int) -> bool:
            is_brief = (stop - first) * query.step <= rules.MAX_STALL
            missed = query.loud_weight_of(first, stop) if is_brief else query.weight_of(first, stop)
            if missed <= slight:
                return False
            near = joins(first_frame - 2 * PHASES, stop_frame + 2 * PHASES)
            # A join explains what went unrecorded there, or was skipped, but not other sound in the clip's place.
            n_other = stop_frame - first_frame - sum(min(b, stop_frame) - max(a, first_frame) for a, b in near)
            return not near or n_other > 4 * PHASES or not is_brief

        parts, head, tail = self.parts, runs[0], runs[-1]
        if is_cut(0, head.first, head.first_offset // PHASES, (head.first + head.first_offset) // PHASES):
            self.cuts.append(0)
        parts.append(head if self.cuts else head._replace(first=0))
        for run in runs[1:]:
            last = parts[-1]
            ended, resumed = (last.stop + last.last_offset) // PHASES, (run.first + run.first_offset) // PHASES
            jump = run.first_offset - last.last_offset
            # Where the sound itself jumps, the frames on both sides are blurred.
            blur = 2 * PHASES if abs(jump) > 2 else 0
            if is_cut(last.stop + blur, run.first - blur, ended, resumed):
                self.cuts.append(len(parts))
                parts.append(run)
            elif abs(jump) <= 2 * MAX_STRAY:
                parts[-1] = last._replace(stop=run.stop, last_offset=run.last_offset)
            else:
                parts.append(run)
        ends = (tail.stop + tail.last_offset) // PHASES, (query.n_steps + tail.last_offset) // PHASES
        if is_cut(tail.stop, query.n_steps, *ends):
            self.cuts.append(len(parts))
        else:
            parts[-1] = parts[-1]._replace(stop=query.n_steps)

    @property
    def extent(self) -> tuple[int, int]:
        """From the first frame that was heard to the last."""
        heard = self.path.frames[self.path.is_heard]
        return int(heard[0]), int(heard[-1]) + 1

    @property
    def horizon(self) -> int:
        """The frames that must be known before this verdict is final."""
        return (self.parts[-1].last_offset + self.query.n_steps) // PHASES + LOOKAHEAD if self.parts else 0

    @property
    def stands_out(self) -> bool:
        """Whether this is no accident, be it an airing or not."""
        if not self.parts:
            return False
        if self._options.min_score is not None:
            return self.score >= self._options.min_score
        return self.significance >= rules.SIGNIFICANCE or self.score >= rules.SURE_SCORE

    @functools.cached_property
    def kind(self) -> str | None:
        """None if it is no match."""
        options, path = self._options, self.path
        needs_share = options.min_score is None or options.min_heard is not None
        # An edge can be placed only to within a frame or two.
        slack = 1 + 2 * MAX_STRAY / max(self.coverage * self.query.n_sounding, 1)
        if not self.stands_out or (needs_share and slack * self.coverage < least_heard(self.query, options)):
            return None
        # Where the rest of the clip still shows in the gaps, they are not cuts, and have their say.
        is_shared = self.coverage < 0.5 and self._deviations(self._is_free & ~path.is_heard) >= rules.SIGNIFICANCE
        layer = self._layer(np.flatnonzero(self._is_free if is_shared else path.is_heard))
        if layer != "all":
            return layer
        return "part" if self.cuts else "whole"

    def _extremes(self, rows: NDArray[np.intp], keys: NDArray[np.float32]) -> tuple[float, float]:
        """The scores of the moments with the least keys, and of those with the greatest."""
        ranked = rows[np.argsort(keys[rows], kind="stable")]
        sums = np.cumsum(self.path.weights[ranked])
        n_low, n_high = np.searchsorted(sums, np.array([rules.EXTREME_SHARE, 1 - rules.EXTREME_SHARE]) * sums[-1])
        return self._score_of(ranked[: n_low + 1]), self._score_of(ranked[n_high:])

    def _layer(self, rows: NDArray[np.intp]) -> str | None:
        """Which of the clip aired in these moments: "all" of it, its "background", or only what another shares.

        Interference hurts least where the clip is at its loudest, by itself or against the recording. Another spot on
        the same music is at its worst there, because that is where the clip's own voice is talking.
        """
        path, score = self.path, self._score_of(rows)
        if score >= rules.SURE_SCORE:
            return "all"
        clip_prevails, recording_prevails = self._extremes(rows, path.excess)
        clearest = max(clip_prevails, self._extremes(rows, self.query.decibels.take(path.steps, mode="clip"))[1])
        if clearest >= min(max(score, (score + rules.FAINT_SCORE) / 2), rules.CLEAR_SCORE):
            return "all"
        return "background" if recording_prevails >= rules.CLEAR_SCORE else None
