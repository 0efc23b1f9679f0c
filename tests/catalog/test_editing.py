import pickle
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import soundfile

import tascore
from tascore import SettingError, report
from tascore.catalog.counts import Counter
from tascore.catalog.database import first_column

from .. import sounds
from ..sounds import RATE, at
from .study import BANK, CARS, COLA, SOAP, add, aired, assert_counts_as_a_fresh_search, counts, record, talk


def state(catalog):
    return list(catalog.spots), [(match.clip, match.start, match.end, match._decision) for match in catalog.matches]


def test_a_spot_is_found_by_name_id_or_alias_in_any_case(catalog):
    spot = catalog.edit("cola", name="Café", aliases=["004512"])
    assert catalog["CAFE\u0301"] == catalog[spot.id] == catalog["004512"] == catalog[spot] == spot
    assert "004512" in catalog
    assert "cola" not in catalog
    with pytest.raises(KeyError, match=r"no spot called 'soup'\. Did you mean 'soap'"):
        catalog["soup"]


@pytest.mark.parametrize("change", [{"name": "SOAP"}, {"aliases": ["soap"]}, {"name": " "}, {"labels": {"": "x"}}])
def test_an_edit_that_is_refused_changes_nothing(catalog, change):
    before = state(catalog), catalog.changes
    with pytest.raises(SettingError):
        catalog.edit("cola", ignored=True, **change)
    assert (state(catalog), catalog.changes) == before


def test_labels_are_set_one_by_one_and_group_a_tally(catalog):
    catalog.edit("cola", labels={"advertiser": "Acme", "category": "drinks"})
    catalog.edit("soap", labels={"advertiser": "Acme"})
    catalog.edit("bank", labels={"advertiser": "Mint"})
    assert catalog.edit("cola", labels={"category": None}).labels == {"advertiser": "Acme"}
    tally = report.tally(catalog.matches, by="advertiser")
    assert dict(zip(tally.advertiser, tally.airings, strict=True)) == {"Acme": 3, "Mint": 0}


def test_a_schedule_may_call_a_spot_by_its_alias(catalog):
    catalog.edit("cola", aliases=["004512"])
    Path("booked.csv").write_text("clip,station,time\n004512,nhk,2026-03-02 18:00:05\n")
    assert report.audit(catalog.matches, "booked.csv", tolerance=5).verdict[0] == "aired"


def test_a_folder_of_masters_can_be_added_again_without_undoing_an_edit(index):
    Path("masters").mkdir()
    soundfile.write("masters/cola.wav", COLA, RATE)
    catalog = index.catalog()
    catalog.add("masters")
    catalog.edit("cola", name="Cola 30")
    catalog.trim("Cola 30", end=6)
    soundfile.write("masters/soap.wav", SOAP, RATE)
    catalog.add("masters")
    assert {spot.name: spot.duration for spot in catalog.spots} == {"Cola 30": 6, "soap": 8}


def test_nothing_is_added_if_one_sound_cannot_be(catalog):
    with pytest.raises(tascore.AudioError, match="hush is silent"):
        add(catalog, cars=CARS, hush=np.zeros(at(5)))
    with pytest.raises(SettingError, match="'cola', with another sound"):
        add(catalog, cars=CARS, cola=sounds.spot(7, 8))
    assert "cars" not in catalog


def test_a_spot_keeps_its_sound(catalog):
    samples, rate = catalog["cola"].load()
    assert len(samples) / rate == 8
    assert sounds.starts(tascore.find((samples, rate), sounds.between_programme(COLA), sample_rate=RATE)) == [20]


def test_an_ignored_spot_is_left_out_of_the_matches_but_still_shows_its_airings(catalog):
    assert len(catalog.edit("cola", ignored=True).airings) == 2
    assert aired(catalog.matches) == [("soap", 18)]
    assert "cola" not in set(report.tally(catalog.matches, by="clip")["clip"])


def test_ignoring_two_glued_adverts_gives_their_airings_back(index, catalog):
    record(index, talk(4), COLA, SOAP, talk(5), days=1)
    add(catalog, pair=sounds.join(COLA, SOAP))
    catalog.update(discover=False)
    assert counts(catalog) == {"cola": 2, "soap": 1, "pair": 1, "bank": 0}
    catalog.edit("pair", ignored=True)
    assert counts(catalog) == {"cola": 3, "soap": 2, "pair": 1, "bank": 0}
    assert len(catalog.matches) == 5


def test_merged_spots_count_as_one_in_later_weeks_too(index, catalog):
    soap_id = catalog.edit("soap", labels={"category": "home"}).id
    merged = catalog.merge("cola", "soap")
    assert (merged.n_airings, merged.aliases, merged.labels) == (3, ("soap",), {"category": "home"})
    record(index, talk(4), SOAP, talk(5), days=7)
    catalog.update(discover=False)
    assert catalog[soap_id].name == "cola"
    assert counts(catalog) == {"cola": 4, "bank": 0}


def test_two_takes_of_one_airing_count_once_when_merged(catalog):
    add(catalog, twin=COLA[at(0.5) :])
    with pytest.warns(UserWarning, match="match the same airings"):
        catalog.update(discover=False)
    assert catalog.merge("twin", "cola").n_airings == 2
    assert report.tally(catalog.matches, by="clip").airings.sum() == 3


def test_a_split_counts_each_half_wherever_it_aired(index):
    record(index, talk(0), COLA, SOAP, talk(1), SOAP, talk(2))
    catalog = index.catalog()
    [pair] = add(catalog, pair=sounds.join(COLA, SOAP))
    catalog.update(discover=False)
    first, second = catalog.split("pair", at=8)
    assert first.id == pair.id != second.id
    assert aired(catalog.matches) == [("pair", 5), ("pair-2", 13), ("pair-2", 26)]
    assert_counts_as_a_fresh_search(index, catalog)


def test_a_trim_moves_the_edges_of_every_airing(catalog):
    assert catalog.trim("cola", start=1, end=7).duration == 6
    assert aired(catalog["cola"].airings) == [("cola", 6), ("cola", 32)]


def test_a_trim_from_an_airing_can_lengthen_a_spot(catalog):
    short = catalog.trim("cola", start=2)
    assert catalog.trim("cola", start=-2, airing=short.airings[0]).duration == pytest.approx(8, abs=0.01)
    assert aired(catalog["cola"].airings) == [("cola", 5), ("cola", 31)]


@pytest.mark.parametrize("edges", [{"start": -1}, {"end": 20}, {"start": 3, "end": 3.1}, {"start": float("nan")}])
def test_edges_that_leave_no_spot_are_refused(catalog, edges):
    with pytest.raises(tascore.TascoreError):
        catalog.trim("cola", **edges)
    assert catalog["cola"].duration == 8


@pytest.mark.parametrize(
    "change",
    [
        lambda catalog: catalog.edit("cola", name="fizz"),
        lambda catalog: catalog.merge("soap", "cola"),
        lambda catalog: catalog.trim("cola", start=1),
        lambda catalog: catalog.split("cola", at=4),
    ],
    ids=["name", "merge", "trim", "split"],
)
def test_a_rejection_outlives_an_edit(catalog, change):
    catalog.decide(catalog.matches[0], "reject")
    change(catalog)
    assert min(seconds for _, seconds in aired(catalog.matches)) == 18


def test_a_match_can_be_decided_on_after_its_spot_was_renamed(catalog):
    match = catalog.matches[0]
    catalog.edit("cola", name="fizz")
    catalog.edit("soap", name="cola")
    catalog.decide(match, "reject")
    assert aired(catalog.matches) == [("cola", 18), ("fizz", 31)]


def test_the_latest_decision_holds_and_all_are_on_record(catalog):
    match = catalog.matches[0]
    catalog.decide(match, "reject", by="coder 1")
    catalog.decide(match, "in full", by="coder 2")
    assert catalog["cola"].n_airings == 2
    with closing(sqlite3.connect(catalog.path)) as db:
        rows = db.execute("SELECT station, start_time, decision, made_by, made_at FROM decisions").fetchall()
    assert [row[:4] for row in rows] == [
        ("nhk", "2026-03-02T18:00:05.000+09:00", "reject", "coder 1"),
        ("nhk", "2026-03-02T18:00:05.000+09:00", "in full", "coder 2"),
    ]
    assert datetime.now(UTC) - datetime.fromisoformat(rows[0][4]) < timedelta(hours=1)


def test_a_rejected_airing_goes_to_the_spot_that_came_second(catalog):
    add(catalog, opening=COLA[: at(6)])
    catalog.update(discover=False)
    catalog.decide(catalog.matches[0], "reject")
    assert aired(catalog.matches) == [("opening", 5), ("soap", 18), ("cola", 31)]


def test_every_kind_of_change_can_be_undone_in_turn(catalog):
    changes = [
        lambda: catalog.edit("cola", name="fizz", labels={"a": "b"}, aliases=["1"], words="Drink it"),
        lambda: catalog.decide(catalog.matches[0], "reject"),
        lambda: catalog.trim("fizz", start=1),
        lambda: catalog.split("soap", at=4),
        lambda: catalog.merge("fizz", "soap-2", "bank"),
        lambda: catalog.edit("soap", ignored=True),
        lambda: (add(catalog, cars=CARS, bank=BANK), catalog.update(discover=False)),
    ]
    states = []
    for change in changes:
        states.append(state(catalog))
        change()
        assert state(catalog) != states[-1]
    for before in reversed(states):
        catalog.undo()
        assert state(catalog) == before


def test_a_person_undoes_their_own_change_unless_another_built_on_it(catalog):
    catalog.edit("cola", name="fizz", by="Ann")
    catalog.edit("soap", name="suds", by="Ben")
    catalog.edit("fizz", labels={"category": "drinks"}, by="Ben")
    assert catalog.undo(by="Ann").by == "Ann"
    assert (set(counts(catalog)), catalog["cola"].labels) == ({"cola", "suds", "bank"}, {"category": "drinks"})

    catalog.edit("suds", name="foam", by="Ann")
    renaming = next(change for change in catalog.changes if "suds" in change.description and change.by == "Ben")
    with pytest.raises(SettingError, match="a later change has altered the same thing"):
        catalog.undo(renaming)
    assert "foam" in catalog


def test_a_catalogue_and_its_matches_pickle(catalog):
    assert pickle.loads(pickle.dumps(catalog)).spots == catalog.spots
    matches = pickle.loads(pickle.dumps(catalog.matches))
    assert matches == catalog.matches
    assert len(matches[0].load().samples) == at(8)


def stored_outcomes(db):
    return [tuple(row) for row in db.execute("SELECT id, status, part_of, doubt, decision FROM matches ORDER BY id")]


@pytest.mark.parametrize("seed", range(3))
def test_recounting_only_what_a_change_touches_equals_recounting_everything(index, catalog, seed):
    tape = sounds.join(talk(4), COLA, SOAP, BANK[: at(5)], talk(5), BANK, COLA, talk(6))
    record(index, tape[: at(17)], days=1)
    record(index, tape[at(11) :], days=1, seconds=11)
    add(catalog, pair=sounds.join(COLA, SOAP), opening=COLA[: at(5)], twin=BANK[at(2) :])
    catalog.update(discover=False)
    rng = np.random.default_rng(seed)
    for _ in range(30):
        spot, other = (catalog.spots[number] for number in rng.integers(len(catalog.spots), size=2))
        with catalog._database.reading() as db:
            match_id = rng.choice(first_column(db, "SELECT id FROM matches"))
        action = rng.choice(["ignore", "merge", "decide", "undo"])
        if action == "ignore":
            catalog.edit(spot, ignored=not spot.ignored)
        elif action == "merge" and spot != other:
            catalog.merge(spot, other)
        elif action == "undo" and sum(not change.is_undone for change in catalog.changes) > 2:
            catalog.undo()
        else:
            catalog.decide(match_id, rng.choice(["reject", "accept", None]))

        before = counts(catalog)
        with catalog._database.writing() as db:
            outcomes, counter = stored_outcomes(db), Counter(db)
            counter.note(db.execute("SELECT * FROM matches"))
            counter.recount()
            assert stored_outcomes(db) == outcomes
        assert counts(catalog) == before
        tally = report.tally(catalog.matches)
        assert dict(zip(tally["clip"], tally.airings, strict=True)) == {
            spot.name: spot.n_airings for spot in catalog.spots if not spot.ignored
        }
