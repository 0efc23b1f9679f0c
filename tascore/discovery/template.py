"""A clip with no audio: the mean of its airings' bits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..features.fingerprint import DECIBELS_PER_LEVEL, N_BANDS, PHASES, SILENT_DECIBELS, STEADY, Values
from ..storage.shelf import Integers
from ._template import add_signs, mean_levels
from .tape import Tape


class Alignment(NamedTuple):
    """Some steps of a clip, and the offset at which an airing has each. Between them the offset changes evenly."""

    steps: Sequence[int]
    offsets: Sequence[int]

    @classmethod
    def from_frame(cls, start: int) -> Alignment:
        return cls([0], [PHASES * start])

    def positions(self, steps: Integers) -> Integers:
        """The step of the tape at which each of these steps of the clip airs."""
        if min(self.offsets) == max(self.offsets):
            return steps + self.offsets[0]
        return steps + np.rint(np.interp(steps, self.steps, self.offsets)).astype(np.int64)


def average(tape: Tape, length: int, airings: Sequence[Alignment]) -> Values:
    steps = np.arange(PHASES * length)
    total = np.zeros((len(steps), N_BANDS), np.float32)
    loudness = np.array([add_signs(*tape.prints, airing.positions(steps), total) for airing in airings])
    is_steady = loudness & STEADY > 0
    decibels = (mean_levels(loudness) * DECIBELS_PER_LEVEL + SILENT_DECIBELS).astype(np.float32)
    return Values(total, decibels, is_steady.all(axis=0), is_steady.any(axis=0))
