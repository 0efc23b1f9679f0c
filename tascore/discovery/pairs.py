"""Compare a tape with itself, which gives the pairs of stretches that sound alike."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import N_BANDS
from ..storage.shelf import Integers
from . import _compare, _join, rules
from .tape import Tape
from .workers import Workers

#: Each is a shift times 2³², plus a frame that comes again so much later.
Seeds = NDArray[np.uint64]

# A pass takes about 5 bytes a frame. Those that run at once cover at most this many frames, or there are two.
FRAMES_IN_FLIGHT = 200_000_000
FRAMES_PER_STEP = 1 << 22
PAIRS_PER_JOB = 20_000
# An older frame is sorted only if its key begins like a new frame's. About one beginning in this many is taken.
BEGINNINGS_PER_KEY = 4
# Two seconds in every 16 are enough to tell that two older stretches are one song.
SAMPLE_FRAMES = 50
SAMPLED_EVERY_FRAMES = 400


class Pairs(NamedTuple):
    """Stretches that come again ``shifts`` frames later."""

    firsts: Integers
    stops: Integers
    shifts: Integers

    @property
    def lengths(self) -> Integers:
        return self.stops - self.firsts

    @property
    def earlier(self) -> Integers:
        return np.stack([self.firsts, self.stops], axis=1)

    @property
    def later(self) -> Integers:
        return self.earlier + self.shifts[:, None]

    def rows(self, which: NDArray[np.bool_] | Integers | slice) -> Pairs:
        return Pairs._make(column[which] for column in self)

    def reversed(self) -> Pairs:
        """From their other sides, so that the shifts are negative."""
        return Pairs(self.firsts + self.shifts, self.stops + self.shifts, -self.shifts)

    def table(self) -> Integers:
        return np.stack(self, axis=1)

    @classmethod
    def joined(cls, *parts: Pairs) -> Pairs:
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))


def bit_order(number: int) -> Integers:
    """Shuffled by a hash, since NumPy may change its random streams."""
    lots = np.frombuffer(hashlib.sha256(bytes([number])).digest(), np.uint8)
    return np.argsort(lots[:N_BANDS], kind="stable")


def _in_steps(ranges: Integers) -> Iterator[Integers]:
    """Yield the ranges a few at a time, so that their keys take little memory."""
    pieces = [
        (at, min(at + FRAMES_PER_STEP, stop))
        for first, stop in ranges.tolist()
        for at in range(first, stop, FRAMES_PER_STEP)
    ]
    table = np.array(pieces, np.int64)
    steps = np.cumsum(table[:, 1] - table[:, 0]) // FRAMES_PER_STEP
    yield from np.split(table, np.flatnonzero(np.diff(steps)) + 1)


def _with_older_keys(tape: Tape, keys: NDArray[np.uint64], older: Integers, order: Integers) -> NDArray[np.uint64]:
    """The other older frames would be sorted far from every new one."""
    n_bits = min((BEGINNINGS_PER_KEY * len(keys)).bit_length() - 1, N_BANDS)
    dropped_bits = np.uint64(64 - max(n_bits, 1))
    is_taken = np.zeros(2 ** max(n_bits, 1), bool)
    is_taken[(keys >> dropped_bits).view(np.int64)] = True
    parts = [keys]
    for ranges in _in_steps(older):
        older_keys = _join.keyed_frames(*tape.prints, ranges, order)
        parts.append(older_keys.compress(is_taken.take((older_keys >> dropped_bits).view(np.int64))))
    return np.concatenate(parts)


def _seeds_of_pass(tape: Tape, new: Integers, older: Integers, number: int) -> Seeds:
    order = bit_order(number)
    keys = _join.keyed_frames(*tape.prints, new, order)
    is_new = np.ones(tape.n_frames // _join.BLOCK_FRAMES + 1, np.uint8)
    if len(older):
        keys = _with_older_keys(tape, keys, older, order)
        for first, stop in (older // _join.BLOCK_FRAMES).tolist():
            is_new[first + 1 : stop] = 0
    keys.sort()
    return _join.seeds(*tape.prints, keys, number, is_new)


def find_seeds(tape: Tape, new: Integers, older: Integers, workers: Workers) -> Seeds:
    """Compare the ``new`` ranges of frames with each other, and with the ``older`` ones."""
    n_threads = min(workers.n_threads, max(2, FRAMES_IN_FLIGHT // tape.n_frames))
    jobs = [(new, older, number) for number in range(rules.N_PASSES)]
    return np.concatenate(workers._replace(n_threads=n_threads).run(_seeds_of_pass, tape, jobs, "Comparing"))


def extend(tape: Tape, seeds: Seeds) -> Pairs:
    """Follow each seed both ways, however faintly its sides agree.

    Where the air has too many partners, the shifts with the most seeds go first.
    """
    seeds.sort()
    shifts = (seeds >> np.uint64(32)).astype(np.uint32)
    if len(seeds):
        is_edge = np.concatenate([[True], shifts[1:] != shifts[:-1], [True]])
        counts = np.diff(np.flatnonzero(is_edge))
        ranks = -counts.clip(0, np.iinfo(np.int16).max).astype(np.int16)
        seeds = seeds[np.argsort(np.repeat(ranks, counts), kind="stable")]
    return Pairs(*_join.extend(*tape.prints, seeds, tape.frames(rules.MIN_PAIR_SECONDS)).T)


def _frames_and_shifts(seeds: Seeds) -> tuple[Integers, Integers]:
    """Each seed's earlier frame, and how many frames later its other side lies."""
    return seeds.astype(np.uint32).astype(np.int64), (seeds >> np.uint64(32)).astype(np.int64)


def sample_of(seeds: Seeds) -> Pairs:
    """Some seeds, as the shortest of pairs.

    The airings of a very common sound use up their pairs on those most like themselves. These still join them all.
    """
    frames, shifts = _frames_and_shifts(seeds[:: rules.SEEDS_PER_SPARE_LINK])
    reach = _join.ECHO_FRAMES // 2
    return Pairs(frames - reach, frames + reach, shifts)


def sample_of_older_sides(seeds: Seeds, new: Integers) -> Integers:
    """Ranges of frames outside the ``new`` ones, which are in order, whose sound has come again in those.

    Only a sample of the new frames is followed, so that all the earlier plays of a song give the same moments of it.
    """
    earlier, shifts = _frames_and_shifts(seeds)
    later = earlier + shifts
    sides = []
    for ours, theirs in ((earlier, later), (later, earlier)):
        is_new, is_partner_new = (np.searchsorted(new.ravel(), frames, "right") % 2 == 1 for frames in (ours, theirs))
        is_sampled = ours % SAMPLED_EVERY_FRAMES < SAMPLE_FRAMES
        sides.append(theirs[is_new & ~is_partner_new & is_sampled])
    frames = np.unique(np.concatenate(sides))
    return np.stack([frames - _join.ECHO_FRAMES, frames + _join.ECHO_FRAMES], axis=1)


def clear_parts(tape: Tape, pairs: Pairs, workers: Workers) -> Pairs:
    """The parts of the pairs in which both sides are clearly the same sound."""

    def compare(first_row: int) -> Pairs:
        some = pairs.rows(slice(first_row, first_row + PAIRS_PER_JOB))
        numbers, firsts, stops = _compare.clear_runs(*tape.prints, some.table(), tape.chance_likeness).T
        return Pairs(firsts, stops, some.shifts[numbers])

    return Pairs.joined(*workers.on_threads(compare, range(0, len(pairs.firsts) + 1, PAIRS_PER_JOB), "Comparing"))


def likeness(tape: Tape, pairs: Pairs) -> NDArray[np.float64]:
    return _compare.likeness(*tape.prints, pairs.table(), tape.chance_likeness)


class Chains:
    """Joins the pairs that continue each other at nearly one shift."""

    def __init__(self, pairs: Pairs, longest_gap: int) -> None:
        self._pairs = pairs = pairs.rows(np.lexsort((pairs.firsts, pairs.shifts)))
        keys = pairs.shifts.astype(np.uint64) << np.uint64(32) | pairs.firsts.astype(np.uint64)
        later, earlier = [], []
        for slip in range(-rules.MAX_SLIP_FRAMES, rules.MAX_SLIP_FRAMES + 1):
            # Each pair looks for the last other one that began no later, at a shift that much greater.
            wanted = keys + np.array(slip << 32).astype(np.uint64)
            before = np.searchsorted(keys, wanted, "right") - 1 - (slip == 0)
            is_in_line = (before >= 0) & (pairs.shifts[before] == pairs.shifts + slip)
            is_linked = is_in_line & (pairs.stops[before] + longest_gap >= pairs.firsts)
            later.append(np.flatnonzero(is_linked))
            earlier.append(before[is_linked])
        self._later = np.concatenate(later)
        self._earlier = np.concatenate(earlier)
        #: What lies between each two that could be joined.
        self.gaps = Pairs(pairs.stops[self._earlier], pairs.firsts[self._later], pairs.shifts[self._later])

    def across(self, is_bridged: NDArray[np.bool_]) -> Pairs:
        """The pairs, joined across these of the gaps. Each has the shift at which it begins."""
        from scipy.sparse import coo_matrix
        from scipy.sparse.csgraph import connected_components

        firsts, stops, shifts = self._pairs
        if not is_bridged.any():
            return self._pairs
        edges = self._later[is_bridged], self._earlier[is_bridged]
        # A matrix has 32-bit indices where they fit. SciPy 1.11 takes no others here, and fails without raising.
        graph = coo_matrix((np.ones(len(edges[0]), bool), edges), (len(firsts), len(firsts)))
        _, chains = connected_components(graph, directed=False)
        order = np.lexsort((firsts, chains))
        heads = np.flatnonzero(np.diff(chains[order], prepend=-1))
        return Pairs(firsts[order[heads]], np.maximum.reduceat(stops[order], heads), shifts[order[heads]])
