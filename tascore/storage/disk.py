"""Durable writes and the writers' lock."""

from __future__ import annotations

import errno
import os
import stat
import sys
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import BusyError
from ..support import output, work

LOCK_TIMEOUT_SECONDS = 300.0
#: A file is written under its name and this, and renamed when it is whole.
DRAFT_SUFFIX = ".new"


def _share(descriptor: int, folder: Path, is_lock: bool = False) -> None:
    """Give a new file the permissions of its index, whatever the umask and the group of the user who made it."""
    if sys.platform == "win32":
        return
    status = folder.stat()
    try:
        # The manifest shows who may read the index. Until there is one, the umask decides, as for any file.
        model = (folder / "manifest").stat()
        mode = model.st_mode & 0o666
        group = model.st_gid
    except FileNotFoundError:
        mode = os.fstat(descriptor).st_mode & 0o666
        group = -1
    writers = status.st_mode & 0o222
    if writers & stat.S_IWGRP:
        group = status.st_gid
    # Whoever may write the folder may add, and must read to do so. NFS locks only a file that is open for writing.
    readers = writers << 1
    mode |= readers
    if is_lock:
        mode |= writers
    # Some file systems have no owners or modes, and only root may give a file away.
    with suppress(OSError):
        os.fchown(descriptor, status.st_uid if os.geteuid() == 0 else -1, group)
    with suppress(OSError):
        os.fchmod(descriptor, mode)


def write_durably(path: Path, chunks: Iterable[Any]) -> tuple[int, int]:
    """Write a file of an index, with the lock held. Return its size and CRC-32."""
    size = checksum = 0
    draft = path.with_name(path.name + DRAFT_SUFFIX)
    draft.unlink(missing_ok=True)
    with output.through_draft(draft, path) as file:
        _share(file.fileno(), path.parent)
        for chunk in chunks:
            size += file.write(chunk)
            checksum = zlib.crc32(chunk, checksum)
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


def _open_lock(folder: Path) -> BinaryIO:
    path = folder / "lock"
    with suppress(FileExistsError):
        file = path.open("xb")
        _share(file.fileno(), folder, is_lock=True)
        return file
    try:
        return path.open("ab")
    except PermissionError:
        # It was made before the folder was shared. A local disk can lock a file that is only open for reading.
        if not os.access(folder, os.W_OK):
            raise
        return path.open("rb")


@contextmanager
def write_lock(folder: Path) -> Iterator[None]:
    """The system releases the lock of a writer that dies, so none is ever stale."""
    deadline = time.monotonic() + LOCK_TIMEOUT_SECONDS
    with _open_lock(folder) as file:
        while True:
            try:
                _set_lock(file.fileno(), is_held=True)
                break
            except (BlockingIOError, PermissionError):
                if time.monotonic() > deadline:
                    raise BusyError(f"Another writer has held {folder} for {LOCK_TIMEOUT_SECONDS:g} s.") from None
                time.sleep(work.POLL_SECONDS / 5)
        try:
            yield
        finally:
            _set_lock(file.fileno(), is_held=False)
