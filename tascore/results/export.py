"""CSV, JSON and Audacity labels, from matches as plain records."""

from __future__ import annotations

import csv
import io
import json
import os
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from ..support import checks
from ..support.output import whole_file
from ..support.tables import printable
from ..support.text import writable

Record = dict[str, Any]
Destination = str | os.PathLike[str] | None

FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def _csv_cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        value = json.dumps(value, ensure_ascii=False)
    if not isinstance(value, str):
        return value
    text = writable(value)
    # A spreadsheet would run such a cell as a formula; the apostrophe marks it as text.
    return f"'{text}" if text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(FORMULA_STARTS) else text


def csv_line(values: Iterable[Any]) -> str:
    buffer = io.StringIO()
    # Quoted text also stays in one cell where a spreadsheet splits on semicolons.
    csv.writer(buffer, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerow(map(_csv_cell, values))
    return buffer.getvalue()


def label_columns(names: Collection[str], taken: Collection[str], prefix: str = "label_") -> dict[str, str]:
    """Map each label to its column: its own name, with the prefix before it if that name is taken."""
    columns: dict[str, str] = {}
    for name in sorted(names):
        column = name
        while column in taken or column in columns.values() or (column != name and column in names):
            column = prefix + column
        columns[name] = column
    return columns


def as_csv(columns: Sequence[str], records: Iterable[Record]) -> str:
    # A column may be named after a user's label.
    header = ",".join(name if name.isidentifier() else csv_line([name])[:-1] for name in columns)
    text = header + "\n" + "".join(csv_line(record.values()) for record in records)
    # Without a byte-order mark, Excel reads anything but ASCII in a legacy code page.
    return text if text.isascii() else "\ufeff" + text


def as_json(records: Iterable[Record]) -> str:
    lines = ",\n".join(map(json.dumps, records))
    return f"[\n{lines}\n]\n" if lines else "[]\n"


def as_data(columns: Sequence[str], records: Iterable[Record], format: str) -> str:
    """``format`` is ``"csv"`` or ``"json"``."""
    return as_csv(columns, records) if format == "csv" else as_json(records)


def as_audacity(records: Sequence[Record]) -> str:
    is_mixed = len({record["recording"] for record in records}) > 1
    lines = []
    for record in records:
        label = f"{record['clip']} in {record['recording']}" if is_mixed else record["clip"]
        lines.append(f"{record['start']:.6f}\t{record['end']:.6f}\t{printable(label)}\n")
    return "".join(lines)


def deliver(text: str, path: Destination) -> str | None:
    if path is None:
        return text
    with whole_file(checks.path("path", path)) as file:
        file.write(text.encode())
    return None
