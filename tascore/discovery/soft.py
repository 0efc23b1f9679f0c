"""A clip with no audio: the mean of its airings' bits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import DECIBELS_PER_LEVEL, PHASES, SILENT_DECIBELS, STEADY, Values
from ..search.clip import Clip
from ..search.judge import Part
from ..search.query import Query
from .tape import Tape

#: Steps of a clip, and the offset at which an airing has each. Between them the offset changes evenly.
Course = tuple[tuple[int, ...], tuple[int, ...]]


def course_of(parts: Sequence[Part], origin: int) -> Course:
    """``origin`` is the step of the parts' own clip at which the new clip starts."""
    steps = tuple(step - origin for part in parts for step in (part.first, part.stop))
    return steps, tuple(offset + origin for part in parts for offset in (part.first_offset, part.last_offset))


def _sample(tape: Tape, course: Course, n_steps: int) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
    """The signs and the loudness of one airing at every step. A bit that flips between two frames is unsure there."""
    steps = np.arange(n_steps)
    positions = (steps + np.interp(steps, *course).round().astype(np.int64)).clip(0, PHASES * (tape.n_frames - 1) - 1)
    frames, phases = np.divmod(positions, PHASES)
    first, stop = int(frames.min()), int(frames.max()) + 2
    loudness = tape.prints.loudness[first:stop]
    bits = np.unpackbits(tape.prints.words[first:stop, None].astype("<u4").view(np.uint8), axis=1, bitorder="little")
    signs = (2 * bits.view(np.int8) - 1) * (loudness[:, None] > 0)
    shares = np.arange(PHASES, dtype=np.int8)[:, None]
    between = (signs[:-1, None] * (PHASES - shares) + signs[1:, None] * shares).reshape(-1, signs.shape[1])
    return between[positions - PHASES * first], loudness[frames - first + (2 * phases > PHASES)]


class _SoftClip(NamedTuple):
    """What a :class:`Query` needs of a clip."""

    name: str
    duration: float
    config: Any
    values: Values
    loader: None = None


class Template(NamedTuple):
    """The airings from which a soft clip is made, in a few bytes."""

    n_frames: int
    courses: Sequence[Course]

    @classmethod
    def of_stretch(cls, first: int, stop: int) -> Template:
        return cls(stop - first, [((0,), (PHASES * first,))])

    def query(self, tape: Tape) -> Query:
        signs, loudness = zip(*(_sample(tape, course, PHASES * self.n_frames) for course in self.courses), strict=True)
        marks = np.array(loudness)
        levels, is_sound = (marks >> 1).astype(np.float32), marks > 0
        # Each airing has its own gain, and one may be silent where its files left a gap.
        gains = levels.sum(axis=1, keepdims=True) / is_sound.sum(axis=1, keepdims=True).clip(1)
        level = ((levels - gains + gains[0]) * is_sound).sum(axis=0) / is_sound.sum(axis=0).clip(1)
        decibels = (level * DECIBELS_PER_LEVEL + SILENT_DECIBELS).astype(np.float32)
        is_steady = marks & STEADY > 0
        total = np.sum(signs, axis=0, dtype=np.int8).astype(np.float32)
        values = Values(total, decibels, is_steady.all(axis=0), is_steady.any(axis=0))
        duration = round(self.n_frames * tape.hop, 6)
        return Query(cast(Clip, _SoftClip("", duration, tape.timeline.encoder.config, values)))
