"""Checked headers, durable writes and the writers' lock."""

from __future__ import annotations

import errno
import json
import os
import struct
import sys
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .. import work
from ..errors import BusyError, IndexFormatError

FORMAT_VERSION = 1
# Magic, format version, CRC-32 of the JSON, and its length.
HEADER = struct.Struct("<8sIIQ")
LOCK_TIMEOUT_SECONDS = 300.0


def damaged(path: Path, cause: str) -> IndexFormatError:
    return IndexFormatError(f"{path} is damaged: {cause}. Restore the index from a copy, or build it again.")


def frame(magic: bytes, content: object) -> bytes:
    text = json.dumps(content, separators=(",", ":")).encode()
    return HEADER.pack(magic, FORMAT_VERSION, zlib.crc32(text), len(text)) + text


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


def write_durably(path: Path, chunks: Iterable[Any]) -> tuple[int, int]:
    """Write a new file through to the disk, and return its size and CRC-32."""
    size = checksum = 0
    with open(path, "xb") as file:
        for chunk in chunks:
            size += file.write(chunk)
            checksum = zlib.crc32(chunk, checksum)
        file.flush()
        os.fsync(file.fileno())
    return size, checksum


def sync_folder(folder: Path) -> None:
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            # Some network file systems cannot sync a folder.
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                raise
        finally:
            os.close(descriptor)


def _set_lock(descriptor: int, is_held: bool) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK if is_held else msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if is_held else fcntl.LOCK_UN)


@contextmanager
def write_lock(folder: Path) -> Iterator[None]:
    """The system releases the lock of a writer that dies, so none is ever stale."""
    deadline = time.monotonic() + LOCK_TIMEOUT_SECONDS
    with open(folder / "lock", "ab") as file:
        while True:
            try:
                _set_lock(file.fileno(), True)
                break
            except (BlockingIOError, PermissionError):
                if time.monotonic() > deadline:
                    raise BusyError(f"Another writer has held {folder} for {LOCK_TIMEOUT_SECONDS:g} s.") from None
                time.sleep(work.POLL_SECONDS / 5)
        try:
            yield
        finally:
            _set_lock(file.fileno(), False)
