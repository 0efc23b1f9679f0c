"""Bring a clip's seeds before the judge in order, so that each stretch of air goes once, to its best alignment."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ..features.fingerprint import PHASES, Prints
from ..judge import rules
from ..judge._score import MAX_DRIFT
from ..judge.air import BLURRED_FRAMES, FAR, LOOKAHEAD, Air, Joins
from ..judge.options import Options
from ..judge.query import Query
from ..judge.verdict import Evidence, Verdict, examine, judge
from .seeding import Seed

#: Says whether an alignment that has not ended yet may prove better. It is given the frames that are still free.
MustWait = Callable[[Evidence, Prints], bool]


class SeedQueue:
    """Its seeds and frames are on the timeline. A file and a live stream go through it alike."""

    def __init__(self, queries: Sequence[Query], options: Options) -> None:
        self._queries = queries
        self._options = options
        self._n_steps = max(query.n_steps for query in queries)
        #: The seeds that are not yet judged, in order.
        self.pending: list[Seed] = []
        # The [first, stop) frames that verdicts have explained, in order.
        self._taken: list[tuple[int, int]] = []
        # The score on the free frames, for a warp and an offset.
        self._scores: dict[tuple[int, int], float] = {}

    def add(self, seeds: Iterable[Seed]) -> None:
        self.pending = sorted({*self.pending, *seeds})

    def forget_before(self, frame: int) -> None:
        self._taken = [(first, stop) for first, stop in self._taken if stop > frame]

    def frames_needed(self, seed: Seed) -> int:
        return (seed.offset + self._queries[seed.warp].n_steps) // PHASES + LOOKAHEAD

    def verdicts(
        self, prints: Prints, origin: int, joins: Joins, now: float = np.inf, must_wait: MustWait | None = None
    ) -> Iterator[Verdict]:
        """Judge what can be judged by frame ``now``. ``prints`` and the verdicts count from frame ``origin``."""
        if not self._has_ripe_seed(now):
            return
        free_prints = Prints(prints.words, prints.loudness.copy())
        self._scores.clear()
        for first, stop in self._taken:
            _silence(free_prints, first - origin, stop - origin)

        while self._has_ripe_seed(now):
            seed = self.pending[0]
            if self._is_free(seed):
                seed = self._best_near_first(free_prints, origin, now)
            if not self._is_free(seed):
                self.pending.remove(seed)
                continue
            first, stop = self._free_around(seed.anchor)
            air = Air(prints, joins, (first - origin - BLURRED_FRAMES, stop - origin + BLURRED_FRAMES))
            evidence = examine(self._queries[seed.warp], air, seed.offset - PHASES * origin)
            if origin + evidence.frames_needed > now:
                return
            verdict = judge(evidence, self._options)
            if verdict.stands_out:
                if must_wait and must_wait(evidence, free_prints):
                    return
                first, stop = evidence.extent
                bisect.insort(self._taken, (origin + first, origin + stop))
                _silence(free_prints, first, stop)
                self._scores.clear()
            self._drop_those_settled_with(seed)
            yield verdict

    def _has_ripe_seed(self, now: float) -> bool:
        return bool(self.pending) and self.frames_needed(self.pending[0]) <= now

    def _free_around(self, frame: int) -> tuple[int, int]:
        """From the end of the last taken stretch that begins by this frame, to the start of the next."""
        after = bisect.bisect_right(self._taken, (frame, FAR))
        first = self._taken[after - 1][1] if after else -FAR
        stop = self._taken[after][0] if after < len(self._taken) else FAR
        return first, stop

    def _is_free(self, seed: Seed) -> bool:
        return self._free_around(seed.anchor)[0] <= seed.anchor

    def _overlapping(self, seed: Seed) -> slice:
        """The pending seeds whose airings would overlap this seed's."""
        first = bisect.bisect_left(self.pending, (seed.offset - self._n_steps,))
        stop = bisect.bisect_left(self.pending, (seed.offset + self._n_steps,))
        return slice(first, stop)

    def _drop_those_settled_with(self, seed: Seed) -> None:
        near = self._overlapping(seed)
        self.pending[near] = [
            other
            for other in self.pending[near]
            if not (other.warp == seed.warp and _is_one_place(other, seed)) and self._is_free(other)
        ]

    def _best_near_first(self, prints: Prints, origin: int, now: float) -> Seed:
        """In a loop every bar is a rival. The earliest goes first, unless a later one is clearly better."""
        seed = self.pending[0]
        while True:
            rivals = [other for other in self.pending[self._overlapping(seed)] if self.frames_needed(other) <= now]
            if all(other.offset == seed.offset and other.warp == seed.warp for other in rivals):
                return seed
            scores = self._scores_of([seed, *rivals], prints, origin)
            best = max(scores.values())
            nearly_best = best - abs(best) * (1 - 1 / rules.CLEARLY_BETTER)
            if scores[seed] >= nearly_best:
                # Of the seeds that differ from it only by a few steps or in speed, take the very best.
                return max((other for other in rivals if _is_one_place(other, seed)), key=scores.__getitem__)
            seed = next(other for other in rivals if scores[other] >= nearly_best)

    def _scores_of(self, seeds: Sequence[Seed], prints: Prints, origin: int) -> dict[Seed, float]:
        """Each seed's score along its own offset."""
        unknown: dict[int, set[int]] = {}
        for seed in seeds:
            if (seed.warp, seed.offset) not in self._scores:
                unknown.setdefault(seed.warp, set()).add(seed.offset)
        for warp, offsets in unknown.items():
            query = self._queries[warp]
            totals = query.scorer.totals_at(prints, np.array([offset - PHASES * origin for offset in offsets]))
            for offset, total in zip(offsets, totals.tolist(), strict=True):
                self._scores[warp, offset] = total / query.weight
        return {seed: self._scores[seed.warp, seed.offset] for seed in seeds}


def _is_one_place(seed: Seed, other: Seed) -> bool:
    return abs(seed.offset - other.offset) <= MAX_DRIFT


def _silence(prints: Prints, first: int, stop: int) -> None:
    prints.loudness[max(first, 0) : max(stop, 0)] = 0
