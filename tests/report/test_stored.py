"""Matches as a catalogue builds them, with labels, aliases and decisions."""

import json
import pickle
from datetime import date

import pandas

from tascore import report
from tascore.results.decisions import from_stored
from tascore.results.scope import ClipNotes, Searched

from .made import airing, recording, rows

MONDAY, NEXT_MONTH = recording(), recording("2026-04-01 18:00")
CLIPS = {
    "cola": ClipNotes({"advertiser": "Acme", "station": "any"}, ("004512",)),
    "soap": ClipNotes({"advertiser": "Acme"}),
    "tea": ClipNotes(),
}


def stored(*decided):
    searched = [Searched(source, 0, source.duration, tuple(CLIPS)) for source in (MONDAY, NEXT_MONTH)]
    return from_stored(decided, clips=CLIPS, searched=searched, settings={})


def three_airings():
    aired = airing(MONDAY, "cola", 10), airing(MONDAY, "soap", 100), airing(NEXT_MONTH, "tea", 10)
    return stored(*((match, None) for match in aired))


def test_a_tally_groups_by_the_clips_labels_and_by_week_and_month():
    matches = pickle.loads(pickle.dumps(three_airings()[:] + []))  # noqa: RUF005
    assert rows(report.tally(matches, ["advertiser", "week"]), "advertiser", "week", "airings", "hours") == [
        ("Acme", date(2026, 3, 23), 2, 1),
        ("Acme", date(2026, 3, 30), 0, 1),
        (None, date(2026, 3, 23), 0, 1),
        (None, date(2026, 3, 30), 1, 1),
    ]
    assert rows(report.tally(matches, "month"), "month", "airings") == [("2026-03", 2), ("2026-04", 1)]


def test_the_clips_labels_are_columns_and_filters():
    matches = three_airings()
    assert list(matches.to_pandas().columns[-3:]) == ["probability", "advertiser", "clip_station"]
    assert matches.to_csv().splitlines()[1].endswith('"Acme","any"')
    assert json.loads(matches.to_json())[0]["advertiser"] == "Acme"
    assert rows(report.tally(matches.filter(advertiser="Acme")), "clip", "advertiser") == [
        ("cola", "Acme"),
        ("soap", "Acme"),
    ]


def test_a_schedule_may_use_an_alias_and_the_audit_follows_decisions():
    matches = stored(
        (airing(MONDAY, "cola", 0, heard=[(0, 9)]), "in full"),
        (airing(MONDAY, "cola", 600, kind="background"), "accept"),
        (airing(MONDAY, "cola", 1200), "reject"),
        (airing(MONDAY, "cola", 1800, heard=[(0, 9)]), "accept"),
    )
    schedule = pandas.DataFrame({"spot": "004512", "time": [f"2026-03-23 18:{n}0" for n in range(4)]})
    assert list(report.audit(matches, schedule).verdict) == ["aired", "aired", "missed", "cut short"]
