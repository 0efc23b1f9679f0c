"""Fetch and decrypt the segments of an HLS playlist."""

from __future__ import annotations

import base64
import functools

from ...errors import AudioError
from ..decode import ffmpeg
from . import streams, web
from .playlists import AES_BLOCK_BYTES, Resource, Segment

MAX_SEGMENT_BYTES = 1 << 28
# A segment that takes this many times its length to come, beyond the usual timeout, is given up.
MAX_SLOWNESS = 5
N_CACHED = 16


def decrypted(name: str, data: bytes, key: bytes, initial_vector: bytes) -> bytes:
    """AES-128 in CBC mode. FFmpeg offers its cipher only as a protocol, so the bytes go in as an address."""
    address = f"crypto:data:application/octet-stream;base64,{base64.b64encode(data).decode()}"
    options = {"key": key.hex(), "iv": initial_vector.hex(), "protocol_whitelist": "crypto,data"}
    with ffmpeg.open_container(name, address, "data", options) as container:
        return b"".join(bytes(packet) for packet in container.demux() if packet.size)


class Fetcher:
    def __init__(self, client: web.Client) -> None:
        self._client = client
        self._key = functools.lru_cache(N_CACHED)(self._fetch_key)
        self._header = functools.lru_cache(N_CACHED)(self._fetch_header)

    def fetch(self, segment: Segment) -> tuple[bytes, bytes]:
        """Return the segment's header and its own bytes. Raise AudioError unless there is audio in them."""
        try:
            return self._fetch_once(segment)
        except (web.RefusedError, web.FinalError):
            raise
        except AudioError:
            # urllib3 retries a refusal, but not a body that is cut or wrong. A key may be out of date too.
            self.forget()
            return self._fetch_once(segment)

    def forget(self) -> None:
        """A station that starts again may put a new key or header at the old address."""
        self._key.cache_clear()
        self._header.cache_clear()

    def _fetch_once(self, segment: Segment) -> tuple[bytes, bytes]:
        header = self._header(segment.header) if segment.header else b""
        body = streams.Bytes([self._plain_bytes(segment.resource, segment.number, segment.duration)])
        # Each segment of bare AAC or MP3 starts with a tag.
        body.skip_tags()
        data = b"".join(body.rest())
        if not streams.has_audio(header + data):
            raise web.cannot_listen(self._client.name, "its segments hold no audio that can be decoded")
        return header, data

    def _fetch_header(self, header: Resource) -> bytes:
        return self._plain_bytes(header, number=0, duration=0.0)

    def _fetch_key(self, url: str) -> bytes:
        key = self._client.fetch(url, None, web.CHUNK_BYTES, web.TIMEOUT_SECONDS)
        if len(key) != AES_BLOCK_BYTES:
            raise web.cannot_listen(self._client.name, f"its key has {len(key)} bytes, not {AES_BLOCK_BYTES}")
        return key

    def _plain_bytes(self, resource: Resource, number: int, duration: float) -> bytes:
        max_seconds = web.TIMEOUT_SECONDS + MAX_SLOWNESS * duration
        data = self._client.fetch(resource.url, resource.byte_range, MAX_SEGMENT_BYTES, max_seconds)
        if resource.key is None or not data:
            return data
        initial_vector = resource.key.initial_vector or (number % 2**128).to_bytes(AES_BLOCK_BYTES)
        return decrypted(self._client.name, data, self._key(resource.key.url), initial_vector)
