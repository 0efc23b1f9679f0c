"""The quick search's look-up, which goes straight to the few places in a pack that share a key with a clip."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..features.fingerprint import PHASES
from ..judge.options import Options
from ..judge.query import Query
from ._lookup import KEY_BANDS, STRETCH_FRAMES, ClipKeys
from .regions import Region
from .seeds import BRIEF_STEPS, Found, Task, confirm

# Keys are tried until a radio-processed airing should have this many of them, however it falls on the filed frames.
# It also has keys of the neighbouring steps, so its true hits are about six times as many.
WANTED_HITS = 1.5
# It can fall in 20 ways. With this many keys for each, a look-up still costs only a fraction of a scan.
MOST_KEYS = 300
# A clip whose keys promise fewer hits than this would miss over 1 % of such airings, so it is scanned for.
LEAST_HITS = 0.5
# The keys of a brief clip come from a few notes or syllables, and fail together, so they must promise more.
LEAST_HITS_IF_BRIEF = 1.0
# The mean square of a fingerprint's values on white noise, and the share by which ordinary audio's lies above that.
NOISE_POWER = 0.085
USUAL_OWN_SHARE = 0.75
# Work is dealt to threads in tasks of one pack and this many queries.
QUERIES_PER_TASK = 16


def _wanted_hits(query: Query) -> float:
    """A clip with little more contrast than noise may owe its bits to its own hiss, so its keys promise too much."""
    values = query.clip.values.values[:, slice(*KEY_BANDS)]
    power = float(np.einsum("sb,sb->", values, values)) / values.size
    own_share = 1 - NOISE_POWER / max(power, 1.1 * NOISE_POWER)
    return WANTED_HITS * max(1, USUAL_OWN_SHARE / own_share) ** 2


def keys_for(query: Query) -> ClipKeys | None:
    """None if the keys could miss a clear airing. The bands that a tone leaves empty hold only an airing's noise."""
    if query.is_tonal:
        return None
    keys = ClipKeys(query.values, _wanted_hits(query), MOST_KEYS)
    least_hits = LEAST_HITS_IF_BRIEF if query.n_steps < BRIEF_STEPS else LEAST_HITS
    return keys if keys.expected_hits >= least_hits else None


def survives_joins(query: Query) -> bool:
    """Whether a whole stretch lies on one side, wherever a join falls in an airing."""
    return query.n_steps >= 2 * PHASES * STRETCH_FRAMES


def _look_up(region: Region, batch: Sequence[tuple[int, Query, ClipKeys]], options: Options) -> list[Found]:
    shelf = region.shelf
    planes = shelf.planes
    seeds = []
    for number, query, keys in batch:
        buckets = shelf.arrays["buckets"]
        entries = shelf.arrays["entries"]
        stretches = keys.find(buckets, entries, planes.bits, shelf.print_starts, region.frames, planes.pages)
        if len(stretches):
            seeds += confirm(number, query, options, planes, stretches)
    return region.placing.on_timeline(seeds)


def tasks(
    region: Region, queries: Mapping[int, Query], keys: Mapping[int, ClipKeys], options: Options
) -> Iterator[Task]:
    batch = [(number, queries[number], their_keys) for number, their_keys in keys.items()]
    for first in range(0, len(batch), QUERIES_PER_TASK):
        yield functools.partial(_look_up, region, batch[first : first + QUERIES_PER_TASK], options)
