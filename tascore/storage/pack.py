"""An immutable, memory-mapped file of many recordings."""

from __future__ import annotations

import itertools
import mmap
import os
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..config import Config
from ..features._planes import plane_bytes
from ..features.encoder import Encoder
from ..features.fingerprint import N_BANDS
from ..piecewise import pieces
from ..piecewise.pieces import Pieces
from ..results.recordings import Entry, check_entries
from ..support import work
from .assemble import assemble
from .disk import write_durably
from .header import FORMAT_VERSION, damaged, frame, parsing, require, unframe, version_of
from .shelf import Arrays, Integers, Shelf, Stored

MAGIC = b"TASCPACK"
ALIGNMENT = 64
DTYPES = {"codes": "u1", "planes": "u1", "loudness": "u1", "starts": "<i8", **pieces.DTYPES}
BYTES_PER_READ = 1 << 22
# Each page has a checksum of its own, so that a search checks little more than it reads.
PAGE_BYTES = 1 << 14
PRINTS_PER_BLOCK = 8 * PAGE_BYTES


class PackFile(NamedTuple):
    """What the manifest knows of a pack."""

    name: str
    size: int
    checksum: int
    version: int = FORMAT_VERSION


def _with_page_checksums(chunks: Iterable[Any]) -> Iterator[Any]:
    checksums, n_bytes = [], 0
    for chunk in chunks:
        yield chunk
        rest = memoryview(chunk)
        while rest:
            if n_bytes % PAGE_BYTES == 0:
                checksums.append(0)
            room = PAGE_BYTES - n_bytes % PAGE_BYTES
            checksums[-1] = zlib.crc32(rest[:room], checksums[-1])
            n_bytes, rest = n_bytes + len(rest[:room]), rest[room:]
    yield np.array(checksums, "<u4").tobytes()


def write_pack(folder: Path, recordings: Sequence[Stored], is_joined: Sequence[bool], config: Config) -> PackFile:
    arrays = assemble(recordings, is_joined, config)
    columns = dict(zip(Entry._fields, zip(*(stored.entry for stored in recordings), strict=True), strict=True))
    counts = {name: len(arrays[name]) for name in DTYPES}
    header = frame(MAGIC, {"recordings": columns, "joined": list(map(int, is_joined)), "counts": counts})

    def chunks() -> Iterator[Any]:
        for content in (header, *(np.asarray(arrays[name], dtype).view(np.uint8) for name, dtype in DTYPES.items())):
            yield content
            yield bytes(-len(content) % ALIGNMENT)

    # A name is never used twice, so a reader cannot mistake a new pack for one that it has mapped.
    name = f"{os.urandom(8).hex()}.pack"
    return PackFile(name, *write_durably(folder / name, _with_page_checksums(chunks())))


def _all_are(kind: type, *columns: Iterable[Any]) -> bool:
    return set(map(type, itertools.chain(*columns))) <= {kind}


def _checked_entries(columns: Mapping[str, Sequence[Any]], config: Config) -> list[Entry]:
    """Check by column, which is several times faster for thousands of recordings."""
    names, n_frames = columns["name"], columns["n_frames"]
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


class Pack(Shelf):
    """Opening reads only the list of recordings."""

    def __init__(self, folder: Path, file: PackFile, encoder: Encoder) -> None:
        self.file, self._path = file, folder / file.name
        with open(self._path, "rb") as handle:
            self._check_size(handle.seek(0, 2))
            self._map = mmap.mmap(handle.fileno(), 0, access=mmap.ACCESS_READ)
        self._header, self._header_size = unframe(MAGIC, self._map, self._path)
        with parsing(self._path):
            require(version_of(self._map[:12]) == file.version, "the format version")
            columns, is_joined = self._describe()
            require(len(is_joined) == len(columns["name"]), "the joins")
            super().__init__(_checked_entries(columns, encoder.config), encoder, is_joined)
        n_blocks = int(self.print_starts[-1]) // PRINTS_PER_BLOCK + 1
        self._is_page_checked = bytearray(len(self._map) // PAGE_BYTES + 1)
        self._is_block_checked = [bytearray(n_blocks) for _ in range(N_BANDS + 1)]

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
        checksum, view = 0, memoryview(self._map)
        for start in range(0, len(view), BYTES_PER_READ):
            work.checkpoint()
            checksum = zlib.crc32(view[start : start + BYTES_PER_READ], checksum)
        if checksum != self.file.checksum:
            raise damaged(self._path, "it fails its checksum")
        self._is_page_checked[:] = b"\1" * len(self._is_page_checked)

    def _map_arrays(self, dtypes: Mapping[str, str]) -> tuple[Arrays, int]:
        """Return the arrays, and where they end."""
        arrays, position = {}, self._header_size
        for name, dtype in dtypes.items():
            position += -position % ALIGNMENT
            require((count := self._header["counts"][name]) >= 0, name)
            arrays[name] = np.frombuffer(self._map, dtype, count, position)
            position += arrays[name].nbytes
        return arrays, position + -position % ALIGNMENT

    def _load(self) -> Arrays:
        with parsing(self._path):
            arrays, end = self._map_arrays(DTYPES)
            self._pages = np.frombuffer(self._map, np.uint8, end)
            self._page_checksums = np.frombuffer(self._map, "<u4", -(-end // PAGE_BYTES), end)
            require(len(arrays["codes"]) == self.frame_starts[-1], "the number of frames")
            require(len(arrays["loudness"]) == self.print_starts[-1], "the number of fingerprints")
            arrays["planes"] = arrays["planes"].reshape(N_BANDS, plane_bytes(len(arrays["loudness"])))
            return arrays

    def check(self, part: NDArray[Any]) -> NDArray[Any]:
        if part.size:
            start = part.__array_interface__["data"][0] - self._pages.__array_interface__["data"][0]
            page, stop = start // PAGE_BYTES, (start + part.nbytes - 1) // PAGE_BYTES + 1
            while (page := self._is_page_checked.find(0, page, stop)) >= 0:
                if zlib.crc32(self._pages[page * PAGE_BYTES : (page + 1) * PAGE_BYTES]) != self._page_checksums[page]:
                    raise damaged(self._path, "it fails its checksum")
                self._is_page_checked[page] = 1
        return part

    def check_codes(self, firsts: Integers, stops: Integers) -> None:
        codes, is_checked = self.arrays["codes"], np.frombuffer(self._is_page_checked, bool)
        start = self._header_size + -self._header_size % ALIGNMENT
        low, high = (start + firsts) // PAGE_BYTES, (start + np.minimum(stops, len(codes))) // PAGE_BYTES
        for row in np.flatnonzero((high - low > 1) | ~(is_checked[low] & is_checked[high])).tolist():
            self.check(codes[firsts[row] : stops[row]])

    def check_bands(self, bands: Iterable[int], first: int, stop: int) -> None:
        first_block, stop_block = max(first, 0) // PRINTS_PER_BLOCK, max(stop, 0) // PRINTS_PER_BLOCK + 1
        for band in bands:
            if 0 in (known := self._is_block_checked[band][first_block:stop_block]):
                self.check(self.arrays["planes"][band, first_block * PAGE_BYTES : stop_block * PAGE_BYTES])
                self._is_block_checked[band][first_block:stop_block] = b"\1" * len(known)

    def check_prints(self, firsts: Iterable[int], length: int) -> None:
        is_checked = self._is_block_checked[N_BANDS]
        for first in firsts:
            block, stop = max(first, 0) // PRINTS_PER_BLOCK, max(first + length, 0) // PRINTS_PER_BLOCK + 1
            while (block := is_checked.find(0, block, stop)) >= 0:
                self.check_bands(range(N_BANDS), block * PRINTS_PER_BLOCK, block * PRINTS_PER_BLOCK)
                self.check(self.arrays["loudness"][block * PRINTS_PER_BLOCK :][:PRINTS_PER_BLOCK])
                is_checked[block] = 1

    def _load_segments(self) -> tuple[Pieces, Integers]:
        """Establish every size that a kernel relies on."""
        parts, starts = Pieces(*(self.check(self.arrays[name]) for name in Pieces._fields)), self.arrays["starts"]
        # The copies cannot change under the kernels, whatever happens to the file.
        parts = parts._replace(lengths=parts.lengths.copy(), dimensions=parts.dimensions.copy())
        starts, n_positions = self.check(starts).copy(), self.shape.n_positions(len(self.arrays["codes"]))
        with parsing(self._path):
            require(len(starts) == len(parts.lengths) == len(parts.dimensions), "the number of segments")
            require(np.all((starts >= 0) & (parts.lengths > 0) & (parts.lengths <= n_positions)), "a segment's length")
            require(np.all(parts.lengths <= np.append(starts[1:], n_positions) - starts), "a segment's place")
            require(np.all((parts.dimensions >= 0) & (parts.dimensions <= self.shape.n_bins)), "a segment's dimension")
            for name, edges in pieces.offsets(parts, self.shape).items():
                require(len(self.arrays[name]) == edges[-1], f"the size of {name}")
        return parts, starts
