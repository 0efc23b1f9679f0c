"""A clip, at one speed and pitch, made ready to be laid on fingerprints."""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import NDArray

from ..features.encoder import Encoder
from ..features.fingerprint import N_BANDS, PHASES, step_seconds
from ..features.stand_in import stand_in_signs, stand_in_values
from . import rules
from ._score import Scorer
from ._squash import squash, step_shares, strengths, sums_before
from .chance import chance_of
from .clip import EDGE_STEPS, Clip, loud_decibels

Floats = NDArray[np.float64]

# The greatest of a query's values.
FULL_SCALE = 127
# The speeds that are tried lie at most this far apart. The judge follows what lies between two of them.
SPEED_STEP = 0.01
# Neighbouring bits share their noise, so that two are worth about one.
BITS_PER_INDEPENDENT_BIT = 2


def warps(max_speed_change: float) -> list[tuple[float, float]]:
    """The speeds and pitches to try. A change of speed may change the pitch with it, or leave it."""
    found = [(1.0, 1.0)]
    n_speeds = math.ceil(max_speed_change / SPEED_STEP - 1e-9)
    for number in range(1, n_speeds + 1):
        change = number * max_speed_change / n_speeds
        for speed in (1 + change, 1 - change):
            found += [(speed, 1.0), (speed, speed)]
    return found


class Query:
    """A row of 32 ``values`` for each step of a clip.

    A step's *total* against a fingerprint adds the values whose bits are 1, and subtracts the others. Its *weight* is
    the total that a perfect copy gets. With ``codes_from``, it is for the stand-in fingerprints of a format 1 index.
    """

    def __init__(self, clip: Clip, speed: float = 1.0, pitch: float = 1.0, codes_from: Encoder | None = None) -> None:
        self.clip = clip
        self.speed = speed
        self.pitch = pitch
        #: Seconds in a step.
        self.step = step_seconds(clip.config)
        self.is_stand_in = codes_from is not None
        #: How many of its bits say as much as one of a true fingerprint.
        self.redundancy = rules.STAND_IN_REDUNDANCY if self.is_stand_in else 1
        self._stand_in: Query | None = None

        analysed = clip.values if speed == pitch == 1 else clip.values_at(speed, pitch)
        if codes_from:
            features = clip.features_at(pitch)
            analysed = stand_in_values(features, analysed, clip.config, speed)
        self._raw = analysed.values
        self.decibels = analysed.decibels
        self.loud_decibels = loud_decibels(analysed)
        self.n_steps = len(analysed.decibels)

        self._shares, self.n_sounding = step_shares(self.decibels, self.loud_decibels, EDGE_STEPS)
        # Squashed, so that no one loud note outweighs the rest.
        self.values, self.weights, squares = squash(self._raw, self._shares, FULL_SCALE)
        if codes_from:
            # Even a perfect copy loses much in becoming codewords, so what such a copy gets is the weight.
            own = stand_in_signs(codes_from.quantize(features), codes_from, analysed, speed)
            self.weights = np.einsum("kb,kb->k", self.values, own).clip(0).astype(np.int32)

        self.chance = chance_of(self.values, self.redundancy)
        # A recording meets one step in four.
        self._weights_before, self._variances_before = sums_before(self.weights, self.chance.variances, 1 / PHASES)
        self.weight = max(self._weights_before.item(-1), 1.0)
        self.weight_per_step = self.weight / self.n_sounding
        variance = self._variances_before.item(-1)
        #: What any total's variance has besides, because unrelated audio may happen to share a whole note or syllable.
        self.least_variance = variance * rules.NOTE_SECONDS / self.step / self.n_sounding
        #: The standard deviation of the whole clip's score on unrelated audio.
        self.score_spread = math.sqrt(variance + self.least_variance) / self.weight

        bits_per_weight = PHASES * self.weight / max(BITS_PER_INDEPENDENT_BIT * squares, 1)
        self.scorer = Scorer(self.values, analysed.is_calm, self.weights, bits_per_weight)

    def weight_of(self, first: int, stop: int) -> float:
        """The weight of these [first, stop) steps."""
        first = min(max(first, 0), self.n_steps)
        stop = min(max(stop, 0), self.n_steps)
        return self._weights_before.item(stop) - self._weights_before.item(first)

    def loud_weight_of(self, first: int, stop: int) -> float:
        steps = slice(max(first, 0), max(stop, 0))
        is_loud = self.decibels[steps] > self.loud_decibels - rules.QUIET_DECIBELS
        return float(self.weights[steps] @ is_loud) / PHASES

    def spreads(self, firsts: NDArray[np.integer], stops: NDArray[np.integer]) -> tuple[Floats, Floats]:
        """For each of these ranges of steps, a total's standard deviation on unrelated audio, and its weight."""
        stops = np.minimum(stops, self.n_steps)
        weights = self._weights_before[stops] - self._weights_before[firsts]
        variances = self._variances_before[stops] - self._variances_before[firsts]
        return np.sqrt(variances + self.least_variance), weights

    @property
    def cutoff(self) -> float:
        """The score at which the whole clip is significant."""
        return min(rules.SIGNIFICANCE * self.score_spread, rules.SURE_SCORE)

    @property
    def is_pause(self) -> NDArray[np.bool_]:
        return self._shares == 0

    @property
    def is_tonal(self) -> bool:
        mean_value = PHASES * self.weight_per_step / N_BANDS
        return not self.is_stand_in and mean_value < rules.TONAL_SHARE * FULL_SCALE

    def squared_errors(self, steps: NDArray[np.int64], words: NDArray[np.uint32]) -> NDArray[np.float32]:
        """For each step, the sum of the squares of the values whose signs its word contradicts."""
        values = self._raw.take(steps, axis=0, mode="clip") * self._shares.take(steps, mode="clip")[:, None]
        bits = np.unpackbits(words.view(np.uint8).reshape(-1, 4), axis=1, bitorder="little")
        return (np.square(values) * ((values > 0) != bits)).sum(axis=1)

    @functools.cached_property
    def strengths(self) -> NDArray[np.float32]:
        return strengths(self._raw, self._shares)

    def of_kind(self, is_stand_in: bool, encoder: Encoder) -> Query:
        """The same clip for recordings from a format 1 index, or else itself."""
        if not is_stand_in:
            return self
        if self._stand_in is None:
            self._stand_in = Query(self.clip, self.speed, self.pitch, encoder)
        return self._stand_in
