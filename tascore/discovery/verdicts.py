"""What discovery keeps of the judge's work."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import PHASES, Prints
from ..judge.clip import Clip
from ..judge.options import Options
from ..judge.parts import Part
from ..judge.path import FAR, Air, Joins
from ..judge.query import Query
from ..judge.verdict import Verdict as Judged
from ..judge.verdict import examine, judge
from ..results.match import Match
from ..search.placing import place_match
from ..storage.shelf import Integers
from .limits import SAME_SECONDS
from .soft import Template
from .tape import Tape

OPTIONS = Options(thorough=False)
#: A place is worth judging if the whole clip scores this much there, as the least part that counts would.
PROMISING_SCORE = 0.2
# Two spots on one bed of music score less than this against each other.
FAINT_SCORE = 0.6
#: The frames that are free, where the judge is to heed no claims.
EVERYWHERE = -FAR, FAR


class Airing:
    def __init__(self, judged: Judged) -> None:
        evidence = judged.evidence
        self.judged, self.kind, self.query, self.parts = judged, judged.kind, evidence.query, evidence.parts
        self.score, self.coverage, self.extent = evidence.score, evidence.coverage, evidence.extent

    @classmethod
    def at(
        cls, query: Query, prints: Prints, offset: int, free: tuple[int, int], options: Options, joins: Joins
    ) -> Airing:
        return cls(judge(examine(query, Air(prints, joins, free), offset), options))


def unbroken(airing: Airing, offset: int) -> list[Part]:
    """The parts near ``offset`` that no stall divides. To discovery, what follows other sound is another airing."""
    runs = [airing.parts[:1]]
    for last, part in itertools.pairwise(airing.parts):
        if (part.first_offset - last.last_offset) * airing.query.step > SAME_SECONDS:
            runs.append([])
        runs[-1].append(part)
    return min(runs, key=lambda run: min(abs(part.first_offset - offset) for part in run))


def unheard_seconds(query: Query, parts: list[Part]) -> float:
    """How much of the clip these parts lack. Its quiet moments, which noise can hide, do not count."""
    heard = sum(query.loud_weight_of(part.first, part.stop) for part in parts)
    return (query.loud_weight_of(0, query.n_steps) - heard) * query.n_sounding * query.step / query.weight


def is_all_there(airing: Airing) -> bool:
    if airing.kind not in ("whole", "part"):
        return False
    return unheard_seconds(airing.query, unbroken(airing, airing.parts[0].first_offset)) <= SAME_SECONDS


def rough_scores(tape: Tape, query: Query, starts: Integers) -> NDArray[np.float64]:
    """The score of the whole clip at about each of these frames, for a hundredth of the judge's time."""
    offsets = (PHASES * starts[:, None] + np.array([-2, 0, 2])).ravel()
    return query.scorer.totals_at(tape.prints, offsets).reshape(-1, 3).max(axis=1, initial=0) / query.weight


def is_same_sound(tape: Tape, sound: Template | Clip, airing: Airing, origin: int = 0) -> bool:
    """A soft clip is blunter than one with audio, so a faint airing must pass as a clip too, on the group's first.

    Nor is a spot's music by itself an airing of what was discovered, whatever it may be of a clip that the user gave.
    """
    if not isinstance(sound, Template):
        return True
    if airing.kind == "background" or airing.score >= FAINT_SCORE * airing.coverage:
        return airing.kind != "background"
    part = max(airing.parts, key=lambda part: part.stop - part.first)
    first, stop = (origin + (step + part.first_offset) // PHASES for step in (part.first, part.stop))
    offset = PHASES * (first - origin) - part.first_offset + round(np.interp(part.first, *sound.courses[0]))
    query = Template.of_stretch(first, max(stop, first + 1)).query(tape)
    return Airing.at(query, tape.prints, offset, EVERYWHERE, OPTIONS, tape.joins).kind is not None


class Verdict(NamedTuple):
    """An airing, from the first frame of the tape that was heard to the last."""

    first: int
    stop: int
    offset: int
    is_all_there: bool
    #: None if it starts outside the chosen times.
    match: Match | None
    score: float
    coverage: float

    @classmethod
    def of(cls, tape: Tape, airing: Airing, origin: int = 0) -> Verdict:
        """The airing's frames count from frame ``origin`` of the tape."""
        head, tail = airing.parts[0], airing.parts[-1]
        first, stop = (head.first + head.first_offset) // PHASES, (tail.stop + tail.last_offset) // PHASES
        match = place_match(
            tape.timeline, airing.judged, origin + tape.shift_at(origin + airing.extent[0]), tape.chosen, OPTIONS
        )
        offset = PHASES * origin + head.first_offset
        return cls(origin + first, origin + stop, offset, is_all_there(airing), match, airing.score, airing.coverage)


@dataclass
class Group:
    """A sound that discovery found, or a clip that the user knows, and where it is heard."""

    sound: Template | Clip
    verdicts: list[Verdict]

    @property
    def is_known(self) -> bool:
        return isinstance(self.sound, Clip)


def query_of(tape: Tape, sound: Template | Clip) -> Query:
    if isinstance(sound, Template):
        return sound.query(tape)
    return Query(sound).of_kind(tape.is_stand_in, tape.timeline.encoder)
