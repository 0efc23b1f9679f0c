"""A tone that moves by one band, as a dialled digit does, flips too few bits for a path to notice."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import DECIBELS_PER_LEVEL, Prints
from . import rules
from ._path import Path
from ._weigh import gain
from .query import Query


def mark_changed_tones(query: Query, prints: Prints, path: Path) -> None:
    """It flips bits that no noise would, so it shows as a burst of error that no added sound explains."""
    words = prints.words.take(path.frames, mode="clip")
    # A tone's abrupt edge falls between two steps.
    errors = np.min([query.squared_errors(path.steps + shift, words) for shift in (-1, 0, 1)], axis=0)
    louder = path.excess - gain(path.excess, path.totals * path.is_heard)
    # Each side's loudness may be off by one stored level.
    has_added_sound = louder > 2 * DECIBELS_PER_LEVEL
    bursts = _with_neighbours(errors * (path.is_heard & ~has_added_sound))
    usual = rules.LEAST_TONE_ERROR + np.median(bursts[path.is_heard])
    is_changed = bursts > rules.CHANGED_TONE_RATIO * usual
    path.is_heard[_with_neighbours(is_changed) > 0] = False


def _with_neighbours(values: NDArray[np.floating] | NDArray[np.bool_]) -> NDArray[np.float64]:
    return np.convolve(values, np.ones(3))[1:-1]
