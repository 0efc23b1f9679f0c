"""Turn a path's runs into the parts of the clip that were heard, and the cuts between them."""

from __future__ import annotations

from typing import NamedTuple

from ..features.fingerprint import PHASES
from . import rules
from ._path import Path, Run
from ._score import MAX_DRIFT
from .air import BLURRED_AT_JOIN, Joins
from .query import Query


class Part(NamedTuple):
    """[first, stop) steps of the clip that were heard, and the offset at each end."""

    first: int
    stop: int
    first_offset: int
    last_offset: int

    @property
    def first_frame(self) -> int:
        return (self.first + self.first_offset) // PHASES

    @property
    def stop_frame(self) -> int:
        return (self.stop + self.last_offset) // PHASES


class Heard(NamedTuple):
    parts: list[Part]
    #: The numbers of the parts before which some of the clip is missing. One past the last stands for the clip's end.
    cuts: list[int]
    #: The share of the clip's sound that no cut took.
    coverage: float


class _Gap(NamedTuple):
    """[first, stop) steps of the clip that were not heard, and the frames that lie in their place."""

    first: int
    stop: int
    first_frame: int
    stop_frame: int


def find_parts(query: Query, path: Path, runs: list[Run], joins: Joins) -> Heard:
    """A gap that is no cut is closed."""
    if not runs:
        return Heard([], [], 0.0)
    head, *rest = (_part_of(path, run) for run in runs)
    parts, cuts = [head], []
    if _is_cut(query, _Gap(0, head.first, head.first_offset // PHASES, head.first_frame), joins):
        cuts.append(0)
    else:
        parts[0] = head._replace(first=0)

    for part in rest:
        before = parts[-1]
        jump = abs(part.first_offset - before.last_offset)
        # Where the sound itself jumps by more than half a frame, two frames on each side are blurred.
        blurred = 2 * PHASES if jump > PHASES // 2 else 0
        gap = _Gap(before.stop + blurred, part.first - blurred, before.stop_frame, part.first_frame)
        if _is_cut(query, gap, joins):
            cuts.append(len(parts))
            parts.append(part)
        elif jump > 2 * MAX_DRIFT:
            parts.append(part)
        else:
            parts[-1] = before._replace(stop=part.stop, last_offset=part.last_offset)

    tail = parts[-1]
    whole_tail = tail._replace(stop=query.n_steps)
    if _is_cut(query, _Gap(tail.stop, query.n_steps, tail.stop_frame, whole_tail.stop_frame), joins):
        cuts.append(len(parts))
    else:
        parts[-1] = whole_tail
    return Heard(parts, cuts, _coverage(query, parts, cuts))


def _part_of(path: Path, run: Run) -> Part:
    first_frame, first_step = path.frame_and_step(run.first)
    last_frame, last_step = path.frame_and_step(run.last)
    return Part(
        first=first_step - PHASES // 2,
        stop=last_step + PHASES // 2,
        first_offset=PHASES * first_frame - first_step,
        last_offset=PHASES * last_frame - last_step,
    )


def _is_cut(query: Query, gap: _Gap, joins: Joins) -> bool:
    """It is none if it holds next to none of the clip's sound, or only what a join lost."""
    # An edge can be placed only as exactly as a path may drift.
    slight = MAX_DRIFT * query.weight_per_step
    if query.weight_of(gap.first, gap.stop) <= slight:
        return False
    if (gap.stop - gap.first) * query.step > rules.MAX_STALL_SECONDS:
        return True
    return query.loud_weight_of(gap.first, gap.stop) > slight and not _is_lost_at_join(query, gap, joins)


def _is_lost_at_join(query: Query, gap: _Gap, joins: Joins) -> bool:
    """A join explains what went unrecorded there, or was skipped, but not other sound in the clip's place."""
    near = joins(gap.first_frame - BLURRED_AT_JOIN, gap.stop_frame + BLURRED_AT_JOIN)
    if not near:
        return False
    n_unrecorded = sum(min(stop, gap.stop_frame) - max(first, gap.first_frame) for first, stop in near)
    n_other = gap.stop_frame - gap.first_frame - n_unrecorded
    opens_before_join = gap.first == 0 and near[-1][1] >= gap.stop_frame - BLURRED_AT_JOIN
    ends_after_join = gap.stop == query.n_steps and near[0][0] <= gap.first_frame + BLURRED_AT_JOIN
    if opens_before_join or ends_after_join:
        # What lies beyond the join may be too little to place.
        return n_other * PHASES * query.step <= rules.MAX_STALL_SECONDS / 2
    return n_other <= 2 * BLURRED_AT_JOIN


def _coverage(query: Query, parts: list[Part], cuts: list[int]) -> float:
    missed = 0.0
    for number in cuts:
        first = parts[number - 1].stop if number else 0
        stop = parts[number].first if number < len(parts) else query.n_steps
        missed += query.weight_of(first, stop)
    return max(1 - missed / query.weight, 0.0)
