"""The one file that changes: settings, codebooks, and the packs that make up the index."""

from __future__ import annotations

import dataclasses
import re
from pathlib import Path
from typing import NamedTuple

from ..config import Config
from ..features.codebook import Codebook
from ..features.encoder import Encoder
from ..stations.joins import Overlaps
from .header import frame, parsing, require, unframe, version_of
from .pack import PackFile

MAGIC = b"TASCINDX"
PACK_NAME = re.compile(r"[0-9a-f]{16}\.pack")


class Manifest(NamedTuple):
    encoder: Encoder
    #: Each pack, with the numbers of its recordings that were removed.
    packs: dict[PackFile, frozenset[int]]
    #: The pairs of recordings whose sound overlaps. None in format 1, which did not look.
    overlaps: Overlaps | None


def encode_manifest(manifest: Manifest) -> bytes:
    content = {
        "config": dataclasses.asdict(manifest.encoder.config),
        "codebook": manifest.encoder.codebook.vectors.tolist(),
        "packs": [{**file._asdict(), "removed": sorted(removed)} for file, removed in manifest.packs.items()],
        "overlaps": {pair: shift for pair, shift in (manifest.overlaps or {}).items() if shift is not None},
    }
    return frame(MAGIC, content)


def decode_manifest(data: bytes, path: Path) -> Manifest:
    content, end = unframe(MAGIC, data, path)
    with parsing(path):
        require(end == len(data), "bytes after the end")
        # The checksum does not cover the version.
        require(("overlaps" in content) == (version_of(data) > 1), "the format version")
        config, codebook = Config(**content["config"]), Codebook(content["codebook"])
        vectors = codebook.vectors
        require(vectors.shape == (config.n_codewords, config.n_bands) and abs(vectors).max() < 2, "the codebook")
        packs = {}
        for pack in content["packs"]:
            # A name that left the folder would let an index read, or delete, other files.
            require(PACK_NAME.fullmatch(pack["name"]), "a pack's name")
            file = PackFile(pack["name"], int(pack["size"]), int(pack["checksum"]), int(pack.get("version", 1)))
            packs[file] = frozenset(map(int, pack["removed"]))
        if (overlaps := content.get("overlaps")) is not None:
            require(all(type(shift) is int and abs(shift) < 1 << 40 for shift in overlaps.values()), "an overlap")
        return Manifest(Encoder(config, codebook), packs, overlaps)
