"""Read a clip, and refuse one that could not be told from other audio."""

from __future__ import annotations

import os

import numpy as np

from ..audio.blocks import Block, MonoResampler
from ..audio.source import Source
from ..config import Config, analysis_rate
from ..errors import AudioError, FolderError
from ..features.stream import Frames, all_frames

MIN_SECONDS, MAX_SECONDS = 1.0, 7200.0
MIN_SOUND_SECONDS = 0.5
# The power in a band, re full scale, that 16-bit dither stays under.
INAUDIBLE_POWER = 1e-10
# Frames this far below a clip's loud ones hold the noise of its own recorder, which no airing shares.
PAUSE_POWER = 10 ** (-55 / 10)


class Clip:
    def __init__(self, source: Source, config: Config) -> None:
        if source.path and os.path.isdir(source.path):
            raise FolderError(f"{source.name} is a folder, not one clip; search_many and find take a folder of clips.")
        self.name, self._config, self.duration = source.name, config, 0.0
        # Kept at the analysis rate, to be analysed again at other pitches.
        resampler, parts = MonoResampler(analysis_rate(config)), []
        for block in source.blocks():
            self.duration += block.duration
            if self.duration > MAX_SECONDS + 1:
                raise AudioError(
                    f"{self.name} is over {MAX_SECONDS / 3600:g} h long, the limit for a clip. "
                    "Were the clip and the recording swapped?"
                )
            parts.append(resampler.feed(block))
        self.duration = round(self.duration, 9)
        if self.duration < MIN_SECONDS - 1e-3:
            raise AudioError(
                f"{self.name} is {int(100 * self.duration + 1e-6) / 100:g} s long; "
                f"a clip needs at least {MIN_SECONDS:g} s to be told from other audio."
            )
        self._audio = Block(np.concatenate([*parts, resampler.flush()])[:, None], analysis_rate(config))
        self.frames = self.frames_at(1.0)

    def frames_at(self, pitch: float) -> Frames:
        """The frames of an airing whose frequencies are ``pitch`` times the clip's. A pause has a power of 0."""
        features, powers = all_frames([self._audio], self._config, 1 / pitch)
        loud = np.partition(powers, len(powers) * 49 // 50)[len(powers) * 49 // 50]
        is_sound = powers > PAUSE_POWER * loud
        is_telling = is_sound & (np.einsum("ij,ij->i", features, features) > 0)
        if pitch == 1:
            needed = MIN_SOUND_SECONDS / self._config.hop
            if powers.max() < INAUDIBLE_POWER or np.count_nonzero(is_sound) < needed:
                low, high = self._config.min_frequency, self._config.max_frequency
                raise AudioError(
                    f"{self.name} is silent, or nearly so; "
                    f"a clip needs {MIN_SOUND_SECONDS:g} s of sound between {low:g} and {high:g} Hz."
                )
            if np.count_nonzero(is_telling) < needed:
                raise AudioError(f"{self.name} is a steady tone or hum, which has no pattern in time to search for.")
        return Frames(features, powers * is_telling)
