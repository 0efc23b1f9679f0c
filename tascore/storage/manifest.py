"""The one file that changes: settings, codebooks, the packs that make up the index, and its folders."""

from __future__ import annotations

import dataclasses
import re
from pathlib import Path
from typing import Any, NamedTuple

from ..config import Config
from ..features.codebook import Codebook
from ..features.encoder import Encoder
from ..stations.added_folders import AddedFolder, AddedFolders
from ..stations.joins import Overlaps
from ..support import times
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
    #: How each folder was added. None in formats 1 and 2, which did not remember.
    folders: AddedFolders | None


def encode_manifest(manifest: Manifest) -> bytes:
    content = {
        "config": dataclasses.asdict(manifest.encoder.config),
        "codebook": manifest.encoder.codebook.vectors.tolist(),
        "packs": [{**file._asdict(), "removed": sorted(removed)} for file, removed in manifest.packs.items()],
        "overlaps": {pair: shift for pair, shift in (manifest.overlaps or {}).items() if shift is not None},
        "folders": [folder._asdict() for folder in (manifest.folders or {}).values()],
    }
    return frame(MAGIC, content)


def decode_manifest(data: bytes, path: Path) -> Manifest:
    content, end = unframe(MAGIC, data, path)
    with parsing(path):
        require(end == len(data), "bytes after the end")
        # The checksum does not cover the version.
        require(("overlaps" in content) == (version_of(data) > 1), "the format version")
        require(("folders" in content) == (version_of(data) > 2), "the format version")
        config = Config(**content["config"])
        codebook = Codebook(content["codebook"])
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
        folders = None
        if "folders" in content:
            folders = {folder.name: folder for folder in map(_decode_folder, content["folders"])}
        return Manifest(Encoder(config, codebook), packs, overlaps, folders)


def _decode_folder(fields: dict[str, Any]) -> AddedFolder:
    folder = AddedFolder(**fields)
    labels = folder.labels or {}
    texts = [folder.path, folder.wildcard, folder.timezone or "", *folder.removed, *labels, *labels.values()]
    require(all(isinstance(text, str) for text in texts), "a folder's text")
    require("\0" not in folder.name, "a folder's path")
    require(type(folder.track) is int and folder.track >= 0, "a folder's track")
    if folder.time_pattern is not None:
        times.pattern_of(folder.time_pattern)
    return folder._replace(removed=tuple(folder.removed))
