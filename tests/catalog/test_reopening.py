"""What one week gets wrong, the next puts right, unless a person has had a hand in it."""

import pytest

import tascore
from tascore.discovery import engine

from ..sounds import join, spot
from .study import BANK, CARS, COLA, SOAP, add, assert_counts_as_a_fresh_search, record, talk


def week(index, number, *airings):
    parts = [talk(10 * number)]
    for place, airing in enumerate(airings, 1):
        parts += [airing, talk(10 * number + place)]
    record(index, *parts, days=7 * number)
    return index.catalog().update().new_spots


def described(spots):
    return [(round(each.duration), each.n_airings) for each in spots]


def test_a_spot_that_was_first_heard_stopped_early_grows_to_its_full_length(index):
    [opening] = week(index, 0, join(COLA, SOAP), COLA)
    assert week(index, 1, join(COLA, SOAP), join(COLA, SOAP)) == []
    [found] = index.catalog().spots
    assert (found.id, round(found.duration), found.is_new) == (opening.id, 16, True)
    assert sorted(round(airing.coverage, 1) for airing in found.airings) == [0.5, 1, 1, 1]
    assert_counts_as_a_fresh_search(index, index.catalog())


def test_a_body_that_was_first_heard_once_with_each_tag_becomes_two_versions(index):
    body = join(COLA, SOAP)
    week(index, 0, join(body, BANK), join(body, CARS))
    week(index, 1, join(body, BANK), join(body, CARS), join(body, BANK))
    assert described(index.catalog().spots) == [(24, 3), (24, 2)]


@pytest.mark.parametrize("n_alone", [1, 2])
def test_two_spots_that_first_aired_only_together_are_parted(index, n_alone):
    [pair] = week(index, 0, join(COLA, SOAP), join(COLA, SOAP))
    week(index, 1, *[SOAP] * n_alone, COLA)
    assert described(index.catalog().spots) == [(8, 2 + n_alone), (8, 3)]
    assert pair.id in index.catalog()


def test_a_second_half_that_is_discovered_before_the_first_has_aired_alone_is_not_kept_twice(index):
    week(index, 0, join(COLA, SOAP), join(COLA, SOAP))
    week(index, 1, SOAP, SOAP)
    week(index, 2, COLA)
    assert described(index.catalog().spots) == [(8, 4), (8, 3)]


def test_a_spot_that_usually_airs_alone_is_not_joined_to_a_new_neighbour(index):
    week(index, 0, COLA, COLA, COLA)
    week(index, 1, join(COLA, SOAP), join(COLA, SOAP))
    assert described(index.catalog().spots) == [(8, 5), (8, 2)]


def test_a_version_that_has_aired_only_once_is_not_counted_as_the_other_version(index):
    body = join(COLA, SOAP)
    ident = spot(110, 6)
    week(index, 0, join(body, BANK), join(body, CARS, ident), join(body, BANK), ident, join(body, BANK), ident)
    assert sorted(described(index.catalog().spots)) == [(6, 3), (24, 1), (24, 3)]
    assert week(index, 1, join(body, CARS), join(body, BANK)) == []
    assert sorted(described(index.catalog().spots)) == [(6, 3), (24, 2), (24, 4)]
    assert_counts_as_a_fresh_search(index, index.catalog())


def test_an_advert_stays_whole_when_its_opening_is_a_cut_down(index):
    for number in range(2):
        week(index, number, COLA, join(COLA, SOAP), COLA, join(COLA, SOAP), COLA)
    assert described(index.catalog().spots) == [(8, 6), (16, 4)]


def test_a_spot_that_later_airings_bear_out_keeps_its_sound(index):
    [found] = week(index, 0, COLA, COLA)
    assert week(index, 1, COLA, COLA) == []
    assert index.catalog()[found.id].load().samples.tolist() == found.load().samples.tolist()
    assert list(index.catalog().changes) == []


def test_a_chorus_that_passed_for_a_spot_is_set_aside_once_its_song_repeats(index):
    catalog = index.catalog()
    catalog.update(max_duration=15)
    opening, chorus, close = (tascore.demo.sound("music", 8, seed=seed) for seed in (1, 2, 3))
    song = join(opening, chorus, talk(99, 12), chorus, close)
    [found] = week(index, 0, song)
    assert week(index, 1, song, song) == []
    assert catalog[found.id].ignored
    assert len(catalog.matches) == 0
    catalog.undo(by="tascore update")
    assert len(catalog.matches) == 6


def test_a_named_spot_gets_back_the_airings_in_which_it_twice_had_the_same_neighbour(index):
    catalog = index.catalog()
    [pair] = week(index, 0, join(BANK, COLA, SOAP), join(BANK, COLA, SOAP))
    add(catalog, cola=join(COLA, SOAP))
    week(index, 1, *[join(COLA, SOAP)] * 7)
    assert catalog["cola"].n_airings == 9
    assert catalog[pair.id].name == "cola"
    assert described(catalog.spots) == [(16, 9), (8, 2)]


def test_a_spot_that_aired_before_the_look_back_is_settled(index):
    [pair] = week(index, 0, join(COLA, SOAP), join(COLA, SOAP))
    week(index, 6, SOAP, COLA)
    assert [each.duration for each in index.catalog().spots] == [pair.duration]


def test_a_spot_that_is_named_while_discovery_runs_keeps_its_sound(index, monkeypatch):
    [opening] = week(index, 0, join(COLA, SOAP), COLA)
    discover_new = engine.discover_new

    def interrupted(*arguments):
        index.catalog().edit(opening, name="cola")
        return discover_new(*arguments)

    monkeypatch.setattr(engine, "discover_new", interrupted)
    [whole] = week(index, 1, join(COLA, SOAP), join(COLA, SOAP))
    assert described([index.catalog()["cola"], whole]) == [(8, 1), (16, 3)]


@pytest.mark.parametrize("act", ["look", "decide", "undo"])
def test_a_spot_that_a_person_has_had_a_hand_in_stays_as_it_is(index, act):
    catalog = index.catalog()
    [pair] = week(index, 0, join(COLA, SOAP), join(COLA, SOAP))
    if act == "look":
        catalog.edit(pair)
    elif act == "decide":
        catalog.decide(pair.airings[0], "accept")
    week(index, 1, SOAP, COLA)
    if act == "undo":
        catalog.undo(by="tascore update")
        week(index, 2, BANK)
    assert catalog[pair.id].duration == pair.duration
