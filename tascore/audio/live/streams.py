"""Decode bytes that cannot be read twice, across the changes that a station makes in them."""

from __future__ import annotations

import itertools
import tempfile
from collections.abc import Iterable, Iterator

from ...errors import AudioError, file_errors
from ..blocks import DAMAGED, Block, Damage
from ..clock import Jump
from ..decode import containers, ffmpeg
from ..decode.ffmpeg import Decoder, Track
from ..formats import signatures, tags, transport
from ..formats.signatures import SIGNATURE_BYTES
from .arrival import Dated, Missing

LiveEvent = Block | Damage | Jump | Missing | Dated
LiveEvents = Iterator[LiveEvent]

BLOCK_FRAMES = 2048
# Holds eight packets of a transport stream, from any start.
HEAD_BYTES = 2048
# FFmpeg would otherwise listen for five seconds before it gave any audio.
QUICK_START = {"analyzeduration": "200000", "probesize": "65536"}


class Bytes:
    """Chunks as they arrive, with a look at those that come next."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks = iter(chunks)
        self._ahead = b""

    def peek(self, n_bytes: int) -> bytes:
        parts = [self._ahead]
        n_ahead = len(self._ahead)
        while n_ahead < n_bytes and (chunk := next(self._chunks, None)) is not None:
            parts.append(chunk)
            n_ahead += len(chunk)
        self._ahead = b"".join(parts)
        return self._ahead[:n_bytes]

    def _take(self, n_bytes: int) -> bytes:
        taken, self._ahead = self._ahead[:n_bytes], self._ahead[n_bytes:]
        return taken

    def read(self, n_bytes: int) -> bytes:
        return self._take(len(self.peek(n_bytes)))

    def put_back(self, data: bytes) -> None:
        self._ahead = data + self._ahead

    def skip(self, n_bytes: int) -> None:
        while n_bytes and self.peek(1):
            n_bytes -= len(self._take(n_bytes))

    def skip_tags(self) -> None:
        while n_bytes := tags.id3_size(self.peek(tags.ID3_HEADER_BYTES)):
            self.skip(n_bytes)

    def rest(self) -> Iterator[bytes]:
        return itertools.chain([self._take(len(self._ahead))], self._chunks)

    def until_next(self, kind: str) -> Iterator[bytes]:
        """Yield one file of this kind, and stop where another begins."""
        # An Ogg file with several tracks starts with a first page for each, all before any other page.
        start = max(1, self.peek(HEAD_BYTES).find(b"OggS\0\0")) if kind == "ogg" else 1
        while len(self.peek(start + 2 * SIGNATURE_BYTES)) == start + 2 * SIGNATURE_BYTES:
            if (at := signatures.find_in(self._ahead, start, [kind])) >= 0:
                yield self._take(at)
                return
            yield self._take(len(self._ahead) - SIGNATURE_BYTES)
            start = 0
        yield self._take(len(self._ahead))


def _transport(name: str, source: Bytes, track: int) -> LiveEvents:
    follower = transport.Follower(name, source.rest(), track)
    decoder = Decoder(BLOCK_FRAMES, follower.flagged)
    for section in containers.sections(name, follower):
        yield from decoder.events(section) if section else [DAMAGED]


def decode(name: str, source: Bytes, track: int) -> LiveEvents:
    for number in itertools.count():
        source.skip_tags()
        head = source.peek(HEAD_BYTES)
        if number and not head:
            return
        kind = signatures.kind_of(head)
        if kind == "mpegts":
            yield from _transport(name, source, track)
            return
        chunks = source.until_next(kind) if kind in signatures.SIGNATURES else source.rest()
        try:
            with ffmpeg.open_chunks(name, chunks, "wav" if kind == "wav" else None, **QUICK_START) as container:
                yield from Decoder(BLOCK_FRAMES).events(Track.of(name, container, track))
        except AudioError:
            if not number:
                raise
            yield DAMAGED
        if kind not in signatures.SIGNATURES:
            return
        # Whatever stopped the decoder, the next file starts clean.
        for _ in chunks:
            pass


def decode_file(name: str, chunks: Iterable[bytes], track: int) -> LiveEvents:
    """Decode an MP4 file, which may keep its header at the end, from a copy on the disk."""
    with file_errors(f"keep a temporary copy of {name}"), tempfile.TemporaryFile() as copy:
        copy.writelines(chunks)
        copy.seek(0)
        with ffmpeg.open_file(name, copy, None) as container:
            yield from Decoder(BLOCK_FRAMES).events(Track.of(name, container, track))


def has_audio(data: bytes) -> bool:
    try:
        return any(isinstance(event, Block) for event in decode("", Bytes([data]), 0))
    except AudioError:
        return False
