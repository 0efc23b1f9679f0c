"""Working with what discovery finds: files, names, choices, and bad input."""

import json
import os
import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
import soundfile

import tascore
from tascore import cli, report

from .. import sounds
from ..sounds import RATE, at
from .air import about, found, index_of, spot, tape

A, B, C = (spot(number) for number in range(3))
MONDAY, [[A1, B1], [A2], [C1]] = tape([A, B], [A], [C])
TUESDAY, [[B2], [A3, B3], [C2]] = tape([B], [A, B], [C], first_filler=10)


@pytest.fixture
def week(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    index = tascore.Index.create("week.tas")
    for name, samples, day in (("monday", MONDAY, 2), ("tuesday", TUESDAY, 3)):
        soundfile.write(f"{name}.wav", samples, RATE)
        index.add(f"{name}.wav", start_time=f"2026-03-0{day} 18:00", labels={"station": name})
    return index


def test_saved_repeats_serve_as_clips_and_find_the_same_airings(week):
    repeats = week.discover()
    assert found(repeats) == about([8, A1, A2, A3], [8, B1, B2, B3], [8, C1, C2])
    assert [Path(path).name for path in repeats.save("spots")] == [f"{repeat.name}.wav" for repeat in repeats]
    again = week.search_many("spots").deduplicate()
    assert [Path(match.clip).stem for match in again] == [match.clip for match in repeats.matches]
    assert sounds.starts(again) == pytest.approx(sounds.starts(repeats.matches), abs=0.05)


def test_the_result_depends_on_neither_threads_nor_workers(week):
    repeats = week.discover(n_threads=1, known={"cola": (A, RATE)})
    assert repeats == week.discover(n_threads=3, known={"cola": (A, RATE)}) == pickle.loads(pickle.dumps(repeats))
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        assert week.discover(executor=executor, known={"cola": (A, RATE)}) == repeats
    assert len(repeats) == 3


def test_renamed_files_keep_their_names_and_the_rest_is_new(week):
    [first] = week.discover(recordings="monday.wav")
    os.rename(week.discover(recordings="monday.wav").save("spots")[0], "spots/Cola 1.5.wav")
    before = Path("spots/Cola 1.5.wav").read_bytes()
    repeats = week.discover(known="spots")
    assert [repeat.name for repeat in repeats if not repeat.is_new] == ["Cola 1.5"]
    assert found(repeats) == about([first.duration, A1, A2, A3], [8, B1, B2, B3], [8, C1, C2])
    assert len(repeats.save("spots")) == len(os.listdir("spots")) == 3
    assert Path("spots/Cola 1.5.wav").read_bytes() == before
    assert not any(repeat.is_new for repeat in week.discover(known="spots"))


def test_a_known_clip_needs_only_one_airing_and_may_be_cut_loosely(week):
    loose = sounds.join(sounds.speech(1, 1), A, sounds.speech(2, 1))
    repeats = week.discover(known={"a": loose, "c": C, "unaired": spot(9)}, sample_rate=RATE, recordings="monday.wav")
    assert [(repeat.name, len(repeat.airings)) for repeat in repeats] == [("a", 2), ("c", 1)]


def test_an_empty_folder_of_known_clips_leaves_everything_new(week):
    os.mkdir("spots")
    assert week.discover(known="spots") == week.discover()
    with pytest.raises(FileNotFoundError, match="missing"):
        week.discover(known="missing")


def test_a_name_stays_text_and_inside_the_folder(week):
    repeats = week.discover(known={"../<b>=1": (A, RATE)})
    assert "<b>" not in repeats._repr_html_() + repeats["../<b>=1"]._repr_html_()
    repeats.save("spots")
    assert len(os.listdir("spots")) == 3


@pytest.mark.parametrize("time", [B1 + 0.5, f"0:{B1 + 4}", f"2026-03-02 18:00:{round(B1) + 6}"])
def test_around_gives_only_what_was_on_air(week, time):
    assert found(week.discover(around=("monday.wav", time))) == about([8, B1, B2, B3])


def test_around_tells_a_cut_down_from_its_whole(tmp_path):
    samples, [[w1, _], [a1], [w2, _], [a2]] = tape([A, B], [A], [A, B], [A])
    index = index_of(tmp_path, samples)
    assert found(index.discover(around=("air", a1 + 3))) == about([8, a1, a2])
    assert found(index.discover(around=("air", w1 + 3))) == about([16, w1, w2])
    assert "at 0:00:01.00 in air" in repr(index.discover(around=("air", 1)))


def test_recordings_are_chosen_as_in_a_search(week):
    repeats = week.discover(labels={"station": "tuesday"})
    assert found(repeats) == about([8, B2, B3])
    assert [Path(recording.name).name for recording in repeats.matches.recordings] == ["tuesday.wav"]
    assert found(week.discover(start=f"2026-03-02 18:00:{round(A1) + 2:02}"))[-1:] == about([8, C1, C2])
    assert [len(repeat.airings) for repeat in week.discover(start=f"2026-03-02 18:00:{round(A1) + 2:02}")] == [3, 2, 2]
    assert "No recording to search has the labels" in repr(week.discover(labels={"station": "NHK"}))


@pytest.mark.parametrize(("seconds", "lost"), [(6, 0), (6, 0.05), (17, 1)])
def test_airings_cross_the_joins_between_files(tmp_path, seconds, lost):
    samples, [[a1], [a2], [a3]] = tape([spot(4, 15)], [spot(4, 15)], [spot(4, 15)])
    for start in range(0, len(samples) // RATE, seconds):
        part = samples[at(start) : at(start + seconds - lost)]
        soundfile.write(tmp_path / f"20260302_18{start // 60:02}{start % 60:02}.wav", part, RATE)
    index = tascore.Index.create(tmp_path / "air.tas")
    index.add(tmp_path, time_pattern="%Y%m%d_%H%M%S")
    [repeat] = index.discover()
    times = [60 * match.start_time.minute + match.start_time.second + match.start % 1 for match in repeat.airings]
    assert [[repeat.duration, *times]] == about([15, a1, a2, a3])
    assert len(repeat.load().samples) / RATE == pytest.approx(15, abs=0.4)


def test_only_loading_needs_the_files_and_any_airing_will_serve(week):
    repeats = week.discover(recordings=["monday.wav", "tuesday.wav"])
    os.remove("monday.wav")
    assert week.discover() == repeats
    assert len(repeats.save("spots")) == 3
    os.remove("tuesday.wav")
    with pytest.raises(tascore.AudioError, match=r"No airing of spot-\w+ can be loaded.*day\.wav"):
        repeats[0].load()
    with pytest.raises(tascore.AudioError, match="3 of 3 repeats were not saved"):
        repeats.save("others")
    assert "can be loaded" in repeats[0]._repr_html_()


def test_the_cleanest_airing_is_the_one_that_is_loaded(tmp_path):
    noisy = A + np.random.default_rng(0).normal(0, 0.02, len(A)).astype(np.float32)
    soundfile.write(tmp_path / "air.wav", tape([noisy], [A], [A])[0], RATE)
    index = tascore.Index.create(tmp_path / "air.tas")
    index.add(tmp_path / "air.wav")
    [repeat] = index.discover()
    assert tascore.find(repeat.load(), (A, RATE))[0].score > 0.9
    assert "<audio" in repeat._repr_html_()


def test_repeats_make_tables_and_findings(week):
    repeats = week.discover()
    assert repeats.to_pandas()["airings"].tolist() == [3, 3, 2]
    assert report.tally(repeats.matches, by="clip")["airings"].sum() == 8
    assert report.tally(repeats[2].airings, by="station")["airings"].tolist() == [1, 1]
    assert list(repeats[1:].matches.summary()) == [repeats[1].name, repeats[2].name]
    assert repr(repeats).splitlines()[1].startswith(repeats[0].name)


def test_an_index_with_nothing_to_find_says_why(tmp_path):
    assert repr(tascore.Index.create(tmp_path / "new").discover()) == "No repeats. The index holds no recordings."
    for name, samples in (("silence", np.zeros(at(600), np.float32)), ("blip", A[:200])):
        index = index_of(tmp_path, samples, name=name)
        assert "No sound of 5 to 180 s" in repr(index.discover()) + repr(index.discover(around=(name, 0)))
    assert index.discover().to_pandas().shape == (0, 9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_duration": 30, "max_duration": 10}, "min_duration is 30 s, which is more than max_duration, 10 s"),
        ({"min_duration": float("nan")}, "min_duration is nan"),
        ({"max_duration": "long"}, "max_duration is 'long'"),
        ({"min_airings": 1}, "min_airings is 1"),
        ({"around": "3:20"}, "must be a pair"),
        ({"around": ("monday.wav", "3:20")}, "not in monday.wav, which lasts 0:00:4"),
        ({"around": ("monday.wav", "2026-03-01 18:00")}, "not in monday.wav"),
        ({"around": ("friday.wav", 3)}, "no recording named friday.wav"),
        ({"around": (".", 3)}, "holds 2 recordings"),
    ],
)
def test_bad_arguments_are_named(week, options, message):
    with pytest.raises(tascore.TascoreError, match=message):
        week.discover(**options)


def test_the_command_prints_saves_and_knows(week, capsys):
    assert cli.main(["discover", "week.tas", "--save", "spots", "--min-airings", "3", "--plot", "air.png"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 3
    assert cli.main(["discover", "week.tas", "--known", "spots", "--format", "json"]) == 0
    assert [(row["airings"], row["is_new"]) for row in json.loads(capsys.readouterr().out)] == [
        (3, False),
        (3, False),
        (2, True),
    ]
    assert (
        cli.main(["discover", "week.tas", "--around", "monday.wav", f"{C1 + 1}", "--airings", "--format", "csv"]) == 0
    )
    assert len(capsys.readouterr().out.splitlines()) == 3
    assert cli.main(["discover", "week.tas", "--min-duration", "60"]) == 1
    assert "No sound of 60 to 180 s" in capsys.readouterr().err
    assert cli.main(["report", "week.tas"]) == 0
    assert "data:audio" in Path("report.html").read_text("utf-8")
