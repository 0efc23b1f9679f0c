"""Which step of a clip each frame of a recording meets, and how well."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import CONTEXT, Prints
from ._path import runs, sum_where

#: A frame beyond every recording.
FAR = 1 << 60
#: A cut blurs this many frames on either side: those that a fingerprint is compared with, and one for its own window.
BLURRED_FRAMES = CONTEXT + 1
#: A file's edge spoils more, since each file was also analysed without the other.
BLURRED_AT_JOIN = 2 * CONTEXT
#: Nothing later than this many frames after an airing's end is looked at, so a live stream is judged as a file is.
LOOKAHEAD = 25

#: Gives the [first, stop) frames that were not recorded at each join in a range of frames.
Joins = Callable[[int, int], Sequence[tuple[int, int]]]


def no_joins(first: int, stop: int) -> list[tuple[int, int]]:
    return []


class Air(NamedTuple):
    """The fingerprints around a seed. All frames and offsets count from their start."""

    prints: Prints
    joins: Joins = no_joins
    #: The [first, stop) frames that no other airing of the clip has taken.
    free: tuple[int, int] = (-FAR, FAR)


class Run(NamedTuple):
    """Rows of a path that are heard without a break."""

    first: int
    last: int


class Path(NamedTuple):
    """A row for each of some frames."""

    frames: NDArray[np.int64]
    steps: NDArray[np.int64]
    totals: NDArray[np.int32]
    #: 0 where the step is outside the clip.
    weights: NDArray[np.int32]
    is_heard: NDArray[np.bool_]
    #: The recording's loudness less the clip's, in decibels.
    excess: NDArray[np.float32]

    @classmethod
    def end_to_end(cls, paths: Sequence[Path]) -> Path:
        return cls._make(map(np.concatenate, zip(*paths, strict=True))) if len(paths) > 1 else paths[0]

    def rows(self, first: int, stop: int | None = None) -> Path:
        return Path._make([column[first:stop] for column in self])

    @property
    def heard_total(self) -> int:
        return sum_where(self.totals, self.is_heard)

    @property
    def heard_weight(self) -> int:
        return sum_where(self.weights, self.is_heard)

    @property
    def is_all_heard(self) -> bool:
        return not sum_where(self.weights, ~self.is_heard)

    def runs(self) -> list[Run]:
        return [Run(*ends) for ends in runs(self.frames, self.steps, self.is_heard)]

    def frame_and_step(self, row: int) -> tuple[int, int]:
        return self.frames.item(row), self.steps.item(row)
