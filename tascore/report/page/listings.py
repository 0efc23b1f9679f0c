"""As much of a table as the page shows, and the rest as a download."""

from __future__ import annotations

import base64
from typing import Any, NamedTuple

import pandas

from .. import frames

# These keep a page of any result small, and quick to open.
DOWNLOAD_BYTES = 2e6
MAX_ROWS = 2000
# No row is shorter than this, so a long table is not written out only to be dropped.
MIN_ROW_BYTES = 50


class Listing(NamedTuple):
    rows: list[dict[str, Any]]
    n_rows: int
    #: All of it as CSV, in a ``data:`` address, if that fits.
    download: str


def download(table: pandas.DataFrame) -> str:
    content = frames.as_csv(table).encode() if MIN_ROW_BYTES * len(table) <= DOWNLOAD_BYTES else b""
    return f"data:text/csv;base64,{base64.b64encode(content).decode()}" if 0 < len(content) <= DOWNLOAD_BYTES else ""


def listing(table: pandas.DataFrame, shown: pandas.DataFrame | None = None) -> Listing:
    shown = (table if shown is None else shown).head(MAX_ROWS)
    return Listing(frames.named_rows(shown), len(table), download(table))
