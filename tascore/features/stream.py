"""The one path from samples to features, for recordings, clips and live audio."""

from __future__ import annotations

import functools
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from ..audio.blocks import Block, MonoResampler, Samples
from ..config import Config, analysis_rate, hop_samples, to_frames
from ._filterbank import FilterBank
from ._normalize import Normalizer

# Each of the two running means looks this far ahead and behind.
REACH_SECONDS = 0.37
# In cycles a sample. A filter at half the rate would not be stable.
HIGHEST_CENTRE = 0.49


class SampleStream:
    """Blocks of any shape in; mono samples at the analysis rate out."""

    def __init__(self, config: Config) -> None:
        self._resampler = MonoResampler(analysis_rate(config))
        self._n_samples: Counter[float] = Counter()

    @property
    def duration(self) -> float:
        # From whole counts, so that it does not depend on how the audio was cut into blocks.
        return float(sum(count / rate for rate, count in self._n_samples.items()))

    def feed(self, block: Block | None) -> Samples:
        """None ends the stream."""
        if block is None:
            return self._resampler.flush()
        self._n_samples[block.sample_rate] += len(block.frames)
        return self._resampler.feed(block)


@functools.lru_cache(maxsize=128)
def _centres(config: Config, pitch: float) -> tuple[float, ...]:
    """In cycles a sample, evenly spaced in log frequency."""
    shares = np.arange(config.n_bands) * (1 / (config.n_bands - 1))
    hertz = config.min_frequency * (config.max_frequency / config.min_frequency) ** shares
    return tuple(np.minimum(hertz * pitch / analysis_rate(config), HIGHEST_CENTRE).tolist())


class FeatureStream:
    """Frame t covers ``frame_length`` seconds from t hops on. ``pitch`` scales the filters' frequencies."""

    def __init__(self, config: Config, pitch: float = 1.0) -> None:
        self._hop = hop_samples(config)
        self._filters = FilterBank(_centres(config, pitch), config.q_factor, self._hop)
        frame_hops = to_frames(config.frame_length, config)
        reach = to_frames(REACH_SECONDS, config)
        self._normalizer = Normalizer(config.n_bands, frame_hops, self._hop, reach, config.features == "robust")
        self._left_over = np.empty(0, np.float32)

    def feed(self, samples: Samples, is_last: bool) -> NDArray[np.float32]:
        """Take samples at the analysis rate, and return the features of the frames that they complete."""
        samples = np.concatenate([self._left_over, samples]) if len(self._left_over) else samples
        energies = self._filters.energies(samples)
        self._left_over = samples[len(energies) * self._hop :].copy()
        return self._normalizer.feed(energies, is_last)


def features_of(blocks: list[Block], config: Config) -> NDArray[np.float32]:
    samples, features = SampleStream(config), FeatureStream(config)
    return np.concatenate([features.feed(samples.feed(block), block is None) for block in [*blocks, None]])
