"""Which recordings are one station, and in what order it aired them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from ..results.recordings import Entry


class Slot(NamedTuple):
    """A recording's place in its station's day."""

    #: Its number among the entries.
    number: int
    #: When its first sample aired, in seconds on the station's clock. None if it simply follows the one before.
    start: float | None
    #: The seconds to which that time was rounded, at most 60.
    precision: float


def group(entries: Sequence[Entry]) -> dict[str, list[Slot]]:
    """Map each station's name to its recordings in order of time. Every entry is in exactly one station."""
    stations = defaultdict(list)
    for number, entry in enumerate(entries):
        if entry.start_time and "station" in (labels := entry.labels or {}):
            time = datetime.fromisoformat(entry.start_time)
            stations[labels["station"]].append(Slot(number, time.replace(tzinfo=time.tzinfo or UTC).timestamp(), 1.0))
        else:
            stations[entry.name].append(Slot(number, None, 1.0))
    return {
        name: sorted(slots, key=lambda slot: (slot.start or 0, entries[slot.number].name))
        for name, slots in sorted(stations.items())
    }


def names(entries: Sequence[Entry]) -> list[str]:
    """The station of each entry."""
    by_number = {slot.number: name for name, slots in group(entries).items() for slot in slots}
    return [by_number[number] for number in range(len(entries))]
