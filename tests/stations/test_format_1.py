"""Version 0.1.0 wrote format-1/index.tas, from /logger/tbs/ident.flac and the tape's first 30 s cut at 17 s."""

import shutil
from pathlib import Path

import pytest

import tascore
from tascore.ingest import adding

from ..sounds import near
from .logger import EVENING, PATTERN, SPOT, aired, log, tape

FIXTURE = Path(__file__).parent / "format-1"


@pytest.fixture
def old(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FIXTURE, tmp_path / "work"))
    return tascore.Index.open("index.tas")


def has_fingerprints(index):
    return index._store.snapshot().entry(str(Path("ident.flac").resolve())).has_fingerprints


def ident(index):
    (recording,) = (recording for recording in index.recordings if recording.name.endswith("ident.flac"))
    return Path(recording.name), recording.start_time, recording.station


@pytest.mark.parametrize("thorough", [False, True])
def test_recordings_with_start_times_are_joined(old, thorough):
    matches = old.search_many(SPOT, thorough=thorough)
    assert (aired(matches), matches[0].kind) == (near(10, tolerance=0.05), "whole")


def test_an_airing_runs_from_an_old_recording_into_a_new_one(old):
    old.remove("/logger/nhk/20260302_180017.wav")
    first, second = log("nhk", tape(), [(0, 17), (17, 30)])
    old.relink("/logger/nhk", first.parent)
    old.add(second, time_pattern=PATTERN)
    assert [match.kind for match in old.search_many(SPOT)] == ["whole"]


def test_a_moved_file_is_known_by_its_codewords(old):
    assert len(old.add("ident.flac").moved) == 1
    assert ident(old) == (Path("ident.flac").resolve(), EVENING, "TBS")


def test_adding_again_reads_the_fingerprints_once_and_keeps_the_notes(old, monkeypatch):
    old.relink("/logger/tbs", ".")
    assert not has_fingerprints(old)
    assert len(old.add("ident.flac").replaced) == 1
    assert has_fingerprints(old)
    monkeypatch.delattr(adding, "build")
    assert len(old.add("ident.flac").unchanged) == 1
    assert ident(old)[1:] == (EVENING, "TBS")


@pytest.mark.parametrize("is_into_old", [False, True])
def test_a_merge_keeps_the_fingerprints_and_the_notes(old, is_into_old):
    old.relink("/logger/tbs", ".")
    new = tascore.Index.create("new.tas")
    new.add("ident.flac")
    ours, theirs = (old, new) if is_into_old else (new, old)
    ours.merge(theirs)
    assert has_fingerprints(ours)
    assert ident(ours)[1:] == (EVENING, "TBS")
