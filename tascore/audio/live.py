"""Audio that is still arriving: standard input, or a stream's URL."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from ..errors import AudioError, NotAudioError
from . import ffmpeg
from .blocks import Block, Damage, silence

NETWORK_PROTOCOLS = "http,https,tcp,tls,udp,rtp,rtmp,rtmps,rtsp,srt,crypto"
BLOCK_FRAMES = 2048
# A stream that is silent for this many microseconds has dropped.
TIMEOUT = "10000000"
# FFmpeg would otherwise listen for five seconds before it gave any audio.
QUICK_START = {"analyzeduration": "200000", "probesize": "65536"}


class _Pipe:
    """Hand over what has arrived, without waiting to fill FFmpeg's buffer, and offer no seeking."""

    def __init__(self, file: Any) -> None:
        self.read = file.read1


def is_url(text: str) -> bool:
    found = re.match(r"([a-z]+)://", text)
    return found is not None and found[1] in NETWORK_PROTOCOLS.split(",")


def _blocks(name: str, source: Any, track: int, **options: str) -> Iterator[Block]:
    last = None
    with ffmpeg.open_container(name, source, None, **QUICK_START, **options) as container:
        for event in ffmpeg.decode(name, container, track, BLOCK_FRAMES):
            if not isinstance(event, Damage):
                yield (last := event)
            elif last:
                yield from silence(event.lost_seconds, last)


def read_pipe(name: str, file: Any, track: int) -> Iterator[Block]:
    return _blocks(name, _Pipe(file), track, format_whitelist=ffmpeg.SELF_CONTAINED, protocol_whitelist="none")


def read_url(url: str, track: int) -> Iterator[Block]:
    """Yield one connection's audio. It may use the network, as HLS does, but never a local file."""
    try:
        yield from _blocks(url, url, track, protocol_whitelist=NETWORK_PROTOCOLS, rw_timeout=TIMEOUT)
    except NotAudioError as error:
        raise AudioError(
            f"Cannot listen to {url}: {getattr(error.__cause__, 'strerror', 'it is not audio')}."
        ) from error
