import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tascore
from tascore.audio.blocks import Block
from tascore.features._filterbank import FilterBank
from tascore.features._normalize import Normalizer
from tascore.features.stream import features_of
from tascore.support import _cpu

from .. import naive, sounds

seeds = st.integers(0, 2**32)


@given(seeds, st.integers(1, 40), st.integers(1, 90))
def test_the_filter_bank_equals_its_twin(instruction_set, seed, n_bands, hop):
    samples, centres = np.random.default_rng(seed).normal(size=900).astype(np.float32), np.geomspace(0.03, 0.4, n_bands)
    expected = naive.band_energies(samples, centres, 10, hop)
    np.testing.assert_allclose(FilterBank(centres, 10, hop).energies(samples), expected, rtol=2e-3, atol=1e-5)


@given(seeds, st.integers(6, 120), st.integers(1, 40), st.booleans())
def test_normalising_equals_its_twin(seed, n_hops, reach, is_robust):
    energies = np.random.default_rng(seed).lognormal(0, 2, (n_hops, 9)).astype(np.float32)
    features = Normalizer(9, 2, 80, reach, is_robust).feed(energies, True)
    np.testing.assert_allclose(features, naive.features(energies.astype(float), 2, reach, is_robust), atol=1e-5)


@given(seeds, st.integers(1, 256), st.integers(1, 20))
def test_quantising_equals_its_twin_even_in_ties(instruction_set, seed, n_codewords, n_dims):
    rng = np.random.default_rng(seed)
    codewords, vectors = rng.integers(3, size=(n_codewords, n_dims)), rng.integers(3, size=(50, n_dims))
    np.testing.assert_array_equal(tascore.Codebook(codewords).quantize(vectors), naive.nearest(vectors, codewords))


def test_every_instruction_set_gives_the_same_codewords(instruction_set):
    codes = tascore.encode(sounds.spot(), sample_rate=sounds.RATE)
    _cpu.use("portable")
    np.testing.assert_array_equal(codes, tascore.encode(sounds.spot(), sample_rate=sounds.RATE))


@pytest.mark.parametrize("rate", [8000, 22_050, 44_100])
@pytest.mark.parametrize("size", [7, 1000, 30_001])
def test_features_do_not_depend_on_the_chunks(rate, size):
    frames = np.stack([sounds.spot(0, 3), -sounds.spot(0, 3) + 0.3 * sounds.spot(1, 3)], axis=1)
    chunks = [Block(frames[start : start + size], rate) for start in range(0, len(frames), size)]
    whole = features_of([Block(frames, rate)], tascore.Config())
    np.testing.assert_array_equal(features_of(chunks, tascore.Config()), whole)


@pytest.mark.parametrize("config", [tascore.Config(), tascore.Config.paper()])
def test_silence_after_sound_is_codeword_zero(config):
    codes = tascore.encode(sounds.join(sounds.spot(), np.zeros(sounds.at(5))), sample_rate=sounds.RATE, config=config)
    assert not codes[1600:].any()
    assert codes[:1490].all()


def test_training_finds_separate_clusters():
    rng = np.random.default_rng(0)
    centres = rng.normal(0, 10, (6, 4))
    codebook = tascore.Codebook.train(centres.repeat(200, axis=0) + rng.normal(0, 0.1, (1200, 4)), n_codewords=12)
    assert np.linalg.norm(codebook.vectors[codebook.quantize(centres)] - centres, axis=1).max() < 0.5


def test_training_survives_identical_vectors():
    assert len(tascore.Codebook.train(np.ones((50, 2)), n_codewords=7)) == 7


@pytest.mark.parametrize(
    "vectors", [np.zeros(300), np.zeros((3, 2)), np.full((300, 2), np.nan), [["a"]], [[1], [1, 2]]]
)
def test_bad_vectors_are_refused(vectors):
    with pytest.raises(tascore.SettingError, match="vectors"):
        tascore.Codebook.train(vectors)


def test_a_scene_is_found_in_video_like_colours():
    rng = np.random.default_rng(1)
    shots = [rng.random(12) + np.cumsum(rng.normal(0, 0.02, (rng.integers(30, 120), 12)), axis=0) for _ in range(400)]
    video = np.concatenate(shots)
    codebook = tascore.Codebook.train(video, n_codewords=64)
    trajectory = tascore.PiecewiseTrajectory.fit(codebook.quantize(video), n_codewords=64, window=400, n_segments=20)
    hits = trajectory.search(codebook.quantize(video[9000:9400] + rng.normal(0, 0.02, (400, 12))), threshold=25)
    assert 9000 in hits.positions
    assert np.abs(hits.positions - 9000).max() < 100
