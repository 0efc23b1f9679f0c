"""Follow the links from one stretch, and measure how much of it is heard at each place that they lead to."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import _compare, rules
from .links import Link, Links
from .stretches import Stretch, StretchMap, total_length
from .tape import Tape


class Place(NamedTuple):
    """Where some of a sound is clearly heard."""

    #: The frame of the tape at which the sound would start.
    start: int
    #: The frames of the sound that are heard there, in order.
    runs: list[Stretch]

    @property
    def extent(self) -> Stretch:
        """The frames of the sound from the first that is heard to the last."""
        return Stretch(self.runs[0].first, self.runs[-1].stop)

    @property
    def air(self) -> Stretch:
        """The same, on the tape."""
        return Stretch(self.start + self.runs[0].first, self.start + self.runs[-1].stop)

    @property
    def n_heard(self) -> int:
        return total_length(self.runs)


def edge_slack(tape: Tape, length: int) -> int:
    """The frames that a whole airing of a sound may lack at each end."""
    return min(tape.frames(rules.EDGE_SLACK_SECONDS), length // 4)


def compare(tape: Tape, sound: Stretch, starts: Sequence[int]) -> list[Place]:
    """Lay a stretch at each of these frames. Those where nothing of it is clear are left out."""
    if not starts:
        return []
    table = np.array([(*sound, start - sound.first) for start in starts], np.int64)
    runs = defaultdict(list)
    for number, first, stop in _compare.clear_runs(*tape.prints, table, tape.chance_likeness).tolist():
        runs[starts[number]].append(Stretch(first - sound.first, stop - sound.first))
    return [Place(*item) for item in runs.items()]


def likeness_of(tape: Tape, sound: Stretch, start: int, frames: Stretch) -> float:
    table = np.array([(*frames.moved(sound.first), start - sound.first)], np.int64)
    return float(_compare.likeness(*tape.prints, table, tape.chance_likeness)[0])


def fades_out(tape: Tape, sound: Stretch, place: Place) -> bool:
    """Whether an airing that lacks the end of a sound sinks under other sound, rather than stopping."""
    heard = place.extent
    if heard.stop >= sound.length - edge_slack(tape, sound.length):
        return False
    ending = Stretch(max(heard.stop - tape.frames(rules.MAX_DROPOUT_SECONDS), heard.first), heard.stop)
    return likeness_of(tape, sound, place.start, ending) < rules.FADED_SHARE * likeness_of(
        tape, sound, place.start, heard
    )


def is_faintly_heard(tape: Tape, sound: Stretch, start: int, frames: Stretch) -> bool:
    """Whether these frames of a sound are there at all, if only under other sound, in an airing from ``start``."""
    return likeness_of(tape, sound, start, frames) >= rules.FAINT_LIKENESS


def goes_on_faintly(tape: Tape, sound: Stretch, start: int, heard: Stretch) -> bool:
    """Whether an airing has more of a sound than the frames ``heard``, as under a voice or in a fade."""
    reach = tape.frames(rules.BEYOND_SECONDS)
    before = Stretch(max(heard.first - reach, 0), heard.first)
    after = Stretch(heard.stop, min(heard.stop + reach, sound.length))
    slack = edge_slack(tape, sound.length)
    return any(beyond.length > slack and is_faintly_heard(tape, sound, start, beyond) for beyond in (before, after))


class Survey:
    def __init__(self, tape: Tape, links: Links, sound: Stretch) -> None:
        self.tape = tape
        self.sound = sound
        self.slack = edge_slack(tape, sound.length)
        #: The places that hold all of it. The first is the stretch itself.
        self.wholes = [Place(sound.first, [Stretch(0, sound.length)])]
        #: Those that hold less.
        self.parts: list[Place] = []
        #: The links that led to nothing clear.
        self.faint: list[Link] = []
        #: Where links lead from the stretch back into itself.
        self.overlapping_starts: list[int] = []
        self._links = links
        self._n_followed = 0
        self._tried: set[int] = set()
        self._whole_air = StretchMap[None]()
        self._whole_air.add(sound, None)

    def has_both_ends(self, place: Place) -> bool:
        first, stop = place.extent
        return first <= self.slack and stop >= self.sound.length - self.slack

    def _is_whole(self, place: Place) -> bool:
        n_unheard = place.extent.length - place.n_heard
        return self.has_both_ends(place) and n_unheard <= self.tape.frames(rules.MAX_UNHEARD_SECONDS)

    def is_in_whole_airing(self, air: Stretch) -> bool:
        return 2 * self._whole_air.n_covered(air) > air.length

    def add_whole(self, place: Place) -> None:
        if self._whole_air.n_covered(place.air) <= 2 * self.slack:
            self.wholes.append(place)
            self._whole_air.add(place.air, None)

    def drop_parts_in_whole_airings(self) -> None:
        self.parts = [place for place in self.parts if not self.is_in_whole_airing(place.air)]

    def follow_links(self) -> bool:
        """Take one step on from the whole airings that the last step found. Return whether there were any."""
        starts = [place.start for place in self.wholes[self._n_followed :]]
        if not starts:
            return False
        self._n_followed = len(self.wholes)
        links = [link for link in self._links.of(starts, self.sound.length) if link.start not in self._tried]
        for link in links:
            self._tried.update(range(link.start - 1, link.start + 2))
        self.overlapping_starts += [link.start for link in links if link.air.overlap(self.sound)]
        # Long links go first, since what then lies inside a whole airing is only the sound's likeness to itself.
        half = self.sound.length // 2
        self._visit([link for link in links if link.stop - link.first > half])
        self._visit([link for link in links if link.stop - link.first <= half])
        return True

    def follow_all_links(self) -> None:
        while self.follow_links():
            pass

    def _visit(self, links: list[Link]) -> None:
        links = [link for link in links if not self.is_in_whole_airing(link.air)]
        places = compare(self.tape, self.sound, [link.start for link in links])
        n_wholes = len(self.wholes)
        for place in sorted(places, key=lambda place: -place.n_heard):
            if self._is_whole(place):
                self.add_whole(place)
            else:
                self.parts.append(place)
        clear = {place.start for place in places}
        if len(self.wholes) > n_wholes:
            self.drop_parts_in_whole_airings()
        self.faint += [link for link in links if link.start not in clear]
