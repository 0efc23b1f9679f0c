"""What the judge makes of sound that shares material with a clip, and how it says why."""

import logging

import numpy as np
import pytest
from scipy import signal

import tascore

from .. import sounds
from ..sounds import RATE, at, between_programme, join, near, starts


def find(clip, recording):
    return tascore.find(clip, recording, sample_rate=RATE)


def from_a_small_loudspeaker(samples, seed):
    rng = np.random.default_rng(seed)
    room = np.r_[20, rng.standard_normal(at(0.5)) * np.exp(-np.arange(at(0.5)) / 1200)]
    thin = signal.sosfilt(signal.butter(4, 1000, "high", fs=RATE, output="sos"), signal.fftconvolve(samples, room))
    thin = thin[: len(samples)]
    rumble = signal.sosfilt(signal.butter(2, 400, fs=RATE, output="sos"), rng.standard_normal(len(samples)))
    return (thin / thin.std() + rumble / rumble.std()) / 40


def two_bars():
    """One accompaniment under two melodies."""
    accompaniment = sounds.music(1, 4)
    return [accompaniment + 0.6 * sounds.music(seed, 4) for seed in (2, 3)]


@pytest.mark.parametrize("seed", range(4))
def test_a_tune_from_a_small_loudspeaker_is_found(seed):
    tune = sounds.music(seed, 10)
    assert starts(find(from_a_small_loudspeaker(tune, seed), between_programme(tune))) == near(20, tolerance=0.1)


def test_a_clean_airing_is_all_but_certain():
    (match,) = find(sounds.spot(), between_programme(sounds.spot()))
    assert 0.99 <= match.probability <= 1


def test_another_bar_of_the_tune_is_not_counted_again():
    bar, other = two_bars()
    assert starts(find(bar, between_programme(join(other, bar, other)))) == near(24)


def test_a_short_clip_under_a_voice_still_counts_beside_a_clear_airing():
    bar, _ = two_bars()
    recording = between_programme(join(bar, sounds.programme(7, 6), bar + 1.5 * sounds.speech(5, 4)))
    assert starts(find(bar, recording)) == near(20, 30)


def test_a_whole_spot_counts_through_any_channel_beside_a_clear_airing():
    spot = sounds.spot()
    recording = between_programme(join(spot, sounds.programme(7, 5), from_a_small_loudspeaker(spot, 0)))
    assert starts(find(spot, recording)) == near(20, 40, tolerance=0.1)


def test_the_logger_says_why_each_place_was_accepted_or_refused(caplog):
    bed = 0.5 * sounds.music(1, 15)
    spot, other = (bed + sounds.speech(seed, 15) for seed in (1, 2))
    with caplog.at_level(logging.DEBUG, "tascore.judge"):
        matches = find(spot, between_programme(join(spot, sounds.programme(7, 5), other)))
    assert starts(matches) == near(20)
    assert "clip at 20.00 s in recording: accepted as 'whole'" in caplog.text
    assert " s in recording: refused, because it is other sound" in caplog.text
