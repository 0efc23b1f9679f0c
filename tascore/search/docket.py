"""Bring a clip's seeds before the judge in order, so that each stretch of air goes once, to its best alignment."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ..features.fingerprint import PHASES, Prints
from ..judge._score import MAX_STRAY
from ..judge.align import FAR, LOOKAHEAD, Joins
from ..judge.options import Options
from ..judge.query import Query
from ..judge.verdict import Airing
from .seeds import Seed

# In a loop every bar is a rival. A later alignment goes first only if it is better by this factor.
ADVANTAGE = 1.03
# Two airings may seem to share this many frames, since an edge blurs over a fingerprint's context.
BLUR = 5


class Docket:
    """Seeds and claims are on the timeline. A file and a live stream go through it alike."""

    def __init__(self, queries: Sequence[Query], options: Options) -> None:
        self._queries, self._options = queries, options
        self.pending: list[Seed] = []
        self._scores: dict[tuple[int, int], float] = {}
        #: The [first, stop) frames that verdicts have explained, in order.
        self._claims: list[tuple[int, int]] = []
        self._length = max(query.n_steps for query in queries)

    def add(self, seeds: Iterable[Seed]) -> None:
        self.pending = sorted({*self.pending, *seeds})

    def claim(self, first: int, stop: int) -> None:
        bisect.insort(self._claims, (first, stop))

    def forget_before(self, frame: int) -> None:
        self._claims = [claim for claim in self._claims if claim[1] > frame]

    def horizon(self, seed: Seed) -> int:
        return (seed.offset + self._queries[seed.warp].n_steps) // PHASES + LOOKAHEAD

    def _free_around(self, frame: int) -> tuple[int, int] | None:
        after = bisect.bisect_right(self._claims, (frame, FAR))
        first = self._claims[after - 1][1] if after else -FAR
        stop = self._claims[after][0] if after < len(self._claims) else FAR
        return (first - BLUR, stop + BLUR) if first <= frame else None

    def _score(self, seeds: Sequence[Seed], prints: Prints, origin: int) -> list[float]:
        """Each seed's score along its own offset."""
        unknown = sorted({(seed.warp, seed.offset) for seed in seeds} - self._scores.keys())
        for warp in {warp for warp, _ in unknown}:
            query, keys = self._queries[warp], [key for key in unknown if key[0] == warp]
            totals = query.scorer.totals_at(prints, np.array([offset - PHASES * origin for _, offset in keys]))
            self._scores.update(zip(keys, (totals / query.weight).tolist(), strict=True))
        return [self._scores[seed.warp, seed.offset] for seed in seeds]

    def _rivals(self, seed: Seed) -> slice:
        ends = (seed.offset - self._length,), (seed.offset + self._length,)
        return slice(*(bisect.bisect_left(self.pending, end) for end in ends))

    def _best_near_first(self, prints: Prints, origin: int, now: float) -> Seed:
        seed = self.pending[0]
        while True:
            rivals = [other for other in self.pending[self._rivals(seed)] if self.horizon(other) <= now]
            own, *scores = self._score([seed, *rivals], prints, origin)
            least = max(scores) - abs(max(scores)) * (1 - 1 / ADVANTAGE)
            if own >= least:
                # Of the seeds that differ from it only by a few steps or in speed, take the very best.
                near = [
                    pair for pair in zip(scores, rivals, strict=True) if abs(pair[1].offset - seed.offset) <= MAX_STRAY
                ]
                return max(near, key=lambda pair: pair[0])[1]
            seed = next(other for score, other in zip(scores, rivals, strict=True) if score >= least)

    def airings(
        self,
        prints: Prints,
        origin: int,
        joins: Joins,
        now: float = np.inf,
        is_contested: Callable[[Airing, Prints], bool] = lambda *_: False,
    ) -> Iterator[Airing]:
        """Judge what can be judged by frame ``now``. ``prints`` and the airings count from frame ``origin``."""
        if not self.pending or self.horizon(self.pending[0]) > now:
            return
        unclaimed = prints._replace(loudness=prints.loudness.copy())

        def hide(first: int, stop: int) -> None:
            unclaimed.loudness[max(first - origin, 0) : max(stop - origin, 0)] = 0
            self._scores.clear()

        self._scores.clear()
        for claim in self._claims:
            hide(*claim)
        while self.pending and self.horizon(self.pending[0]) <= now:
            if self._free_around(self.pending[0].anchor) is None:
                del self.pending[0]
                continue
            seed = self._best_near_first(unclaimed, origin, now)
            if (free := self._free_around(seed.anchor)) is None:
                self.pending.remove(seed)
                continue
            offset, query = seed.offset - PHASES * origin, self._queries[seed.warp]
            airing = Airing(query, prints, offset, (free[0] - origin, free[1] - origin), self._options, joins)
            if origin + airing.horizon > now or (airing.stands_out and is_contested(airing, unclaimed)):
                return
            if airing.stands_out:
                claim = origin + airing.extent[0], origin + airing.extent[1]
                self.claim(*claim)
                hide(*claim)
            rivals = self._rivals(seed)
            self.pending[rivals] = [
                other
                for other in self.pending[rivals]
                if (other.warp != seed.warp or abs(other.offset - seed.offset) > MAX_STRAY)
                and self._free_around(other.anchor) is not None
            ]
            if airing.kind:
                yield airing
