"""Stretches that repeat and are still no spots: a hum, and a passage from the middle of a piece of music."""

from __future__ import annotations

import numpy as np

from . import rules
from ._join import ECHO_FRAMES, best_echo
from .stretches import Stretch
from .tape import Tape


def is_hum(tape: Tape, stretch: Stretch) -> bool:
    """A hum in noise is not quite steady, but its bits hardly depend on the time."""
    signs = tape.signs(stretch)
    n_patterned = int(np.count_nonzero(signs[:, 0]))
    if n_patterned < tape.frames(rules.BLUR_SECONDS):
        return True
    return float(np.square(signs.sum(axis=0) / n_patterned).mean()) > rules.HUM_SHARE


def is_mid_piece(tape: Tape, stretch: Stretch) -> bool:
    """Whether the sound beyond an edge resembles what is inside, as it does around a chorus or a riff."""
    first, stop = stretch
    blur = tape.frames(rules.BLUR_SECONDS)
    distances = range(blur, tape.frames(rules.MAX_DROPOUT_SECONDS), ECHO_FRAMES)
    reach = tape.frames(rules.MAX_CHORUS_SECONDS)
    # The stretch's far end is left out, since a spot may follow itself.
    spare = distances[-1] + ECHO_FRAMES + 2 * blur
    opening = first, min(stop - spare, first + reach)
    close = max(first + spare, stop - reach), stop
    before = (best_echo(*tape.prints, first - distance - ECHO_FRAMES, *opening) for distance in distances)
    after = (best_echo(*tape.prints, stop + distance, *close) for distance in distances)
    return any(sum(scores) > len(distances) * rules.SAME_PIECE_SCORE for scores in (before, after))
