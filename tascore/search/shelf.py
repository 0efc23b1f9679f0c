"""Recordings laid end to end, so that one kernel call searches them all."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..features.encoder import SKETCH_STRIDE, Codes
from ..piecewise._bounds import Bounds
from ..piecewise.pieces import Pieces, Shape, shards, starts_of
from ..results.recordings import Entry

Integers = NDArray[np.int64]


def padded_length(n_frames: int) -> int:
    """Each recording starts on a symbol of the sketch, and ends with at least one frame of padding."""
    return n_frames + SKETCH_STRIDE - n_frames % SKETCH_STRIDE


class Shelf:
    """``pieces`` is None for audio that was not indexed, and can only be scanned."""

    def __init__(
        self, entries: Sequence[Entry], codes: Codes, sketch: Codes, pieces: Pieces | None, shape: Shape
    ) -> None:
        self.entries, self.codes, self.sketch, self.pieces, self.shape = entries, codes, sketch, pieces, shape
        self.lengths = np.array([entry.n_frames for entry in entries], np.int64)
        self.starts = starts_of(np.array([padded_length(entry.n_frames) for entry in entries], np.int64))
        self.first_segments = starts_of(np.array([entry.n_segments for entry in entries], np.int64))

    def codes_of(self, recording: int) -> Codes:
        return self.codes[self.starts[recording] :][: self.lengths[recording]]

    @functools.cached_property
    def owners(self) -> Integers:
        """The recording of each segment."""
        return np.repeat(np.arange(len(self.entries)), np.diff(self.first_segments))

    @functools.cached_property
    def tickets(self) -> Integers:
        """A number for each segment that depends only on its recording, so that samples ignore how packs are cut."""
        checksums = np.array([entry.checksum for entry in self.entries], np.int64)
        return (checksums - self.first_segments[:-1])[self.owners] + np.arange(len(self.owners))

    @functools.cached_property
    def sieve(self) -> Bounds:
        assert self.pieces is not None
        packed = starts_of(self.pieces.lengths)
        shift = self.starts - packed[self.first_segments]
        return Bounds(self.pieces, self.shape, packed[:-1] + shift[self.owners])

    @functools.cached_property
    def segment_shards(self) -> list[tuple[int, int]]:
        return [] if self.pieces is None else shards(self.pieces.lengths)


def shelve(entry: Entry, codes: Codes, sketch: Codes, pieces: Pieces | None, shape: Shape) -> Shelf:
    """Make a shelf of one recording."""
    length = padded_length(len(codes))
    padded = np.pad(codes, (0, length - len(codes))), np.pad(sketch, (0, length // SKETCH_STRIDE - len(sketch)))
    return Shelf([entry], *padded, pieces, shape)
