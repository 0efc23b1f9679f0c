"""Sound that follows itself over and over: a loop of music, or a jingle that fills an outage."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import DECIBELS_PER_LEVEL
from ..storage.shelf import Integers
from ..support.ranges import merged
from . import rules
from .limits import Limits
from .pairs import Pairs
from .stretches import Holders, Stretch
from .tape import Tape


class Loops:
    def __init__(self, tape: Tape, pairs: Pairs, limits: Limits) -> None:
        self._tape = tape
        self._shortest = limits.shortest(tape.hop)
        self._longest = limits.longest(tape.hop)
        self._slack = tape.frames(rules.MAX_UNHEARD_SECONDS)
        is_looping = (pairs.lengths > (rules.MAX_TURNS - 1) * pairs.shifts) & (pairs.shifts <= self._longest)
        self._ranges = merged(_both_sides(pairs.rows(is_looping)), -self._slack)
        self._holders = Holders(self._ranges, self._slack)

    def hold(self, stretches: Integers) -> NDArray[np.bool_]:
        """Which stretches are only a part of a loop."""
        lengths = stretches[:, 1] - stretches[:, 0]
        return self._holders.lengths(stretches) > lengths + self._slack

    def hold_both_sides(self, pairs: Pairs) -> NDArray[np.bool_]:
        return self._holders.rows(_both_sides(pairs)) >= 0

    def turns(self) -> list[Stretch]:
        """A loop that outlasts any music, or falls silent between its turns, is one spot that airs again and again."""
        loops = self._ranges[self._ranges[:, 1] - self._ranges[:, 0] > 2 * self._shortest]
        return [turn for first, stop in loops.tolist() if (turn := self._first_turn(Stretch(first, stop)))]

    def _first_turn(self, loop: Stretch) -> Stretch | None:
        tape = self._tape
        blur = tape.frames(rules.BLUR_SECONDS)
        opening = Stretch(loop.first, min(loop.stop, loop.first + 3 * self._longest))
        decibels = DECIBELS_PER_LEVEL * (tape.prints.loudness[opening.first : opening.stop] >> 1)
        sounding = np.flatnonzero(decibels > decibels.max() - rules.SILENCE_DECIBELS)
        silences = np.flatnonzero(np.diff(sounding) > blur)
        if loop.length <= tape.frames(rules.OCCASION_SECONDS) and not len(silences):
            return None
        period = _period(tape.signs(opening), blur)
        if not self._shortest <= period <= self._longest:
            return None
        # The next turn is heard a little before it begins.
        ends = sounding[silences][sounding[silences + 1] >= period - blur] + 1
        return Stretch(loop.first, loop.first + min([period, *ends.tolist()]))


def _both_sides(pairs: Pairs) -> Integers:
    return np.stack([pairs.firsts, pairs.stops + pairs.shifts], axis=1)


def _period(signs: NDArray[np.int8], shortest: int) -> int:
    """The least lag at which the signs agree with themselves nearly as well as at any, or 0 if there is none."""
    spectra = np.fft.rfft(signs - signs.mean(axis=0), 2 * len(signs), axis=0)
    agreement = np.fft.irfft(np.square(np.abs(spectra)).sum(axis=1))[: len(signs) // 2 + 1]
    # A period that is no whole number of frames shows at the two nearest lags.
    agreement = (agreement[1:] + agreement[:-1])[shortest:]
    lags = np.flatnonzero(agreement > rules.CLEAR_LIKENESS * agreement.max(initial=0))
    if not len(lags):
        return 0
    return int(shortest + lags[0] + agreement[lags[0] : lags[0] + 3].argmax() + 1)
