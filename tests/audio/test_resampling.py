from fractions import Fraction

import numpy as np
import pytest
import soxr
from hypothesis import given
from hypothesis import strategies as st

from tascore.audio._resample import Halver, Polyphase, peak
from tascore.audio.blocks import Block, MonoResampler
from tascore.audio.resampling import polyphase_taps

from .. import naive

seeds = st.integers(0, 2**32)
lengths = st.integers(0, 60) | st.integers(2030, 4200)
ratios = st.sampled_from([Fraction(2), Fraction(3)]) | st.fractions(Fraction(321, 320), 4, max_denominator=320)


def in_two_chunks(stage, samples, cut):
    return np.concatenate([stage.feed(samples[:cut], False), stage.feed(samples[cut:], True)])


@given(seeds, lengths, lengths)
def test_halving_the_rate_equals_its_twin(instruction_set, seed, n_samples, cut):
    samples = np.random.default_rng(seed).normal(size=n_samples).astype(np.float32)
    np.testing.assert_allclose(in_two_chunks(Halver(), samples, cut), naive.halve(samples), atol=1e-6)


@given(seeds, lengths, lengths, ratios)
def test_the_polyphase_filter_equals_its_twin(instruction_set, seed, n_samples, cut, ratio):
    samples = np.random.default_rng(seed).normal(size=n_samples).astype(np.float32)
    taps = polyphase_taps(ratio)
    found = in_two_chunks(Polyphase(taps, ratio.numerator), samples, cut)
    np.testing.assert_allclose(found, naive.polyphase(samples, taps, ratio.numerator), atol=1e-5)


@given(st.lists(st.floats(width=32), max_size=70))
def test_the_peak_equals_its_twin(instruction_set, values):
    samples = np.array(values, np.float32)
    np.testing.assert_equal(peak(samples), np.abs(samples).max(initial=0))


@pytest.mark.parametrize("rate", [11_025, 16_000, 22_050, 24_000])
@pytest.mark.parametrize("frequency", [150, 1000, 2700, 3100, 3400, 4600])
def test_a_tone_comes_out_as_it_does_from_the_filter_that_made_older_indexes(rate, frequency):
    tone = np.sin(2 * np.pi * frequency / rate * np.arange(rate)).astype(np.float32)
    resampler = MonoResampler(8000)
    ours = np.concatenate([resampler.feed(Block(tone[:, None], rate)), resampler.flush()])
    theirs = soxr.resample(tone, rate, 8000, "LQ")
    assert len(ours) == len(theirs)
    assert np.abs(ours - theirs)[100:-100].max() < 0.07
