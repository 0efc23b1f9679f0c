"""The addresses of streams, and the lists of them that stations hand out."""

from __future__ import annotations

import re
from contextlib import suppress
from urllib.parse import urljoin, urlsplit

WEB_SCHEMES = ("http", "https")
NETWORK_SCHEMES = (*WEB_SCHEMES, "tcp", "tls", "udp", "rtp", "rtmp", "rtmps", "rtsp", "srt", "crypto")


def scheme_of(text: str) -> str | None:
    found = re.match(r"(?i)([a-z][a-z0-9]+)://", text)
    return found[1].lower() if found else None


def is_url(text: str) -> bool:
    return scheme_of(text) in NETWORK_SCHEMES


def has_unescaped_password(url: str) -> bool:
    """Whether a ``/``, ``?`` or ``#`` in a password cuts the address short, leaving a port that is no number."""
    return re.match(r"\w+://[^/?#:@\[]*:(?!\d+[/?#])[^/?#@]*[/?#].*@", url) is not None


def without_password(url: str) -> str:
    """The address as it may be shown. The user's name goes too, since it is often a secret token."""
    login = r".*@" if has_unescaped_password(url) else r"[^/?#]*@"
    return re.sub(rf"^(\w+://){login}", r"\1", url)


def is_text(head: bytes) -> bool:
    return re.search(rb"[\0-\x08]", head) is None


def is_list(head: bytes, url: str) -> bool:
    """Whether a body that starts like this is an M3U or PLS list, of links or of segments."""
    opens_like_a_list = re.match(rb"(?i)(\xef\xbb\xbf)?\s*(#|\[playlist\]|[a-z]+://)", head) is not None
    is_named_like_a_list = urlsplit(url).path.lower().endswith((".m3u", ".pls"))
    return is_text(head) and (opens_like_a_list or is_named_like_a_list)


def lines_of(body: bytes) -> list[str]:
    # Split as bytes: as text, U+2028 in a title would end its line.
    lines = (line.strip() for line in body.removeprefix(b"\xef\xbb\xbf").splitlines())
    return [line.decode("utf-8", "surrogateescape") for line in lines if line]


def links(lines: list[str], url: str) -> list[str]:
    """The network addresses in an M3U or PLS list."""
    if lines and lines[0].lower() == "[playlist]":
        entries = (re.match(r"(?i)file\d*\s*=\s*(.+)", line) for line in lines)
        lines = [entry[1] for entry in entries if entry]
    found = []
    for line in lines:
        with suppress(ValueError):
            if not line.startswith(("#", "<")) and is_url(link := urljoin(url, line)):
                found.append(link)
    return found
