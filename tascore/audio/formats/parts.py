"""A range of a file's bytes that decodes on its own, and how far its decoding can be trusted."""

from __future__ import annotations

import io
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from ..blocks import Damage


class Content(NamedTuple):
    """The bytes of a file or a file object, with the name that errors give it."""

    name: str
    size: int
    #: Takes a position and a number of bytes.
    read_at: Callable[[int, int], bytes]
    descriptor: int | None = None
    extension: str = ""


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
    #: Whether it is known to be damaged, though its decoder may not say so.
    is_damaged: bool = False
    #: Its length in seconds, and places (seconds, byte) where decoding can begin, if a walk over it has shown them.
    duration: float | None = None
    landmarks: Sequence[tuple[float, int]] = ()


#: The parts of one file among several that were joined. It returns where the next file starts.
Split: TypeAlias = Generator[Part | Damage, None, int]


class FileRange(io.RawIOBase):
    """Present a range of bytes as a whole file."""

    def __init__(self, content: Content, start: int, stop: int) -> None:
        self._read_at = content.read_at
        self._start = start
        self._size = stop - start
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._size}
        self._position = min(max(0, origins[whence] + offset), self._size)
        return self._position

    def read(self, size: int = -1) -> bytes:
        n_left = self._size - self._position
        chunk = self._read_at(self._start + self._position, n_left if size < 0 else min(size, n_left))
        self._position += len(chunk)
        return chunk

    def readinto(self, buffer: Any) -> int:
        chunk = self.read(len(buffer))
        buffer[: len(chunk)] = chunk
        return len(chunk)
