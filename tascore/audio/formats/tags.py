"""Step over the ID3 and APE tags that taggers put around files of any format."""

from __future__ import annotations

from .parts import Content

ID3V1_BYTES = 128
ID3_HEADER_BYTES = 10
APE_FOOTER_BYTES = 32
MAX_ID3_BYTES = 1 << 22


def id3_size(head: bytes) -> int:
    """The length of the ID3v2 tag that ``head`` starts with, or 0."""
    if len(head) < ID3_HEADER_BYTES or not head.startswith(b"ID3"):
        return 0
    version, revision, flags = head[3:6]
    # Each byte holds seven bits of the size.
    size_bytes = head[6:ID3_HEADER_BYTES]
    if not 2 <= version <= 4 or revision or max(size_bytes) > 127:
        return 0
    body_bytes = sum(byte << 7 * place for place, byte in enumerate(reversed(size_bytes)))
    footer_bytes = ID3_HEADER_BYTES if flags & 0x10 else 0
    return ID3_HEADER_BYTES + body_bytes + footer_bytes


def _size(head: bytes) -> int:
    if head.startswith(b"APETAGEX"):
        is_header = len(head) >= 24 and head[23] & 0x20
        return APE_FOOTER_BYTES + (int.from_bytes(head[12:16], "little") if is_header else 0)
    return ID3V1_BYTES if head.startswith(b"TAG") else id3_size(head)


def skip(content: Content, position: int) -> int:
    """Return the place after any tags that start at ``position``, and after the zeros that pad them."""
    start = position
    while position < content.size:
        head = content.read_at(position, 4096)
        if n_bytes := _size(head):
            position += n_bytes
        elif position > start and head.startswith(bytes(4)):
            position += len(head) - len(head.lstrip(b"\0"))
        else:
            break
    return position


def strip(content: Content, start: int, stop: int) -> int:
    """Return where a file ends without the tags at its end, or the one that starts the next file."""
    if start < stop < content.size:
        tail = content.read_at(max(start, stop - MAX_ID3_BYTES), min(stop - start, MAX_ID3_BYTES))
        at = len(tail)
        while (at := tail.rfind(b"ID3", 0, at)) >= 0:
            if id3_size(tail[at : at + ID3_HEADER_BYTES]) == len(tail) - at:
                stop -= len(tail) - at
                break
    if stop - start > ID3V1_BYTES and content.read_at(stop - ID3V1_BYTES, 3) == b"TAG":
        stop -= ID3V1_BYTES
    if stop - start > APE_FOOTER_BYTES and (footer := content.read_at(stop - APE_FOOTER_BYTES, 24))[:8] == b"APETAGEX":
        has_header = footer[23] & 0x80
        n_bytes = int.from_bytes(footer[12:16], "little") + (APE_FOOTER_BYTES if has_header else 0)
        if n_bytes < stop - start:
            stop -= n_bytes
    return stop
