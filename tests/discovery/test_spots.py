"""What is one repeat, what is two, and what is none."""

import itertools

import numpy as np
import pytest
from scipy import signal

from tascore.audio import synthesis
from tascore.results.counting import heard

from .. import sounds
from ..sounds import RATE, at, join
from .air import about, found, index_of, spot, tape

A, B, C = (spot(number) for number in range(3))


def discover(folder, samples, **options):
    repeats = index_of(folder, samples).discover(**options)
    stretches = sorted(map(heard, repeats.matches))
    assert all(start > end - 0.31 for (_, end), (start, _) in itertools.pairwise(stretches))
    return repeats


def test_each_spot_is_one_repeat_with_its_edges_and_the_most_aired_comes_first(tmp_path):
    samples, [[a1], [b1], [_], [a2], [b2], [a3]] = tape([A], [B], [C], [0.1 * A], [B], [A])
    repeats = discover(tmp_path, samples)
    assert found(repeats) == about([8, a1, a2, a3], [8, b1, b2])
    assert [len(repeat.airings) for repeat in repeats] == [3, 2]
    assert {match.kind for match in repeats.matches} == {"whole"}


def test_spots_that_air_together_are_two_when_each_is_also_heard_alone(tmp_path):
    samples, [[a1, b1], [a2, b2], [a3, b3], [a4], [b4]] = tape([A, B], [A, B], [A, B], [A], [B])
    assert found(discover(tmp_path, samples)) == about([8, a1, a2, a3, a4], [8, b1, b2, b3, b4])


def test_a_pause_between_two_spots_belongs_to_neither(tmp_path):
    pause = np.zeros(at(1), np.float32)
    samples, [[a1, _, b1], [a2, _, b2], [b3, _, a3]] = tape([A, pause, B], [A, pause, B], [B, pause, A])
    assert found(discover(tmp_path, samples)) == about([8, a1, a2, a3], [8, b1, b2, b3])


def test_a_spot_between_two_others_that_air_elsewhere_is_its_own(tmp_path):
    samples, [[a1, b1, c1], [a2, b2, c2], [c3], [a3]] = tape([A, B, C], [A, B, C], [C], [A])
    assert found(discover(tmp_path, samples)) == about([8, a1, a2, a3], [8, b1, b2], [8, c1, c2, c3])


def test_a_part_that_airs_alone_is_a_cut_down(tmp_path):
    samples, [[w1, _], [a1], [w2, _], [a2], [a3]] = tape([A, B], [A], [A, B], [A], [A])
    assert found(discover(tmp_path, samples)) == about([16, w1, w2], [8, a1, a2, a3])


def test_an_edit_that_drops_the_middle_is_one_repeat(tmp_path):
    samples, [[w1, *_], [e1, _], [w2, *_], [e2, _]] = tape([A, B, C], [A, C], [A, B, C], [A, C])
    assert found(discover(tmp_path, samples)) == about([24, w1, w2], [16, e1, e2])


def test_a_cut_down_stays_whole_when_its_full_version_airs_only_once(tmp_path):
    opening, close = A[: at(7)], C[: at(7)]
    full = [opening, spot(3, 15), close]
    samples, [[a1, _], [a2, _], _, [a3, _]] = tape([opening, close], [opening, close], full, [opening, close])
    assert found(discover(tmp_path, samples)) == about([14, a1, a2, a3])


def test_versions_with_different_tags_are_two_repeats(tmp_path):
    one, other = join(A, B[: at(2)]), join(A, C[: at(2)])
    samples, [[a1], [b1], [a2], [b2], [a3]] = tape([one], [other], [one], [other], [one])
    assert found(discover(tmp_path, samples)) == about([10, a1, a2, a3], [10, b1, b2])


@pytest.mark.parametrize("level", [0.4, 1.0])
def test_spots_on_one_bed_are_two_repeats(tmp_path, level):
    one, other = (sounds.speech(seed, 10) + level * sounds.music(5, 10) for seed in (1, 2))
    samples, [[a1], [b1], [a2], [b2], [b3]] = tape([one], [other], [one], [other], [other])
    assert found(discover(tmp_path, samples)) == about([10, a1, a2], [10, b1, b2, b3])


def test_an_airing_that_is_cut_short_is_a_part(tmp_path):
    samples, [[a1], [a2], [a3]] = tape([A], [A[: at(6)]], [A])
    [repeat] = discover(tmp_path, samples)
    assert found([repeat]) == about([8, a1, a2, a3])
    assert [match.kind for match in repeat.airings] == ["whole", "part", "whole"]


def test_a_dropout_does_not_break_a_spot_in_two(tmp_path):
    whole = join(A, B)
    samples, [[a1], [a2]] = tape([whole], [join(whole[: at(7)], np.zeros(at(1.5), np.float32), whole[at(8.5) :])])
    assert found(discover(tmp_path, samples)) == about([16, a1, a2])


@pytest.mark.parametrize("counts", [[2], [2, 1], [2, 2, 1], [3, 1]], ids=str)
def test_a_spot_that_follows_itself_airs_twice(tmp_path, counts):
    samples, starts = tape(*([A] * count for count in counts))
    assert found(discover(tmp_path, samples)) == about([8, *itertools.chain(*starts)])


def test_a_filtered_and_noisy_airing_joins_the_clean_ones(tmp_path):
    phone = signal.sosfilt(signal.butter(4, [300, 3400], "bandpass", fs=RATE, output="sos"), A)
    noisy = (np.tanh(20 * phone) / 20 + np.random.default_rng(0).normal(0, 0.012, len(A))).astype(np.float32)
    samples, starts = tape([A], [noisy], [A], [noisy])
    assert found(discover(tmp_path, samples)) == about([8, *itertools.chain(*starts)])


def test_silence_hum_and_tones_are_no_spots(tmp_path):
    time, rng = np.arange(at(12)) / RATE, np.random.default_rng(0)
    tone, hum = 0.1 * np.sin(2000 * np.pi * time), sum(0.02 * np.sin(100 * np.pi * k * time) / k for k in range(1, 40))
    dull = [
        [sound + rng.normal(0, noise, len(time))] for sound, noise in [(0, 0), (tone, 0), (hum, 0), (hum, 1e-3)] * 2
    ]
    repeats = discover(tmp_path, tape(*dull)[0].astype(np.float32))
    assert repr(repeats).startswith("No repeats. No sound of 5 to 180 s airs 2 times or more.")


@pytest.mark.parametrize("seconds", [2, 6.013])
def test_music_that_loops_is_no_spot(tmp_path, seconds):
    samples, [[a1], _, [a2]] = tape([A], [sounds.music(1, seconds)] * round(36 / seconds), [A])
    assert found(discover(tmp_path, samples)) == about([8, a1, a2])


def test_a_chorus_is_no_spot(tmp_path):
    backing = np.tile(sounds.music(2, 3), 2)
    chorus, *verses = (backing + 0.5 * sounds.music(seed, 6) for seed in range(3, 7))
    assert not discover(tmp_path, tape([verses[0], chorus, verses[1], chorus, verses[2]])[0])


def test_a_spot_that_is_made_of_a_loop_is_found_whole(tmp_path):
    looped = np.tile(sounds.music(1, 2), 5)
    samples, starts = tape([looped], [looped], [looped])
    assert found(discover(tmp_path, samples)) == about([10, *itertools.chain(*starts)])


def test_a_rerun_is_not_chopped_up_and_its_adverts_that_air_elsewhere_are_found(tmp_path):
    talk = [sounds.speech(seed, 12) for seed in range(3)]
    programme = [talk[0], A, talk[1], B, *[sounds.music(1, 6)] * 3, talk[2]]
    samples, [[_, a1, *_], [a2], [_, a3, *_]] = tape(programme, [A], programme)
    assert found(discover(tmp_path, samples, max_duration=30)) == about([8, a1, a2, a3])


def test_a_rerun_with_other_adverts_is_not_chopped_up(tmp_path):
    long, short = sounds.speech(1, 35), sounds.speech(2, 10)
    assert not discover(tmp_path, tape([long, A, short], [long, B, short])[0], max_duration=30)


def test_the_limits_choose_what_counts(tmp_path):
    short = C[: at(3)]
    samples, [[a1], [s1], [a2], [s2], [s3]] = tape([A], [short], [A], [short], [short])
    index = index_of(tmp_path, samples)
    assert found(index.discover()) == found(index.discover(min_duration=8, max_duration=8)) == about([8, a1, a2])
    assert found(index.discover(min_duration=2, max_duration=6)) == about([3, s1, s2, s3])
    assert found(index.discover(min_duration=2, min_airings=3)) == about([3, s1, s2, s3])


@pytest.mark.parametrize("pause", [0, 0.7])
def test_one_jingle_over_and_over_is_one_repeat(tmp_path, pause):
    turn = join(synthesis.music(np.random.default_rng(3), 5.013), np.zeros(at(pause), np.float32))
    [repeat] = discover(tmp_path, np.tile(turn, 130))
    assert repeat.duration == pytest.approx(5, abs=0.4)
    assert sounds.starts(repeat.airings) == pytest.approx(np.arange(130) * len(turn) / RATE, abs=0.4)


@pytest.mark.parametrize("seconds", [1.5, 2.5])
def test_airings_at_even_intervals_are_no_loop(tmp_path, seconds):
    samples, [starts] = tape([sound for seed in range(5) for sound in (A, sounds.music(seed, seconds))])
    assert found(discover(tmp_path, samples)) == about([8, *starts[::2]])
