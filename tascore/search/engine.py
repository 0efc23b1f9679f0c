"""A search from end to end: clips in, matches out."""

from __future__ import annotations

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..audio.source import Source
from ..errors import SettingError
from ..features.encoder import Encoder
from ..features.stream import Frames
from ..results.matches import Match, Matches
from ..support import checks, work
from . import candidates
from .clip import Clip
from .confirm import Candidate, as_match, select
from .probe import Probe, find_runs, score_everywhere, score_runs
from .query import Query
from .scope import Scope
from .speed import Find, SpeedSearch, Warp

MAX_SPEED_CHANGE = 0.1
# In an index of more frames than this, about 23 hours, the screen is most of a thorough search's time.
MAX_PATIENT_FRAMES = 1 << 23
# About how often a search for other speeds passes over each frame.
WARPED_PASSES = 25
# Bounds the memory that a batch's tables take. A search for other speeds makes dozens of queries of each clip.
CLIPS_PER_BATCH, WARPED_CLIPS_PER_BATCH = 128, 4


@dataclass(frozen=True)
class Options:
    thorough: bool = True
    min_score: float | None = None
    max_speed_change: float = 0.0
    histogram_threshold: float | None = None
    min_heard: float | None = None
    is_hurried: bool = False

    def __post_init__(self) -> None:
        checks.number("max_speed_change", self.max_speed_change, 0, MAX_SPEED_CHANGE)
        if self.min_score is not None:
            checks.number("min_score", self.min_score, 0, 1)
        if self.histogram_threshold is not None:
            checks.number("histogram_threshold", self.histogram_threshold, 0)
            if self.thorough:
                raise SettingError("A thorough search uses no histograms, so it takes no histogram_threshold.")

    def query(self, encoder: Encoder, frames: Frames) -> Query:
        return Query(frames, encoder, self.thorough, self.min_score, self.is_hurried)


class _ClipSearch:
    def __init__(
        self, clip: Clip, encoder: Encoder, options: Options, thresholds: candidates.Thresholds | None
    ) -> None:
        self.clip, make_query = clip, functools.partial(options.query, encoder)
        plain = make_query(clip.frames)
        queries: list[tuple[Query, Warp | None]] = [(plain, None)]
        if options.max_speed_change:
            self.speeds = SpeedSearch(clip, plain, options.max_speed_change, make_query)
            queries += [(warp.query, warp) for warp in self.speeds.warps()]
        self.probes = [
            Probe(query, warp, thresholds.windows(query) if thresholds else [], 2 * plain.n_frames)
            for query, warp in queries
        ]

    @property
    def may_be_degraded(self) -> bool:
        """Noise or a room moves the histograms of sustained music far. One clean airing shows that it has not."""
        plain = self.probes[0]
        return bool(plain.windows and plain.query.is_sustained) and not any(
            rows[:, 2].max(initial=0) >= candidates.SURE_SCORE * probe.query.weight
            for probe in self.probes
            for _, rows in probe.peaks
        )

    def matches(self) -> list[Match]:
        found: dict[tuple[Scope, int], set[tuple[int, int, int]]] = defaultdict(set)
        for number, probe in enumerate(self.probes):
            for scope, rows in probe.peaks:
                for recording, position, total in rows.tolist():
                    found[scope, recording].add((number, position, total))
        matches = []
        for (scope, recording), peaks in found.items():
            work.checkpoint()
            start, end = scope.seconds[recording]
            for airing in select(self._candidates(sorted(peaks), scope.shelf.codes_of(recording))):
                match = as_match(airing, self.clip, scope.shelf.entries[recording], scope.path_of(recording))
                matches += [match] * bool(start <= match.start < end)
        return matches

    def _candidates(self, peaks: list[tuple[int, int, int]], codes: np.ndarray) -> Iterator[Candidate]:
        finds = []
        for number, position, total in peaks:
            probe = self.probes[number]
            if probe.warp is None:
                yield Candidate(probe.query, codes, position, total)
            else:
                finds.append(Find(probe.warp, position, total / probe.query.weight))
        if finds:
            yield from self.speeds.candidates(finds, codes)


def _search_batch(
    scopes: Sequence[Scope], batch: Sequence[Source | Clip], encoder: Encoder, options: Options, n_threads: int
) -> Iterator[Match]:
    thresholds = None if options.thorough else candidates.Thresholds(scopes, options.histogram_threshold)
    # Threads share out the clips if there are enough of them, and otherwise each clip's work.
    across_clips, within_clip = (n_threads, 1) if len(batch) >= n_threads else (1, n_threads)

    def prepare(clip: Source | Clip) -> _ClipSearch:
        return _ClipSearch(
            Clip(clip, encoder.config) if isinstance(clip, Source) else clip, encoder, options, thresholds
        )

    def finish(search: _ClipSearch) -> list[Match]:
        """Judging holds the GIL, so it is best done while another clip's runs are being scored."""
        is_exact = options.histogram_threshold is not None
        score_runs(search.probes, is_exact, within_clip)
        if not is_exact and search.may_be_degraded:
            score_everywhere(scopes, search.probes[:1], within_clip)
        return search.matches()

    searches = work.parallel_map(prepare, batch, n_threads)
    probes = [probe for search in searches for probe in search.probes]
    find_runs(scopes, probes, n_threads)
    score_everywhere(scopes, [probe for probe in probes if not probe.windows], n_threads)
    return itertools.chain.from_iterable(work.parallel_map(finish, searches, across_clips))


def search(
    scopes: Sequence[Scope], clips: Sequence[Source | Clip], encoder: Encoder, options: Options, n_threads: int
) -> Matches:
    n_indexed = sum(scope.shelf.lengths[scope.is_chosen].sum() for scope in scopes if scope.shelf.pieces is not None)
    n_passes = WARPED_PASSES if options.max_speed_change else 1
    options = replace(options, is_hurried=n_indexed * n_passes > MAX_PATIENT_FRAMES)
    size = WARPED_CLIPS_PER_BATCH if options.max_speed_change else CLIPS_PER_BATCH
    matches: list[Match] = []
    with work.progress("Searching", len(clips), "clip") as advance:
        for first in range(0, len(clips), size):
            batch = clips[first : first + size]
            matches += _search_batch(scopes, batch, encoder, options, n_threads)
            advance(len(batch))
    return Matches(matches, clips=[clip.name for clip in clips])
