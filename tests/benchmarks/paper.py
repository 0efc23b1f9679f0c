"""The experiments of sections VII and VIII, on the 200 h broadcast with ``Config.paper()``."""

import itertools

import numpy as np
from matplotlib.figure import Figure

import tascore
from tascore.piecewise._scatter import Scatter
from tascore.piecewise.fit import fit_segment
from tascore.piecewise.pieces import Shape, concatenate
from tascore.piecewise.segmentation import Segmenter
from tascore.support import work

from . import archive
from .report import cpu_timed, row

WINDOW, THRESHOLD, N_QUERIES = 1500, 85.0, 200
SEGMENT_COUNTS = (1, 10, 100, 1000, 10_000)
CONTRIBUTIONS = (0.8, 0.9, 0.95)
SHIFTS = (1, 5, 20, 100, 500, 1000, 5000)
MAX_OPTIMAL_SHIFT = 20
# The paper moves the boundaries of 12-minute segments. Twenty of them keep the slow methods within minutes.
LONG_SEGMENT, N_LONG_SEGMENTS = 72_000, 20


def mean_dimension(trajectory):
    return float(np.average(trajectory.dimensions, weights=np.diff(trajectory.boundaries)))


def in_parallel(function, items):
    with work.single_threaded_blas:
        return work.parallel_map(function, list(items), work.thread_count(None))


def queries(broadcast, codes):
    """Every spot, and stretches of the broadcast itself to make up the number."""
    spots = [archive.paper_query(spot) for group in ("scored", "tuning") for spot in broadcast.spots(group).values()]
    starts = np.random.default_rng(0).integers(len(codes) // 20, size=N_QUERIES - len(spots))
    return spots + [codes[start : start + WINDOW] for start in starts]


def without_distance(trajectory, codes):
    """What ``projection_distance=False`` gives, without placing the same boundaries again."""
    shape = Shape(128, WINDOW, 0.9, 50, has_distance=False)
    segments = [fit_segment(codes[a : b + WINDOW - 1], shape) for a, b in itertools.pairwise(trajectory.boundaries)]
    return tascore.PiecewiseTrajectory(codes, shape, concatenate(segments), 0)


def search_curves(broadcast, codes):
    def fit(n_segments):
        is_kept = n_segments == 10_000
        full = (
            archive.paper_trajectory(broadcast)
            if is_kept
            else tascore.PiecewiseTrajectory.fit(codes, n_segments=n_segments)
        )
        return {
            ("full method", n_segments): full,
            ("no projection distance", n_segments): without_distance(full, codes),
        }

    trajectories = {key: value for pair in in_parallel(fit, SEGMENT_COUNTS) for key, value in pair.items()}
    measured = {key: [] for key in ["TAS", *trajectories]}
    for query in queries(broadcast, codes):
        seconds, expected = cpu_timed(tascore.active_search, codes, query, THRESHOLD)
        measured["TAS"].append((1000 * seconds, expected.n_comparisons))
        for key, trajectory in trajectories.items():
            seconds, hits = cpu_timed(trajectory.search, query, THRESHOLD)
            np.testing.assert_array_equal(hits.positions, expected.positions)
            measured[key].append((1000 * seconds, hits.n_comparisons))
    means = {key: np.mean(values, axis=0) for key, values in measured.items()}
    curves = {"TAS": np.array([means["TAS"]] * len(SEGMENT_COUNTS))}
    for method in ("no projection distance", "full method"):
        curves[method] = np.array([means[method, count] for count in SEGMENT_COUNTS])
    print(f"Dimensions with 10,000 segments, coarse-to-fine: {mean_dimension(trajectories['full method', 10_000]):.2f}")
    return [{method: values[:, column] for method, values in curves.items()} for column in (0, 1)]


def dimension_curves(codes):
    def measure(setting):
        contribution, n_segments = setting
        edges = np.arange(n_segments + 1) * (len(codes) - WINDOW + 1) // n_segments
        scatters = (
            (Scatter(codes, 128, WINDOW, contribution, start), stop) for start, stop in itertools.pairwise(edges)
        )
        return np.mean([scatter.dimensions(np.array([stop]))[0] for scatter, stop in scatters])

    values = np.reshape(
        in_parallel(measure, itertools.product(CONTRIBUTIONS, SEGMENT_COUNTS)), (len(CONTRIBUTIONS), -1)
    )
    return {f"contribution {contribution}": curve for contribution, curve in zip(CONTRIBUTIONS, values, strict=True)}


def shift_curves(codes):
    stretch = codes[: N_LONG_SEGMENTS * LONG_SEGMENT + WINDOW - 1]

    def fit(method, shift):
        return tascore.PiecewiseTrajectory.fit(
            stretch, n_segments=N_LONG_SEGMENTS, segmentation=method, max_shift=shift
        )

    initial, shares, counts = mean_dimension(fit("equal", 0)), {}, {}
    for method in ("optimal", "local", "coarse-to-fine"):
        shifts = [shift for shift in SHIFTS if method != "optimal" or shift <= MAX_OPTIMAL_SHIFT]
        fits = in_parallel(lambda shift, method=method: fit(method, shift), shifts)
        shares[method] = [100 * mean_dimension(trajectory) / initial for trajectory in fits]
        counts[method] = [trajectory.n_transforms for trajectory in fits]
    segmenters = (Segmenter(stretch, Shape(128, WINDOW, 0.9, 50), N_LONG_SEGMENTS, shift) for shift in SHIFTS)
    counts["optimal (estimated, not run)"] = [s.count_optimal_transforms() + N_LONG_SEGMENTS for s in segmenters]
    return shares, counts


def compare_short_segments(codes):
    stretch = codes[: 150 * 7200 + WINDOW - 1]
    row("3 h in 72 s segments, shift 500", "dimensions", "evaluations", "times real time")
    for method, start in (
        ("equal", "equal"),
        ("local", "equal"),
        ("coarse-to-fine", "equal"),
        ("coarse-to-fine", "merged"),
    ):
        options = {"n_segments": 150, "segmentation": method, "initial_segments": start}
        seconds, fitted = cpu_timed(tascore.PiecewiseTrajectory.fit, stretch, **options)
        speed = f"{len(stretch) / 100 / seconds:.0f}"
        row(f"{method}, from {start}", f"{mean_dimension(fitted):.3f}", fitted.n_transforms, speed)


def draw(path, x, curves, x_label, y_label, y_scale):
    figure = Figure((6.4, 3.8), layout="constrained")
    ax = figure.subplots()
    row(y_label[:34], *x)
    for label, values in curves.items():
        style = {"linestyle": ":", "color": "C0"} if "estimated" in label else {"marker": "o"}
        ax.plot(x[: len(values)], values, label=label, **style)
        row(label, *(f"{value:,.2f}" for value in values))
    ax.set(xscale="log", yscale=y_scale, xlabel=x_label, ylabel=y_label)
    ax.grid(alpha=0.3)
    ax.legend()
    figure.savefig(path, dpi=110)


def main(broadcast, arguments):
    codes, folder = archive.paper_codes(broadcast), arguments.figures
    folder.mkdir(parents=True, exist_ok=True)
    compare_short_segments(codes)
    times, comparisons = search_curves(broadcast, codes)
    segments = "Segments in 200 hours"
    draw(folder / "search-time.png", SEGMENT_COUNTS, times, segments, "Mean CPU time of a search (ms)", "log")
    draw(folder / "comparisons.png", SEGMENT_COUNTS, comparisons, segments, "Mean number of comparisons", "log")
    draw(
        folder / "dimensions.png", SEGMENT_COUNTS, dimension_curves(codes), segments, "Mean dimension, of 128", "linear"
    )
    shares, counts = shift_curves(codes)
    shifts = "Shiftable range (frames), for 4 hours in 12-minute segments"
    draw(folder / "shift-dimensions.png", SHIFTS, shares, shifts, "Dimensions (% of equal segments')", "linear")
    draw(folder / "shift-evaluations.png", SHIFTS, counts, shifts, "KL evaluations", "log")
