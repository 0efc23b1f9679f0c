"""Split an Ogg file into the streams that were chained in it, and check their pages (RFC 3533).

libsndfile stops at the end of the first stream, and passes over a damaged page without a word.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from .blocks import BREAKS_OFF, Damage
from .parts import Part, read_at

FIRST_PAGE, LAST_PAGE = 2, 4
MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Page(NamedTuple):
    start: int
    stop: int
    flags: int
    serial: bytes
    sequence: int


def _checksum_holds(page: bytes) -> bool:
    # Ogg's CRC is zlib's with the bits of each byte mirrored, and no inversion at either end.
    crc = zlib.crc32((page[:22] + bytes(4) + page[26:]).translate(MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return crc.to_bytes(4).translate(MIRRORED) == page[22:26]


def _sound_pages(file: BinaryIO, size: int) -> Iterator[Page]:
    position = 0
    while position + 27 <= size:
        head = read_at(file, position, 27 + 255)
        if head.startswith(b"OggS"):
            page = read_at(file, position, 27 + head[26] + sum(head[27 : 27 + head[26]]))
            if _checksum_holds(page):
                yield Page(position, position + len(page), head[5], head[14:18], int.from_bytes(head[18:22], "little"))
                position += len(page)
                continue
        found = head.find(b"OggS", 1)
        position += found if found > 0 else len(head) - 3


def split(file: BinaryIO, size: int) -> Iterator[Part | Damage]:
    start, is_plain = 0, True
    last: Page | None = None
    for page in _sound_pages(file, size):
        if last and page.flags & FIRST_PAGE and not last.flags & FIRST_PAGE:
            yield Part(start, last.stop, is_plain, "ogg")
            start, is_plain = page.start, True
        elif last:
            is_plain &= (page.start, page.serial, page.sequence) == (last.stop, last.serial, last.sequence + 1)
        last = page
    yield Part(start, last.stop if last else size, is_plain, "ogg")
    if last and not last.flags & LAST_PAGE:
        yield BREAKS_OFF
