"""Zones, summer time, and times as text."""

import os
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import tascore
from tascore.results.recordings import Entry
from tascore.stations import clocks
from tascore.support import times

from .. import sounds
from ..sounds import RATE, near, starts, write_with_ffmpeg
from .logger import EVENING, PATTERN, SPOT, aired, log, names, noise, tape, write

LONDON = ZoneInfo("Europe/London")
SPRING, AUTUMN = datetime(2026, 3, 29, 1, tzinfo=UTC), datetime(2026, 10, 25, 1, tzinfo=UTC)


@pytest.mark.parametrize(
    ("value", "meant"),
    [
        ("3:20", 200),
        ("18:00", 1080),
        ("1:00:00.5", 3600.5),
        ("12", 12),
        (timedelta(minutes=1), 60),
        ("2026-03-02 18:00", EVENING),
        ("2026/3/2 18:00", EVENING),
        (np.datetime64("2026-03-02T18:00"), EVENING),
        (np.timedelta64(2, "m"), 120),
        (date(2026, 3, 2), datetime(2026, 3, 2)),
        ("2026-03-02T18:00Z", EVENING.replace(tzinfo=UTC)),
    ],
)
def test_a_time_can_be_written_in_many_ways(value, meant):
    assert times.as_time("start", value) == meant


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"time_pattern": "%Y-%m-%d %H"}, "'%Y%m%d_%H%M%S' would fit"),
        ({"time_pattern": PATTERN, "timezone": "Tokio/Japan"}, "no known zone.*'Asia/Tokyo'"),
        ({"time_pattern": PATTERN, "timezone": "new york"}, "'America/New_York'"),
        ({"time_pattern": PATTERN, "timezone": "../../etc/passwd"}, "no known zone"),
        ({"time_pattern": PATTERN, "timezone": "Europe"}, "no known zone"),
        ({"time_pattern": PATTERN, "timezone": 9}, "not int"),
        ({"start_time": "18:00"}, "such as '2026-03-02 18:00'"),
        ({"start_time": "2026-03-29 01:30", "timezone": LONDON}, "skipped.*'\\+00:00'"),
        ({"start_time": "2026-10-25 01:30", "timezone": LONDON}, "ambiguous.*01:30:00\\+01:00 or .*01:30:00\\+00:00"),
        ({"start_time": "0001-01-01", "timezone": "Asia/Tokyo"}, "year"),
        ({"timezone": "Asia/Tokyo"}, "no time for the zone"),
    ],
)
def test_a_time_that_cannot_be_used_is_refused_with_what_would_work(archive, options, words):
    archive.add(write("kept.wav", noise(1)))
    with pytest.raises(tascore.SettingError, match=words):
        archive.add(write("20260302_180000.wav", noise(2)), **options)
    assert names(archive) == ["kept.wav"]


def test_a_zone_is_kept_can_be_given_later_and_can_be_corrected(archive):
    def start_after(**options):
        archive.add("20260302_180000.wav", **options)
        return archive.recordings[0].start_time.isoformat()[11:], archive.recordings[0].timezone

    write("20260302_180000.wav", noise(1))
    assert start_after(time_pattern=PATTERN) == ("18:00:00", None)
    assert start_after(timezone="Asia/Tokyo") == start_after(time_pattern=PATTERN) == ("18:00:00+09:00", "Asia/Tokyo")
    assert archive.recordings[0].start_time.tzinfo == ZoneInfo("Asia/Tokyo")
    assert start_after(timezone="-03:30") == start_after() == ("18:00:00-03:30", None)
    assert start_after(start_time="2026-03-02T09:00Z", timezone="Asia/Tokyo") == ("18:00:00+09:00", "Asia/Tokyo")


@pytest.mark.parametrize(("change", "offsets"), [(SPRING, [0, 1]), (AUTUMN, [1, 0])])
def test_an_airing_across_a_change_of_the_clocks_is_whole_and_at_its_true_instant(archive, change, offsets):
    began = change - timedelta(seconds=20)
    for start, end in ((0, 20), (20, 70)):
        local = (began + timedelta(seconds=start)).astimezone(LONDON)
        path = write(f"bbc/{local:{PATTERN}}.wav", tape()[sounds.at(start) : sounds.at(end)])
        os.utime(path, (began.timestamp() + end,) * 2)
    archive.add("bbc", time_pattern=PATTERN, timezone="Europe/London")
    first, second = sorted(archive.search_many(SPOT), key=lambda match: match.start_time.timestamp())
    instants = [time.timestamp() - began.timestamp() for time in (first.start_time, first.end_time, second.start_time)]
    assert (instants, first.kind) == (near(10, 25, 45), "whole")
    assert [time.utcoffset() / timedelta(hours=1) for time in (first.start_time, first.end_time)] == offsets


def test_files_in_the_repeated_hour_are_placed_by_a_neighbour_or_refused_alone(archive):
    for name in ("005950", "010000", "010020", "013000", "015940", "020000"):
        write(f"bbc/20261025_{name}.wav", noise(int(name), 10 if name == "005950" else 20))
    with pytest.raises(tascore.AddError, match=r"013000\.wav is ambiguous") as caught:
        archive.add("bbc", time_pattern=PATTERN, timezone=LONDON)
    assert len(caught.value.failures) == 1
    archive.add("bbc/20261025_013000.wav", start_time="2026-10-25T01:30+00:00", timezone=LONDON)
    archive.add("bbc", time_pattern=PATTERN, timezone=LONDON)
    assert [f"{recording.start_time:%z}" for recording in archive.recordings] == ["+0100"] * 3 + ["+0000"] * 3


@pytest.mark.parametrize(("minutes", "is_placed"), [(7, True), (10, False), (60, False)])
def test_the_repeated_hour_is_refused_if_the_logger_overwrote_half_of_it(minutes, is_placed):
    clock, truth = clocks.Clock.checked(None, PATTERN, LONDON), {}
    for minute in range(-120, 120, minutes):
        time = AUTUMN + timedelta(minutes=minute)
        truth[f"/bbc/{time.astimezone(LONDON):{PATTERN}}.wav"] = time
    readings = {name: clock.readings(Entry(name, 60 * minutes, 0), False) for name in truth}
    doubtful = {name: both for name, both in readings.items() if both[1:]}
    placed = clocks.place(doubtful, [one[0] for one in readings.values() if not one[1:]])
    assert doubtful
    instants = {name: datetime.fromisoformat(entry.start_time) for name, entry in placed.items()}
    assert instants == {name: truth[name] for name in doubtful if is_placed}


def test_a_time_with_no_zone_is_each_recordings_own(archive):
    for folder, zone in (("tokyo", "Asia/Tokyo"), ("london", LONDON), ("nowhere", None)):
        archive.add(log(folder, tape(), [(0, 70)]), time_pattern=PATTERN, timezone=zone)
    matches = archive.search_many(SPOT, start="2026-03-02 18:00:30")
    assert starts(matches) == near(45, 45, 45)
    assert len(matches.to_pandas()) == len(matches.deduplicate()) == 3
    zoned = archive.search_many(SPOT, end="2026-03-02T09:00:30Z", recordings=["tokyo", "london"])
    assert [(Path(match.recording).parent.name, round(match.start)) for match in zoned] == [("tokyo", 10)]
    with pytest.raises(tascore.SettingError, match="only one has a time zone"):
        archive.search_many(SPOT, end="2026-03-02T09:00:30Z")


def test_sound_that_starts_after_its_picture_keeps_its_own_clock_and_moves_the_wall_clock(archive):
    write_with_ffmpeg("v.mkv", [tape()[: 30 * RATE]], "flac", has_video=True, delay=3)
    archive.add("v.mkv", start_time=EVENING)
    assert archive.recordings[0].sound_offset == pytest.approx(3, abs=0.05)
    matches = archive.search_many(SPOT, start="2026-03-02 18:00:12")
    assert (starts(matches), aired(matches)) == (near(10), near(13, tolerance=0.05))
