"""Scan the tape for each group's clip, which finds the airings that no pair led to."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from ..features._planes import to_planes
from ..features.fingerprint import PHASES
from ..judge.clip import Clip
from ..judge.options import Options
from ..search.probes import PROBE_FRAMES, patient_probes, quick_probes
from ..search.seed_queue import SeedQueue
from ..search.seeds import Scan, Seed
from ..storage.shelf import Integers
from ..support import work
from .claims import Claims
from .limits import SAME_SECONDS
from .soft import Template
from .tape import SPACING, Tape
from .verdicts import OPTIONS, PROMISING_SCORE, Airing, Group, Verdict, is_same_sound, query_of, rough_scores
from .workers import Workers

# A job is this many clips against about 400 hours, which it turns into planes in pieces that stay in the cache.
CLIPS_PER_JOB, FRAMES_PER_JOB, FRAMES_PER_PIECE = 64, 1 << 25, 1 << 20


def _scan(tape: Tape, sounds: Sequence[tuple[int, Template | Clip]], options: Options, first: int) -> Integers:
    choose = patient_probes if options.is_patient else quick_probes
    queries = [(number, query_of(tape, sound)) for number, sound in sounds]
    scan = Scan([(number, query, choose(query, options)) for number, query in queries], options)
    rows = []
    for start in range(first, min(first + FRAMES_PER_JOB, tape.n_frames), FRAMES_PER_PIECE):
        work.checkpoint()
        words, loudness = tape.prints.part(start, start + FRAMES_PER_PIECE + PROBE_FRAMES)
        planes = to_planes(words)
        seeds = scan.confirm(planes, loudness, scan.screen(planes, np.array([[0, len(words)]]), scan.touching))
        rows.append(seeds + np.array([0, PHASES * start, start]))
    return np.concatenate(rows)


def scan_for(tape: Tape, sounds: Sequence[Template | Clip], options: Options, workers: Workers) -> list[Integers]:
    """Return each sound's seeds, as rows of (offset, anchor)."""
    numbered = list(enumerate(sounds))
    size = min(CLIPS_PER_JOB, max(8, math.ceil(len(sounds) / workers.n_threads)))
    jobs = [
        (numbered[at : at + size], options, first)
        for at in range(0, len(sounds), size)
        for first in range(0, tape.n_frames, FRAMES_PER_JOB)
    ]
    rows = np.concatenate([np.empty((0, 3), np.int64), *workers.run(_scan, tape, jobs, "Searching")])
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    return np.split(rows[:, 1:], np.searchsorted(rows[:, 0], np.arange(1, len(sounds))))[: len(sounds)]


def sweep(tape: Tape, groups: Sequence[Group], n_swept: int, workers: Workers) -> None:
    """Add to each of the first groups the airings that it lacks."""
    claims = Claims()
    for number, group in enumerate(groups):
        for verdict in group.verdicts:
            claims.add(verdict.first, verdict.stop, number)
    all_seeds = scan_for(tape, [group.sound for group in groups[:n_swept]], OPTIONS, workers)
    with work.progress("Judging", len(all_seeds), "repeat") as advance:
        for number, seeds in enumerate(all_seeds):
            if isinstance(sound := groups[number].sound, Template):
                seeds = seeds[[_could_win(tape, claims, number, sound.n_frames, *seed) for seed in seeds.tolist()]]
            _judge(tape, groups[number], seeds)
            advance(1)


def _could_win(tape: Tape, claims: Claims, number: int, length: int, offset: int, anchor: int) -> bool:
    """Air that is taken can go only to a longer spot, or to one that has the same edges."""
    same, start = tape.frames(SAME_SECONDS), offset // PHASES
    return all(
        owner != number
        and (stop - first < length - same or abs(first - start) + abs(stop - start - length) <= 2 * same)
        for first, stop, owner in claims.within(anchor, anchor + 1)
    )


def _judge(tape: Tape, group: Group, rows: Integers) -> None:
    if not len(rows):
        return
    query, rows = query_of(tape, group.sound), rows[np.argsort(rows[:, 0], kind="stable")]
    rows = rows[rough_scores(tape, query, (rows[:, 0] + PHASES // 2) // PHASES) >= PROMISING_SCORE]
    reach, held = 2 * query.n_steps // PHASES + SPACING, Claims()
    for verdict in group.verdicts:
        held.add(verdict.first, verdict.stop)
    for near in np.split(rows, np.flatnonzero(np.diff(rows[:, 0]) > PHASES * reach) + 1) if len(rows) else []:
        work.checkpoint()
        first, stop = max(int(near[0, 0]) // PHASES - reach, 0), int(near[-1, 0]) // PHASES + reach
        docket = SeedQueue([query], OPTIONS)
        docket.add(Seed(offset, anchor, 0) for offset, anchor in near.tolist())
        for claim in held.within(first, stop):
            docket.take(claim.first, claim.stop)
        prints = tape.prints.part(first, stop)
        judged = docket.verdicts(prints, first, functools.partial(tape.joins, origin=first))
        airings = (Airing(one) for one in judged if one.kind)
        group.verdicts += [
            Verdict.of(tape, airing, first) for airing in airings if is_same_sound(tape, group.sound, airing, first)
        ]
