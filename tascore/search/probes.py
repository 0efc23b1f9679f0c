"""Which of a clip's bits the scan tries. These choices trade speed for reach; none of them decides a match."""

from __future__ import annotations

import functools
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
from ._scan import CLUES_PER_GROUP, MAX_GROUPS, Probe
from .seeds import BRIEF_STEPS, MAX_STRETCH_FRAMES

#: For each frame and band of a clip, the sign that an airing should have, and how surely.
Strengths = NDArray[np.float32]
#: A [first, stop) range of a clip's frames.
Stretch = tuple[int, int]

# Between two speeds of the grid, only this many frames stay in line.
WARPED_STRETCH_FRAMES = 180
# A group is drawn from at least this many bits.
MIN_CHOICE = 120
# A group that stands alone is drawn from at most this many frames.
LONE_GROUP_FRAMES = 50
# A clip of more than 20 s has a second probe, of 10 s, in its first half.
LONG_CLIP_FRAMES = 500
OPENING_FRAMES = 250
# Bands two apart move against each other, so each chosen band leaves those within two this share of their worth.
NEIGHBOUR_WORTH = 0.6
# Under a voice or in a room, bits last longest where the clip is loud: a bit's worth falls by this factor for each
# decibel below its loud moments, down to the faintest.
WORTH_PER_DECIBEL = 1.07
FAINTEST_DECIBELS = 30
# They also last longest above the bands where speech is strongest.
BAND_WORTH = np.exp(np.linspace(-0.5, 0.5, N_BANDS, dtype=np.float32))
# Hiss takes those bands first, so the probes for clear airings prefer them less.
CLEAR_BAND_WORTH = (BAND_WORTH**0.4).astype(np.float32)


class Effort(NamedTuple):
    """The scan's first stage counts groups of clues at every position. The check then counts all the strong bits.

    A clue is one or two bits of the clip, and holds where they agree. A group has 31 clues of one bit, or 15 of two.
    """

    #: Whether to look for faint airings and for parts, or only for clear ones that are nearly all there.
    is_patient: bool
    #: Clues of two bits take half the work, but say too little of a faint airing.
    clue_bits: int
    n_groups: int
    n_bands: int
    #: The number of bits from which a group should be drawn.
    choice: int
    #: Whether a group may pass alone with one clue fewer than usual.
    is_lenient: bool
    #: The share of unrelated positions that may pass by the sum of the groups.
    passing_share: float
    #: How far above chance the check must lie, in binomial deviations.
    check_margin: float


DEFAULT = Effort(
    is_patient=False,
    clue_bits=2,
    n_groups=2,
    n_bands=12,
    choice=120,
    is_lenient=False,
    passing_share=1e-3,
    check_margin=6.0,
)
#: A brief clip resembles much else faintly. With fewer bands, the check lets only its clear airings pass.
BRIEF = DEFAULT._replace(n_bands=8)
#: It lets many positions on to the check, which costs less than counting more groups everywhere.
PATIENT = Effort(
    is_patient=True,
    clue_bits=1,
    n_groups=8,
    n_bands=16,
    choice=240,
    is_lenient=True,
    passing_share=6e-3,
    check_margin=5.4,
)
#: For what the default scan would find if no join broke it.
AT_JOINS = PATIENT._replace(choice=120, is_lenient=False, passing_share=8e-4, check_margin=6.5)


@functools.cache
def _least_sum(n_groups: int, effort: Effort) -> int:
    """How many clues must hold. By chance, each bit agrees at half of the positions."""
    n_clues = n_groups * CLUES_PER_GROUP[effort.clue_bits]
    chance = 0.5**effort.clue_bits
    share = 0.0
    for n_held in range(n_clues, 0, -1):
        share += math.comb(n_clues, n_held) * chance**n_held * (1 - chance) ** (n_clues - n_held)
        if share > effort.passing_share:
            break
    return n_held + 1


def _strongest_stretch(strengths: Strengths, length: int) -> Stretch:
    if len(strengths) <= length:
        return 0, len(strengths)
    sums = np.concatenate([[0], np.cumsum(np.einsum("fb->f", np.abs(strengths)), dtype=np.float64)])
    first = int((sums[length:] - sums[:-length]).argmax())
    return first, first + length


def _cut_evenly(strengths: Strengths, stretch: Stretch, n_groups: int) -> list[Stretch]:
    """Give each group as much of the clip's sound as the next, so that none falls in a pause."""
    first, stop = stretch
    n_groups = max(1, min(n_groups, (stop - first) * N_BANDS // MIN_CHOICE))
    part = strengths[first:stop]
    sums = np.sqrt(np.einsum("fb,fb->f", part, part)).cumsum()
    edges = first + sums.searchsorted(sums[-1] * np.arange(1, n_groups) / n_groups)
    return list(itertools.pairwise(sorted({first, stop, *edges.tolist()})))


def _best_bands(strengths: Strengths, n_bands: int) -> list[int]:
    if n_bands == N_BANDS:
        return list(range(N_BANDS))
    worth = np.einsum("fb,fb->b", strengths, strengths).tolist()
    chosen = []
    for _ in range(n_bands):
        band = worth.index(max(worth))
        chosen.append(band)
        for other in range(max(band - 2, 0), min(band + 3, N_BANDS)):
            worth[other] *= NEIGHBOUR_WORTH
        worth[band] = -math.inf
    return sorted(chosen)


def _lasting_strengths(query: Query) -> Strengths:
    decibels = query.decibels[::PHASES][: len(query.strengths)]
    worth = np.float32(WORTH_PER_DECIBEL) ** (decibels - query.loud_decibels).clip(-FAINTEST_DECIBELS, 0)
    return query.strengths * worth[:, None] * BAND_WORTH


def _probe(strengths: Strengths, groups: list[Stretch], effort: Effort) -> Probe:
    """Read few planes, and few of their shifts, wherever that leaves enough bits to choose from."""
    first = groups[0][0]
    stop = groups[-1][1]
    frames_each = (stop - first) / len(groups)
    n_bands = min(N_BANDS, max(effort.n_bands, math.ceil(MIN_CHOICE / frames_each)))
    stride = next((stride for stride in (8, 4, 2) if frames_each * n_bands / stride >= effort.choice), 1)
    bands = _best_bands(strengths[first:stop], n_bands)
    if effort.is_patient:
        # The check stops early, so it starts with the high bands, which last longest.
        bands = bands[::-1] + sorted(set(range(N_BANDS)) - set(bands))
    spans = [(first, stop), *groups]
    least_sum = _least_sum(len(groups), effort)
    return Probe(
        strengths, spans, bands, n_bands, stride, effort.clue_bits, effort.is_lenient, least_sum, effort.check_margin
    )


def _clear_probes(query: Query, options: Options) -> list[Probe]:
    """For an airing that is nearly all there, and that a listener would call clear."""
    strengths = query.strengths
    effort = BRIEF if query.n_steps < BRIEF_STEPS else DEFAULT
    preferred = strengths * CLEAR_BAND_WORTH
    first, stop = _strongest_stretch(
        strengths, WARPED_STRETCH_FRAMES if options.max_speed_change else MAX_STRETCH_FRAMES
    )
    probes = [_probe(preferred, _cut_evenly(strengths, (first, stop), effort.n_groups * query.redundancy), effort)]
    # A station may shorten silences, which breaks every long group and changes the histogram too.
    if stop - first > 2 * LONE_GROUP_FRAMES and np.count_nonzero(query.is_pause) * query.step >= MIN_SECONDS:
        probes.append(_probe(preferred, [_strongest_stretch(strengths, LONE_GROUP_FRAMES)], effort))
    # A station may stop a spot early, and an audit must tell that from a spot that never aired.
    if len(strengths) > LONG_CLIP_FRAMES and not options.max_speed_change:
        opening = _strongest_stretch(strengths[: len(strengths) // 2], OPENING_FRAMES)
        probes.append(_probe(preferred, _cut_evenly(strengths, opening, effort.n_groups), effort))
    return probes


def _patient_probes(query: Query, options: Options, effort: Effort) -> list[Probe]:
    """Many groups, whose sum shows a faint airing; and a whole group inside any part that is long enough to count."""
    n_frames = len(query.strengths)
    part_frames = least_heard(query, options) * query.n_sounding / PHASES
    first, stop = _strongest_stretch(query.strengths, MAX_STRETCH_FRAMES)
    n_groups = min(max(effort.n_groups, math.ceil(2 * (stop - first) / max(part_frames, 1))), MAX_GROUPS)
    lasting = _lasting_strengths(query)
    probes = [_probe(lasting, _cut_evenly(query.strengths, (first, stop), n_groups), effort)]

    # The rest of a long clip gets groups that stand alone. They are many, so each may let few positions pass.
    alone = effort._replace(passing_share=min(effort.passing_share, DEFAULT.passing_share))
    length = round(min(LONE_GROUP_FRAMES, max(part_frames / 2, MIN_CHOICE / N_BANDS)))
    spacing = round(max(length, min(n_frames / MAX_GROUPS, part_frames - length)))
    for start in (*range(0, first - length // 2, spacing), *range(stop, n_frames - length // 2, spacing)):
        if query.strengths[start : start + length].any():
            probes.append(_probe(lasting, [(start, min(start + length, n_frames))], alone))
    return probes


def probes_for(query: Query, options: Options, effort: Effort) -> list[Probe]:
    if not effort.is_patient:
        return _clear_probes(query, options)
    probes = _patient_probes(query, options, effort)
    if effort == PATIENT:
        # Those favour the high bands, which hiss takes first. A thorough search must not lose what the default finds.
        probes += _clear_probes(query, options)
    return probes
