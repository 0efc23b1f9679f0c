"""Stand-in fingerprints, for the recordings of a format 1 index, which has only codewords.

Each codeword points in a direction. The signs of 16 coordinates, for each half of a fingerprint's time, serve as its
32 bits, and a clip brings its own features in place of its values. The scan and the judge need know nothing of this.
"""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import NDArray

from ..config import Config, to_frames
from ._signs import signs
from .codebook import Vectors
from .encoder import Codes, Encoder
from .fingerprint import Prints, Values, step_seconds
from .stream import REACH_SECONDS

N_AXES = 16


def _on_axes(vectors: Vectors) -> NDArray[np.float64]:
    """Spread any number of bands over 16 axes, each vector at unit length."""
    n_bands = vectors.shape[1]
    centres = np.linspace(0, n_bands - 1, N_AXES)
    shares = (1 - abs(np.arange(n_bands)[:, None] - centres) / max(1, centres[1])).clip(0)
    spread = np.einsum("vb,ba->va", vectors, shares)
    return spread / np.maximum(np.linalg.norm(spread, axis=1, keepdims=True), 1e-9)


def _reach(config: Config) -> int:
    """The paper's features all point much the same way, so only their movement tells clips apart."""
    return to_frames(REACH_SECONDS, config) if config.features == "paper" else 0


def _grid(config: Config) -> tuple[float, float]:
    """Frames in a step, and where the middle of the first frame lies."""
    return step_seconds(config) / config.hop, to_frames(config.frame_length, config) / 2


@functools.lru_cache(maxsize=4)
def _directions(encoder: Encoder) -> NDArray[np.int16]:
    directions = np.zeros((256, N_AXES), np.int16)
    directions[: len(encoder.codebook)] = np.rint(4096 * _on_axes(encoder.codebook.vectors))
    return directions


def stand_in_prints(codes: Codes, encoder: Encoder, first: int, stop: int) -> Prints:
    return Prints(*signs(codes, _directions(encoder), *_grid(encoder.config), _reach(encoder.config), first, stop))


def stand_in_values(features: Vectors, true_values: Values, config: Config, speed: float) -> Values:
    points, frames = _on_axes(features), np.arange(len(features))
    if reach := _reach(config):
        sums = np.cumsum(np.pad(points, ((1, 0), (0, 0))), axis=0)
        low = np.maximum(frames - reach, 0)
        high = np.minimum(frames + reach + 1, len(frames))
        points = points - (sums[high] - sums[low]) / (high - low)[:, None]
    frames_per_step, first_centre = _grid(config)
    steps = np.arange(-2, len(true_values.values) + 1) * speed
    by_step = points.take(np.floor(steps * frames_per_step - first_centre + 0.5).astype(np.intp), axis=0, mode="clip")
    halves = (by_step[:-1] + by_step[1:]).astype(np.float32)
    return true_values._replace(values=np.hstack([halves[:-2], halves[2:]]))


def stand_in_signs(codes: Codes, encoder: Encoder, like: Values, speed: float) -> NDArray[np.int16]:
    """The bits, as ±1, that a perfect copy of a clip would have at each of its steps."""
    values = stand_in_values(encoder.codebook.vectors[codes], like, encoder.config, speed).values
    return np.where(values > 0, 1, -1).astype(np.int16)
