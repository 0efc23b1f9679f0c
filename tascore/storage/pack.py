"""An immutable, memory-mapped file of many recordings."""

from __future__ import annotations

import functools
import itertools
import mmap
import os
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..config import Config
from ..features._planes import plane_bytes, to_words
from ..features.encoder import Encoder
from ..features.fingerprint import N_BANDS, count_prints
from ..piecewise import pieces
from ..piecewise.pieces import Pieces, Shape, starts_of
from ..results.recordings import Entry, check_entries
from ..support import work
from ..support._pages import PAGE_BYTES, Pages
from ._table import build_table, count_buckets
from .assemble import assemble
from .disk import write_durably
from .header import FORMAT_VERSION, damaged, frame, parsing, require, unframe, version_of
from .shelf import Arrays, Integers, Shelf, Stored, pieces_in

MAGIC = b"TASCPACK"
ALIGNMENT = 64
DTYPES = {"codes": "u1", "planes": "u1", "loudness": "u1", "starts": "<i8", **pieces.DTYPES}
#: What format 3 adds. It is all made from the arrays above, and only makes a search faster.
DERIVED_DTYPES = {"ceilings": "u1", "buckets": "<u4", "entries": "<u4"}
BYTES_PER_READ = 1 << 22


class PackFile(NamedTuple):
    """What the manifest knows of a pack."""

    name: str
    size: int
    checksum: int
    version: int = FORMAT_VERSION


def _with_page_checksums(chunks: Iterable[Any]) -> Iterator[Any]:
    """Each page has a checksum of its own, so that a search checks little more than it reads."""
    checksums = []
    n_bytes = 0
    for chunk in chunks:
        yield chunk
        rest = memoryview(chunk)
        while rest:
            if n_bytes % PAGE_BYTES == 0:
                checksums.append(0)
            part = rest[: PAGE_BYTES - n_bytes % PAGE_BYTES]
            checksums[-1] = zlib.crc32(part, checksums[-1])
            n_bytes += len(part)
            rest = rest[len(part) :]
    yield np.array(checksums, "<u4").tobytes()


def _derive(arrays: Arrays, entries: Sequence[Entry], config: Config) -> Arrays:
    edges = starts_of(count_prints([entry.duration for entry in entries], config))
    # Stand-ins say too little to be looked up.
    filed = np.array([entry.has_fingerprints for entry in entries])
    ranges = np.stack([edges[:-1], edges[1:]], axis=1)[filed]
    buckets, table_entries = build_table(arrays["words"], arrays["loudness"], ranges)
    ceilings = pieces.ceilings_of(pieces_in(arrays), Shape.of(config))
    return {"ceilings": ceilings, "buckets": buckets, "entries": table_entries}


def _write(
    folder: Path, arrays: Arrays, entries: Sequence[Entry], is_joined: Sequence[bool], config: Config
) -> PackFile:
    """``arrays`` holds those of ``DTYPES``, and the fingerprints again as ``words``."""
    arrays = arrays | _derive(arrays, entries, config)
    flat = {name: np.asarray(arrays[name], dtype).ravel() for name, dtype in (DTYPES | DERIVED_DTYPES).items()}
    description = {
        "recordings": dict(zip(Entry._fields, zip(*entries, strict=True), strict=True)),
        "joined": list(map(int, is_joined)),
        "counts": {name: len(array) for name, array in flat.items()},
    }

    def chunks() -> Iterator[Any]:
        for content in (frame(MAGIC, description), *(array.view(np.uint8) for array in flat.values())):
            yield content
            yield bytes(-len(content) % ALIGNMENT)

    # A name is never used twice, so a reader cannot mistake a new pack for one that it has mapped.
    name = f"{os.urandom(8).hex()}.pack"
    return PackFile(name, *write_durably(folder / name, _with_page_checksums(chunks())))


def write_pack(folder: Path, recordings: Sequence[Stored], is_joined: Sequence[bool], config: Config) -> PackFile:
    entries = [stored.entry for stored in recordings]
    return _write(folder, assemble(recordings, is_joined, config), entries, is_joined, config)


def write_upgraded(folder: Path, pack: Pack) -> PackFile:
    """Copy a pack of format 2, with what format 3 adds. Its recordings keep their numbers."""
    pack.verify()
    words = to_words(pack.arrays["planes"], 0, len(pack.arrays["loudness"]))
    return _write(folder, {**pack.arrays, "words": words}, pack.entries, pack.is_joined, pack.encoder.config)


def _all_are(kind: type, *columns: Iterable[Any]) -> bool:
    return set(map(type, itertools.chain(*columns))) <= {kind}


def _checked_entries(columns: Mapping[str, Sequence[Any]], config: Config) -> list[Entry]:
    """Check by column, which is several times faster for thousands of recordings."""
    names = columns["name"]
    n_frames = columns["n_frames"]
    require(names and _all_are(str, names), "a name")
    require(_all_are(int, n_frames, columns["n_segments"], columns["checksum"], columns["track"]), "counts")
    require(min(n_frames) >= 0 and max(n_frames) < 1 << 40 and min(columns["n_segments"]) >= 0, "counts")
    require(_all_are(float, columns["duration"]) and min(columns["duration"]) >= 0, "a duration")
    require(np.all(columns["duration"] < 1.01 * config.hop * np.array(n_frames) + 1), "a duration")
    stamps = [stamp for stamp in columns["stamp"] if stamp is not None]
    require(set(map(len, stamps)) <= {2} and _all_are(int, *stamps), "a file's stamp")
    require(all(map(datetime.fromisoformat, filter(None, columns["start_time"]))), "a start time")
    labels = list(filter(None, columns["labels"]))
    require(_all_are(dict, labels) and _all_are(str, *map(dict.values, labels)), "a label")
    require(_all_are(bool, columns["has_fingerprints"]), "the kind of fingerprints")
    filled = (
        columns[name] if name in columns else [Entry._field_defaults[name]] * len(names) for name in Entry._fields
    )
    entries = list(map(Entry._make, zip(*filled, strict=True)))
    check_entries(entries)
    return entries


def _fails_checksum(path: Path) -> Exception:
    return damaged(path, "it fails its checksum")


class Pack(Shelf):
    """Opening reads only the list of recordings."""

    def __init__(self, folder: Path, file: PackFile, encoder: Encoder) -> None:
        self.file = file
        self._path = folder / file.name
        with open(self._path, "rb") as handle:
            self._check_size(handle.seek(0, os.SEEK_END))
            self._map = mmap.mmap(handle.fileno(), 0, access=mmap.ACCESS_READ)
        self._header, self._header_size = unframe(MAGIC, self._map, self._path)
        with parsing(self._path):
            require(version_of(self._map[:12]) == file.version, "the format version")
            columns, is_joined = self._describe()
            require(len(is_joined) == len(columns["name"]), "the joins")
            super().__init__(_checked_entries(columns, encoder.config), encoder, is_joined)
            self.has_table = "buckets" in self._header["counts"]

    @property
    def _dtypes(self) -> Mapping[str, str]:
        return DTYPES | DERIVED_DTYPES if self.has_table else DTYPES

    @property
    def can_be_upgraded(self) -> bool:
        """Whether it has fingerprints that no table leads to."""
        return not self.has_table and any(entry.has_fingerprints for entry in self.entries)

    def _describe(self) -> tuple[Mapping[str, Sequence[Any]], list[bool]]:
        return self._header["recordings"], list(map(bool, self._header["joined"]))

    def _check_size(self, size: int) -> None:
        if size != self.file.size or not size:
            raise damaged(self._path, f"it has {size:,} bytes instead of {self.file.size:,}")

    def check_size(self) -> None:
        """Reading a map past the end of a file that has since been cut would kill the process."""
        self._check_size(self._map.size())

    def check_whole(self) -> None:
        self.check_size()
        checksum = 0
        view = memoryview(self._map)
        for start in range(0, len(view), BYTES_PER_READ):
            work.checkpoint()
            checksum = zlib.crc32(view[start : start + BYTES_PER_READ], checksum)
        if checksum != self.file.checksum:
            raise _fails_checksum(self._path)
        self.pages.trust_all()

    def verify(self) -> None:
        self.check_whole()
        _ = self.segments

    def _array_starts(self) -> list[int]:
        """Where each array starts in the file, and where what follows them does."""
        starts = [self._header_size + -self._header_size % ALIGNMENT]
        for name, dtype in self._dtypes.items():
            n_bytes = self._header["counts"][name] * np.dtype(dtype).itemsize
            require(n_bytes >= 0, name)
            starts.append(starts[-1] + n_bytes + -n_bytes % ALIGNMENT)
        return starts

    def _map_arrays(self) -> Arrays:
        return {
            name: np.frombuffer(self._map, dtype, self._header["counts"][name], start)
            for (name, dtype), start in zip(self._dtypes.items(), self._array_starts(), strict=False)
        }

    @functools.cached_property
    def pages(self) -> Pages:
        with parsing(self._path):
            end = self._array_starts()[-1]
            checksums = np.frombuffer(self._map, "<u4", -(-end // PAGE_BYTES), end)
        content = np.frombuffer(self._map, np.uint8, end)
        return Pages(content, checksums, functools.partial(_fails_checksum, self._path))

    def _load(self) -> Arrays:
        with parsing(self._path):
            arrays = self._map_arrays()
            n_prints = len(arrays["loudness"])
            require(len(arrays["codes"]) == self.frame_starts[-1], "the number of frames")
            require(n_prints == self.print_starts[-1], "the number of fingerprints")
            shapes = {"planes": (N_BANDS, plane_bytes(n_prints))}
            if self.has_table:
                shapes["ceilings"] = pieces.ceilings_shape(len(arrays["lengths"]), self.shape)
                shapes["buckets"] = count_buckets(n_prints) + 1, 2
                shapes["entries"] = len(arrays["entries"]) // 2, 2
            return arrays | {name: arrays[name].reshape(shape) for name, shape in shapes.items()}

    def _load_segments(self) -> tuple[Pieces, Integers]:
        """Establish every size that a kernel relies on."""
        # The copies cannot change under the kernels, whatever happens to the file.
        starts, lengths, dimensions = (
            self.check(self.arrays[name]).copy() for name in ("starts", "lengths", "dimensions")
        )
        parts = pieces_in(self.arrays)._replace(lengths=lengths, dimensions=dimensions)
        n_positions = self.shape.n_positions(len(self.arrays["codes"]))
        with parsing(self._path):
            require(len(starts) == len(lengths) == len(dimensions), "the number of segments")
            require(np.all((starts >= 0) & (lengths > 0) & (lengths <= n_positions)), "a segment's length")
            require(np.all(lengths <= np.append(starts[1:], n_positions) - starts), "a segment's place")
            require(np.all((dimensions >= 0) & (dimensions <= self.shape.n_bins)), "a segment's dimension")
            for name, sizes in pieces.sizes(parts, self.shape).items():
                require(len(self.arrays[name]) == sizes.sum(), f"the size of {name}")
        return parts, starts
