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
from ._squash import squash, strengths
from .chance import chance_of
from .clip import EDGE_STEPS, MIN_SECONDS, PAUSE_DECIBELS, Clip, loud_decibels

Floats = NDArray[np.float64]

# A moment counts half when it is this far below the clip's loud ones, where a station's hiss begins to cover it.
FAINT_DECIBELS = 40.0
FULL_SCALE = 127
SPEED_STEP = 0.01
# A stand-in's 32 bits come from a codeword or two, so they agree by chance all together, and its context is so long
# that a voice spills into its own pauses. Both were measured on the benchmark's tuning spots.
STAND_IN_INFLATION, STAND_IN_FIDELITY = 3, 0.85
# Tones leave most bands empty, so their mean value is under this share of full scale. Other audio's is about half.
TONAL_SHARE = 0.42
# Neighbouring bits share their noise, so that two are worth about one.
BITS_PER_INDEPENDENT_BIT = 2


def _trust(depths: NDArray[np.float32]) -> NDArray[np.float32]:
    """How much each step counts: less in a pause, and at the ends, where an airing has other sound beside it."""
    trust = (depths < PAUSE_DECIBELS) / (1 + np.exp((depths.clip(0, 100) - FAINT_DECIBELS) * np.float32(0.23)))
    ramp = np.minimum(np.arange(EDGE_STEPS) / 8, 0.5 + np.arange(EDGE_STEPS) / (2 * EDGE_STEPS))[: len(trust) // 2]
    trust[: len(ramp)] *= ramp
    trust[len(trust) - len(ramp) :] *= ramp[::-1]
    return trust.astype(np.float32, copy=False)


def _sums_before(values: NDArray[np.number]) -> Floats:
    """For each step. A recording meets one step in four."""
    sums = np.zeros(len(values) + 1)
    values.cumsum(dtype=np.float64, out=sums[1:])
    return sums / PHASES


def warps(max_speed_change: float) -> list[tuple[float, float]]:
    """The speeds and pitches to try. The judge follows what lies between two of them."""
    n_speeds = math.ceil(max_speed_change / SPEED_STEP - 1e-9)
    speeds = [1 + sign * k * max_speed_change / n_speeds for k in range(1, n_speeds + 1) for sign in (1, -1)]
    return [(1.0, 1.0), *((speed, pitch) for speed in speeds for pitch in (1.0, speed))]


class Query:
    """Totals are in the units of ``values``. A step's weight is the total that a perfect copy gets there."""

    def __init__(self, clip: Clip, speed: float = 1.0, pitch: float = 1.0, codes_from: Encoder | None = None) -> None:
        self.clip, self.speed, self.pitch, self.step = clip, speed, pitch, step_seconds(clip.config)
        self._is_true = codes_from is None
        #: What is left of the score of a background that is heard alone.
        self.fidelity = 1.0 if self._is_true else STAND_IN_FIDELITY
        #: How many of its bits say as much as one of a true fingerprint.
        self.redundancy = 1 if self._is_true else STAND_IN_INFLATION
        self._stand_in: Query | None = None
        values = clip.values if speed == pitch == 1 else clip.values_at(speed, pitch)
        if codes_from:
            features = clip.features_at(pitch)
            values = stand_in_values(features, values, clip.config, speed)
        self._raw, self.loud_decibels = values.values, loud_decibels(values)
        self._trust = _trust(self.loud_decibels - values.decibels)
        self.decibels, self.n_steps = values.decibels, len(values.decibels)
        self.n_sounding = float(self._trust.sum())
        # Squashed, so that no one loud note outweighs the rest.
        self.values, self.weights, squares = squash(self._raw, self._trust, FULL_SCALE)
        if codes_from:
            # Even a perfect copy loses much in becoming codewords, so it is what such a copy gets that is the weight.
            own = stand_in_signs(codes_from.quantize(features), codes_from, values, speed)
            self.weights = np.einsum("kb,kb->k", self.values, own).clip(0).astype(np.int32)
        self.chance = chance_of(self.values, self.redundancy)
        self._weights_before, self._variances_before = map(_sums_before, (self.weights, self.chance.variances))
        #: What any total's variance has besides, because unrelated audio may happen to share a whole note or syllable.
        self.least_variance = float(self._variances_before[-1]) * MIN_SECONDS / self.step / max(self.n_sounding, 1)
        self.weight = max(float(self._weights_before[-1]), 1.0)
        bits_per_weight = PHASES * self.weight / max(BITS_PER_INDEPENDENT_BIT * squares, 1)
        self.scorer = Scorer(self.values, values.is_calm, self.weights, bits_per_weight)

    def weight_of(self, first: int, stop: int) -> float:
        sums = self._weights_before
        return sums.item(min(max(stop, 0), self.n_steps)) - sums.item(min(max(first, 0), self.n_steps))

    def loud_weight_of(self, first: int, stop: int) -> float:
        steps = slice(max(first, 0), max(stop, 0))
        return float(self.weights[steps] @ (self.decibels[steps] > self.loud_decibels - rules.QUIET_DECIBELS)) / PHASES

    def spreads(self, firsts: NDArray[np.integer], stops: NDArray[np.integer]) -> tuple[Floats, Floats]:
        """For each of these ranges of steps, a total's standard deviation on unrelated audio, and its weight."""
        stops = np.minimum(stops, self.n_steps)
        weights, variances = (sums[stops] - sums[firsts] for sums in (self._weights_before, self._variances_before))
        return np.sqrt(variances + self.least_variance), weights

    @property
    def cutoff(self) -> float:
        """The score at which the whole clip is significant."""
        return min(
            rules.SIGNIFICANCE * math.sqrt(self._variances_before[-1] + self.least_variance) / self.weight,
            rules.SURE_SCORE,
        )

    @property
    def is_pause(self) -> NDArray[np.bool_]:
        return self._trust == 0

    @property
    def is_tonal(self) -> bool:
        return self._is_true and PHASES * self.weight < TONAL_SHARE * FULL_SCALE * N_BANDS * self.n_sounding

    def squared_errors(self, steps: NDArray[np.int64], words: NDArray[np.uint32]) -> NDArray[np.float32]:
        """For each step, the sum of the squares of the values whose signs its word contradicts."""
        values = self._raw.take(steps, axis=0, mode="clip") * self._trust.take(steps, mode="clip")[:, None]
        bits = np.unpackbits(words.view(np.uint8).reshape(-1, 4), axis=1, bitorder="little")
        return (np.square(values) * ((values > 0) != bits)).sum(axis=1)

    @functools.cached_property
    def strengths(self) -> NDArray[np.float32]:
        return strengths(self._raw, self._trust)

    def of_kind(self, is_stand_in: bool, encoder: Encoder) -> Query:
        """The same clip for recordings from a format 1 index, or else itself."""
        if is_stand_in and self._stand_in is None:
            self._stand_in = Query(self.clip, self.speed, self.pitch, encoder)
        return self._stand_in if is_stand_in and self._stand_in else self
