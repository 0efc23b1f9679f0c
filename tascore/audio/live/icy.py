"""Let urllib3 read SHOUTcast 1, which opens with "ICY 200 OK" and is otherwise HTTP/1.0."""

from __future__ import annotations

import http.client
import re
from typing import Any

import urllib3
from urllib3.connection import HTTPConnection

MAX_LINE_BYTES = 1 << 16


class _WithFirstLine:
    """A file whose first line has been read, and is given again."""

    def __init__(self, line: bytes, file: Any) -> None:
        self._line = line
        self._file = file

    def readline(self, size: int = -1) -> bytes:
        line, self._line = self._line, b""
        return line or self._file.readline(size)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)


class _Response(http.client.HTTPResponse):
    def begin(self) -> None:
        line = re.sub(rb"^ICY ", b"HTTP/1.0 ", self.fp.readline(MAX_LINE_BYTES))
        self.fp = _WithFirstLine(line, self.fp)  # type: ignore[assignment]
        super().begin()


class _Connection(HTTPConnection):
    response_class = _Response


class _Pool(urllib3.HTTPConnectionPool):
    ConnectionCls = _Connection


def allow(manager: urllib3.PoolManager) -> None:
    manager.pool_classes_by_scheme = {"http": _Pool, "https": urllib3.HTTPSConnectionPool}
