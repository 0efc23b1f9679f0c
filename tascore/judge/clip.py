"""Read a clip, and refuse one that could not be told from other audio."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable

import numpy as np

from ..audio.excerpt import Excerpt, read_excerpt
from ..audio.source import Source
from ..config import Config, analysis_rate
from ..errors import AudioError, FolderError
from ..features.codebook import Vectors
from ..features.fingerprint import Values, clip_values, step_seconds
from ..features.stream import FeatureStream, SampleStream

MIN_SECONDS, MAX_SECONDS = 0.5, 7200.0
MIN_SOUND_SECONDS = 0.2
# The power in a band, in decibels re full scale, that 16-bit dither stays under.
INAUDIBLE_DECIBELS = -100.0
# Moments this far below a clip's loud ones hold the noise of its own recorder, which no airing shares.
PAUSE_DECIBELS = 55.0
# The clip's own ends disturb the values this many steps in.
EDGE_STEPS = 22


def loud_decibels(values: Values) -> float:
    rank = len(values.decibels) * 49 // 50
    return float(np.partition(values.decibels, rank)[rank])


class Clip:
    def __init__(self, source: Source, config: Config) -> None:
        if source.path and os.path.isdir(source.path):
            raise FolderError(f"{source.name} is a folder, not one clip; search_many and find take a folder of clips.")
        self.name, self.config = source.name, config
        stream, parts = SampleStream(config), []
        for block in source.blocks():
            parts.append(stream.feed(block))
            if stream.duration > MAX_SECONDS + 1:
                raise AudioError(
                    f"{self.name} is over {MAX_SECONDS / 3600:g} h long, the limit for a clip. "
                    "Were the clip and the recording swapped?"
                )
        self.duration = round(stream.duration, 9)
        if self.duration < MIN_SECONDS - 1e-3:
            raise AudioError(
                f"{self.name} is {int(100 * self.duration + 1e-6) / 100:g} s long; "
                f"a clip needs at least {MIN_SECONDS:g} s to be told from other audio."
            )
        self._samples = np.concatenate([*parts, stream.feed(None)])
        self.values = self.values_at(1.0, 1.0)
        self._refuse_if_featureless()
        self.loader: Callable[[], Excerpt] = (
            functools.partial(read_excerpt, source, 0.0, MAX_SECONDS) if source.path else _Kept(self._samples, config)
        )

    def values_at(self, speed: float, pitch: float) -> Values:
        return clip_values(self._samples, self.config, speed, pitch)

    def features_at(self, pitch: float) -> Vectors:
        """The features from which codewords come, for an airing with ``pitch`` times the clip's frequencies."""
        return FeatureStream(self.config, 1 / pitch).feed(self._samples, is_last=True)

    def _refuse_if_featureless(self) -> None:
        is_sound = self.values.decibels > max(loud_decibels(self.values) - PAUSE_DECIBELS, INAUDIBLE_DECIBELS)
        if np.count_nonzero(is_sound) * step_seconds(self.config) < MIN_SOUND_SECONDS:
            low, high = self.config.min_frequency, self.config.max_frequency
            raise AudioError(
                f"{self.name} is silent, or nearly so; "
                f"a clip needs {MIN_SOUND_SECONDS:g} s of sound between {low:g} and {high:g} Hz."
            )
        if self.values.is_steady[EDGE_STEPS:-EDGE_STEPS].all() and is_sound[EDGE_STEPS:-EDGE_STEPS].all():
            raise AudioError(f"{self.name} is a steady tone or hum, which has no pattern in time to search for.")


class _Kept:
    """An array clip as it was analysed. Its caller may change or free the array itself."""

    def __init__(self, samples: np.ndarray, config: Config) -> None:
        self._samples, self._rate = samples, round(analysis_rate(config))

    def __call__(self) -> Excerpt:
        return Excerpt(self._samples, self._rate)
