"""An index remembers how each folder was added."""

import os
import shutil
import time
from datetime import timedelta, timezone, tzinfo
from pathlib import Path

import pytest

import tascore
from tascore.cli import main

from .logger import PATTERN, as_format_2, names, noise, write

NHK = {"time_pattern": PATTERN, "timezone": "Asia/Tokyo", "labels": {"station": "NHK"}}


def log_day(day, folder="nhk", prefix=""):
    path = write(f"{folder}/{prefix}202603{day:02}_180000.wav", noise([day, *f"{folder}{prefix}".encode()]))
    return str(path)


def notes(index):
    return [(str(recording.start_time), recording.labels.get("station")) for recording in index.recordings]


def as_nhk(*days):
    return [(f"2026-03-{day:02} 18:00:00+09:00", "NHK") for day in days]


@pytest.fixture
def nhk(archive):
    log_day(2)
    archive.add("nhk", **NHK)
    return archive


@pytest.fixture
def older(nhk):
    as_format_2(nhk)
    return nhk


@pytest.mark.parametrize("left_out", [["time_pattern"], ["timezone"], ["labels"], list(NHK)])
def test_new_files_get_the_options_that_are_not_given_again(nhk, left_out):
    log_day(3)
    nhk.add("nhk", **{name: value for name, value in NHK.items() if name not in left_out})
    assert notes(nhk) == as_nhk(2, 3)


@pytest.mark.parametrize("given", [".", "nhk/march", "nhk/march/20260303_180000.wav"])
def test_the_options_hold_however_the_new_file_is_reached(nhk, given):
    log_day(3, "nhk/march")
    nhk.add(given)
    assert notes(nhk) == as_nhk(2, 3)


def test_the_command_line_gives_no_option_of_its_own(archive):
    write("tape/1.wav", noise(1))
    assert main(["add", "a.tas", "tape", "--consecutive", "--start-time", "2026-03-02 18:00"]) == 0
    write("tape/last.wav", noise(2))
    assert main(["add", "a.tas", "tape"]) == 0
    assert notes(archive)[1] == ("2026-03-02 18:00:01", None)


def test_options_that_are_given_win_and_are_remembered(nhk):
    nhk.add(".", timezone=timezone(timedelta(hours=-3.5)), labels={"station": "CBC"})
    log_day(3)
    nhk.refresh()
    assert notes(nhk) == [(f"2026-03-0{day} 18:00:00-03:30", "CBC") for day in (2, 3)]


def test_a_known_file_keeps_what_was_said_of_it_alone(nhk):
    nhk.add("nhk/20260302_180000.wav", start_time="2026-03-02 17:59", labels={"station": "TBS"})
    log_day(3)
    nhk.add("nhk")
    assert notes(nhk)[0][0].startswith("2026-03-02 17:59")
    assert notes(nhk)[0][1] == "TBS"
    assert notes(nhk)[1:] == as_nhk(3)


def test_a_pattern_that_fits_no_file_is_not_remembered(nhk):
    with pytest.raises(tascore.AddError):
        nhk.add("nhk", time_pattern="%Y-%m-%d")
    log_day(3)
    nhk.refresh()
    assert notes(nhk) == as_nhk(2, 3)


def test_a_file_that_the_remembered_pattern_does_not_fit_is_added_with_a_warning(nhk):
    write("nhk/special.wav", noise(5))
    with pytest.warns(tascore.AudioWarning, match=r"no start time.*special\.wav"):
        nhk.refresh()
    assert notes(nhk)[1] == ("None", "NHK")


def test_refresh_adds_what_is_new_in_every_folder_from_any_working_folder(nhk, monkeypatch):
    os.mkdir("tbs")
    nhk.add("tbs", time_pattern=PATTERN, labels={"station": "TBS"})
    new = log_day(3, "nhk/march"), log_day(4, "tbs")
    Path("nhk/notes.txt").write_text("Aerial moved.")
    monkeypatch.chdir("tbs")
    report = tascore.Index.open(nhk.path).refresh()
    assert (report.added, len(report.unchanged), len(report.ignored)) == (new, 1, 1)
    assert notes(nhk) == [*as_nhk(2, 3), ("2026-03-04 18:00:00", "TBS")]


def test_a_refresh_with_nothing_new_writes_nothing(nhk):
    before = (nhk.path / "manifest").stat()
    assert repr(nhk.refresh()) == "<AddReport: 0 added, 0 replaced, 1 unchanged, 0 ignored>"
    assert os.path.samestat(before, (nhk.path / "manifest").stat())


def test_wildcards_keep_the_stations_of_one_folder_apart(archive):
    for station in ("KAAA", "KBBB"):
        log_day(2, "all", station)
        archive.add(f"all/{station}*.wav", time_pattern=PATTERN, labels={"station": station})
    for station in ("KAAA", "KBBB", "KCCC"):
        log_day(3, "all", station)
    archive.refresh()
    assert [station for _, station in notes(archive)] == ["KAAA", "KAAA", "KBBB", "KBBB"]


def test_files_that_were_listed_one_by_one_do_not_bring_their_folder_and_a_warning_says_so(archive):
    archive.add([log_day(2)], **NHK)
    new = log_day(3)
    with pytest.warns(tascore.AudioWarning, match="Nothing new is looked for in .*nhk"):
        assert archive.refresh().added == ()
    with pytest.warns(tascore.AudioWarning, match="labels, time pattern, time zone"):
        archive.add([new])


def test_a_file_that_is_being_written_is_taken_as_far_as_it_goes_and_again_when_it_has_grown(nhk):
    path = log_day(3)
    Path("nhk/20260304_180000.wav").touch()
    shutil.copy(path, "nhk/20260305_180000.wav.part")
    report = nhk.refresh()
    assert (report.added, len(report.unfinished), report.failed) == ((path,), 2, ())
    write(path, noise(3, 2))
    log_day(4)
    assert nhk.refresh().replaced == (path,)
    assert notes(nhk) == as_nhk(2, 3, 4)
    assert nhk.recordings[1].duration == 2


def test_a_broken_file_is_named_and_does_not_stop_the_others(nhk):
    broken = Path("nhk/20260304_180000.wav").resolve()
    broken.write_bytes(b"RIFF")
    os.utime(broken, (time.time() - 3600,) * 2)
    log_day(3)
    with pytest.warns(tascore.AudioWarning, match="20260304"):
        assert nhk.refresh().failed == (str(broken),)
    assert notes(nhk) == as_nhk(2, 3)


@pytest.mark.parametrize("leaves_empty_folder", [False, True])
def test_a_disk_that_is_not_mounted_loses_nothing(nhk, leaves_empty_folder):
    log_day(3)
    os.rename("nhk", "away")
    if leaves_empty_folder:
        os.mkdir("nhk")
    with pytest.warns(tascore.AudioWarning, match="Nothing was found in .*nhk"):
        assert nhk.refresh().missing == (os.path.realpath("nhk"),)
    os.rename("away", "nhk")
    nhk.refresh()
    assert notes(nhk) == as_nhk(2, 3)


@pytest.mark.parametrize("tell", [lambda index: index.relink("nhk", "disk/nhk"), lambda index: index.add("disk")])
def test_the_options_follow_a_folder_that_moves(nhk, tell):
    log_day(3)
    os.renames("nhk", "disk/nhk")
    tell(nhk)
    log_day(4, "disk/nhk")
    assert nhk.refresh().missing == ()
    assert notes(nhk) == as_nhk(2, 3, 4)


def test_what_was_removed_stays_out_until_it_is_added(nhk):
    log_day(3, "nhk/bad")
    nhk.refresh()
    nhk.remove(["nhk/bad", nhk.recordings[0]])
    log_day(4)
    nhk.refresh()
    assert notes(nhk) == as_nhk(4)
    nhk.add("nhk")
    assert sorted(notes(nhk)) == as_nhk(2, 3, 4)


def test_a_folder_that_was_removed_is_forgotten_even_if_it_was_empty(nhk):
    os.mkdir("tbs")
    nhk.add("tbs")
    nhk.remove(["nhk", "tbs"])
    log_day(3, "tbs")
    assert nhk.refresh().added == ()


def test_a_merged_index_knows_the_folders_of_both(nhk):
    other = tascore.Index.create("b.tas")
    other.add(os.path.dirname(log_day(2, "tbs")))
    other.merge(nhk)
    log_day(3), log_day(3, "tbs")
    assert len(other.refresh().added) == 2
    assert notes(other)[:2] == as_nhk(2, 3)


def test_an_older_index_warns_until_it_is_told_the_options(older):
    with pytest.warns(tascore.AudioWarning, match="Nothing new is looked for in .*nhk"):
        older.refresh()
    older.add("nhk")
    for day in (3, 4):
        log_day(day)
        with pytest.warns(tascore.AudioWarning, match=f"time zone.*2026030{day}"):
            older.add("nhk", time_pattern=PATTERN, labels=NHK["labels"])
    older.add("nhk", **NHK)
    log_day(5)
    older.refresh()
    assert notes(older) == as_nhk(2, 3, 4, 5)


def test_a_zone_with_no_name_cannot_be_remembered_and_a_warning_says_so(archive):
    class Unnamed(tzinfo):
        def utcoffset(self, time):
            return time and timedelta(hours=9)

        def dst(self, time):
            return timedelta()

    log_day(2)
    archive.add("nhk", time_pattern=PATTERN, timezone=Unnamed())
    with pytest.warns(tascore.AudioWarning, match="Nothing new is looked for"):
        archive.refresh()


def test_a_catalogue_in_the_folder_of_the_index_is_left_alone(archive):
    kept = [archive.path / f"catalog.sqlite{suffix}" for suffix in ("", "-wal", "-shm")]
    for path in kept:
        path.write_text("decisions")
    log_day(2)
    assert archive.add(".").ignored == archive.refresh().ignored == ()
    tascore.Index.create("b.tas").merge(archive)
    archive.verify()
    archive.remove("nhk")
    assert names(tascore.Index.open("a.tas", create=True)) == []
    assert [path.read_text() for path in kept] == ["decisions"] * 3
