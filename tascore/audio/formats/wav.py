"""Check the length in a WAV header against the file. A recorder that is killed leaves it 0, stale or all ones."""

from __future__ import annotations

import re

from ..blocks import BREAKS_OFF
from . import runs, signatures, tags
from .parts import Content, Part, Split

# What programs write when the output is a pipe: sox and arecord use values just below and at 2³¹.
UNKNOWN_SIZES = (0xFFFFFFFF, 0x80000000, 0x7FFFFFFF, 0x7FFFF000)
MPEG_FORMAT_TAGS = (b"\x50\0", b"\x55\0")
MAX_CHUNKS = 10_000
# Samples can look like bare frames, but not like these.
OTHER_FILES = [kind for kind in signatures.SIGNATURES if kind != "mov"]


def _starts_file(content: Content, position: int, stop: int) -> bool:
    position = tags.skip(content, position)
    return position + 8 >= stop or signatures.kind_at(content, position) is not None


def _end_of_chunks(content: Content, position: int, stop: int) -> int:
    """Pass over the chunks that follow the samples."""
    for _ in range(MAX_CHUNKS):
        head = content.read_at(position, signatures.SIGNATURE_BYTES)
        end = position + 8 + int.from_bytes(head[4:8], "little")
        if not re.match(rb"[ -~]{4}", head) or end > stop or signatures.kind_of(head) in signatures.SIGNATURES:
            break
        position = end + ((end - position) % 2 and content.read_at(end, 1) == b"\0")
    return position


def split(content: Content, start: int, stop: int) -> Split:
    position, long_size, is_mpeg = start + 12, None, False
    for _ in range(MAX_CHUNKS):
        head = content.read_at(position, 24)
        name, n_bytes = head[:4], int.from_bytes(head[4:8], "little")
        position += 8
        if name == b"ds64":
            long_size = int.from_bytes(head[16:24], "little")
        is_mpeg |= name == b"fmt " and head[8:10] in MPEG_FORMAT_TAGS
        if name == b"data" or position >= stop:
            break
        position += n_bytes + n_bytes % 2
    if name != b"data":
        following = signatures.find_next(content, start + 1, stop, OTHER_FILES)
        yield Part(start, following, True, is_damaged=True)
        return following
    if long_size is not None:
        n_bytes = long_size
    end = min(position + n_bytes, stop)
    padded = end + (n_bytes % 2 and content.read_at(end, 1) == b"\0")
    following = _end_of_chunks(content, padded, stop)
    is_true = position + n_bytes <= stop and (following > padded or _starts_file(content, following, stop))
    if not is_true or (not n_bytes and is_mpeg):
        following = signatures.find_next(content, position, stop, OTHER_FILES)
        is_cut = following < position + n_bytes and n_bytes not in UNKNOWN_SIZES
        is_true, end = False, following
    else:
        is_cut = False
    if is_mpeg:
        yield from runs.split(content, position, end)
    elif is_true or is_cut:
        yield Part(start, following, True)
    else:
        yield Part(start, following, False, "wav")
    if is_cut:
        yield BREAKS_OFF
    return following
