"""A pack of format 1, read in place as if it were of today's."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..features._planes import to_planes
from ..features.fingerprint import join_prints
from ..features.stand_in import stand_in_prints
from ..piecewise import pieces
from ..piecewise.pieces import starts_of
from ..results.recordings import Entry
from ..support._pages import Pages
from .header import parsing, require
from .pack import Pack
from .shelf import Arrays, Integers

# Format 1 stored a row of these for each recording.
FIELDS = Entry._fields[:9]


class OldPack(Pack):
    """It has one checksum for all its bytes, and no fingerprints: stand-ins are made when they are first needed."""

    @property
    def _dtypes(self) -> Mapping[str, str]:
        return {"codes": "u1", "sketch": "u1", **pieces.DTYPES}

    def _describe(self) -> tuple[Mapping[str, Sequence[Any]], list[bool]]:
        rows = self._header["recordings"]
        columns = dict(zip(FIELDS, zip(*rows, strict=True), strict=True))
        return {**columns, "has_fingerprints": [False] * len(rows)}, [False] * len(rows)

    @functools.cached_property
    def frame_starts(self) -> Integers:
        # Each recording is followed by 1 to 4 zeros.
        return starts_of(np.array([entry.n_frames // 4 * 4 + 4 for entry in self.entries], np.int64))

    @functools.cached_property
    def pages(self) -> Pages:
        return Pages()

    def _load(self) -> Arrays:
        self.check_whole()
        with parsing(self._path):
            arrays = self._map_arrays()
            n_segments = np.array([entry.n_segments for entry in self.entries], np.int64)
            require(len(arrays["codes"]) == self.frame_starts[-1], "the number of frames")
            require(len(arrays["lengths"]) == n_segments.sum(), "the number of segments")
            packed = starts_of(arrays["lengths"])
            starts = packed[:-1] + np.repeat((self.frame_starts - packed[starts_of(n_segments)])[:-1], n_segments)
        prints = join_prints(
            [
                stand_in_prints(arrays["codes"][start:][: entry.n_frames], self.encoder, 0, n_prints)
                for entry, start, n_prints in zip(self.entries, self.frame_starts[:-1], self.n_prints, strict=True)
            ]
        )
        return {**arrays, "starts": starts, "planes": to_planes(prints.words), "loudness": prints.loudness}
