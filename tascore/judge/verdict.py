"""The judge: the one place that decides whether an alignment is an airing, and of what kind.

It asks three things in turn. Is the evidence far above chance? Is enough of the clip there? And is it the same sound,
rather than another that shares some of its material?
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import PHASES
from . import model, rules
from ._measures import Measurer
from ._path import Path, Run
from ._score import MAX_DRIFT
from ._weigh import weigh
from .air import FAR, LOOKAHEAD, Air
from .align import align
from .options import Options
from .parts import Part, find_parts
from .query import Query

BY_CHANCE = "chance could explain it"
UNDER_MIN_SCORE = "its score is under min_score"
TOO_LITTLE = "too little of the clip is there"
OTHER_SOUND = "it is other sound that shares material with the clip"


class Evidence(NamedTuple):
    """All that is known of one alignment. Frames and offsets count from the start of ``air``."""

    query: Query
    air: Air
    path: Path
    #: What the path's edges, drifts and jumps cost, in nats.
    cost: float
    score: float
    significance: float
    parts: list[Part]
    #: The numbers of the parts before which some of the clip is missing. One past the last stands for the clip's end.
    cuts: list[int]
    coverage: float
    #: The [first, stop) frames from the first that was heard to the last.
    extent: tuple[int, int]

    @property
    def frames_needed(self) -> int:
        """The frames that must be known before a verdict on it is final."""
        return (self.parts[-1].last_offset + self.query.n_steps) // PHASES + LOOKAHEAD if self.parts else 0

    @property
    def heard_score(self) -> float:
        return self.path.heard_total / max(self.path.heard_weight, 1)

    @property
    def free_total(self) -> int:
        """The total over the frames that no other airing has."""
        total, _ = self.path.sums_within(*self.air.free)
        return total

    def measures(self) -> NDArray[np.float32]:
        first, stop = self.air.free
        later_total, later_weight = self.path.sums_within(stop, FAR)
        if later_total <= self.query.cutoff * later_weight:
            # A live stream does not know of a later airing yet, so that counts only if the clip seems to go on in it.
            stop = FAR
        measurer = Measurer(self.query, self.air.prints.words, self.path, (first, stop))
        return measurer.measure(self.significance, self.cost)


class Verdict(NamedTuple):
    evidence: Evidence
    #: "whole", "part" or "background"; or None if it is no match.
    kind: str | None
    #: Why it is no match.
    refusal: str | None = None
    #: That it is the clip's own sound. It is 0 where the model was not asked.
    probability: float = 0.0
    answer: model.Answer | None = None

    @property
    def stands_out(self) -> bool:
        """Whether this is no accident, be it an airing or not."""
        return self.refusal not in (BY_CHANCE, UNDER_MIN_SCORE)

    def in_words(self) -> str:
        evidence = self.evidence
        outcome = f"accepted as {self.kind!r}" if self.kind else f"refused, because {self.refusal}"
        figures = f"significance {evidence.significance:.1f}, score {evidence.score:.2f}"
        figures += f", coverage {evidence.coverage:.2f}"
        if self.answer:
            figures += f", probability {self.probability:.3f}"
        return f"{outcome} ({figures})"


def examine(query: Query, air: Air, offset: int) -> Evidence:
    path, cost = align(query, air, offset)
    score, deviations = weigh(query, air.prints.words, path)
    # Choosing what to count, and where, has to be paid for: a deviation of z is worth z² / 2 nats.
    significance = math.sqrt(max(deviations**2 - 2 * cost, 0.0))
    runs = path.runs()
    parts, cuts, coverage = find_parts(query, path, runs, air.joins)
    return Evidence(query, air, path, cost, score, significance, parts, cuts, coverage, _extent(path, runs))


def _extent(path: Path, runs: list[Run]) -> tuple[int, int]:
    if not runs:
        return 0, 0
    first, _ = path.frame_and_step(runs[0].first)
    last, _ = path.frame_and_step(runs[-1].last)
    return first, last + 1


def judge(evidence: Evidence, options: Options) -> Verdict:
    if options.min_score is None:
        if not evidence.parts or standing(evidence) < rules.SIGNIFICANCE:
            return Verdict(evidence, None, BY_CHANCE)
    elif not evidence.parts or evidence.score < options.min_score:
        return Verdict(evidence, None, UNDER_MIN_SCORE)

    if not is_enough_heard(evidence, options):
        return Verdict(evidence, None, TOO_LITTLE)

    answer = model.answer(evidence.measures(), evidence.query.is_stand_in)
    probability = (1 - answer.other) * _probability_beyond_chance(evidence)
    if 1 - answer.other < rules.MIN_PROBABILITY:
        return Verdict(evidence, None, OTHER_SOUND, probability, answer)
    if answer.background > answer.copy + answer.covered and _can_be_background(evidence):
        return Verdict(evidence, "background", None, probability, answer)
    return Verdict(evidence, "part" if evidence.cuts else "whole", None, probability, answer)


def standing(evidence: Evidence) -> float:
    """Its significance; or for a sound too short or too plain to have much, its score on the same scale.

    A vowel can pass for a note, so what a sound lacks in evidence it must make up in score. A beep, which gives next to
    none, must come halfway from the sure score to a perfect one.
    """
    lacking = max(1 - evidence.significance / (rules.SURE_SCORE * rules.SIGNIFICANCE), 0)
    sure_score = rules.SURE_SCORE + (1 - rules.SURE_SCORE) * lacking / 2
    return max(evidence.significance, rules.SIGNIFICANCE * evidence.score / sure_score)


def least_heard(query: Query, options: Options) -> float:
    """The share of the clip from which a part counts. Nearly all of it always does."""
    seconds = max(query.n_sounding * query.step, 1e-9)
    if options.min_heard is not None:
        return min(options.min_heard / seconds, rules.NEARLY_ALL_SHARE)
    return min(max(rules.MIN_PART_SHARE, rules.MIN_PART_SECONDS / seconds), rules.NEARLY_ALL_SHARE)


def is_enough_heard(evidence: Evidence, options: Options) -> bool:
    if options.min_score is not None and options.min_heard is None:
        return True
    # An edge can be placed only as exactly as a path may drift.
    slack = MAX_DRIFT / max(evidence.query.n_sounding, 1)
    return evidence.coverage + slack >= least_heard(evidence.query, options)


def _can_be_background(evidence: Evidence) -> bool:
    return evidence.coverage * evidence.query.n_steps * evidence.query.step >= rules.MIN_PART_SECONDS


def _probability_beyond_chance(evidence: Evidence) -> float:
    """The odds are even at the significance that chance reaches in hundreds of hours, and fall as a Gaussian's do."""
    reached_by_chance = rules.SIGNIFICANCE - 1
    return 1 / (1 + math.exp((reached_by_chance**2 - standing(evidence) ** 2) / 2))
