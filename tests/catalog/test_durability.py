"""Kills, full disks, other people and other files."""

import contextlib
import errno
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import tascore
from tascore.catalog import searching
from tascore.catalog.database import Database

from .study import BANK, CARS, COLA, SOAP, aired, assert_counts_as_a_fresh_search, counts, record, talk

WEEK = 7 * 86_400
KILLED_IN_A_COMMIT = """
import os, tascore
with tascore.Index.open("tv.tas").catalog()._database.writing() as db:
    db.execute("PRAGMA cache_size = 1")
    db.execute("DELETE FROM decisions")
    db.execute("UPDATE audio SET flac = zeroblob(500000)")
    os._exit(9)
"""


@pytest.fixture
def due(index, catalog):
    """A catalogue with a rejection, and a new week that holds a new spot."""
    catalog.decide(catalog.matches[0], "reject")
    record(index, talk(4), CARS, talk(5), COLA, talk(6), CARS, talk(7), days=7)
    return catalog


def assert_updates(catalog):
    catalog.update()
    assert [seconds for _, seconds in aired(catalog.matches)] == [18, 31, WEEK + 5, WEEK + 18, WEEK + 31]
    assert sorted(counts(catalog).values()) == [0, 1, 2, 2]


def test_an_update_that_stops_in_any_transaction_resumes(index, due, monkeypatch):
    writing = Database.writing
    n_allowed = 0

    @contextlib.contextmanager
    def failing(database):
        nonlocal n_allowed
        with writing(database) as db:
            yield db
            n_allowed -= 1
            if n_allowed < 0:
                raise KeyboardInterrupt

    for n_commits in range(20):
        catalog = index.catalog(shutil.copy(due.path, f"{n_commits}.sqlite"))
        n_allowed = n_commits
        with monkeypatch.context() as patch, contextlib.suppress(KeyboardInterrupt):
            patch.setattr(Database, "writing", failing)
            catalog.update()
            break
        assert_updates(catalog)
    assert 3 <= n_commits < 19


def test_a_writer_that_dies_with_half_its_work_on_the_disk_loses_nothing(due):
    assert subprocess.run([sys.executable, "-c", KILLED_IN_A_COMMIT]).returncode == 9
    assert Path("tv.tas/catalog.sqlite-journal").exists()
    assert_updates(due)


def test_a_full_disk_is_named_and_loses_nothing(due, monkeypatch):
    begin = Database._begin

    def with_no_room(db, statement):
        begin(db, statement)
        db.execute("PRAGMA max_page_count = 1")

    with monkeypatch.context() as patch:
        patch.setattr(Database, "_begin", staticmethod(with_no_room))
        with pytest.raises(OSError, match="the disk is full") as caught:
            due.update()
    assert caught.value.errno == errno.ENOSPC
    assert_updates(due)


def test_two_people_and_two_updates_work_at_once(index, due):
    def label(person):
        for number in range(15):
            index.catalog().edit("cola", labels={f"{person} {number}": "x"}, by=person)

    with ThreadPoolExecutor(4) as pool:
        jobs = [pool.submit(index.catalog().update) for _ in range(2)]
        jobs += [pool.submit(label, person) for person in ("Ann", "Ben")]
    for job in jobs:
        job.result()
    assert len(due["cola"].labels) == 30
    assert_updates(due)


@pytest.mark.parametrize(
    "change",
    [lambda catalog: catalog.merge("soap", "cola"), lambda catalog: catalog.trim("cola", end=6)],
    ids=["merge", "trim"],
)
def test_a_spot_can_be_changed_while_it_is_searched_for(index, catalog, monkeypatch, change):
    record(index, talk(4), COLA, SOAP, BANK, days=7)
    search = searching._search

    def interrupted(*arguments):
        monkeypatch.setattr(searching, "_search", search)
        change(index.catalog())
        return search(*arguments)

    monkeypatch.setattr(searching, "_search", interrupted)
    catalog.update(discover=False)
    assert len(catalog.matches) == sum(counts(catalog).values()) == 6
    if "soap" in counts(catalog) and "cola" in counts(catalog):
        assert_counts_as_a_fresh_search(index, catalog)


def test_another_file_is_refused_and_left_as_it_is(index):
    Path("notes.txt").write_text("Not a database. " * 100)
    with contextlib.closing(sqlite3.connect("other.sqlite")) as db:
        db.execute("CREATE TABLE spots (id)")
    for name in ("notes.txt", "other.sqlite"):
        before = Path(name).read_bytes()
        with pytest.raises(tascore.IndexFormatError, match="not a tascore catalogue"):
            index.catalog(name)
        assert Path(name).read_bytes() == before
    with pytest.raises(FileNotFoundError, match="there is no folder"):
        index.catalog("nowhere/study.sqlite")


def test_a_newer_format_is_refused(index):
    with contextlib.closing(sqlite3.connect(index.catalog().path)) as db:
        db.execute("PRAGMA user_version = 2")
    with pytest.raises(tascore.IndexFormatError, match="Upgrade tascore"):
        index.catalog()


def test_a_file_that_was_cut_off_is_called_damaged(index, catalog):
    catalog.path.write_bytes(catalog.path.read_bytes()[:50_000])
    with pytest.raises(tascore.IndexFormatError, match="is damaged"):
        index.catalog().update()


def test_a_damaged_sound_is_an_error_and_never_a_silent_miss(index, catalog):
    with catalog._database.writing() as db:
        [flac] = db.execute("SELECT flac FROM audio WHERE sound_id = 1").fetchone()
        db.execute("UPDATE audio SET flac = ? WHERE sound_id = 1", [flac[:9000] + bytes(60_000) + flac[69_000:]])
    record(index, talk(4), COLA, days=7)
    for action in (catalog["cola"].load, catalog.update):
        with pytest.raises(tascore.IndexFormatError, match="is damaged"):
            action()
