"""A range of a file's bytes that decodes on its own, and how far its decoding can be trusted."""

from __future__ import annotations

import io
from dataclasses import dataclass
from typing import Any, BinaryIO


@dataclass(frozen=True)
class Part:
    start: int
    stop: int
    #: Whether libsndfile reads it whole and rightly. FFmpeg reads the rest.
    suits_soundfile: bool
    #: FFmpeg's name for the format, where a guess could go wrong.
    format: str | None = None
    #: The frames that the part is known to hold at least, where libsndfile only estimates them.
    min_frames: int = 0


class FileRange(io.RawIOBase):
    """Present a part as a whole file."""

    def __init__(self, file: BinaryIO, part: Part) -> None:
        self._file, self._start, self._size = file, part.start, part.stop - part.start
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = min(max(0, offset + (0, self._position, self._size)[whence]), self._size)
        return self._position

    def readinto(self, buffer: Any) -> int:
        content = read_at(self._file, self._start + self._position, min(len(buffer), self._size - self._position))
        buffer[: len(content)] = content
        self._position += len(content)
        return len(content)


def read_at(file: BinaryIO, position: int, n_bytes: int) -> bytes:
    file.seek(position)
    return file.read(n_bytes)
