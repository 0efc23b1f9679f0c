import os
import warnings

import pytest

import tascore
from tascore.discovery import engine

from ..sounds import RATE, join
from .study import BANK, CARS, COLA, SOAP, add, assert_counts_as_a_fresh_search, counts, record, talk


def n_airings(spots):
    return [spot.n_airings for spot in spots]


def test_a_spot_that_aired_once_in_each_week_is_found_and_the_known_ones_are_not(index, catalog):
    record(index, talk(4), CARS, talk(5), days=1)
    assert catalog.update().new_spots == []
    record(index, talk(6), COLA, talk(7), CARS, talk(8), SOAP, talk(9), days=8)
    [spot] = catalog.update().new_spots
    assert (spot.is_new, spot.name, spot.n_airings, round(spot.duration)) == (True, spot.id, 2, 8)
    assert_counts_as_a_fresh_search(index, catalog)


def test_discovery_looks_back_four_weeks_or_as_far_as_it_was_last_told(index):
    catalog = index.catalog()
    record(index, talk(0), CARS, talk(1), BANK, talk(2))
    catalog.update()
    record(index, talk(3), CARS, talk(4), days=40)
    assert catalog.update().new_spots == []
    assert n_airings(catalog.update(look_back=90).new_spots) == [2]
    record(index, talk(5), BANK, talk(6), days=80)
    assert n_airings(catalog.update().new_spots) == [2]


def test_a_new_spot_is_counted_in_recordings_older_than_the_look_back(index):
    catalog = index.catalog()
    record(index, talk(0), CARS, talk(1))
    catalog.update()
    record(index, talk(2), CARS, talk(3), CARS, talk(4), days=100)
    assert n_airings(catalog.update().new_spots) == [3]


def test_recordings_that_were_only_searched_are_explored_later(index):
    catalog = index.catalog()
    record(index, talk(0), CARS, talk(1), CARS, talk(2))
    assert catalog.update(discover=False).new_spots == []
    assert catalog.update(min_duration=10).new_spots == []
    assert n_airings(catalog.update(min_duration=5).new_spots) == [2]


def test_what_people_did_in_week_one_holds_in_week_two(index):
    catalog = index.catalog()
    record(index, talk(0), COLA, talk(1), SOAP, talk(2), COLA, talk(3), SOAP, talk(4))
    cola, soap = sorted(catalog.update().new_spots, key=lambda spot: spot.first_time)
    catalog.edit(cola, name="cola", labels={"advertiser": "Acme"})
    catalog.edit(soap, ignored=True)
    for airing in cola.airings:
        catalog.decide(airing, "reject")
    record(index, talk(5), SOAP, talk(6), COLA, talk(7), SOAP, talk(8), days=7)
    assert catalog.update().new_spots == []
    spot = catalog[cola.id]
    assert (spot.name, spot.labels, spot.n_airings) == ("cola", {"advertiser": "Acme"}, 1)
    assert len(catalog.matches) == 1


def test_what_was_trimmed_off_a_spot_does_not_bring_it_back(index):
    catalog = index.catalog()
    record(index, talk(0), COLA, talk(1), COLA, talk(2))
    [spot] = catalog.update().new_spots
    catalog.trim(spot, start=1, end=6)
    record(index, talk(3), COLA, talk(4), COLA, talk(5), days=7)
    assert catalog.update().new_spots == []
    assert catalog[spot].n_airings == 4


def test_a_master_that_comes_late_takes_over_from_the_discovered_spot(index):
    catalog = index.catalog()
    record(index, talk(0), COLA, talk(1), COLA, talk(2))
    [found] = catalog.update().new_spots
    add(catalog, cola=COLA)
    catalog.update()
    assert (counts(catalog), catalog[found.id].name) == ({"cola": 2}, "cola")
    catalog.undo(by="tascore update")
    catalog.update()
    assert len(catalog.spots) == 2


def test_a_second_copy_of_a_named_spot_is_warned_of_and_not_merged(catalog):
    add(catalog, fizz=0.5 * COLA)
    with pytest.warns(UserWarning, match="cola and fizz match the same airings"):
        catalog.update(discover=False)
    assert counts(catalog)["cola"] + counts(catalog)["fizz"] == 2


def test_a_spot_whose_files_are_away_is_found_once_they_are_back(index):
    catalog = index.catalog()
    record(index, talk(0), CARS, talk(1), CARS, talk(2))
    os.rename("nhk", "away")
    with pytest.warns(tascore.AudioWarning, match="left out 1 new spot,"):
        assert catalog.update().new_spots == []
    with warnings.catch_warnings(action="error"):
        catalog.update()
    os.rename("away", "nhk")
    assert n_airings(catalog.update().new_spots) == [2]


def test_recordings_with_no_times_are_explored_together(index):
    catalog = index.catalog()
    for number in range(2):
        tascore.Excerpt(join(talk(number), CARS, talk(number + 2)), RATE).save(f"{number}.wav")
        index.add(f"{number}.wav")
        found = catalog.update().new_spots
    assert n_airings(found) == [2]


@pytest.mark.parametrize("meanwhile", ["update", "add"])
def test_a_spot_that_came_in_during_discovery_is_not_stored_twice(index, monkeypatch, meanwhile):
    catalog = index.catalog()
    record(index, talk(0), CARS, talk(1), CARS, talk(2))
    discover_new = engine.discover_new

    def interrupted(*arguments):
        monkeypatch.setattr(engine, "discover_new", discover_new)
        index.catalog().update() if meanwhile == "update" else add(index.catalog(), cars=CARS)
        return discover_new(*arguments)

    monkeypatch.setattr(engine, "discover_new", interrupted)
    catalog.update()
    assert n_airings(catalog.spots) == [2]


@pytest.mark.parametrize("options", [{"look_back": -1}, {"min_duration": 500}, {"quick": True, "thorough": True}])
def test_a_setting_that_is_refused_is_not_remembered(index, options):
    with pytest.raises(tascore.SettingError):
        index.catalog().update(**options)
    assert index.catalog().update().searched == ()
