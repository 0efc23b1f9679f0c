"""Each clip's airings and airtime."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from ..support import tables, times
from .counting import airings, airtime
from .match import Match
from .recordings import Recording


class ClipSummary(NamedTuple):
    airings: int
    airtime: float


class Summary(dict[str, ClipSummary]):
    def _table(self) -> tuple[list[str], list[list[str]]]:
        rows = [[clip, str(count), times.clock(seconds)] for clip, (count, seconds) in self.items()]
        return ["clip", *ClipSummary._fields], rows

    def __repr__(self) -> str:
        return tables.as_text(*self._table())

    def _repr_html_(self) -> str:
        return tables.as_html(*self._table())


def summarise(matches: Iterable[Match], clips: Iterable[str], recordings: Iterable[Recording]) -> Summary:
    """Each clip is counted as if no other had been searched for."""
    by_clip: dict[str, list[Match]] = {clip: [] for clip in clips}
    for match in matches:
        by_clip[match.clip].append(match)
    by_name = {recording.name: recording for recording in recordings}
    summary = Summary()
    for clip, own_matches in by_clip.items():
        found = airings(own_matches, [by_name[match.recording] for match in own_matches if match.recording in by_name])
        seconds = math.fsum(airtime(part) for airing in found for part in airing.parts)
        summary[clip] = ClipSummary(len(found), seconds)
    return summary
