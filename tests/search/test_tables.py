import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tascore.features.encoder import unit_rows
from tascore.search._tables import Similarity
from tascore.search.screen import Levels, make_screen

from .. import naive

seeds = st.integers(0, 2**32)


def random_similarity(rng, n_frames, n_codewords, has_origins):
    n_bands = rng.integers(2, 20)
    features, origins, codewords = (
        unit_rows(rng.standard_normal((n, n_bands), np.float32)) for n in (n_frames, n_frames, n_codewords)
    )
    codewords[0], origins = 0, origins / 2 if has_origins else None
    return Similarity(features, origins, codewords), naive.similarities(features, origins, codewords)


@given(seeds, st.integers(1, 30), st.integers(2, 256), st.booleans())
def test_the_table_equals_its_twin(instruction_set, seed, n_frames, n_codewords, has_origins):
    rng = np.random.default_rng(seed)
    similarity, expected = random_similarity(rng, n_frames, n_codewords, has_origins)
    codes = rng.integers(n_codewords, size=n_frames, dtype=np.uint8)
    table, weights = similarity.table(codes)
    rows = table[:-256].reshape(n_frames, n_codewords)
    assert np.all((np.trunc(127 * expected - 1e-3) <= rows) & (rows <= np.trunc(127 * expected + 1e-3)))
    assert not table[-256:].any()
    assert weights.tolist() == (rows.max(axis=1) if has_origins else rows[range(n_frames), codes]).clip(0).tolist()


@given(seeds, st.integers(1, 90), st.integers(1, 12), st.integers(1, 40), st.booleans())
def test_the_taps_equal_their_twin(seed, n_rows, n_stretches, n_taps, has_origins):
    rng = np.random.default_rng(seed)
    similarity, values = random_similarity(rng, n_rows, 16, has_origins)
    rows, symbols = np.flatnonzero(rng.random(n_rows) < 0.8), rng.integers(16, size=n_rows, dtype=np.uint8)
    penalties = rng.standard_normal(len(rows), np.float32)
    offsets, taps, own, variances = similarity.taps(rows, symbols, penalties, n_stretches, n_taps)

    chosen = rows[naive.chosen_taps(values[rows, symbols[rows]] - penalties, n_stretches, n_taps)]
    assert offsets.tolist() == [*chosen, *[0] * (n_taps - len(chosen))]
    levels = np.zeros((n_taps, 16))
    levels[: len(chosen)] = 7 * values[chosen] / np.abs(values[rows]).max(initial=1e-9)
    np.testing.assert_allclose(taps, levels + 7, atol=0.501)
    np.testing.assert_allclose(own, levels[range(n_taps), symbols[offsets]], atol=1e-3)
    np.testing.assert_allclose(variances, taps[:, 1:].var(axis=1), atol=1e-9)


@pytest.mark.parametrize(("decibels", "prefers_pauses"), [(-2, False), (-12, True), (-30, False)])
def test_the_screen_listens_in_a_voices_pauses_only_if_they_hold_other_sound(decibels, prefers_pauses):
    rng = np.random.default_rng(0)
    similarity, _ = random_similarity(rng, 2000, 16, False)
    is_pause = np.arange(2000) % 4 == 0
    powers = np.repeat(np.where(is_pause, 10 ** (decibels / 10), 1), 4).astype(np.float32)
    screen = make_screen(similarity, rng.integers(16, size=2000, dtype=np.uint8), Levels(powers), 0.25, True)
    assert (is_pause[screen.offsets[:48]].mean() > 0.7) == prefers_pauses
