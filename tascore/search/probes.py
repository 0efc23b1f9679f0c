"""Which of a clip's bits the scan tries. These choices trade speed for reach; none of them decides a match."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import N_BANDS, PHASES
from ..judge.clip import MIN_SECONDS
from ..judge.options import Options
from ..judge.query import Query
from ..judge.verdict import least_heard
from ._screen import MAX_GROUPS, Probe

#: Over this many frames, a clock that drifts 0.1 % stays within a step or so. No probe is longer.
PROBE_FRAMES = 600
# Between two speeds of the grid, only this many frames stay in line.
WARPED_PROBE_FRAMES = 180
# A group is drawn from at least this many bits, and where it stands alone, from at most this many frames.
MIN_CHOICE, LONE_GROUP_FRAMES = 120, 50
# A probe alone need not be quite significant for the judge to see it.
SEED_SHARE = 0.78
# Under a voice or in a room, bits last longest where the clip is loud, and above the bands where speech is strongest.
WORTH_PER_DECIBEL, FAINTEST_DECIBELS = 1.07, 30
BAND_WORTH = np.exp(np.linspace(-0.5, 0.5, N_BANDS, dtype=np.float32))


class Effort(NamedTuple):
    n_groups: int
    n_bands: int
    #: The bits from which a group should be drawn.
    choice: int
    #: How far above chance, in binomial deviations, the groups' sum must lie, and then the count of all strong bits.
    margins: tuple[float, float]


QUICK = Effort(2, 8, MIN_CHOICE, (3.2, 6.0))
PATIENT = Effort(16, 16, 2 * MIN_CHOICE, (3.1, 5.1))
#: For what the quick scan would find if no join broke it.
AT_JOINS = Effort(8, 16, MIN_CHOICE, (3.2, 6.5))


def _strongest_stretch(sure: NDArray[np.float32], length: int) -> tuple[int, int]:
    if len(sure) <= length:
        return 0, len(sure)
    sums = np.concatenate([[0], np.cumsum(np.abs(sure).sum(axis=1), dtype=np.float64)])
    first = int((sums[length:] - sums[:-length]).argmax())
    return first, first + length


def _cut_evenly(sure: NDArray[np.float32], first: int, stop: int, n_groups: int) -> list[tuple[int, int]]:
    """Give each group as much of the clip's sound as the next, so that none falls in a pause."""
    n_groups = max(1, min(n_groups, (stop - first) * N_BANDS // MIN_CHOICE))
    sums = np.cumsum(np.sqrt(np.einsum("fb,fb->f", sure[first:stop], sure[first:stop])))
    edges = np.searchsorted(sums, sums[-1] * np.arange(1, n_groups) / n_groups)
    return list(itertools.pairwise(sorted({first, stop, *(first + edges).tolist()})))


def _best_bands(sure: NDArray[np.float32], n_bands: int) -> list[int]:
    """Bands two apart move against each other, so each that is chosen makes its neighbours worth less."""
    worth, chosen = np.einsum("fb,fb->b", sure, sure).tolist(), []
    for _ in range(n_bands):
        chosen.append(band := max(range(N_BANDS), key=worth.__getitem__))
        for other in range(max(band - 2, 0), min(band + 3, N_BANDS)):
            worth[other] *= 0.6
        worth[band] = -math.inf
    return sorted(chosen)


def _lasting(query: Query) -> NDArray[np.float32]:
    decibels = query.decibels[::PHASES][: len(query.strengths)]
    worth = np.float32(WORTH_PER_DECIBEL) ** (decibels - query.loud_decibels).clip(-FAINTEST_DECIBELS, 0)
    return query.strengths * worth[:, None] * BAND_WORTH


def _probe(sure: NDArray[np.float32], groups: list[tuple[int, int]], effort: Effort) -> Probe:
    """Read few planes, and few of their shifts, wherever that leaves enough bits to choose from."""
    first, stop = groups[0][0], groups[-1][1]
    frames_each = (stop - first) / len(groups)
    n_bands = min(N_BANDS, max(effort.n_bands, math.ceil(MIN_CHOICE / frames_each)))
    stride = next((stride for stride in (8, 4, 2) if frames_each * n_bands / stride >= effort.choice), 1)
    bands = list(range(N_BANDS)) if n_bands == N_BANDS else _best_bands(sure[first:stop], n_bands)
    if effort is not QUICK:
        bands += sorted(set(range(N_BANDS)) - set(bands))
    return Probe(sure, [(first, stop), *groups], bands, n_bands, stride, *effort.margins)


def quick_probes(query: Query, options: Options) -> list[Probe]:
    """For an airing that is nearly all there, and that a listener would call clear."""
    stretch = _strongest_stretch(query.strengths, WARPED_PROBE_FRAMES if options.max_speed_change else PROBE_FRAMES)
    groups = _cut_evenly(query.strengths, *stretch, QUICK.n_groups * query.redundancy)
    probes = [_probe(query.strengths, groups, QUICK)]
    # A station may shorten silences, which breaks every long group and changes the histogram too.
    if stretch[1] - stretch[0] > 2 * LONE_GROUP_FRAMES and query.is_pause.sum() * query.step >= MIN_SECONDS:
        probes.append(_probe(query.strengths, [_strongest_stretch(query.strengths, LONE_GROUP_FRAMES)], QUICK))
    return probes


def patient_probes(query: Query, options: Options, effort: Effort = PATIENT) -> list[Probe]:
    """Many groups, whose sum shows a faint airing; and a whole group inside any part that is long enough to count."""
    sure, part = query.strengths, least_heard(query, options) * query.n_sounding / PHASES
    first, stop = _strongest_stretch(sure, PROBE_FRAMES)
    n_groups = min(max(effort.n_groups, math.ceil(2 * (stop - first) / max(part, 1))), MAX_GROUPS)
    lasting = _lasting(query)
    probes = [_probe(lasting, _cut_evenly(sure, first, stop, n_groups), effort)]
    length = round(min(LONE_GROUP_FRAMES, max(part / 2, MIN_CHOICE / N_BANDS)))
    spacing = round(max(length, min(len(sure) / MAX_GROUPS, part - length)))
    for start in itertools.chain(range(0, first - length // 2, spacing), range(stop, len(sure) - length // 2, spacing)):
        if sure[start : start + length].any():
            probes.append(_probe(lasting, [(start, min(start + length, len(sure)))], effort))
    return probes
