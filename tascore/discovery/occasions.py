"""Music repeats itself, but a spot comes back on another occasion."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import DECIBELS_PER_LEVEL, N_BANDS
from ..storage.shelf import Integers
from . import _compare, rules
from .stretches import Stretch
from .tape import Tape

Booleans = NDArray[np.bool_]

BLOCK = _compare.TEXTURE_FRAMES


class Texture(NamedTuple):
    """How each of some stretches sounds. Talk has pauses, and its spectrum changes with every syllable."""

    has_pauses: Booleans
    has_syllables: Booleans

    @property
    def is_talk(self) -> Booleans:
        return self.has_pauses & self.has_syllables


class Occasions:
    def __init__(self, tape: Tape) -> None:
        self._tape = tape
        self._occasion = tape.frames(rules.OCCASION_SECONDS)
        self._is_short_tape = tape.n_frames < tape.frames(rules.SHORT_TAPE_SECONDS)
        pause_levels = round(rules.SPEECH_PAUSE_DECIBELS / DECIBELS_PER_LEVEL)
        self._n_pauses_before, self._n_changes_before = _compare.texture_sums(*tape.prints, pause_levels)

    def _texture(self, stretches: Integers, least_change: float = rules.SYLLABLE_CHANGE_SHARE) -> Texture:
        if self._tape.is_stand_in:
            # It has no loudness to go by. Only the ten minutes tell a chorus, where the tape has them to spare.
            is_talk = np.full(len(stretches), self._is_short_tape)
            return Texture(is_talk, is_talk)
        firsts, stops = ((stretches + BLOCK // 2) // BLOCK).clip(0, len(self._n_pauses_before) - 1).T
        n_frames = BLOCK * (stops - firsts).clip(1)
        pause_shares = (self._n_pauses_before[stops] - self._n_pauses_before[firsts]) / n_frames
        change_shares = (self._n_changes_before[stops] - self._n_changes_before[firsts]) / (N_BANDS * n_frames)
        return Texture(pause_shares >= rules.SPEECH_PAUSE_SHARE, change_shares >= least_change)

    def have_speech(self, stretches: Integers) -> Booleans:
        return self._texture(stretches).has_syllables

    def are_far_apart(self, ones: Integers, others: Integers) -> Booleans:
        is_unjoined = self._tape.range_numbers(ones.sum(axis=1) // 2) != self._tape.range_numbers(
            others.sum(axis=1) // 2
        )
        return is_unjoined | (np.abs(ones[:, 0] - others[:, 0]) > self._occasion)

    def differ(self, ones: Integers, others: Integers) -> Booleans:
        """For rows of [first, stop) that hold the same sound, whether the two are more than turns in one tune."""
        between = gaps_between(ones, others)
        own = self._texture(ones)
        is_spot = own.is_talk | self._texture(between).is_talk
        if self._is_short_tape:
            # It has no ten minutes to spare, so only a short piece of music amid music is taken for a chorus.
            chorus = self._tape.frames(rules.MAX_CHORUS_SECONDS)
            is_spot |= (ones[:, 1] - ones[:, 0] > chorus) | (
                own.has_syllables & (between[:, 1] - between[:, 0] > chorus)
            )
            is_spot[~is_spot] = [self._has_any_talk(Stretch(*gap)) for gap in between[~is_spot].tolist()]
        is_same_airing = 2 * np.abs(ones[:, 0] - others[:, 0]) < ones[:, 1] - ones[:, 0]
        return self.are_far_apart(ones, others) | (is_spot & ~is_same_airing)

    def _has_any_talk(self, gap: Stretch) -> bool:
        length = min(self._tape.frames(rules.MIN_TALK_SECONDS), gap.length)
        firsts = np.arange(gap.first, gap.stop - length + 1, BLOCK)
        windows = np.stack([firsts, firsts + length], axis=1)
        return length > 0 and bool(self._texture(windows, rules.BARE_SPEECH_CHANGE_SHARE).is_talk.any())

    def are_sure_spots(self, stretches: Integers) -> Booleans:
        """On a long tape none is, since music with a strong beat passes for talk."""
        return self._texture(stretches).is_talk & self._is_short_tape

    def could_be_choruses(self, stretches: Integers) -> Booleans:
        is_short = stretches[:, 1] - stretches[:, 0] <= self._tape.frames(rules.MAX_CHORUS_SECONDS)
        return (is_short | (not self._is_short_tape)) & ~self.are_sure_spots(stretches)


def gaps_between(ones: Integers, others: Integers) -> Integers:
    return np.stack([np.minimum(ones[:, 1], others[:, 1]), np.maximum(ones[:, 0], others[:, 0])], axis=1)


def hold_any(gaps: Integers, frames: Integers) -> Booleans:
    """Which gaps hold one of these sorted frames."""
    n_before_first, n_before_stop = np.searchsorted(frames, gaps).T
    return n_before_first < n_before_stop
