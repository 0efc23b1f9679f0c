"""Pictures of matches, scores and trajectories. Each function takes axes, or makes them, and returns them."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from .audio.excerpt import Excerpt, read_excerpt
from .audio.source import Audio, as_source
from .errors import SettingError
from .judge.clip import MAX_SECONDS
from .piecewise.trajectory import PiecewiseTrajectory
from .results.match import Match
from .results.matches import Matches
from .search.curve import ScoreCurve
from .support import checks
from .support.tables import printable
from .support.times import clock

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["scores", "spectrograms", "timeline", "trajectory"]

MAX_LEGEND_ENTRIES = 10
MAX_POINTS = 4000
# An airing with no more than this share of its clip heard is drawn paler.
MAX_PARTIAL_COVERAGE = 0.95
PALE_ALPHA = 0.4

# The seconds between ticks. Beyond the last, they are whole days apart.
TICK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14_400, 43_200)
MAX_TICKS = 9
DAY = 86_400

# A spectrogram's highest frequency in Hz, its window, and how far below its loudest point it turns black.
TOP_FREQUENCY = 4000
WINDOW_SECONDS = 0.032
RANGE_DECIBELS = 60


def _new_axes(height: float, width: float = 9.0, **options: Any) -> Any:
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(width, height), layout="constrained", **options)[1]


def _labels(names: Iterable[str]) -> dict[str, str]:
    """File names without their folders, where that keeps them apart. A dollar sign must not start a formula."""
    short = {name: os.path.basename(name) or name for name in names}
    shown = short if len(set(short.values())) == len(short) else {name: name for name in short}
    return {name: printable(text).replace("$", r"\$") for name, text in shown.items()}


def _use_clock_ticks(ax: Axes, label: str) -> None:
    from matplotlib.ticker import FuncFormatter, MultipleLocator

    left, right = ax.get_xlim()
    span = abs(right - left)
    whole_days = DAY * (span // (MAX_TICKS * DAY) + 1)
    step = next((step for step in TICK_STEPS if span < MAX_TICKS * step), whole_days)
    ax.xaxis.set_major_locator(MultipleLocator(step))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: clock(seconds)[:-3] if seconds >= 0 else ""))
    ax.set_xlabel(f"{label} (h:mm:ss)")


def _lanes(extents: list[tuple[float, float]]) -> list[int]:
    """Give each (start, length) the first lane in which it does not touch another."""
    lanes = [0] * len(extents)
    free_from: dict[int, float] = {}
    for number in sorted(range(len(extents)), key=extents.__getitem__):
        start, length = extents[number]
        lane = next((lane for lane, time in free_from.items() if time < start), len(free_from))
        lanes[number] = lane
        free_from[lane] = start + 1.02 * length
    return lanes


def _is_partial(match: Match) -> bool:
    return match.coverage <= MAX_PARTIAL_COVERAGE


def _timeline_height(matches: Matches) -> float:
    return min(1.6 + 0.3 * len(matches.summary()), 60)


def timeline(matches: Iterable[Match], *, ax: Axes | None = None) -> Axes:
    """Draw a row for each clip and a bar for each airing, coloured by recording. A partial airing is paler.

    Bars that would touch or hide each other share the row's height. Time runs by the wall clock if every match has
    a start time, and otherwise from the start of each recording.

    >>> tascore.plot.timeline(index.search("spot.wav")).get_xlabel()
    'Time in the recording (h:mm:ss)'
    """
    from matplotlib import dates
    from matplotlib.patches import Patch

    matches = matches if isinstance(matches, Matches) else Matches(matches)
    rows = _labels(matches.summary())
    recordings = _labels(match.recording for match in matches)
    has_legend = 1 < len(recordings) <= MAX_LEGEND_ENTRIES
    colours = {name: f"C{number}" if has_legend else "C0" for number, name in enumerate(recordings)}
    is_dated = bool(matches) and all(match.start_time for match in matches)
    ax = ax or _new_axes(_timeline_height(matches))

    def extent(match: Match) -> tuple[float, float]:
        if is_dated and match.start_time:
            return dates.date2num(match.start_time), timedelta(seconds=match.end - match.start) / timedelta(days=1)
        return match.start, match.end - match.start

    for row, clip in enumerate(rows):
        airings = matches.filter(clip=clip)
        lanes = _lanes([extent(match) for match in airings])
        height = 0.7 / (max(lanes, default=0) + 1)
        for lane in set(lanes):
            bars = [match for match, its_lane in zip(airings, lanes, strict=True) if its_lane == lane]
            tints = [(colours[match.recording], PALE_ALPHA if _is_partial(match) else 1.0) for match in bars]
            # The outline keeps a short airing visible in a long recording.
            place = row - 0.35 + (lane + 0.05) * height, 0.9 * height
            ax.broken_barh(list(map(extent, bars)), place, color=tints, linewidth=1.2 if height > 0.1 else 0.3)
    ax.set_yticks(range(len(rows)), list(rows.values()))
    ax.set_ylim(max(len(rows), 1) - 0.5, -0.5)
    ax.grid(axis="x", alpha=0.3)
    ax.set_axisbelow(True)
    if is_dated and (first := matches[0].start_time):
        locator = dates.AutoDateLocator(tz=first.tzinfo)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=first.tzinfo))
        ax.set_xlabel("Wall-clock time")
    else:
        ax.set_xlim(left=0)
        _use_clock_ticks(ax, "Time in the recording")
    key = [(Patch(color=colours[name]), label) for name, label in recordings.items() if has_legend]
    if any(map(_is_partial, matches)):
        key.append((Patch(color="0.3", alpha=PALE_ALPHA), "paler: partly heard"))
    if key:
        ax.legend(*zip(*key, strict=True), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    if not matches:
        ax.text(0.5, 0.5, "No matches", transform=ax.transAxes, ha="center", va="center")
    return ax


def scores(curve: ScoreCurve, *, ax: Axes | None = None) -> Axes:
    """Draw the score over time, with the clip's cut-off.

    >>> tascore.plot.scores(index.score_curve("spot.wav", "monday.wav")).get_ylabel()
    'Score'
    """
    checks.instance("curve", curve, ScoreCurve)
    ax = ax or _new_axes(3)
    # A peak is a few frames wide, so a long curve is thinned by keeping the highest point of each group.
    group = len(curve.scores) // (5 * MAX_POINTS) + 1
    groups = np.pad(curve.scores, (0, -len(curve.scores) % group)).reshape(-1, group)
    kept = np.arange(len(groups)) * group + groups.argmax(axis=1)
    ax.plot(curve.times[kept], curve.scores[kept], linewidth=0.8, label="score")
    ax.axhline(curve.cutoff, color="C3", linestyle="--", linewidth=1, label=f"cut-off, {curve.cutoff:.2f}")
    ax.set(ylim=(0, 1.05), ylabel="Score")
    ax.margins(x=0.01)
    _use_clock_ticks(ax, "Start of the airing")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    return ax


def _draw_spectrogram(ax: Axes, excerpt: Excerpt, start: float, speed: float) -> None:
    from scipy import signal

    length = min(len(excerpt.samples), round(WINDOW_SECONDS * excerpt.sample_rate))
    frequencies, _, power = signal.spectrogram(excerpt.samples, excerpt.sample_rate, "hann", length, length // 2)
    shown = frequencies <= TOP_FREQUENCY
    decibels = 10 * np.log10(power[shown] + 1e-20)
    extent = (start, start + speed * len(excerpt.samples) / excerpt.sample_rate, 0, frequencies[shown][-1])
    ax.imshow(decibels, "magma", origin="lower", aspect="auto", extent=extent, vmin=decibels.max() - RANGE_DECIBELS)
    ax.set_ylabel("Frequency (Hz)")


def spectrograms(
    clip: Audio, match: Match, *, sample_rate: float | None = None, axes: Sequence[Axes] | None = None
) -> Sequence[Axes]:
    """Draw the clip's spectrogram above its match's, with the parts that were not heard hatched.

    ``axes`` is a pair. The match's audio comes from :meth:`Match.load <tascore.Match.load>`.

    >>> len(tascore.plot.spectrograms("spot.wav", index.search("spot.wav")[0]))
    2
    """
    checks.instance("match", match, Match)
    if axes is not None and len(axes) != 2:
        raise SettingError(f"axes holds {len(axes)} axes; spectrograms needs two.")
    original = read_excerpt(as_source(clip, sample_rate, "clip"), 0, MAX_SECONDS)
    aired = match.load()
    if axes is None:
        axes = _new_axes(5, nrows=2, sharex=True)
    above, below = axes
    _draw_spectrogram(above, original, 0.0, 1.0)
    # An airing that began before its recording did starts part of the way into the clip.
    start_in_clip = 0.0
    if match.spans:
        first = match.spans[0]
        start_in_clip = first.clip_start - (first.start - match.start) * match.speed
    _draw_spectrogram(below, aired, start_in_clip, match.speed)
    for number, gap in enumerate(match.gaps):
        label = None if number else "not heard"
        below.axvspan(gap.clip_start, gap.clip_end, facecolor="none", edgecolor="c", hatch="//", label=label)
    if match.gaps:
        below.legend(loc="upper left")
    clip_name, recording = (_labels([name])[name] for name in (match.clip, match.recording))
    above.set_title(f"Clip: {clip_name}", loc="left")
    below.set_title(f"Airing: {recording} at {clock(match.start)}, score {match.score:.2f}", loc="left")
    below.set(xlabel="Time in the clip (s)", xlim=(0, len(original.samples) / original.sample_rate))
    return axes


def trajectory(fitted: PiecewiseTrajectory, *, first: int = 0, n_segments: int = 6, ax: Axes | None = None) -> Axes:
    """Draw the path of the histograms through ``n_segments`` segments from ``first``, a colour for each.

    The path is seen along its two principal components.

    >>> fitted = tascore.PiecewiseTrajectory.fit(tascore.encode("monday.wav"), window=1000, n_segments=4)
    >>> len(tascore.plot.trajectory(fitted).get_legend().get_texts())
    4
    """
    checks.instance("fitted", fitted, PiecewiseTrajectory)
    first = checks.integer("first", first, 0, len(fitted.dimensions) - 1)
    boundaries = fitted.boundaries[first : first + checks.integer("n_segments", n_segments, 1) + 1]
    last = fitted.boundaries[-1] - 1
    n_points = max(2, MAX_POINTS // len(boundaries))
    spans = [np.linspace(a, min(b, last), n_points).astype(int) for a, b in itertools.pairwise(boundaries)]
    codes = fitted._codes
    window = fitted._shape.window
    histograms = np.array([np.bincount(codes[t : t + window], minlength=256) for t in np.concatenate(spans)], float)
    histograms -= histograms.mean(axis=0)
    _, _, components = np.linalg.svd(histograms, full_matrices=False)
    points = histograms @ components[:2].T
    ax = ax or _new_axes(4.5, 8)
    for number, path in enumerate(np.split(points, len(spans)), first):
        label = f"segment {number}: {fitted.dimensions[number]} of {fitted._shape.n_codewords} dimensions"
        ax.plot(*path.T, linewidth=1.2, marker="o", markevery=[0], label=label)
    ax.set(xlabel="First principal component (counts)", ylabel="Second principal component (counts)")
    if len(spans) <= MAX_LEGEND_ENTRIES:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, title="A dot starts each segment")
    return ax
