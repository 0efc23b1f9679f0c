"""Check the length in a WAV header against the file. A recorder that is killed leaves it 0, stale or all ones."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import BinaryIO

from .blocks import BREAKS_OFF, Damage
from .parts import Part, read_at

# What programs write when the output is a pipe: sox and arecord use values just below and at 2³¹.
UNKNOWN_SIZES = (0xFFFFFFFF, 0x80000000, 0x7FFFFFFF, 0x7FFFF000)
MAX_CHUNKS = 10_000


def _holds_chunk(file: BinaryIO, position: int, size: int) -> bool:
    head = read_at(file, position, 8)
    is_chunk = re.match(rb"[ -~]{4}", head) and position + 8 + int.from_bytes(head[4:], "little") <= size
    return bool(is_chunk) or head.startswith((b"ID3", b"TAG"))


def split(file: BinaryIO, size: int) -> Iterator[Part | Damage]:
    position, long_size = 12, None
    for _ in range(MAX_CHUNKS):
        head = read_at(file, position, 24)
        name, n_bytes = head[:4], int.from_bytes(head[4:8], "little")
        position += 8
        if name == b"ds64":
            long_size = int.from_bytes(head[16:24], "little")
        if name == b"data" or len(head) < 8:
            break
        position += n_bytes + n_bytes % 2
    if long_size is not None:
        n_bytes = long_size
    end = position + n_bytes
    is_stale = end + 8 < size and not (_holds_chunk(file, end + n_bytes % 2, size) or _holds_chunk(file, end, size))
    if name == b"data" and (is_stale or (n_bytes in UNKNOWN_SIZES and end != size)):
        yield Part(0, size, False, "wav")
    else:
        yield Part(0, size, True)
        if end > size:
            yield BREAKS_OFF
