"""Choose economically: the shortest list of repeats that explains the air.

Proposals are taken longest first. One that is several spots is cut, and its pieces wait their turn. One that adds
nothing to the list is dropped. Any other joins the list, and takes every whole airing that nothing longer has taken.
"""

from __future__ import annotations

import heapq
import itertools
import math
from typing import NamedTuple

from ..support import work
from . import holes, music, rules
from .cuts import Cut, find_cut
from .explained import Explained, Source
from .limits import Limits
from .links import Link, Links
from .proposals import Proposals
from .stretches import Stretch, StretchMap, as_array
from .survey import Place, Survey
from .tape import Tape


class Candidate(NamedTuple):
    """A repeat that has been chosen, but not yet counted."""

    length: int
    #: Its whole airings. The first is the one that was proposed.
    airings: list[Place]
    #: Wherever else some of it may be heard.
    links: list[Link]


class _Waiting(NamedTuple):
    """The least goes first."""

    rank: int
    stretch: Stretch
    may_have_holes: bool


def _edges(airings: list[Place]) -> Stretch:
    """As far as a quarter of the airings reach. Crossfades hide the edges of many, and a few agree further."""
    firsts = sorted(place.extent.first for place in airings)
    stops = sorted((place.extent.stop for place in airings), reverse=True)
    quartile = min(math.ceil(len(airings) / 4), len(airings) - 1)
    return Stretch(firsts[quartile] + rules.FRAMES_HEARD_BEYOND, stops[quartile] - rules.FRAMES_HEARD_BEYOND)


class Choice:
    def __init__(self, tape: Tape, links: Links, proposals: Proposals, limits: Limits, explained: Explained) -> None:
        self._tape = tape
        self._links = links
        self._reruns = proposals.reruns
        self._occasions = proposals.occasions
        self._explained = explained
        self._shortest = limits.shortest(tape.hop)
        self._longest_advert = tape.frames(rules.MAX_ADVERT_SECONDS)
        self._blur = tape.frames(rules.BLUR_SECONDS)
        self._turns = set(proposals.turns)
        self._queue: list[_Waiting] = []
        self._tried: set[tuple[int, int, bool]] = set()
        self._cuts = StretchMap[Cut]()
        self._chosen: list[Candidate] = []
        for first, stop in [*proposals.turns, *proposals.stretches.tolist()]:
            self._push(Stretch(first, stop), may_have_holes=False)
        for first, stop in proposals.with_holes.tolist():
            self._push(Stretch(first, stop), may_have_holes=True)

    def make(self) -> list[Candidate]:
        n_left = len(self._queue)
        with work.progress("Choosing", n_left, "stretch") as advance:
            while self._queue:
                _, stretch, may_have_holes = heapq.heappop(self._queue)
                self._consider(stretch, may_have_holes)
                if len(self._queue) < n_left:
                    advance(n_left - len(self._queue))
                    n_left = len(self._queue)
        return self._chosen

    def _push(self, stretch: Stretch, may_have_holes: bool) -> None:
        if stretch.length >= self._shortest:
            # Two versions with one opening and one close also make a pair with a hole. Each version must come first.
            handicap = self._tape.frames(rules.MAX_DROPOUT_SECONDS) * may_have_holes
            heapq.heappush(self._queue, _Waiting(handicap - stretch.length, stretch, may_have_holes))

    def _was_tried(self, stretch: Stretch, may_have_holes: bool) -> bool:
        first = stretch.first // self._blur
        stop = stretch.stop // self._blur
        near = itertools.product((first - 1, first, first + 1), (stop - 1, stop, stop + 1), [may_have_holes])
        return not self._tried.isdisjoint(near)

    def _mark_tried(self, stretch: Stretch, may_have_holes: bool) -> None:
        self._tried.add((stretch.first // self._blur, stretch.stop // self._blur, may_have_holes))

    def _consider(self, stretch: Stretch, may_have_holes: bool) -> None:
        if self._explained.taken.n_covered(stretch) > self._blur:
            for piece in self._explained.taken.free_parts(stretch):
                self._push(piece, may_have_holes)
            return
        if self._was_tried(stretch, may_have_holes):
            return
        self._mark_tried(stretch, may_have_holes)
        if self._is_cut_already(stretch, may_have_holes):
            return
        work.checkpoint()
        # A song is often talked over or crossfaded, so that it does go on beyond the edges of its pairs.
        could_be_chorus = stretch.length <= self._longest_advert and stretch not in self._turns
        if could_be_chorus and music.is_mid_piece(self._tape, stretch):
            return

        survey = Survey(self._tape, self._links, stretch)
        survey.follow_links()
        has_holes = len(self._free_airings(survey)) < 2
        if has_holes and not (may_have_holes and holes.admit_damaged_airings(survey, self._explained)):
            return
        if self._is_cut(survey, may_have_holes) or music.is_hum(self._tape, stretch):
            return
        n_parts = len(survey.parts)
        survey.follow_all_links()
        if len(survey.parts) > n_parts and self._is_cut(survey, may_have_holes):
            return
        airings = self._free_airings(survey)
        if self._airs_twice(airings) and self._explained.would_gain_from(airings, has_holes):
            self._choose(survey, airings, has_holes)
        else:
            # Its other airings would come to the same end.
            for place in airings:
                self._mark_tried(place.air, may_have_holes)

    def _free_airings(self, survey: Survey) -> list[Place]:
        return [place for place in survey.wholes if self._explained.is_free(place.air)]

    def _is_cut(self, survey: Survey, may_have_holes: bool) -> bool:
        cut = find_cut(survey, self._explained.taken, self._shortest)
        if cut is None:
            return False
        self._push_pieces(survey.sound, cut.gap.moved(survey.sound.first), may_have_holes)
        for place in survey.wholes:
            self._mark_tried(place.air, may_have_holes)
        across = Stretch(cut.gap.first - 2 * survey.slack, cut.gap.stop + 2 * survey.slack)
        for place in (*survey.wholes, *survey.parts):
            if any(run.overlap(across) == across.length for run in place.runs):
                self._cuts.add(across.moved(place.start), cut._replace(gap=cut.gap.moved(place.start)))
        return True

    def _push_pieces(self, stretch: Stretch, gap: Stretch, may_have_holes: bool) -> None:
        for piece in itertools.pairwise([stretch.first, *gap, stretch.stop]):
            self._push(Stretch(*piece), may_have_holes)

    def _is_cut_already(self, stretch: Stretch, may_have_holes: bool) -> bool:
        """A cut holds for any longer stretch. The two parts alone may yet turn out to be an edit of a longer spot."""
        for across, cut in self._cuts.touching(stretch):
            if stretch.overlap(across) == across.length and stretch.length > cut.n_frames + across.length:
                self._push_pieces(stretch, cut.gap, may_have_holes)
                return True
        return False

    def _airs_twice(self, airings: list[Place]) -> bool:
        """Reruns do not count."""
        if len(airings) < 2:
            return False
        firsts = self._reruns.first_hand(as_array(place.air for place in airings))[:, 0]
        return bool(2 * (firsts.max() - firsts.min()) > airings[0].air.length)

    def _choose(self, survey: Survey, airings: list[Place], has_holes: bool) -> None:
        first, stop = _edges(airings[1:])
        length = stop - first
        if length < self._shortest - self._blur:
            return
        parts = survey.parts
        if has_holes:
            # The holes are in the proposed airing as much as in the others.
            parts = [Place(place.start, [place.extent]) for place in parts]
        if parts:
            is_song = length > self._longest_advert or not self._occasions.have_speech(as_array([survey.sound]))[0]
            self._explained.add_parts(Source(length, len(airings), survey.sound, is_song), parts)
        for place in airings:
            heard = Stretch(max(place.extent.first, first), min(place.extent.stop, stop))
            self._explained.taken.add(heard.moved(place.start), len(self._chosen))

        own_starts = {place.start for place in airings}
        others = [place for place in (*survey.wholes, *survey.parts) if place.start not in own_starts]
        links = [Link(place.start, *place.extent) for place in others] + survey.faint
        self._chosen.append(
            Candidate(
                length,
                [Place(place.start + first, [run.moved(-first) for run in place.runs]) for place in airings],
                [Link(link.start + first, link.first - first, link.stop - first) for link in links],
            )
        )
