import dataclasses
from datetime import date, time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tascore
from tascore import report

from .made import BERLIN, airing, found, recording, rows

EVENING = recording()


def test_a_clip_that_never_aired_has_a_zero_wherever_it_was_searched_for():
    other = recording(station="TBS", hours=2)
    matches = found([EVENING, other], [airing(EVENING, "cola", 10), airing(EVENING, "cola", 90)], ["tea"])
    table = report.tally(matches, by=["clip", "station"])
    assert list(table.columns) == ["clip", "station", "airings", "seconds", "hours", "per_hour", "waiting"]
    assert rows(table, *table.columns) == [
        ("cola", "NHK", 2, 30, 1, 2, 0),
        ("cola", "TBS", 0, 0, 2, 0, 0),
        ("tea", "NHK", 0, 0, 1, 0, 0),
        ("tea", "TBS", 0, 0, 2, 0, 0),
    ]


def test_time_that_was_not_recorded_has_no_row():
    # An MP3's padding reaches into the next hour.
    sources = [recording("2026-03-23 06:30", 0.5 + 0.07 / 3600), recording("2026-03-23 09:45", 0.5)]
    table = report.tally(found(sources, clips=["tea"]), by="hour")
    assert rows(table, "hour", "airings", "hours") == [(6, 0, 0.5), (9, 0, 0.25), (10, 0, 0.25)]


def test_overlapping_files_count_once_and_two_stations_twice():
    late, other = recording("2026-03-23 18:30"), recording(station="TBS")
    matches = [airing(EVENING, "cola", 2000), airing(late, "cola", 201), airing(other, "cola", 2000)]
    table = report.tally(found([EVENING, late, other], matches), by="station")
    assert rows(table, "station", "airings", "hours") == [("NHK", 1, 1.5), ("TBS", 1, 1)]


def test_each_clip_has_the_hours_that_were_searched_for_it():
    late = recording("2026-03-23 20:00", 2)
    matches = found([EVENING], clips=["cola"]) + found([EVENING, late], clips=["tea"])
    assert rows(report.tally(matches), "clip", "hours") == [("cola", 1), ("tea", 3)]
    assert rows(report.tally(matches, by="station"), "hours") == [(3,)]


@pytest.mark.parametrize("wanted", [{"station": "NHK"}, {"recording": EVENING.name}])
def test_a_filter_takes_the_hours_of_the_recordings_that_it_leaves_out(wanted):
    other = recording(station="TBS", hours=2)
    matches = found([EVENING, other], [airing(EVENING, "cola", 10), airing(other, "cola", 10)]).filter(**wanted)
    assert rows(report.tally(matches, by="station"), "station", "airings", "hours") == [("NHK", 1, 1)]


def test_two_versions_of_a_spot_count_once_for_the_better():
    matches = [
        airing(EVENING, "long", 100, 30),
        airing(EVENING, "short", 100),
        airing(EVENING, "long", 500, 30, heard=[(0, 15)]),
        airing(EVENING, "short", 500),
        airing(EVENING, "short", 514.9),
    ]
    assert rows(report.tally(found([EVENING], matches)), "clip", "airings") == [("long", 1), ("short", 2)]


def test_the_parts_of_an_edited_spot_are_one_airing():
    halves = [airing(EVENING, "cola", 90, 20, heard=[(10, 20)]), airing(EVENING, "cola", 110, 20, heard=[(0, 10)])]
    assert rows(report.tally(found([EVENING], halves)), "airings", "seconds") == [(1, 20)]


def test_a_background_match_waits_and_never_displaces_an_airing():
    matches = [
        airing(EVENING, "cola", 10, kind="background"),
        airing(EVENING, "cola", 100, 30, kind="background"),
        airing(EVENING, "soap", 100, score=0.4),
    ]
    table = report.tally(found([EVENING], matches))
    assert rows(table, "clip", "airings", "seconds", "waiting") == [("cola", 0, 0, 1), ("soap", 1, 15, 0)]


def test_dates_and_weekdays_change_at_local_midnight():
    night = recording("2026-03-22 23:30", zone=BERLIN)
    table = report.tally(found([night], [airing(night, "cola", 1900)]), by=["weekday", "date"])
    assert rows(table, "weekday", "date", "airings", "hours") == [
        ("Monday", date(2026, 3, 23), 1, 0.5),
        ("Sunday", date(2026, 3, 22), 0, 0.5),
    ]


@pytest.mark.parametrize(
    ("began", "expected"),
    [("2026-03-29 01:00", [(1, 0, 1), (3, 0, 1), (4, 1, 1)]), ("2026-10-25 01:00", [(1, 0, 1), (2, 1, 2)])],
)
def test_hours_follow_summer_time(began, expected):
    night = recording(began, 3, zone=BERLIN)
    assert (
        rows(report.tally(found([night], [airing(night, "cola", 9000)]), "hour"), "hour", "airings", "hours")
        == expected
    )


def test_zoned_plain_and_clockless_recordings_tally_together():
    sources = [EVENING, recording(station="RBB", zone=BERLIN), recording(None, station="tape")]
    table = report.tally(found(sources, [airing(source, "cola", 5) for source in sources]), by="hour")
    assert rows(table, "hour", "airings", "hours") == [(18, 2, 2), (None, 1, 1)]


@pytest.mark.parametrize(
    "night", [(22, 6), ("22:00", "6:00"), "22:00-06:00", "10pm-6am", (time(22), time(6)), (22, 30)]
)
def test_dayparts_can_be_redefined_across_midnight(night):
    day = recording("2026-03-23 00:00", 24)
    matches = found([day], [airing(day, "cola", hour * 3600) for hour in (1, 6, 12, 22)])
    table = report.tally(matches, "daypart", dayparts={"night": night, "drive": (6, 9.5)})
    assert rows(table, "daypart", "airings", "hours") == [("night", 2, 8), ("drive", 1, 3.5), ("other", 1, 12.5)]


def test_any_label_groups_even_if_some_recordings_lack_it():
    sources = [recording(city="Osaka", date="x"), recording(station="TBS")]
    table = report.tally(found(sources, [airing(sources[1], "cola", 5)]), by=["city", "label_date"])
    assert rows(table, "city", "label_date", "airings") == [("Osaka", "x", 0), (None, None, 1)]


def test_matches_with_no_search_behind_them_have_no_hours():
    table = report.tally(tascore.Matches([airing(EVENING, "cola", 5)], clips=["tea"]), by=["clip", "station", "hour"])
    assert rows(table, *table.columns[:4], "hours", "per_hour") == [
        ("cola", "NHK", 18, 1, None, None),
        ("tea", "NHK", 18, 0, None, None),
    ]
    assert rows(report.tally(tascore.Matches(clips=["tea"])), "clip", "airings", "hours") == [("tea", 0, None)]
    assert report.tally([], by=["clip", "daypart", "hour"]).empty


def test_a_video_whose_sound_starts_late_is_searched_from_then():
    video = dataclasses.replace(recording("2026-03-23 17:59:00"), sound_offset=60.0)
    assert rows(report.tally(found([video], clips=["tea"]), "hour"), "hour", "hours") == [(18, 1)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "channel"}, "'channel'.*'station'"),
        ({"by": 3}, "by is 3"),
        ({"dayparts": {"a": (6, 10), "b": (9, 12)}}, "'a' and 'b' overlap"),
        ({"dayparts": {"a": (6, 6)}}, "daypart 'a'"),
        ({"dayparts": {"a": "soon"}}, "daypart 'a'"),
        ({"dayparts": ["a"]}, "dayparts must be"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(tascore.SettingError, match=message):
        report.tally(found([EVENING]), **options)


def test_times_of_day_need_a_clock():
    with pytest.raises(tascore.SettingError, match="no recording has a start time"):
        report.tally(found([recording(None)], clips=["tea"]), by="daypart")


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 47), st.integers(0, 59), st.integers(1, 600)), min_size=1, max_size=6))
def test_every_grouping_adds_up_to_the_minutes_that_were_recorded(files):
    sources = [
        recording(f"2026-03-{23 + hour // 24} {hour % 24:02}:{minute:02}", length / 60, zone=BERLIN, name=str(number))
        for number, (hour, minute, length) in enumerate(files)
    ]
    minutes = {hour * 60 + minute + step for hour, minute, length in files for step in range(length)}
    matches = found(sources, [airing(source, "cola", 0) for source in sources])
    for by in ("clip", "hour", ["date", "daypart"], ["weekday", "hour", "station"]):
        table = report.tally(matches, by)
        assert table.hours.sum() == pytest.approx(len(minutes) / 60)
        assert table.airings.sum() == len({file[:2] for file in files})


def test_a_real_search_is_tallied_over_the_part_that_it_read(index):
    index.add("tuesday.wav")
    table = report.tally(index.search_many(["spot.wav", "jingle.wav", "unaired.wav"], start=10))
    assert rows(table, "clip", "airings") == [("jingle.wav", 0), ("spot.wav", 1), ("unaired.wav", 0)]
    assert list(table.hours) == pytest.approx([70 / 3600] * 3)
