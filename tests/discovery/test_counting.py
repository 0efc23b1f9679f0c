"""Every repeat's airings are complete and honestly scored, and an update finds just what is new."""

import numpy as np
import pytest

import tascore
from tascore.discovery import engine
from tascore.discovery.limits import Limits
from tascore.discovery.workers import Workers
from tascore.results.repeats import file_stems

from ..sounds import RATE, at, join, music, speech
from .air import index_of, spot, tape

A, B, C, D = (spot(number) for number in range(4))


def noise(rng, seconds, level=0.05):
    return rng.normal(0, level, at(seconds)).astype(np.float32)


def chords(rng, n_chords):
    """Far quicker to make than music."""
    turns = rng.uniform(150, 3400, (n_chords, 1, 6)) * (np.arange(at(0.16)) / RATE)[:, None]
    return 0.03 * np.sin(2 * np.pi * turns.astype(np.float32)).sum(axis=2).ravel()


def test_each_of_over_a_thousand_repeats_has_its_faint_airing_too(tmp_path):
    rng = np.random.default_rng(0)
    spots = [chords(rng, 10) for _ in range(1050)]
    faint = [sound + noise(rng, len(sound) / RATE, 0.03) for sound in spots]
    aired = [some[number] for some in (spots, spots, faint) for number in rng.permutation(len(spots))]
    samples = join(*(part for sound in aired for part in (noise(rng, rng.uniform(0.4, 1.2)), sound)))
    repeats = index_of(tmp_path, samples).discover(min_duration=1)
    assert len(repeats) == len(spots)
    # About one in a thousand of such short, bare sounds is missed in noise.
    assert sum(len(repeat.airings) != 3 for repeat in repeats) <= 3


def test_a_spot_on_two_channels_is_one_repeat_however_often_it_airs(tmp_path):
    rng, sound = np.random.default_rng(0), spot(5, 5)
    hissing = sound + noise(rng, 5, 0.01)
    samples = join(*(part for k in range(160) for part in (noise(rng, rng.uniform(4, 6)), (sound, hissing)[k % 2])))
    assert [len(repeat.airings) for repeat in index_of(tmp_path, samples).discover()] == [160]


@pytest.mark.parametrize("n_airings", [2, 3])
def test_an_airing_is_not_scored_against_itself(tmp_path, n_airings):
    rng = np.random.default_rng(0)
    samples, _ = tape(*([A + noise(rng, 8, 0.01)] for _ in range(n_airings)))
    [repeat] = index_of(tmp_path, samples).discover()
    against_the_master = min(match.score for match in tascore.find(A, samples, sample_rate=RATE))
    assert len(repeat.airings) == n_airings
    assert all(0.4 < match.score < against_the_master for match in repeat.airings)


def test_spots_are_found_by_codewords_alone_as_in_a_format_1_index(tmp_path):
    index = index_of(tmp_path, tape([A, B], [C], [B], [A], [C, A])[0])
    index._store.snapshot().timeline.is_stand_in[:] = True
    assert [(round(repeat.duration), len(repeat.airings)) for repeat in index.discover()] == [(8, 3), (8, 2), (8, 2)]


def discover_new(folder, older, new, known):
    """Return each new repeat's seconds, and the recordings of its airings."""
    index = index_of(folder, tape(*older)[0], name="older")
    index.add(tape(*new, first_filler=20)[0], sample_rate=RATE, name="new")
    airings = [
        engine.KnownAiring(match.clip, len(known[match.clip]) / RATE, match.recording, match.spans)
        for match in index.search_many(known, sample_rate=RATE, thorough=True).deduplicate()
        if match.kind != "background"
    ]
    timeline, workers = index._store.snapshot().timeline, Workers(1, None, None)
    repeats, _ = engine.discover_new(timeline, ["new"], ["older"], airings, Limits(5, 180, 2), workers)
    return sorted((round(repeat.duration), sorted(match.recording for match in repeat.matches)) for repeat in repeats)


def test_an_update_finds_only_what_airs_in_the_new_recordings_and_is_not_known(tmp_path):
    found = discover_new(tmp_path, [[A, B], [C], [C]], [[A, B], [A], [A[: at(5.5)]]], {"a": A})
    assert found == [(8, ["new", "older"])]


@pytest.mark.parametrize("shared", ["body", "opening", "bed", "opening and close"])
def test_an_update_finds_an_advert_that_shares_sound_with_a_known_one(tmp_path, shared):
    known, new = {
        "body": (join(A, B, C[: at(3)]), join(A, B, D[: at(3)])),
        "opening": (join(A, B), join(A, C)),
        "bed": (speech(1, 10) + 0.6 * music(5, 10), speech(2, 10) + 0.6 * music(5, 10)),
        "opening and close": (join(A, B, C), join(A, C)),
    }[shared]
    found = discover_new(tmp_path, [[known], [new]], [[new], [known]], {"known": known})
    assert found == [(len(new) // RATE, ["new", "older"])]


def test_file_names_are_safe_on_windows():
    names = ["CON", "nul.v2", "com1 ", "Concert", "a:b", "A_B", "x" * 300]
    assert file_stems(names) == ["CON_", "nul_.v2", "com1_ ", "Concert", "a_b", "A_B_", "x" * 200]
