"""Propose generously: every repeated stretch that could be a spot."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..storage.shelf import Integers
from . import rules
from .limits import Limits
from .loops import Loops
from .occasions import Occasions, gaps_between, hold_any
from .pairs import Chains, Pairs, likeness
from .reruns import Reruns
from .stretches import Stretch
from .tape import Tape


class Proposals(NamedTuple):
    #: Rows of [first, stop), each one side of a pair.
    stretches: Integers
    #: The same, for the pairs that have a hole: for a while their sides share nothing.
    with_holes: Integers
    #: One turn of each sound that follows itself and is a spot all the same.
    turns: list[Stretch]
    reruns: Reruns


def _as_keys(stretches: Integers) -> Integers:
    return stretches[:, 0] << 32 | stretches[:, 1]


def _sides(pairs: Pairs) -> Integers:
    return np.concatenate([pairs.earlier, pairs.later])


def _could_be_spots(tape: Tape, pairs: Pairs, limits: Limits, reruns: Reruns, occasions: Occasions) -> Pairs:
    blur = tape.frames(rules.BLUR_SECONDS)
    has_length = (pairs.lengths >= limits.shortest(tape.hop)) & (pairs.lengths <= limits.longest(tape.hop))
    pairs = pairs.rows(has_length & (pairs.lengths <= pairs.shifts + 2 * blur))
    pairs = pairs.rows(~_is_piece_of_song(tape, pairs.earlier, limits, reruns))
    pairs = pairs.rows(~_is_piece_of_song(tape, pairs.later, limits, reruns))
    ones, others = reruns.first_hand(pairs.earlier), reruns.first_hand(pairs.later)
    is_spot = occasions.differ(ones, others)
    # Another spot between the two would also make them two occasions.
    middles = np.sort(_sides(pairs.rows(is_spot)).sum(axis=1) // 2)
    return pairs.rows(is_spot | hold_any(gaps_between(ones, others), middles))


def _distinct(tape: Tape, stretches: Integers) -> Integers:
    _, rows = np.unique(_as_keys(stretches // tape.frames(rules.BLUR_SECONDS)), return_index=True)
    return stretches[rows]


def _is_piece_of_song(tape: Tape, stretches: Integers, limits: Limits, reruns: Reruns) -> NDArray[np.bool_]:
    """A long song that is faded early repeats only in part. That part is no advert inside a programme."""
    around = reruns.lengths_around(stretches)
    is_in_song = (around > 0) & (around <= tape.frames(rules.OCCASION_SECONDS))
    return is_in_song & (stretches[:, 1] - stretches[:, 0] > rules.ADVERT_SHARE * limits.longest(tape.hop))


def _reruns(tape: Tape, found: Pairs, bridged: Pairs, loops: Loops, limits: Limits) -> Reruns:
    """A song's quiet opening counts towards its length, though it may not be clear."""
    longest = limits.longest(tape.hop)
    faint = found.rows(found.lengths > longest)
    faint = faint.rows(likeness(tape, faint) >= rules.CLEAR_LIKENESS)
    pairs = Pairs.joined(bridged.rows(bridged.lengths > longest), faint)
    # A spot that comes back at even intervals overlaps itself at their shift.
    is_rerun = (pairs.shifts > longest) & ~loops.hold_both_sides(pairs)
    return Reruns(tape, pairs.rows(is_rerun))


def propose(tape: Tape, found: Pairs, clear: Pairs, limits: Limits, occasions: Occasions) -> Proposals:
    """``found`` holds all pairs, and ``clear`` the parts of them whose sides are clearly the same sound."""
    chains = Chains(clear, tape.frames(rules.MAX_HOLE_SECONDS))
    gaps = chains.gaps.lengths
    is_slight = gaps <= tape.frames(rules.MAX_UNHEARD_SECONDS)
    is_dropout = gaps <= tape.frames(rules.MAX_DROPOUT_SECONDS)
    is_talked_over = likeness(tape, chains.gaps) >= rules.FAINT_LIKENESS

    unbroken = chains.across(is_slight)
    loops = Loops(tape, unbroken, limits)
    bridged = chains.across(is_dropout | is_talked_over)
    reruns = _reruns(tape, found, bridged, loops, limits)
    across_holes = Pairs.joined(bridged, chains.across(np.ones(len(gaps), bool)))
    sides = _sides(_could_be_spots(tape, Pairs.joined(unbroken, across_holes), limits, reruns, occasions))
    sides = sides[~loops.hold(sides)]
    is_unbroken = np.isin(_as_keys(sides), _as_keys(_sides(unbroken)))
    return Proposals(_distinct(tape, sides[is_unbroken]), _distinct(tape, sides[~is_unbroken]), loops.turns(), reruns)
