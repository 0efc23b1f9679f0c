"""A search from end to end: clips in, matches out."""

from __future__ import annotations

import functools
import itertools
import logging
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..audio.source import Source
from ..features.fingerprint import PHASES
from ..judge import rules
from ..judge.air import LOOKAHEAD
from ..judge.clip import Clip
from ..judge.neighbours import Neighbours, reach_in_frames
from ..judge.options import Options
from ..judge.query import Query, warps
from ..judge.verdict import Verdict
from ..results.match import Match
from ..storage.shelf import Integers
from ..storage.timeline import Timeline
from ..support import work
from ..support.ranges import merged
from .placing import Chosen, once_each, place_match
from .seed_queue import SeedQueue
from .seeding import Seed, find_seeds

# Bounds the memory of a batch: a query takes about 30 kB for each second of its clip.
QUERIES_PER_BATCH = 128

_log = logging.getLogger("tascore.judge")


class _ClipSearch:
    def __init__(self, clip: Source | Clip, timeline: Timeline, options: Options) -> None:
        if not isinstance(clip, Clip):
            clip = Clip(clip, timeline.encoder.config)
        self._timeline = timeline
        self._options = options
        self.queries = [Query(clip, speed, pitch) for speed, pitch in warps(options.max_speed_change)]
        self._n_frames = max(query.n_steps for query in self.queries) // PHASES + 1
        # How far from a seed's offset its airing, with any stalls, can reach.
        self._reach = self._n_frames + round(rules.MAX_STALL_SECONDS / timeline.hop) + 2 * LOOKAHEAD
        #: How many frames from a match the air can bear on its verdict.
        self.context = self._reach + reach_in_frames(self.queries[0])

    def matches(self, seeds: Sequence[Seed], chosen: Chosen | None) -> list[Match]:
        matches = []
        for related in _split_at_gaps(seeds, self._n_frames + 2 * self.context):
            for verdict, origin in self._final_verdicts(related):
                if _log.isEnabledFor(logging.DEBUG):
                    self._explain(verdict, origin, chosen)
                if verdict.kind and (match := place_match(self._timeline, verdict, origin, chosen, self._options)):
                    matches.append(match)
        return matches

    def _final_verdicts(self, seeds: Sequence[Seed]) -> Iterator[tuple[Verdict, int]]:
        """Each verdict comes with the frame of the timeline from which its own frames count."""
        neighbours = Neighbours()
        waiting = []
        for near in _split_at_gaps(seeds, self._n_frames + 2 * self._reach):
            work.checkpoint()
            origin = near[0].offset // PHASES - self._reach
            for verdict in self._verdicts(near, origin):
                if verdict.kind:
                    neighbours.add(verdict, origin)
                    waiting.append((verdict, origin))
                else:
                    yield verdict, origin
        for verdict, origin in waiting:
            yield neighbours.reconsider(verdict, origin), origin

    def _verdicts(self, seeds: Sequence[Seed], origin: int) -> Iterator[Verdict]:
        timeline = self._timeline
        anchors = [seed.anchor for seed in seeds]
        is_stand_in = timeline.needs_stand_ins(min(anchors) - self._n_frames, max(anchors) + self._n_frames)
        queue = SeedQueue([query.of_kind(is_stand_in, timeline.encoder) for query in self.queries], self._options)
        queue.add(seeds)
        stop = seeds[-1].offset // PHASES + self._n_frames + self._reach
        prints = timeline.read(origin, stop, is_stand_in)
        return queue.verdicts(prints, origin, functools.partial(_joins_from, timeline, origin))

    def _explain(self, verdict: Verdict, origin: int, chosen: Chosen | None) -> None:
        if verdict.evidence.parts and (match := place_match(self._timeline, verdict, origin, chosen, self._options)):
            _log.debug("%s at %.2f s in %s: %s", match.clip, match.start, match.recording, verdict.in_words())


def _split_at_gaps(seeds: Sequence[Seed], n_frames: int) -> Iterator[Sequence[Seed]]:
    """Split seeds that are in order wherever two lie more than this far apart."""
    first = 0
    for number in range(1, len(seeds) + 1):
        if number == len(seeds) or seeds[number].offset - seeds[number - 1].offset > PHASES * n_frames:
            yield seeds[first:number]
            first = number


def _joins_from(timeline: Timeline, origin: int, first: int, stop: int) -> list[tuple[int, int]]:
    return [(end - origin, start - origin) for end, start in timeline.joins_within(origin + first, origin + stop)]


def _wanted_frames(timeline: Timeline, chosen: Chosen, context: int) -> Integers:
    """The frames that can bear on a match which starts in the chosen times."""
    numbers = [timeline.numbers[name] for name in chosen]
    starts = timeline.starts[numbers, None]
    lengths = timeline.stops[numbers, None] - starts
    seconds = np.array(list(chosen.values()), float).reshape(-1, 2)
    frames = (seconds / timeline.hop).clip(0, lengths).astype(np.int64)
    return merged(starts + frames + np.array([-context, 2 * context]))


def _search_batch(
    timeline: Timeline,
    batch: Sequence[Source | Clip],
    options: Options,
    chosen: Chosen | None,
    scanned_for: Chosen | None,
    n_threads: int,
) -> Iterator[Match]:
    searches = work.parallel_map(lambda clip: _ClipSearch(clip, timeline, options), batch, n_threads)
    wanted = None
    if scanned_for is not None:
        wanted = _wanted_frames(timeline, scanned_for, max(search.context for search in searches))
    seeds = find_seeds(timeline, [search.queries for search in searches], options, wanted, n_threads)

    def matches_of(number: int) -> list[Match]:
        return searches[number].matches(seeds[number], chosen)

    return itertools.chain.from_iterable(work.parallel_map(matches_of, range(len(batch)), n_threads))


def _chosen_within(timeline: Timeline, share: range, chosen: Chosen | None) -> Chosen:
    names = [timeline.entries[number].name for number in share]
    if chosen is None:
        return dict.fromkeys(names, (0, math.inf))
    return {name: chosen[name] for name in names if name in chosen}


def search_share(
    timeline: Timeline,
    clips: Sequence[Source | Clip],
    options: Options,
    chosen: Chosen | None,
    n_threads: int,
    share: range | None = None,
) -> list[Match]:
    """Return the matches that belong to the recordings whose numbers are in ``share``."""
    ours = chosen if share is None else _chosen_within(timeline, share, chosen)
    clips_per_batch = math.ceil(QUERIES_PER_BATCH / len(warps(options.max_speed_change)))
    matches: list[Match] = []
    with work.progress("Searching", len(clips), "clip") as advance:
        for first in range(0, len(clips), clips_per_batch):
            batch = clips[first : first + clips_per_batch]
            matches += _search_batch(timeline, batch, options, chosen, ours, n_threads)
            advance(len(batch))
    return [match for match in matches if ours is None or match.recording in ours]


def search(
    timeline: Timeline, clips: Sequence[Source | Clip], options: Options, chosen: Chosen | None, n_threads: int
) -> list[Match]:
    return once_each(search_share(timeline, clips, options, chosen, n_threads), timeline)
