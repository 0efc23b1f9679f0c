"""The checked header that starts every file of an index."""

from __future__ import annotations

import json
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import IndexFormatError

FORMAT_VERSION = 3
# Magic, format version, CRC-32 of the JSON, and its length.
HEADER = struct.Struct("<8sIIQ")


def damaged(path: Path, cause: str) -> IndexFormatError:
    return IndexFormatError(f"{path} is damaged: {cause}. Restore the index from a copy, or build it again.")


def frame(magic: bytes, content: object) -> bytes:
    text = json.dumps(content, separators=(",", ":")).encode()
    return HEADER.pack(magic, FORMAT_VERSION, zlib.crc32(text), len(text)) + text


def version_of(data: bytes) -> int:
    return int.from_bytes(data[8:12], "little")


def unframe(magic: bytes, data: Any, path: Path) -> tuple[Any, int]:
    """Return the JSON at the start of ``data``, and where it ends."""
    if len(data) < HEADER.size or data[:8] != magic:
        raise damaged(path, "it does not start as tascore's files do")
    _, version, checksum, length = HEADER.unpack(data[: HEADER.size])
    if version > FORMAT_VERSION:
        raise IndexFormatError(
            f"{path} has format version {version}, newer than this tascore's {FORMAT_VERSION}; upgrade tascore."
        )
    text = data[HEADER.size : min(HEADER.size + length, len(data))]
    if version < 1 or len(text) != length or zlib.crc32(text) != checksum:
        raise damaged(path, "its header fails its checksum")
    with parsing(path):
        return json.loads(text), HEADER.size + length


@contextmanager
def parsing(path: Path) -> Iterator[None]:
    """A header can pass its checksum and still be nonsense, if another program wrote it."""
    try:
        yield
    except IndexFormatError:
        raise
    except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError, RecursionError) as cause:
        raise damaged(path, f"its contents are inconsistent ({cause})") from cause


def require(condition: object, what: str) -> None:
    if not condition:
        raise ValueError(what)
