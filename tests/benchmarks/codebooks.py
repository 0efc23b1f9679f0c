"""Train the shipped codebooks: ``python -m tests.benchmarks.codebooks``.

Indexes merge only when their codebooks are equal, so shipping new ones would part old indexes from new.
"""

from pathlib import Path

import numpy as np

from tascore.audio.blocks import Block
from tascore.features import encoder
from tascore.features.stream import features_of

from . import sources

SECONDS_PER_TRACK = 60


def training_audio():
    for track in sources.tracks(sources.TUNING_MUSIC):
        yield sources.load(track)[10 * sources.RATE :][: SECONDS_PER_TRACK * sources.RATE]
    for voice in sources.TUNING_VOICES:
        yield from map(sources.load, sources.prompts(voice)[::2])


def main():
    for name, config in encoder.SHIPPED.items():
        blocks = (Block(sources.at_level(sound)[:, None], sources.RATE) for sound in training_audio() if len(sound))
        trained = encoder.Encoder.train(config, features_of(list(blocks), config))
        path = Path(encoder.__file__).with_name(f"{name}.npz")
        np.savez(path, codebook=trained.codebook.vectors)
        print("Wrote", path)


if __name__ == "__main__":
    main()
