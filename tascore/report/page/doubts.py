"""Which airings a person should hear before publishing, and why."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ...results.counting import SURE_PROBABILITY
from ..log import Log, TimedAiring

# Chance reaches about 5 standard deviations, and a search accepts from about 7.
SURE_SIGNIFICANCE = 10.0
# Other spots on the same music reach such scores.
FAINT_SCORE = 0.3


class Doubt(NamedTuple):
    #: Of two that are equally probable, the lower is heard sooner.
    urgency: int
    label: str
    reason: str


def doubts(
    log: Log, lacking: Mapping[TimedAiring, float | None], audited: Mapping[TimedAiring, str], names: Mapping[str, str]
) -> dict[TimedAiring, Doubt]:
    """The least probable first. ``audited`` are the airings that an audit calls cut short, with its notes."""
    undecided = (airing for airing in audited if not airing.match._decision)
    found = {airing: Doubt(3, "Cut short", f"The audit says: {audited[airing]}.") for airing in undecided}
    found |= {airing: doubt for airing in log.airings if (doubt := _doubt(airing, lacking, names))}

    def order(airing: TimedAiring) -> tuple[float, int, float]:
        return airing.match.probability, found[airing].urgency, airing.match.score

    return {airing: found[airing] for airing in sorted(found, key=order)}


def _doubt(airing: TimedAiring, lacking: Mapping[TimedAiring, float | None], names: Mapping[str, str]) -> Doubt | None:
    match = airing.match
    if match._decision:
        return None
    if airing.is_waiting:
        return Doubt(0, "Background only", "Only the clip’s quieter layer was heard. It counts once you accept it.")
    if 0 < match.significance < SURE_SIGNIFICANCE:
        return Doubt(1, "Faint", f"The evidence is only {match.significance:.1f} standard deviations above chance.")
    if rival := airing.close_rival:
        return Doubt(2, "Two versions", f"It fits {names[rival.clip]} almost as well.")
    if airing in lacking:
        seconds = lacking[airing]
        how_much = "Some" if seconds is None else f"{seconds:.1f} s"
        return Doubt(3, "Cut short", f"{how_much} of the clip was not heard.")
    if match.score < FAINT_SCORE and match.kind == "whole":
        return Doubt(4, "Faint", "It scores far below a clean copy.")
    if match.probability < SURE_PROBABILITY:
        return Doubt(5, "Unsure", "It may be another sound that shares material with the clip.")
    return None
