"""Whether an airing is all of its spot, or was cut short."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from ..results.counting import EDGE_SECONDS, airtime
from ..results.match import Match
from .airtime import Interval, union
from .log import TimedAiring

#: The seconds at each end of a spot that may go unheard, as in a crossfade.
GRACE_SECONDS = 2.0
# Less than this is the error of measuring where a sound begins and ends.
MIN_LACKING_SECONDS = EDGE_SECONDS / 2
# If one end of a clip lacks no more than a crossfade takes, a loose other end is at most this share of the clip.
MAX_LOOSE_SHARE = 0.2


def clip_seconds(match: Match) -> float:
    stated = max((span.clip_end for span in (*match.spans, *match.gaps)), default=0.0)
    return stated if match.gaps else max(stated, (match.end - match.start) * match.speed)


def _heard_of_clip(airing: TimedAiring) -> list[Interval]:
    parts = [(span.clip_start, span.clip_end) for match in airing.matches for span in match.spans]
    return union(parts) or [(0.0, clip_seconds(airing.match))]


def _unheard(heard: list[Interval], first: float, last: float) -> float:
    return last - first - sum(max(0, min(end, last) - max(start, first)) for start, end in heard)


def is_in_full(airing: TimedAiring) -> bool:
    """Whether a person has heard that it aired in full."""
    return any(match._decision == "in full" for match in airing.matches)


class Completeness:
    def __init__(self, airings: Iterable[TimedAiring], grace: float = GRACE_SECONDS) -> None:
        self._grace = grace
        #: The airings that lack some of their spot, and how many seconds of it, where the match says.
        self.lacking: dict[TimedAiring, float | None] = {}
        #: The length of each spot that aired, without its clip's loose ends.
        self.spot_seconds: dict[str, float] = {}
        #: The clips that were cut out with some of the audio around their spot.
        self.loose: set[str] = set()
        by_clip = defaultdict(list)
        for airing in airings:
            by_clip[airing.clip].append(airing)
        for clip, group in by_clip.items():
            first, last = self._spot_within(clip, group)
            self.spot_seconds[clip] = last - first
            for airing in group:
                if airing.match.kind == "part" and not is_in_full(airing):
                    self._judge(airing, first, last)

    def _spot_within(self, clip: str, airings: list[TimedAiring]) -> Interval:
        """The clip without its loose ends, which never air with it.

        A station that stops a spot early cuts one end, so only a clip with both ends unheard in every airing is loose.
        """
        length = max(clip_seconds(airing.match) for airing in airings)
        if any(airing.match.kind != "part" for airing in airings):
            return 0.0, length
        heard = [_heard_of_clip(airing) for airing in airings if airing.match.spans]
        head = min((parts[0][0] for parts in heard), default=0.0)
        tail = min((length - parts[-1][1] for parts in heard), default=0.0)
        shorter, longer = sorted((head, tail))
        may_be_faded_and_stopped = shorter <= GRACE_SECONDS and longer > MAX_LOOSE_SHARE * length
        if shorter <= EDGE_SECONDS or longer <= GRACE_SECONDS or may_be_faded_and_stopped:
            return 0.0, length
        self.loose.add(clip)
        return head, length - tail

    def _judge(self, airing: TimedAiring, first: float, last: float) -> None:
        if not airing.match.spans:
            self.lacking[airing] = None
            return
        heard = _heard_of_clip(airing)
        # However short the spot, its middle third must be heard.
        grace = min(self._grace, (last - first) / 3)
        if _unheard(heard, first + grace, last - grace) > MIN_LACKING_SECONDS:
            self.lacking[airing] = _unheard(heard, first, last)

    def differs(self, clip: str, booked_seconds: float | None) -> float:
        """How much longer the spot is than was booked, or 0 if that is within the grace or not known."""
        if not booked_seconds or clip not in self.spot_seconds:
            return 0.0
        difference = self.spot_seconds[clip] - booked_seconds
        return difference if abs(difference) > 2 * max(self._grace, EDGE_SECONDS) else 0.0

    def other_versions(self, airing: TimedAiring) -> set[str]:
        """The other clips that a cut airing may be, since it stopped before they differ."""
        if airing not in self.lacking:
            return set()
        rivals = (rival for rival in airing.rivals if rival.kind == "part")
        return {rival.clip for rival in rivals if airtime(rival) >= airing.seconds - 2 * EDGE_SECONDS}
