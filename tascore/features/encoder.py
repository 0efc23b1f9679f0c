"""Settings and a codebook: all that it takes to turn audio into codewords and fingerprints."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..audio import synthesis
from ..audio.blocks import Block, Samples
from ..audio.source import Audio, Source, as_source, warn
from ..config import Config, settle
from ..support import work
from ._quantize import quantize
from .codebook import Codebook, Vectors
from .fingerprint import Prints, PrintStream, count_prints, cut_to
from .stream import FeatureStream, SampleStream, features_of

Codes = NDArray[np.uint8]

SHIPPED = {"default": Config(), "paper": Config.paper()}
INDEX_SETTINGS = ("window", "segment", "contribution", "block", "segmentation", "max_shift")
# Each call of the analysis holds the GIL for a while, so it is given at least this many samples at once.
BATCH_SAMPLES = 1 << 17


class Encoded(NamedTuple):
    codes: Codes
    prints: Prints
    duration: float


@dataclass(frozen=True, eq=False)
class Encoder:
    """Entry 0 of the codebook is the zero vector, and stands for silence."""

    config: Config
    codebook: Codebook

    @classmethod
    def train(cls, config: Config, features: Vectors) -> Encoder:
        sounding = Codebook.train(features[features.any(axis=1)], n_codewords=config.n_codewords - 1).vectors
        return cls(config, Codebook(np.concatenate([np.zeros_like(sounding[:1]), sounding])))

    def has_codebooks_of(self, other: Encoder) -> bool:
        return np.array_equal(self.codebook.vectors, other.codebook.vectors)

    def quantize(self, features: Vectors) -> Codes:
        """Our own features need none of the checks that a user's vectors get."""
        return quantize(features, self.codebook._columns)

    def encode(
        self,
        source: Source,
        report: Callable[[str], None] = warn,
        on_seconds: Callable[[float], object] | None = None,
        needs_codes: bool = True,
    ) -> Encoded:
        """Read a recording once. Progress goes to ``on_seconds``, or else to a bar."""
        stream = SampleStream(self.config)
        features = FeatureStream(self.config)
        printer = PrintStream(self.config)
        codes = bytearray()
        words = bytearray()
        loudness = bytearray()
        seconds = 0.0
        with work.progress("Reading", None, "s") as advance:
            for samples, is_last in _in_batches(work.read_ahead(source.blocks(report)), stream):
                if needs_codes:
                    codes += self.quantize(features.feed(samples, is_last)).data
                prints = printer.feed(samples, is_last)
                words += prints.words.data
                loudness += prints.loudness.data
                (on_seconds or advance)(stream.duration - seconds)
                seconds = stream.duration
        prints = Prints(np.frombuffer(words, np.uint32), np.frombuffer(loudness, np.uint8))
        return Encoded(np.frombuffer(codes, np.uint8), cut_to(prints, int(count_prints(seconds, self.config))), seconds)


def _in_batches(blocks: Iterable[Block], stream: SampleStream) -> Iterator[tuple[Samples, bool]]:
    """Yield samples at the analysis rate, and whether they are the last."""
    parts = []
    for block in blocks:
        parts.append(stream.feed(block))
        if sum(map(len, parts)) >= BATCH_SAMPLES:
            yield np.concatenate(parts), False
            parts = []
    yield np.concatenate([*parts, stream.feed(None)]), True


@functools.lru_cache(maxsize=16)
def _encoder_for_features(config: Config) -> Encoder:
    for name, shipped in SHIPPED.items():
        if config == _features_only(shipped):
            with (files(__package__) / f"{name}.npz").open("rb") as file, np.load(file) as books:
                return Encoder(config, Codebook(books["codebook"]))
    samples = synthesis.programme(np.random.default_rng(0), seconds=240)
    # Faint noise gives every band something to hear, however high it lies.
    samples += np.random.default_rng(1).normal(0, 1e-3, len(samples)).astype(np.float32)
    rate = max(synthesis.SAMPLE_RATE, 2.2 * config.min_frequency)
    return Encoder.train(config, features_of([Block(samples[:, None], rate)], config))


def _features_only(config: Config) -> Config:
    return replace(config, **{name: getattr(SHIPPED["default"], name) for name in INDEX_SETTINGS})


def encoder_for(config: Config | None) -> Encoder:
    """Use a shipped codebook where it fits the features, and otherwise train on synthetic audio."""
    config = settle(config)
    return replace(_encoder_for_features(_features_only(config)), config=config)


def encode(
    audio: Audio, *, sample_rate: float | None = None, config: Config | None = None, track: int = 0
) -> NDArray[np.uint8]:
    """Return one codeword for each frame of the audio; by default, one every 10 ms.

    Parameters
    ----------
    audio
        A path, or an array of samples.
    sample_rate
        The array's rate, in Hz.
    config
        Chooses the features and the codebook.
    track
        Which of a file's audio tracks to read, counted from 0.

    Raises
    ------
    AudioError
        If the input cannot be decoded.

    Examples
    --------
    >>> tascore.encode("spot.wav", config=tascore.Config.paper()).shape
    (1495,)
    """
    return encoder_for(config).encode(as_source(audio, sample_rate, "audio", track)).codes
