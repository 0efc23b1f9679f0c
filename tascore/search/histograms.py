"""Seeds with a proof: the paper's search finds every window whose histogram is close to one of the clip's."""

from __future__ import annotations

import functools
import itertools
import math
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
from ..storage.shelf import Integers, Shelf
from ..storage.timeline import Timeline
from ..support.ranges import merged
from .regions import once_per_timeline
from .seeds import Found, Task, least_seed_totals

#: A clean airing's histogram lies within this share of the length of the clip's.
CLEAN_SHARE = 0.25
MAX_WINDOWS = 3
# A clip has another window once it is longer by this share of one.
EXTRA_WINDOW_SHARE = 0.6
# A window with more silence than this would be close to every pause in the archive.
MAX_SILENT_SHARE = 0.3
# An airing's best alignment may lie this many steps from its closest window, which may have a join in it.
SLACK_STEPS = 8
# Each file lacks its last few frames, so a window over several short ones spans up to this much more time.
STRETCH_AT_JOINS = 1.1


class Window(NamedTuple):
    """Part of a query, as a histogram of its codewords."""

    number: int
    query: Query
    first_step: int
    stop_step: int
    histogram: NDArray[np.int32]
    threshold: float


class _Seams(NamedTuple):
    """The codewords around the joins that have no segments, the step of each, and the runs of windows in them."""

    codes: Codes
    steps: Integers
    runs: Integers


def _codes_of(query: Query, encoder: Encoder) -> Codes:
    codes = encoder.quantize(query.clip.features_at(query.pitch))
    if query.speed == 1:
        return codes
    n_frames = int((len(codes) - 1) / query.speed) + 1
    return codes[np.rint(np.arange(n_frames) * query.speed).astype(np.intp)]


def _window_starts(is_silent: NDArray[np.bool_], length: int, context: int) -> list[int]:
    """Spread windows over the clip. Its first and last frames lack the ``context`` that they have in a recording."""
    spare = len(is_silent) - length
    edge = min(context, spare // 2)
    silent_before = np.concatenate([[0], np.cumsum(is_silent)])
    n_silent = silent_before[length:] - silent_before[:-length]
    usable = edge + np.flatnonzero(n_silent[edge : spare - edge + 1] <= MAX_SILENT_SHARE * length)
    if not len(usable):
        return []
    n_windows = min(MAX_WINDOWS, int(len(is_silent) / length + (1 - EXTRA_WINDOW_SHARE)))
    shares = [0.5] if n_windows == 1 else [turn / (n_windows - 1) for turn in range(n_windows)]
    return sorted({int(usable[int(share * (len(usable) - 1))]) for share in shares})


def windows_of(number: int, query: Query, encoder: Encoder, threshold: float | None) -> list[Window]:
    """A clip that is shorter than a window, or mostly silent, has none."""
    config = encoder.config
    length = to_frames(config.window, config)
    steps_per_frame = config.hop / query.step
    if query.n_steps < length * steps_per_frame:
        return []
    codes = _codes_of(query, encoder)
    if len(codes) < length:
        return []
    steps = (np.arange(len(codes)) * steps_per_frame).astype(int)
    is_silent = (codes == 0) | query.is_pause.take(steps, mode="clip")
    windows = []
    for start in _window_starts(is_silent, length, to_frames(2 * REACH_SECONDS, config)):
        counts = histogram(codes[start : start + length])
        # Silence is left out, or a clip with pauses would be close to all speech. The scan finds an airing whose pauses
        # hold hiss.
        clean = CLEAN_SHARE * math.sqrt(counts[1:] @ counts[1:])
        first_step = round(start * steps_per_frame)
        stop_step = min(round((start + length) * steps_per_frame), query.n_steps)
        windows.append(Window(number, query, first_step, stop_step, counts, clean if threshold is None else threshold))
    return windows


def _hits(codes: Codes, window: Window, runs: Integers) -> Integers:
    """The frames within these [first, stop) runs at which the histogram is within the window's threshold."""
    length = int(window.histogram.sum())
    rows, _ = search_runs(codes, window.histogram, length, squared_limit(window.threshold, length), runs)
    return rows[:, 0]


def _ranges_around(offsets: Integers) -> list[tuple[int, int]]:
    """The [first, stop) ranges that hold all the offsets within SLACK_STEPS of these."""
    if not len(offsets):
        return []
    offsets = np.sort(offsets)
    (lasts,) = (offsets[1:] - offsets[:-1] > 2 * SLACK_STEPS + 1).nonzero()
    edges = [0, *(last + 1 for last in lasts.tolist()), len(offsets)]
    return [
        (offsets.item(first) - SLACK_STEPS, offsets.item(stop - 1) + SLACK_STEPS + 1)
        for first, stop in itertools.pairwise(edges)
    ]


def _seeds(timeline: Timeline, window: Window, steps: Integers, options: Options) -> Iterator[Found]:
    """Score every alignment near the steps of the timeline at which the window was found, and keep the peaks."""
    clip_steps = window.first_step, window.stop_step
    middle = sum(clip_steps) // 2
    least_totals = {}
    for first, stop in _ranges_around(steps - window.first_step):
        first_frame = (first + window.first_step) // PHASES
        stop_frame = (stop + window.stop_step) // PHASES + 1
        is_stand_in = timeline.needs_stand_ins(first_frame, stop_frame)
        query = window.query.of_kind(is_stand_in, timeline.encoder)
        if query not in least_totals:
            ends = np.array([window.first_step]), np.array([window.stop_step])
            least_totals[query] = least_seed_totals(query, options, *ends).item()

        prints = timeline.read(first_frame, stop_frame, is_stand_in)
        origin = PHASES * first_frame
        for offset in query.scorer.peaks(prints, first - origin, stop - origin, *clip_steps, least_totals[query]):
            yield Found(window.number, origin + offset, (origin + offset + middle) // PHASES)


def _steps_on_timeline(timeline: Timeline, shelf: Shelf, frames: Integers) -> Integers:
    """Leaves out the frames of recordings that were removed."""
    steps_per_frame = timeline.encoder.config.hop * PHASES / timeline.hop
    places = np.searchsorted(shelf.frame_starts[1:-1], frames, "right")
    numbers = timeline.shelves[shelf][places]
    within = np.rint((frames - shelf.frame_starts[places]) * steps_per_frame).astype(np.int64)
    return (PHASES * timeline.starts[numbers] + within)[numbers >= 0]


def _search_shelf(
    timeline: Timeline, shelf: Shelf, segments: tuple[int, int], windows: Sequence[Window], options: Options
) -> list[Found]:
    histograms = np.array([window.histogram for window in windows])
    thresholds = np.array([window.threshold for window in windows], float)
    all_runs, _, _ = shelf.bounds.sift(histograms, thresholds, *segments)
    seeds: list[Found] = []
    for window, runs in zip(windows, all_runs, strict=True):
        if not len(runs):
            continue
        shelf.check_windows(runs)
        hits = _hits(shelf.arrays["codes"], window, runs)
        if len(hits):
            seeds += _seeds(timeline, window, _steps_on_timeline(timeline, shelf, hits), options)
    return seeds


@once_per_timeline
def _seams_of(timeline: Timeline) -> _Seams:
    config = timeline.encoder.config
    reach = math.ceil(STRETCH_AT_JOINS * (config.window + config.frame_length) / timeline.hop)
    ended, resumed, _ = timeline.join_ranges.T
    gaps = timeline.join_ranges[~timeline.is_shelved_whole & (resumed - ended < reach), :2]
    ranges = [(0, 0), *merged(gaps + np.array([-reach, reach])).tolist()]
    codes, steps = zip(*(timeline.read_codes(first, stop) for first, stop in ranges), strict=True)
    edges = np.cumsum([len(part) for part in codes], dtype=np.int64)
    firsts = edges[:-1]
    stops = edges[1:] - Shape.of(config).window + 1
    return _Seams(np.concatenate(codes), np.concatenate(steps), np.stack([firsts, stops], axis=1)[firsts < stops])


def _search_seams(timeline: Timeline, window: Window, options: Options) -> list[Found]:
    seams = _seams_of(timeline)
    return list(_seeds(timeline, window, seams.steps[_hits(seams.codes, window, seams.runs)], options))


def _shards(timeline: Timeline, is_wanted: NDArray[np.bool_], n_threads: int) -> list[tuple[Shelf, tuple[int, int]]]:
    """The [first, stop) ranges of segments that cover the wanted recordings."""
    found = []
    for shelf, numbers in timeline.shelves.items():
        places = np.flatnonzero((numbers >= 0) & is_wanted[numbers])
        if len(places):
            pieces, starts = shelf.segments
            first = max(int(np.searchsorted(starts, shelf.frame_starts[places[0]])) - 1, 0)
            stop = int(np.searchsorted(starts, shelf.frame_starts[places[-1] + 1]))
            parts = shards(pieces.lengths[first:stop], n_threads)
            found += [(shelf, (first + low, first + high)) for low, high in parts]
    return found


@once_per_timeline
def _shards_by_thread_count(timeline: Timeline) -> dict[int, list[tuple[Shelf, tuple[int, int]]]]:
    return {}


def tasks(
    timeline: Timeline, windows: Sequence[Window], options: Options, wanted: Integers | None, n_threads: int
) -> Iterator[Task]:
    """Search the segments that may hold the ``wanted`` ranges of the timeline, or all of them."""
    if not windows:
        return
    if wanted is None:
        known = _shards_by_thread_count(timeline)
        if n_threads not in known:
            known[n_threads] = _shards(timeline, np.ones(len(timeline.entries), bool), n_threads)
        parts = known[n_threads]
    else:
        parts = _shards(timeline, timeline.near(wanted), n_threads)
    for shelf, segments in parts:
        yield functools.partial(_search_shelf, timeline, shelf, segments, windows, options)
    if len(_seams_of(timeline).runs):
        for window in windows:
            yield functools.partial(_search_seams, timeline, window, options)
