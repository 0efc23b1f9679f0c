import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tascore
from tascore.config import SEGMENTATIONS
from tascore.piecewise import _active, active, pieces

from .. import naive
from ..sequences import codewords


@st.composite
def problems(draw):
    """Thresholds are 0, a tie with some window, just short of that tie, or anything."""
    n_codewords, window = draw(st.sampled_from([1, 2, 5, 33, 128, 256])), draw(st.integers(1, 120))
    codes = draw(codewords(n_codewords, max(0, window - 2), window + draw(st.sampled_from([2, 60, 900]))))
    query = draw(codewords(n_codewords, window, window))
    if len(codes) >= window and draw(st.booleans()):
        query = codes[draw(st.integers(0, len(codes) - window)) :][:window]
    distances = naive.distances(codes, query, n_codewords)
    tie = draw(st.sampled_from(sorted({0.0, *distances})))
    threshold = draw(st.sampled_from([0.0, tie, tie, np.nextafter(tie, 0)]) | st.floats(0, 2 * window))
    return n_codewords, codes, query, threshold, distances


def assert_exact(hits, distances, threshold):
    np.testing.assert_array_equal(hits.positions, np.flatnonzero(distances <= threshold))
    np.testing.assert_array_equal(hits.distances, distances[hits.positions])


@given(problems())
@settings(max_examples=300)
def test_active_search_and_the_compiled_brute_force_are_exact(instruction_set, problem):
    _, codes, query, threshold, distances = problem
    assert_exact(tascore.active_search(codes, query, threshold), distances, threshold)
    rows = _active.brute_force(codes, active.histogram(query), len(query), active.squared_limit(threshold, len(query)))
    assert_exact(active.join_hits([(rows, 0)]), distances, threshold)


@given(
    problems(),
    st.sampled_from([1, 2, 7, 1000]),
    st.sampled_from([0.01, 0.9, 1.0]),
    st.sampled_from([1, 3, 50]),
    st.sampled_from(SEGMENTATIONS),
    st.sampled_from([{}, {"projection_distance": False}, {"initial_segments": "merged"}]),
)
@settings(max_examples=200)
def test_the_piecewise_search_is_exact(instruction_set, problem, n_segments, contribution, block, method, options):
    n_codewords, codes, query, threshold, distances = problem
    trajectory = tascore.PiecewiseTrajectory.fit(
        codes,
        n_codewords=n_codewords,
        window=len(query),
        n_segments=min(n_segments, 40),
        contribution=contribution,
        block=block,
        segmentation=method,
        max_shift=2,
        **options,
    )
    assert_exact(trajectory.search(query, threshold), distances, threshold)


@pytest.mark.parametrize("block", [1, 50])
def test_the_longest_window_is_exact_at_ties(instruction_set, block):
    rng = np.random.default_rng(0)
    codes = np.concatenate([np.zeros(31_000, int), rng.integers(4, size=9000), np.full(31_000, 3)])
    trajectory = tascore.PiecewiseTrajectory.fit(codes, n_codewords=4, window=30_000, n_segments=3, block=block)
    for query in (codes[:30_000], codes[20_000:50_000], np.full(30_000, 2)):
        distances = naive.distances(codes, query, 4)
        for threshold in (0, *rng.choice(distances, 8), distances.max(), np.inf):
            assert_exact(trajectory.search(query, threshold), distances, threshold)


def test_active_search_skips_as_the_paper_says(real_codes):
    codes, query = real_codes[:60_000], real_codes[9000:10_500]
    expected = naive.count_active_comparisons(naive.distances(codes, query, 128), 85)
    assert tascore.active_search(codes, query, 85).n_comparisons == expected < len(codes) / 4


@pytest.mark.parametrize("options", [{}, {"block": 1}, {"projection_distance": False}, {"n_segments": 1}])
def test_real_codewords_give_the_same_hits_on_any_number_of_threads(real_codes, monkeypatch, options):
    monkeypatch.setattr(pieces, "POSITIONS_PER_SHARD", 20_000)
    trajectory = pickle.loads(pickle.dumps(tascore.PiecewiseTrajectory.fit(real_codes, **options)))
    for start in range(0, 140_000, 35_000):
        query = real_codes[start : start + 1500]
        distances = naive.distances(real_codes, query, 128)
        for n_threads in (1, 3):
            assert_exact(trajectory.search(query, 85, n_threads=n_threads), distances, 85)


def test_changing_the_callers_array_does_not_reach_the_trajectory():
    codes = np.arange(200, dtype=np.uint8) % 5
    trajectory = tascore.PiecewiseTrajectory.fit(codes, n_codewords=5, window=5)
    codes[:] = 255
    assert len(trajectory.search([0, 1, 2, 3, 4], 0).positions) == 196


@pytest.mark.parametrize(
    ("query", "threshold", "message"),
    [
        ([], 1, "query_codes"),
        ([1, 300], 1, "300"),
        ([1.5, 2], 1, "whole"),
        ([1, 2], -1, "threshold"),
        ([1, 2], np.nan, "nan"),
    ],
)
def test_bad_queries_are_refused(query, threshold, message):
    with pytest.raises(tascore.SettingError, match=message):
        tascore.active_search([1, 2, 3], query, threshold)
    with pytest.raises(tascore.SettingError, match=message):
        tascore.PiecewiseTrajectory.fit([1, 2, 3], window=2).search(query, threshold)


@pytest.fixture(scope="module")
def many_segments():
    codes = np.random.default_rng(0).integers(40, size=6000).repeat(7)
    return codes, tascore.PiecewiseTrajectory.fit(
        codes, n_codewords=40, window=50, n_segments=2300, block=4, segmentation="equal"
    )


@pytest.mark.parametrize("threshold", [0.0, 18.0, 300.0])
def test_thousands_of_segments_in_shards_give_the_same_hits(many_segments, instruction_set, monkeypatch, threshold):
    monkeypatch.setattr(pieces, "POSITIONS_PER_SHARD", 17_000)
    codes, trajectory = many_segments
    for start in (0, 20_470, 41_950):
        query = codes[start : start + 50]
        expected = np.flatnonzero(naive.distances(codes, query, 40) <= threshold)
        assert np.array_equal(trajectory.search(query, threshold).positions, expected)
