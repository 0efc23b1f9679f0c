"""The piecewise linear representation, as flat arrays that serve in memory and on disk alike."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..config import Config, to_frames

# Rows are padded to whole vectors, so that kernels need no tails.
BINS_PER_VECTOR = 32
BLOCKS_PER_VECTOR = 8
SEGMENTS_PER_VECTOR = 64
# Work is dealt to threads in shards of at most about this many positions.
POSITIONS_PER_SHARD = 1 << 27


@dataclass(frozen=True)
class Shape:
    """What fitting and searching must agree on. Lengths are in frames."""

    n_codewords: int
    window: int
    contribution: float
    block: int
    has_distance: bool = True

    @classmethod
    def of(cls, config: Config) -> Shape:
        return cls(config.n_codewords, to_frames(config.window, config), config.contribution, config.block)

    @property
    def n_bins(self) -> int:
        return BINS_PER_VECTOR * math.ceil(self.n_codewords / BINS_PER_VECTOR)

    def n_positions(self, n_frames: int) -> int:
        return max(0, n_frames - self.window + 1)


class Pieces(NamedTuple):
    """Each array holds its segments one after another. No offsets are stored, so concatenation joins them."""

    #: Window positions in each segment.
    lengths: NDArray[np.int64]
    dimensions: NDArray[np.int16]
    #: The least count of each bin, then the greatest, both capped at 255.
    boxes: NDArray[np.uint8]
    #: The centroid, rounded.
    means: NDArray[np.int16]
    #: One row of bins for each dimension, in units of the scale.
    bases: NDArray[np.int8]
    #: The basis's scale, the step, then the least and the greatest value of each coordinate.
    grids: NDArray[np.float32]
    #: A row of block centres for each coordinate, in steps above its least value, then a row of radii.
    blocks: NDArray[np.uint8]


DTYPES = dict(zip(Pieces._fields, ("<i8", "<i2", "u1", "<i2", "i1", "<f4", "u1"), strict=True))


def concatenate(parts: Sequence[Pieces]) -> Pieces:
    columns: Any = (
        np.concatenate([np.empty(0, dtype), *(getattr(part, name) for part in parts)]) for name, dtype in DTYPES.items()
    )
    return Pieces(*columns)


def ceilings_shape(n_segments: int, shape: Shape) -> tuple[int, int]:
    return shape.n_bins, n_segments + -n_segments % SEGMENTS_PER_VECTOR


def ceilings_of(pieces: Pieces, shape: Shape) -> NDArray[np.uint8]:
    """The boxes' greatest counts again, with a row for each codeword, so that a search can read a few codewords'."""
    n_segments = len(pieces.lengths)
    ceilings = np.zeros(ceilings_shape(n_segments, shape), np.uint8)
    ceilings[:, :n_segments] = pieces.boxes.reshape(n_segments, 2, shape.n_bins)[:, 1].T
    return ceilings


def sizes(pieces: Pieces, shape: Shape) -> dict[str, NDArray[np.int64]]:
    """Return how many items each segment has in each array."""
    each = functools.partial(np.broadcast_to, shape=len(pieces.lengths))
    dimensions = pieces.dimensions.astype(np.int64)
    n_coordinates = dimensions + shape.has_distance
    row_length = -(-pieces.lengths // (shape.block * BLOCKS_PER_VECTOR)) * BLOCKS_PER_VECTOR
    return {
        "lengths": each(1),
        "dimensions": each(1),
        "boxes": each(2 * shape.n_bins),
        "means": each(shape.n_bins),
        "bases": dimensions * shape.n_bins,
        "grids": 2 + 2 * n_coordinates,
        "blocks": (n_coordinates + 1) * row_length,
    }


def offsets(pieces: Pieces, shape: Shape) -> dict[str, NDArray[np.int64]]:
    """Return where each segment starts in each array, and where the last one ends."""
    return {name: starts_of(size) for name, size in sizes(pieces, shape).items()}


def starts_of(lengths: NDArray[np.int64]) -> NDArray[np.int64]:
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, dtype=np.int64, out=starts[1:])
    return starts


def shards(lengths: NDArray[np.int64], n_threads: int) -> list[tuple[int, int]]:
    """Group consecutive items into [first, stop) ranges of about one shard each."""
    edges = starts_of(lengths)
    n_shards = -(-int(edges[-1]) // POSITIONS_PER_SHARD)
    # Equal shards, as many for each thread, keep them all busy to the end.
    n_shards += -n_shards % n_threads if 4 * edges[-1] > POSITIONS_PER_SHARD else 0
    firsts = np.searchsorted(edges, np.arange(n_shards) * int(edges[-1]) // max(n_shards, 1))
    return list(itertools.pairwise(sorted({*firsts.tolist(), len(lengths)})))
