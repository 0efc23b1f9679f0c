"""The indexes here were written by the releases that brought each format. Never write them again."""

import errno
import itertools
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import tascore
from tascore import cli
from tascore.search import histograms, scan
from tascore.storage import store

from .. import sounds
from ..sounds import near, starts

HERE = Path(__file__).parent
SPOT = HERE / "format-1" / "spot.flac"
ROUTES = [{}, {"quick": True}, {"thorough": True}, {"histogram_threshold": 30}]


@pytest.fixture
def old(tmp_path):
    return tascore.Index.open(shutil.copytree(HERE / "format-1" / "index.tas", tmp_path / "old.tas"))


def described(index):
    return [(r.name, r.duration, str(r.start_time), r.labels) for r in index.recordings]


@pytest.mark.parametrize("options", ROUTES)
def test_an_index_of_format_1_opens_whole_and_can_grow(old, options):
    old.verify()
    assert described(old) == [
        ("long", 400.0, "None", {}),
        ("short", 0.5, "None", {}),
        ("放送", 52.0, "2026-03-02 18:00:00+09:00", {"station": "NHK"}),
    ]
    assert starts(old.search(SPOT, **options)) == near(20)
    old.add(SPOT)
    matches = old.search(SPOT, **options)
    assert starts(matches) == near(0, 20)
    assert {match.kind for match in matches} == {"whole"}
    assert min(match.score for match in matches) > 0.9


def test_old_and_new_recordings_merge_either_way(old, tmp_path):
    new, expected = tascore.Index.create(tmp_path / "new.tas"), old.search(SPOT)
    new.add(SPOT)
    expected += new.search(SPOT)
    other = tascore.Index.open(shutil.copytree(new.path, tmp_path / "other.tas"))
    other.merge(old)
    old.merge(new)
    assert other.search(SPOT) == old.search(SPOT) == expected


def test_a_degraded_clip_finds_an_old_recording(old):
    samples, rate = soundfile.read(SPOT)
    for clip in (samples + np.random.default_rng(0).normal(0, samples.std(), len(samples)), samples[: 2 * rate]):
        assert starts(old.search(clip, sample_rate=rate)) == near(20)


@pytest.mark.parametrize("n_syncs", range(4))
def test_an_upgrade_that_stops_midway_loses_nothing(old, monkeypatch, n_syncs):
    before, counter = (described(old), old.search(SPOT)), itertools.count()

    def sync(_):
        if next(counter) == n_syncs:
            # As after a kill, nothing is tidied away.
            patch.setattr(type(old._store), "_sweep", lambda _: None)
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync)
        with pytest.raises(KeyboardInterrupt):
            old.add(np.tile(sounds.programme(), 20), sample_rate=sounds.RATE, name="zed")
    reopened = tascore.Index.open(old.path)
    reopened.verify()
    assert ([row for row in described(reopened) if row[0] != "zed"], reopened.search(SPOT)) == before


@pytest.mark.parametrize("options", [{}, {"quick": True}, {"thorough": True}, {"histogram_threshold": 80}])
def test_an_index_of_format_2_opens_whole_and_can_grow(tmp_path, options):
    """It holds a station in a zone, a series, recordings from format 1, and one that was removed."""
    index = tascore.Index.open(shutil.copytree(HERE / "format-2" / "index.tas", tmp_path / "kept.tas"))
    index.verify()
    assert described(index) == [
        ("/logger/fuji/20260302_180000.wav", 14.0, "2026-03-02 18:00:00+09:00", {"station": "Fuji"}),
        ("/logger/fuji/20260302_180014.wav", 26.0, "2026-03-02 18:00:14+09:00", {"station": "Fuji"}),
        ("/logger/nhk/20260302_180000.wav", 17.0, "2026-03-02 18:00:00", {}),
        ("/logger/nhk/20260302_180017.wav", 13.0, "2026-03-02 18:00:17", {}),
        ("/logger/series/10.wav", 19.0, "None", {}),
        ("/logger/series/9.wav", 11.0, "None", {}),
        ("/logger/tbs/ident.flac", 1.5, "2026-03-02 18:00:00", {"station": "TBS"}),
        ("放送", 1.0, "None", {}),
    ]
    assert index.recordings[0].timezone == "Asia/Tokyo"
    # Each of the three airings crosses a join.
    assert starts(index.search(SPOT, **options)) == near(10, 10, 5)
    index.add(SPOT)
    matches = index.search(SPOT, **options)
    assert sorted(starts(matches)) == near(0, 5, 10, 10)
    assert {match.kind for match in matches} == {"whole"}


def copy_of(version, folder):
    return tascore.Index.open(shutil.copytree(HERE / f"format-{version}" / "index.tas", folder / "copy.tas"))


def looked_up(index, monkeypatch):
    """The starts of what the look-up table alone leads to."""
    with monkeypatch.context() as patch:
        patch.setattr(histograms, "tasks", lambda *_: [])
        patch.setattr(scan.Scanner, "_tasks", lambda *_: [])
        return starts(index.search(SPOT, quick=True))


@pytest.mark.parametrize("options", [{}, {"quick": True}, {"thorough": True}, {"histogram_threshold": 80}])
def test_an_index_of_format_3_opens_whole_and_can_grow(tmp_path, monkeypatch, options):
    """It holds a station's folder, with an airing across a join, and a recording that was removed."""
    index = copy_of(3, tmp_path)
    index.verify()
    assert described(index) == [
        ("/logger/nhk/20260302_180000.wav", 14.0, "2026-03-02 18:00:00+09:00", {"station": "NHK"}),
        ("/logger/nhk/20260302_180014.wav", 26.0, "2026-03-02 18:00:14+09:00", {"station": "NHK"}),
    ]
    (folder,) = index._store.snapshot().folders.values()
    assert (folder.path, folder.timezone, folder.removed) == ("/logger/nhk", "Asia/Tokyo", ("20260302_190000.wav",))
    assert starts(index.search(SPOT, **options)) == looked_up(index, monkeypatch) == near(10)
    index.add(SPOT)
    assert sorted(starts(index.search(SPOT, **options))) == near(0, 10)


UPGRADES = {
    "method": tascore.Index.upgrade,
    "command": lambda index: cli.main(["upgrade", str(index.path)]),
    "change": lambda index: index.remove("放送"),
}


@pytest.mark.parametrize("upgrade", UPGRADES.values(), ids=UPGRADES)
def test_an_index_of_format_2_gains_the_table_without_its_audio(tmp_path, monkeypatch, upgrade):
    index = copy_of(2, tmp_path)
    recordings, matches = described(index), index.search(SPOT)
    assert looked_up(index, monkeypatch) == []
    upgrade(index)
    index.verify()
    assert described(index)[:7] == recordings[:7]
    assert index.search(SPOT) == index.search(SPOT, quick=True) == matches
    # The third airing is in recordings from format 1.
    assert looked_up(index, monkeypatch) == near(10, 5)

    files = sorted(index.path.iterdir())
    index.upgrade()
    assert sorted(index.path.iterdir()) == files


@pytest.mark.parametrize("n_syncs", range(8))
def test_an_upgrade_to_the_table_that_is_killed_loses_nothing_and_can_go_on(tmp_path, monkeypatch, n_syncs):
    index, counter = copy_of(2, tmp_path), itertools.count()
    before = described(index), index.search(SPOT)

    def sync(_):
        if next(counter) == n_syncs:
            patch.setattr(store.Store, "_sweep", lambda _: None)
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync)
        with pytest.raises(KeyboardInterrupt):
            index.upgrade()
    reopened = tascore.Index.open(index.path)
    reopened.verify()
    assert (described(reopened), reopened.search(SPOT, quick=True)) == before
    reopened.upgrade()
    assert looked_up(reopened, monkeypatch) == near(10, 5)
    assert len(list(index.path.iterdir())) == 2 + len(reopened._store.snapshot().packs)


def test_a_change_is_kept_when_there_is_no_room_to_upgrade(tmp_path, monkeypatch):
    def write_upgraded(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    index = copy_of(2, tmp_path)
    monkeypatch.setattr(store, "write_upgraded", write_upgraded)
    with pytest.warns(tascore.AudioWarning, match="was saved, but .* No space left"):
        index.remove("放送")
    assert len(index.recordings) == 7
    assert starts(index.search(SPOT, quick=True)) == near(10, 10, 5)


def test_a_damaged_pack_is_not_upgraded_under_a_new_checksum(tmp_path):
    index = copy_of(2, tmp_path)
    path = max(index.path.glob("*.pack"), key=os.path.getsize)
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    for check in (index.upgrade, index.verify):
        with pytest.raises(tascore.IndexFormatError, match="checksum"):
            check()
