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

# A page's flags.
FIRST_PAGE = 2
LAST_PAGE = 4
# The header ends with the number of segments, whose lengths follow it.
HEADER_BYTES = 27
MAX_SEGMENTS = 255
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


def _page_at(content: Content, position: int, head: bytes) -> Page | None:
    """The page that starts with ``head``, if its checksum is right."""
    if not head.startswith(b"OggS") or len(head) < HEADER_BYTES:
        return None
    n_segments = head[HEADER_BYTES - 1]
    lengths = head[HEADER_BYTES : HEADER_BYTES + n_segments]
    page = content.read_at(position, HEADER_BYTES + n_segments + sum(lengths))
    if crc(page[:22] + bytes(4) + page[26:], 0) != int.from_bytes(page[22:26], "little"):
        return None
    return Page(
        start=position,
        stop=position + len(page),
        flags=head[5],
        serial=head[14:18],
        sequence=int.from_bytes(head[18:22], "little", signed=True),
        granule=int.from_bytes(head[6:14], "little", signed=True),
    )


def intact_pages(content: Content, position: int, stop: int) -> Iterator[Page]:
    """Yield the pages that are not damaged."""
    while position + HEADER_BYTES <= stop:
        head = content.read_at(position, HEADER_BYTES + MAX_SEGMENTS)
        if page := _page_at(content, position, head):
            yield page
            position = page.stop
        else:
            found = head.find(b"OggS", 1)
            position += found if found > 0 else max(len(head) - 3, 1)


def split(content: Content, start: int, stop: int) -> Split:
    """Yield the first stream of a chain."""
    # Whether it is one track, with every page in its place.
    is_plain = True
    is_damaged = False
    following = stop
    latest: dict[bytes, Page] = {}
    last: Page | None = None
    for page in intact_pages(content, start, stop):
        if last and page.flags & FIRST_PAGE and not last.flags & FIRST_PAGE:
            following = page.start
            break
        if last and page.start > last.stop and all(each.flags & LAST_PAGE for each in latest.values()):
            break
        if last:
            is_plain &= (page.start, page.serial, page.sequence) == (last.stop, last.serial, last.sequence + 1)
            is_damaged |= page.start != last.stop
        # A radio stream goes from its headers straight to the page that is on air.
        if (before := latest.get(page.serial)) and before.granule > 0:
            is_damaged |= page.sequence != before.sequence + 1
        latest[page.serial] = last = page
    if last is None:
        yield Part(start, stop, suits_soundfile=True, format="ogg")
        return stop
    yield Part(start, last.stop, is_plain, "ogg", is_damaged=is_damaged)
    if last.flags & LAST_PAGE:
        return last.stop
    # Radio streams are often chained with no last page.
    if following == stop or tags.skip(content, last.stop) != following:
        yield BREAKS_OFF
    return signatures.find_next(content, last.stop, following)
