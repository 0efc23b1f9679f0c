"""A clip with no audio: the mean of its airings' bits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from ..features.fingerprint import DECIBELS_PER_LEVEL, N_BANDS, PHASES, SILENT_DECIBELS, STEADY, Values
from ..judge.clip import Clip
from ..judge.parts import Part
from ..judge.query import Query
from ._soft import add_signs
from .tape import Tape

#: Steps of a clip, and the offset at which an airing has each. Between them the offset changes evenly.
Course = tuple[tuple[int, ...], tuple[int, ...]]


def course_of(parts: Sequence[Part], origin: int) -> Course:
    """``origin`` is the step of the parts' own clip at which the new clip starts."""
    steps = tuple(step - origin for part in parts for step in (part.first, part.stop))
    return steps, tuple(offset + origin for part in parts for offset in (part.first_offset, part.last_offset))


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
        steps = np.arange(PHASES * self.n_frames)
        total = np.zeros((len(steps), N_BANDS), np.float32)
        shifts = (np.rint(np.interp(steps, *course)).astype(np.int64) for course in self.courses)
        marks = np.array([add_signs(*tape.prints, steps + shift, total) for shift in shifts])
        levels, is_sound = (marks >> 1).astype(np.float32), marks > 0
        # Each airing has its own gain, and one may be silent where its files left a gap.
        gains = levels.sum(axis=1, keepdims=True) / is_sound.sum(axis=1, keepdims=True).clip(1)
        level = ((levels - gains + gains[0]) * is_sound).sum(axis=0) / is_sound.sum(axis=0).clip(1)
        decibels = (level * DECIBELS_PER_LEVEL + SILENT_DECIBELS).astype(np.float32)
        is_steady = marks & STEADY > 0
        values = Values(total, decibels, is_steady.all(axis=0), is_steady.any(axis=0))
        duration = round(self.n_frames * tape.hop, 6)
        return Query(cast(Clip, _SoftClip("", duration, tape.timeline.encoder.config, values)))
