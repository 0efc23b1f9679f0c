"""The judge's loops, each against the NumPy that it stands for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tascore.judge import _squash, chance, rules

seeds, lengths = st.integers(0, 2**32), st.integers(1, 80)


def floats(rng, *shape):
    return rng.normal(0, 20, shape).astype(np.float32)


@given(seeds, lengths)
def test_the_steps_shares_and_sums_equal_their_twins(seed, n_steps):
    rng = np.random.default_rng(seed)
    decibels = floats(rng, n_steps) - 30
    depths = (-decibels).clip(0)
    from_edge = np.minimum(np.arange(n_steps), np.arange(n_steps)[::-1])
    ramp = np.where(from_edge < min(22, n_steps // 2), np.minimum(from_edge / 8, 0.5 + from_edge / 44), 1)
    expected = ramp * (depths < rules.PAUSE_DECIBELS) / (1 + np.exp(0.23 * (depths - rules.FAINT_DECIBELS)))
    shares, total = _squash.step_shares(decibels, 0, 22)
    assert shares == pytest.approx(expected, abs=1e-5)
    assert total == pytest.approx(max(expected.sum(), 1), abs=1e-3)

    weights = rng.integers(999, size=n_steps, dtype=np.int32)
    for found, column in zip(_squash.sums_before(weights, shares, 0.25), (weights, shares), strict=True):
        assert found == pytest.approx(np.cumsum([0, *column.tolist()]) / 4)


@given(seeds, lengths)
def test_squashing_and_scatter_equal_their_twins(seed, n_steps):
    rng = np.random.default_rng(seed)
    raw, shares = floats(rng, n_steps, 32) ** 3, rng.random(n_steps, np.float32)
    values, weights, squares = _squash.squash(raw, shares, 127)
    exact = 127 * shares[:, None] * np.tanh(raw / np.sqrt(np.average(np.square(raw).mean(axis=1), weights=shares)))
    assert np.abs(values - (exact - np.sign(exact) / 2)).max() < 0.52
    assert (weights.tolist(), squares) == (np.abs(values).sum(axis=1).tolist(), np.square(values, dtype=int).sum())

    mean, row_squares, products = _squash.scatter(values, chance.LAGS)
    centred = values - np.floor(values.mean(axis=0) + 0.5)
    flat = np.pad(centred[::4].ravel(), (0, 256))
    assert mean == pytest.approx(values.mean(axis=0), abs=1e-4)
    assert np.array_equal(row_squares, np.square(centred).sum(axis=1))
    assert products.tolist() == [flat[lag:] @ flat[: len(flat) - lag] for lag in chance.LAGS]
