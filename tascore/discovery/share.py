"""Give each stretch of air to one group."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from .claims import Claims
from .limits import EDGE_SECONDS, SAME_SECONDS
from .tape import Tape
from .verdicts import OPTIONS, Airing, Group, Verdict, query_of

#: An airing counts towards ``min_airings`` from this coverage. A known clip may well have been cut loosely.
MIN_COVERAGE = 0.75
# Of two claims to one stretch the longer wins. A perfect score is worth this share of its length.
SCORE_WORTH = 0.1


def without_twins(tape: Tape, groups: Sequence[Group]) -> list[Group]:
    """Drop each group whose airings an earlier one has too, with the same edges."""
    same, kept = tape.frames(SAME_SECONDS), []
    edges: dict[int, list[tuple[int, int, int]]] = {}
    for number, group in enumerate(groups):
        wholes = [v for v in group.verdicts if v.is_all_there or (group.is_known and v.coverage >= MIN_COVERAGE)]
        twins = Counter(
            other
            for verdict in wholes
            for cell in range(verdict.first // same - 1, verdict.first // same + 2)
            for first, stop, other in edges.get(cell, ())
            if abs(first - verdict.first) + abs(stop - verdict.stop) <= same
        )
        if group.is_known or 2 * max(twins.values(), default=0) <= len(wholes):
            kept.append(group)
            for verdict in wholes:
                edges.setdefault(verdict.first // same, []).append((verdict.first, verdict.stop, number))
    return kept


def _what_is_left(tape: Tape, group: Group, verdict: Verdict, claims: Claims) -> Verdict | None:
    """An airing that has lost only an end to its neighbour is judged again without it."""
    first, stop = max(claims.free(verdict.first, verdict.stop), key=lambda free: free[1] - free[0], default=(0, 0))
    if stop - first < MIN_COVERAGE * (verdict.stop - verdict.first):
        return None
    airing = Airing.at(query_of(tape, group.sound), tape.prints, verdict.offset, (first, stop), OPTIONS, tape.joins)
    return Verdict.of(tape, airing)._replace(first=first, stop=stop) if airing.kind else None


def _share_once(tape: Tape, groups: Sequence[Group]) -> list[Group]:
    def worth(verdict: Verdict) -> float:
        return (verdict.stop - verdict.first) * (1 + SCORE_WORTH * verdict.score) + verdict.is_all_there * same

    same, edge, claims = tape.frames(SAME_SECONDS), tape.frames(EDGE_SECONDS), Claims()
    shared = [Group(group.sound, []) for group in groups]
    offers = [(verdict, number) for number, group in enumerate(groups) for verdict in group.verdicts]
    for offer, number in sorted(offers, key=lambda pair: -worth(pair[0])):
        is_free = not claims.within(offer.first + edge, offer.stop - edge)
        if verdict := offer if is_free else _what_is_left(tape, groups[number], offer, claims):
            claims.add(verdict.first, verdict.stop)
            shared[number].verdicts.append(verdict)
    return shared


def _n_airings(group: Group) -> int:
    """A known clip was itself heard once."""
    counted = [v for v in group.verdicts if v.match and (group.is_known or v.coverage >= MIN_COVERAGE)]
    return len(counted) + group.is_known


def share_out(tape: Tape, groups: Sequence[Group], min_airings: int) -> list[Group]:
    """A group left with fewer than two airings gives them back. One below ``min_airings`` is merely left out."""
    while True:
        shared = _share_once(tape, groups)
        alive = [group for group, left in zip(groups, shared, strict=True) if group.is_known or len(left.verdicts) > 1]
        if len(alive) == len(groups):
            return [group for group in shared if _n_airings(group) >= min_airings]
        groups = alive
