"""Recordings' arrays, one recording after another, so that one kernel call reads them all."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features._planes import checked_words, to_planes
from ..features.encoder import Codes, Encoder
from ..features.fingerprint import Prints, count_prints
from ..features.stand_in import stand_in_prints
from ..piecewise._bounds import Bounds
from ..piecewise.pieces import Pieces, Shape, offsets, starts_of
from ..results.recordings import Entry
from ..support._pages import Pages

Arrays = dict[str, NDArray[Any]]
Integers = NDArray[np.int64]


def pieces_in(arrays: Arrays) -> Pieces:
    return Pieces(*(arrays[name] for name in Pieces._fields))


class Stored(NamedTuple):
    """One recording on its way into a pack.

    It has ``codes``, ``words`` and ``loudness``; the pieces of the segments that begin in it, and their ``starts``; and
    the codewords ``beyond`` its end that the last of those reach.
    """

    entry: Entry
    arrays: Arrays


class Planes(NamedTuple):
    """Fingerprints as the kernels read them, with what checks those that lie in a file."""

    #: A row for each band, with a bit for each frame.
    bits: NDArray[np.uint8]
    loudness: NDArray[np.uint8]
    pages: Pages

    @classmethod
    def of(cls, prints: Prints) -> Planes:
        return cls(to_planes(prints.words), prints.loudness, Pages())

    def prints(self, first: int, stop: int) -> Prints:
        return Prints(checked_words(*self, first, stop), self.loudness[first:stop])


class Shelf:
    """The arrays come from ``_load``. Where they lie on disk, each part must be checked before it is read."""

    #: Whether the arrays include a look-up table.
    has_table = False

    def __init__(self, entries: Sequence[Entry], encoder: Encoder, is_joined: Sequence[bool]) -> None:
        self.entries = entries
        self.encoder = encoder
        self.shape = Shape.of(encoder.config)
        #: Whether the segments run on from the recording before into each one.
        self.is_joined = is_joined
        self.n_prints = count_prints(np.array([entry.duration for entry in entries]), encoder.config)
        self.print_starts = starts_of(self.n_prints)

    @functools.cached_property
    def arrays(self) -> Arrays:
        return self._load()

    def _load(self) -> Arrays:
        raise NotImplementedError

    @functools.cached_property
    def pages(self) -> Pages:
        """What checks the arrays. Those that are in memory need no check."""
        return Pages()

    def check(self, part: NDArray[Any]) -> NDArray[Any]:
        """Return a contiguous part of one of the arrays, once it is known to be intact."""
        self.pages.check_array(part)
        return part

    @functools.cached_property
    def planes(self) -> Planes:
        return Planes(self.arrays["planes"], self.arrays["loudness"], self.pages)

    def check_windows(self, runs: Integers) -> None:
        """Check the codewords of the windows that start in these [first, stop) runs."""
        self.pages.check_runs(self.arrays["codes"], runs, self.shape.window)

    @functools.cached_property
    def frame_starts(self) -> Integers:
        return starts_of(np.array([entry.n_frames for entry in self.entries], np.int64))

    def codes_of(self, number: int) -> Codes:
        """Not yet checked."""
        return self.arrays["codes"][self.frame_starts[number] :][: self.entries[number].n_frames]

    def prints(self, number: int, first: int, stop: int, is_stand_in: bool = False) -> Prints:
        """Some of a recording's fingerprints. ``is_stand_in`` asks for the kind that an old recording has."""
        if is_stand_in and self.entries[number].has_fingerprints:
            return stand_in_prints(self.check(self.codes_of(number)), self.encoder, first, stop)
        start = self.print_starts.item(number)
        return self.planes.prints(start + first, start + stop)

    @functools.cached_property
    def segments(self) -> tuple[Pieces, Integers]:
        """The pieces, and the frame at which each segment starts. Only their sizes and places have been checked."""
        return self._load_segments()

    def _load_segments(self) -> tuple[Pieces, Integers]:
        return pieces_in(self.arrays), self.arrays["starts"]

    @functools.cached_property
    def bounds(self) -> Bounds:
        pieces, starts = self.segments
        if "ceilings" not in self.arrays:
            self.check(pieces.boxes)
        return Bounds(pieces, self.shape, starts, self.arrays.get("ceilings"), self.pages)

    def take_apart(self, numbers: Iterable[int]) -> list[Stored]:
        pieces, starts = self.segments
        at = offsets(pieces, self.shape)
        first_segments = np.searchsorted(starts, self.frame_starts).tolist()
        stored = []
        for number in numbers:
            first, stop = first_segments[number : number + 2]
            codes = self.check(self.codes_of(number))
            start = int(self.frame_starts[number])
            reach = int(starts[stop - 1] + pieces.lengths[stop - 1]) + self.shape.window - 1 if first < stop else 0
            arrays = {
                "codes": codes,
                **self.prints(number, 0, int(self.n_prints[number]))._asdict(),
                "starts": starts[first:stop] - start,
                "beyond": self.check(self.arrays["codes"][start + len(codes) : reach]),
            }
            for name, array in pieces._asdict().items():
                arrays[name] = self.check(array[at[name][first] : at[name][stop]])
            stored.append(Stored(self.entries[number], arrays))
        return stored


class Loose(Shelf):
    """One recording that is in no pack."""

    def __init__(self, stored: Stored, encoder: Encoder) -> None:
        super().__init__([stored.entry], encoder, [False])
        self._stored = stored

    def _load(self) -> Arrays:
        return {**self._stored.arrays, "planes": to_planes(self._stored.arrays["words"])}


#: Where a recording is kept, and its number there.
Home = tuple[Shelf, int]
