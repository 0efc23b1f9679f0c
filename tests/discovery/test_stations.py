"""Air as stations make it: breaks, crossfades, songs, themes and reruns."""

import random

import numpy as np
import pytest

import tascore
from tascore import report

from .. import sounds
from ..benchmarks import station
from ..benchmarks.station_day import Marks
from ..sounds import RATE, at, join, music, speech
from .air import about, crossfaded, found, index_of, spot, talked_over, tape

A, B, C, D = (spot(number) for number in range(4))
THEME = music(4, 30)


def shuffled_breaks(seed, crossfade):
    """Return six spots, a tape of breaks that hold four each, and how often each aired."""
    spots = [spot(20 + number, seconds) for number, seconds in enumerate((6, 12, 8, 6, 12, 8))]
    rng = random.Random(seed)
    breaks = [rng.sample(range(6), 4) for _ in range(12)]
    aired = [[crossfaded([spots[number] for number in row], rng.choice([0, crossfade]))] for row in breaks]
    return spots, tape(*aired)[0], np.bincount(np.ravel(breaks)).tolist()


def song(seed, n_verses=3):
    """Its verses share nothing with its chorus, so only their turns tell that they are one piece."""
    chorus = music(seed, 7)
    return join(*(part for verse in range(n_verses) for part in (music(seed + 1 + verse, 9), chorus)))


def lengths_and_counts(repeats):
    return sorted((round(repeat.duration), len(repeat.airings)) for repeat in repeats)


@pytest.mark.parametrize(("seed", "crossfade"), [(0, 0), (1, 0.7), (2, 2)])
def test_spots_shuffled_into_breaks_are_found_with_every_airing(tmp_path, seed, crossfade):
    spots, samples, counts = shuffled_breaks(seed, crossfade)
    repeats = index_of(tmp_path, samples).discover()
    assert len(repeats) == 6
    for sound, count in zip(spots, counts, strict=True):
        starts = sounds.starts(tascore.find(sound, samples, sample_rate=RATE))
        [repeat] = [repeat for repeat in repeats if abs(repeat.airings[0].start - starts[0]) < 2]
        assert len(repeat.airings) == count
        assert repeat.duration == pytest.approx(len(sound) / RATE, abs=0.4 + crossfade)


@pytest.mark.parametrize("n_known", [6, 3])
def test_known_spots_get_what_a_search_gives(tmp_path, n_known):
    spots, samples, counts = shuffled_breaks(1, 0.7)
    index = index_of(tmp_path, samples)
    known = {f"known-{number}": (sound, RATE) for number, sound in enumerate(spots[:n_known])}
    repeats, searched = index.discover(known=known), index.search_many(known)
    assert [match for match in repeats.matches if match.clip in known] == list(searched)
    assert [len(repeats[name].airings) for name in known] == report.tally(searched, by="clip")["airings"].tolist()
    assert sorted(len(repeat.airings) for repeat in repeats) == sorted(counts)


def test_a_known_spot_keeps_the_airings_that_were_stopped_early(tmp_path):
    whole = join(A, B)
    samples, _ = tape(*[[whole]] * 7, *[[whole[: at(9)]]] * 2)
    index = index_of(tmp_path, samples)
    assert lengths_and_counts(index.discover(known={"cola": (whole, RATE)})) == [(16, 9)]
    assert lengths_and_counts(index.discover()) == [(16, 9)]


def test_a_spot_that_usually_follows_another_is_its_own(tmp_path):
    samples, _ = tape(*[[A, B]] * 8, [A, C], [C, B], [D, A], [C, D])
    assert lengths_and_counts(index_of(tmp_path, samples).discover()) == [(8, 2), (8, 3), (8, 9), (8, 10)]


def test_a_spot_that_always_leads_another_is_its_own_if_their_crossfade_varies(tmp_path):
    samples, _ = tape([A, B], [crossfaded([A, B], 0.7)], [B], [A, B], [crossfaded([A, B], 0.7)], [B])
    assert lengths_and_counts(index_of(tmp_path, samples).discover()) == [(8, 4), (8, 6)]


def test_an_ident_is_not_joined_to_what_twice_follows_it(tmp_path):
    ident, long = spot(9, 5), music(8, 45)
    samples, _ = tape([ident, long], [ident], [ident], [ident, long], [ident])
    assert lengths_and_counts(index_of(tmp_path, samples).discover()) == [(5, 5), (45, 2)]


def test_a_spot_is_not_cut_by_one_airing_that_stops_and_one_that_starts_late(tmp_path):
    whole = join(A, B, C)
    samples, _ = tape([whole[at(16) :]], *[[whole]] * 6, [whole[: at(8)]])
    assert lengths_and_counts(index_of(tmp_path, samples).discover()) == [(24, 8)]


def test_spots_that_are_only_ever_heard_together_are_one(tmp_path):
    samples, [[a1, _], [a2, _], [a3, _]] = tape([A, B], [A, B], [A, B])
    assert found(index_of(tmp_path, samples).discover()) == about([16, a1, a2, a3])


def test_spots_that_twice_air_equally_far_apart_are_two(tmp_path):
    samples, [[a1, _, b1], [a2, _, b2]] = tape([A, speech(1, 6), B], [A, speech(2, 6), B])
    assert found(index_of(tmp_path, samples).discover()) == about([8, a1, a2], [8, b1, b2])


def test_versions_with_one_opening_and_one_close_are_two(tmp_path):
    one, other = (join(A, middle[: at(4)], B) for middle in (C, D))
    samples, [[a1], [b1], [a2], [b2]] = tape([one], [other], [one], [other])
    assert found(index_of(tmp_path, samples).discover()) == about([20, a1, a2], [20, b1, b2])


@pytest.mark.parametrize("version", [[A, B, D[: at(4)]], [A[: at(6)], C[: at(4)]]], ids=["another tag", "a cut-down"])
def test_a_version_that_airs_once_is_not_counted_for_another(tmp_path, version):
    usual, ident = join(A, B, C[: at(4)]), spot(9, 6)
    samples, _ = tape([usual], [ident], [*version, ident], [usual], [A, B[: at(3)], ident])
    assert lengths_and_counts(index_of(tmp_path, samples).discover()) == [(6, 3), (20, 3)]


@pytest.mark.parametrize("n_plays", [1, 2, 3])
def test_a_song_that_is_too_long_or_is_played_once_gives_nothing(tmp_path, n_plays):
    samples, _ = tape(*[[song(30)]] * n_plays)
    assert not index_of(tmp_path, samples).discover(max_duration=30)


def test_a_long_song_that_is_once_faded_early_gives_nothing(tmp_path):
    samples, _ = tape([song(30)], [song(30)[: at(27)]], [song(30)])
    assert not index_of(tmp_path, samples).discover(max_duration=30)


def test_a_folder_of_tracks_gives_nothing(tmp_path):
    index = index_of(tmp_path, song(30))
    index.add({"second": song(40), "third": song(50)}, sample_rate=RATE)
    assert not index.discover()


def test_a_song_with_crossfades_and_a_voice_over_its_edges_is_one_repeat(tmp_path):
    plays = [
        talked_over(song(30), 0, 5, seed=1),
        talked_over(song(30), 0, 8, seed=2),
        talked_over(song(30), 43, 5, seed=3),
    ]
    aired = [crossfaded([music(60 + k, 6), play, music(70 + k, 6)], 1 + k) for k, play in enumerate(plays)]
    [repeat] = index_of(tmp_path, tape(*([sound] for sound in aired))[0]).discover()
    assert len(repeat.airings) == 3
    assert 38 <= repeat.duration <= 48.3


@pytest.mark.parametrize("starts", [(10, 14, 8, 16, 12), (6, 18), (12, 12, 12)], ids=str)
def test_a_theme_that_is_talked_over_is_one_repeat(tmp_path, starts):
    samples, _ = tape(*([talked_over(THEME, start, 5, seed=50 + k)] for k, start in enumerate(starts)))
    assert lengths_and_counts(index_of(tmp_path, samples).discover()) == [(30, len(starts))]


def test_a_theme_that_fades_under_the_host_is_one_repeat(tmp_path):
    def faded(start, seed):
        time = np.arange(len(THEME)) / RATE - start
        return (THEME * np.clip(1 - time / 4, 0, 1) + speech(seed, 30) * (time > 0)).astype(np.float32)

    samples, _ = tape(*([faded(start, 50 + k)] for k, start in enumerate((12, 20, 16, 12, 21, 9))))
    [repeat] = index_of(tmp_path, samples).discover()
    assert len(repeat.airings) == 6


def test_a_theme_that_returns_quietly_under_a_scene_is_one_repeat(tmp_path):
    scenes = [0.4 * THEME[at(first) : at(first + 15)] + speech(50 + k, 15) for k, first in enumerate((0, 0, 15, 15))]
    samples, _ = tape([THEME], *([scene] for scene in scenes), [THEME])
    [repeat] = index_of(tmp_path, samples).discover()
    assert repeat.duration == pytest.approx(30, abs=0.4)


def test_a_theme_with_the_same_voice_on_top_twice_is_one_repeat(tmp_path):
    voiced = THEME + np.pad(speech(1, 6), (at(10), at(14)))
    samples, _ = tape([voiced], [THEME], [voiced], [THEME], [THEME])
    assert lengths_and_counts(index_of(tmp_path, samples).discover()) == [(30, 5)]


@pytest.mark.parametrize("seconds", [(50, 20, 30), (25, 20, 30)], ids=str)
def test_a_show_that_is_rerun_with_other_breaks_gives_only_its_adverts(tmp_path, seconds):
    first, second, third = (speech(seed, length) for seed, length in enumerate(seconds))
    samples, _ = tape([first, A, B, second, C, third], [B, D], [first, C, second, D, A, third])
    assert lengths_and_counts(index_of(tmp_path, samples).discover(max_duration=40)) == [(8, 2)] * 4


def test_two_stations_that_carry_one_feed_give_its_adverts(tmp_path):
    samples, _ = tape([A], [speech(1, 20), B], [C], [B], [A])
    index = index_of(tmp_path, samples)
    index.add(0.5 * samples[100:], sample_rate=RATE, name="relay")
    assert lengths_and_counts(index.discover(max_duration=30)) == [(8, 4), (8, 4)]


def test_the_repeats_of_two_small_stations_are_those_of_their_playout_log(tmp_path):
    stations = station.build_small(tmp_path)
    index, marks = stations.index(tmp_path / "air.tas"), Marks(stations.log)
    named, junk = marks.sort(index.discover())
    assert junk == []
    assert marks.frequent | {"ident-KMUS", "ident-KTLK", "song-00", "song-01", "song-02"} <= named.keys()
    assert marks.miscounted(index.discover(known=stations.masters()).matches) == []
