"""Count by searching: the judge lays a candidate's template on every place that its links lead to."""

from __future__ import annotations

import itertools

from ..results.match import Match
from . import rules
from .choice import Candidate
from .cuts import is_longer_version
from .judging import Judged, Template
from .links import Link
from .stretches import Stretch, StretchMap
from .survey import edge_slack
from .tape import Tape
from .template import Alignment


class Count:
    """An airing is never scored against a template that holds it, which would flatter it."""

    def __init__(self, tape: Tape, candidate: Candidate) -> None:
        self._tape = tape
        self._candidate = candidate
        self._starts = [place.start for place in candidate.airings]
        self._alignments = [Alignment.from_frame(self._starts[0])]
        self._first_alone = self._template(self._alignments)
        self._against_first = [self._first_alone.judge_at(start) for start in self._starts[1 : rules.N_AVERAGED]]
        for start, judged in zip(self._starts[1:], self._against_first, strict=False):
            self._alignments.append(judged.alignment or Alignment.from_frame(start))
        self._full_template: Template | None = None
        #: Where :meth:`matches` met another version of the candidate, which has aired too seldom to be a repeat.
        self.lone_versions: list[Stretch] = []

    def _template(self, alignments: list[Alignment]) -> Template:
        return Template(self._tape, self._candidate.length, alignments)

    @property
    def template(self) -> Template:
        if self._full_template is None:
            self._full_template = self._template(self._alignments)
        return self._full_template

    def _judge_whole_airing(self, number: int) -> Judged:
        if number >= len(self._alignments):
            return self.template.judge_at(self._starts[number])
        if (number, len(self._alignments)) == (1, 2):
            return self._against_first[0]
        others = self._alignments[:number] + self._alignments[number + 1 :]
        return self._template(others).judge_at(self._starts[number])

    def _promising(self, links: list[Link]) -> list[Link]:
        """The best first."""
        if not links:
            return []
        scores = self._first_alone.rough_scores([link.start for link in links]).tolist()
        ranked = sorted(zip(scores, links, strict=True), reverse=True)
        return [link for score, link in ranked if score >= rules.PROMISING_SCORE]

    def _other_version(self, judged: Judged, taken: StretchMap[int]) -> Stretch | None:
        """A version that airs only once is no repeat, but nor is it an airing of the advert that it resembles."""
        length = self._candidate.length
        slack = edge_slack(self._tape, length)
        air, heard = judged.air, judged.heard
        if length > self._tape.frames(rules.MAX_ADVERT_SECONDS) or heard.first > slack or self._tape.joins(*air):
            return None
        if heard.stop >= length - slack:
            # A cut-down has the opening and the close, and skips the middle.
            return air if air.length < rules.MIN_AIRED_SHARE * heard.length else None
        # Another tag takes just the time of this one. After a spot that was stopped, the next follows at once.
        tag = Stretch(air.stop, air.stop + length - heard.stop)
        starts = [other.first for other, _ in taken.touching(Stretch(tag.first + slack, tag.stop + slack))]
        has_other_tag = tag.length > 2 * slack and bool(starts) and min(starts) >= tag.stop - slack
        return Stretch(air.first, tag.stop) if has_other_tag else None

    def _without_longer_versions(self, airings: list[Judged]) -> list[Judged]:
        """A cut-down's opening, other sound, and then its close, are one airing of the advert that it was cut from."""
        tape, length = self._tape, self._candidate.length
        slack = edge_slack(tape, length)
        dropped = set()
        for opening, close in itertools.pairwise(airings):
            both = Stretch(opening.air.first, close.air.stop)
            do_meet = abs(close.heard.first - opening.heard.stop) <= slack
            if do_meet and is_longer_version(tape.seconds(length), tape.seconds(both.length)):
                dropped |= {opening, close}
                self.lone_versions.append(both)
        return [judged for judged in airings if judged not in dropped]

    def matches(self, taken: StretchMap[int]) -> list[Match]:
        """``taken`` holds the whole airings of every candidate and known spot, which no other can have."""
        airings = [self._judge_whole_airing(number) for number in range(len(self._starts))]
        airings = [judged.as_same_sound() for judged in airings]
        own = StretchMap[None]()

        def is_free(air: Stretch) -> bool:
            return 2 * max(own.n_covered(air), taken.n_covered(air)) < air.length

        for link in self._promising([link for link in self._candidate.links if is_free(link.air)]):
            if is_free(link.air):
                judged = self.template.judge_at(link.start)
                if judged.is_airing and is_free(judged.air):
                    own.add(judged.air, None)
                    if version := self._other_version(judged, taken):
                        self.lone_versions.append(version)
                    else:
                        airings.append(judged)
        airings = sorted((judged for judged in airings if judged.is_airing), key=lambda judged: judged.air)
        return [match for judged in self._without_longer_versions(airings) if (match := judged.as_match())]


def as_own_match(tape: Tape, air: Stretch) -> Match | None:
    """The one airing of a sound that has no other."""
    template = Template(tape, air.length, [Alignment.from_frame(air.first)])
    judged = template.judge_at(air.first).as_same_sound()
    return judged.as_match() if judged.is_airing else None
