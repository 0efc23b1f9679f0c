"""The kernels for templates and links, each against the NumPy that it stands for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tascore.discovery import rules
from tascore.discovery._links import PairTable, united
from tascore.discovery._template import add_signs, mean_levels

from .. import naive

seeds = st.integers(0, 2**32)


@given(seeds, st.integers(2, 30))
def test_a_templates_signs_equal_their_twin(seed, n_frames):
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


@given(seeds, st.integers(1, 4))
def test_a_templates_levels_equal_their_twin(seed, n_airings):
    rng = np.random.default_rng(seed)
    loudness = rng.integers(256, size=(n_airings, 30), dtype=np.uint8) * (rng.random((n_airings, 30)) < 0.7)
    levels = np.ma.masked_array(loudness >> 1, loudness == 0, float)
    gains = levels.mean(axis=1, keepdims=True).filled(0)
    assert mean_levels(loudness) == pytest.approx((levels - gains + gains[0]).mean(axis=0).filled(0))


@given(seeds, st.integers(0, 200), st.integers(20, 300))
def test_links_equal_their_twin(seed, n_pairs, length):
    rng = np.random.default_rng(seed)
    firsts = np.sort(rng.integers(1000, size=n_pairs))
    lengths = rng.integers(1, 101, n_pairs, np.int16)
    shifts = rng.integers(-300, 300, n_pairs)
    starts = rng.integers(-50, 1000, 3).tolist()
    led = [
        [start + shift, max(first - start, 0), min(first + n_frames - start, length)]
        for start in starts
        for first, n_frames, shift in zip(firsts.tolist(), lengths.tolist(), shifts.tolist(), strict=True)
    ]
    links = PairTable(firsts, lengths, shifts, 100).leading_from(starts, length)
    assert links.tolist() == [[start, first, stop] for start, first, stop in led if stop - first > rules.BREAK_FRAMES]

    ordered = links[links[:, 0].argsort(kind="stable")]
    groups = np.split(ordered, np.flatnonzero(np.diff(ordered[:, 0]) > rules.MAX_SLIP_FRAMES) + 1)
    columns = [group.T for group in groups if len(group)]
    assert united(links) == [
        (start[(stop - first).argmax()], first.min(), stop.max()) for start, first, stop in columns
    ]
