"""Fetch over HTTP as stations serve it, and read the lists of links that they hand out."""

from __future__ import annotations

import base64
import http.client
import re
import ssl
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from urllib import error, parse, request

from ...errors import AudioError

# A stream that is silent for this long has dropped.
TIMEOUT_SECONDS = 10.0
CHUNK, MAX_LIST_BYTES = 1 << 16, 1 << 24
NETWORK_SCHEMES = ("http", "https", "tcp", "tls", "udp", "rtp", "rtmp", "rtmps", "rtsp", "srt", "crypto")
FAILURES = (OSError, http.client.HTTPException, ValueError)


class RefusedError(AudioError):
    """The server answered, with an error."""


def is_url(text: str) -> bool:
    found = re.match(r"([a-z]+)://", text)
    return found is not None and found[1] in NETWORK_SCHEMES


class _Response(http.client.HTTPResponse):
    def begin(self) -> None:
        # SHOUTcast 1 opens with "ICY 200 OK", and is otherwise HTTP/1.0.
        file = self.fp
        self.fp = _FirstLine(re.sub(rb"^ICY ", b"HTTP/1.0 ", file.readline(CHUNK)), file)  # type: ignore[assignment]
        super().begin()


class _FirstLine:
    def __init__(self, line: bytes, file: Any) -> None:
        self._line, self._file = line, file

    def readline(self, size: int = -1) -> bytes:
        line, self._line = self._line, b""
        return line or self._file.readline(size)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)


class _Connection(http.client.HTTPConnection):
    response_class = _Response


class _PlainHandler(request.HTTPHandler):
    def http_open(self, req: request.Request) -> http.client.HTTPResponse:
        return self.do_open(_Connection, req)


class Client:
    """Speaks only HTTP and HTTPS, so no link or redirect leads to a local file."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._passwords: dict[str, str] = {}
        proxies = request.getproxies()
        # As in FFmpeg, http_proxy serves https too, and certificates are not checked: many stations' are not valid.
        proxies = {"http": proxies.get("http"), "https": proxies.get("https") or proxies.get("http")}  # type: ignore[dict-item]
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        self._opener = request.OpenerDirector()
        self._opener.addheaders = [("User-Agent", "tascore"), ("Accept", "*/*")]
        for handler in (
            request.ProxyHandler({scheme: proxy for scheme, proxy in proxies.items() if proxy}),
            _PlainHandler(),
            request.HTTPSHandler(context=context),
            request.HTTPCookieProcessor(),
            request.HTTPRedirectHandler(),
            request.HTTPErrorProcessor(),
            request.HTTPDefaultErrorHandler(),
            request.UnknownHandler(),
        ):
            self._opener.add_handler(handler)

    def _request(self, url: str) -> request.Request:
        parts = parse.urlsplit(url)
        user, _, host = parts.netloc.rpartition("@")
        if user:
            self._passwords[host] = base64.b64encode(parse.unquote_to_bytes(user)).decode()
        path, query = (parse.quote(text, "!$%&'()*+,/:;=?@[]|", errors="surrogateescape") for text in parts[2:4])
        made = request.Request(parse.urlunsplit((parts.scheme, host, path, query, "")))
        if host in self._passwords:
            made.add_unredirected_header("Authorization", f"Basic {self._passwords[host]}")
        return made

    def _failure(self, cause: Exception) -> AudioError:
        if isinstance(cause, error.HTTPError):
            cause.close()
            return RefusedError(f"Cannot listen to {self._name}: the server answered {cause.code} {cause.reason}.")
        reason = getattr(cause, "reason", None) or cause
        return AudioError(f"Cannot listen to {self._name}: {str(getattr(reason, 'strerror', None) or reason)[:100]}.")

    def open(self, url: str, byte_range: range | None = None) -> http.client.HTTPResponse:
        try:
            made = self._request(url)
            if byte_range is not None:
                made.add_header("Range", f"bytes={byte_range.start}-{byte_range.stop - 1}")
            response: http.client.HTTPResponse = self._opener.open(made, timeout=TIMEOUT_SECONDS)
        except FAILURES as cause:
            raise self._failure(cause) from cause
        return response

    def fetch(self, url: str, byte_range: range | None = None) -> tuple[bytes, str]:
        """Return a whole body, and its address after any redirects."""
        with self.open(url, byte_range) as response:
            try:
                body = response.read()
            except FAILURES as cause:
                raise self._failure(cause) from cause
            if byte_range is not None and response.status != http.client.PARTIAL_CONTENT:
                body = body[byte_range.start : byte_range.stop]
            return body, response.url


def chunks_of(response: http.client.HTTPResponse) -> Iterator[bytes]:
    """Yield what has arrived, until the stream ends or drops."""
    with suppress(*FAILURES):
        while chunk := response.read1(CHUNK):
            yield chunk


def is_list(head: bytes, url: str) -> bool:
    """Whether a body that starts like this is an M3U or PLS list, of links or of segments."""
    if re.search(rb"[\0-\x08]", head):
        return False
    opening = rb"(?i)(\xef\xbb\xbf)?\s*(#|\[playlist\]|[a-z]+://)"
    return bool(re.match(opening, head)) or parse.urlsplit(url).path.lower().endswith((".m3u", ".pls"))


def lines_of(body: bytes) -> list[str]:
    return [line.strip() for line in body.decode("utf-8-sig", "surrogateescape").splitlines() if line.strip()]


def links(lines: list[str], url: str) -> list[str]:
    """The network addresses in an M3U or PLS list."""
    if lines and lines[0].lower() == "[playlist]":
        lines = [found[1] for line in lines if (found := re.match(r"(?i)file\d*\s*=\s*(.+)", line))]
    found_links = []
    for line in lines:
        with suppress(ValueError):
            if not line.startswith(("#", "<")) and is_url(link := parse.urljoin(url, line)):
                found_links.append(link)
    return found_links
