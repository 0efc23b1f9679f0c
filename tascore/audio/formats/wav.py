"""Check the length in a WAV header against the file. A recorder that is killed leaves it 0, stale or all ones."""

from __future__ import annotations

import re
from typing import NamedTuple

from ..blocks import BREAKS_OFF
from . import runs, signatures, tags
from .parts import Content, Part, Split

# What programs write when the output is a pipe: sox and arecord use values just below and at 2³¹.
UNKNOWN_SIZES = (0xFFFFFFFF, 0x80000000, 0x7FFFFFFF, 0x7FFFF000)
MPEG_FORMAT_TAGS = (b"\x50\0", b"\x55\0")
MAX_CHUNKS = 10_000
# Samples can look like bare frames, but not like these.
OTHER_FILES = [kind for kind in signatures.SIGNATURES if kind != "mov"]


class DataChunk(NamedTuple):
    """What the header says of the samples."""

    start: int
    n_bytes: int
    is_mpeg: bool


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


def _find_data(content: Content, start: int, stop: int) -> DataChunk | None:
    position = start + 12
    # RF64 states the length in a chunk of its own.
    long_size = None
    is_mpeg = False
    for _ in range(MAX_CHUNKS):
        head = content.read_at(position, 24)
        name = head[:4]
        n_bytes = int.from_bytes(head[4:8], "little")
        position += 8
        if name == b"data":
            return DataChunk(position, n_bytes if long_size is None else long_size, is_mpeg)
        if position >= stop:
            break
        if name == b"ds64":
            long_size = int.from_bytes(head[16:24], "little")
        is_mpeg |= name == b"fmt " and head[8:10] in MPEG_FORMAT_TAGS
        position += n_bytes + n_bytes % 2
    return None


def _stated_end(content: Content, data: DataChunk, stop: int) -> int | None:
    """Where the file ends, if what follows the samples bears out their stated length."""
    end = data.start + data.n_bytes
    if end > stop or (data.is_mpeg and not data.n_bytes):
        return None
    padded = end + (data.n_bytes % 2 and content.read_at(end, 1) == b"\0")
    following = _end_of_chunks(content, padded, stop)
    return following if following > padded or _starts_file(content, following, stop) else None


def split(content: Content, start: int, stop: int) -> Split:
    data = _find_data(content, start, stop)
    if data is None:
        following = signatures.find_next(content, start + 1, stop, OTHER_FILES)
        yield Part(start, following, suits_soundfile=True, is_damaged=True)
        return following

    samples_end = data.start + data.n_bytes
    stated_end = _stated_end(content, data, stop)
    if stated_end is None:
        following = signatures.find_next(content, data.start, stop, OTHER_FILES)
        is_cut = following < samples_end and data.n_bytes not in UNKNOWN_SIZES
        samples_end = following
    else:
        following = stated_end
        is_cut = False

    if data.is_mpeg:
        yield from runs.split(content, data.start, samples_end)
    elif stated_end is not None or is_cut:
        yield Part(start, following, suits_soundfile=True)
    else:
        yield Part(start, following, suits_soundfile=False, format="wav")
    if is_cut:
        yield BREAKS_OFF
    return following
