"""Read each byte of a file once, however often its connection drops.

Headers do not always tell a file from a live stream. So after a drop the bytes decide: a file sends the same ones
again, and a stream sends others.
"""

from __future__ import annotations

import zlib
from array import array
from collections.abc import Iterator
from enum import Enum, auto

from ...errors import AudioError
from . import web
from .retries import Retries
from .web import Response

# What has been read is remembered as a checksum for each block.
BLOCK_BYTES = 1 << 14
# A stream may open with the same advert for every listener, but not with more bytes of it than this.
MAX_OPENING_ADVERT_BYTES = 1 << 24
# Some live streams state a length of a gigabyte or more, to please players that need one.
MIN_FALSE_LENGTH = 10**9
# After this many failures in a row, a stream's mirrors get their turn.
MAX_RETRIES_BEFORE_MIRRORS = 3


class Comparison(Enum):
    SAME = auto()
    DIFFERENT = auto()
    CUT_SHORT = auto()


class Download:
    """The body at one address."""

    def __init__(self, client: web.Client, retries: Retries, url: str, response: Response, has_mirrors: bool) -> None:
        self._client = client
        self._retries = retries
        self._url = url
        self._response = response
        self._has_mirrors = has_mirrors
        self._checksums = array("I")
        self._last_bytes = b""

        headers = response.headers
        length = response.stated_length
        self._is_station = any(name.lower().startswith(("icy-", "ice-")) for name in headers)
        self._is_stored = "ETag" in headers or (headers.get("Accept-Ranges") == "bytes" and "Last-Modified" in headers)
        has_true_length = length is not None and length < MIN_FALSE_LENGTH
        #: Whether the headers say that this is a file.
        self.is_file = not self._is_station and (self._is_stored or has_true_length)
        #: Whether the end of a file has been reached.
        self.is_complete = False
        self.has_reconnected = False
        #: When the latest new bytes came, in seconds since 1970.
        self.received_at = response.received_at
        #: The answer to a reconnection that turned out to be a live stream's, still unread.
        self.next_response: Response | None = None

    def chunks(self) -> Iterator[bytes]:
        while True:
            has_news = False
            with self._response as response:
                for chunk in filter(None, response.body.rest()):
                    has_news = True
                    self._remember(chunk)
                    self.received_at = response.received_at
                    yield chunk
            is_chunked = "chunked" in response.headers.get("Transfer-Encoding", "").lower()
            end_is_marked = response.stated_length is not None or (self.is_file and is_chunked)
            # With no mark, the end is the place where the body stops twice.
            self.is_complete = not response.failure and (end_is_marked or not has_news)
            if self.is_complete or self._is_station:
                return
            if has_news:
                self._retries.note_progress()
            if not self._resume():
                return

    def _remember(self, chunk: bytes) -> None:
        data = self._last_bytes + chunk
        n_whole = len(data) - len(data) % BLOCK_BYTES
        self._checksums.extend(zlib.crc32(data[at : at + BLOCK_BYTES]) for at in range(0, n_whole, BLOCK_BYTES))
        self._last_bytes = data[n_whole:]

    def _resume(self) -> bool:
        """Get an answer whose next byte is the first that has not been read. Return whether there is one."""
        self.has_reconnected = True
        name = self._client.name
        # One block is asked for again, to see that it is the same file.
        first_block = max(0, len(self._checksums) - 1) if self.is_file else 0
        if "Content-Encoding" in self._response.headers:
            first_block = 0
        cause = f"{name} dropped." if self._response.failure else f"{name} ended or dropped."
        while self._is_worth_retrying() and self._retries.wait(cause):
            try:
                response = self._client.open(self._url, f"{first_block * BLOCK_BYTES}-" if first_block else None)
            except web.FinalError:
                raise
            except AudioError as error:
                cause = str(error)
                continue
            comparison, compared = self._compare(response, first_block if response.is_partial else 0)
            if comparison is Comparison.SAME:
                self._response = response
                return True
            if comparison is Comparison.DIFFERENT:
                self._pass_on(response, compared)
                return False
            response.close()
            cause = f"{name} dropped."
        return False

    def _is_worth_retrying(self) -> bool:
        return self.is_file or not self._has_mirrors or self._retries.n_in_a_row < MAX_RETRIES_BEFORE_MIRRORS

    def _compare(self, response: Response, first_block: int) -> tuple[Comparison, bytearray]:
        """Read as far as before, or to the first difference. Also return the bytes read, up to a limit."""
        expected = [(BLOCK_BYTES, checksum) for checksum in self._checksums[first_block:]]
        expected.append((len(self._last_bytes), zlib.crc32(self._last_bytes)))
        compared = bytearray()
        for n_bytes, checksum in expected:
            block = response.body.read(n_bytes)
            if len(compared) < MAX_OPENING_ADVERT_BYTES:
                compared += block
            if len(block) < n_bytes:
                return Comparison.CUT_SHORT, compared
            if zlib.crc32(block) != checksum:
                return Comparison.DIFFERENT, compared
        return Comparison.SAME, compared

    def _pass_on(self, response: Response, compared: bytearray) -> None:
        if self._is_stored or response.is_partial or len(compared) >= MAX_OPENING_ADVERT_BYTES:
            response.close()
            raise web.cannot_listen(self._client.name, "the file changed while it was being read", web.FinalError)
        response.body.put_back(bytes(compared))
        self.next_response = response
