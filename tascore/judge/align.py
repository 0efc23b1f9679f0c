"""Extend a seed along the clip, and chain to it the parts that follow after a skip or a stall."""

from __future__ import annotations

import math
from typing import NamedTuple

from ..features.fingerprint import PHASES
from . import rules
from ._follow import Follower
from ._path import Path, Run
from ._score import MAX_DRIFT
from .air import BLURRED_AT_JOIN, FAR, LOOKAHEAD, Air
from .query import Query
from .tones import mark_changed_tones


class Alignment(NamedTuple):
    path: Path
    #: What the path's edges, drifts and jumps cost, in nats.
    cost: float


class Region(NamedTuple):
    """The [first, stop) frames of a recording, and steps of a clip, among which a part may lie."""

    frames: tuple[int, int]
    steps: tuple[int, int]


def align(query: Query, air: Air, offset: int) -> Alignment:
    """The best way to lay a clip on the air, beginning near one offset."""
    seed = _follow(query, air, offset, Region((-FAR, FAR), (0, query.n_steps)), agreement=0)
    path, cost = seed.path, seed.cost
    if not path.is_all_heard and path.heard_weight:
        chain = _Chain(query, air, seed.agreement)
        path = chain.without_fragments(chain.extend_back(chain.extend_on(path)))
        cost += chain.cost
    if query.is_tonal and path.heard_weight:
        mark_changed_tones(query, air.prints, path)
    return Alignment(path, cost)


def _follow(query: Query, air: Air, offset: int, region: Region, agreement: float) -> Follower:
    first_step, stop_step = region.steps
    first = max(region.frames[0], (offset + first_step - MAX_DRIFT) // PHASES + 1)
    stop = min(region.frames[1], (offset + stop_step + MAX_DRIFT) // PHASES)
    follower = Follower(query, air.prints, offset, first, max(stop, first + 1), air.free)
    follower.follow(agreement)
    return follower


class _Chain:
    """Looks for more of a clip in the gaps of a path, at other offsets."""

    def __init__(self, query: Query, air: Air, agreement: float) -> None:
        self._query = query
        self._air = air
        self._agreement = agreement
        stall_seconds = min(rules.MAX_STALL_SECONDS, rules.MIN_PART_SHARE * query.n_steps * query.step)
        self._stall_frames = round(stall_seconds / query.step / PHASES)
        # A note or a syllable may well come again, so a part must total more than that.
        self._least_total = agreement * query.weight_per_step * rules.NOTE_SECONDS / query.step
        #: What the parts that were added cost, in nats.
        self.cost = 0.0

    def extend_on(self, path: Path) -> Path:
        """After each run, go on at another offset if that explains more than what is left at this one."""
        n_steps = self._query.n_steps
        done: list[Path] = []
        runs = path.runs()
        runs = runs[_strongest(path, runs) :]
        while runs:
            last = runs.pop(0).last
            frame, step = path.frame_and_step(last)
            region = Region((frame + 1, FAR), (step + PHASES, n_steps))
            clip_ends = frame + (n_steps - step) // PHASES
            stop = min(frame + self._stall_frames + 2 * LOOKAHEAD, clip_ends + LOOKAHEAD, self._air.free[1])
            later = self._find_part(region, (frame + 1, stop), path.rows(last + 1).heard_total)
            if later:
                done.append(path.rows(0, last + 1))
                path = self._earliest_part(later, region)
                runs = path.runs()
        return Path.end_to_end([*done, path])

    def extend_back(self, path: Path) -> Path:
        """The same before each run."""
        done: list[Path] = []
        runs = path.runs()
        runs = runs[: _strongest(path, runs) + 1]
        while runs:
            first = runs.pop().first
            frame, step = path.frame_and_step(first)
            region = Region((-FAR, frame), (0, step - PHASES + 1))
            start = max(frame - self._stall_frames - 2 * LOOKAHEAD, self._air.free[0])
            earlier = self._find_part(region, (start, frame), path.rows(0, first).heard_total)
            if earlier:
                done.insert(0, path.rows(first))
                path = self._latest_part(earlier, region)
                runs = path.runs()
        return Path.end_to_end([path, *done])

    def without_fragments(self, path: Path) -> Path:
        """Drop what is heard at either end if it is too slight to be a part, and far from the rest."""
        frames = path.frames
        groups: list[Run] = []
        for run in path.runs():
            if groups and frames[run.first] - frames[groups[-1].last] <= self._stall_frames:
                groups[-1] = Run(groups[-1].first, run.last)
            else:
                groups.append(run)
        solid = [group for group in groups if _total_of(path, group) >= self._least_total]
        if solid:
            path.is_heard[: solid[0].first] = False
            path.is_heard[solid[-1].last + 1 :] = False
        return path

    def _earliest_part(self, part: Path, region: Region) -> Path:
        """The best part of a region need not be its first. Look before it, until nothing is left there."""
        while True:
            frame, step = part.frame_and_step(part.runs()[0].first)
            before = Region((region.frames[0], frame), (region.steps[0], step))
            earlier = self._find_part(before, before.frames, 0)
            if not earlier:
                return part
            part = earlier

    def _latest_part(self, part: Path, region: Region) -> Path:
        while True:
            frame, step = part.frame_and_step(part.runs()[-1].last)
            after = Region((frame + 1, region.frames[1]), (step + 1, region.steps[1]))
            later = self._find_part(after, after.frames, 0)
            if not later:
                return part
            part = later

    def _find_part(self, region: Region, shows_in: tuple[int, int], rival_total: int) -> Path | None:
        """A part of the region that shows in these [first, stop) frames, and totals clearly more than its rival."""
        query = self._query
        first, stop = shows_in
        first_step, stop_step = region.steps
        # At a join a jump is to be expected, so a part need only be as long as one frame of each phase.
        is_at_join = bool(self._air.joins(first - BLURRED_AT_JOIN, stop + BLURRED_AT_JOIN))
        to_beat = rival_total + self._least_total / (PHASES if is_at_join else 1)
        if stop <= first or self._agreement * query.weight_of(first_step, stop_step) <= to_beat:
            return None
        gain, offset = query.scorer.best_run(self._air.prints, first, stop, first_step, stop_step, self._agreement)
        # It was the best of many places, each of which chance could have taken.
        cost_of_choosing = math.log(max(1, (stop - first) * (stop_step - first_step)))
        if gain <= rules.EDGE_COST + cost_of_choosing:
            return None
        follower = _follow(query, self._air, offset, region, self._agreement)
        first_row, stop_row = follower.path.steps.searchsorted((first_step - PHASES, stop_step + PHASES))
        part = follower.path.rows(first_row, stop_row)
        if part.heard_total <= to_beat:
            return None
        self.cost += follower.cost + cost_of_choosing
        return part


def _total_of(path: Path, run: Run) -> int:
    return path.rows(run.first, run.last + 1).heard_total


def _strongest(path: Path, runs: list[Run]) -> int:
    """The number of the run that totals most."""
    totals = [_total_of(path, run) for run in runs]
    return totals.index(max(totals))
