"""The one rule for what counts as an airing.

1. Matches on one station that share over half of the shorter are one airing, whichever files they are in.
2. It goes to the match with the greatest score × seconds heard. A background that nobody has accepted comes last.
3. Neighbouring matches that hold different parts of one clip are one airing.
4. A background that nobody has accepted is not counted. It *waits*.

:func:`airings` applies all four.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import NamedTuple

from ..support import times
from .match import Match
from .recordings import Recording

# How far the edge of a span can be from the true cut.
EDGE_SECONDS = 0.5
# Matches are compared only if they reach into the same stretch of this length.
BUCKET_SECONDS = 60.0
# No more of a match than this is filed under buckets, so that an absurd length costs no time.
MAX_BUCKETED_SECONDS = 86_400.0
# A person should hear an airing that is less probable than this ...
SURE_PROBABILITY = 0.99
# ... or for which another clip has this share of its evidence.
CLOSE_RIVAL_SHARE = 0.9

#: Where a match's recording begins on each clock that it is known on, by the clock's number. The most exact is first.
Origins = dict[int, float]


@dataclass(eq=False, slots=True)
class Airing:
    """One time that a clip aired, with every match that speaks of it."""

    #: The matches that won it, in order of time. There are several where an edit broke the clip into parts.
    parts: list[Match]
    #: Seconds into the first part's recording at which it was first and last heard.
    first_heard: float
    last_heard: float
    #: Weaker matches of the same clip there, as from a file that overlaps.
    duplicates: list[Match] = field(default_factory=list)
    #: The matches of other clips there, which lost.
    rivals: list[Match] = field(default_factory=list)

    @property
    def match(self) -> Match:
        return self.parts[0]

    @property
    def matches(self) -> list[Match]:
        """All of its own clip's matches."""
        return self.parts + self.duplicates

    @property
    def clip(self) -> str:
        return self.match.clip

    @property
    def seconds(self) -> float:
        return round(self.last_heard - self.first_heard, 5)

    @property
    def is_waiting(self) -> bool:
        return is_waiting(self.match)

    @property
    def close_rival(self) -> Match | None:
        """The match of another clip that fits almost as well."""
        rival = max(self.rivals, key=evidence, default=None)
        if rival is None or rival.kind == "background":
            return None
        return rival if evidence(rival) >= CLOSE_RIVAL_SHARE * evidence(self.match) else None


def heard(match: Match) -> tuple[float, float]:
    """The seconds of its recording at which it was first and last heard."""
    if not match.spans:
        return match.start, match.end
    if len(match.spans) == 1:
        return match.spans[0].start, match.spans[0].end
    return min(span.start for span in match.spans), max(span.end for span in match.spans)


def first_heard(match: Match) -> float:
    start, _ = heard(match)
    return start


def airtime(match: Match) -> float:
    start, end = heard(match)
    return end - start


def evidence(match: Match) -> float:
    """Of two matches on one airing, the better has more of this."""
    return match.score * airtime(match)


def is_waiting(match: Match) -> bool:
    return match.kind == "background" and match._decision is None


def airings(matches: Iterable[Match], recordings: Iterable[Recording] = ()) -> list[Airing]:
    """Return the airings that count and those that wait, in no fixed order.

    ``recordings`` give the stations that have no label.
    """
    return _gather_parts(_settle_overlaps(_locate(list(matches), recordings)))


class _Located(NamedTuple):
    airing: Airing
    origins: Origins

    def shift_of(self, other: _Located) -> float:
        """What to add to the other's seconds to get ours. The two must share a clock."""
        clock = next(clock for clock in self.origins if clock in other.origins)
        return other.origins[clock] - self.origins[clock]


def _locate(matches: list[Match], recordings: Iterable[Recording]) -> list[_Located]:
    """Make each match an airing of its own, on every clock that it is known on."""
    stations = {recording.name: recording.station for recording in recordings}
    zones: dict[str | None, tzinfo] = {}
    for match in matches:
        station = stations.get(match.recording) or match.labels.get("station")
        stations[match.recording] = station or match.recording
        if match.start_time and match.start_time.tzinfo:
            zones[station] = match.start_time.tzinfo

    clocks: dict[Hashable, int] = defaultdict(itertools.count().__next__)
    located = []
    for match in matches:
        origins = {clocks["recording", match.recording]: 0.0}
        if match._place:
            origins[clocks["search", match._place.timeline]] = match._place.offset
        # A recording of no known station shares its wall clock with no other.
        if match.start_time and (station := stations[match.recording]) != match.recording:
            origins[clocks["wall", station]] = times.instant(match.start_time, zones.get(station)) - match.start
        located.append(_Located(Airing([match], *heard(match)), origins))
    return located


def _rank(located: _Located) -> tuple[bool, float, bool]:
    match = located.airing.match
    return is_waiting(match), -evidence(match), match.kind != "whole"


def _buckets(located: _Located) -> Iterator[tuple[int, int]]:
    """Keys that two matches have in common if they overlap on any clock."""
    start = located.airing.first_heard
    end = min(located.airing.last_heard, start + MAX_BUCKETED_SECONDS)
    for clock, origin in located.origins.items():
        first = math.floor((origin + start) / BUCKET_SECONDS)
        last = math.floor((origin + end) / BUCKET_SECONDS)
        for number in range(first, last + 1):
            yield clock, number


def _share_over_half(one: _Located, other: _Located) -> bool:
    ours, theirs = one.airing, other.airing
    shift = one.shift_of(other)
    start = max(ours.first_heard, theirs.first_heard + shift)
    end = min(ours.last_heard, theirs.last_heard + shift)
    return end - start > min(ours.seconds, theirs.seconds) / 2


def _settle_overlaps(candidates: list[_Located]) -> list[_Located]:
    winners: list[_Located] = []
    filed: dict[tuple[int, int], list[int]] = defaultdict(list)
    for candidate in sorted(candidates, key=_rank):
        buckets = list(_buckets(candidate))
        nearby = sorted({number for bucket in buckets for number in filed[bucket]})
        for number in nearby:
            if _share_over_half(winners[number], candidate):
                winner = winners[number].airing
                match = candidate.airing.match
                losers = winner.duplicates if match.clip == winner.clip else winner.rivals
                losers.append(match)
                break
        else:
            for bucket in buckets:
                filed[bucket].append(len(winners))
            winners.append(candidate)
    return winners


def _gather_parts(winners: list[_Located]) -> list[Airing]:
    by_clip_and_clock = defaultdict(list)
    for airing, origins in winners:
        # The least exact clock reaches furthest: also across a short gap between two files.
        clock = next(reversed(origins))
        by_clip_and_clock[airing.clip, clock].append((origins[clock], airing))

    gathered: list[Airing] = []
    for run in by_clip_and_clock.values():
        run.sort(key=lambda item: item[0] + item[1].first_heard)
        latest_origin, latest = run[0]
        gathered.append(latest)
        for origin, airing in run[1:]:
            shift = origin - latest_origin
            if _is_next_part(latest, airing, shift):
                latest.parts += airing.parts
                latest.duplicates += airing.duplicates
                latest.rivals += airing.rivals
                latest.last_heard = max(latest.last_heard, airing.last_heard + shift)
            else:
                latest_origin, latest = origin, airing
                gathered.append(airing)
    return gathered


def _is_next_part(earlier: Airing, later: Airing, shift: float) -> bool:
    """``shift`` turns the later one's seconds into the earlier one's."""
    before, after = earlier.parts[-1], later.match
    if "whole" in (before.kind, after.kind) or earlier.is_waiting != later.is_waiting:
        return False
    if not (before.spans and after.spans):
        return False
    # The two clips, each laid where its heard part puts it, must touch.
    _, before_last_heard = heard(before)
    unheard = (before.end - before_last_heard) + (later.first_heard - after.start)
    if later.first_heard + shift - earlier.last_heard > unheard + EDGE_SECONDS:
        return False
    return all(
        min(one.clip_end, other.clip_end) - max(one.clip_start, other.clip_start) < 2 * EDGE_SECONDS
        for match in earlier.matches
        for one, other in itertools.product(match.spans, after.spans)
    )
