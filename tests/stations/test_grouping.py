"""Which recordings are one station."""

import os
from datetime import datetime, timedelta
from pathlib import Path

import pytest

import tascore
from tascore.results.recordings import Entry, check_entries
from tascore.stations import grouping
from tascore.support.times import TimePattern

from ..sounds import RATE
from .logger import noise, write

# The night on which both the day and the month change.
HOURS = [datetime(2026, 2, 28, 22) + timedelta(hours=hour) for hour in range(54)]


def entries_for(template, pattern, hours=HOURS, is_format_1=False, **fields):
    entries = []
    for time in hours:
        name = template.format(time, time + timedelta(hours=1), time - timedelta(hours=5))
        found, text = TimePattern(pattern).parse(name)
        notes = {} if is_format_1 else {"time_text": text, "precision": TimePattern(pattern).precision}
        entries.append(Entry(name, 3600.0, 0, start_time=found.isoformat(), **notes, **fields))
    return entries


def grouped(entries):
    return sorted([entries[slot.number].name for slot in slots] for slots in grouping.group(entries).values())


def runs(index):
    entries = list(index._store.snapshot().entries.values())
    return [[Path(name).stem for name in names] for names in grouped(entries)]


@pytest.mark.parametrize("is_format_1", [False, True])
@pytest.mark.parametrize(
    ("template", "pattern"),
    [
        ("/tv/{station}/{0:%Y%m%d_%H%M}.wav", "%Y%m%d_%H%M"),
        ("/tv/{station}_{0:%Y%m%d_%H%M%S}.wav", "%Y%m%d_%H%M"),
        ("/tv/{0:%Y%m%d_%H%M}_{station}.wav", "%Y%m%d_%H%M"),
        ("/tv/{station}/{0:%Y/%m/%d/%H%M}.wav", "%Y/%m/%d/%H%M"),
        ("/tv/{station}/{0:%Y/%m/%d/%Y%m%d_%H%M}.wav", "%Y%m%d_%H%M"),
        ("/tv/{0:%Y-%m-%d}/{station}/{0:%Y%m%d_%H%M}.wav", "%Y%m%d_%H%M"),
        ("/tv/{station}/{0:%B/%a/%Y-%m-%dT%H-%M}.wav", "%Y-%m-%dT%H-%M"),
        ("/tv/{station}/{0:%d-%m-%Y %H.%M}.wav", "%d-%m-%Y %H.%M"),
        ("/tv/{station}/{0:%d-%m-%y/%H/%Y%m%d_%H%M}.wav", "%Y%m%d_%H%M"),
        ("/tv/{station}/{0:%d%b%Y_%H%M}.wav", "%d%b%Y_%H%M"),
        ("/tv/{station}/{0:%Y年%m月%d日%H時}.wav", "%Y年%m月%d日%H時"),
        ("/tv/{station}/{0:%Y%m%d_%H%M}-{1:%H%M}.wav", "%Y%m%d_%H%M"),
        ("/tv/{station}/{2:%Y%m%d}/{0:%Y%m%d_%H%M}.wav", "%Y%m%d_%H%M"),
    ],
)
@pytest.mark.parametrize("names", [("nhk", "tbs"), ("ch01", "ch02"), ("x1", "x2"), ("am0100", "am0200")])
def test_paths_that_differ_only_in_their_times_are_one_station_and_no_others(template, pattern, names, is_format_1):
    each = [entries_for(template.replace("{station}", name), pattern, is_format_1=is_format_1) for name in names]
    assert grouped(each[1][::-1] + each[0]) == [[entry.name for entry in entries] for entries in each]


@pytest.mark.parametrize("template", ["/tv/ch{0:%d}_{0:%Y%m%d_%H%M}.wav", "/tv/{0:%d}/{0:%Y%m%d_%H%M}.wav"])
def test_a_channel_that_happens_to_equal_the_day_is_not_a_date(template):
    assert len(grouped(entries_for(template, "%Y%m%d_%H%M", HOURS[25:27]))) == 2


def test_numbered_channels_in_a_days_folder_stay_apart():
    each = [entries_for(f"/{{0:%Y-%m-%d}}/{name}/{{0:%Y%m%d_%H%M}}.wav", "%Y%m%d_%H%M") for name in ("01", "02")]
    assert grouped(each[0] + each[1]) == [[entry.name for entry in entries] for entries in each]


@pytest.mark.parametrize("difference", [{"track": 1}, {"labels": {"city": "Osaka"}}, {"labels": {"station": "A"}}])
def test_another_track_or_label_is_another_station(difference):
    first, second = entries_for("/{0:%Y%m%d_%H}.wav", "%Y%m%d_%H", HOURS[:2])
    assert len(grouped([first, second._replace(**difference)])) == 2


def test_a_station_label_unites_any_paths_but_files_without_a_clock_are_not_joined():
    labels = {"station": "NHK"}
    timed = [
        Entry(name, 9, 0, start_time=time.isoformat(), labels=labels) for name, time in zip("ba", HOURS, strict=False)
    ]
    entries = [*timed, Entry("c", 9, 0, labels=labels), Entry("d", 9, 0, labels=labels), Entry("NHK", 9, 0)]
    assert grouped(entries) == [["NHK"], ["b", "a"], ["c"], ["d"]]
    assert grouping.names(entries)[:4] == ["NHK"] * 4


@pytest.mark.parametrize(("pattern", "precision"), [("%Y%m%d_%H%M", 60), ("%Y%m%d_%H%M%S", 1), ("%d.%m.%Y %H.%M", 60)])
def test_format_1_entries_continue_into_new_ones_and_know_their_rounding(pattern, precision):
    template = f"/tv/{{0:{pattern}}}.wav"
    entries = entries_for(template, pattern, HOURS[:9], is_format_1=True) + entries_for(template, pattern, HOURS[9:])
    (slots,) = grouping.group(entries).values()
    assert [(slot.number, slot.precision) for slot in slots] == [(number, precision) for number in range(len(HOURS))]


@pytest.mark.parametrize(
    "fields",
    [{"timezone": 9}, {"sound_offset": float("nan")}, {"sound_offset": "1"}, {"precision": 61}, {"series": []}],
)
def test_fields_that_cannot_be_used_are_refused(fields):
    check_entries([Entry("a", 1, 0)])
    with pytest.raises(ValueError, match=next(iter(fields))):
        check_entries([Entry("a", 1, 0), Entry("b", 1, 0, **fields)])


def segments(*numbers, folder="seg"):
    return [write(f"{folder}/s{number}.wav", noise(number)) for number in numbers]


@pytest.mark.parametrize("again", [{"consecutive": True}, {}])
def test_a_series_is_in_natural_order_and_a_later_add_continues_it(archive, again):
    segments(8, 9, 10)
    Path("seg/s9.txt").write_text("notes")
    archive.add("seg", consecutive=True, labels={"station": "A"})
    os.remove("seg/s8.wav")
    segments(11, 100)
    report = archive.add("seg", **again)
    assert (len(report.added), len(report.unchanged)) == (2, 2)
    assert runs(archive) == [["s8", "s9", "s10", "s11", "s100"]]
    assert {recording.station for recording in archive.recordings} == {"A"}


def test_each_folder_and_each_family_of_listed_names_is_its_own_series(archive):
    segments(1, 2, folder="a")
    segments(3, 4, folder="b")
    archive.add(["a", "b"], consecutive=True)
    for channel in (1, 2):
        archive.add([write(f"c/ch{channel}_{n}.wav", noise([channel, n])) for n in (1, 2)], consecutive=True)
    archive.add(write("c/ch1_3.wav", noise(0)), consecutive=True)
    assert runs(archive) == [["s1", "s2"], ["s3", "s4"], ["ch1_1", "ch1_2", "ch1_3"], ["ch2_1", "ch2_2"]]


def test_arrays_can_be_a_series(archive):
    archive.add({f"part{n}": noise(n) for n in (10, 9)}, sample_rate=RATE, consecutive=True)
    archive.add(noise(0), name="part11", sample_rate=RATE, consecutive=True)
    assert runs(archive) == [["part9", "part10", "part11"]]


def test_a_file_that_failed_or_was_removed_is_a_gap_until_it_is_added(archive):
    segments(1, 2, 3, 5)
    Path("seg/s4.wav").touch()
    with pytest.raises(tascore.AddError):
        archive.add("seg", consecutive=True)
    archive.remove("seg/s2.wav")
    assert runs(archive) == [["s1"], ["s3"], ["s5"]]
    assert len({recording.station for recording in archive.recordings}) == 1
    segments(4)
    archive.add("seg", consecutive=True)
    assert runs(archive) == [["s1", "s2", "s3", "s4", "s5"]]


def test_halves_of_a_series_that_were_indexed_apart_meet_in_a_merge(archive):
    paths, other = segments(1, 2, 3, 4), tascore.Index.create("b.tas")
    archive.add(paths[2:], consecutive=True)
    other.add(paths[:2], consecutive=True)
    archive.merge(other)
    assert runs(archive) == [["s1", "s2", "s3", "s4"]]


@pytest.mark.parametrize("clock", [{"start_time": "2026-03-02"}, {"time_pattern": "%Y%m%d"}])
def test_the_time_of_a_series_first_file_gives_the_others_theirs(archive, clock):
    segments(1, 2, folder="20260302")
    archive.add("20260302", consecutive=True, timezone="Asia/Tokyo", **clock)
    segments(3, folder="20260302")
    assert len(archive.add("20260302", consecutive=True, timezone="Asia/Tokyo", **clock).unchanged) == 2
    times = [recording.start_time.isoformat() for recording in archive.recordings]
    assert times == [f"2026-03-02T00:00:0{second}+09:00" for second in range(3)]
