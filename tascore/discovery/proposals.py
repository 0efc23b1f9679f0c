"""Propose generously: every repeated stretch that could be a spot."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..storage.shelf import Integers
from ..support.ranges import merged
from . import rules
from .limits import Limits
from .loops import Loops
from .occasions import Occasions, gaps_between, hold_any
from .pairs import Chains, Pairs, likeness
from .reruns import Reruns
from .stretches import Holders, Stretch
from .tape import Tape


class Proposals(NamedTuple):
    #: Rows of [first, stop), each one side of a pair.
    stretches: Integers
    #: The same, for the pairs that have a hole: for a while their sides share nothing.
    with_holes: Integers
    #: One turn of each sound that follows itself and is a spot all the same.
    turns: list[Stretch]
    reruns: Reruns
    occasions: Occasions


def _as_keys(stretches: Integers) -> Integers:
    return stretches[:, 0] << 32 | stretches[:, 1]


def _sides(pairs: Pairs) -> Integers:
    return np.concatenate([pairs.earlier, pairs.later])


def _could_be_spots(tape: Tape, pairs: Pairs, limits: Limits, reruns: Reruns, occasions: Occasions) -> Pairs:
    blur = tape.frames(rules.BLUR_SECONDS)
    has_length = (pairs.lengths >= limits.shortest(tape.hop)) & (pairs.lengths <= limits.longest(tape.hop))
    pairs = pairs.rows(has_length & (pairs.lengths <= pairs.shifts + 2 * blur))
    ones = reruns.first_hand(pairs.earlier)
    others = reruns.first_hand(pairs.later)
    is_spot = occasions.differ(ones, others)
    # Another spot between the two would also make them two occasions.
    middles = np.sort(_sides(pairs.rows(is_spot)).sum(axis=1) // 2)
    return pairs.rows(is_spot | hold_any(gaps_between(ones, others), middles))


def _distinct(tape: Tape, stretches: Integers) -> Integers:
    _, rows = np.unique(_as_keys(stretches // tape.frames(rules.BLUR_SECONDS)), return_index=True)
    return stretches[rows]


def _cut_short(tape: Tape, pairs: Pairs, reruns: Reruns, occasions: Occasions) -> Pairs:
    """The pairs that are a long song and a play of it that was faded early, with the shift that leads to that play.

    What also repeats outside the song is no such play. It is a spot that the song twice had beside it.
    """
    both_ways = Pairs.joined(pairs, pairs.reversed())
    around_one = reruns.broadcasts.lengths(both_ways.earlier)
    around_other = reruns.broadcasts.lengths(both_ways.later)
    is_in_song = (around_one > 0) & (around_one <= tape.frames(rules.OCCASION_SECONDS))
    is_elsewhere = np.abs(both_ways.shifts) > both_ways.lengths
    repeated_outside = merged(both_ways.rows((around_one == 0) & (around_other == 0) & is_elsewhere).later)
    is_repeated = Holders(repeated_outside, tape.frames(rules.MAX_DROPOUT_SECONDS)).rows(both_ways.later) >= 0
    plays = both_ways.rows(is_in_song & (around_other == 0) & ~is_repeated)
    is_long = plays.lengths > tape.frames(rules.MAX_ADVERT_SECONDS)
    return plays.rows(is_long | ~occasions.have_speech(plays.later))


def _reruns(tape: Tape, found: Pairs, bridged: Pairs, loops: Loops, limits: Limits, occasions: Occasions) -> Reruns:
    """A song's quiet opening counts towards its length, though it may not be clear."""
    longest = limits.longest(tape.hop)
    faint = found.rows(found.lengths > longest)
    faint = faint.rows(likeness(tape, faint) >= rules.CLEAR_LIKENESS)
    pairs = Pairs.joined(bridged.rows(bridged.lengths > longest), faint)
    # A spot that comes back at even intervals overlaps itself at their shift.
    is_rerun = (pairs.shifts > longest) & ~loops.hold_both_sides(pairs)
    pairs = pairs.rows(is_rerun)
    shorter = bridged.rows((bridged.lengths <= longest) & (bridged.lengths > rules.PART_SHARE * longest))
    return Reruns(tape, Pairs.joined(pairs, _cut_short(tape, shorter, Reruns(tape, pairs), occasions)))


def propose(tape: Tape, found: Pairs, clear: Pairs, limits: Limits) -> Proposals:
    """``found`` holds all pairs, and ``clear`` the parts of them whose sides are clearly the same sound."""
    chains = Chains(clear, tape.frames(rules.MAX_HOLE_SECONDS))
    gaps = chains.gaps.lengths
    is_slight = gaps <= tape.frames(rules.MAX_UNHEARD_SECONDS)
    is_dropout = gaps <= tape.frames(rules.MAX_DROPOUT_SECONDS)
    is_talked_over = likeness(tape, chains.gaps) >= rules.FAINT_LIKENESS

    unbroken = chains.across(is_slight)
    occasions = Occasions(tape)
    loops = Loops(tape, unbroken, limits)
    bridged = chains.across(is_dropout | is_talked_over)
    reruns = _reruns(tape, found, bridged, loops, limits, occasions)
    across_holes = Pairs.joined(bridged, chains.across(np.ones(len(gaps), bool)))
    sides = _sides(_could_be_spots(tape, Pairs.joined(unbroken, across_holes), limits, reruns, occasions))
    sides = sides[~loops.hold(sides)]
    is_unbroken = np.isin(_as_keys(sides), _as_keys(_sides(unbroken)))
    return Proposals(
        _distinct(tape, sides[is_unbroken]), _distinct(tape, sides[~is_unbroken]), loops.turns(), reruns, occasions
    )
