"""Bookings as they are sold: windows, dayparts, flights and grids."""

from datetime import date, datetime, time
from pathlib import Path

import openpyxl
import pandas
import pytest

import tascore
from tascore import report
from tascore.results.decisions import from_stored
from tascore.results.scope import ClipNotes, Searched

from .made import BERLIN, airing, found, recording, rows

# No plan here may be doubted in silence, or doubted without cause.
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SAMPLES = Path(__file__).parent / "schedules"
HOUR, DAY = 3600, 86_400
#: Two weeks from Monday 23 March.
WAAA = recording("2026-03-23 00:00", 14 * 24, "WAAA")
AIRED = [
    *(airing(WAAA, "cola", hours * HOUR) for hours in (6.5, 7.5, 10.02, 24 + 9, 5 * 24 + 7, 7 * 24 + 6)),
    airing(WAAA, "tea", DAY + 16 * HOUR, 30),
]
MATCHES = from_stored(
    [(match, None) for match in AIRED],
    clips={"cola": ClipNotes(aliases=("4512",)), "tea": ClipNotes(aliases=("0077", "TEAX1234H"))},
    searched=[Searched(WAAA, 0, WAAA.duration, ("cola", "tea"))],
    settings={},
)


def at(day, hour, minute=0):
    return datetime(2026, 3, 1, hour, minute) + pandas.Timedelta(days=day - 1)


@pytest.fixture
def audit(tmp_path):
    """The booked rows."""

    def run(plan, matches=MATCHES, **options):
        if isinstance(plan, str):
            (tmp_path / "plan.csv").write_text(plan, "utf-8")
            plan = tmp_path / "plan.csv"
        table = report.audit(matches, plan, **options)
        return table[table.verdict != "unbooked"]

    return run


def delivered(table):
    return rows(report.delivery(table), "clip", "ordered", "aired", "cut_short", "missed")


def spans(table):
    return rows(table, "booked", "booked_until")


def test_windows_with_counts_lengths_and_a_cancelled_row(audit):
    with pytest.warns(UserWarning, match=r"windows.csv: 1 row is cancelled or pre-empted"):
        table = audit(SAMPLES / "windows.csv")
    assert rows(table, "verdict", "offset", "note", "Order", "plan_line") == [
        ("aired", 0, "", "A-1", 2),
        ("aired", 0, "", "A-1", 2),
        ("missed", None, "", "A-1", 2),
        ("aired", 0, "", "A-2", 3),
        ("cut short", 0, "booked as 60 s, but 30 s aired", "A-3", 4),
        ("missed", None, "", "A-3", 4),
    ]
    assert delivered(table) == [("cola", 3, 2, 0, 1), ("cola", 1, 1, 0, 0), ("tea", 2, 0, 1, 1)]


def test_a_flight_owes_its_spots_in_each_week_and_on_its_weekdays(audit):
    table = audit(SAMPLES / "flight.csv")
    assert list(table.verdict) == [*["aired"] * 3, "missed", "aired", *["missed"] * 3, "aired"]
    assert list(dict.fromkeys(spans(table))) == [
        (at(23, 6), at(27, 10)),
        (at(30, 6), at(34, 10)),
        (at(24, 15), at(24, 19)),
    ]
    assert rows(report.delivery(table), "ordered", "aired", "Line", "Days", "Time", "booked_until") == [
        (8, 4, "1", "MTWTF--", "6a-10a", at(34, 10)),
        (1, 1, "2", "Tue", "Afternoon", at(24, 19)),
    ]


def test_a_grid_has_a_column_for_each_date(audit, tmp_path):
    expected = [("cola", 4, 3, 0, 1), ("tea", 2, 1, 0, 1)]
    assert delivered(audit(SAMPLES / "grid.csv")) == expected
    book = openpyxl.Workbook()
    book.active.append(["Spot", "Daypart", date(2026, 3, 23), date(2026, 3, 24), date(2026, 3, 25)])
    book.active.append(["cola", "morning", 3, 1, None])
    book.active.append(["tea", "PM Drive", "-", "x", 1.0])
    book.save(tmp_path / "grid.xlsx")
    assert delivered(audit(tmp_path / "grid.xlsx")) == expected
    assert delivered(audit(pandas.read_excel(tmp_path / "grid.xlsx"))) == expected


@pytest.mark.parametrize(
    "headings",
    ["Mon 3/23,Tue 3/24,Wed 3/25", "23-Mar,24-Mar,25-Mar", "23.03.,24.03.,25.03.", "Mar 23 (Mon),Mar 24,Mar 25"],
)
def test_a_grids_dates_need_no_year(audit, headings):
    table = audit(f"Spot,Time,{headings}\n,,Mo,Tu,We\ncola,6a-10a,1,,1")
    assert list(table.booked) == [at(23, 6), at(25, 6)]


def test_a_grid_of_weeks_is_read_as_weeks_where_it_says_so(audit):
    weeks = [(at(23, 6), at(29, 10)), (at(30, 6), at(36, 10))]
    assert spans(audit("Spot,Time,w/c 23 Mar,w/c 30 Mar\ncola,6a-10a,1,1")) == weeks
    assert spans(audit("Spot,Days,Time,3/23,3/30\ncola,M-Su,6a-10a,1,1")) == weeks
    with pytest.warns(UserWarning, match="whole weeks apart"):
        audit("Spot,Time,3/23,3/30\ncola,6a-10a,1,1")


def test_a_printed_log_takes_each_pages_date_from_its_title(audit):
    assert rows(audit(SAMPLES / "printed.txt"), "clip", "booked", "verdict", "Title") == [
        ("cola", at(23, 6, 30), "aired", "Cola, Spring Sale"),
        ("cola", at(23, 7, 30), "aired", "Cola, Spring Sale"),
        ("cola", at(23, 8, 30), "missed", "Cola, Spring Sale Total"),
        ("tea", at(24, 16), "aired", "Tea For Two"),
    ]


PRINTED = {
    "ruled": """\
WAAA-FM  Commercial Log    Monday, March 23, 2026      Printed 04/09/2026 10:15
Air Time     Spot Name  Len Order No
-----------  ---------- --- --------
 6:30:00 AM  cola       :15 10023345
 4:00:00 PM  tea        :30 7
Total spots: 2
""",
    "right-aligned": """\
Date: 23 March 2026
    Time     Cart  Advertiser name
 6:30 AM     4512  Acme and Sons
 4:00 PM       77  Bee
""",
    "sections": """\
Time   ISCI       Notes
Monday, March 23, 2026
0630   4512       first in break
1600   TEAX1234H
""",
    "touching": """\
Date       Time  Title Spot
2026-03-23 06:30 Spring4512
2026-03-23 16:00 Two   0077
""",
}


@pytest.mark.parametrize("name", PRINTED)
def test_columns_that_are_lined_up_with_spaces_are_read(audit, name):
    assert rows(audit(PRINTED[name]), "clip", "booked") == [("cola", at(23, 6, 30)), ("tea", at(23, 16))]


def test_a_printed_logs_markers_are_passed_over_with_a_warning(audit):
    log = """\
Generated: 04/09/2026 - 10:00:00     Log: Monday
Service: WAAA      Start Date: 03/23/2026     End Date: 03/23/2026

-Type-- -Time---- Trans -Cart- -Group---- -Length- -Title---------- Line
Audio   H06:30:00 PLAY  004512 TRAFFIC        0:15 Cola                0
Marker   06:31:00 SEGUE                        :00 News here           1
"""
    with pytest.warns(UserWarning, match="line 6: it has no spot or no time"):
        assert rows(audit(log), "booked", "verdict") == [(at(23, 6, 30), "aired")]


@pytest.mark.parametrize(
    ("cell", "start", "end"),
    [
        *((cell, 6, 10) for cell in ("06:00-10:00", "6a-10a", "0600-1000", "6-10", "6-10am", "06:00-09:59")),
        *((cell, 6, 10) for cell in ("6:00 AM – 10:00 AM", "6am to 10am", "06:00:00-10:00:00", "6:00 AM-10:00")),
        *((cell, 6, 10) for cell in ("Morning", "AM Drive", "morning drive (6a-10a)", "6h-10h", "Mon 6a-10a")),
        *((cell, 19, 24) for cell in ("7p-12m", "7p-12a", "7-12M", "19:00-24:00", "7pm-midnight", "Evenings")),
        *(("11-1p", 11, 13), ("10a-12n", 10, 12), ("22:00-02:00", 22, 26), ("6a-6a", 6, 30), ("ROS", 0, 24)),
        ("2026-03-23 06:00-10:00", 6, 10),
    ],
)
def test_a_window_is_read_as_people_spell_it(audit, cell, start, end):
    midnight, hour = at(23, 0), pandas.Timedelta(hours=1)
    assert spans(audit(f"Spot,Date,Time\ncola,2026-03-23,{cell}")) == [(midnight + start * hour, midnight + end * hour)]


@pytest.mark.parametrize(
    "plan",
    [
        "Spot,Date,From,To\ncola,2026-03-23,10,15",
        "Spot,Date,Start,End\ncola,2026-03-23,1000,1459",
        "Spot,Start,End\ncola,2026-03-23 10:00,2026-03-23 15:00",
        "Spot,Date,Time,AM/PM,End time,AM/PM\ncola,2026-03-23,10:00,AM,3:00,PM",
        "Spot,Date,Time,End time,\ncola,2026-03-23,10:00,3:00,PM",
        "Spot,Start,End,Start time,End time\ncola,2026-03-23,2026-03-23,10:00 AM,3:00 PM",
        "Spot,Start,End,Start,End\ncola,2026-03-23,2026-03-23,10:00,15:00",
        "Spot,Date,Time,Daypart\ncola,2026-03-23,,midday",
    ],
)
def test_a_window_may_have_columns_of_its_own(audit, plan):
    assert spans(audit(plan)) == [(at(23, 10), at(23, 15))]


def test_the_tolerance_does_not_widen_a_window_and_a_cell_may_hold_two(audit):
    assert delivered(audit("Spot,Date,Time,Spots\ncola,2026-03-23,6:31-10:00,3")) == [("cola", 3, 1, 0, 2)]
    assert delivered(audit("Spot,Date,Time,Spots\ncola,2026-03-23,6-7a & 10-11a,3")) == [("cola", 3, 2, 0, 1)]


def test_dayparts_of_ones_own_may_overlap(audit):
    table = audit("Spot,Date,Daypart\ncola,2026-03-23,Prime", dayparts={"prime": "7:00-9:00", "day": (6, 19)})
    assert rows(table, "booked", "start_time") == [(at(23, 7), at(23, 7, 30))]


def test_an_end_that_is_the_spots_own_makes_no_window(audit):
    table = audit("Spot,Date,Start time,End time,Day\ncola,2026-03-23,06:28:00,06:28:15,Mon")
    assert rows(table, "verdict", "offset", "End time") == [("aired", 120, "06:28:15")]
    assert list(table.columns[10:]) == ["End time", "Day"]


@pytest.mark.parametrize("heading", ["AM/PM", "", "XM"])
def test_am_or_pm_in_a_column_of_its_own_is_part_of_the_time(audit, heading):
    plan = f"Spot,Date,Time,{heading}\n" + "".join(
        f"tea,2026-03-24,{cell}\n" for cell in ("12:10,AM", "6,a.m.", "4:00,PM", "1:02,XM")
    )
    assert list(audit(plan).booked) == [at(24, 0, 10), at(24, 6), at(24, 16), at(25, 1, 2)]


@pytest.mark.parametrize(("heading", "cell", "hour"), [("Band", "AM", 12), ("Class", "P", 6), ("Shift", "AM", 13)])
def test_a_band_or_a_class_is_not_the_half_of_the_day(audit, heading, cell, hour):
    assert list(audit(f"Spot,Date,Time,{heading}\ntea,2026-03-24,{hour}:30,{cell}").booked) == [at(24, hour, 30)]


@pytest.mark.parametrize(
    ("cell", "days"),
    [
        *((cell, "01234") for cell in ("MTWTF--", "M-F", "Mon-Fri", "MTWTF", "Weekdays", "-MTWTF-", "YYYYYNN")),
        *((cell, "024") for cell in ("M-W-F--", "MWF", "Mon/Wed/Fri", "M W F", "M-W-F", "Mo;Mi;Fr", "1010100")),
        *((cell, "56") for cell in ("-----SS", "Sa-Su", "SaSu", "weekend", "Saturdays and Sundays")),
        *(("Mon", "0"), ("TTh", "13"), ("MTuWThF", "01234"), ("Fri-Mon", "0456"), ("M-W Sat", "0125")),
        ("2-1---1", "0026"),
    ],
)
def test_weekdays_are_read_as_plans_spell_them(audit, cell, days):
    table = audit(f"Spot,First date,Last date,Days,Time\ncola,2026-03-23,2026-03-29,{cell},6a-10a")
    assert "".join(str(booked.weekday()) for booked in table.booked) == days


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ("Start date,End date,Days,Spots per day", "3/23/26,4/5/26,M-F,2", [2] * 10),
        ("Start date,End date,Days,Total spots", "3/23/26,4/5/26,M-F,7", [7]),
        ("Start date,End date,Days,Spots,Total spots", "3/23/26,4/5/26,M-F,3,6", [3, 3]),
        ("Start date,End date,Days,Spots", "3/23/26,4/5/26,M-F,3/wk", [3, 3]),
        ("Start date,End date,Days,Spots/wk", "3/23/26,4/5/26,1111100,3", [3, 3]),
        ("Start date,End date,Spots a week", "3/25/26,4/7/26,3", [3, 3]),
        ("Start date,Weeks,Spots a week", "3/23/26,3,2", [2, 2, 2]),
        ("Flight,Spots per week", "23 March - 5 April 2026,3", [3, 3]),
        ("Week of,Days,Spots", "3/23/26,M-F,4", [4]),
        ("Week of,M,T,W,T,F,S,S", "3/23/26,2,,1,,,,3", [2, 1, 3]),
        ("Start,End,Mon,Tue,Sat,Per week", "3/23/26,4/5/26,X,X,,5", [5, 5]),
    ],
)
def test_spots_are_owed_by_the_day_the_week_or_the_whole_flight(audit, headings, cells, expected):
    table = audit(f"Spot,Time,{headings}\ncola,6a-10a,{cells}")
    assert list(table.groupby("booked").size()) == expected


@pytest.mark.parametrize("title", ["Week of 3/23/2026", "March 23-29, 2026", "23–29 March 2026", "3/23 - 3/29/2026"])
def test_a_title_gives_the_station_and_the_dates(audit, title):
    matches = MATCHES + found([recording(station="WBBB")], clips=["cola"])
    table = audit(f'Station:,WAAA-FM\n"{title}"\nSpot,Time,Spots\ncola,M-Su 6a-10a,1', matches)
    assert rows(table, "station", "booked", "booked_until") == [("WAAA", at(23, 6), at(29, 10))]


def test_another_stations_schedule_is_not_held_against_the_one_that_was_searched(audit):
    table = audit("WBBB-FM log for 2026-03-23\nSpot,Time\ncola,12:00")
    assert rows(table, "station", "verdict") == [("WBBB-FM", "not recorded")]


def test_a_broadcast_day_runs_past_midnight(audit):
    log = "Spot,Date,Time\ncola,3/23/2026,6:02 PM\ncola,3/23/2026,1:02 AM\ncola,3/23/2026,25:30"
    assert list(audit(log, day_start="05:00").booked) == [at(23, 18, 2), at(24, 1, 2), at(24, 1, 30)]
    log = log.rpartition("\n")[0]
    with pytest.warns(UserWarning, match="line 3: the small hours follow the evening.*day_start="):
        assert list(audit(log).booked) == [at(23, 18, 2), at(23, 1, 2)]
    stamped = log.replace("Date,", "").replace("2026,", "2026 ")
    assert list(audit(stamped, day_start=5).booked) == [at(23, 18, 2), at(24, 1, 2)]
    assert list(audit(stamped.replace("23/2026 1", "24/2026 1"), day_start=5).booked) == [at(23, 18, 2), at(24, 1, 2)]
    windows = "Spot,Date,Time\ncola,3/23/2026,1a-4a\ncola,3/23/2026,ROS"
    assert spans(audit(windows, day_start=time(5))) == [(at(24, 1), at(24, 4)), (at(23, 5), at(24, 5))]


@pytest.mark.parametrize("cell", [":60", 60, "60s", "1:00", "00:01:00", "1 min", time(0, 1), time(1), 60 / DAY])
def test_a_spot_that_is_shorter_than_its_booked_length_did_not_air_as_booked(audit, cell):
    plan = pandas.DataFrame({"spot": "tea", "time": "2026-03-24 16:00", "length": [cell]})
    assert rows(audit(plan), "verdict", "note") == [("cut short", "booked as 60 s, but 30 s aired")]
    assert rows(audit(plan.assign(length="0:30")), "verdict", "note") == [("aired", "")]


def test_only_a_status_that_cancels_takes_a_booking_away(audit):
    statuses = ("CANCELLED", "Pre-empted - MG 3/25", "cxl", "Preemptible", "Makegood for preempted", "", "Hold")
    plan = "Spot,Time,Status\n" + "".join(f"cola,2026-03-23 12:0{n},{word}\n" for n, word in enumerate(statuses))
    with pytest.warns(UserWarning, match="plan.csv") as caught:
        assert [booked.minute for booked in audit(plan).booked] == [3, 4, 5, 6]
    assert "3 rows are cancelled" in str(caught[0].message)
    assert "line 8: 'Hold' under 'Status'" in str(caught[1].message)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(("Bis", "10:00"), ("Hiatus", "yes"), ("Remark", "Cancelled"), ("Tage", "Mo-Fr"), ("Spots", "many")),
        *(("TZ", "ET"), ("Ordered", "3"), ("Daypart", "M-F")),
    ],
)
def test_a_column_that_may_change_a_rows_meaning_is_named_in_a_warning(audit, heading, cell):
    with pytest.warns(UserWarning, match=f"did not use the column '{heading}'"):
        assert len(audit(f"Spot,Date,Time,Price,Cost per spot,{heading}\ncola,2026-03-23,06:30,12.30,9,{cell}")) == 1


def test_any_column_can_be_named_or_ruled_out(audit):
    plan = "Motiv,Datum,Von,Bis,Anzahl,Units\ncola,23.03.2026,06:00,10:00,2,500"
    columns = {"clip": "Motiv", "date": "Datum", "time": "Von", "end_time": "Bis", "spots": "Anzahl"}
    with pytest.warns(UserWarning, match="'Units'"):
        assert list(audit(plan, columns=columns).verdict) == ["aired", "aired"]
    assert len(audit("Spot,Time,Units\ncola,2026-03-23 06:30,500", columns={"spots": None})) == 1


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (
            "Spot,Date,Time,Spots\ncola,3/23/26,6-10,2\ncola,3/23/26,6-10,2.5",
            "line 3: '2.5' cannot be read as a number",
        ),
        ("Spot,Date,Time,Spots\ncola,3/23/26,6-10,999999999", "line 2: .*over 2,000,000 spots"),
        ("Spot,Start,End,Days,Time\ncola,3/23/26,3/29/26,T,6-10", "line 2: 'T' cannot be read as days"),
        ("Spot,Start,End,Days,Time\ncola,3/23/26,3/24/26,Fri,6-10", "line 2: none of its weekdays"),
        ("Spot,Start,End,Time\ncola,3/23/26,3/22/26,6-10", "line 2: it ends on 2026-03-22, before"),
        ("Spot,Date,Time,End time\ncola,3/23/26,10:00,3:00", "line 2: the end '3:00' is before the start"),
        ("Spot,Date,Time,AM/PM\ncola,3/23/26,18:00,AM", "line 2: '18:00 AM' cannot be read"),
        ("3/23/2026 - 3/29/2026\nSpot,Time\ncola,18:00", "line 3: .*the title names more than one"),
        ("Printed 3/23/2026\nSpot,Time\ncola,18:00", "line 3: '18:00' has no date"),
        ("Spot,Date,Spots,Wann\ncola,3/23/26,2,6a-10a", "no column named 'time'"),
        ("Spot,Time,3/23,3/24\ncola,6-10,1,two", "line 2: 'two' under '3/24'"),
    ],
)
def test_a_plan_that_cannot_be_read_is_an_error_that_says_where_and_why(audit, plan, message):
    with pytest.raises(tascore.SettingError, match=f"plan.csv.*{message}"):
        audit(plan)


def test_the_column_by_which_the_clips_are_known_names_them(audit):
    table = audit("Creative,Cart,ISCI,Time\nTea for two,91,TEAX1234H,2026-03-24 16:00")
    assert rows(table, "clip", "verdict", "Creative") == [("tea", "aired", "Tea for two")]


def test_zeros_and_a_band_do_not_matter_where_only_one_can_be_meant(audit):
    def named(clips, stations, *cells):
        matches = found([recording(station=station) for station in stations], clips=clips)
        plan = "Cart,Station,Time\n" + "".join(f"{cell},2026-03-23 18:30\n" for cell in cells)
        return rows(audit(plan, matches), "clip", "station")

    assert named(["ads/004512.wav"], ["WAAA"], "4512,WAAA-FM") == [("ads/004512.wav", "WAAA")]
    assert named(["4512"], ["WAAA-FM"], "004512,WAAA", "4512.0,WAAA-AM") == [("4512", "WAAA-FM"), ("4512", "WAAA-AM")]
    with pytest.warns(UserWarning, match="but that is not sure"):
        assert named(["04512", "004512"], ["WAAA-AM", "WAAA-FM"], "4512,WAAA") == [("4512", "WAAA")]
    with pytest.warns(UserWarning, match="but that is not sure"):
        assert named(["1"], ["WAAA"], "1,WAAA-AM", "1,WAAA-FM") == [("1", "WAAA-AM"), ("1", "WAAA-FM")]


def test_a_window_is_missed_only_if_all_of_it_was_searched(audit):
    hours = [recording(f"2026-03-23 {hour:02}:00:01", 3599 / HOUR) for hour in (6, 7, 9)]
    matches = found(hours, [airing(hours[1], "cola", 60)])
    plan = "Spot,Date,Time,Spots\ncola,2026-03-23,7:00-8:30,1\ncola,2026-03-23,6-8,2\ncola,2026-03-23,12-13,1"
    assert rows(audit(plan, matches), "verdict", "note") == [
        ("not recorded", "30 min of its 1 h 30 min was not searched"),
        ("aired", ""),
        ("missed", ""),
        ("not recorded", ""),
    ]


def test_a_window_is_in_local_time_when_the_clocks_change(audit):
    night = recording("2026-03-29 00:00", 6, zone=BERLIN)
    matches = found([night], [airing(night, "cola", hours * HOUR) for hours in (2.5, 3.5)])
    assert delivered(audit("Spot,Date,Time,Spots\ncola,2026-03-29,1-4,2", matches)) == [("cola", 2, 1, 0, 1)]


def test_delivery_takes_a_log_a_saved_audit_and_an_empty_one(audit, tmp_path):
    log = audit("Spot,Time,ordered\ncola,2026-03-23 06:30,by phone\ncola,2026-03-23 06:30,by post")
    assert rows(report.delivery(log), "ordered", "aired", "schedule_ordered") == [(1, 1, "by phone"), (1, 0, "by post")]
    report.audit(MATCHES, SAMPLES / "flight.csv").to_csv(tmp_path / "audit.csv", index=False)
    assert delivered(pandas.read_csv(tmp_path / "audit.csv")) == [("cola", 8, 4, 0, 4), ("tea", 1, 1, 0, 0)]
    assert delivered(audit("Spot,Time\n")) == []
    with pytest.raises(tascore.SettingError, match="no column 'station'"):
        report.delivery(report.tally(MATCHES))
