"""Split a file into the files that were joined in it, and those into parts that decode on their own."""

from __future__ import annotations

from collections.abc import Iterator

from ..blocks import BREAKS_OFF, UNDECODABLE, Damage
from . import extents, ogg, runs, signatures, tags, wav
from .parts import Content, Part, Split

SOUNDFILE_KINDS = ("aiff", "au", "caf", "nist", "rifx", "w64")
# Less than this after a file's end is no audio worth a warning.
MIN_FILE_BYTES = 256
MAX_TRAILER_BYTES = 4096


def _end_of(content: Content, kind: str | None, start: int) -> tuple[int, int | None]:
    """Return where a file ends, and where it says that it does."""
    if kind is None:
        stop = signatures.find_next(content, start, content.size) if start else content.size
        is_program_stream = content.read_at(start, 4) == extents.PACK_START
        return stop, extents.program_stream(content, stop) if is_program_stream else None
    stated = extents.STATED_ENDS[kind](content, start) if kind in extents.STATED_ENDS else None
    if stated is not None and start < stated <= content.size:
        following = tags.skip(content, stated)
        if following + 1 >= content.size or signatures.kind_at(content, following):
            return stated, stated
    # Only samples are searched for every signature: a container or a packer may hold another format's header.
    kinds = wav.OTHER_FILES if kind in SOUNDFILE_KINDS else [kind]
    return signatures.find_next(content, start + 1, content.size, kinds), stated


def _split_first(content: Content, tagged_start: int) -> Split:
    start = tags.skip(content, tagged_start)
    size = content.size
    if start > size:
        # The tag's length is damaged, or the file ends inside it.
        yield Part(tagged_start + tags.ID3_HEADER_BYTES, size, suits_soundfile=False, is_damaged=True)
        return size
    if tagged_start and size - start < MIN_FILE_BYTES:
        return size
    kind = signatures.kind_at(content, start)
    if kind in ("wav", "rf64", "bw64"):
        return (yield from wav.split(content, start, size))
    if kind == "ogg":
        return (yield from ogg.split(content, start, size))
    if kind == "frames":
        return (yield from runs.split(content, tagged_start, size))
    if kind in ("flac", "mpegts"):
        # Neither states its bytes, and a search would read it twice. Its reader finds its end.
        yield Part(start, size, suits_soundfile=kind == "flac", format=kind)
        return size
    stop, stated = _end_of(content, kind, start)
    is_plain = kind in SOUNDFILE_KINDS
    yield Part(start, stop if is_plain else tags.strip(content, start, stop), is_plain)
    if stated is not None and stated > stop + 1:
        yield BREAKS_OFF
    elif kind in ("mov", "aiff") and stated is not None and start + MIN_FILE_BYTES < stated < stop - MAX_TRAILER_BYTES:
        yield UNDECODABLE
    return stop


def split(content: Content, start: int = 0) -> Iterator[Part | Damage]:
    """Go by the content: extensions are often wrong."""
    while start < content.size:
        start = max((yield from _split_first(content, start)), start + 1)
