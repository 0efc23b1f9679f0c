"""The one way to write a report, a table, a picture, a clip or a file of an index: whole, or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from ..errors import file_errors

REPLACE_TIMEOUT_SECONDS = 10.0
RETRY_SECONDS = 0.02


def _replace(draft: str | os.PathLike[str], target: str | os.PathLike[str]) -> None:
    """Windows refuses to replace a file while a reader or a virus scanner has it open, so wait for them."""
    deadline = time.monotonic() + REPLACE_TIMEOUT_SECONDS
    while True:
        try:
            return os.replace(draft, target)
        except PermissionError:
            if time.monotonic() > deadline:
                raise
            time.sleep(RETRY_SECONDS)


@contextmanager
def through_draft(draft: str | os.PathLike[str], target: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Give a new file to write, which takes the place of ``target`` only once all of it is on the disk."""
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _replace(draft, target)
    finally:
        with suppress(OSError):
            os.remove(draft)


@contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Write to a path that a user named. It may be a link or a pipe, and an old file keeps its permissions."""
    name = os.fspath(path)
    with file_errors(f"write {name}"):
        if os.path.exists(name) and not os.path.isfile(name):
            # A pipe or a device cannot be replaced, and has no old content to lose.
            with open(name, "wb") as file:
                yield file
            return
        target = os.path.realpath(name)
        if os.path.exists(target):
            # Replacing needs no right to write the file itself, so ask for that right here.
            os.close(os.open(target, os.O_WRONLY))
        # Hidden, so that a draft left by a crash is never taken for a clip or a recording.
        draft = os.path.join(os.path.dirname(target), f".tascore-{secrets.token_hex(6)}.tmp")
        with through_draft(draft, target) as file:
            with suppress(OSError):
                shutil.copymode(target, draft)
            yield file
