"""Fingerprints: 32 bits and a loudness for every 40 ms.

A bit says whether a band stands out, from the bands beside it and from the moments around it. A recording keeps only
the bits. A clip keeps the values, four times as often, so that one of its four phases falls on any recording's grid.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..audio.blocks import Samples
from ..config import Config, analysis_rate
from ._spectrum import CONTEXT, Spectrum, interleave, whiten

N_BANDS = 32
#: Steps of a clip in one fingerprint.
PHASES = 4
STEP_SECONDS = 0.01
WINDOW_SECONDS = 0.096
# Loudness 0 is true silence, -130 dB re full scale in the mean band. Its lowest bit marks a steady sound.
SILENT_DECIBELS = -130.0
DECIBELS_PER_LEVEL = 2.5
STEADY = 1
DECIBELS_PER_LOG = 10 / math.log(10)
# A tone or a hum changes by less than this, in log power, over a fingerprint's context.
STEADY_CHANGE = 0.05
# A change of log power in two steps that is too abrupt to interpolate across.
ABRUPT_CHANGE = 1.5
# A shorter clip has little evidence to spare, and takes little time anyway.
LEAST_INTERPOLATED_STEPS = 800


class Prints(NamedTuple):
    """A recording's fingerprints. Number t is centred t hops from its start."""

    words: NDArray[np.uint32]
    loudness: NDArray[np.uint8]

    def part(self, first: int, stop: int | None = None) -> Prints:
        return Prints(self.words[first:stop], self.loudness[first:stop])


class Values(NamedTuple):
    """A clip's side of the comparison. Row k is centred k steps from its start."""

    values: NDArray[np.float32]
    decibels: NDArray[np.float32]
    is_steady: NDArray[np.bool_]
    #: Whether a clean copy of this moment could be marked steady.
    is_calm: NDArray[np.bool_]


def step_samples(config: Config) -> int:
    return max(1, round(STEP_SECONDS * analysis_rate(config)))


def step_seconds(config: Config) -> float:
    return step_samples(config) / analysis_rate(config)


def print_seconds(config: Config) -> float:
    return PHASES * step_seconds(config)


def count_prints(durations: ArrayLike, config: Config) -> NDArray[np.int64]:
    return np.rint(np.divide(durations, print_seconds(config))).astype(np.int64)


def _half_window(config: Config) -> int:
    return max(2, round(WINDOW_SECONDS / 2 * analysis_rate(config)))


@functools.lru_cache(maxsize=128)
def _spectrum(config: Config, pitch: float) -> Spectrum:
    """By default the bands run from 150 to 3,400 Hz, evenly spaced in log(f + 300)."""
    low = config.min_frequency * 150 / 220
    high = config.max_frequency * 34 / 33
    edges = np.geomspace(3 * low, high + 2 * low, N_BANDS + 2) - 2 * low
    return Spectrum(2 * _half_window(config), edges / pitch / analysis_rate(config))


def pack_signs(values: NDArray[np.generic]) -> NDArray[np.uint32]:
    return np.packbits(np.greater(values, 0), axis=1, bitorder="little").view("<u4")[:, 0]


def silence(length: int) -> Prints:
    return Prints(np.zeros(length, np.uint32), np.zeros(length, np.uint8))


def join_prints(parts: list[Prints]) -> Prints:
    words, loudness = zip(silence(0), *parts, strict=True)
    return Prints(np.concatenate(words), np.concatenate(loudness))


def cut_to(prints: Prints, length: int) -> Prints:
    """Drop the last fingerprints, or add silent ones."""
    return join_prints([prints.part(0, length), silence(max(0, length - len(prints.words)))])


class PrintStream:
    """Takes samples at the analysis rate. How they are cut into chunks does not matter."""

    def __init__(self, config: Config) -> None:
        self._spectrum = _spectrum(config, 1.0)
        self._half = _half_window(config)
        self._hop = PHASES * step_samples(config)
        self._samples = np.zeros(self._half, np.float32)
        self._contrast = np.empty((0, N_BANDS), np.float32)
        self._levels = np.empty(0, np.float32)
        # The first rows that are kept have been given out already, and are only context.
        self._n_given = 0

    def feed(self, samples: Samples, is_last: bool) -> Prints:
        samples = np.concatenate([self._samples, samples, np.zeros(self._half * is_last, np.float32)])
        starts = np.arange(0, len(samples) - 2 * self._half + 1, self._hop, dtype=np.int64)
        self._samples = samples[len(starts) * self._hop :].copy()
        new_contrast, new_levels = self._spectrum.contrasts(samples, starts)
        contrast = np.concatenate([self._contrast, new_contrast])
        levels = np.concatenate([self._levels, new_levels])
        values, changes = whiten(contrast, levels, 1)
        ready = slice(self._n_given, max(self._n_given, len(levels) - (0 if is_last else CONTEXT)))
        kept = max(0, ready.stop - CONTEXT)
        self._contrast = contrast[kept:]
        self._levels = levels[kept:]
        self._n_given = ready.stop - kept
        level = np.ceil((DECIBELS_PER_LOG * levels[ready] - SILENT_DECIBELS) / DECIBELS_PER_LEVEL).clip(0, 127)
        is_steady = (changes[ready] < STEADY_CHANGE**2) & (level > 0)
        return Prints(pack_signs(values[ready]), (2 * level + STEADY * is_steady).astype(np.uint8))


def _contrasts_of_steps(spectrum: Spectrum, samples: Samples, starts: NDArray[np.int64]) -> tuple[Samples, Samples]:
    """A window is ten steps long, so every other spectrum can be interpolated, except where a sound starts or stops."""
    if len(starts) < LEAST_INTERPOLATED_STEPS:
        return spectrum.contrasts(samples, starts)
    contrast, levels = interleave(*spectrum.contrasts(samples, starts[::2].copy()), len(starts))
    abrupt = 1 + 2 * np.flatnonzero(np.abs(np.diff(levels[::2])) > ABRUPT_CHANGE)
    contrast[abrupt], levels[abrupt] = spectrum.contrasts(samples, starts[abrupt])
    return contrast, levels


def clip_values(samples: Samples, config: Config, speed: float = 1.0, pitch: float = 1.0) -> Values:
    """The values of an airing that runs at ``speed``, with ``pitch`` times the clip's frequencies."""
    half = _half_window(config)
    stride = step_samples(config) * speed
    n_steps = max(1, round(len(samples) / stride))
    starts = np.rint(np.arange(n_steps) * stride).astype(np.int64)
    padding = np.zeros(half, np.float32)
    padded = np.concatenate([padding, samples, padding])
    contrast, levels = _contrasts_of_steps(_spectrum(config, pitch), padded, starts)
    values, changes = whiten(contrast, levels, PHASES)
    decibels = np.float32(DECIBELS_PER_LOG) * levels
    return Values(values, decibels, changes < STEADY_CHANGE**2, changes < (4 * STEADY_CHANGE) ** 2)
