from datetime import datetime, timedelta

import pandas
import pytest

import tascore
from tascore import report

from .made import BERLIN, airing, found, recording, rows

EVENING = recording()


def booked(*bookings, day="2026-03-23", station="NHK"):
    return pandas.DataFrame(
        [(clip, station, day, at) for clip, at in bookings], columns=["clip", "station", "date", "time"]
    )


def test_each_verdict_is_given_with_the_true_time_and_the_offset():
    aired = [
        airing(EVENING, "cola", 620),
        airing(EVENING, "cola", 1190, heard=[(0, 9)]),
        airing(EVENING, "soap", 3000),
    ]
    schedule = booked(("cola", "18:10"), ("cola", "18:20"), ("tea", "18:30"), ("cola", "19:00"), ("beer", "19:30"))
    table = report.audit(found([EVENING], aired, ["tea"]), schedule)
    assert rows(table, "clip", "verdict", "start_time", "offset", "note") == [
        ("cola", "aired", datetime(2026, 3, 23, 18, 10, 20), 20, ""),
        ("cola", "cut short", datetime(2026, 3, 23, 18, 19, 50), -10, "6.0 s not heard"),
        ("tea", "missed", None, None, ""),
        ("cola", "not recorded", None, None, ""),
        ("beer", "not searched", None, None, "no clip has this name"),
        ("soap", "unbooked", datetime(2026, 3, 23, 18, 50), None, ""),
    ]


def test_an_airing_goes_to_the_nearest_booking_and_to_one_only():
    matches = found([EVENING], [airing(EVENING, "cola", 730), airing(EVENING, "cola", 2100)])
    schedule = booked(("cola", "18:10"), ("cola", "18:12"), ("cola", "18:12"), ("cola", "18:30"))
    assert list(report.audit(matches, schedule).verdict) == ["missed", "aired", "missed", "aired"]
    strict = report.audit(matches, schedule, tolerance=timedelta(minutes=4))
    assert list(strict.verdict) == ["missed", "aired", "missed", "missed", "unbooked"]


def test_a_station_that_runs_late_meets_every_booking_in_order():
    matches = found([EVENING], [airing(EVENING, "cola", start) for start in (540, 900, 1000)])
    table = report.audit(matches, booked(("cola", "18:05"), ("cola", "18:11"), ("cola", "18:12")))
    assert rows(table, "verdict", "offset") == [("aired", 240), ("aired", 240), ("aired", 280)]


@pytest.mark.parametrize(
    ("heard", "verdicts"),
    [
        ([[(2, 17)]], ["aired"]),
        ([[(5, 14)]], ["aired"]),
        ([[(0, 15)], [(0, 15.2)]], ["cut short", "cut short"]),
        ([[(5, 20)], [(5, 20)]], ["cut short", "cut short"]),
        ([[(0.8, 12)], [(0.7, 12)]], ["cut short", "cut short"]),
        ([[(2, 18)], [(0, 18.5)], [(1, 20)], None], ["aired"] * 4),
        ([[(0, 9), (11, 20)], None], ["cut short", "aired"]),
        ([[(2, 17)], [(2, 11)]], ["aired", "cut short"]),
        ([[(2, 17)], [(2, 7), (11, 17)]], ["aired", "cut short"]),
        ([[(0, 11)]], ["cut short"]),
        ([[(0, 17)], [(0, 17)], None], ["cut short", "cut short", "aired"]),
    ],
)
def test_crossfades_and_a_clips_loose_ends_are_no_cut_but_a_wrong_marker_is(heard, verdicts):
    matches = found([EVENING], [airing(EVENING, "cola", 600 * n, 20, parts) for n, parts in enumerate(heard, 1)])
    schedule = booked(*(("cola", f"18:{n}0") for n in range(1, len(heard) + 1)))
    assert list(report.audit(matches, schedule).verdict) == verdicts


@pytest.mark.parametrize(("grace", "verdict"), [(0, "cut short"), (2, "cut short"), (timedelta(seconds=3), "aired")])
def test_grace_is_what_may_go_unheard_at_each_end(grace, verdict):
    matches = found([EVENING], [airing(EVENING, "cola", 600, heard=[(1, 12)]), airing(EVENING, "cola", 1200)])
    assert report.audit(matches, booked(("cola", "18:10")), grace=grace).verdict[0] == verdict
    assert list(report.airings(matches, grace=grace).cut_short) == [verdict == "cut short", False]


def test_the_verdict_follows_a_reviewer_who_heard_it_in_full():
    matches = found([EVENING], [airing(EVENING, "cola", 600, heard=[(0, 9)])])
    review = pandas.DataFrame([{"recording": EVENING.name, "clip": "cola", "start": 600, "decision": "aired in full"}])
    table = report.audit(report.apply_review(matches, review), booked(("cola", "18:10")))
    assert rows(table, "verdict", "note") == [("aired", "a reviewer heard it air in full")]


def test_a_spot_that_stops_before_its_tag_is_cut_short_whichever_version_was_booked():
    stopped = [airing(EVENING, clip, 600, 30, [(0, 18)], score=score) for clip, score in (("a", 0.6), ("b", 0.59))]
    whole = [airing(EVENING, "a", 1800, 30), airing(EVENING, "b", 1800, 30, [(0, 24)])]
    with pytest.warns(UserWarning, match="count no airing"):
        table = report.audit(found([EVENING], stopped + whole), booked(("b", "18:10"), ("b", "18:30")))
    assert rows(table, "clip", "verdict") == [("b", "cut short"), ("b", "missed"), ("a", "unbooked")]
    assert "also part of a" in table.note[0]


def test_airings_has_a_row_for_each_airing_that_the_tally_counts():
    source = recording(city="Tokyo")
    aired = [airing(source, "cola", 600), airing(source, "tea", 601), airing(source, "tea", 60, kind="background")]
    table = report.airings(found([source], [*aired, airing(source, "tea", 900, heard=[(0, 9)])]))
    assert rows(table, "clip", "station", "start_time", "seconds", "cut_short", "probability", "city") == [
        ("cola", "NHK", datetime(2026, 3, 23, 18, 10), 15, False, 1, "Tokyo"),
        ("tea", "NHK", datetime(2026, 3, 23, 18, 15), 9, True, 1, "Tokyo"),
    ]
    assert list(report.airings(found([source])).columns) == list(table.columns)


def test_a_note_says_what_qualifies_a_verdict():
    late = recording("2026-03-23 21:00")
    aired = [airing(EVENING, "cola", 600, kind="background"), airing(EVENING, "cola", 3592, heard=[(0, 8)])]
    matches = found([EVENING], aired) + found([late], clips=["tea"])
    schedule = booked(("cola", "18:10"), ("cola", "18:01"), ("cola", "21:30"), ("cola", "19:00"))
    table = report.audit(matches, pandas.concat([schedule, booked(("cola", "18:10"), station="BBC")]))
    assert rows(table, "verdict", "note") == [
        ("missed", "a match near this time waits for review"),
        ("not recorded", "some of the time within the tolerance was not searched"),
        ("not searched", "this time was searched only for other clips"),
        ("cut short", "7.0 s not heard; the recording begins or ends there"),
        ("not recorded", "no such station was searched"),
    ]


def test_a_booked_time_is_local_also_when_the_clocks_change():
    spring, autumn = recording("2026-03-29 01:00", 2, zone=BERLIN), recording("2026-10-25 01:00", 3, zone=BERLIN)
    aired = [airing(spring, "cola", 3660), airing(autumn, "cola", 5410), airing(autumn, "cola", 9020)]
    schedule = pandas.concat(
        [booked(("cola", "01:59"), day="2026-03-29"), booked(*[("cola", "02:30")] * 3, day="2026-10-25")]
    )
    table = report.audit(found([spring, autumn], aired), schedule)
    assert rows(table, "verdict", "offset") == [("aired", 120), ("aired", 10), ("aired", 20), ("missed", None)]


def test_each_recording_keeps_its_own_offset_and_each_station_its_own_zone():
    sources = [recording("2026-03-23 18:00+01:00"), recording("2026-04-23 18:00+02:00"), recording(station="TBS")]
    matches = found(sources, [airing(source, "cola", 605) for source in sources])
    cola = ("cola", "18:10")
    schedule = pandas.concat([booked(cola), booked(("cola", "16:10Z"), day="2026-04-23"), booked(cola, station="TBS")])
    assert list(report.audit(matches, schedule).offset) == [5, 5, 5]
    assert rows(report.audit(matches, booked(cola, day="2026-04-23")), "offset")[0] == (5,)
    with pytest.raises(tascore.SettingError, match="has a time zone, but the recordings of TBS have none"):
        report.audit(matches, booked(("cola", "18:10+09:00"), station="TBS"))


def test_the_schedules_own_columns_follow():
    schedule = booked(("cola", "18:10")).assign(price=[120], note=["rush"])
    table = report.audit(found([EVENING], [airing(EVENING, "cola", 2000)]), schedule)
    assert rows(table, "verdict", "price", "schedule_note") == [("missed", 120, "rush"), ("unbooked", None, None)]


def test_matches_with_no_search_behind_them_are_audited_as_far_as_they_reach():
    schedule = booked(("cola", "18:10"), ("cola", "18:30"), ("cola", "18:50"))
    assert list(report.audit([airing(EVENING, "cola", 1800)], schedule).verdict) == ["missed", "aired", "not recorded"]


def test_an_audit_needs_a_clock():
    with pytest.raises(tascore.SettingError, match="no recording has a start time"):
        report.audit(found([recording(None)], clips=["cola"]), booked(("cola", "18:10")))
