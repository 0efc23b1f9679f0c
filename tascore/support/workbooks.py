"""The cells of an Excel workbook, in time and memory that depend only on how many it holds."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils.datetime import to_excel
from openpyxl.worksheet._reader import WorkSheetParser

from ..errors import SettingError

#: The cells that hold something, by row and then by column.
Cells = dict[int, dict[int, Any]]

# A table of this many cells, empty ones included, takes about 200 MB.
MAX_CELLS = 10_000_000
# A spreadsheet keeps a time of day as a moment in the first days of its calendar, which begins in 1900 or 1904.
LAST_YEAR_OF_TIMES = 1904


def worksheets(name: str, content: bytes) -> dict[str, list[tuple[int, list[Any]]]]:
    """The rows of each sheet, by its title. Rows and columns that hold nothing are left out."""
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops, none of which hold cells.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
            sheets = {sheet.title: _values(sheet) for sheet in book.worksheets}
    except Exception as cause:
        raise SettingError(f"{name} is not an Excel workbook that can be read. Save it as .xlsx or CSV.") from cause
    if not sheets:
        raise SettingError(f"{name} is empty.")
    return {title: _rows(f"{name}, sheet {title!r}", cells) for title, cells in sheets.items()}


def _values(sheet: Any) -> Cells:
    written = _cells(sheet, data_only=False)
    formulas = [(row, column) for row, cells in written.items() for column in cells if _is_formula(cells[column])]
    if not formulas:
        return written
    results = _cells(sheet, data_only=True)
    # A workbook that no spreadsheet has opened holds no results, and there "=1+1" is more likely a name.
    is_computed = any(column in results.get(row, ()) for row, column in formulas)
    return results if is_computed else written


def _is_formula(value: Any) -> bool:
    return value.startswith("=") if isinstance(value, str) else type(value).__name__.endswith("Formula")


def _cells(sheet: Any, data_only: bool) -> Cells:
    cells: Cells = {}
    for cell in _stored_cells(sheet, data_only):
        value = cell["value"]
        if isinstance(value, datetime) and value.year <= LAST_YEAR_OF_TIMES:
            value = _as_time(value, ReadOnlyCell(sheet, **cell).number_format, sheet.parent.epoch)
        if value is not None:
            cells.setdefault(cell["row"], {})[cell["column"]] = value
    return cells


def _stored_cells(sheet: Any, data_only: bool) -> Iterator[dict[str, Any]]:
    """openpyxl's own ``iter_rows`` makes up every row and cell that the file leaves out, which may be billions."""
    book = sheet.parent
    with sheet._get_source() as source:
        parser = WorkSheetParser(
            source, sheet._shared_strings, data_only=data_only, epoch=book.epoch, date_formats=book._date_formats
        )
        for _, cells in parser.parse():
            yield from cells


def _as_time(value: datetime, number_format: str, epoch: datetime) -> datetime | timedelta:
    """25:30 comes as a date and 1:30, though its format shows no date."""
    codes = re.sub(r'"[^"]*"|\[\$[^]]*]', "", number_format).lower()
    if "d" in codes or "y" in codes:
        return value
    return timedelta(seconds=round(to_excel(value, epoch) * 86_400, 3))


def _rows(name: str, cells: Cells) -> list[tuple[int, list[Any]]]:
    columns = sorted({column for row in cells.values() for column in row})
    if len(cells) * len(columns) > MAX_CELLS:
        raise SettingError(f"{name} has {len(cells):,} rows and {len(columns):,} columns, which is too large to read.")
    return [(number, [row.get(column) for column in columns]) for number, row in sorted(cells.items())]
