from concurrent.futures import ThreadPoolExecutor

import pytest

import tascore

from ..catalog.study import SOAP, counts, record, talk
from .client import Client


def state_of(catalog):
    aired = [(match.clip, match.start_time, match._decision) for match in catalog.matches]
    return list(catalog.spots), aired


# What is posted about cola, and what must then hold.
EDITS = {
    "name": ({"value": "Acme Cola", "was": "cola"}, lambda spot: spot.name == "Acme Cola" and not spot.is_new),
    "label": ({"value": "advertiser = A=B"}, lambda spot: spot.labels == {"advertiser": "A=B"}),
    "aliases": ({"value": "004512; C30;"}, lambda spot: spot.aliases == ("004512", "C30")),
    "words": ({"value": "Thirsty?", "was": ""}, lambda spot: spot.words == "Thirsty?"),
    "state": ({"state": "ignore"}, lambda spot: spot.ignored),
    "trim": ({"start": 1, "end": 7.5}, lambda spot: spot.duration == 6.5),
    "split": ({"at": 3}, lambda spot: spot.duration == 3),
}


@pytest.mark.parametrize("action", EDITS)
def test_an_edit_is_stored_with_who_made_it_and_can_be_undone(client, catalog, action):
    values, holds = EDITS[action]
    before, cola = state_of(catalog), catalog["cola"]
    change = client.change(f"/spots/{cola.id}/{action}", sound=cola._sound_id, by="Bea", **values)
    assert holds(catalog[cola.id])
    assert (catalog.changes[0].id, catalog.changes[0].by) == (change, "Bea")
    assert client.post("/undo", change=change).json["undone"] == change
    assert state_of(catalog) == before


@pytest.mark.parametrize(("decision", "n_airings"), [("accept", 3), ("in full", 3), ("reject", 2)])
def test_a_decision_settles_a_doubt_until_it_is_withdrawn(client, catalog, decision, n_airings):
    [doubt] = catalog._browser.doubts().items
    client.change(f"/airings/{doubt.id}/decision", decision=decision)
    decided = catalog._browser.airing(doubt.id)
    assert (decided.decision, decided.decided_by, counts(catalog)["cola"]) == (decision, "Ann", n_airings)
    assert "No airing is in doubt" in client.page()
    client.change(f"/airings/{doubt.id}/decision", decision="")
    assert catalog._browser.doubts().total == 1


def test_edges_outside_a_spot_are_cut_from_an_airing(client, catalog):
    soap = catalog["soap"]
    [airing] = catalog._browser.airings(soap).items
    client.change(f"/spots/{soap.id}/trim", sound=soap._sound_id, airing=airing.id, start=-2, end=9)
    [match] = catalog["soap"].airings
    assert (match.start, match.end) == pytest.approx((16, 27), abs=0.05)


def test_edges_that_were_stored_are_said_to_be_even_if_the_search_then_fails(client, catalog, monkeypatch):
    def fail(sound_ids):
        raise tascore.IndexFormatError("tv.tas is damaged.")

    monkeypatch.setattr(catalog, "_search_for", fail)
    cola = catalog["cola"]
    answer = client.post(f"/spots/{cola.id}/trim", sound=cola._sound_id, start=1, end=8).json
    assert answer["change"] == catalog.changes[0].id
    assert answer["message"].endswith("left to the next update: tv.tas is damaged.")


def test_what_changes_nothing_gives_nothing_to_undo(client, catalog):
    bank = catalog["bank"]
    assert client.change(f"/spots/{bank.id}/state", state="keep") is None
    assert client.change(f"/spots/{bank.id}/trim", sound=bank._sound_id, start=0, end=8) is None


def test_nobody_overwrites_a_change_that_they_have_not_seen(client, catalog):
    cola, soap = catalog["cola"], catalog["soap"]
    client.change(f"/spots/{cola.id}/label", label="advertiser", value="Acme", was="", by="Bea")
    client.change(f"/spots/{cola.id}/label", label="category", value="drinks", was="")
    client.change(f"/spots/{cola.id}/trim", sound=cola._sound_id, start=1, end=8, by="Bea")
    client.change(f"/spots/{soap.id}/merge", into=cola.id, by="Bea")
    before = state_of(catalog)
    for response, reason in [
        (client.post(f"/spots/{cola.id}/label", label="advertiser", value="Apex", was=""), "advertiser to 'Acme'"),
        (client.post(f"/spots/{cola.id}/split", sound=cola._sound_id, at=3), "the sound of cola"),
        (client.post(f"/spots/{soap.id}/name", value="suds"), "merged this spot into cola"),
    ]:
        assert (response.status_code, reason in response.text) == (409, True), response.text
    assert state_of(catalog) == before
    assert catalog["cola"].labels == {"advertiser": "Acme", "category": "drinks"}


def test_a_change_that_cannot_be_made_says_why(client, catalog):
    cola, before = catalog["cola"], state_of(catalog)
    for path, values, reason in [
        (f"/spots/{cola.id}/name", {"value": "SOAP"}, "two spots"),
        (f"/spots/{cola.id}/name", {"value": "a\0"}, "null"),
        (f"/spots/{cola.id}/label", {"value": "Acme"}, "advertiser=Acme"),
        (f"/spots/{cola.id}/merge", {"into": cola.id}, "itself"),
        (f"/spots/{cola.id}/split", {"at": "nan"}, "must be a number"),
        (f"/spots/{cola.id}/split", {"at": 7.9}, "at most 7.5"),
        (f"/spots/{cola.id}/trim", {"start": 5, "end": 4}, "at least 5"),
        ("/spots/nothing/state", {"state": "keep"}, "no spot called"),
        ("/airings/1/decision", {"decision": "maybe"}, "must be one of"),
        (f"/airings/{10**30}/decision", {"decision": "reject"}, "at most"),
        ("/undo", {"change": 999}, "no change number 999"),
    ]:
        response = client.post(path, sound=cola._sound_id, **values)
        assert response.status_code in (400, 404)
        assert reason in response.text
    assert state_of(catalog) == before


def test_two_people_work_while_an_update_runs(index, catalog):
    record(index, talk(6), SOAP, talk(7), days=3)
    spot_id = catalog["soap"].id

    def work(person):
        client = Client(index.catalog(), person)
        for number in range(8):
            assert "New spots" in client.page()
            yield client.change(f"/spots/{spot_id}/label", label=f"{person} {number}", value="yes", was="")

    with ThreadPoolExecutor() as pool:
        updating = pool.submit(catalog.update, discover=False)
        made = dict(zip(("Ann", "Bea"), pool.map(list, (work("Ann"), work("Bea"))), strict=True))
        updating.result()
    assert (catalog["soap"].n_airings, len(catalog["soap"].labels)) == (2, 16)
    for person, change_ids in made.items():
        assert sorted(change.id for change in catalog.changes if change.by == person) == change_ids
