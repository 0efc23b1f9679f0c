"""A search from end to end: clips in, matches out."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from ..audio.excerpt import read_joined
from ..audio.source import Source
from ..features.fingerprint import PHASES
from ..judge import rules
from ..judge.align import LOOKAHEAD
from ..judge.clip import Clip
from ..judge.options import Options
from ..judge.query import Query, warps
from ..judge.verdict import Airing
from ..results.match import Match, attach_loader
from ..storage.shelf import Integers
from ..storage.timeline import Timeline, merged
from ..support import work
from .describe import as_match
from .docket import Docket
from .seeding import Seed, find_seeds

#: For each recording to search, the [start, end) in seconds within which a match must start.
Chosen = Mapping[str, tuple[float, float]]

# Bounds the memory of a batch: a query takes about 30 kB for each second of its clip.
QUERIES_PER_BATCH = 128
# Match.load can reach this many seconds into the neighbouring files.
LOAD_REACH = 600
# The judge's kernels are so brief on a shorter clip that threads would only wait for each other's turn at the GIL.
THREADED_JUDGE_FRAMES = 1500


class _ClipSearch:
    def __init__(self, clip: Source | Clip, timeline: Timeline, options: Options) -> None:
        clip = clip if isinstance(clip, Clip) else Clip(clip, timeline.encoder.config)
        self._timeline, self._options = timeline, options
        self.queries = [Query(clip, speed, pitch) for speed, pitch in warps(options.max_speed_change)]
        #: How far from a seed's offset its airing, with any stalls, can reach, in frames.
        self.length = max(query.n_steps for query in self.queries) // PHASES + 1
        self.reach = self.length + round(rules.MAX_STALL / timeline.hop) + 2 * LOOKAHEAD

    def matches(self, seeds: Sequence[Seed], chosen: Chosen | None) -> list[Match]:
        timeline, matches = self._timeline, list[Match]()
        gaps = np.diff([seed.offset for seed in seeds])
        breaks = np.flatnonzero(gaps > PHASES * (self.length + 2 * self.reach)) + 1
        for low, high in itertools.pairwise([0, *breaks.tolist(), len(seeds)]) if seeds else []:
            work.checkpoint()
            near = seeds[low:high]
            first, stop = near[0].offset // PHASES - self.reach, near[-1].offset // PHASES + self.length + self.reach
            anchors = [seed.anchor for seed in near]
            is_stand_in = timeline.needs_stand_ins(min(anchors) - self.length, max(anchors) + self.length)
            docket = Docket([query.of_kind(is_stand_in, timeline.encoder) for query in self.queries], self._options)
            docket.add(near)
            joins = functools.partial(_joins_from, timeline, first)
            airings = docket.airings(timeline.read(first, stop, is_stand_in), first, joins)
            matches += filter(None, (place_match(timeline, airing, first, chosen, self._options) for airing in airings))
        return matches


def place_match(
    timeline: Timeline, airing: Airing, origin: int, chosen: Chosen | None, options: Options
) -> Match | None:
    """A match belongs to the recording in which it starts, or else to the first in which it is heard."""
    first_heard, stop_heard = airing.extent
    start = origin + (airing.parts[0].first_offset + PHASES // 2) // PHASES
    holders = timeline.within(start, start + 1) or timeline.within(start, origin + stop_heard)[:1]
    for number in holders:
        entry, began = timeline.entries[number], int(timeline.starts[number])
        if chosen is None or entry.name in chosen:
            reached = timeline.within(origin + first_heard, origin + airing.horizon)
            last = max(reached, key=timeline.stops.__getitem__, default=number)
            latest = (timeline.starts[last] - began) * timeline.hop + timeline.entries[last].duration
            match = as_match(airing, entry, origin - began, max(latest, entry.duration), options.max_speed_change)
            if chosen is None or chosen[entry.name][0] <= match.start < chosen[entry.name][1]:
                reach = round(LOAD_REACH / timeline.hop)
                files = timeline.files(timeline.within(start - reach, origin + stop_heard + reach), number)
                return attach_loader(match, functools.partial(read_joined, files) if files else None)
    return None


def _joins_from(timeline: Timeline, origin: int, first: int, stop: int) -> list[tuple[int, int]]:
    return [(end - origin, start - origin) for end, start in timeline.joins_within(origin + first, origin + stop)]


def once_each(matches: Iterable[Match], timeline: Timeline) -> list[Match]:
    """Files of one station that differ in places are searched apart. What both hold at one instant aired once."""
    if not (clashing := timeline.clashing_names):
        return list(matches)
    kept: list[Match] = []
    by_recording: dict[str, list[Match]] = {}
    for match in sorted(matches, key=lambda match: (-match.score, match.recording)):
        others = (other for name in clashing.get(match.recording, ()) for other in by_recording.get(name, ()))
        if not any(_is_same_instant(match, other) for other in others):
            kept.append(match)
            by_recording.setdefault(match.recording, []).append(match)
    return kept


def _is_same_instant(match: Match, other: Match) -> bool:
    if match.clip != other.clip or not match.start_time or not other.start_time:
        return False
    apart = abs(match.start_time.timestamp() - other.start_time.timestamp())
    return apart < min(rules.MAX_STALL, (match.end - match.start) / 2)


def _wanted(timeline: Timeline, chosen: Chosen, reach: int) -> Integers:
    """The frames that can bear on a match which starts in the chosen times."""
    numbers = [timeline.numbers[name] for name in chosen]
    starts, stops = timeline.starts[numbers, None], timeline.stops[numbers, None]
    frames = (np.array(list(chosen.values()), float).reshape(-1, 2) / timeline.hop).clip(0, stops - starts)
    return merged(starts + frames.astype(np.int64) + np.array([-reach, 2 * reach]))


def _search_batch(
    timeline: Timeline,
    batch: Sequence[Source | Clip],
    options: Options,
    chosen: Chosen | None,
    scanned_for: Chosen | None,
    n_threads: int,
) -> Iterator[Match]:
    searches = work.parallel_map(lambda clip: _ClipSearch(clip, timeline, options), batch, n_threads)
    wanted = None if scanned_for is None else _wanted(timeline, scanned_for, max(search.reach for search in searches))
    seeds = find_seeds(timeline, [search.queries for search in searches], options, wanted, n_threads)

    def judge(number: int) -> list[Match]:
        return searches[number].matches(seeds[number], chosen)

    n_judges = n_threads if max(search.length for search in searches) > THREADED_JUDGE_FRAMES else 1
    return itertools.chain.from_iterable(work.parallel_map(judge, range(len(batch)), n_judges))


def search_share(
    timeline: Timeline,
    clips: Sequence[Source | Clip],
    options: Options,
    chosen: Chosen | None,
    n_threads: int,
    share: range | None = None,
) -> list[Match]:
    """Return the matches that belong to the recordings whose numbers are in ``share``."""
    size, ours = math.ceil(QUERIES_PER_BATCH / len(warps(options.max_speed_change))), chosen
    if share is not None:
        names = (timeline.entries[number].name for number in share)
        ours = {name: chosen[name] if chosen else (0, math.inf) for name in names if chosen is None or name in chosen}
    matches: list[Match] = []
    with work.progress("Searching", len(clips), "clip") as advance:
        for first in range(0, len(clips), size):
            batch = clips[first : first + size]
            matches += _search_batch(timeline, batch, options, chosen, ours, n_threads)
            advance(len(batch))
    return [match for match in matches if ours is None or match.recording in ours]


def search(
    timeline: Timeline, clips: Sequence[Source | Clip], options: Options, chosen: Chosen | None, n_threads: int
) -> list[Match]:
    return once_each(search_share(timeline, clips, options, chosen, n_threads), timeline)
