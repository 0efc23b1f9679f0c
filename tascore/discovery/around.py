"""The pairs that bear on one moment, found by scanning for it rather than by joining everything."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import PHASES
from ..judge import rules
from ..judge.options import Options
from ..storage.shelf import Integers
from ..storage.timeline import merged
from . import pairs
from .limits import Limits
from .soft import Template
from .sweep import scan_for
from .tape import Tape
from .workers import Workers

# The air is scanned for in pieces of this many seconds, or of min_duration if that is less.
PIECE_SECONDS = 3.0


def _seeds(tape: Tape, firsts: range, length: int, workers: Workers) -> NDArray[np.uint64]:
    starts = [first for first in firsts if first >= 0 and tape.prints.loudness[first : first + length].any()]
    pieces = [Template.of_stretch(first, first + length) for first in starts]
    seeds = [np.empty(0, np.int64)]
    for first, rows in zip(starts, scan_for(tape, pieces, Options(thorough=True), workers), strict=True):
        shifts = (rows[:, 0] + PHASES // 2) // PHASES - first
        earlier = np.minimum(rows[:, 1], rows[:, 1] - shifts)
        seeds.append((np.abs(shifts) << 32 | earlier)[(np.abs(shifts) > length // 4) & (earlier >= 0)])
    return np.concatenate(seeds).astype(np.uint64)


def pairs_around(tape: Tape, moment: int, limits: Limits, workers: Workers) -> tuple[Integers, Integers]:
    """Return pairs, and the frames at which the moment is heard.

    Whatever repeats along with the moment is scanned for too, and the air around its other airings is joined, since
    those say where its spot begins and ends.
    """
    length, longest = tape.frames(min(PIECE_SECONDS, limits.min_duration)), limits.in_frames(tape.hop).longest
    seeds = _seeds(tape, range(moment - length, moment + 1, length // 2), length, workers)
    chains = pairs.chain(pairs.extend(tape, seeds), tape.frames(rules.MAX_STALL_SECONDS))
    sides = np.concatenate([chains, chains[:, [2, 3, 0, 1]]])
    sides = sides[(sides[:, 0] - length // 2 <= moment) & (moment < sides[:, 1] + length // 2)]
    if not len(sides):
        return np.empty((0, 3), np.int64), np.empty(0, np.int64)
    first, stop = max(sides[:, 0].min(), moment - longest), min(sides[:, 1].max(), moment + longest)
    moments = np.unique([moment, *(moment + sides[:, 2] - sides[:, 0])])
    nearby = merged(moments[:, None] + np.array([-longest, longest]))
    more = _seeds(tape, range(first, stop - length // 2, length), length, workers)
    return pairs.extend(tape, np.concatenate([seeds, more, pairs.find_seeds(tape, nearby, workers)])), moments
