"""An update follows the index, searches only what is new, and counts as a fresh search does."""

import multiprocessing
import os
import shutil
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tascore
from tascore.catalog import searching

from .. import sounds
from ..sounds import at
from .study import BANK, CARS, COLA, PATTERN, SOAP, add, aired, assert_counts_as_a_fresh_search, counts, record, talk

DAY = 86_400


@pytest.fixture
def searches(monkeypatch):
    """The number of sounds and the recordings of each search that is made."""
    made = []
    search = searching._search

    def noted(job, batch, chosen, kind):
        made.append((len(batch), set(chosen)))
        return search(job, batch, chosen, kind)

    monkeypatch.setattr(searching, "_search", noted)
    return made


def test_old_spots_are_searched_for_in_new_recordings_and_new_spots_in_all(index, catalog, searches):
    path = record(index, talk(4), SOAP, CARS, talk(5), days=7)
    add(catalog, cars=CARS)
    report = catalog.update(discover=False)
    assert searches == [(1, {recording.name for recording in index.recordings}), (3, {str(path)})]
    assert report.n_more_airings == 2
    assert_counts_as_a_fresh_search(index, catalog)


def test_an_update_with_nothing_new_neither_searches_nor_writes(catalog, searches):
    catalog.update()
    searches.clear()
    before = catalog.path.read_bytes()
    assert catalog.update().searched == ()
    assert (searches, catalog.path.read_bytes()) == ([], before)


def test_matches_warn_that_an_update_is_due(index, catalog):
    record(index, talk(4), COLA, days=1)
    with pytest.warns(UserWarning, match="Update it first"):
        assert len(catalog.matches) == 3


def test_an_airing_that_runs_into_next_weeks_file_is_completed(index, catalog):
    record(index, talk(4), SOAP[: at(5)], days=1)
    catalog.update(discover=False)
    record(index, SOAP[at(5) :], talk(5), days=1, seconds=10)
    catalog.update(discover=False)
    assert [match.kind for match in catalog["soap"].airings] == ["whole", "whole"]
    assert_counts_as_a_fresh_search(index, catalog)


TAPE = sounds.join(talk(0), COLA, SOAP, talk(1), COLA, talk(2), BANK, COLA, talk(3))
# Two of these overlap, and each edge but the last falls in a spot.
CUTS = [(0, 9), (9, 19), (15, 30), (30, 44), (44, 60)]


@settings(max_examples=8)
@given(st.lists(st.sets(st.sampled_from(CUTS), min_size=1), min_size=2, max_size=4))
def test_counts_equal_a_fresh_search_however_files_come_and_go(tmp_path_factory, weeks):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("study"))
        index = tascore.Index.create("tv.tas")
        catalog = index.catalog()
        add(catalog, cola=COLA, soap=SOAP, bank=BANK)
        paths = {}
        for cuts in weeks:
            for cut in set(paths) - cuts:
                index.remove(paths[cut])
                os.remove(paths.pop(cut))
            for start, end in sorted(cuts - set(paths)):
                paths[start, end] = record(index, TAPE[at(start) : at(end)], seconds=start)
            catalog.update(discover=False)
            assert_counts_as_a_fresh_search(index, catalog)


def test_a_moved_archive_is_not_searched_again_and_keeps_its_decisions(index, catalog, searches):
    catalog.decide(catalog.matches[0], "reject")
    shutil.move("nhk", "archive")
    index.relink("nhk", "archive")
    catalog.update(discover=False)
    assert searches == []
    assert aired(catalog.matches) == [("soap", 18), ("cola", 31)]
    assert len(catalog.matches[0].load().samples) == at(8)


def test_a_decision_waits_for_a_removed_recording_to_come_back(index, catalog):
    catalog.decide(catalog.matches[0], "reject")
    index.remove("nhk")
    assert catalog.update().n_more_airings == -2
    assert not catalog.matches
    index.add("nhk", time_pattern=PATTERN, timezone="Asia/Tokyo", labels={"station": "nhk"})
    catalog.update(discover=False)
    assert aired(catalog.matches) == [("soap", 18), ("cola", 31)]


def test_a_decision_passes_to_another_file_of_the_same_moment(index, catalog):
    catalog.decide(catalog.matches[2], "reject")
    index.remove("nhk")
    shutil.rmtree("nhk")
    catalog.update(discover=False)
    record(index, talk(2), 0.5 * COLA, talk(3), COLA, seconds=26)
    catalog.update(discover=False)
    assert aired(catalog.matches) == [("cola", 44)]


def test_a_corrected_clock_moves_a_decision_with_its_airing(index, catalog):
    catalog.decide(catalog.matches[0], "reject")
    index.add(index.recordings[0].name, start_time="2026-03-02 18:00:26", timezone="Asia/Tokyo")
    catalog.update(discover=False)
    assert aired(catalog.matches) == [("soap", 44), ("cola", 57)]


def test_a_catalogue_outlives_its_index(index, catalog):
    catalog.decide(catalog.matches[0], "reject")
    shutil.copy(catalog.path, "study.sqlite")
    rebuilt = tascore.Index.create("rebuilt.tas")
    record(rebuilt, talk(4), COLA, days=1)
    catalog = rebuilt.catalog("study.sqlite")
    catalog.update(discover=False)
    assert aired(catalog.matches) == [("soap", 18), ("cola", 31), ("cola", DAY + 5)]


def test_another_kind_of_search_counts_all_weeks_again_and_is_remembered(index, catalog):
    noise = np.random.default_rng(0).normal(0, 2 * COLA.std(), len(COLA))
    record(index, talk(4), 0.3 * (COLA + noise), talk(5), days=1)
    catalog.update(discover=False)
    assert len(catalog.update(discover=False, thorough=True).searched) == 2
    assert_counts_as_a_fresh_search(index, catalog, thorough=True)
    assert catalog.update(discover=False).searched == ()
    assert len(catalog.update(discover=False, thorough=False).searched) == 2
    assert_counts_as_a_fresh_search(index, catalog)


def test_an_executor_of_other_processes_does_the_same_work(index, catalog):
    record(index, talk(4), SOAP, BANK, talk(5), CARS, talk(6), CARS, talk(7), days=1)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        [new] = catalog.update(executor=executor).new_spots
    assert counts(catalog) == {"cola": 2, "soap": 2, "bank": 1, new.id: 2}
