"""The report's tables as CSV and as text, in which names stay text."""

from __future__ import annotations

from datetime import date, datetime
from typing import Any

import pandas

from ..results import export


def rows_of(table: pandas.DataFrame) -> list[list[Any]]:
    """Plain Python values, and None for what is missing."""
    return table.astype(object).where(table.notna(), None).to_numpy().tolist()


def named_rows(table: pandas.DataFrame) -> list[dict[str, Any]]:
    """The rows of ``rows_of``, with each cell under its column's name."""
    return [dict(zip(table.columns, row, strict=True)) for row in rows_of(table)]


def _plain(cell: Any) -> Any:
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "milliseconds" if cell.microsecond else "seconds")
    if isinstance(cell, float):
        return round(cell, 6)
    if isinstance(cell, tuple):
        return list(cell)
    return cell if cell is None or isinstance(cell, str | int) else str(cell)


def as_records(table: pandas.DataFrame) -> list[export.Record]:
    return [dict(zip(table.columns, map(_plain, row), strict=True)) for row in rows_of(table)]


def as_csv(table: pandas.DataFrame) -> str:
    return export.as_csv(list(table.columns), as_records(table))


def when(time: date | None) -> str:
    if isinstance(time, datetime):
        return f"{time:%Y-%m-%d %H:%M:%S}"
    return "" if time is None else time.isoformat()


def duration(seconds: float) -> str:
    """As it would be said: 45 s, 12 min 30 s, 3 h 5 min."""
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        hours, minutes = divmod(round(seconds / 60), 60)
        return f"{hours:,} h {minutes} min" if minutes else f"{hours:,} h"
    if minutes:
        return f"{minutes} min {rest} s" if rest else f"{minutes} min"
    return f"{rest} s"
