"""Stretches that repeat and are still no spots: a hum, and a passage from the middle of a piece of music."""

from __future__ import annotations

from collections.abc import Sequence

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


def _resembles(tape: Tape, edge: int, direction: int, music: Stretch) -> bool:
    """Whether the seconds after an edge, or before it if ``direction`` is -1, are of one piece with some music."""
    distances = range(tape.frames(rules.BLUR_SECONDS), tape.frames(rules.MAX_DROPOUT_SECONDS), ECHO_FRAMES)
    firsts = [edge + distance if direction > 0 else edge - distance - ECHO_FRAMES for distance in distances]
    # A likeness adds two scores.
    least_score = rules.SAME_PIECE_SCORE + tape.chance_likeness / 2
    return sum(best_echo(*tape.prints, first, *music) for first in firsts) > len(firsts) * least_score


def is_mid_piece(tape: Tape, stretch: Stretch) -> bool:
    """Whether the sound beyond an edge resembles what is inside, as it does around a chorus or a riff."""
    first, stop = stretch
    reach = tape.frames(rules.MAX_CHORUS_SECONDS)
    # The stretch's far end is left out, since a spot may follow itself.
    spare = tape.frames(rules.MAX_DROPOUT_SECONDS + 2 * rules.BLUR_SECONDS)
    opening = Stretch(first, min(stop - spare, first + reach))
    close = Stretch(max(first + spare, stop - reach), stop)
    return _resembles(tape, first, -1, opening) or _resembles(tape, stop, 1, close)


def is_one_piece(tape: Tape, before: Stretch, after: Stretch) -> bool:
    """Whether the same music plays on both sides of a hole."""
    return _resembles(tape, after.first, 1, before) or _resembles(tape, before.stop, -1, after)


def goes_on_at(tape: Tape, turn: Stretch, frames: Sequence[int]) -> bool:
    """Whether the music of a turn goes on from any of these frames. Only a few are tried."""
    opening = Stretch(turn.first, min(turn.stop, turn.first + tape.frames(rules.MAX_CHORUS_SECONDS)))
    tried = frames[:: max(len(frames) // rules.N_GAP_SAMPLES, 1)]
    return any(_resembles(tape, frame, 1, opening) for frame in tried)
