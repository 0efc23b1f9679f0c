"""The judge's loops, each against the NumPy that it stands for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tascore.discovery._soft import add_signs
from tascore.judge import _path, _squash, chance

from .. import naive

seeds, lengths = st.integers(0, 2**32), st.integers(1, 80)


def floats(rng, *shape):
    return rng.normal(0, 20, shape).astype(np.float32)


@given(seeds, lengths, st.integers(-30, 60), st.integers(-150, 300), st.floats(0, 1))
def test_a_path_equals_its_twin(seed, n_frames, first, offset, heard_share):
    rng = np.random.default_rng(seed)
    table, weights = rng.integers(-99, 99, (n_frames, 21), np.int32), rng.integers(99, size=200, dtype=np.int32)
    loudness, decibels_of, decibels = rng.integers(256, size=70, dtype=np.uint8), floats(rng, 256), floats(rng, 200)
    is_heard, rows = rng.random(n_frames) < heard_share, np.arange(n_frames)
    columns = np.where(is_heard, rng.integers(8, 13, n_frames), -1)
    filled = columns[np.maximum.accumulate(np.where(is_heard, rows, is_heard.argmax()))] if is_heard.any() else 10
    frames = first + rows
    steps = 4 * frames - (offset + filled - 10)
    is_inside, met = (steps >= 0) & (steps < 200), steps.clip(0, 199)
    is_heard &= is_inside
    excess = decibels_of[np.pad(loudness, 200)[200 + frames]] - decibels[met]
    expected = frames, steps, table[rows, filled], weights[met] * is_inside, is_heard, excess
    path = _path.lay(table, columns, first, offset, loudness, decibels_of, weights, decibels)
    assert all(map(np.array_equal, path, expected))
    assert _path.sum_where(path[2], is_heard) == path[2][is_heard].sum()

    heard = np.flatnonzero(is_heard)
    breaks = np.flatnonzero((np.diff(heard) > 1) | (np.abs(np.diff((4 * frames - steps)[heard])) > 1)) + 1
    assert _path.runs(frames, steps, is_heard) == [(run[0], run[-1]) for run in np.split(heard, breaks) if len(run)]


@given(seeds, lengths, st.floats(0.01, 1))
def test_the_top_share_equals_its_twin(seed, n_frames, share):
    rng = np.random.default_rng(seed)
    decibels, weights = np.rint(floats(rng, n_frames)) / 2, rng.integers(1, 99, n_frames, np.int32)
    totals = rng.integers(-99, 99, n_frames, np.int32)
    levels = np.unique(decibels)[::-1]
    weight, total = (np.cumsum([0, *(x[decibels == level].sum() for level in levels)]) for x in (weights, totals))
    wanted = share * weight[-1]
    expected = levels[np.searchsorted(weight[1:], wanted)], np.interp(wanted, weight, total) / wanted
    assert _path.top(decibels, weights, totals, share) == pytest.approx(expected)
    assert _path.top(decibels, 0 * weights, totals, share) == (levels[0], 0)


@given(seeds, lengths)
def test_looking_up_equals_its_twin(seed, n_frames):
    rng = np.random.default_rng(seed)
    table, decibels = floats(rng, 61), np.rint(floats(rng, n_frames) * 2) / 2 + np.float32(0.2)
    assert np.array_equal(
        _path.look_up(table, decibels, 3), table[np.rint(30 + 2 * (decibels - 3)).astype(int).clip(0, 60)]
    )


@given(seeds, lengths)
def test_what_lies_beyond_chance_equals_its_twin(seed, n_frames):
    rng = np.random.default_rng(seed)
    values, words = rng.integers(-99, 128, (50, 32)).astype(np.int16), rng.integers(2**32, size=90, dtype=np.uint32)
    frames, steps = np.arange(n_frames) + 5, rng.integers(-5, 55, n_frames)
    totals, shares = rng.integers(-2, 3, n_frames, np.int32), rng.random(n_frames, np.float32)
    standing, variances = chance.chance_of(values, 1)
    above = (totals - (2 * naive.bits_of(words[frames]) - 1) @ values.mean(axis=0)) * (totals != 0)
    expected = above @ shares, np.pad(variances, 5)[steps + 5] @ shares**2, shares.sum(), shares @ shares
    sums = _path.beyond_chance(frames, steps, totals, words, standing, variances, shares)
    assert sums == pytest.approx(expected, rel=1e-4, abs=1e-2)


@given(seeds, lengths)
def test_squashing_and_scatter_equal_their_twins(seed, n_steps):
    rng = np.random.default_rng(seed)
    raw, trust = floats(rng, n_steps, 32) ** 3, rng.random(n_steps, np.float32)
    values, weights, squares = _squash.squash(raw, trust, 127)
    exact = 127 * trust[:, None] * np.tanh(raw / np.sqrt(np.average(np.square(raw).mean(axis=1), weights=trust)))
    assert np.abs(values - (exact - np.sign(exact) / 2)).max() < 0.52
    assert (weights.tolist(), squares) == (np.abs(values).sum(axis=1).tolist(), np.square(values, dtype=int).sum())

    mean, row_squares, products = _squash.scatter(values, chance.LAGS)
    centred = values - np.floor(values.mean(axis=0) + 0.5)
    flat = np.pad(centred[::4].ravel(), (0, 256))
    assert mean == pytest.approx(values.mean(axis=0), abs=1e-4)
    assert np.array_equal(row_squares, np.square(centred).sum(axis=1))
    assert products.tolist() == [flat[lag:] @ flat[: len(flat) - lag] for lag in chance.LAGS]


@given(seeds, st.integers(2, 30))
def test_a_soft_clips_signs_equal_their_twin(seed, n_frames):
    rng = np.random.default_rng(seed)
    words, loudness = (
        rng.integers(2**32, size=n_frames, dtype=np.uint32),
        rng.integers(3, size=n_frames, dtype=np.uint8),
    )
    positions, total = rng.integers(-9, 4 * n_frames + 9, 40), np.ones((40, 32), np.float32)
    nearer = add_signs(words, loudness, positions, total)
    signs, places = (2 * naive.bits_of(words) - 1) * (loudness[:, None] > 0), positions.clip(0, 4 * n_frames - 5) / 4
    assert np.array_equal(total.T, [1 + 4 * np.interp(places, range(n_frames), band) for band in signs.T])
    assert np.array_equal(nearer, loudness[np.ceil(places - 0.5).astype(int)])
