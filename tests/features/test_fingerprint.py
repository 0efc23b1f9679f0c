import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tascore
from tascore.features._signs import signs
from tascore.features._spectrum import Spectrum, interleave, whiten
from tascore.features.fingerprint import STEADY, PrintStream, clip_values, join_prints, pack_signs
from tascore.support import _cpu

from .. import naive, sounds

seeds = st.integers(0, 2**32)
CONFIG, SAMPLES = tascore.Config(), sounds.spot(0, 4)[::2].copy()


@given(seeds, st.sampled_from([130, 256, 398, 768, 1500]), st.integers(1, 20))
def test_contrasts_equal_their_twin(instruction_set, seed, n_window, n_frames):
    rng, edges = np.random.default_rng(seed), np.geomspace(0.06, 0.45, 34)
    samples, starts = rng.normal(0, 10 ** rng.uniform(-4, 4), 2000).astype(np.float32), rng.integers(500, size=n_frames)
    found = Spectrum(n_window, edges).contrasts(samples, starts)
    for ours, expected in zip(found, naive.contrasts(samples, starts, n_window, edges), strict=True):
        np.testing.assert_allclose(ours, expected, atol=0.03 if ours.ndim == 2 else 0.005)


@given(seeds, st.integers(1, 50))
def test_interleaving_equals_its_twin(seed, n_rows):
    rows = np.random.default_rng(seed).normal(size=((n_rows + 1) // 2, 33)).astype(np.float32)
    padded = np.pad(rows, ((1, 2), (0, 0)), "edge")
    between = (9 * (padded[1:-2] + padded[2:-1]) - padded[:-3] - padded[3:]) / 16
    between[:, 32] = np.median([between[:, 32], padded[1:-2, 32], padded[2:-1, 32]], axis=0)
    expected = np.stack([rows, between], axis=1).reshape(-1, 33)[:n_rows]
    found = interleave(rows[:, :32].copy(), rows[:, 32].copy(), n_rows)
    np.testing.assert_allclose(np.column_stack(found), expected, atol=1e-6)


@given(seeds, st.integers(1, 50), st.sampled_from([1, 4]))
def test_whitening_equals_its_twin(seed, n_rows, spacing):
    contrast = np.random.default_rng(seed).normal(size=(n_rows, 32)).astype(np.float32)
    values, _ = whiten(contrast, np.zeros(n_rows, np.float32), spacing)
    np.testing.assert_allclose(values, naive.whitened(contrast, spacing), atol=1e-5)


@given(seeds, st.integers(1, 90), st.sampled_from([1, 0.625, 1.37]), st.sampled_from([0, 5]), st.integers(0, 9))
def test_stand_ins_equal_their_twin(seed, n_codes, frames_per_step, reach, first):
    rng = np.random.default_rng(seed)
    codes, directions = rng.integers(256, size=n_codes, dtype=np.uint8), rng.integers(-99, 99, (256, 16), np.int16)
    words, _ = signs(codes, directions, frames_per_step, 3, reach, first, 25)
    expected = naive.stand_in_bits(codes, directions, frames_per_step, 3, reach, 25)
    assert np.array_equal(naive.bits_of(words), expected[first:])


def test_every_instruction_set_gives_the_same_values(instruction_set):
    values = clip_values(SAMPLES, CONFIG).values
    _cpu.use("portable")
    assert np.array_equal(values, clip_values(SAMPLES, CONFIG).values)


@pytest.mark.parametrize("size", [7, 320, 5001])
def test_fingerprints_do_not_depend_on_the_chunks(size):
    stream = PrintStream(CONFIG)
    parts = [stream.feed(SAMPLES[start : start + size], False) for start in range(0, len(SAMPLES), size)]
    chunked, whole = join_prints([*parts, stream.feed(SAMPLES[:0], True)]), PrintStream(CONFIG).feed(SAMPLES, True)
    assert all(map(np.array_equal, chunked, whole))


def test_a_recordings_bits_are_the_signs_of_its_values_at_any_level():
    expected = pack_signs(clip_values(SAMPLES, CONFIG).values[::4])[:95]
    loud, quiet = (PrintStream(CONFIG).feed(SAMPLES * np.float32(gain), True) for gain in (1, 10**-1.5))
    assert np.array_equal(loud.words[:95], expected)
    assert np.mean(naive.bits_of(quiet.words[:95]) != naive.bits_of(expected)) < 0.002
    assert set(loud.loudness // 2 - quiet.loudness // 2) == {12}


def test_a_long_clips_interpolated_values_are_nearly_those_of_its_pieces():
    samples = sounds.spot(1, 14)[::2].copy()
    interpolated = clip_values(samples, CONFIG).values[:600]
    exact = clip_values(samples[:56_000], CONFIG).values[:600]
    np.testing.assert_allclose(interpolated[::2], exact[::2], atol=1e-4)
    assert 0.98 < np.sum(interpolated[1::2] * np.sign(exact[1::2])) / np.abs(interpolated[1::2]).sum() < 1


def test_silence_and_steady_sound_are_marked():
    tone = np.sin(np.arange(16_000, dtype=np.float32) * 0.7)
    loudness = PrintStream(CONFIG).feed(sounds.join(SAMPLES, 0 * tone, tone), True).loudness
    assert loudness[:100].all()
    assert not (loudness[:100] & STEADY).any()
    assert not loudness[102:148].any()
    assert (loudness[157:193] & STEADY).all()
