"""Date a file that is named for the hour, though its recording began partway through it.

A short file may also have begun on the hour and ended early. Its modification time tells the two apart.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from datetime import datetime
from typing import NamedTuple

from ..results.recordings import Entry, start_of
from ..support import times
from ..support.times import TimePattern
from . import grouping

HOUR_SECONDS = 3600.0
# A logger that names the hour opens and closes its files within this many seconds of it.
SLACK_SECONDS = 60.0
# Every zone differs from UTC by a multiple of this many seconds, and by at most 14 hours.
ZONE_STEP_SECONDS = 900.0
MAX_ZONE_SECONDS = 14 * HOUR_SECONDS


class LateStarts(NamedTuple):
    #: The recordings that began late, with their true start times.
    placed: list[Entry]
    #: The names of those that may have.
    doubtful: list[str]


def is_late_start(entry: Entry, named: datetime) -> bool:
    """Whether the entry may have been placed here, within the hour that its name gives."""
    start = start_of(entry)
    if start is None or not entry.time_text or entry.precision != SLACK_SECONDS:
        return False
    if start.tzinfo and named.tzinfo:
        start = start.astimezone(named.tzinfo)
    return start.replace(minute=0, second=0, microsecond=0, tzinfo=None) == named.replace(tzinfo=None)


def find(entries: Sequence[Entry], pattern_of: Callable[[str], TimePattern | None], new: Collection[str]) -> LateStarts:
    """Place every file that began late. Doubts are raised once, when the file or the one after it is ``new``."""
    found = LateStarts([], [])
    patterns = {entry.name: pattern_of(entry.name) for entry in entries if _is_short_and_on_the_hour(entry)}
    if not any(patterns.values()):
        return found
    for slots in grouping.group(entries).values():
        station = [entries[slot.number] for slot in slots]
        # Backwards, because a file is placed by the one after it.
        for place in reversed(range(len(station))):
            entry = station[place]
            if not (pattern := patterns.get(entry.name)):
                continue
            before = station[place - 1] if place else None
            after = station[place + 1] if place + 1 < len(station) else None
            delay = _delay(entry, before, after, pattern)
            if delay:
                station[place] = _delayed(entry, delay)
                found.placed.append(station[place])
            elif delay is None and after and (entry.name in new or after.name in new):
                found.doubtful.append(entry.name)
    return found


def _delay(entry: Entry, before: Entry | None, after: Entry | None, pattern: TimePattern) -> float | None:
    """Seconds from the hour to the start of a short file. None if it may have begun late, and nothing tells."""
    is_followed = after is not None and _seconds_between(entry, after) == HOUR_SECONDS
    is_first = before is None or not _runs_up_to(before, entry)
    if not pattern.ends_at_hour and not (is_followed and is_first):
        # A name with minutes is believed, unless the recording evidently began with this file.
        return 0.0
    delay = _delay_by_modification(entry, [other for other in (after, before) if other])
    if delay is None:
        is_hourly = pattern.ends_at_hour or (after is not None and not _is_short(after))
        return None if is_followed and is_hourly else 0.0
    longest = HOUR_SECONDS - entry.duration
    if is_followed and longest - delay < SLACK_SECONDS:
        return longest
    return delay if delay > SLACK_SECONDS and pattern.ends_at_hour else 0.0


def _start(entry: Entry) -> datetime:
    start = start_of(entry)
    assert start
    return start


def _is_short(entry: Entry) -> bool:
    return entry.duration < HOUR_SECONDS - SLACK_SECONDS


def _is_short_and_on_the_hour(entry: Entry) -> bool:
    if entry.precision != SLACK_SECONDS or not entry.stamp or not _is_short(entry):
        return False
    start = start_of(entry)
    return start is not None and is_late_start(entry, start)


def _seconds_between(earlier: Entry, later: Entry) -> float:
    first = _start(earlier)
    second = _start(later)
    return times.instant(second, first.tzinfo) - times.instant(first, second.tzinfo)


def _runs_up_to(earlier: Entry, later: Entry) -> bool:
    return _seconds_between(earlier, later) - earlier.duration < SLACK_SECONDS


def _written_after_end(entry: Entry) -> float:
    """Seconds from the end that its name implies to its last modification. A time with no zone is read as UTC."""
    assert entry.stamp
    _, modified_ns = entry.stamp
    return modified_ns / 1e9 - times.instant(_start(entry)) - entry.duration


def _zone_offsets(entry: Entry, neighbours: Sequence[Entry]) -> list[float]:
    """What a name with no zone may lack of UTC: this machine's offset, or one that a neighbour's file shows."""
    start = _start(entry)
    if start.tzinfo:
        return [0.0]
    offsets = []
    if abs(_written_after_end(entry)) < MAX_ZONE_SECONDS + HOUR_SECONDS:
        offsets.append(start.timestamp() - times.instant(start))
    for neighbour in neighbours:
        if neighbour.stamp and not _start(neighbour).tzinfo:
            seconds = _written_after_end(neighbour)
            offset = round(seconds / ZONE_STEP_SECONDS) * ZONE_STEP_SECONDS
            if abs(seconds - offset) < SLACK_SECONDS and abs(offset) <= MAX_ZONE_SECONDS:
                offsets.append(offset)
    return offsets


def _delay_by_modification(entry: Entry, neighbours: Sequence[Entry]) -> float | None:
    """Seconds from the hour to the start. None if the file was last modified outside its hour, as a copy is."""
    for offset in _zone_offsets(entry, neighbours):
        delay = _written_after_end(entry) - offset
        if -SLACK_SECONDS < delay < HOUR_SECONDS - entry.duration + SLACK_SECONDS:
            return min(delay, HOUR_SECONDS - entry.duration)
    return None


def _delayed(entry: Entry, seconds: float) -> Entry:
    return entry._replace(start_time=times.later(_start(entry), seconds).isoformat())
