"""Seed, extend and chain: from a tape to the pairs of stretches that sound alike."""

from __future__ import annotations

import hashlib

import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import N_BANDS
from ..storage.shelf import Integers
from . import _join
from .tape import Tape
from .workers import Workers

#: Each pass sorts the frames by another order of their bits.
N_PASSES = 10
# A pass takes about 5 bytes a frame. Those that run at once cover at most this many frames, or there are two.
FRAMES_IN_FLIGHT = 200_000_000
MIN_PAIR_FRAMES = 20
# Two airings through a radio's processing reach 0.7 or more. Most music that shares only some parts stays under this.
MIN_LIKENESS = 0.6
#: A clock's drift, or a join between files, moves a pair's shift by up to this many frames at a time.
MAX_SLIP = 5


def bit_order(number: int) -> Integers:
    """Shuffled by a hash, since NumPy may change its random streams."""
    return np.argsort(np.frombuffer(hashlib.sha256(bytes([number])).digest(), np.uint8)[:N_BANDS], kind="stable")


def _seeds_of_pass(tape: Tape, ranges: Integers, number: int) -> NDArray[np.uint64]:
    keys = _join.keyed_frames(*tape.prints, ranges, bit_order(number))
    keys.sort()
    return _join.seeds(*tape.prints, keys, number)


def find_seeds(tape: Tape, ranges: Integers, workers: Workers) -> NDArray[np.uint64]:
    """Return shift << 32 | frame, for frames of these ranges that come again in them, that much later."""
    workers = workers._replace(n_threads=min(workers.n_threads, max(2, FRAMES_IN_FLIGHT // tape.n_frames)))
    return np.concatenate(workers.run(_seeds_of_pass, tape, [(ranges, k) for k in range(N_PASSES)], "Comparing"))


def extend(tape: Tape, seeds: NDArray[np.uint64]) -> Integers:
    """Return rows of (first frame, stop frame, shift). Where air has too many partners, those with most seeds win."""
    seeds.sort()
    shifts = (seeds >> np.uint64(32)).astype(np.uint32)
    counts = np.diff(np.flatnonzero(np.concatenate([[True], shifts[1:] != shifts[:-1], [True]])))
    if len(seeds):
        seeds = seeds[np.argsort(np.repeat(-counts.clip(0, 2**15 - 1).astype(np.int16), counts), kind="stable")]
    return _join.extend(*tape.prints, seeds, MIN_PAIR_FRAMES, MIN_LIKENESS)


def chain(pairs: Integers, gap: int) -> Integers:
    """Join the pairs that continue each other at nearly one shift, within ``gap`` frames.

    Return rows of both sides' [first, stop).
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if not len(pairs):
        return np.empty((0, 4), np.int64)
    pairs = pairs[np.lexsort((pairs[:, 0], pairs[:, 2]))]
    firsts, stops, shifts = pairs.T
    places = shifts.astype(np.uint64) << np.uint64(32) | firsts.astype(np.uint64)
    ours, theirs = [], []
    for slip in range(-MAX_SLIP, MAX_SLIP + 1):
        # Each pair looks for the last other one that began no later, at a shift that much greater.
        before = np.searchsorted(places, places + np.array(slip << 32).astype(np.uint64), "right") - 1 - (slip == 0)
        is_linked = (before >= 0) & (shifts[before] == shifts + slip) & (stops[before] + gap >= firsts)
        ours.append(np.flatnonzero(is_linked))
        theirs.append(before[is_linked])
    edges = np.concatenate(ours), np.concatenate(theirs)
    _, chains = connected_components(coo_array((np.ones(len(edges[0]), bool), edges), (len(pairs),) * 2), False)
    order = np.argsort(chains, kind="stable")
    heads = np.flatnonzero(np.diff(chains[order], prepend=-1))
    sides = (np.minimum, firsts), (np.maximum, stops), (np.minimum, firsts + shifts), (np.maximum, stops + shifts)
    return np.stack([extreme.reduceat(column[order], heads) for extreme, column in sides], axis=1)
