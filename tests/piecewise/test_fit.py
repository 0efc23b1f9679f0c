import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tascore
from tascore.piecewise import segmentation
from tascore.piecewise._bounds import Bounds
from tascore.piecewise._scatter import Scatter
from tascore.piecewise.active import histogram
from tascore.piecewise.fit import fit_segment
from tascore.piecewise.pieces import Shape

from .. import naive
from ..sequences import codewords

contributions = st.sampled_from([0.3, 0.77, 0.9, 0.99, 1.0])


def fit(codes, **options):
    return tascore.PiecewiseTrajectory.fit(codes, **{"n_codewords": 12, "window": 10, **options})


def mean_dimension(trajectory):
    return np.average(trajectory.dimensions, weights=np.diff(trajectory.boundaries))


@given(st.data(), st.sampled_from([3, 40, 128]), contributions)
def test_a_moving_scatter_gives_the_dimensions_of_a_fresh_one(data, n_codewords, contribution):
    codes = data.draw(codewords(n_codewords, 40))
    points = naive.histograms(codes, 30, n_codewords)
    anchor, *ends = data.draw(st.lists(st.integers(0, len(points)), min_size=2, max_size=5, unique=True))
    expected = [naive.dimension(points[min(anchor, end) : max(anchor, end)], contribution) for end in ends]
    assert Scatter(codes, 128, 30, contribution, anchor).dimensions(np.array(ends)).tolist() == expected


def test_the_transform_of_real_histograms_equals_its_twin(real_codes):
    points = naive.histograms(real_codes[:9000], 1500, 128)
    mean, basis = Scatter(real_codes, 128, 1500, 0.9, 0).transform(len(points))
    expected_mean, expected_basis = naive.kl_transform(points, 0.9)
    np.testing.assert_allclose(mean, expected_mean)
    np.testing.assert_allclose(np.abs(basis @ expected_basis.T), np.eye(len(basis)), atol=1e-6)


@given(codewords(12, 50, 120), st.integers(2, 4), contributions)
def test_optimal_equals_an_exhaustive_search(codes, n_segments, contribution):
    points = naive.histograms(codes, 10, 12)
    found = fit(codes, n_segments=n_segments, contribution=contribution, segmentation="optimal", max_shift=2)
    assert naive.cost(points, found.boundaries, contribution) == naive.least_cost(points, n_segments, 2, contribution)
    assert found.n_transforms == 2 * 5 + (n_segments - 2) * 25 + n_segments


@given(codewords(12, 80, 200), st.integers(2, 5), contributions)
def test_local_equals_its_twin(codes, n_segments, contribution):
    found = fit(codes, n_segments=n_segments, contribution=contribution, segmentation="local", max_shift=5)
    assert found.boundaries.tolist() == naive.local_boundaries(
        naive.histograms(codes, 10, 12), n_segments, 5, contribution
    )
    assert found.n_transforms == 2 * 11 * (n_segments - 1) + n_segments


@given(codewords(12, 20), codewords(12, 10, 10), contributions)
def test_theorem_1_holds_for_the_rounded_basis_and_the_kernels_keep_to_it(instruction_set, codes, query, contribution):
    shape = Shape(12, 10, contribution, 1)
    pieces = fit_segment(codes, shape)
    basis = pieces.bases.reshape(-1, 32) * float(pieces.grids[0])
    stored, asked = (naive.compress(naive.histograms(c, 10, 32), pieces.means, basis) for c in (codes, query))
    projected, compressed = np.linalg.norm((stored - asked)[:, :-1], axis=1), np.linalg.norm(stored - asked, axis=1)
    true = naive.distances(codes, query, 12)
    assert np.all(projected <= compressed + 1e-9)
    assert np.all(compressed <= true + 1e-6)

    thresholds = np.unique(true)
    histograms = np.tile(histogram(query), (len(thresholds), 1))
    all_runs = Bounds(pieces, shape, np.zeros(1, np.int64)).sift(histograms, thresholds, 0, 1)[0]
    for threshold, runs in zip(thresholds, all_runs, strict=True):
        is_kept = np.zeros(len(true), bool)
        for start, stop, _ in runs:
            is_kept[start:stop] = True
        assert np.all(is_kept[true <= threshold])
        assert np.all(compressed[is_kept] - 6 * pieces.grids[1] <= threshold + 1e-2)


def test_theorem_2_the_projection_distance_shrinks_the_error_on_real_histograms(real_codes):
    points = naive.histograms(real_codes, 1500, 128)
    mean, basis = naive.kl_transform(points[:7200], 0.9)
    stored, queries = points[:7200:100], points[10_000::2000]
    gaps = naive.compress(stored, mean, basis)[:, None] - naive.compress(queries, mean, basis)
    true = ((stored[:, None] - queries) ** 2).sum(axis=2)
    assert (true - (gaps**2).sum(axis=2)).mean() < 0.6 * (true - (gaps[..., :-1] ** 2).sum(axis=2)).mean()


def test_coarse_to_fine_is_nearly_local_for_an_eighth_of_the_work(real_codes):
    equal, local, quick = (
        tascore.PiecewiseTrajectory.fit(real_codes, segmentation=method)
        for method in ("equal", "local", "coarse-to-fine")
    )
    assert mean_dimension(quick) < mean_dimension(equal)
    assert mean_dimension(quick) <= 1.03 * mean_dimension(local)
    assert quick.n_transforms <= local.n_transforms / 8


@pytest.mark.parametrize(
    ("left", "right", "expected"),
    [((2, 3, 4), (7, 6, 5), 2), ((2, 3, 7), (8, 5, 4), 3), ((2, 6, 7), (8, 5, 4), 5), ((5, 5, 6), (4, 4, 5), -1)],
)
def test_the_estimate_of_changes_follows_the_papers_four_cases(left, right, expected):
    assert segmentation.estimate_changes(left, right) == expected


def test_the_number_of_probes_follows_the_paper_and_is_never_negative():
    assert [segmentation.count_probes(changes, 500) for changes in (-1, 0, 1, 4)] == [0, 0, 30, 61]


def test_merged_initial_segments_need_fewer_dimensions_than_equal_ones(real_codes):
    equal, merged = (
        tascore.PiecewiseTrajectory.fit(real_codes, segmentation="equal", initial_segments=start)
        for start in ("equal", "merged")
    )
    assert len(merged.dimensions) == len(equal.dimensions)
    assert mean_dimension(merged) < mean_dimension(equal)


def test_silence_has_no_dimensions():
    assert fit(np.zeros(100, int), n_segments=3).dimensions.tolist() == [0, 0, 0]


@pytest.mark.filterwarnings("error")
def test_a_long_optimal_run_says_so_before_it_starts():
    codes = np.random.default_rng(0).integers(128, size=1_000_000)
    with pytest.raises(UserWarning, match="hours"):
        tascore.PiecewiseTrajectory.fit(codes, n_segments=500, segmentation="optimal")
