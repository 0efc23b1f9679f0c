"""An immutable, memory-mapped file of many recordings."""

from __future__ import annotations

import functools
import itertools
import math
import mmap
import operator
import secrets
import zlib
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..features.encoder import SKETCH_STRIDE
from ..piecewise import pieces
from ..piecewise.pieces import Pieces, Shape
from ..results.recordings import Entry
from ..search.shelf import Shelf, padded_length
from ..support import work
from .disk import write_durably
from .header import damaged, frame, parsing, require, unframe

MAGIC = b"TASCPACK"
ALIGNMENT = 64
DTYPES = {"codes": "u1", "sketch": "u1", **pieces.DTYPES}
BYTES_PER_READ = 1 << 22


class PackFile(NamedTuple):
    """What the manifest knows of a pack."""

    name: str
    size: int
    checksum: int


class Stored(NamedTuple):
    """One recording with its share of every array, on its way into a pack."""

    entry: Entry
    arrays: dict[str, NDArray[Any]]


def _arrays_of(shelf: Shelf) -> dict[str, NDArray[Any]]:
    assert shelf.pieces is not None
    return {"codes": shelf.codes, "sketch": shelf.sketch, **shelf.pieces._asdict()}


def _recording_offsets(shelf: Shelf) -> dict[str, NDArray[np.int64]]:
    assert shelf.pieces is not None
    by_segment = pieces.offsets(shelf.pieces, shelf.shape)
    by_recording = {name: starts[shelf.first_segments] for name, starts in by_segment.items()}
    return {"codes": shelf.starts, "sketch": shelf.starts // SKETCH_STRIDE, **by_recording}


def take_apart(shelf: Shelf) -> list[Stored]:
    arrays, offsets = _arrays_of(shelf), _recording_offsets(shelf)
    return [
        Stored(entry, {name: array[offsets[name][k] : offsets[name][k + 1]] for name, array in arrays.items()})
        for k, entry in enumerate(shelf.entries)
    ]


def write_pack(folder: Path, recordings: Sequence[Stored]) -> PackFile:
    counts = {name: sum(len(recording.arrays[name]) for recording in recordings) for name in DTYPES}
    header = frame(MAGIC, {"recordings": [recording.entry for recording in recordings], "counts": counts})

    def chunks() -> Iterator[Any]:
        yield header + bytes(-len(header) % ALIGNMENT)
        for name, dtype in DTYPES.items():
            yield from (np.ascontiguousarray(recording.arrays[name], dtype).data for recording in recordings)
            yield bytes(-counts[name] * np.dtype(dtype).itemsize % ALIGNMENT)

    # A name is never used twice, so a reader cannot mistake a new pack for one that it has mapped.
    name = f"{secrets.token_hex(8)}.pack"
    return PackFile(name, *write_durably(folder / name, chunks()))


def _all_are(kind: type, *columns: Iterable[Any]) -> bool:
    return set(map(type, itertools.chain(*columns))) <= {kind}


def _checked_entries(rows: list[list[Any]]) -> list[Entry]:
    """Check by column, which is several times faster for thousands of recordings."""
    entries = [Entry(*row) for row in rows]
    names, durations, n_frames, n_segments, checksums, tracks, stamps, start_times, labels, *_ = zip(
        *entries, strict=True
    )
    require(_all_are(str, names) and all(0 <= seconds < math.inf for seconds in durations), "a name or a duration")
    require(_all_are(int, n_frames, n_segments, checksums, tracks), "counts")
    require(min(n_segments) >= 0 and all(map(operator.le, n_segments, n_frames)) and max(n_frames) < 1 << 40, "counts")
    require(min(checksums) >= 0 and max(checksums) < 1 << 32, "a checksum")
    known = [stamp for stamp in stamps if stamp is not None]
    require(set(map(len, known)) <= {2} and _all_are(int, *known), "a file's stamp")
    require(all(map(datetime.fromisoformat, filter(None, start_times))), "a start time")
    known = list(filter(None, labels))
    require(_all_are(dict, known) and _all_are(str, *map(dict.values, known)), "a label")
    return entries


class Pack:
    """Opening reads only the list of recordings. The arrays are checked when they are first needed."""

    def __init__(self, folder: Path, file: PackFile, shape: Shape) -> None:
        self.file, self._path, self._shape = file, folder / file.name, shape
        with open(self._path, "rb") as handle:
            self._check_size(handle.seek(0, 2))
            self._map = mmap.mmap(handle.fileno(), 0, access=mmap.ACCESS_READ)
        self._header, self._header_size = unframe(MAGIC, self._map, self._path)
        with parsing(self._path):
            self.entries = _checked_entries(self._header["recordings"])

    def _check_size(self, size: int) -> None:
        if size != self.file.size or not size:
            raise damaged(self._path, f"it has {size:,} bytes instead of {self.file.size:,}")

    def shelf(self) -> Shelf:
        # Reading a map past the end of a file that has since been cut would kill the process.
        self._check_size(self._map.size())
        return self._shelf

    def check(self) -> None:
        self._check_size(self._map.size())
        checksum, view = 0, memoryview(self._map)
        for start in range(0, len(view), BYTES_PER_READ):
            work.checkpoint()
            checksum = zlib.crc32(view[start : start + BYTES_PER_READ], checksum)
        if checksum != self.file.checksum:
            raise damaged(self._path, "it fails its checksum")

    @functools.cached_property
    def _shelf(self) -> Shelf:
        self.check()
        with parsing(self._path):
            arrays, position = {}, self._header_size
            for name, dtype in DTYPES.items():
                position += -position % ALIGNMENT
                require((count := self._header["counts"][name]) >= 0, name)
                arrays[name] = np.frombuffer(self._map, dtype, count, position)
                position += arrays[name].nbytes
            codes, sketch = arrays.pop("codes"), arrays.pop("sketch")
            return self._validated(codes, sketch, Pieces(**arrays))

    def _validated(self, codes: NDArray[np.uint8], sketch: NDArray[np.uint8], parts: Pieces) -> Shelf:
        """Establish every size that a kernel relies on."""
        require(sum(padded_length(entry.n_frames) for entry in self.entries) == len(codes), "the number of frames")
        require(
            sum(entry.n_segments for entry in self.entries) == len(parts.lengths) == len(parts.dimensions), "segments"
        )
        require(np.all((parts.lengths > 0) & (parts.lengths <= len(codes))), "a segment's length")
        require(np.all((parts.dimensions >= 0) & (parts.dimensions <= self._shape.n_bins)), "a segment's dimension")
        # The copies cannot change under the kernels, whatever happens to the file.
        parts = parts._replace(lengths=parts.lengths.copy(), dimensions=parts.dimensions.copy())
        shelf = Shelf(self.entries, codes, sketch, parts, self._shape)
        n_positions = np.diff(pieces.starts_of(parts.lengths)[shelf.first_segments])
        require(np.array_equal(n_positions, (shelf.lengths - self._shape.window + 1).clip(0)), "the number of windows")
        offsets = _recording_offsets(shelf)
        for name, array in _arrays_of(shelf).items():
            require(len(array) == offsets[name][-1], f"the size of {name}")
        return shelf
