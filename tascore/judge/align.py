"""Extend a seed along the clip, and chain to it the parts that follow after a skip or a stall."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import DECIBELS_PER_LEVEL, PHASES, SILENT_DECIBELS, Prints
from . import rules
from ._path import BINS_PER_DECIBEL, lay, look_up, runs, sum_where, top
from ._score import MAX_STRAY
from .clip import MIN_SECONDS
from .query import Query

#: Nothing later than this many frames after an airing's end is looked at, so a live stream is judged as a file is.
LOOKAHEAD = 25
# The levels that the model of a heard bit can take, and the least share of its level that masking leaves a frame.
MIN_LEVEL, MAX_LEVEL, MIN_UNMASKED = 0.1, 0.9, 0.2
# A pause proves nothing, so a part pays this many nats a frame to reach across one.
PAUSE_TOLL = 0.3
# No evidence can pay for a frame that another airing has.
CLAIMED_TOLL = 1000
# A changed tone's squared error is this many times its airing's usual one, which is at least the second number.
CHANGED_TONE, LEAST_ERROR = 12, 0.1
DROPOUT_DECIBELS = 40
MAX_TURNS = 5
FAR = 1 << 60
DECIBELS_OF_LOUDNESS = ((np.arange(256) >> 1) * DECIBELS_PER_LEVEL + SILENT_DECIBELS).astype(np.float32)

#: A file's edge spoils this many frames on either side of a join.
JOIN_BLUR = 8

#: Gives the [first, stop) frames that were not recorded at each join in a range of frames.
Joins = Callable[[int, int], Sequence[tuple[int, int]]]


class Path(NamedTuple):
    """For each of some frames of a recording, the step of the clip that it meets, and how well."""

    frames: NDArray[np.int64]
    steps: NDArray[np.int64]
    totals: NDArray[np.int32]
    #: 0 where the step is outside the clip.
    weights: NDArray[np.int32]
    is_heard: NDArray[np.bool_]
    #: The recording's loudness less the clip's, in decibels.
    excess: NDArray[np.float32]

    def part(self, rows: slice | NDArray[np.bool_]) -> Path:
        return Path._make([column[rows] for column in self])

    @property
    def heard_total(self) -> int:
        return sum_where(self.totals, self.is_heard)

    @property
    def is_all_heard(self) -> bool:
        return not sum_where(self.weights, ~self.is_heard)

    def runs(self) -> list[tuple[int, int]]:
        """The first and last row of each unbroken run of heard frames."""
        return runs(self.frames, self.steps, self.is_heard)

    def place(self, row: int) -> tuple[int, int]:
        return self.frames.item(row), self.steps.item(row)


def joined(paths: Sequence[Path]) -> Path:
    return Path(*map(np.concatenate, zip(*paths, strict=True))) if len(paths) > 1 else paths[0]


def _kept_shares(louder: NDArray[np.float64]) -> NDArray[np.float32]:
    """The share of its score that a frame keeps under added sound: that of its amplitude."""
    return np.exp2((DECIBELS_PER_LEVEL - louder) / 6).clip(MIN_UNMASKED, 1).astype(np.float32)


_LOUDER = np.arange(-2 * DROPOUT_DECIBELS, 2 * DROPOUT_DECIBELS + 1e-9, 1 / BINS_PER_DECIBEL)
#: Tables of those shares, by how much louder the recording is. In the second, the interference may be on the clip's
#: side, but too quiet a frame is a dropout.
KEPT, KEPT_EITHER_WAY = _kept_shares(_LOUDER), _kept_shares(np.abs(_LOUDER) * (_LOUDER > -DROPOUT_DECIBELS))


def gain_of(excess: NDArray[np.float32], totals: NDArray[np.int32]) -> float:
    """The decibels between a clip and its airing, read where they agree best."""
    return top(excess, totals * np.maximum(totals, 0), totals, 0.5)[0]


def _unmasked(path: Path, level: float) -> NDArray[np.float32]:
    """Added sound shows as loudness beyond the gain. A clear airing has none on the clip's side."""
    table = KEPT_EITHER_WAY if 0 < level < rules.SURE_SCORE else KEPT
    return look_up(table, path.excess, gain_of(path.excess, path.totals * path.is_heard))


class Alignment:
    """The best way to lay a clip on ``prints`` near one offset, using only the ``free`` [first, stop) frames."""

    def __init__(self, query: Query, prints: Prints, offset: int, free: tuple[int, int], joins: Joins) -> None:
        self.query, self._prints, self._free, self._joins = query, prints, free, joins
        #: What the path's turns cost, in nats.
        self.cost = 0.0
        self.level = 0.0
        path = self._follow(offset, (-FAR, FAR), (0, query.n_steps))
        if not path.is_all_heard and path.is_heard.any():
            path = self._without_strays(self._chain_back(self._chain_on(path)))
        if query.is_tonal and path.is_heard.any():
            self._drop_changed_tones(path)
        self.path = path

    def _drop_changed_tones(self, path: Path) -> None:
        """A tone that moves by one band, as a dialled digit does, flips too few bits for the path to notice.

        But it flips bits that no noise would, so it shows as a burst of error that nothing louder explains.
        """
        words = self._prints.words.take(path.frames, mode="clip")
        # A tone's abrupt edge falls between two steps.
        errors = np.min([self.query.squared_errors(path.steps + shift, words) for shift in (-1, 0, 1)], axis=0)
        errors *= path.is_heard & (_unmasked(path, self.level) > 0.7)
        bursts = np.convolve(errors, np.ones(3))[1:-1]
        is_changed = bursts > CHANGED_TONE * (LEAST_ERROR + np.median(bursts[path.is_heard]))
        path.is_heard[np.convolve(is_changed, np.ones(3))[1:-1] > 0] = False

    def _follow(self, offset: int, frames: tuple[int, int], steps: tuple[int, int]) -> Path:
        """Find what is heard near one offset. The level of the seed's own part is found in turns with its path."""
        query, prints = self.query, self._prints
        first = max(frames[0], (offset + steps[0] - MAX_STRAY) // PHASES + 1)
        stop = max(first + 1, min(frames[1], (offset + steps[1] + MAX_STRAY) // PHASES))
        table, is_free = query.scorer.table(prints, offset, first, stop), np.zeros(stop - first, bool)
        is_free[max(self._free[0] - first, 0) : max(self._free[1] - first, 0)] = True

        def path_through(columns: NDArray[np.int64]) -> Path:
            sides = prints.loudness, DECIBELS_OF_LOUDNESS, query.weights, query.decibels
            return Path._make(lay(table, columns, first, offset, *sides))

        path, cost, is_seed = path_through(np.where(is_free, MAX_STRAY, np.int64(-1))), 0.0, not self.level
        is_pause = path.weights < query.weight / query.n_sounding
        tolls = np.where(is_free, is_pause * np.float32(PAUSE_TOLL), np.float32(CLAIMED_TOLL))
        # A clear copy needs no allowance for masking, unless some of it then goes unheard.
        is_plain = is_seed and path.heard_total >= MAX_LEVEL * query.weight
        for turn in range(MAX_TURNS if is_seed else 1):
            unmasked = np.ones(stop - first, np.float32) if is_plain else _unmasked(path, self.level)
            if is_seed:
                level = path.heard_total / max(float((path.weights * path.is_heard) @ unmasked), 1)
                level = min(max(level, MIN_LEVEL), MAX_LEVEL)
                if turn > 1 and abs(level - self.level) < MIN_LEVEL / 2:
                    break
                self.level = level
            levels, costs = unmasked * np.float32(self.level), (rules.EDGE_COST, rules.EDGE_COST / 2)
            columns, cost = query.scorer.best_path(table, PHASES * first - offset, levels, tolls, *costs)
            path, is_plain = path_through(columns), False
            if not path.is_heard.any():
                return path
            if self.level == MAX_LEVEL and path.is_all_heard:
                break
        self.cost += cost
        return path

    @functools.cached_property
    def _stall(self) -> int:
        seconds = min(rules.MAX_STALL, rules.MIN_SHARE * self.query.n_steps * self.query.step)
        return round(seconds / self.query.step / PHASES)

    @property
    def _least_part(self) -> float:
        """A part must total as much as the shortest clip, since a note or a syllable may well come again."""
        return self.level * self.query.weight * MIN_SECONDS / self.query.step / self.query.n_sounding

    def _without_strays(self, path: Path) -> Path:
        """Drop what is heard at either end if it is too slight to be a part, and far from the rest."""
        groups: list[list[int]] = []
        for first, last in path.runs():
            if groups and path.frames[first] - path.frames[groups[-1][1]] <= self._stall:
                groups[-1][1] = last
            else:
                groups.append([first, last])
        if solid := [(a, b) for a, b in groups if path.part(slice(a, b + 1)).heard_total >= self._least_part]:
            path.is_heard[: solid[0][0]] = path.is_heard[solid[-1][1] + 1 :] = False
        return path

    def _better_part(
        self, rest: Path, frames: tuple[int, int], steps: tuple[int, int], seen: tuple[int, int]
    ) -> Path | None:
        """Find a part among these frames and steps that shows in the ``seen`` frames, and holds more than ``rest``."""
        # At a join, a jump is to be expected, and any part will do.
        to_beat = rest.heard_total + self._least_part / (
            4 if self._joins(seen[0] - JOIN_BLUR, seen[1] + JOIN_BLUR) else 1
        )
        if self.level * self.query.weight_of(*steps) <= to_beat or seen[1] <= seen[0]:
            return None
        gain, offset = self.query.scorer.best_run(self._prints, *seen, *steps, self.level)
        # It was the best of many places, each of which chance could have taken.
        price = rules.EDGE_COST + math.log(max(1, (seen[1] - seen[0]) * (steps[1] - steps[0])))
        if gain <= price:
            return None
        cost_before, path = self.cost, self._follow(offset, frames, steps)
        path = path.part(slice(*np.searchsorted(path.steps, (steps[0] - PHASES, steps[1] + PHASES))))
        if path.heard_total <= to_beat:
            self.cost = cost_before
            return None
        self.cost += price - rules.EDGE_COST
        return path

    def _nearest(self, part: Path, edge: tuple[int, int], is_later: bool) -> Path:
        """The best part need not be the next one. Look between it and the (frame, step) at which the chain ends."""
        while True:
            frame, step = part.place(part.runs()[0][0] if is_later else part.runs()[-1][1])
            frames = (edge[0], frame) if is_later else (frame + 1, edge[0])
            steps = (edge[1], step) if is_later else (step + 1, edge[1])
            if not (nearer := self._better_part(part.part(slice(0)), frames, steps, frames)):
                return part
            part = nearer

    def _chain_on(self, path: Path) -> Path:
        """At each gap, go on at another offset if that explains more than what is left at this one."""
        parts, ends = [], [last for _, last in _around_strongest(path)[1]]
        while ends:
            last = ends.pop(0)
            frame, step = path.place(last)
            steps, frames = (step + PHASES, self.query.n_steps), (frame + 1, FAR)
            horizon = frame + (self.query.n_steps - step) // PHASES + LOOKAHEAD
            seen = frame + 1, min(frame + self._stall + 2 * LOOKAHEAD, horizon, self._free[1])
            if later := self._better_part(path.part(slice(last + 1, None)), frames, steps, seen):
                later = self._nearest(later, (frames[0], steps[0]), is_later=True)
                parts.append(path.part(slice(last + 1)))
                path, ends = later, [last for _, last in later.runs()]
        return joined([*parts, path])

    def _chain_back(self, path: Path) -> Path:
        parts, starts = [], [first for first, _ in _around_strongest(path)[0]]
        while starts:
            first = starts.pop()
            frame, step = path.place(first)
            steps, frames = (0, step - PHASES + 1), (-FAR, frame)
            seen = max(frame - self._stall - 2 * LOOKAHEAD, self._free[0]), frame
            if earlier := self._better_part(path.part(slice(first)), frames, steps, seen):
                earlier = self._nearest(earlier, (frames[1], steps[1]), is_later=False)
                parts.append(path.part(slice(first, None)))
                path, starts = earlier, [first for first, _ in earlier.runs()]
        return joined([path, *reversed(parts)])


def _around_strongest(path: Path) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """The runs up to the one that totals most, and those from it on."""
    found = path.runs()
    totals = [sum_where(path.totals[first : last + 1], path.is_heard[first : last + 1]) for first, last in found]
    strongest = totals.index(max(totals))
    return found[: strongest + 1], found[strongest:]
