"""Split an Ogg file into the streams that were chained in it, and check their pages (RFC 3533).

libsndfile stops at the end of the first stream, and passes over a damaged page without a word.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from typing import NamedTuple

from ..blocks import BREAKS_OFF
from . import signatures, tags
from .parts import Content, Part, Split

FIRST_PAGE, LAST_PAGE = 2, 4
MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Page(NamedTuple):
    start: int
    stop: int
    flags: int
    serial: bytes
    sequence: int
    #: The samples up to its end; 0 in a header.
    granule: int


def crc(data: bytes, initial: int) -> int:
    """The CRC-32 of Ogg and MPEG-TS. It is zlib's with the bits of each byte mirrored, and no inversion."""
    mirrored = zlib.crc32(data.translate(MIRRORED), initial ^ 0xFFFFFFFF) ^ 0xFFFFFFFF
    return int.from_bytes(mirrored.to_bytes(4).translate(MIRRORED), "little")


def sound_pages(content: Content, position: int, stop: int) -> Iterator[Page]:
    while position + 27 <= stop:
        head = content.read_at(position, 27 + 255)
        if head.startswith(b"OggS") and len(head) >= 27:
            page = content.read_at(position, 27 + head[26] + sum(head[27 : 27 + head[26]]))
            if crc(page[:22] + bytes(4) + page[26:], 0) == int.from_bytes(page[22:26], "little"):
                sequence, granule = (
                    int.from_bytes(field, "little", signed=True) for field in (head[18:22], head[6:14])
                )
                yield Page(position, position + len(page), head[5], head[14:18], sequence, granule)
                position += len(page)
                continue
        found = head.find(b"OggS", 1)
        position += found if found > 0 else max(len(head) - 3, 1)


def split(content: Content, start: int, stop: int) -> Split:
    """Yield the first stream of a chain."""
    is_plain, is_damaged, following = True, False, stop
    latest: dict[bytes, Page] = {}
    last: Page | None = None
    for page in sound_pages(content, start, stop):
        if last and page.flags & FIRST_PAGE and not last.flags & FIRST_PAGE:
            following = page.start
            break
        if last and page.start > last.stop and all(page.flags & LAST_PAGE for page in latest.values()):
            break
        if last:
            is_plain &= (page.start, page.serial, page.sequence) == (last.stop, last.serial, last.sequence + 1)
            is_damaged |= page.start != last.stop
        # A radio stream goes from its headers straight to the page that is on air.
        if (before := latest.get(page.serial)) and before.granule > 0:
            is_damaged |= page.sequence != before.sequence + 1
        latest[page.serial] = last = page
    if last is None:
        yield Part(start, stop, True, "ogg")
        return stop
    yield Part(start, last.stop, is_plain, "ogg", is_damaged=is_damaged)
    if last.flags & LAST_PAGE:
        return last.stop
    # Radio streams are often chained with no last page.
    if following == stop or tags.skip(content, last.stop) != following:
        yield BREAKS_OFF
    return signatures.find_next(content, last.stop, following)
