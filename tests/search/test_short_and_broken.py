"""Short sounds, tones, and airings that skip, stall, drift or are only an excerpt."""

import numpy as np
import pytest
import soxr
from scipy import signal

import tascore

from .. import sounds
from ..sounds import RATE, at, between_programme, join, near, programme, spot, starts
from .conftest import both_routes

DTMF = {digit: ((697, 770, 852)[k // 3], (1209, 1336, 1477)[k % 3]) for k, digit in enumerate("123456789")}


def pause(seconds):
    return np.zeros(at(seconds))


def tone(seconds, *frequencies, decay=0):
    time = np.arange(at(seconds)) / RATE
    envelope = 0.2 * np.minimum(1, 200 * np.minimum(time, seconds - time)) * np.exp(-decay * time)
    return envelope * sum(np.sin(2 * np.pi * frequency * time) for frequency in frequencies)


def beeps(frequency):
    return np.tile(join(tone(0.35, frequency), pause(0.23)), 4)


def dial(digits, seconds=0.12):
    return join(*(join(tone(seconds, *DTMF[digit]), pause(0.08)) for digit in digits))


def pips(frequency=1000):
    return join(np.tile(join(tone(0.1, frequency), pause(0.9)), 5), tone(0.5, frequency))


def cut(samples, start, end):
    return samples[at(start) : at(end)]


def times(spans):
    return [time for span in spans for time in span]


SHORT_SOUNDS = {
    "ding": tone(0.5, 1760, decay=6),
    "bell": tone(2, 660, 1320, 1870, decay=2),
    "word": cut(sounds.speech(3), 1, 1.5),
    "sting": sounds.music(4, 3),
    "pips": pips(),
    "beeps": beeps(2500),
    "cue": dial("1597"),
    "quick cue": dial("48263", 0.05),
}


@both_routes
@pytest.mark.parametrize("name", SHORT_SOUNDS)
def test_a_short_sound_is_always_found_whatever_lies_against_it(search, name, thorough):
    clip, parts, expected = SHORT_SOUNDS[name], [], []
    for number, gain in enumerate([0, 0.3, 1, 1, 2, 4]):
        parts += [gain * programme(number, 2.0137), clip, gain * programme(number + 9, 1)]
        expected.append(sum(map(len, parts[:-2])) / RATE)
    matches = search(clip, join(*parts), thorough=thorough)
    assert starts(matches) == near(*expected, tolerance=0.05)
    assert {match.kind for match in matches} == {"whole"}
    assert min(match.score for match in matches) > 0.85


@pytest.mark.parametrize(
    ("clip", "other"),
    [
        (beeps(2500), beeps(2000)),
        (beeps(1000), beeps(1100)),
        (pips(), pips(900)),
        (pips(), tone(8, 1000)),
        (dial("1597"), dial("1897")),
        (dial("1597"), dial("1598")),
        (dial("159735"), dial("159435")),
    ],
    ids=range(7),
)
def test_another_pitch_or_digit_is_no_whole_match(search, clip, other):
    matches = search(clip, between_programme(join(pause(2), other, pause(2), clip)), thorough=True)
    assert starts(matches.filter(kind="whole")) == near(24 + len(other) / RATE)


def test_another_drone_in_the_same_key_is_not_significant():
    def drone(seed):
        return tone(40, 220, 330, 440, 660, 880, 1320) + np.random.default_rng(seed).normal(0, 0.2, at(40))

    curve = tascore.score_curve(drone(0), join(drone(1), drone(2)), sample_rate=RATE)
    assert np.median(curve.scores[:4000]) > curve.cutoff
    assert not tascore.find(drone(0), join(drone(1), drone(2)), sample_rate=RATE)


def test_a_piano_jingle_is_found_off_am_radio(search):
    notes = [(262, 330, 392), (349, 440), (392, 494, 587), (523, 659, 784)]
    jingle = join(*(tone(1, *(k * f for f in chord for k in (1, 2, 3)), decay=2.5) / 6 for chord in notes))
    band = signal.sosfilt(signal.butter(4, [200, 3000], "bandpass", fs=RATE, output="sos"), between_programme(jingle))
    aired = np.tanh(12 * band) / 8 + np.random.default_rng(0).normal(0, 0.015, len(band))
    assert starts(search(jingle, aired)) == near(20)


@both_routes
@pytest.mark.parametrize(
    ("aired", "kind", "spans"),
    [
        ([cut(spot(), 0, 7), cut(spot(), 7.5, 15)], "part", [0, 7, 20, 27, 7.5, 15, 27, 34.5]),
        ([cut(spot(), 0, 7), pause(2), cut(spot(), 7, 15)], "whole", [0, 7, 20, 27, 7, 15, 29, 37]),
        ([cut(spot(), 0, 8), cut(spot(), 7, 15)], "whole", None),
        ([cut(spot(), 0, 7), pause(0.3), cut(spot(), 7.3, 15)], "part", [0, 7, 20, 27, 7.3, 15, 27.3, 35]),
        ([cut(spot(), 0, 4), pause(6), cut(spot(), 10, 15)], "part", [0, 4, 20, 24, 10, 15, 30, 35]),
    ],
    ids=["skip", "stall", "stutter", "dropout", "long dropout"],
)
def test_a_broken_airing_is_one_match_with_a_span_for_each_part(search, aired, kind, spans, thorough):
    (match,) = search(spot(), between_programme(join(*aired)), thorough=thorough)
    assert (match.start, match.kind, len(match.spans)) == (pytest.approx(20, abs=0.03), kind, 2)
    assert spans is None or times(match.spans) == near(*spans, tolerance=0.15)


@both_routes
def test_an_airing_with_its_pauses_shortened_is_one_whole_match(search, thorough):
    clip, aired = (join(*(join(spot(k, 2.5), pause(seconds)) for k in range(6))) for seconds in (0.9, 0.3))
    (match,) = search(clip, between_programme(aired), thorough=thorough)
    assert (match.kind, len(match.spans)) == ("whole", 6)
    assert [span.start - span.clip_start for span in match.spans] == near(*(20 - 0.6 * np.arange(6)))


def test_an_excerpt_of_a_song_counts_from_min_heard_and_says_which_part_it_is(indexed):
    song = sounds.music(7, 180)
    index = indexed(
        join(programme(1), cut(song, 95, 115), programme(2), cut(song, 11, 17), programme(3), cut(song, 60, 63))
    )
    assert not index.search(song, sample_rate=RATE, thorough=True)
    long, short = sorted(
        index.search(song, sample_rate=RATE, thorough=True, min_heard=5), key=lambda m: m.spans[0].start
    )
    assert times(long.spans + short.spans) == near(95, 115, 20, 40, 11, 17, 60, 66, tolerance=0.2)


@both_routes
@pytest.mark.parametrize("drift", [-0.001, 0.001])
def test_a_long_clip_on_a_drifting_clock_is_whole_with_no_option(search, drift, thorough):
    song = sounds.music(7, 180)
    (match,) = search(song, between_programme(soxr.resample(song, RATE, RATE * (1 + drift))), thorough=thorough)
    assert (match.kind, len(match.spans)) == ("whole", 1)
    assert [match.start, match.end] == near(20, 20 + 180 * (1 + drift))


def test_a_clip_with_half_a_minute_of_other_audio_at_each_end_gives_the_spots_edges(search):
    clip = join(programme(7, 30), spot(), programme(8, 30))
    recording = join(programme(1, 40), spot(), programme(2, 9), spot(), spot(), programme(3, 5))
    spans = sorted(span for match in search(clip, recording, thorough=True, min_heard=5) for span in match.spans)
    assert sorted(span.start for span in spans) == near(40, 64, 79, tolerance=0.2)
    assert times(span[:2] for span in spans) == near(*[30, 45] * 3, tolerance=0.2)


def test_min_score_changes_what_is_reported_but_not_its_kind():
    recording = join(programme(1), cut(spot(), 0, 9), programme(2), spot(), programme(3))
    found = [tascore.find(spot(), recording, sample_rate=RATE, min_score=score) for score in (None, 0.3, 0.7)]
    assert [[match.kind for match in matches] for matches in found] == [["part", "whole"]] * 2 + [["whole"]]
    assert 7 < found[0][0].significance < found[0][1].significance
