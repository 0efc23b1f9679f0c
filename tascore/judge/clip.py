"""Read a clip, and refuse one that could not be told from other audio."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable

import numpy as np

from ..audio.blocks import Samples
from ..audio.excerpt import Excerpt, read_excerpt
from ..audio.source import Source
from ..config import Config, analysis_rate
from ..errors import AudioError, FolderError
from ..features.codebook import Vectors
from ..features.fingerprint import Values, clip_values, step_seconds
from ..features.stream import FeatureStream, SampleStream
from . import rules

MIN_SECONDS = rules.NOTE_SECONDS
MAX_SECONDS = 7200.0
MIN_SOUND_SECONDS = 0.2
# The power in a band, in decibels re full scale, that 16-bit dither stays under.
INAUDIBLE_DECIBELS = -100.0
# The clip's own ends disturb the values this many steps in.
EDGE_STEPS = 22


def loud_decibels(values: Values) -> float:
    """The loudness that one step in fifty exceeds."""
    rank = len(values.decibels) * 49 // 50
    return float(np.partition(values.decibels, rank)[rank])


def _read(source: Source, config: Config) -> tuple[Samples, float]:
    """Return a clip's samples at the analysis rate, and its duration."""
    if source.path and os.path.isdir(source.path):
        raise FolderError(f"{source.name} is a folder, not one clip; search_many and find take a folder of clips.")
    stream = SampleStream(config)
    parts = []
    for block in source.blocks():
        parts.append(stream.feed(block))
        if stream.duration > MAX_SECONDS + 1:
            raise AudioError(
                f"{source.name} is over {MAX_SECONDS / 3600:g} h long, the limit for a clip. "
                "Were the clip and the recording swapped?"
            )
    duration = round(stream.duration, 9)
    if duration < MIN_SECONDS - 1e-3:
        rounded_down = int(100 * duration + 1e-6) / 100
        raise AudioError(
            f"{source.name} is {rounded_down:g} s long; "
            f"a clip needs at least {MIN_SECONDS:g} s to be told from other audio."
        )
    return np.concatenate([*parts, stream.feed(None)]), duration


class Clip:
    def __init__(self, source: Source, config: Config) -> None:
        self.name = source.name
        self.config = config
        self._samples, self.duration = _read(source, config)
        self.values = self.values_at(1.0, 1.0)
        self._refuse_if_featureless()
        self.loader: Callable[[], Excerpt] = _Kept(self._samples, config)
        if source.path:
            self.loader = functools.partial(read_excerpt, source, 0.0, MAX_SECONDS)

    def values_at(self, speed: float, pitch: float) -> Values:
        return clip_values(self._samples, self.config, speed, pitch)

    def features_at(self, pitch: float) -> Vectors:
        """The features from which codewords come, for an airing with ``pitch`` times the clip's frequencies."""
        return FeatureStream(self.config, 1 / pitch).feed(self._samples, is_last=True)

    def _refuse_if_featureless(self) -> None:
        floor = max(loud_decibels(self.values) - rules.PAUSE_DECIBELS, INAUDIBLE_DECIBELS)
        is_sound = self.values.decibels > floor
        if np.count_nonzero(is_sound) * step_seconds(self.config) < MIN_SOUND_SECONDS:
            low = self.config.min_frequency
            high = self.config.max_frequency
            raise AudioError(
                f"{self.name} is silent, or nearly so; "
                f"a clip needs {MIN_SOUND_SECONDS:g} s of sound between {low:g} and {high:g} Hz."
            )
        inside = slice(EDGE_STEPS, -EDGE_STEPS)
        if self.values.is_steady[inside].all() and is_sound[inside].all():
            raise AudioError(f"{self.name} is a steady tone or hum, which has no pattern in time to search for.")


class _Kept:
    """An array clip as it was analysed. Its caller may change or free the array itself."""

    def __init__(self, samples: Samples, config: Config) -> None:
        self._samples = samples
        self._rate = round(analysis_rate(config))

    def __call__(self) -> Excerpt:
        return Excerpt(self._samples, self._rate)
