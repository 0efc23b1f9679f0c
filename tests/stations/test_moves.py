"""An archive that moves is counted once."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import tascore
from tascore.ingest import adding, moves

from .. import sounds
from .logger import EVENING, PATTERN, SPOT, every, log, names, noise, tape, write


@pytest.fixture
def logged(archive):
    log("old/nhk", tape(), every(35))
    archive.add("old", time_pattern=PATTERN, labels={"station": "NHK"})
    return archive


def copy_and_delete(old, new):
    """As a move to another disk that does not keep the dates."""
    shutil.copytree(old, new, copy_function=shutil.copyfile)
    shutil.rmtree(old)


def rename_each(old, new):
    os.mkdir(new)
    for number, path in enumerate(sorted(Path(old).rglob("*.wav"))):
        path.rename(f"{new}/part{number}.wav")


def move_and_leave_a_link(old, new):
    os.rename(old, new)
    os.symlink(new, old)


@pytest.mark.parametrize("move", [os.rename, copy_and_delete, rename_each, move_and_leave_a_link])
def test_a_moved_archive_is_known_without_decoding_and_loads(logged, move, monkeypatch):
    before = logged.recordings
    move("old", "new")
    with monkeypatch.context() as patch:
        patch.delattr(adding, "build")
        report = logged.add("new")
        assert (len(report.moved), report.added, len(logged.add("new").unchanged)) == (2, (), 2)
    assert "2 moved" in repr(report)
    assert [(r.start_time, r.labels) for r in logged.recordings] == [(r.start_time, r.labels) for r in before]
    matches = logged.search_many(SPOT)
    assert len(matches) == 2
    np.testing.assert_allclose(matches[0].load().samples, sounds.spot(), atol=1e-3)


def test_two_copies_that_both_exist_are_two_recordings(logged):
    shutil.copytree("old", "copy")
    assert len(logged.add("copy").added) == 2
    assert len(logged.recordings) == 4


def test_a_file_that_differs_in_one_sample_is_another_recording(archive):
    samples = noise(1, 20)
    old = write("old/a.wav", samples)
    archive.add(old)
    samples[1000] = 0.9
    os.utime(write("new/a.wav", samples), ns=(0, old.stat().st_mtime_ns))
    old.unlink()
    assert len(archive.add("new").added) == 1
    assert names(archive) == ["new/a.wav", "old/a.wav"]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("nhk/20260302_190000.wav", {"time_pattern": PATTERN}),
        ("nhk/20260302_190000.wav", {}),
        ("tbs/20260302_180000.wav", {"labels": {"station": "TBS"}}),
        ("later.wav", {"start_time": "2026-03-03"}),
    ],
)
@pytest.mark.filterwarnings("ignore:These files were added without the options")
def test_the_same_bytes_from_another_time_or_station_are_another_recording(archive, name, options):
    old = write("nhk/20260302_180000.wav", noise(1))
    os.utime(old, (0, 0))
    archive.add(old, time_pattern=PATTERN, labels={"station": "NHK"})
    old.unlink()
    assert archive.add(write(name, noise(1)), **options).moved == ()
    assert len(archive.recordings) == 2


def test_identical_files_that_move_together_each_keep_their_own_notes(archive):
    for station in "ab":
        archive.add(
            log(f"old/{station}", np.zeros(sounds.at(2)), every(1, 2)), time_pattern=PATTERN, labels={"x": station}
        )
    copy_and_delete("old", "new")
    assert len(archive.add("new").moved) == 4
    notes = [(recording.labels["x"], recording.start_time.second) for recording in archive.recordings]
    assert notes == [("a", 0), ("a", 1), ("b", 0), ("b", 1)]


def test_a_rotated_file_takes_its_entry_with_it(archive):
    archive.add(write("log/current.wav", noise(1)), start_time=EVENING)
    os.rename("log/current.wav", "log/first.wav")
    write("log/current.wav", noise(2))
    report = archive.add("log")
    assert (len(report.moved), len(report.added)) == (1, 1)
    assert [recording.start_time for recording in archive.recordings] == [None, EVENING]


@pytest.mark.parametrize("is_relinked", [False, True])
def test_a_moved_series_goes_on(archive, is_relinked):
    for number in (1, 2):
        write(f"old/{number}.wav", noise(number))
    archive.add("old", consecutive=True)
    os.rename("old", "new")
    if is_relinked:
        archive.relink("old", "new")
    write("new/3.wav", noise(3))
    archive.add("new", consecutive=True)
    assert len(archive._store.snapshot().timeline.joins()) == len(archive.recordings) - 1 == 2


@pytest.mark.parametrize("move", [os.rename, copy_and_delete, move_and_leave_a_link])
def test_relink_follows_a_folder(logged, move):
    move("old", "new")
    assert logged.relink("old/", Path("new")) == 2
    assert all(name.startswith("new/nhk/") for name in names(logged))
    assert len(logged.search_many(SPOT)[0].load().samples) == len(sounds.spot())
    assert len(logged.add("new").unchanged) == 2


def test_relink_takes_the_paths_of_another_system(archive):
    archive.add(path := write("new/nhk/a.wav", noise(1)))
    entry = archive._store.snapshot().entry(str(path))
    archive._store.commit(lambda latest: moves.rename(latest, {r"D:\radio\nhk\a.wav": entry}))
    assert archive.relink(r"D:\radio", "new") == 1
    assert names(archive) == ["new/nhk/a.wav"]


def test_relink_makes_one_of_a_recording_that_is_there_under_both_paths(logged):
    shutil.copytree("old", "new")
    logged.add("new")
    logged.relink("old", "new")
    assert [(name[:3], r.station) for name, r in zip(names(logged), logged.recordings, strict=True)] == [
        ("new", "NHK")
    ] * 2


def test_relink_leaves_a_file_that_stayed_behind(logged):
    os.makedirs("new/nhk")
    os.rename("old/nhk/20260302_180000.wav", "new/nhk/20260302_180000.wav")
    assert logged.relink("old", "new") == 1
    assert names(logged) == ["new/nhk/20260302_180000.wav", "old/nhk/20260302_180035.wav"]


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [("ol", "other", KeyError), ("old", "typo", FileNotFoundError), ("old", "other", ValueError)],
)
def test_a_relink_that_is_refused_changes_nothing(logged, old, new, error):
    log("other/nhk", tape()[::-1], every(35))
    before = logged.recordings
    with pytest.raises(error) as caught:
        logged.relink(old, new)
    assert isinstance(caught.value, tascore.TascoreError)
    assert logged.recordings == before
