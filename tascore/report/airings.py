"""The one list of airings that stands behind every table and the page."""

from __future__ import annotations

import itertools
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from ..errors import WrongTypeError
from ..results.counting import EDGE_SECONDS, airtime, heard, lie_apart
from ..results.match import Match
from ..results.matches import Matches
from ..support.tables import some_of
from .airtime import Airtime, Interval, Place, Timeline, time_at, union

# With only one airing to go by, an unheard end longer than this was more likely cut by the station.
MAX_LONE_LOOSE_SECONDS = 3.5
# Two clips that fit an airing within this share of each other are the same sound.
SAME_FIT = 0.98


@dataclass(eq=False, slots=True)
class Airing:
    #: The best match first, then any other that found the same clip there, or another part of it.
    matches: list[Match]
    place: Place
    #: The instants at which it was first and last heard.
    start: float
    end: float
    #: The matches of other clips that claimed it, and lost.
    rivals: list[Match] = field(default_factory=list)

    @property
    def match(self) -> Match:
        return self.matches[0]

    @property
    def clip(self) -> str:
        return self.matches[0].clip

    @property
    def seconds(self) -> float:
        # Instants are large numbers, so their difference is exact only to a microsecond.
        return round(self.end - self.start, 5)

    @property
    def is_waiting(self) -> bool:
        return self.match.kind == "background" and not is_accepted(self.match)

    @property
    def time(self) -> datetime | None:
        return time_at(self.start, self.place.zone) if self.place.timeline.has_clock else None


def is_accepted(match: Match) -> bool:
    return vars(match).get("_accepted", False)


def evidence(match: Match) -> float:
    """Of two matches that claim one airing, the better has more of this, as in Matches.deduplicate."""
    return match.score * airtime(match)


def as_matches(matches: Iterable[Match]) -> Matches:
    if isinstance(matches, Matches):
        return matches
    if isinstance(matches, str | bytes) or not isinstance(matches, Iterable) or hasattr(matches, "columns"):
        raise WrongTypeError(f"matches must be the Matches that a search returned, not {type(matches).__name__}.")
    return Matches(matches)


class Log:
    """What aired, by station and then by time."""

    def __init__(self, matches: Iterable[Match], is_quiet: bool = False) -> None:
        self.matches = as_matches(matches)
        self.airtime = Airtime(self.matches)
        claims: dict[Timeline, list[Airing]] = defaultdict(list)
        for match in self.matches:
            place, (start, end) = self.airtime.places[match.recording], heard(match)
            origin = self.airtime.instant(match) - match.start
            claims[place.timeline].append(Airing([match], place, origin + start, origin + end))
        timelines = sorted(claims, key=Timeline.order)
        #: Those that count, and those that wait for a person to accept them.
        self.airings = [airing for timeline in timelines for airing in _join_parts(_best_claims(claims[timeline]))]
        self.counted = [airing for airing in self.airings if not airing.is_waiting]
        if not is_quiet:
            self._warn_of_copies()
            self._warn_of_unjoined_files()

    def _warn_of_copies(self) -> None:
        """A clip that is there twice gets every airing under one name, and a zero under the other."""
        winners = {airing.clip for airing in self.airings}
        copies = {
            f"{rival.clip} (as {airing.clip})": None
            for airing in self.airings
            for rival in airing.rivals
            if rival.clip not in winners and evidence(rival) >= SAME_FIT * evidence(airing.match)
        }
        if copies:
            message = "These clips count no airing, because each is counted as another with the same sound: "
            warnings.warn(f"{message}{some_of(list(copies))}.", stacklevel=4)

    def _warn_of_unjoined_files(self) -> None:
        ends, starts = set(), set()
        for airing in self.counted:
            match, recording = airing.match, self.airtime.recordings.get(airing.match.recording)
            if recording and match.gaps and not airing.place.timeline.has_clock:
                first, last = heard(match)
                if match.gaps[-1].start >= last - EDGE_SECONDS and abs(last - recording.duration) < EDGE_SECONDS:
                    ends.add(match.clip)
                if match.gaps[0].clip_start == 0 and first < EDGE_SECONDS:
                    starts.add(match.clip)
        if split := sorted(ends & starts):
            warnings.warn(
                f"Part of {some_of(split)} ends one recording and part begins another, and each is counted. If the "
                "recordings follow each other, add them with a time pattern, or as consecutive.",
                stacklevel=4,
            )


def _best_claims(claims: list[Airing]) -> list[Airing]:
    """Two matches claim one airing when they share over half of the shorter."""
    claims.sort(key=lambda claim: claim.start)
    reach = list(itertools.accumulate((claim.end for claim in claims), max))
    ranks = [(claim.is_waiting, -evidence(claim.match), claim.match.kind != "whole") for claim in claims]
    is_open, is_kept = [True] * len(claims), [False] * len(claims)
    for number in sorted(range(len(claims)), key=ranks.__getitem__):
        if not is_open[number]:
            continue
        is_open[number], is_kept[number], best = False, True, claims[number]
        first, stop = number, number + 1
        while first > 0 and reach[first - 1] > best.start:
            first -= 1
        while stop < len(claims) and claims[stop].start < best.end:
            stop += 1
        for near in range(first, stop):
            other = claims[near]
            shared = min(best.end, other.end) - max(best.start, other.start)
            is_shared = shared > min(best.end - best.start, other.end - other.start) / 2
            if is_open[near] and is_shared and not lie_apart(best.match, other.match):
                is_open[near] = False
                (best.matches if other.clip == best.clip else best.rivals).append(other.match)
    return list(itertools.compress(claims, is_kept))


def _join_parts(airings: list[Airing]) -> list[Airing]:
    """An edit can leave a match for each part of a clip. As in Matches.summary, those are one airing."""
    joined: list[Airing] = []
    latest: dict[str, Airing] = {}
    for airing in airings:
        if (before := latest.get(airing.clip)) is not None and _continues(before, airing):
            before.matches += airing.matches
            before.rivals += airing.rivals
            before.end = max(before.end, airing.end)
        else:
            joined.append(airing)
            latest[airing.clip] = airing
    return joined


def _continues(before: Airing, airing: Airing) -> bool:
    ours, theirs = airing.match, before.matches[-1]
    if not (ours.spans and theirs.spans) or before.is_waiting != airing.is_waiting:
        return False
    # The two clips, each laid where its heard part puts it, must touch.
    unheard = (heard(ours)[0] - ours.start) + (theirs.end - heard(theirs)[1])
    if airing.start - before.end > unheard + EDGE_SECONDS:
        return False
    return all(
        min(one.clip_end, other.clip_end) - max(one.clip_start, other.clip_start) < 2 * EDGE_SECONDS
        for match in before.matches
        for one, other in itertools.product(match.spans, ours.spans)
    ) and "whole" not in (ours.kind, theirs.kind)


def _clip_seconds(match: Match) -> float:
    stated = max((span.clip_end for span in (*match.spans, *match.gaps)), default=0.0)
    return stated if match.gaps else max(stated, (match.end - match.start) * match.speed)


def _heard_of_clip(airing: Airing) -> list[Interval]:
    parts = [(span.clip_start, span.clip_end) for match in airing.matches for span in match.spans]
    return union(parts) or [(0.0, _clip_seconds(airing.match))]


def cut_short(airings: Sequence[Airing]) -> dict[Airing, float | None]:
    """The airings that lack some of their spot, and how many seconds of it, where the match says."""
    by_clip = defaultdict(list)
    for airing in airings:
        by_clip[airing.clip].append(airing)
    lacking: dict[Airing, float | None] = {}
    for group in by_clip.values():
        if not (parts := [airing for airing in group if airing.match.kind == "part"]):
            continue
        length = max(_clip_seconds(airing.match) for airing in group)
        measured = [airing for airing in group if airing.match.spans or airing.match.kind != "part"]
        first, last = _spot_within(list(map(_heard_of_clip, measured)), length) if measured else (0.0, length)
        has_loose_ends = first > EDGE_SECONDS / 2 or last < length - EDGE_SECONDS / 2
        for airing in parts:
            if not airing.match.spans:
                lacking[airing] = None
                continue
            missing = last - first - sum(max(0, min(b, last) - max(a, first)) for a, b in _heard_of_clip(airing))
            if missing > 2 * EDGE_SECONDS or not has_loose_ends:
                lacking[airing] = missing if missing > 0 else None
    return lacking


def _spot_within(airings: list[list[Interval]], length: float) -> Interval:
    """The clip without its loose ends: the other audio that was cut out with the spot, and so never airs with it."""
    heads = sorted(parts[0][0] for parts in airings)
    tails = sorted(length - parts[-1][1] for parts in airings)
    # A station cuts one end of a spot, and seldom twice at the same place.
    is_loose_at_both = min(heads[0], tails[0]) > EDGE_SECONDS

    def loose(unheard: list[float]) -> float:
        is_confirmed = len(unheard) > 1 and unheard[1] - unheard[0] <= 2 * EDGE_SECONDS
        return unheard[0] if is_confirmed or is_loose_at_both or unheard[0] <= MAX_LONE_LOOSE_SECONDS else 0.0

    return loose(heads), length - loose(tails)
