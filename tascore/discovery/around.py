"""The seeds that bear on one moment. Only the air near its airings is compared with the rest."""

from __future__ import annotations

import numpy as np

from ..storage.shelf import Integers
from ..support.ranges import merged
from . import pairs, rules
from .limits import Limits
from .links import Links
from .pairs import Seeds
from .stretches import Stretch, as_array
from .tape import Tape
from .workers import Workers


def _seeds_near(tape: Tape, moments: Integers, reach: int, workers: Workers) -> Seeds:
    near = merged(moments[:, None] + np.array([-reach, reach])).clip(0, tape.n_frames)
    rest = Stretch(0, tape.n_frames).without(Stretch(*row) for row in near.tolist())
    return pairs.find_seeds(tape, near, as_array(rest), workers)


def seeds_around(tape: Tape, moment: int, limits: Limits, workers: Workers) -> Seeds:
    """The air near the moment's other airings is compared too, since it shows where the spot begins and ends."""
    # Further than any spot reaches, so that a longer repeat shows as one.
    reach = limits.longest(tape.hop)
    seeds = _seeds_near(tape, np.array([moment]), reach, workers)
    margin = tape.frames(rules.MAX_DROPOUT_SECONDS)
    links = Links(pairs.extend(tape, seeds)).of([moment - margin], 2 * margin)
    if not links:
        return seeds
    others = np.array([link.start + margin for link in links])
    return np.concatenate([seeds, _seeds_near(tape, others, reach, workers)])
