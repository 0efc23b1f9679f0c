"""The one file that changes: settings, codebooks, and the packs that make up the index."""

from __future__ import annotations

import dataclasses
import re
from pathlib import Path

from ..config import Config
from ..features.codebook import Codebook
from ..features.encoder import SKETCH_SYMBOLS, Encoder
from .header import frame, parsing, require, unframe
from .pack import PackFile

MAGIC = b"TASCINDX"
PACK_NAME = re.compile(r"[0-9a-f]{16}\.pack")

#: Each pack, with the numbers of its recordings that were removed.
Listing = dict[PackFile, frozenset[int]]


def encode_manifest(encoder: Encoder, listing: Listing) -> bytes:
    content = {
        "config": dataclasses.asdict(encoder.config),
        "codebook": encoder.codebook.vectors.tolist(),
        "sketchbook": encoder.sketchbook.vectors.tolist(),
        "packs": [{**file._asdict(), "removed": sorted(removed)} for file, removed in listing.items()],
    }
    return frame(MAGIC, content)


def decode_manifest(data: bytes, path: Path) -> tuple[Encoder, Listing]:
    content, end = unframe(MAGIC, data, path)
    with parsing(path):
        require(end == len(data), "bytes after the end")
        config = Config(**content["config"])
        encoder = Encoder(config, Codebook(content["codebook"]), Codebook(content["sketchbook"]))
        for book, size in ((encoder.codebook, config.n_codewords), (encoder.sketchbook, SKETCH_SYMBOLS)):
            require(book.vectors.shape == (size, config.n_bands) and abs(book.vectors).max() < 2, "a codebook")
        listing = {}
        for pack in content["packs"]:
            # A name that left the folder would let an index read, or delete, other files.
            require(PACK_NAME.fullmatch(pack["name"]), "a pack's name")
            file = PackFile(pack["name"], int(pack["size"]), int(pack["checksum"]))
            listing[file] = frozenset(map(int, pack["removed"]))
        return encoder, listing
