"""The net with a proof: the paper's search finds every window whose histogram is close to one of the clip's."""

from __future__ import annotations

import functools
import math
import weakref
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..config import to_frames
from ..features.encoder import Codes, Encoder
from ..features.fingerprint import PHASES
from ..features.stream import REACH_SECONDS
from ..judge.options import Options
from ..judge.query import Query
from ..piecewise._active import search_runs
from ..piecewise.active import histogram, squared_limit
from ..piecewise.pieces import Shape, shards
from ..storage.shelf import Shelf
from ..storage.timeline import Timeline, merged
from .scan_net import Task
from .seeds import Integers, least_seed_totals

#: A clean airing's histogram lies within this share of the length of the clip's.
CLEAN_SHARE = 0.25
MAX_WINDOWS = 3
# A window with more silence than this would be close to every pause in the archive.
MAX_SILENT_SHARE = 0.3
# An airing's best alignment may lie this many steps from its closest window, which may have a join in it.
SLACK_STEPS = 8


class Window(NamedTuple):
    number: int
    query: Query
    first_step: int
    stop_step: int
    histogram: NDArray[np.int32]
    threshold: float


def windows_of(number: int, query: Query, encoder: Encoder, threshold: float | None) -> list[Window]:
    """A clip that is shorter than a window, or mostly silent, has none."""
    config = encoder.config
    length, steps_per_frame = to_frames(config.window, config), config.hop / query.step
    if query.n_steps < length * steps_per_frame:
        return []
    codes = encoder.quantize(query.clip.features_at(query.pitch))
    if query.speed != 1:
        codes = codes[np.rint(np.arange(int((len(codes) - 1) / query.speed) + 1) * query.speed).astype(np.intp)]
    if (spare := len(codes) - length) < 0:
        return []
    # The clip's first and last frames lack the context that they have in a recording.
    edge = min(to_frames(2 * REACH_SECONDS, config), spare // 2)
    is_silent = (codes == 0) | query.is_pause.take((np.arange(len(codes)) * steps_per_frame).astype(int), mode="clip")
    silent = np.concatenate([[0], np.cumsum(is_silent)])
    n_silent = silent[length:] - silent[:-length]
    usable = edge + np.flatnonzero(n_silent[edge : spare - edge + 1] <= MAX_SILENT_SHARE * length)
    n_windows = min(MAX_WINDOWS, int(len(codes) / length + 0.4)) if len(usable) else 0
    shares = [0.5] if n_windows == 1 else np.linspace(0, 1, n_windows)
    windows = []
    for start in sorted({int(usable[int(share * (len(usable) - 1))]) for share in shares}):
        counts = histogram(codes[start : start + length])
        # Silence is left out, or a clip with pauses would be close to all speech. The scan finds an airing whose pauses
        # hold hiss.
        clean = CLEAN_SHARE * math.sqrt(counts[1:] @ counts[1:])
        steps = round(start * steps_per_frame), min(round((start + length) * steps_per_frame), query.n_steps)
        windows.append(Window(number, query, *steps, counts, clean if threshold is None else threshold))
    return windows


def _hits(codes: Codes, window: Window, runs: Integers) -> Integers:
    length = int(window.histogram.sum())
    return search_runs(codes, window.histogram, length, squared_limit(window.threshold, length), runs)[0][:, 0]


def _seeds(timeline: Timeline, window: Window, steps: Integers, options: Options) -> Iterator[tuple[int, int, int]]:
    """Score every alignment near the steps at which the window was found, and keep the peaks."""
    offsets = steps - window.first_step
    ends = np.array([window.first_step]), np.array([window.stop_step])
    for first, stop in merged(np.stack([offsets - SLACK_STEPS, offsets + SLACK_STEPS + 1], axis=1)).tolist():
        low, high = (first + window.first_step) // PHASES, (stop + window.stop_step) // PHASES + 1
        query = window.query.of_kind(is_stand_in := timeline.needs_stand_ins(low, high), timeline.encoder)
        prints, origin = timeline.read(low, high, is_stand_in), PHASES * low
        totals = query.scorer.totals(prints, first - origin, stop - origin, window.first_step, window.stop_step)
        is_peak = totals >= least_seed_totals(query, options, *ends)
        is_peak[1:] &= totals[1:] > totals[:-1]
        is_peak[:-1] &= totals[:-1] >= totals[1:]
        for offset in (first + np.flatnonzero(is_peak)).tolist():
            yield window.number, offset, (2 * offset + window.first_step + window.stop_step) // (2 * PHASES)


def _as_rows(seeds: list[tuple[int, int, int]]) -> Integers:
    return np.array(seeds, np.int64).reshape(-1, 3)


def _search_shelf(
    timeline: Timeline, shelf: Shelf, shard: tuple[int, int], windows: Sequence[Window], options: Options
) -> Integers:
    histograms, codes = np.array([window.histogram for window in windows]), shelf.arrays["codes"]
    by_window = shelf.bounds.sift(histograms, np.array([float(window.threshold) for window in windows]), *shard)[0]
    steps_per_frame = timeline.encoder.config.hop * PHASES / timeline.hop
    seeds: list[tuple[int, int, int]] = []
    for window, runs in zip(windows, by_window, strict=True):
        if not len(runs):
            continue
        shelf.check_codes(runs[:, 0], runs[:, 1] + shelf.shape.window)
        if len(hits := _hits(codes, window, runs)):
            places = np.searchsorted(shelf.frame_starts[1:-1], hits, "right")
            numbers = timeline.shelves[shelf][places]
            within = np.rint((hits - shelf.frame_starts[places]) * steps_per_frame).astype(np.int64)
            seeds += _seeds(timeline, window, (PHASES * timeline.starts[numbers] + within)[numbers >= 0], options)
    return _as_rows(seeds)


class _Seams(NamedTuple):
    """The codewords around the joins that have no segments, the step of each, and the runs of windows in them."""

    codes: Codes
    steps: Integers
    runs: Integers


_seams: weakref.WeakKeyDictionary[Timeline, _Seams] = weakref.WeakKeyDictionary()


def _seams_of(timeline: Timeline) -> _Seams:
    if timeline not in _seams:
        config, joins = timeline.encoder.config, timeline.join_ranges[~timeline.is_shelved_whole, :2]
        # Each file lacks its last few frames, so a window over several short ones is longer than it seems.
        reach = math.ceil(1.1 * (config.window + config.frame_length) / timeline.hop)
        ranges = merged(joins[joins[:, 1] - joins[:, 0] < reach] + np.array([-reach, reach]))
        parts = [timeline.read_codes(0, 0), *(timeline.read_codes(first, stop) for first, stop in ranges.tolist())]
        edges = np.cumsum([len(codes) for codes, _ in parts], dtype=np.int64)
        runs = np.stack([edges[:-1], edges[1:] - Shape.of(config).window + 1], axis=1)
        codes, steps = map(np.concatenate, zip(*parts, strict=True))
        _seams[timeline] = _Seams(codes, steps, runs[runs[:, 0] < runs[:, 1]])
    return _seams[timeline]


def _search_seams(timeline: Timeline, window: Window, options: Options) -> Integers:
    codes, steps, runs = _seams_of(timeline)
    return _as_rows(list(_seeds(timeline, window, steps[_hits(codes, window, runs)], options)))


def tasks(
    timeline: Timeline, windows: Sequence[Window], options: Options, wanted: Integers | None, n_threads: int
) -> Iterator[Task]:
    """Search the segments that may hold the ``wanted`` ranges of the timeline, or all of them."""
    if not windows:
        return
    is_near: NDArray[np.bool_] = np.ones(len(timeline.entries), bool) if wanted is None else timeline.near(wanted)
    for shelf, numbers in timeline.shelves.items():
        if not (is_wanted := (numbers >= 0) & is_near[numbers]).any():
            continue
        pieces, starts = shelf.segments
        places = np.flatnonzero(is_wanted)
        first = max(int(np.searchsorted(starts, shelf.frame_starts[places[0]])) - 1, 0)
        stop = int(np.searchsorted(starts, shelf.frame_starts[places[-1] + 1]))
        for low, high in shards(pieces.lengths[first:stop], n_threads):
            yield functools.partial(_search_shelf, timeline, shelf, (first + low, first + high), windows, options)
    if len(_seams_of(timeline).runs):
        yield from (functools.partial(_search_seams, timeline, window, options) for window in windows)
