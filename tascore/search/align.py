"""Extend a seed along the clip, and chain to it the parts that follow after a skip or a stall."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import DECIBELS_PER_LEVEL, PHASES, SILENT_DECIBELS, Prints
from ..scan._score import MAX_STRAY
from . import rules
from .query import Query

#: Nothing later than this many frames after an airing's end is looked at, so a live stream is judged as a file is.
LOOKAHEAD = 25
# The levels that the model of a heard bit can take, and the least share of its level that masking leaves a frame.
MIN_LEVEL, MAX_LEVEL, MIN_UNMASKED = 0.1, 0.9, 0.2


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

    def part(self, rows: slice) -> Path:
        return Path(*(column[rows] for column in self))  # type: ignore[arg-type]

    def place(self, row: int) -> tuple[int, int]:
        return int(self.frames[row]), int(self.steps[row])


def joined(paths: Sequence[Path]) -> Path:
    return Path(*map(np.concatenate, zip(*paths, strict=True))) if len(paths) > 1 else paths[0]


def _unmasked(path: Path) -> NDArray[np.float32]:
    """The share of its score that each frame can keep. Sound that was added on top shows as excess loudness.

    The gain between clip and airing is read where they agree best, and a frame's score falls as its amplitude's share.
    """
    order = np.argsort(path.excess)
    votes = np.cumsum(np.square(path.totals[order].clip(0) * path.is_heard[order], dtype=np.float32))
    gain = path.excess[order[np.searchsorted(votes, votes[-1] / 2)]] + np.float32(DECIBELS_PER_LEVEL)
    return np.maximum(np.exp2(np.minimum(gain - path.excess, 0) / 6), np.float32(MIN_UNMASKED))


class Alignment:
    """The best way to lay a clip on ``prints`` near one offset, using only the ``free`` [first, stop) frames."""

    def __init__(self, query: Query, prints: Prints, offset: int, free: tuple[int, int]) -> None:
        self.query, self._prints, self._free = query, prints, free
        #: What the path's turns cost, in nats.
        self.cost = 0.0
        self.level = 0.0
        path = self._follow(offset, free, (0, query.n_steps))
        if path.is_heard.any():
            path = self._chain_back(self._chain_on(path))
        self.path = path

    def _follow(self, offset: int, frames: tuple[int, int], steps: tuple[int, int]) -> Path:
        """Find what is heard near one offset. The level of the seed's own part is found in turns with its path."""
        query, prints = self.query, self._prints
        first = max(frames[0], (offset + steps[0] - MAX_STRAY) // PHASES + 1)
        stop = max(first + 1, min(frames[1], (offset + steps[1] + MAX_STRAY) // PHASES))
        table, rows = query.scorer.table(prints, offset, first, stop), np.arange(stop - first)
        loudness = np.zeros(stop - first, np.float32)
        known = prints.loudness[max(first, 0) : max(stop, 0)]
        loudness[max(-first, 0) :][: len(known)] = known >> 1
        decibels = loudness * np.float32(DECIBELS_PER_LEVEL) + np.float32(SILENT_DECIBELS)

        def path_through(columns: NDArray[np.int64], is_heard: NDArray[np.bool_]) -> Path:
            met = PHASES * (first + rows) - (offset - MAX_STRAY + columns)
            is_inside = (met >= 0) & (met < query.n_steps)
            weights, excess = query.weights.take(met, mode="clip"), decibels - query.decibels.take(met, mode="clip")
            return Path(first + rows, met, table[rows, columns], weights * is_inside, is_heard & is_inside, excess)

        path, cost, is_seed = path_through(np.full(len(rows), MAX_STRAY), np.ones(len(rows), bool)), 0.0, not self.level
        for turn in range(3 if is_seed else 1):
            unmasked = _unmasked(path)
            if is_seed:
                level = path.totals @ path.is_heard.astype(float) / max((path.weights * unmasked) @ path.is_heard, 1)
                level = min(max(level, MIN_LEVEL), MAX_LEVEL)
                if turn and abs(level - self.level) < MIN_LEVEL / 2:
                    break
                self.level = level
            levels = unmasked * np.float32(self.level)
            columns, cost = query.scorer.best_path(
                table, PHASES * first - offset, levels, rules.EDGE_COST, rules.EDGE_COST / 5
            )
            is_heard = columns >= 0
            if not is_heard.any():
                return path._replace(is_heard=is_heard)
            if not is_heard.all():
                # What is not heard is taken to lie where the last part that was does, or else the first.
                columns = columns[np.maximum.accumulate(np.where(is_heard, rows, is_heard.argmax()))]
            path = path_through(columns, is_heard)
        self.cost += cost
        return path

    @functools.cached_property
    def _stall(self) -> int:
        seconds = min(rules.MAX_STALL, rules.MIN_SHARE * self.query.n_steps * self.query.step)
        return round(seconds / self.query.step / PHASES)

    def _part_within(self, frames: tuple[int, int], steps: tuple[int, int], seen: tuple[int, int]) -> Path | None:
        """Find a part among these frames and steps that shows in the ``seen`` frames, if the evidence pays for it."""
        gain, offset = self.query.scorer.best_run(self._prints, *seen, *steps, self.level)
        # It was the best of many places, each of which chance could have taken.
        price = rules.EDGE_COST + math.log(max(1, (seen[1] - seen[0]) * (steps[1] - steps[0])))
        if gain <= price:
            return None
        cost_before, path = self.cost, self._follow(offset, frames, steps)
        path = path.part(slice(*np.searchsorted(path.steps, (steps[0] - PHASES, steps[1] + PHASES))))
        if not path.is_heard.any():
            self.cost = cost_before
            return None
        self.cost += price - rules.EDGE_COST
        return path

    def _chain_on(self, path: Path) -> Path:
        parts = []
        while True:
            last = len(path.is_heard) - 1 - int(path.is_heard[::-1].argmax())
            frame, step = path.place(last)
            steps, frames = (step + PHASES, self.query.n_steps), (frame + 1, self._free[1])
            horizon = frame + (self.query.n_steps - step) // PHASES + LOOKAHEAD
            seen = frame + 1, min(frame + self._stall + 2 * LOOKAHEAD, horizon, frames[1])
            if steps[1] - steps[0] < MAX_STRAY or (later := self._part_within(frames, steps, seen)) is None:
                return joined([*parts, path])
            parts.append(path.part(slice(last + 1)))
            path = later

    def _chain_back(self, path: Path) -> Path:
        parts = []
        while True:
            first = int(path.is_heard.argmax())
            frame, step = path.place(first)
            steps, frames = (0, step - PHASES + 1), (self._free[0], frame)
            seen = max(frame - self._stall - 2 * LOOKAHEAD, frames[0]), frame
            if steps[1] < MAX_STRAY or (earlier := self._part_within(frames, steps, seen)) is None:
                return joined([path, *reversed(parts)])
            parts.append(path.part(slice(first, None)))
            path = earlier
