"""Settings and codebooks together: all that it takes to turn audio into codewords."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from ..audio import synthesis
from ..audio.blocks import Block
from ..audio.source import Audio, Source, as_source, warn
from ..config import Config, settle
from ..support import work
from ._quantize import by_column, quantize
from .codebook import Codebook, Vectors
from .stream import FeatureStream, all_frames

Codes = NDArray[np.uint8]

# The sketch keeps one of 16 symbols for every 4 frames: 16 entries is what a vector shuffle can look up.
SKETCH_STRIDE, SKETCH_SYMBOLS = 4, 16
SHIPPED = {"default": Config(), "paper": Config.paper()}
INDEX_SETTINGS = ("window", "segment", "contribution", "block", "segmentation", "max_shift")
FRAMES_PER_CALL = 1 << 16


def unit_rows(vectors: Vectors) -> Vectors:
    return vectors / np.maximum(np.sqrt(np.einsum("ij,ij->i", vectors, vectors)), 1e-9)[:, None]


def pooled(vectors: Vectors) -> Vectors:
    """The mean of each whole group of frames that a sketch symbol stands for."""
    groups = vectors[: len(vectors) - len(vectors) % SKETCH_STRIDE].reshape(-1, SKETCH_STRIDE, vectors.shape[1])
    return np.einsum("gfb->gb", groups) / np.float32(SKETCH_STRIDE)


def _train_with_silence(vectors: Vectors, n_codewords: int) -> Codebook:
    sounding = Codebook.train(vectors[vectors.any(axis=1)], n_codewords=n_codewords - 1).vectors
    return Codebook(np.concatenate([np.zeros_like(sounding[:1]), sounding]))


@dataclass(frozen=True, eq=False)
class Encoder:
    """In both codebooks, entry 0 is the zero vector and stands for silence."""

    config: Config
    codebook: Codebook
    sketchbook: Codebook

    @classmethod
    def train(cls, config: Config, features: Vectors) -> Encoder:
        """Train on consecutive frames."""
        codebook = _train_with_silence(features, config.n_codewords)
        groups = pooled(unit_rows(codebook.vectors)[codebook.quantize(features)])
        return cls(config, codebook, _train_with_silence(groups, SKETCH_SYMBOLS))

    @functools.cached_property
    def directions(self) -> Vectors:
        return unit_rows(self.codebook.vectors)

    def has_codebooks_of(self, other: Encoder) -> bool:
        pairs = ((self.codebook, other.codebook), (self.sketchbook, other.sketchbook))
        return all(np.array_equal(ours.vectors, theirs.vectors) for ours, theirs in pairs)

    @functools.cached_property
    def _columns(self) -> tuple[Vectors, Vectors]:
        return by_column(self.codebook.vectors), by_column(self.sketchbook.vectors)

    def quantize(self, features: Vectors) -> Codes:
        """Our own features need none of the checks that a user's vectors get."""
        return quantize(features, self._columns[0])

    def encode(
        self, source: Source, report: Callable[[str], None] = warn, on_seconds: Callable[[float], object] | None = None
    ) -> tuple[Codes, float]:
        """Return the codewords and the duration in seconds. Progress goes to ``on_seconds``, or else to a bar."""
        stream, codes, seconds = FeatureStream(self.config), bytearray(), 0.0
        with work.progress("Reading", None, "s") as advance:
            for frames in stream.run(source.blocks(report)):
                codes += self.quantize(frames.features).data
                (on_seconds or advance)(stream.duration - seconds)
                seconds = stream.duration
        return np.frombuffer(codes, np.uint8), seconds

    def sketch(self, codes: Codes) -> Codes:
        chunks = (codes[start : start + FRAMES_PER_CALL] for start in range(0, max(len(codes), 1), FRAMES_PER_CALL))
        groups = (pooled(self.directions.take(chunk, axis=0)) for chunk in chunks)
        return np.concatenate([quantize(vectors, self._columns[1]) for vectors in groups])


@functools.lru_cache(maxsize=16)
def _encoder_for_features(config: Config) -> Encoder:
    for name, shipped in SHIPPED.items():
        if config == _features_only(shipped):
            with (files(__package__) / f"{name}.npz").open("rb") as file, np.load(file) as books:
                return Encoder(config, Codebook(books["codebook"]), Codebook(books["sketchbook"]))
    samples = synthesis.programme(np.random.default_rng(0), seconds=240)
    # Faint noise gives every band something to hear, however high it lies.
    samples += np.random.default_rng(1).normal(0, 1e-3, len(samples)).astype(np.float32)
    rate = max(synthesis.SAMPLE_RATE, 2.2 * config.min_frequency)
    return Encoder.train(config, all_frames([Block(samples[:, None], rate)], config).features)


def _features_only(config: Config) -> Config:
    return replace(config, **{name: getattr(SHIPPED["default"], name) for name in INDEX_SETTINGS})


def encoder_for(config: Config | None) -> Encoder:
    """Use the shipped codebooks where they fit the features, and otherwise train on synthetic audio."""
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
    return encoder_for(config).encode(as_source(audio, sample_rate, "audio", track))[0]
