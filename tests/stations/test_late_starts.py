"""Files that are named for the hour, or by seconds since 1970."""

import os
from datetime import datetime, timedelta
from unittest.mock import Mock
from zoneinfo import ZoneInfo

import pytest

import tascore
from tascore.stations import late_starts

from ..sounds import at, near
from .logger import EVENING, SPOT, aired, noise, tape, write

TOKYO = ZoneInfo("Asia/Tokyo")
TO_HOURS = "%Y%m%d_%H"


def close(name, samples, seconds):
    """Write a file that was last modified this long after six in the evening in Tokyo."""
    modified = EVENING.replace(tzinfo=TOKYO).timestamp() + seconds
    os.utime(write(name, samples), (modified, modified))


def local_starts(index):
    return [(recording.start_time.replace(tzinfo=None) - EVENING).total_seconds() for recording in index.recordings]


@pytest.mark.parametrize("zone", [None, TOKYO])
@pytest.mark.parametrize("pattern", [TO_HOURS, "%Y%m%d_%H%M"])
def test_a_file_that_began_late_ends_where_the_next_begins(archive, pattern, zone):
    close("nhk/20260302_1800.wav", tape()[: at(52)], 3601)
    archive.add("nhk", time_pattern=pattern, timezone=zone)
    close("nhk/20260302_1900.wav", tape()[at(52) :], 3619)
    archive.refresh()
    matches = archive.search_many(SPOT, thorough=True)
    assert aired(matches, EVENING.replace(tzinfo=zone)) == near(3558, 3593)
    assert {match.kind for match in matches} == {"whole"}
    assert len(archive.add("nhk", time_pattern=pattern, timezone=zone).unchanged) == 2
    os.rename("nhk", "moved")
    assert len(archive.add("moved", time_pattern=pattern).moved) == 2
    assert local_starts(archive) == [3548, 3600]


def test_an_add_that_was_stopped_before_it_placed_a_file_does_so_when_it_is_repeated(archive, monkeypatch):
    close("nhk/20260302_18.wav", noise(1, 10), 3601)
    close("nhk/20260302_19.wav", noise(2, 10), 3610)
    with monkeypatch.context() as patch:
        patch.setattr(late_starts, "find", Mock(side_effect=KeyboardInterrupt))
        with pytest.raises(KeyboardInterrupt):
            archive.add("nhk", time_pattern=TO_HOURS, timezone=TOKYO)
    assert local_starts(archive) == [0, 3600]
    archive.add("nhk")
    assert local_starts(archive) == [3590, 3600]


@pytest.mark.parametrize(("modified", "start"), [(11, 0), (1210, 1200)])
def test_a_file_that_ended_early_is_dated_by_its_last_modification(archive, modified, start):
    close("nhk/20260302_18.wav", noise(1, 10), modified)
    close("nhk/20260302_19.wav", noise(2, 10), 3610)
    archive.add("nhk", time_pattern=TO_HOURS, timezone=TOKYO)
    assert local_starts(archive) == [start, 3600]


def test_a_short_file_that_was_copied_gives_one_warning(archive):
    close("nhk/20260302_18.wav", noise(1), 500_000)
    close("nhk/20260302_19.wav", noise(2), 500_000)
    with pytest.warns(tascore.AudioWarning, match=r"named for the hour .*_18\.wav\. Each"):
        archive.add("nhk", time_pattern=TO_HOURS)
    archive.add("nhk", time_pattern=TO_HOURS)
    assert local_starts(archive) == [0, 3600]


@pytest.mark.parametrize(("prefix", "suffix"), [("", ""), ("ch2_", "000")])
def test_seconds_since_1970_are_an_instant_that_no_zone_moves(archive, prefix, suffix):
    began = EVENING.replace(tzinfo=TOKYO)
    for start, end in ((0, 17), (17, 70)):
        write(f"nhk/{prefix}{began.timestamp() + start:.0f}{suffix}.wav", tape()[at(start) : at(end)])
    with pytest.raises(tascore.AddError, match="'%s' would fit"):
        archive.add("nhk", time_pattern=TO_HOURS)
    for options in ({"time_pattern": f"{prefix}%s"}, {"timezone": "Europe/Paris"}, {"timezone": TOKYO}):
        archive.add("nhk", **options)
        assert aired(archive.search_many(SPOT), began) == near(10, 45)
    assert len(archive.add("nhk", time_pattern=f"{prefix}%s").unchanged) == 2
    assert archive.recordings[1].start_time.replace(tzinfo=None) == datetime(2026, 3, 2, 18) + timedelta(seconds=17)
