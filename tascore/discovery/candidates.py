"""Which repeated stretches could be spots: not a programme's second broadcast, a loop, or a hum."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..features.fingerprint import DECIBELS_PER_LEVEL, N_BANDS, STEADY
from ..judge import rules
from ..storage.shelf import Integers
from ..storage.timeline import merged
from ._join import ECHO_FRAMES, best_echo
from .limits import EDGE_SECONDS, Limits
from .pairs import chain
from .tape import Tape

#: One piece of music, or one break in a programme, lasts at most this many seconds.
PIECE_SECONDS = 600.0
# A sound that follows itself more often than this is looping. A spot may well air twice running.
MAX_TURNS = 2.2
# Moments this far below a loop's loudest are silence between its turns.
SILENCE_DECIBELS = 40.0
# A programme can be a rerun of a rerun, this many times over.
MAX_RERUNS = 64
# The first few seconds beyond an edge's blur are looked for this many seconds into a stretch. Unrelated sound scores
# about 0.15, and hardly ever as much as ECHO_SCORE.
N_ECHOES, BLURRED_FRAMES, ECHO_SECONDS, ECHO_SCORE = 3, 6, 30.0, 0.24
# The share of a hum's bits, or more, that one fixed pattern explains.
HUM_SHARE = 0.4


def _holders(ranges: Integers, firsts: Integers) -> Integers:
    """Of the sorted ranges that begin by each of these frames, the one that reaches furthest."""
    is_furthest = ranges[:, 1] == np.maximum.accumulate(ranges[:, 1])
    furthest = np.maximum.accumulate(np.arange(len(ranges)) * is_furthest)
    return furthest[(np.searchsorted(ranges[:, 0], firsts, "right") - 1).clip(0)]


class Reruns:
    """Pairs that are too long for spots. What airs in a later broadcast says nothing that the first did not."""

    def __init__(self, tape: Tape, chains: Integers) -> None:
        chains = chains[np.argsort(chains[:, 2], kind="stable")]
        self._later, self._shifts = chains[:, 2:], chains[:, 2] - chains[:, 0]
        self._last_shifts = chains[:, 3] - chains[:, 1]
        self._slack, self._piece = tape.frames(rules.MAX_STALL_SECONDS), tape.frames(PIECE_SECONDS)

    def first_hand(self, stretches: Integers) -> Integers:
        """Move each stretch that lies in a rerun to its place in the first broadcast."""
        stretches, rows = stretches.copy(), np.arange(len(stretches) if len(self._later) else 0)
        for _ in range(MAX_RERUNS if len(rows) else 0):
            holders = _holders(self._later, stretches[rows, 0] + self._slack)
            firsts, stops = self._later[holders].T
            is_inside = (firsts - self._slack <= stretches[rows, 0]) & (stretches[rows, 1] <= stops + self._slack)
            drifts = (self._last_shifts - self._shifts)[holders] * (stretches[rows, 0] - firsts) // (stops - firsts)
            rows = rows[is_inside]
            stretches[rows] -= (self._shifts[holders] + drifts)[is_inside, None]
            if not len(rows):
                break
        return stretches

    def continue_in(self, chains: Integers) -> np.ndarray:
        """Which pairs are more of a rerun, after a break that differed: they lie near it, and at its shift."""
        is_more = np.zeros(len(chains), bool)
        shifts = chains[:, 2] - chains[:, 0]
        order = np.argsort(shifts, kind="stable")
        limits = np.sort([self._shifts, self._last_shifts], axis=0).T + np.array([-self._slack, self._slack])
        for (first, stop), (low, high) in zip(self._later, np.searchsorted(shifts[order], limits), strict=True):
            rows = order[low:high]
            is_more[rows] |= (chains[rows, 3] > first - self._piece) & (chains[rows, 2] < stop + self._piece)
        return is_more


def _signs(tape: Tape, first: int, stop: int) -> np.ndarray:
    words, loudness = tape.prints.part(first, stop)
    has_pattern = (loudness > 0) & (loudness & STEADY == 0)
    return (2.0 * (words[:, None] >> np.arange(N_BANDS, dtype=np.uint32) & 1) - 1) * has_pattern[:, None]


def _one_turn(tape: Tape, first: int, stop: int, shortest: int, longest: int) -> Iterator[tuple[int, int]]:
    """A loop that outlasts any music, or falls silent between its turns, is one spot that airs again and again."""
    silence, is_endless = tape.frames(EDGE_SECONDS), stop - first > tape.frames(PIECE_SECONDS)
    stop = min(stop, first + 3 * longest)
    decibels = DECIBELS_PER_LEVEL * (tape.prints.loudness[first:stop] >> 1)
    sounding = np.flatnonzero(decibels > decibels.max() - SILENCE_DECIBELS)
    pauses = np.flatnonzero(np.diff(sounding) > silence)
    if not is_endless and not len(pauses):
        return
    signs = _signs(tape, first, stop)
    spectrum = np.square(np.abs(np.fft.rfft(signs - signs.mean(axis=0), 2 * len(signs), axis=0))).sum(axis=1)
    agreement = np.fft.irfft(spectrum)[: len(signs) // 2 + 1]
    # A period that is no whole number of frames shows at the two nearest lags.
    agreement = agreement[1:] + agreement[:-1]
    lags = silence + np.flatnonzero(agreement[silence:] > 0.6 * agreement[silence:].max(initial=0))
    if len(lags) and shortest <= (period := int(lags[0] + agreement[lags[0] : lags[0] + 3].argmax() + 1)) <= longest:
        # The next turn is heard a little before it begins.
        ends = sounding[pauses][sounding[pauses + 1] >= period - silence]
        yield first, first + min([period, *(ends + 1).tolist()])


def _is_looping(chains: Integers, longest: int) -> np.ndarray:
    lengths, shifts = chains[:, 1] - chains[:, 0], chains[:, 2] - chains[:, 0]
    return (lengths > (MAX_TURNS - 1) * shifts) & (shifts <= longest)


def stretches(tape: Tape, pairs: Integers, limits: Limits) -> tuple[Integers, Reruns]:
    """Return the [first, stop) stretches that are worth examining, and the reruns."""
    shortest, longest, edge, same, _ = limits.in_frames(tape.hop)
    # A spot or a programme can have a dropout. A loop has no gaps, or it would be a spot that airs at even intervals.
    tight, loose = chain(pairs, edge), chain(pairs, tape.frames(rules.MAX_STALL_SECONDS))
    loops = merged(tight[_is_looping(tight, longest)][:, [0, 3]], -same)
    turns = [
        turn
        for first, stop in loops[loops[:, 1] - loops[:, 0] > 2 * shortest].tolist()
        for turn in _one_turn(tape, first, stop, shortest, longest)
    ]
    chains = np.concatenate([tight, loose[loose[:, 1] <= loose[:, 2] + same]])
    chains = chains[~_is_looping(chains, longest) & (chains[:, 1] - chains[:, 0] >= shortest)]
    is_long = chains[:, 1] - chains[:, 0] > longest
    reruns, chains = Reruns(tape, chains[is_long & ~_lie_in(chains[:, [0, 3]], loops, -same)]), chains[~is_long]
    chains = chains[~reruns.continue_in(chains)]
    earlier, later = reruns.first_hand(chains[:, :2]), reruns.first_hand(chains[:, 2:])
    is_apart = np.abs(earlier[:, 0] - later[:, 0]) * (MAX_TURNS - 1) >= earlier[:, 1] - earlier[:, 0]
    sides = np.concatenate([earlier[is_apart], later[is_apart]])
    sides = sides[~_lie_in(sides, loops, same)]
    return np.concatenate([sides, np.array(turns, np.int64).reshape(-1, 2)]), reruns


def _lie_in(stretches: Integers, loops: Integers, spare: int) -> np.ndarray:
    """Which stretches are inside a loop that is longer by over ``spare`` frames."""
    if not len(loops):
        return np.zeros(len(stretches), bool)
    firsts, stops = loops[_holders(loops, stretches[:, 0] + abs(spare))].T
    is_inside = (firsts - abs(spare) <= stretches[:, 0]) & (stretches[:, 1] <= stops + abs(spare))
    return is_inside & (stops - firsts > stretches[:, 1] - stretches[:, 0] + spare)


def is_hum(tape: Tape, first: int, stop: int) -> bool:
    """A hum in noise is not quite steady, but its bits hardly depend on the time."""
    signs = _signs(tape, first, stop)
    n_patterned = int(np.count_nonzero(signs[:, 0]))
    return 4 * n_patterned < tape.frames(1) or float(np.square(signs.sum(axis=0) / n_patterned).mean()) > HUM_SHARE


def is_mid_piece(tape: Tape, first: int, stop: int) -> bool:
    """Whether the sound beyond either edge echoes what is inside, as it does around a chorus or a riff.

    The stretch's far end is left out, since a spot may follow itself.
    """
    offsets = range(BLURRED_FRAMES, BLURRED_FRAMES + N_ECHOES * ECHO_FRAMES, ECHO_FRAMES)
    spare, reach = offsets.stop + 2 * BLURRED_FRAMES, tape.frames(ECHO_SECONDS)
    before = (
        best_echo(*tape.prints, first - at - ECHO_FRAMES, first, min(stop - spare, first + reach)) for at in offsets
    )
    after = (best_echo(*tape.prints, stop + at, max(first + spare, stop - reach), stop) for at in offsets)
    return any(sum(scores) > N_ECHOES * ECHO_SCORE for scores in (before, after))
