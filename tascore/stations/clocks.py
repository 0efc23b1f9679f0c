"""When each recording began: from its name or from the caller, in its zone, across summer time."""

from __future__ import annotations

import bisect
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import MAXYEAR, MINYEAR, datetime, tzinfo
from typing import NamedTuple

from ..errors import SettingError
from ..results.recordings import Entry, start_of
from ..support import times
from ..support.times import TimePattern
from . import grouping, late_starts

# How far a logger's files may lie apart, or overlap, beyond the rounding of their names.
MAX_APART_SECONDS = 10.0
# How long after its last sample a logger may still write to a file.
CLOSING_SECONDS = 300.0


def _at(entry: Entry, time: datetime) -> Entry:
    return entry._replace(start_time=time.isoformat(), timezone=times.name_of_zone(time.tzinfo))


def _counts_seconds(entry: Entry, start: datetime) -> bool:
    """Whether the name gives seconds since 1970, which no zone changes."""
    return bool(start.tzinfo) and str(int(start.timestamp())) in (entry.time_text or "")


@dataclass(frozen=True)
class Clock:
    """What one call of ``Index.add`` says about time."""

    start_time: datetime | None
    pattern: TimePattern | None
    zone: tzinfo | None

    @classmethod
    def checked(cls, start_time: object, pattern: str | None, zone: object) -> Clock:
        if start_time is not None and pattern is not None:
            raise SettingError("Give start_time or time_pattern, not both.")
        return cls(
            None if start_time is None else times.as_datetime("start_time", start_time),
            None if pattern is None else TimePattern(pattern),
            None if zone is None else times.as_zone(zone),
        )

    def stated(self, name: str) -> datetime | None:
        """The time that the call gives a file, before any zone is applied."""
        found = self.pattern.find(name) if self.pattern else None
        return found[0] if found else self.start_time

    def readings(self, entry: Entry, is_same_audio: bool) -> list[Entry]:
        """Return the entry with its start time, or two if that falls in the hour that comes twice."""
        old = start_of(entry)
        zone = self.zone
        if self.pattern:
            time, text = self.pattern.parse(entry.name)
            # A zone is kept until a new one is given.
            if not zone and old and entry.time_text and (not time.tzinfo or _counts_seconds(entry, old)):
                zone = old.tzinfo
            if old and is_same_audio and text == entry.time_text and late_starts.is_late_start(entry, time):
                time = time.replace(minute=old.minute, second=old.second, microsecond=old.microsecond)
            entry = entry._replace(time_text=text, precision=self.pattern.precision)
        elif self.start_time:
            time = self.start_time
            entry = entry._replace(time_text=None, precision=1.0)
        elif zone and old and entry.precision != 0:
            # A time from a name was local, so another zone corrects the instant.
            is_local = entry.time_text and entry.timezone and not _counts_seconds(entry, old)
            time = old.replace(tzinfo=None) if is_local else old
        elif zone and entry.series is None:
            raise SettingError(f"{entry.name} has no time for the zone to apply to; give a start time or a pattern.")
        else:
            return [entry]

        if (zone or time.tzinfo) and not MINYEAR < time.year < MAXYEAR:
            raise SettingError(f"{entry.name} is dated {time}; in that year, a time cannot have a zone.")
        if zone is None or time.tzinfo:
            return [_at(entry, time.astimezone(zone) if zone else time)]
        if not (instants := times.readings(time, zone)):
            raise SettingError(
                f"{entry.name} is dated {time}, which the clocks of {zone} skipped. If its recorder ignores summer "
                f"time, give the zone as a fixed offset, such as '{time.replace(tzinfo=zone).isoformat()[-6:]}'."
            )
        if time.fold:
            return [_at(entry, instants[-1])]
        settled = [at for at in instants if is_same_audio and old and at.isoformat() == old.isoformat()]
        return [_at(entry, at) for at in settled or instants]


class _Span(NamedTuple):
    """When a recording aired, in seconds since 1970."""

    start: float
    end: float

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2

    @property
    def mirrored(self) -> _Span:
        """The same span, with time running backwards."""
        return _Span(-self.end, -self.start)


def _reached(ends: Iterable[float], spans: Sequence[_Span], tolerance: float) -> list[bool]:
    """Whether each span continues from one of ``ends``, directly or through other spans."""
    known = sorted(ends)
    is_reached = [False] * len(spans)
    for number in sorted(range(len(spans)), key=spans.__getitem__):
        start, end = spans[number]
        if bisect.bisect_left(known, start - tolerance) < bisect.bisect_right(known, start + tolerance):
            is_reached[number] = True
            bisect.insort(known, end)
    return is_reached


def _span(entry: Entry) -> _Span:
    start = datetime.fromisoformat(entry.start_time or "").timestamp() + entry.sound_offset
    return _Span(start, start + entry.duration)


def _was_modified_at_its_end(entry: Entry) -> bool:
    """This holds for a file that its logger wrote, and nobody copied."""
    if not entry.stamp:
        return False
    _, modified_ns = entry.stamp
    return abs(modified_ns / 1e9 - _span(entry).end) < CLOSING_SECONDS


def _votes(readings: Sequence[Entry], placed: Sequence[_Span]) -> list[int]:
    """A vote for each side on which a reading is joined to files whose time is sure."""
    spans = [_span(entry) for entry in readings]
    tolerance = MAX_APART_SECONDS + max(entry.precision or 1.0 for entry in readings)
    forward = _reached((span.end for span in placed), spans, tolerance)
    backward = _reached((span.mirrored.end for span in placed), [span.mirrored for span in spans], tolerance)
    earliest = min(span.start for span in spans)
    latest = max(span.end for span in spans)
    near = [span for span in placed if span.end > earliest and span.start < latest]
    is_taken = [any(other.start < span.middle < other.end for other in near) for span in spans]
    return [0 if taken else ahead + behind for ahead, behind, taken in zip(forward, backward, is_taken, strict=True)]


def place(doubtful: Mapping[str, Sequence[Entry]], entries: Iterable[Entry]) -> dict[str, Entry]:
    """Choose between the two readings of each file in the repeated hour. Leave out those that stay in doubt."""
    chosen = {}
    for name, readings in doubtful.items():
        fitting = list(filter(_was_modified_at_its_end, readings))
        if len(fitting) == 1:
            chosen[name] = fitting[0]
    everything = [entry for entry in entries if entry.name not in doubtful]
    everything += [chosen.get(name, readings[0]) for name, readings in doubtful.items()]
    open_names = doubtful.keys() - chosen.keys()
    for slots in grouping.group(everything).values():
        members = [(everything[slot.number], slot.start or 0.0) for slot in slots]
        names = [entry.name for entry, _ in members if entry.name in open_names]
        if not names:
            continue
        placed = [_Span(start, start + entry.duration) for entry, start in members if entry.name not in open_names]
        votes = _votes([reading for name in names for reading in doubtful[name]], placed)
        for name, for_first, for_second in zip(names, votes[::2], votes[1::2], strict=True):
            first, second = doubtful[name]
            if for_first != for_second:
                chosen[name] = first if for_first > for_second else second
    return chosen


def ambiguous(readings: Sequence[Entry]) -> SettingError:
    first, second = readings
    return SettingError(
        f"The time of {first.name} is ambiguous: that hour came twice in {first.timezone or 'its zone'}, and the "
        f"files around it do not say which. Add it alone, with the start time {first.start_time} or "
        f"{second.start_time}."
    )
