"""A search through fingerprints that are still arriving."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from ..features.fingerprint import PHASES, Prints, join_prints
from ..judge.options import Options
from ..judge.query import Query
from ..judge.verdict import Airing
from .docket import ADVANTAGE, Docket
from .seeding import LiveSeeder, Seed


class Watch:
    def __init__(self, queries: Sequence[Query], options: Options) -> None:
        self._queries = queries
        self._seeder = LiveSeeder(queries, options)
        self._dockets = [Docket([query], options) for query in queries]
        # A seed can wait one clip's length for a rival that starts one clip's length later.
        self._history = 4 * max(query.n_steps for query in queries) // PHASES + 512
        self._prints = join_prints([])
        #: The frame of the stream from which the airings' frames count.
        self.origin = 0

    def _is_contested(self, number: int, airing: Airing, unclaimed: Prints) -> bool:
        """Whether an alignment that has not ended yet fits better so far, as the right bar of a loop does."""
        query, known = self._queries[number], len(self._prints.words)
        pending = [seed.offset - PHASES * self.origin for seed in self._dockets[number].pending]
        offsets = np.unique(np.concatenate([self._seeder.unfinished_offsets(number), pending]).astype(np.int64))
        own = airing.free_total
        for offset, total in zip(offsets.tolist(), query.scorer.totals_at(unclaimed, offsets).tolist(), strict=True):
            is_open = self._dockets[number].horizon(Seed(offset, 0, 0)) > known
            so_far = total / max(query.weight_of(0, PHASES * known - offset), 1)
            if is_open and ADVANTAGE * total >= own and min(so_far, 1) > ADVANTAGE * own / query.weight:
                # Only what it makes of this airing's own frames counts.
                heard = query.scorer.totals(unclaimed, offset, offset + 1, 0, _steps_until(airing, offset, query))
                if 2 * heard[0] > own:
                    return True
        return False

    def advance(self, prints: Prints, is_last: bool) -> Iterator[Airing]:
        """Take new fingerprints, and yield the airings that they settle."""
        n_old = max(0, len(self._prints.words) - self._history)
        self._prints = join_prints([self._prints.part(n_old), prints])
        self.origin += n_old
        now = self.origin + len(self._prints.words)
        for number, seed in self._seeder.advance(self._prints, self.origin, is_last):
            self._dockets[number].add([seed])
        for number, docket in enumerate(self._dockets):
            if docket.pending:
                docket.forget_before(self.origin)
                live = () if is_last else (now, functools.partial(self._is_contested, number))
                yield from docket.airings(self._prints, self.origin, _no_joins, *live)


def _steps_until(airing: Airing, offset: int, query: Query) -> int:
    return min(max(PHASES * airing.extent[1] - offset, 0), query.n_steps)


def _no_joins(first: int, stop: int) -> list[tuple[int, int]]:
    return []
