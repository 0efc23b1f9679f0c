"""Where a container says that it ends. Each function takes where it starts, and returns None if it does not say."""

from __future__ import annotations

import re
from collections.abc import Callable

from .parts import Content

ASF_FILE_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
# What programs write as a 32-bit size when the output is a pipe starts here.
MIN_UNKNOWN_SIZE = 0x7F000000
PACK_START = b"\0\0\1\xba"


def _mov(content: Content, start: int) -> int | None:
    position = start
    while re.fullmatch(rb"[ -~]{4}", (box := content.read_at(position, 16))[4:8]):
        n_bytes = int.from_bytes(box[8:] if box[:4] == b"\0\0\0\1" else box[:4])
        if not n_bytes:
            return None
        # A box of 512 MiB whose size reads as text is less likely than a tag or another file.
        is_text = box[4:8] != b"mdat" and n_bytes >= 0x20000000
        if n_bytes < 8 or is_text or (box[4:8] == b"ftyp" and position > start):
            break
        position += n_bytes
    return position


def _matroska(content: Content, position: int) -> int | None:
    # Two elements: the header and the segment. A size's leading zeros tell its length.
    for _ in range(2):
        size = content.read_at(position + 4, 8) or b"\xff"
        n_bytes = 9 - size[0].bit_length()
        unknown = (1 << 7 * n_bytes) - 1
        if (length := int.from_bytes(size[:n_bytes]) & unknown) == unknown:
            return None
        position += 4 + n_bytes + length
    return position


def _avi(content: Content, start: int) -> int | None:
    position = start
    while (head := content.read_at(position, 12))[8:] == b"AVIX" or position == start:
        if (n_bytes := int.from_bytes(head[4:8], "little")) >= MIN_UNKNOWN_SIZE:
            return None
        position += 8 + n_bytes
    return position


def _aiff(content: Content, start: int) -> int | None:
    n_bytes = int.from_bytes(content.read_at(start + 4, 4))
    return start + 8 + n_bytes if n_bytes < MIN_UNKNOWN_SIZE or start + 8 + n_bytes == content.size else None


def _au(content: Content, start: int) -> int | None:
    offset = int.from_bytes(content.read_at(start + 4, 4))
    n_bytes = int.from_bytes(content.read_at(start + 8, 4))
    return start + offset + n_bytes if n_bytes < MIN_UNKNOWN_SIZE else None


def _w64(content: Content, start: int) -> int | None:
    n_bytes = int.from_bytes(content.read_at(start + 16, 8), "little")
    return start + n_bytes if n_bytes < 1 << 60 else None


def _caf(content: Content, start: int) -> int | None:
    position = start + 8
    while re.match(rb"(?!caff)[a-z ]{4}", chunk := content.read_at(position, 12)):
        if (n_bytes := int.from_bytes(chunk[4:], signed=True)) < 0:
            return None
        position += 12 + n_bytes
    return position


def _asf(content: Content, start: int) -> int | None:
    properties = content.read_at(start, 1 << 16).partition(ASF_FILE_PROPERTIES)[2]
    is_broadcast = len(properties) < 76 or properties[72] & 1
    return None if is_broadcast else start + int.from_bytes(properties[24:32], "little")


STATED_ENDS: dict[str, Callable[[Content, int], int | None]] = {
    "mov": _mov,
    "matroska": _matroska,
    "avi": _avi,
    "aiff": _aiff,
    "au": _au,
    "w64": _w64,
    "caf": _caf,
    "asf": _asf,
}


def program_stream(content: Content, stop: int) -> int | None:
    """MPEG-PS states only the length of each packet, so this takes where it stops, and follows the last pack."""
    start = max(0, stop - (1 << 17))
    tail = content.read_at(start, stop - start)
    if (at := tail.rfind(PACK_START)) < 0 or len(tail) < at + 14:
        return None
    # The pack's header is longer in MPEG-2, and may end in stuffing.
    is_mpeg2 = tail[at + 4] >> 6 == 1
    at += 14 + (tail[at + 13] & 7) if is_mpeg2 else 12
    while tail[at : at + 3] == b"\0\0\1" and tail[at + 3 : at + 4] > b"\xba":
        at += 6 + int.from_bytes(tail[at + 4 : at + 6])
    return start + at
