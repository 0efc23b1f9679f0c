"""Read a caller's file object as a whole file: from its start, more than once, and from any thread."""

from __future__ import annotations

import io
import tempfile
import threading
import weakref
from typing import Any

from ..errors import AudioError, WrongTypeError, file_errors

CHUNK = 1 << 20
MAX_BYTES_IN_MEMORY = 16 << 20

# One for all, since two inputs can be one object.
_seeking = threading.Lock()


def is_file_object(value: Any) -> bool:
    return callable(getattr(value, "read", None)) and not hasattr(value, "__array__")


def _seeks_cheaply(file: Any) -> bool:
    """A member of an archive, or a remote file, can claim to seek and yet start over each time."""
    return isinstance(getattr(file, "raw", file), io.FileIO | io.BytesIO) and file.seekable() and file.readable()


def _next_chunk(name: str, file: Any) -> bytes:
    try:
        chunk = file.read(CHUNK)
    except OSError:
        raise
    except Exception as cause:
        # Each kind of archive has errors of its own.
        raise AudioError(f"Cannot read {name}: {cause}.") from cause
    if not isinstance(chunk, bytes | bytearray | memoryview):
        raise WrongTypeError(f"{name}.read() gave {type(chunk).__name__}; it must give bytes.")
    return bytes(chunk)


class FileObject:
    """The content of a file object, which is left open, and where it was if it can seek."""

    def __init__(self, name: str, file: Any) -> None:
        if getattr(file, "closed", False) is True:
            raise AudioError(f"{name} is closed.")
        if isinstance(file, io.TextIOBase):
            raise WrongTypeError(f'{name} is open as text; open it with "rb".')
        with file_errors(f"read {name}"), _seeking:
            is_usable = _seeks_cheaply(file)
            if is_usable:
                position = file.tell()
                self._file = file
                self.size = file.seek(0, io.SEEK_END)
                file.seek(position)
        if not is_usable:
            with file_errors(f"read {name}"):
                self._copy(name, file)

    def _copy(self, name: str, file: Any) -> None:
        self._file = tempfile.SpooledTemporaryFile(MAX_BYTES_IN_MEMORY)  # noqa: SIM115
        self.size = 0
        weakref.finalize(self, self._file.close)
        try:
            position = file.tell()
            file.seek(0)
        except (AttributeError, OSError, ValueError, NotImplementedError):
            position = None
        while chunk := _next_chunk(name, file):
            self.size += self._file.write(chunk)
        if position is not None:
            file.seek(position)

    @property
    def is_closed(self) -> bool:
        return bool(self._file.closed)

    def read_at(self, position: int, n_bytes: int) -> bytes:
        if not 0 <= position < self.size:
            return b""
        with _seeking:
            before = self._file.tell()
            self._file.seek(position)
            content: bytes = self._file.read(max(0, n_bytes))
            self._file.seek(before)
        return content

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker in another process gets the bytes.
        return FileObject, ("A file object", io.BytesIO(self.read_at(0, self.size)))
