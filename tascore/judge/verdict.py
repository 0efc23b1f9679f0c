"""The judge: the one place that decides whether an alignment is an airing, and of what kind.

It asks three things. Is the evidence far above chance? Is enough of the clip there? And is it the same sound, rather
than another that shares some of its material?
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import PHASES, Prints
from . import rules
from ._path import beyond_chance, look_up, sum_where, top
from ._score import MAX_STRAY
from .align import JOIN_BLUR, KEPT, LOOKAHEAD, Alignment, Joins, gain_of
from .options import Options
from .query import Query

# A second, over which the gain between a clip and its airing is taken to be steady.
GAIN_FRAMES = 25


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


def _two_sided(excess: NDArray[np.float32], weights: NDArray[np.int32], totals: NDArray[np.int32]) -> float:
    """The decibels by which a recording is at times louder than where it agrees with a clip, and at others quieter."""

    def lesser_side(excess: NDArray[np.float32]) -> float:
        high, low = (top(excess, weights, totals, tail)[0] for tail in (rules.LOUD_SHARE / 4, 1 - rules.LOUD_SHARE / 4))
        gain = gain_of(excess, totals)
        return min(gain - low, high - gain)

    # The gain may be fixed, or move slowly, as in a fade or under a station's gain control.
    window, middle = np.ones(GAIN_FRAMES), slice(GAIN_FRAMES // 2, GAIN_FRAMES // 2 + len(excess))
    moving = np.convolve(excess * weights, window) / np.maximum(np.convolve(weights, window), 1)
    return min(lesser_side(excess), lesser_side((excess - moving[middle]).astype(np.float32)))


class Airing:
    """An alignment and its verdict. Frames and offsets count from the start of ``prints``."""

    def __init__(
        self, query: Query, prints: Prints, offset: int, free: tuple[int, int], options: Options, joins: Joins
    ) -> None:
        self.query, self._prints, self._options = query, prints, options
        alignment = Alignment(query, prints, offset, free, joins)
        self.path = path = alignment.path
        self._free, self._runs, is_inside = free, path.runs(), path.weights > 0
        total, weight = sum_where(path.totals, is_inside), sum_where(path.weights, is_inside)
        self.score = min(max(total / max(query.weight, weight), 0.0), 1.0)
        deviations = max(self._deviations(path.is_heard & is_inside), self._deviations(is_inside), 0.0)
        if self.score < rules.SURE_SCORE and weight:
            # Where a voice on top pauses, each bit says more. Loudness alone tells where, so chance gains nothing.
            lowest, _ = top(path.excess, is_inside.astype(np.int32), path.totals, 1 - rules.LOUD_SHARE / 2)
            deviations = max(deviations, self._deviations(look_up(KEPT, path.excess, lowest) * is_inside))
        # Choosing what to count, and where, has to be paid for: a deviation of z is worth z² / 2 nats.
        self.significance = math.sqrt(max(deviations**2 - 2 * alignment.cost, 0.0))
        self.parts: list[Part] = []
        #: The numbers of the parts before which some of the clip is missing. One past the last stands for its end.
        self.cuts: list[int] = []
        if self._runs:
            self._find_parts(joins)
        stops, firsts = [0, *(part.stop for part in self.parts)], [*(part.first for part in self.parts), query.n_steps]
        missed = sum(query.weight_of(stops[number], firsts[number]) for number in self.cuts)
        self.coverage = max(1 - missed / query.weight, 0.0) if self.parts else 0.0

    def _deviations(self, shares: NDArray[np.bool_] | NDArray[np.float32]) -> float:
        """How far above chance the total lies, when each frame counts by its share."""
        path, chance = self.path, self.query.chance
        above, variance, n_counted, squares = beyond_chance(
            path.frames, path.steps, path.totals, self._prints.words, *chance, shares.astype(np.float32, copy=False)
        )
        typical = squares / max(n_counted, 1)
        return above / math.sqrt(max(variance + typical**2 * self.query.least_variance, 1.0))

    def _find_parts(self, joins: Joins) -> None:
        """Close the gaps that are no cut: those with next to none of the clip's sound, and what a join lost."""
        query, runs = self.query, list[Part]()
        for first_row, last_row in self._runs:
            (frame, step), (last_frame, last_step) = self.path.place(first_row), self.path.place(last_row)
            offsets = PHASES * frame - step, PHASES * last_frame - last_step
            runs.append(Part(step - PHASES // 2, last_step + PHASES // 2, *offsets))
        slight = MAX_STRAY * query.weight / query.n_sounding

        def is_cut(first: int, stop: int, first_frame: int, stop_frame: int) -> bool:
            is_brief = (stop - first) * query.step <= rules.MAX_STALL
            missed = query.loud_weight_of(first, stop) if is_brief else query.weight_of(first, stop)
            if missed <= slight:
                return False
            near = joins(first_frame - JOIN_BLUR, stop_frame + JOIN_BLUR)
            if not near or not is_brief:
                return True
            # A join explains what went unrecorded there, or was skipped, but not other sound in the clip's place.
            n_other = stop_frame - first_frame - sum(min(b, stop_frame) - max(a, first_frame) for a, b in near)
            # At the clip's end, what lies beyond a join may be too little to place.
            is_beyond = (first == 0 and near[-1][1] >= stop_frame - JOIN_BLUR) or (
                stop == query.n_steps and near[0][0] <= first_frame + JOIN_BLUR
            )
            return n_other > (rules.MAX_STALL / 2 / query.step / PHASES if is_beyond else 2 * JOIN_BLUR)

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
    def _is_free(self) -> NDArray[np.bool_]:
        return (self.path.weights > 0) & (self.path.frames >= self._free[0]) & (self.path.frames < self._free[1])

    @property
    def free_total(self) -> int:
        """The total over the frames that no other airing has."""
        return sum_where(self.path.totals, self._is_free)

    @property
    def extent(self) -> tuple[int, int]:
        """From the first frame that was heard to the last."""
        return self.path.frames.item(self._runs[0][0]), self.path.frames.item(self._runs[-1][1]) + 1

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
        # A vowel can pass for a note. What a sound lacks in evidence, it must make up in score.
        lacking = max(1 - self.significance / (rules.SURE_SCORE * rules.SIGNIFICANCE), 0)
        sure = rules.SURE_SCORE + (1 - rules.SURE_SCORE) * lacking / 2
        return self.significance >= rules.SIGNIFICANCE or self.score >= sure

    @functools.cached_property
    def kind(self) -> str | None:
        """None if it is no match."""
        options, path = self._options, self.path
        needs_share = options.min_score is None or options.min_heard is not None
        # An edge can be placed only to within a frame or two.
        slack = 1 + MAX_STRAY / max(self.coverage * self.query.n_sounding, 1)
        if not self.stands_out or (needs_share and slack * self.coverage < least_heard(self.query, options)):
            return None
        # Where the rest of the clip still shows in the gaps, they are not cuts, and have their say.
        is_shared = self.coverage < 0.5 and self._deviations(self._is_free & ~path.is_heard) >= rules.SIGNIFICANCE
        layer = self._layer(self._is_free if is_shared else path.is_heard)
        if layer != "all":
            return layer
        return "part" if self.cuts else "whole"

    def _layer(self, is_counted: NDArray[np.bool_]) -> str | None:
        """Which of the clip aired in these moments: "all" of it, its "background", or only what another shares.

        Interference hurts least where the clip is loud, and where one side is at its loudest against the other. Another
        spot on the same music is at its worst in the first, and another take of the same words in the second.
        """
        path, share = self.path, rules.LOUD_SHARE
        score = sum_where(path.totals, is_counted) / max(sum_where(path.weights, is_counted), 1)
        if score >= rules.SURE_SCORE:
            return "all"
        _, steps, totals, weights, _, excess = path.part(is_counted)
        loudest = top(self.query.decibels.take(steps, mode="clip"), weights, totals, share)[1]
        prevailing, recording_prevails = (top(keys, weights, totals, share / 2)[1] for keys in (-excess, excess))
        # Where the clip is faintest, its music alone would agree. That counts only if its loud moments do too.
        if loudest >= min(score, rules.CLEAR_SCORE):
            prevailing = max(prevailing, recording_prevails)
        # Some interference remains even there, so each gain is doubled to reach the score that none would leave.
        cleared = score + 2 * ((loudest - score) + (prevailing - score))
        if cleared >= rules.CLEAR_SCORE:
            return "all"
        if cleared >= rules.CLEAR_SCORE * (_two_sided(excess, weights, totals) / rules.TWO_SIDED_DECIBELS):
            return "all"
        is_long = len(steps) * PHASES * self.query.step >= rules.MIN_SECONDS
        return "background" if is_long and recording_prevails >= self.query.fidelity * rules.CLEAR_SCORE else None
