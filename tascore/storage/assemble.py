"""Lay recordings side by side for a new pack, and fit segments to the windows that cross their joins."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ..config import Config
from ..features._planes import to_planes
from ..features.encoder import Codes
from ..piecewise.pieces import Pieces, Shape, concatenate, offsets, starts_of
from .build import fit
from .shelf import Arrays, Integers, Stored, pieces_in


def _still_true(stored: Stored, following: Codes, n_covered: int, shape: Shape) -> tuple[Pieces, Integers]:
    """Keep the segments that are not covered already, and whose codewords are still those that were fitted."""
    pieces = pieces_in(stored.arrays)
    starts = stored.arrays["starts"]
    beyond = stored.arrays["beyond"]
    first = int(np.searchsorted(starts, n_covered))
    stop = len(starts)
    if not np.array_equal(beyond, following[: len(beyond)]):
        stop = max(first, int(np.sum(starts + pieces.lengths <= shape.n_positions(stored.entry.n_frames))))
    if (first, stop) == (0, len(starts)):
        return pieces, starts
    at = offsets(pieces, shape)
    kept = (array[at[name][first] : at[name][stop]] for name, array in pieces._asdict().items())
    return Pieces(*kept), starts[first:stop]


def _segments(run: Sequence[Stored], codes: Codes, config: Config) -> Iterator[tuple[Pieces, Integers]]:
    """Cover every window of recordings that follow each other, in order."""
    shape = Shape.of(config)
    start = 0
    covered = 0

    def fill(stop: int) -> Iterator[tuple[Pieces, Integers]]:
        if covered < stop:
            pieces = fit(codes[covered : stop + shape.window - 1], config)
            yield pieces, covered + starts_of(pieces.lengths)[:-1]

    for stored in run:
        end = start + stored.entry.n_frames
        if len(stored.arrays["starts"]):
            pieces, starts = _still_true(stored, codes[end:], covered - start, shape)
            if len(starts):
                yield from fill(start + int(starts[0]))
                yield pieces, start + starts
                covered = start + int(starts[-1] + pieces.lengths[-1])
        start = end
    yield from fill(shape.n_positions(len(codes)))


def assemble(recordings: Sequence[Stored], is_joined: Sequence[bool], config: Config) -> Arrays:
    def column(name: str) -> np.ndarray:
        return np.concatenate([stored.arrays[name] for stored in recordings])

    codes = column("codes")
    edges = starts_of(np.array([stored.entry.n_frames for stored in recordings])).tolist()
    parts = []
    starts = [np.empty(0, np.int64)]
    breaks = [number for number, joined in enumerate([*is_joined, False]) if not joined]
    for first, stop in itertools.pairwise(breaks):
        for pieces, their_starts in _segments(recordings[first:stop], codes[edges[first] : edges[stop]], config):
            parts.append(pieces)
            starts.append(edges[first] + their_starts)
    words = column("words")
    return {
        "codes": codes,
        "words": words,
        "planes": to_planes(words),
        "loudness": column("loudness"),
        "starts": np.concatenate(starts),
        **concatenate(parts)._asdict(),
    }
