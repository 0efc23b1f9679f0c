"""Two candidates are one sound if each has only the airings of one channel, or one voice on top."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from . import rules
from .choice import Candidate
from .counting import Count
from .explained import KNOWN
from .links import Link
from .stretches import Stretch, StretchMap
from .survey import edge_slack, likeness_of
from .tape import Tape


def _rivals(
    tape: Tape, candidates: Sequence[Candidate], number: int, taken: StretchMap[int]
) -> Iterator[tuple[int, int]]:
    """Where a link leads to another candidate's airing with the same edges, yield that candidate and the start."""
    length = candidates[number].length
    slack = edge_slack(tape, length)
    for link in candidates[number].links:
        if link.air.length <= 2 * slack:
            continue
        for air, owner in taken.touching(link.air):
            is_in_line = abs(air.first - link.start) <= slack and abs(air.stop - link.start - length) <= slack
            if is_in_line and owner not in (number, KNOWN):
                yield owner, link.start


def _is_same_sound(tape: Tape, candidate: Candidate, starts: Sequence[int]) -> bool:
    # The judge takes far longer.
    sound = Stretch(0, candidate.length).moved(candidate.airings[0].start)
    if likeness_of(tape, sound, starts[0], Stretch(0, sound.length)) < rules.FAINT_LIKENESS:
        return False
    template = Count(tape, candidate).template
    return all(template.judge_at(start).kind == "whole" for start in starts[: rules.N_AVERAGED])


def without_twins(
    tape: Tape, candidates: Sequence[Candidate], dropped: Collection[int], taken: StretchMap[int]
) -> list[Candidate]:
    """Leave out the ``dropped`` candidates, and give each twin's airings to the candidate that has more."""
    kept = {number: candidate for number, candidate in enumerate(candidates) if number not in dropped}
    for number in sorted(kept, key=lambda number: -len(kept[number].airings)):
        if number not in kept:
            continue
        starts: dict[int, list[int]] = {}
        for rival, start in _rivals(tape, candidates, number, taken):
            starts.setdefault(rival, []).append(start)
        for rival, rival_starts in starts.items():
            if rival in kept and _is_same_sound(tape, candidates[number], rival_starts):
                kept[number] = _merged(kept[number], kept.pop(rival), rival_starts[0])
    return list(kept.values())


def _merged(candidate: Candidate, twin: Candidate, start: int) -> Candidate:
    """``start`` is where the candidate would start in one of the twin's airings."""
    shift = min((start - place.start for place in twin.airings), key=abs)
    airings = [place._replace(start=place.start + shift) for place in twin.airings]
    links = [Link(link.start + shift, link.first - shift, link.stop - shift) for link in twin.links]
    return Candidate(candidate.length, candidate.airings + airings, candidate.links + links)
