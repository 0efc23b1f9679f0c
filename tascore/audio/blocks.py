"""What every reader yields, and its way to mono samples at one rate."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import AudioError
from . import resampling
from ._mix import Mixer
from ._resample import peak
from .resampling import Samples

BLOCK_FRAMES = 1 << 17
MIN_SAMPLE_RATE = 1_000
MAX_SAMPLE_RATE = 768_000
MAX_CHANNELS = 64
# Leaves room for floats on the scale of 32-bit integers, and keeps their energy finite in float32.
MAX_AMPLITUDE = 1e12
MAX_LOSSY_AMPLITUDE = 4.0


class Block(NamedTuple):
    """Decoded audio, frames × channels."""

    frames: Samples
    sample_rate: float

    @property
    def duration(self) -> float:
        return len(self.frames) / self.sample_rate


class Damage(NamedTuple):
    """A reader's notice that something is wrong at this point, and how much audio is known to be lost."""

    what: str
    lost_seconds: float = 0.0


BREAKS_OFF = Damage("breaks off")
DAMAGED = Damage("is damaged")
DAMAGED_EARLIER = Damage("is damaged somewhere before this point")
UNDECODABLE = Damage("has bytes that cannot be decoded")

Events = Iterator[Block | Damage]


def check_shape(name: str, sample_rate: float, n_channels: int) -> None:
    if not MIN_SAMPLE_RATE <= sample_rate <= MAX_SAMPLE_RATE:
        raise AudioError(
            f"{name} has a sample rate of {sample_rate:,.10g} Hz; "
            f"it must be from {MIN_SAMPLE_RATE:,} to {MAX_SAMPLE_RATE:,} Hz."
        )
    if not 1 <= n_channels <= MAX_CHANNELS:
        raise AudioError(f"{name} has {n_channels} channels; it must have from 1 to {MAX_CHANNELS}.")


def _is_within(frames: Samples, limit: float) -> bool:
    return peak(frames.ravel("K")) <= limit


def check_values(name: str, block: Block, seconds_before: float) -> None:
    frames = block.frames
    if not _is_within(frames, MAX_AMPLITUDE):
        first = np.argmin((np.abs(frames) <= MAX_AMPLITUDE).all(axis=1))
        raise AudioError(
            f"{name} has a sample that is NaN, infinite or beyond ±{MAX_AMPLITUDE:g} "
            f"at {seconds_before + first / block.sample_rate:.2f} s."
        )


def to_float(samples: NDArray[np.generic]) -> Samples:
    """Scale integers to ±1. No audio is 64-bit, so those are taken for 16-bit values from a Python list."""
    with np.errstate(over="ignore"):
        if samples.dtype.kind == "f":
            return np.ascontiguousarray(samples, dtype=np.float32)
    full_scale = 2.0 ** (8 * samples.itemsize - 1) if samples.itemsize < 8 else 2.0**15
    scaled = np.ascontiguousarray(samples, dtype=np.float32) / np.float32(full_scale)
    return scaled - 1 if samples.dtype.kind == "u" else scaled


def clipped(frames: Samples) -> Samples:
    """A damaged frame of a lossy codec can decode to any value. It must not drown its neighbours, or fail the file."""
    if _is_within(frames, MAX_LOSSY_AMPLITUDE):
        return frames
    return np.nan_to_num(frames.clip(-MAX_LOSSY_AMPLITUDE, MAX_LOSSY_AMPLITUDE))


def silence(seconds: float, like: Block) -> Iterator[Block]:
    n_frames = round(seconds * like.sample_rate)
    for start in range(0, n_frames, BLOCK_FRAMES):
        shape = (min(BLOCK_FRAMES, n_frames - start), like.frames.shape[1])
        yield Block(np.zeros(shape, np.float32), like.sample_rate)


class MonoResampler:
    """Mix and resample a stream whose rate and channels may change, as they do where files were joined."""

    def __init__(self, sample_rate: float, quality: str = "LQ") -> None:
        self._sample_rate = sample_rate
        self._quality = quality
        self._shape: tuple[float, int] | None = None
        self._stages: list[resampling.Stage] = []

    def feed(self, block: Block) -> Samples:
        n_channels = block.frames.shape[1]
        if (block.sample_rate, n_channels) != self._shape:
            tail = self.flush()
            self._start(block.sample_rate, n_channels)
            return np.concatenate([tail, self.feed(block)]) if len(tail) else self.feed(block)
        mono = block.frames[:, 0] if n_channels == 1 else self._mixer.mix(block.frames)
        return self._resample(mono, is_last=False)

    def flush(self) -> Samples:
        return self._resample(np.empty(0, np.float32), is_last=True)

    def _start(self, rate: float, n_channels: int) -> None:
        self._shape = rate, n_channels
        self._mixer = Mixer(n_channels, rate)
        self._stages = resampling.stages(rate, self._sample_rate, self._quality)

    def _resample(self, samples: Samples, is_last: bool) -> Samples:
        for stage in self._stages:
            samples = stage(samples, is_last)
        return samples
