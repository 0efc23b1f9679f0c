"""A search through fingerprints that are still arriving."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from ..features.fingerprint import PHASES, Prints, join_prints
from ..judge import rules
from ..judge.air import no_joins
from ..judge.neighbours import Neighbours
from ..judge.options import Options
from ..judge.query import Query
from ..judge.verdict import Evidence, Verdict
from .seed_queue import SeedQueue
from .seeding import LiveSeeder, Seed

# Frames that are kept beyond what the clips' lengths call for, for stalls and for the time between two chunks.
SPARE_FRAMES = 512


class Watch:
    def __init__(self, queries: Sequence[Query], options: Options) -> None:
        self._queries = queries
        self._seeder = LiveSeeder(queries, options)
        self._queues = [SeedQueue([query], options) for query in queries]
        self._neighbours = [Neighbours() for _ in queries]
        # A seed can wait one clip's length for a rival that starts one clip's length later.
        self._n_kept = 4 * max(query.n_steps for query in queries) // PHASES + SPARE_FRAMES
        self._prints = join_prints([])
        #: The frame of the stream from which the verdicts' frames count.
        self.origin = 0

    def advance(self, prints: Prints, is_last: bool) -> Iterator[Verdict]:
        """Take new fingerprints, and yield the airings that they settle."""
        n_old = max(0, len(self._prints.words) - self._n_kept)
        self._prints = join_prints([self._prints.part(n_old), prints])
        self.origin += n_old
        for number, seed in self._seeder.advance(self._prints, self.origin, is_last):
            self._queues[number].add([seed])
        for number, queue in enumerate(self._queues):
            if queue.pending:
                yield from self._airings(number, is_last)

    def _airings(self, number: int, is_last: bool) -> Iterator[Verdict]:
        queue = self._queues[number]
        queue.forget_before(self.origin)
        now = np.inf if is_last else self.origin + len(self._prints.words)
        must_wait = None if is_last else functools.partial(self._has_better_rival, number)
        neighbours = self._neighbours[number]
        for verdict in queue.verdicts(self._prints, self.origin, no_joins, now, must_wait):
            if verdict.kind:
                # A stream cannot wait for the airings to come, so only the earlier ones have their say.
                neighbours.forget_out_of_reach(verdict, self.origin)
                neighbours.add(verdict, self.origin)
                if neighbours.reconsider(verdict, self.origin).kind:
                    yield verdict

    def _has_better_rival(self, number: int, evidence: Evidence, free_prints: Prints) -> bool:
        """Whether an alignment that has not ended yet fits better so far, as the right bar of a loop does."""
        query = self._queries[number]
        queue = self._queues[number]
        n_known = len(self._prints.words)
        pending = [seed.offset - PHASES * self.origin for seed in queue.pending]
        offsets = np.unique(np.concatenate([self._seeder.unfinished_offsets(number), pending]).astype(np.int64))
        totals = query.scorer.totals_at(free_prints, offsets)
        own_total = evidence.free_total
        for offset, total in zip(offsets.tolist(), totals.tolist(), strict=True):
            has_ended = queue.frames_needed(Seed(offset, 0, 0)) <= n_known
            if has_ended or rules.CLEARLY_BETTER * total < own_total:
                continue
            score_so_far = min(total / max(query.weight_of(0, PHASES * n_known - offset), 1), 1)
            if score_so_far <= rules.CLEARLY_BETTER * own_total / query.weight:
                continue
            # Only what it makes of this airing's own frames counts.
            stop_step = min(max(PHASES * evidence.extent[1] - offset, 0), query.n_steps)
            if 2 * query.scorer.totals(free_prints, offset, offset + 1, 0, stop_step)[0] > own_total:
                return True
        return False
