import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import tascore
from tascore.ingest import adding
from tascore.piecewise import pieces

from . import sounds
from .sounds import RATE, near, starts


def contents(index):
    return {path.name: path.read_bytes() for path in index.path.iterdir()}


def names(index):
    return [Path(recording.name).name for recording in index.recordings]


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda index: index.add("gone.wav"), FileNotFoundError),
        (lambda index: index.add(__file__), tascore.AudioError),
        (lambda index: index.add(np.ones(9), sample_rate=RATE), ValueError),
        (lambda index: index.add("tuesday.wav", name="other"), ValueError),
        (lambda index: index.add("tuesday.wav", n_threads=0), ValueError),
        (lambda index: index.add("tuesday.wav", labels={"channel": 4}), TypeError),
        (lambda index: index.add("tuesday.wav", time_pattern="%Y%m%d_%H"), ValueError),
        (lambda index: index.add(".", start_time=datetime(2026, 1, 1)), ValueError),
        (lambda index: index.search("."), IsADirectoryError),
        (lambda index: index.search("spot.wav", min_score=2), ValueError),
        (lambda index: index.search("spot.wav", max_speed_change=5), ValueError),
        (lambda index: index.search("spot.wav", start=9, end=1), ValueError),
        (lambda index: index.remove(["monday.wav", "gone.wav"]), KeyError),
        (lambda index: tascore.Index.create(index.path), FileExistsError),
        (lambda index: tascore.Index.create("spot.wav"), FileExistsError),
        (lambda index: tascore.Index.open("."), tascore.IndexFormatError),
    ],
)
def test_a_refusal_is_ours_and_the_built_in_one_and_changes_nothing(index, call, error):
    before = contents(index)
    with pytest.raises(error) as caught:
        call(index)
    assert isinstance(caught.value, tascore.TascoreError)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    assert contents(index) == before


def test_an_empty_index_finds_nothing(folder):
    assert not tascore.Index.create("empty.tas").search("spot.wav")


def test_bad_files_are_named_and_do_not_stop_the_rest(index):
    Path("empty.mp3").touch()
    Path("text.wav").write_text("not audio")
    with pytest.raises(tascore.AddError, match=r"(?s)empty\.mp3 is empty.*text\.wav is not audio") as caught:
        index.add(".")
    assert [Path(name).name for name in caught.value.failures] == ["empty.mp3", "text.wav"]
    assert names(index) == ["jingle.wav", "monday.wav", "spot.wav", "tuesday.wav", "unaired.wav"]


def test_a_cut_file_is_kept_with_a_warning_or_refused_if_warnings_are_errors(index):
    Path("cut.wav").write_bytes(Path("monday.wav").read_bytes()[:500_000])
    with pytest.raises(tascore.AudioError, match="breaks off"):
        index.add("cut.wav")
    with pytest.warns(tascore.AudioWarning, match="breaks off"):
        assert len(index.add("cut.wav").added) == 1


def test_adding_again_skips_the_unchanged_under_any_spelling_and_replaces_the_changed(index, folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(adding, "build")
        report = index.add(["./monday.wav", folder / "monday.wav", "../work/monday.wav"])
    assert report.unchanged == (str(folder / "monday.wav"),)
    shutil.copy("tuesday.wav", "monday.wav")
    assert len(index.add("monday.wav").replaced) == 1
    assert starts(index.search("spot.wav")) == near(5)


def test_a_small_addition_leaves_a_large_pack_alone(index):
    index.add(np.tile(sounds.programme(), 20), sample_rate=RATE, name="long")
    (large,) = index.path.glob("*.pack")
    index.add("tuesday.wav")
    assert large.exists()


def test_packs_stay_few_and_removal_gives_the_space_back(folder):
    index = tascore.Index.create("a.tas")
    for number in range(40):
        index.add("tuesday.wav" if number == 7 else {str(number): sounds.programme(0, 30)}, sample_rate=RATE)
    assert len(list(index.path.glob("*.pack"))) <= 5
    full = sum(path.stat().st_size for path in index.path.glob("*.pack"))
    for recording in index.recordings[1:]:
        index.remove(recording)
        assert starts(index.search("spot.wav")) == near(5)
    assert sum(path.stat().st_size for path in index.path.glob("*.pack")) < full / 20


def test_a_removed_recording_is_not_found_while_its_pack_remains(index):
    index.add(np.tile(sounds.programme(), 50), sample_rate=RATE, name="long")
    packs = set(index.path.glob("*.pack"))
    index.remove("monday.wav")
    assert set(index.path.glob("*.pack")) == packs
    assert not index.search("spot.wav") + index.search("spot.wav", thorough=True)


def test_matches_carry_the_start_time_in_the_name_and_the_labels(index):
    os.mkdir("nhk")
    shutil.copy("tuesday.wav", "nhk/ch4_20260302_1830.wav")
    Path("nhk/notes.txt").write_text("no date here")
    index.add("nhk", time_pattern="%Y%m%d_%H%M", labels={"station": "NHK"})
    index.add("nhk")
    match = index.search("spot.wav")[1]
    assert (match.start_time, match.labels) == (datetime(2026, 3, 2, 18, 30, 5), {"station": "NHK"})


def test_merging_equals_adding_and_can_be_repeated(index):
    other, together = tascore.Index.create("other.tas"), tascore.Index.create("both.tas")
    other.add("tuesday.wav", labels={"a": "b"})
    together.add("monday.wav")
    together.add("tuesday.wav", labels={"a": "b"})
    for _ in range(2):
        index.merge(other)
        assert (index.recordings, index.search("spot.wav")) == (together.recordings, together.search("spot.wav"))


def test_merging_names_the_difference_or_the_clash(index):
    with pytest.raises(tascore.SettingError, match=r"window is 10\.0 here and 5\.0 there"):
        index.merge(tascore.Index.create("other.tas", tascore.Config(window=5)))
    shutil.copy("tuesday.wav", "monday.wav")
    tascore.Index.create("clash.tas").add("monday.wav")
    with pytest.raises(tascore.SettingError, match=r"monday\.wav is different audio"):
        index.merge("clash.tas")


def test_a_moved_read_only_index_is_searchable_without_its_audio(index):
    moved = index.path.rename("moved.tas")
    os.remove("monday.wav")
    os.remove(moved / "lock")
    moved.chmod(0o555)
    assert starts(tascore.Index.open(moved).search("spot.wav")) == near(20)
    # The superuser ignores permissions, so also see that nothing was written.
    assert not (moved / "lock").exists()


def test_results_do_not_depend_on_threads_or_batches(folder, monkeypatch):
    monkeypatch.setattr(pieces, "POSITIONS_PER_SHARD", 3000)
    one, many = tascore.Index.create("one.tas"), tascore.Index.create("many.tas")
    one.add(".", n_threads=1)
    many.add(["monday.wav", "tuesday.wav", "spot.wav", "jingle.wav", "unaired.wav"], n_threads=4)
    clips = ["spot.wav", "jingle.wav", "unaired.wav"]
    for thorough in (False, True):
        expected = sum(one.search(clip, n_threads=1, thorough=thorough) for clip in clips)
        with ThreadPoolExecutor(4) as pool:
            results = pool.map(
                lambda n, thorough=thorough: many.search_many(clips, n_threads=n, thorough=thorough), [1, 2, 3, 4]
            )
            assert len(expected) >= 8
            assert list(results) == [expected] * 4


@pytest.mark.parametrize("n_threads", [1, 2])
def test_ctrl_c_abandons_an_endless_add(index, n_threads):
    endless = np.broadcast_to(np.float32(0), 10**12)
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        index.add({"a": endless, "b": endless}, sample_rate=RATE, n_threads=n_threads)
    assert names(index) == ["monday.wav"]


@pytest.mark.parametrize("place", ["terminal", "notebook", "log file"])
def test_progress_is_shown_only_where_someone_watches(index, monkeypatch, capsys, place):
    monkeypatch.setattr(tascore.support.work, "PROGRESS_DELAY_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: place == "terminal")
    if place == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", time)
    index.add("tuesday.wav")
    assert ("Indexing" in capsys.readouterr().err) == (place != "log file")


def test_optional_libraries_are_loaded_only_when_used(index):
    code = "import sys, tascore; tascore.Index.open('tv.tas').search('spot.wav'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"av", "matplotlib", "pandas"} & set(loaded)
