"""A station's files are searched as one."""

import dataclasses
import tempfile
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import tascore

from .. import sounds
from ..sounds import RATE, at, near
from .logger import EVENING, PATTERN, SPOT, aired, every, log, tape, write


def found(index, **options):
    """The matches, which both kinds of search must agree on."""
    default, thorough = (index.search_many(SPOT, thorough=thorough, **options) for thorough in (False, True))
    assert [(m.recording, round(m.start, 1), m.kind) for m in default] == [
        (m.recording, round(m.start, 1), m.kind) for m in thorough
    ]
    return default


def kinds(matches):
    return [match.kind for match in matches]


@pytest.mark.parametrize("seconds", [2, 6, 20, 50])
def test_an_airing_across_files_is_one_whole_match_where_it_starts_and_loads(archive, seconds):
    paths = log("nhk", tape(), every(seconds))
    archive.add("nhk", time_pattern=PATTERN)
    matches = found(archive)
    assert (aired(matches), kinds(matches)) == (near(10, 45), ["whole"] * 2)
    for match, start in zip(matches, (10, 45), strict=True):
        assert match.recording == str(paths[start // seconds])
        assert [match.end - match.start, (match.end_time - match.start_time).total_seconds()] == near(15, 15)
        np.testing.assert_allclose(match.load().samples, sounds.spot(), atol=1e-3)


@pytest.mark.parametrize(("suffix", "codec"), [("mp3", "libmp3lame"), ("aac", "aac"), ("ts", "mp2")])
@pytest.mark.parametrize("options", [{"time_pattern": PATTERN}, {"consecutive": True}])
def test_a_codecs_padding_does_not_make_a_part(archive, suffix, codec, options):
    Path("nhk").mkdir()
    for start, end in every(6, 30):
        sounds.write_with_ffmpeg(f"nhk/20260302_1800{start:02}.{suffix}", [tape()[at(start) : at(end)]], codec)
    archive.add("nhk", **options)
    (match,) = found(archive)
    assert (match.kind, match.start) == ("whole", pytest.approx(4, abs=0.2))


def test_names_that_give_only_the_minute_are_joined(archive):
    log("nhk", tape(), [(0, 17.3), (17.3, 70)], EVENING + timedelta(seconds=55), "%Y%m%d_%H%M.wav")
    archive.add("nhk", time_pattern="%Y%m%d_%H%M")
    assert kinds(found(archive)) == ["whole"] * 2


@pytest.mark.parametrize(
    "cuts",
    [[(0, 17), (18, 50), (51, 70)], [(0, 19), (15, 52), (49, 70)], [(0, 30), (5, 65), (40, 70)], [(0, 70), (8, 28)]],
    ids=["gaps", "overlaps", "airings inside overlaps", "a file inside another"],
)
def test_gaps_and_overlaps_change_no_count_in_whatever_order_they_are_added(archive, cuts):
    for path in reversed(log("nhk", tape(), cuts)):
        archive.add(path, time_pattern=PATTERN)
    matches = found(archive)
    assert (aired(matches), kinds(matches)) == (near(10, 45), ["whole"] * 2)


def test_a_long_gap_is_a_gap(archive):
    log("nhk", tape(), [(0, 17)])
    log("nhk", tape(), [(17, 35)], EVENING + timedelta(minutes=10))
    archive.add("nhk", time_pattern=PATTERN)
    matches = archive.search_many(SPOT, thorough=True)
    assert set(kinds(matches)) == {"part"}


@pytest.mark.parametrize("is_labelled", [False, True])
def test_two_stations_that_air_one_spot_at_once_are_two_matches_and_never_join(archive, is_labelled):
    log("a", tape(), [(0, 52)])
    log("b", tape(), [(0, 35), (52, 70)])
    for station in "ab":
        archive.add(station, time_pattern=PATTERN, labels={"station": station} if is_labelled else None)
    whole = archive.search_many(SPOT, thorough=True).deduplicate().filter(kind="whole")
    assert aired(whole) == near(10, 10)


def test_clocks_that_overlap_with_other_sound_warn_and_both_files_are_searched(archive):
    log("nhk", tape(), [(0, 40)])
    write("nhk/20260302_180005.wav", sounds.join(sounds.programme(7, 20), sounds.spot()))
    with pytest.warns(tascore.AudioWarning, match="sound differs"):
        archive.add("nhk", time_pattern=PATTERN)
    assert aired(found(archive)) == near(10, 25)


def test_joins_follow_remove_and_merge(archive):
    paths, other = log("nhk", tape(), every(6, 36)), tascore.Index.create("b.tas")
    archive.add(paths[::2], time_pattern=PATTERN)
    other.add(paths[1::2], time_pattern=PATTERN)
    archive.merge(other)
    assert kinds(found(archive)) == ["whole"]
    archive.remove(paths[3])
    assert "whole" not in kinds(archive.search_many(SPOT, thorough=True))
    archive.merge(other)
    assert kinds(found(archive)) == ["whole"]


def test_a_range_or_a_recording_chooses_an_airing_by_its_start_and_gets_all_of_it(archive):
    paths = log("nhk", tape(), every(6))
    archive.add("nhk", time_pattern=PATTERN)
    first = found(archive)[0]
    assert found(archive, recordings=paths[1]) == found(archive, end="2026-03-02 18:00:11") == [first]
    assert not found(archive, recordings=paths[2:6])
    assert (len(found(archive, start=first.start_time)), len(found(archive, end=first.start_time))) == (2, 0)


@pytest.mark.parametrize("options", [{"time_pattern": PATTERN}, {"consecutive": True}])
def test_claims_to_one_airing_are_compared_across_files(archive, options):
    log("nhk", tape(), every(6))
    archive.add("nhk", **options)
    clips = {**SPOT, "tail": (sounds.spot()[at(9) :], RATE)}
    matches = archive.search_many(clips)
    assert (len(matches), len({match.recording for match in matches})) == (4, 4)
    assert [match.clip for match in matches.deduplicate()] == ["spot"] * 2
    assert len((archive.search_many(SPOT) + tascore.Index.open("a.tas").search_many(clips)).deduplicate()) == 2


def test_matches_from_anywhere_are_compared_by_station_and_wall_clock():
    spot = tascore.Match(
        recording="1", clip="spot", start=55, end=70, score=0.9, start_time=EVENING, labels={"station": "A"}
    )
    tail = dataclasses.replace(
        spot, recording="2", clip="tail", start=2, end=10, start_time=EVENING + timedelta(seconds=7)
    )
    elsewhere = dataclasses.replace(tail, recording="3", labels={"station": "B"})
    assert tascore.Matches([spot, tail, elsewhere]).deduplicate() == [spot, elsewhere]


def test_the_parts_of_a_re_edited_spot_count_once_across_files(archive):
    swapped = sounds.join(
        sounds.programme(1, 10), sounds.spot()[at(7.5) :], sounds.spot()[: at(7.5)], sounds.programme(2, 11)
    )
    log("nhk", swapped, every(6, 36))
    archive.add("nhk", time_pattern=PATTERN)
    assert archive.search_many(SPOT, thorough=True).summary()["spot"].airings == 1


@st.composite
def files(draw):
    """Stretches that cover the tape, in any order. Each may start before the last one ends."""
    edges = sorted(draw(st.sets(st.integers(1, 34), min_size=1, max_size=12)))
    ends = [2 * edge + draw(st.integers(0, 99)) / 100 for edge in edges]
    overlap = st.one_of(st.just(0), st.integers(100, 600).map(lambda hundredths: hundredths / 100))
    starts = [0, *(max(0, end - draw(overlap)) for end in ends)]
    return draw(st.permutations(list(zip(starts, [*ends, 70], strict=True))))


@settings(max_examples=15, phases=[Phase.generate])
@given(files(), st.booleans())
def test_a_broadcast_cut_anywhere_and_added_in_any_order_has_the_airings_of_the_uncut_one(cuts, is_rounded):
    with tempfile.TemporaryDirectory() as folder:
        index = tascore.Index.create(Path(folder, "a.tas"))
        for start, end in cuts:
            began = EVENING + timedelta(seconds=int(start) if is_rounded else start)
            samples = tape()[at(start) : at(end)]
            index.add(samples, sample_rate=RATE, name=f"{start} {end}", start_time=began, labels={"station": "A"})
        for thorough in (False, True):
            matches = index.search_many(SPOT, thorough=thorough)
            true_starts = sorted(float(match.recording.split()[0]) + match.start for match in matches)
            assert (true_starts, kinds(matches)) == (near(10, 45, tolerance=0.05), ["whole"] * 2)
            assert [match.end - match.start for match in matches] == near(15, 15, tolerance=0.3)
