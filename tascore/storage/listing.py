"""Each station's recordings in the order of their airing, with what lies between them."""

from __future__ import annotations

from typing import NamedTuple

from ..results.recordings import Recording
from ..stations import grouping
from .store import Snapshot


class Row(NamedTuple):
    recording: Recording
    #: The name of the recording that it comes after on its station's timeline.
    follows: str | None
    #: Seconds since its station's earlier audio ended, negative for an overlap. None if that is not known.
    gap: float | None
    #: Whether a file of its series is missing before it.
    is_after_gap: bool


def rows(snapshot: Snapshot) -> list[Row]:
    entries = list(snapshot.entries.values())
    names = grouping.names(entries)
    joins = snapshot.timeline.joins()
    listed = []
    for slots in grouping.group(entries).values():
        reached = None
        for slot in slots:
            entry = entries[slot.number]
            gap = None if slot.start is None or reached is None else slot.start - reached
            follows, gap = joins.get(entry.name, (None, gap))
            is_after_gap = entry.follows is not None and follows is None
            listed.append(Row(entry.describe(names[slot.number]), follows, gap and round(gap, 3), is_after_gap))
            if slot.start is not None:
                end = slot.start + entry.duration
                reached = end if reached is None else max(end, reached)
    return listed
