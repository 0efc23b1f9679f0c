"""What the repeats chosen so far explain of the air, and whether another would add to that."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..results.match import Span
from . import rules
from .stretches import Stretch, StretchMap
from .survey import Place, edge_slack, fades_out, goes_on_faintly, likeness_of
from .tape import Tape

#: The number under which the air of a known spot is taken.
KNOWN = -1


class KnownAiring(NamedTuple):
    """Where a search found a spot that is already known."""

    #: Any name that tells this spot from the others.
    spot: str
    #: The spot's own length in seconds.
    duration: float
    recording: str
    #: As ``Match.spans``.
    spans: Sequence[Span]


class Source(NamedTuple):
    """A repeat or a known spot, of which parts are heard here and there."""

    length: int
    n_whole_airings: int
    #: One of its airings. None for a known spot, whose faint parts the search has already found.
    sound: Stretch | None = None
    #: Whether it is longer than any advert, or has no speech.
    is_song: bool = False


class Explained:
    def __init__(self, tape: Tape, known_airings: Iterable[KnownAiring]) -> None:
        self._tape = tape
        #: The whole airings, each with the number of its repeat.
        self.taken = StretchMap[int]()
        self._parts = StretchMap[tuple[Source, Place]]()
        #: What the known spots fill from end to end.
        self.known_air = self._add_known(known_airings)

    def add_parts(self, source: Source, places: Iterable[Place]) -> None:
        for place in places:
            self._parts.add(place.air, (source, place))

    def _add_known(self, airings: Iterable[KnownAiring]) -> list[Stretch]:
        by_spot = defaultdict(list)
        for airing in airings:
            if places := self._places_of(airing):
                by_spot[airing.spot, self._tape.frames(airing.duration)].append(places)
        filled = []
        for (_, length), each_airing in by_spot.items():
            wholes = [places for places in each_airing if self._is_all_of(length, places)]
            parts = [place for places in each_airing if not self._is_all_of(length, places) for place in places]
            filled += [Stretch(places[0].air.first, places[-1].air.stop) for places in wholes]
            self.add_parts(Source(length, len(wholes)), parts)
        for air in filled:
            self.taken.add(air, KNOWN)
        return filled

    def _places_of(self, airing: KnownAiring) -> list[Place]:
        """An airing has a place for each skip or stall."""
        tape = self._tape
        places: list[Place] = []
        for span in airing.spans:
            if (first := tape.frame_at(airing.recording, span.start)) is None:
                continue
            run = Stretch(tape.frames(span.clip_start), tape.frames(span.clip_end))
            if places and abs(first - run.first - places[-1].start) <= rules.MAX_SLIP_FRAMES:
                places[-1].runs.append(run)
            else:
                places.append(Place(first - run.first, [run]))
        return places

    def _is_all_of(self, length: int, places: list[Place]) -> bool:
        slack = edge_slack(self._tape, length)
        extent = Stretch(places[0].extent.first, places[-1].extent.stop)
        n_unheard = extent.length - sum(place.n_heard for place in places)
        has_both_ends = extent.first <= slack and extent.stop >= length - slack
        return has_both_ends and n_unheard <= self._tape.frames(rules.MAX_UNHEARD_SECONDS)

    def is_free(self, air: Stretch) -> bool:
        return self.taken.n_covered(air) <= edge_slack(self._tape, air.length)

    def _parts_in(self, air: Stretch) -> list[tuple[Source, Place]]:
        slack = edge_slack(self._tape, air.length)
        return [part for other, part in self._parts.touching(air) if other.overlap(air) > slack]

    def _has_new_sound(self, airing: Place) -> bool:
        parts = self._parts_in(airing.air)
        known = [run.moved(place.start) for _, place in parts for run in place.runs]
        slack = edge_slack(self._tape, airing.air.length)
        return any(
            rest.length > slack and not any(self._is_covered_part(rest, *part) for part in parts)
            for run in airing.runs
            for rest in run.moved(airing.start).without(known)
        )

    def _is_covered_part(self, air: Stretch, source: Source, place: Place) -> bool:
        """Whether it is more of a repeat, and only a little short of clear. A song has no versions on one bed."""
        frames = air.moved(-place.start)
        if source.sound is None or frames.overlap(Stretch(0, source.sound.length)) < frames.length / 2:
            return False
        least = rules.FAINT_LIKENESS if source.is_song else rules.LEAST_LIKENESS
        return likeness_of(self._tape, source.sound, place.start, frames) >= least

    def _airs_by_itself(self, air: Stretch) -> bool:
        """Whether a repeat whose sound is heard here begins and ends with this stretch, as in a cut-down."""
        slack = edge_slack(self._tape, air.length)
        for source, place in self._parts_in(air):
            if place.air.length - place.air.overlap(air) > slack:
                return False
            if source.sound and goes_on_faintly(self._tape, source.sound, place.start, place.extent):
                return False
            if source.sound and fades_out(self._tape, source.sound, place):
                return False
        return True

    def _is_mere_damage(self, air: Stretch, n_airings: int) -> bool:
        """Whether so many airings of this part of a repeat are better told as airings of that repeat."""
        slack = edge_slack(self._tape, air.length)
        for source, place in self._parts_in(air):
            if place.air.overlap(air) < air.length - 2 * slack:
                continue
            is_nearly_all = source.length - air.length <= 2 * slack
            is_loosely_cut_clip = not source.n_whole_airings
            is_rare = n_airings < min(rules.CUT_DOWN_AIRINGS, rules.CUT_DOWN_AIRING_SHARE * source.n_whole_airings)
            if is_nearly_all or is_loosely_cut_clip or (is_rare and place.extent.first <= slack):
                return True
        return False

    def would_gain_from(self, airings: Sequence[Place], has_holes: bool) -> bool:
        """Whether a repeat with these whole airings is worth an entry: it has new sound, or is a cut-down."""
        n_new = sum(map(self._has_new_sound, airings))
        if n_new >= 2 and 2 * n_new >= len(airings):
            return True
        alone = [airing.air for airing in airings if self._airs_by_itself(airing.air)]
        return not has_holes and len(alone) >= 2 and not self._is_mere_damage(alone[0], len(alone))
