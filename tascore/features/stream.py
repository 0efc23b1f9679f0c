"""The one path from samples to features, for recordings, clips and live audio."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..audio.blocks import Block, MonoResampler, Samples
from ..config import Config, analysis_rate, hop_samples, to_frames
from ._filterbank import FilterBank
from ._normalize import Normalizer

# Each of the two running means looks this far ahead and behind.
REACH_SECONDS = 0.37


class Frames(NamedTuple):
    features: NDArray[np.float32]
    powers: NDArray[np.float32]


class FeatureStream:
    """Frame t covers ``frame_length`` seconds from t hops on. ``pitch`` scales the filters' frequencies."""

    def __init__(self, config: Config, pitch: float = 1.0) -> None:
        rate, self._hop = analysis_rate(config), hop_samples(config)
        centres = config.min_frequency * (config.max_frequency / config.min_frequency) ** np.linspace(
            0, 1, config.n_bands
        )
        self._resampler = MonoResampler(rate)
        self._filters = FilterBank(centres * pitch / rate, config.q_factor, self._hop)
        frame_hops, reach = to_frames(config.frame_length, config), to_frames(REACH_SECONDS, config)
        self._normalizer = Normalizer(config.n_bands, frame_hops, self._hop, reach, config.features == "robust")
        self._left_over = np.empty(0, np.float32)
        self._n_samples: Counter[float] = Counter()

    @property
    def duration(self) -> float:
        # From whole counts, so that it does not depend on how the audio was cut into blocks.
        return float(sum(count / rate for rate, count in self._n_samples.items()))

    def feed(self, block: Block) -> Frames:
        self._n_samples[block.sample_rate] += len(block.frames)
        return self._analyse(self._resampler.feed(block), is_last=False)

    def finish(self) -> Frames:
        return self._analyse(self._resampler.flush(), is_last=True)

    def run(self, blocks: Iterable[Block]) -> Iterator[Frames]:
        yield from map(self.feed, blocks)
        yield self.finish()

    def _analyse(self, samples: Samples, is_last: bool) -> Frames:
        samples = np.concatenate([self._left_over, samples]) if len(self._left_over) else samples
        energies = self._filters.energies(samples)
        self._left_over = samples[len(energies) * self._hop :].copy()
        return Frames(*self._normalizer.feed(energies, is_last))


def all_frames(blocks: Iterable[Block], config: Config, pitch: float = 1.0) -> Frames:
    features, powers = zip(*FeatureStream(config, pitch).run(blocks), strict=True)
    return Frames(np.concatenate(features), np.concatenate(powers))
