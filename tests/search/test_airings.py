"""What users bring, each through an index's two routes."""

import itertools
from datetime import UTC, datetime

import numpy as np
import pytest
import soundfile
import soxr

import tascore
from tascore.search import seeding

from .. import naive, sounds
from ..benchmarks import conditions
from ..sounds import RATE, at, between_programme, join, near, programme, spot, starts
from .conftest import both_routes


def distorted(samples, *names):
    samples = soxr.resample(samples, RATE, conditions.RATE)
    for name in names:
        samples = conditions.CONDITIONS[name](samples, np.random.default_rng(0), None)
    return soxr.resample(samples, conditions.RATE, RATE)


@both_routes
def test_thirty_airings_are_found_once_each(search, thorough):
    item = join(spot(), programme(0, 1.2345))
    assert starts(search(spot(), np.tile(item, 30), thorough=thorough)) == near(*np.arange(30) * len(item) / RATE)


def test_two_thousand_jingles_are_found_by_histograms_too(search):
    item = join(spot(0, 2), programme(0, 0.2037))
    matches = search(spot(0, 2), np.tile(item, 2000), tascore.Config(window=1.0))
    assert starts(matches) == near(*np.arange(2000) * len(item) / RATE)


@both_routes
def test_airings_back_to_back_at_both_ends_of_a_recording(search, thorough):
    matches = search(spot(), join(spot(), spot(), programme(), spot()), thorough=thorough)
    assert starts(matches) == near(0, 15, 50)
    assert [match.coverage for match in matches] == [1, 1, 1]
    assert matches[-1].end <= 65


@both_routes
def test_a_loop_in_a_loop_gives_no_pile(search, thorough):
    bar = sounds.music(0, 1.73)
    matches = search(np.tile(bar, 8), np.tile(bar, 50)[at(0.6) :], thorough=thorough)
    assert 3 <= len(matches) <= 8
    assert matches[0].start >= 0
    assert all(b.spans[0].start > a.spans[-1].end - 0.5 for a, b in itertools.pairwise(matches))


@both_routes
def test_a_looped_clip_is_placed_on_its_own_first_bar(search, thorough):
    clip = np.tile(sounds.music(0, 1.5), 10)
    assert starts(search(clip, between_programme(clip), thorough=thorough)) == near(20)


def test_airings_cut_by_the_recording_or_the_station_say_how_much_was_heard(search):
    recording = join(spot()[at(7.5) :], programme(), spot()[: at(9)], programme(1), spot()[: at(7.5)])
    matches = search(spot(), recording, thorough=True)
    assert starts(matches) == near(0, 27.5, 56.5)
    assert [match.coverage for match in matches] == near(0.5, 0.6, 0.5, tolerance=0.04)
    assert list(matches[0].spans[0]) == near(7.5, 15, 0, 7.5, tolerance=0.1)
    assert matches[-1].end == pytest.approx(64)


@both_routes
def test_spots_that_differ_in_a_tag_are_told_apart(search, thorough):
    first, second = (join(spot(0, 17), spot(tag, 3)) for tag in (1, 2))
    own, other = search(first, join(programme(), first, programme(1), second, programme(2)), thorough=thorough)
    assert own.score > other.score
    assert [own.coverage, other.coverage] == near(1, 0.85)
    assert [time for gap in other.gaps for time in gap] == near(17, 20, 77, 80, tolerance=0.3)


@pytest.mark.parametrize(
    ("parts", "n_matches", "heard"),
    [
        ([(7.5, 15), (0, 7.5)], 2, [7.5, 15, 20, 27.5, 0, 7.5, 27.5, 35]),
        ([(0, 5), (10, 15)], 1, [0, 5, 20, 25, 10, 15, 25, 30]),
    ],
)
def test_a_re_edited_spot_gives_its_parts_and_no_whole_match(search, parts, n_matches, heard):
    matches = search(spot(), between_programme(join(*(spot()[at(a) : at(b)] for a, b in parts))), thorough=True)
    assert [time for match in matches for span in match.spans for time in span] == near(*heard, tolerance=0.3)
    assert [match.kind for match in matches] == ["part"] * n_matches


@both_routes
@pytest.mark.parametrize("bed_gain", [0.25, 0.5, 1])
def test_another_voice_on_the_same_bed_is_no_match(search, thorough, bed_gain):
    ours, theirs = (bed_gain * sounds.music() + sounds.speech(voice) for voice in (1, 2))
    assert starts(search(ours, join(programme(), theirs, programme(1), ours), thorough=thorough)) == near(55)


def test_an_equalised_and_compressed_station_is_found_by_default(search):
    stations = {"a": between_programme(spot()), "b": distorted(between_programme(spot()), "Equaliser", "Compressor")}
    matches = search(spot(), stations)
    assert [match.recording for match in matches] == ["a", "b"]
    assert starts(matches) == near(20, 20)


@pytest.mark.parametrize("gain", [1, 3, 5])
def test_a_talked_over_airing_is_whole_however_faint(search, gain):
    (match,) = search(sounds.music(), between_programme(sounds.music() + gain * sounds.speech(5)), thorough=True)
    assert (match.start, match.kind) == (pytest.approx(20, abs=0.03), "whole")


def test_an_airing_whose_start_is_talked_over_is_whole(search):
    voice = np.pad(2 * sounds.speech(5, 5), (0, at(10)))
    assert [match.kind for match in search(spot(), between_programme(spot() + voice))] == ["whole"]


def test_a_clip_that_was_recorded_under_a_louder_voice_finds_its_background(search):
    (match,) = search(sounds.music(16) + 2 * sounds.speech(16), between_programme(sounds.music(16)), thorough=True)
    assert (match.start, match.kind) == (pytest.approx(20, abs=0.03), "background")


def test_a_clip_with_its_own_hiss_in_its_pauses_is_whole(search):
    paused, hiss = join(spot(0, 6), np.zeros(at(1.5)), spot(1, 7.5)), np.random.default_rng(0).normal(0, 0.004, at(15))
    assert [match.kind for match in search(paused + hiss, between_programme(paused + hiss[::-1]))] == ["whole"]


def test_the_piecewise_search_alone_finds_a_clean_airing(search, monkeypatch):
    monkeypatch.setattr(seeding, "_tasks_on_bits", lambda *_: [])
    assert starts(search(spot(), between_programme(spot()))) == near(20)


@both_routes
def test_a_loosely_cut_clip_gives_the_matched_span(search, thorough):
    (match,) = search(join(programme(5, 1), spot(), programme(6, 1)), between_programme(spot()), thorough=thorough)
    assert [time for span in match.spans for time in span] == near(1, 16, 20, 35, tolerance=0.3)


@both_routes
def test_silence_hum_and_tones_match_nothing(search, thorough):
    phase = 2 * np.pi * np.arange(at(30)) / RATE
    hum = sum(np.sin(60 * k * phase) / k for k in range(1, 12))
    assert not search(spot(), 0.1 * join(0 * phase, hum, np.sin(1000 * phase)), thorough=thorough)


@both_routes
def test_a_partly_silent_clip_is_judged_on_its_sound(search, thorough):
    clip = join(spot(0, 6), np.zeros(at(9)))
    (match,) = search(clip, join(np.zeros(at(30)), between_programme(spot(0, 6))), thorough=thorough)
    assert [match.start, match.coverage] == near(50, 1)
    assert match.score > 0.85


@pytest.mark.parametrize(("clip_hiss", "airing_hiss"), [(1e-5, 1e-5), (0, 1e-4), (1e-5, 0)])
def test_pauses_may_hold_other_noise_in_the_clip_than_in_the_airing(search, clip_hiss, airing_hiss):
    paused, hiss = join(spot(0, 6), np.zeros(at(2.5)), spot(1, 6.5)), np.random.default_rng(0).normal(size=at(15))
    assert starts(search(paused + clip_hiss * hiss, between_programme(paused + airing_hiss * hiss[::-1]))) == near(20)


@pytest.mark.parametrize(
    ("clip", "message"),
    [
        (np.zeros(at(5)), "silent"),
        (np.random.default_rng(0).integers(-1, 2, at(5), np.int16), "silent"),
        (np.sin(np.arange(at(5)) * 2 * np.pi * 1000 / RATE), "steady"),
        (spot()[: at(0.3)], "0.3 s long"),
        (np.broadcast_to(np.float32(0), at(7300)), "limit"),
    ],
)
def test_an_unusable_clip_is_refused_with_the_reason(search, clip, message):
    with pytest.raises(tascore.AudioError, match=message):
        search(clip, programme())


@both_routes
def test_recordings_shorter_than_the_clip_or_a_frame_are_harmless(search, thorough):
    recordings = {str(length): programme()[:length] for length in (1, 100, at(0.5), at(9), at(12))}
    assert starts(search(spot(), {**recordings, "whole": spot()}, thorough=thorough)) == near(0)


@pytest.mark.parametrize("seconds", [0.5, 1, 2, 9.9, 10.06, 45])
def test_a_clip_of_any_length_works(search, seconds):
    assert starts(search(spot(0, 45)[: at(seconds)], between_programme(spot(0, 45)))) == near(20)


@pytest.mark.parametrize("rate", [11_025, 22_050])
def test_an_airing_23_hours_in_is_timed_to_20_ms(rate):
    # Untouched zeros take no memory.
    day, airing = np.zeros((23 * 3600 + 60) * rate, np.int8), soxr.resample(spot(), RATE, rate)
    day[23 * 3600 * rate :][: len(airing)] = airing * 127 / np.abs(airing).max()
    assert starts(tascore.find((spot(), RATE), (day, rate))) == near(23 * 3600, tolerance=0.02)


def test_a_shift_within_a_frame_or_a_lower_level_changes_little(indexed):
    index = indexed(between_programme(spot()))
    matches = [index.search(clip, sample_rate=RATE)[0] for clip in (spot(), spot()[80:], spot() * 10**-1.5)]
    assert starts(matches) == near(20, 20, 20)
    assert np.ptp([match.score for match in matches]) < 0.04


@both_routes
@pytest.mark.parametrize(
    "config",
    [
        tascore.Config(hop=0.016, n_bands=20, window=6.0),
        tascore.Config(hop=0.0073, n_codewords=50),
        tascore.Config.paper(),
    ],
)
def test_other_settings_still_give_true_seconds(search, config, thorough):
    (match,) = search(spot(0, 18), between_programme(spot(0, 18)), config, thorough=thorough)
    assert [match.start, match.end] == near(20, 38)


def test_a_lower_min_score_shows_a_near_miss_and_a_higher_hides_a_match(indexed):
    index = indexed(join(programme(), spot()[: at(3)], programme(1), spot()[: at(12)], programme(2)))
    found = {
        score: starts(index.search(spot(), sample_rate=RATE, thorough=True, min_score=score))
        for score in (0.15, None, 0.9)
    }
    assert found == {0.15: near(20, 43), None: near(43), 0.9: []}


@both_routes
@pytest.mark.parametrize(
    ("speed", "seconds"), [(0.91, 15), (1.0, 15), (1.023, 4), (1.037, 70), (1.1, 15), (0.81, 15), (1.2, 8)]
)
@pytest.mark.parametrize("keeps_pitch", [False, True])
def test_a_change_of_speed_is_found_and_reported(search, speed, seconds, keeps_pitch, thorough):
    airing = soxr.resample(spot(0, seconds), RATE * speed, RATE)
    if keeps_pitch:
        stretched = conditions.through_ffmpeg(
            soxr.resample(spot(0, seconds), RATE, conditions.RATE), "atempo", str(speed)
        )
        airing = soxr.resample(stretched, conditions.RATE, RATE)
    (match,) = search(
        spot(0, seconds),
        between_programme(airing),
        max_speed_change=0.2 if abs(speed - 1) > 0.11 else 0.1,
        thorough=thorough,
    )
    assert match.speed == pytest.approx(speed, abs=0.03 / seconds)
    assert [match.start, match.end] == near(20, 20 + seconds / speed, tolerance=0.06)


def test_a_fixed_histogram_threshold_is_kept_to_exactly(indexed):
    recording = between_programme(distorted(spot(0, 10.05), "White noise, 10 dB"))
    index, codes, wanted = (
        indexed(recording),
        *(tascore.encode(x, sample_rate=RATE) for x in (recording, spot(0, 10.05))),
    )
    distances = naive.distances(codes, wanted, 128)
    assert starts(index.search(spot(0, 10.05), sample_rate=RATE, histogram_threshold=distances[2000])) == near(20)
    assert not index.search(spot(0, 10.05), sample_rate=RATE, histogram_threshold=distances.min() - 0.01)


@both_routes
def test_a_search_can_be_kept_to_recordings_and_times(tmp_path, thorough):
    index = tascore.Index.create(tmp_path / "a.tas")
    for name, hour in (("a", 6), ("b", 7)):
        index.add(
            np.tile(join(spot(), programme()), 3), sample_rate=RATE, name=name, start_time=datetime(2026, 1, 1, hour)
        )

    def found(**scope):
        return [
            (m.recording, round(m.start)) for m in index.search(spot(), sample_rate=RATE, thorough=thorough, **scope)
        ]

    assert found(recordings="b") == [("b", 0), ("b", 35), ("b", 70)]
    assert found(start=1, end=60) == [("a", 35), ("b", 35)]
    assert found(start=datetime(2026, 1, 1, 6, 1), end=datetime(2026, 1, 1, 7, 0, 5)) == [("a", 70), ("b", 0)]
    with pytest.raises(KeyError, match="no recording named c"):
        found(recordings=["a", "c"])
    with pytest.raises(tascore.SettingError, match="time zone"):
        found(start=datetime(2026, 1, 1, tzinfo=UTC))


def test_real_speech_is_found_in_a_real_mp3_after_reopening(tmp_path, real_speech):
    rate, rng = conditions.RATE, np.random.default_rng(0)
    # The long prompts are menus, which share recorded phrases with each other.
    audio = np.concatenate([prompt for prompt in real_speech if len(prompt) < 4 * rate])
    spots = {f"spot {k}": audio[k * 20 * rate :][: 15 * rate] for k in range(6)}
    parts, log = [], []
    for number, name in enumerate(list(spots)[:5] * 2):
        parts.append(audio[(150 + 30 * number) * rate :][: rng.integers(10 * rate, 30 * rate)])
        log.append((name, pytest.approx(sum(map(len, parts)) / rate, abs=0.03)))
        parts.append(spots[name] * rng.uniform(0.2, 1))
    soundfile.write(tmp_path / "day.mp3", np.concatenate(parts), rate)
    tascore.Index.create(tmp_path / "a.tas").add(tmp_path / "day.mp3")
    for thorough in (False, True):
        matches = tascore.Index.open(tmp_path / "a.tas").search_many(spots, sample_rate=rate, thorough=thorough)
        assert [(match.clip, match.start) for match in matches] == log


def test_a_long_spot_that_a_processed_station_stops_early_is_found_by_default(search):
    # Its quiet opening leaves the strongest stretch, which the scan prefers, to the part that never airs.
    long_spot = join(spot(1, 45) * 0.05, spot(2, 45))
    aired = conditions.radio(between_programme(20 * long_spot[: at(40)]), np.random.default_rng(0), RATE)
    (match,) = search(long_spot, aired, tascore.Config(window=120.0))
    assert (match.start, match.kind) == (pytest.approx(20, abs=0.05), "part")
