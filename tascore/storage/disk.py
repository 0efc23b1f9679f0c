"""Durable writes and the writers' lock."""

from __future__ import annotations

import errno
import os
import sys
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import BusyError
from ..support import work

LOCK_TIMEOUT_SECONDS = 300.0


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


def replace(draft: Path, target: Path) -> None:
    os.replace(draft, target)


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
