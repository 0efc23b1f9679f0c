from datetime import datetime

import pytest

import tascore
from tascore import report
from tascore.results.match import Place, attach

from .made import BERLIN, airing, found, recording, rows


def test_a_run_ends_at_a_gap_of_over_max_gap():
    source = recording()
    matches = found([source], [airing(source, *pair) for pair in [("b", 100), ("a", 115), ("b", 160), ("c", 205.1)]])
    assert rows(report.breaks(matches), "station", "start_time", "start", "length", "n_spots", "spots") == [
        ("NHK", datetime(2026, 3, 23, 18, 1, 40), 100, 75, 3, ("b", "a", "b")),
        ("NHK", datetime(2026, 3, 23, 18, 3, 25, 100_000), 205.1, 15, 1, ("c",)),
    ]
    assert list(report.breaks(matches, max_gap=0).n_spots) == [2, 1, 1]


def test_a_break_crosses_files_and_the_change_of_clocks_but_not_stations():
    first, second = (recording(f"2026-03-29 0{hour}:00", zone=BERLIN) for hour in (1, 3))
    other = recording("2026-03-29 01:00", station="TBS")
    matches = [airing(first, "a", 3590), airing(second, "b", 5), airing(other, "c", 3580)]
    table = report.breaks(found([first, second, other], matches))
    assert rows(table, "station", "length", "spots") == [("NHK", 30, ("a", "b")), ("TBS", 15, ("c",))]


def test_files_with_no_clock_and_no_order_share_no_break():
    sources = [recording(None, name=name) for name in "ab"]
    table = report.breaks(found(sources, [airing(source, "cola", 10) for source in sources]))
    assert rows(table, "recording", "start_time", "n_spots") == [("a", None, 1), ("b", None, 1)]


def test_a_break_crosses_consecutive_files_but_not_a_missing_one():
    sources = [recording(None, 0.01, name=f"part{number}") for number in (8, 9, 10, 12)]
    places = [Place("search", offset) for offset in (536, 572, 1000)]
    aired = [attach(airing(source, source.name, 5), place=at) for source, at in zip(sources[1:], places, strict=True)]
    matches = found(sources, aired)
    assert rows(report.breaks(matches), "length", "spots") == [(51, ("part9", "part10")), (15, ("part12",))]
    assert list(report.tally(matches, "station").hours) == pytest.approx([0.04])


def test_breaks_hold_the_airings_that_the_tally_counts():
    source = recording()
    matches = [airing(source, "a", 0), airing(source, "b", 0, score=0.5), airing(source, "c", 15, kind="background")]
    assert list(report.breaks(found([source], matches)).spots) == [("a",)]
    assert list(report.breaks([]).columns) == list(report.breaks(matches).columns)
    with pytest.raises(tascore.SettingError, match="max_gap is -1"):
        report.breaks(matches, max_gap=-1)
