"""Audio that is still arriving: standard input, or a stream's URL."""

from __future__ import annotations

import os
import queue
import re
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from ..errors import AudioError, NotAudioError
from ..support import work
from . import ffmpeg
from .blocks import BREAKS_OFF, Block, Damage, silence

NETWORK_PROTOCOLS = "http,https,tcp,tls,udp,rtp,rtmp,rtmps,rtsp,srt,crypto"
BLOCK_FRAMES, MAX_WAITING_BLOCKS = 2048, 256
# A stream that is silent for this many microseconds has dropped.
TIMEOUT = "10000000"
# FFmpeg would otherwise listen for five seconds before it gave any audio.
QUICK_START = {"analyzeduration": "200000", "probesize": "65536"}


class _StandardInput:
    """Hand over what has arrived, without waiting to fill FFmpeg's buffer, and offer no seeking."""

    def read(self, n_bytes: int) -> bytes:
        try:
            return os.read(0, n_bytes)
        except OSError:
            # PyAV would print it as a traceback, and end the stream all the same.
            return b""


def is_url(text: str) -> bool:
    found = re.match(r"([a-z]+)://", text)
    return found is not None and found[1] in NETWORK_PROTOCOLS.split(",")


def _read_ahead(blocks: Iterator[Block]) -> Iterator[Block]:
    """Wait for audio in another thread: FFmpeg's own waiting ignores Ctrl-C."""
    arrived: queue.Queue[Block | Exception | None] = queue.Queue(MAX_WAITING_BLOCKS)

    def read() -> None:
        try:
            for block in blocks:
                arrived.put(block)
            arrived.put(None)
        except Exception as error:
            arrived.put(error)

    threading.Thread(target=read, daemon=True).start()
    while True:
        with suppress(queue.Empty):
            if (item := arrived.get(timeout=work.POLL_SECONDS)) is None:
                return
            if isinstance(item, Exception):
                raise item
            yield item


class Connection:
    """The audio of standard input, for ``"-"``, or of one connection to a URL.

    A URL may use the network, as HLS does, but never a local file.
    """

    def __init__(self, name: str, source: str, track: int) -> None:
        self._name, self._source, self._track = name, source, track
        #: Whether the server stated a length and sent it all, so that there is nothing to reconnect for.
        self.is_complete = False

    def __iter__(self) -> Iterator[Block]:
        return _read_ahead(self._from_pipe() if self._source == "-" else self._from_url())

    def _from_pipe(self) -> Iterator[Block]:
        return self._blocks(_StandardInput(), format_whitelist=ffmpeg.SELF_CONTAINED, protocol_whitelist="none")

    def _from_url(self) -> Iterator[Block]:
        try:
            yield from self._blocks(self._source, protocol_whitelist=NETWORK_PROTOCOLS, rw_timeout=TIMEOUT)
        except NotAudioError as error:
            cause = getattr(error.__cause__, "strerror", "it is not audio")
            raise AudioError(f"Cannot listen to {self._name}: {cause}.") from error

    def _blocks(self, source: Any, **options: str) -> Iterator[Block]:
        last, is_broken = None, False
        with ffmpeg.open_container(self._name, source, None, **QUICK_START, **options) as container:
            # The size of a playlist says nothing of its stream.
            has_length = (container.size or 0) > 0 and container.format.name.split(",")[
                0
            ] in ffmpeg.SELF_CONTAINED.split(",")
            for event in ffmpeg.decode(self._name, container, self._track, BLOCK_FRAMES):
                is_broken |= event is BREAKS_OFF
                if not isinstance(event, Damage):
                    yield (last := event)
                elif last:
                    yield from silence(event.lost_seconds, last)
        if last is None:
            raise AudioError(f"{self._name} gave no audio that can be decoded as it arrives; an MP4 may need a file.")
        self.is_complete = has_length and not is_broken
