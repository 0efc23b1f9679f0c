"""A table with named columns, out of a CSV file, a workbook or a DataFrame, as people save them."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import pandas

from ..errors import SettingError, WrongTypeError, file_errors
from . import checks
from .text import folded

Source: TypeAlias = str | os.PathLike[str] | pandas.DataFrame
Row = tuple[Any, Sequence[Any]]
#: For each column that is needed, the headings that it may have. The first that is there is used.
Headings = Mapping[str, Sequence[str]]

SEPARATORS = ",;\t|"
MAX_TITLE_ROWS = 100
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "euc_jp", "mac_roman", "cp850", "cp852", "cp866", "koi8_r"),
    *("iso8859_2", "iso8859_15", "latin_1"),
)


class Sheet(NamedTuple):
    name: str
    #: What a row's number counts: "line" or "row".
    unit: str
    header: list[str]
    #: The position of each column that was asked for and found.
    places: dict[str, int]
    #: Each row's number and cells, as many as the header has. Empty rows are left out.
    rows: list[Row]
    #: The code page, if it had to be guessed.
    guess: str | None = None

    def error(self, number: Any, problem: str) -> SettingError:
        return SettingError(f"{self.name}, {self.unit} {number}: {problem}")


def text_of(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)


def quoted(cell: Any) -> str:
    text = text_of(cell).strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip(" \t\r\n\xa0\u3000\u200b\ufeff\x1a"))


def _heading(cell: Any) -> str:
    return " ".join(folded(text_of(cell)).replace("_", " ").strip("#*:' ").split())


class Reader:
    """Reads tables that have the ``required`` columns, and perhaps the ``optional`` ones.

    ``expected`` is text that the table is likely to hold, which tells one legacy code page from another.
    """

    def __init__(
        self, what: str, required: Headings, optional: Headings, expected: Iterable[str], advice: str = ""
    ) -> None:
        self._what, self._required, self._advice = what, required, advice
        self._headings = {**required, **optional}
        self._expected = [*expected, *(name for names in self._headings.values() for name in names)]

    def read(self, source: Source, *, encoding: str | None = None, sheet: str | None = None) -> Sheet:
        if isinstance(source, pandas.DataFrame):
            return self._frame(source)
        if not isinstance(source, str | bytes | os.PathLike):
            raise WrongTypeError(f"{self._what} must be a path or a DataFrame, not {type(source).__name__}.")
        name = checks.path(self._what, source)
        with file_errors(f"read {name}"), open(name, "rb") as file:
            content = file.read()
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise SettingError(f"{name} is an old .xls workbook, or has a password. Save it as plain .xlsx or CSV.")
        if content.startswith(b"PK\x03\x04"):
            return self._workbook(name, content, sheet)
        return self._text(name, content, encoding)

    def _frame(self, frame: pandas.DataFrame) -> Sheet:
        numbers = list(frame.index)
        if any(name is not None and name not in frame.columns for name in frame.index.names):
            frame, numbers = frame.reset_index(allow_duplicates=True), list(range(len(frame)))
        cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        rows = [("of headings", list(frame.columns)), *zip(numbers, cells, strict=True)]
        return self._sheet(f"The {self._what}", "row", rows)

    def _workbook(self, name: str, content: bytes, wanted: str | None) -> Sheet:
        sheets = _worksheets(name, content)
        if wanted is not None:
            titles = {folded(title): title for title in sheets}
            chosen = [titles.get(folded(str(wanted))) or checks.choice("sheet", wanted, sheets)]
        else:
            chosen = [title for title, rows in sheets.items() if self._header(rows)[0] == len(self._required)]
        if len(chosen) > 1:
            raise SettingError(
                f"{name} has a {self._what} on each of the sheets {', '.join(map(repr, chosen))}. "
                "Choose one with sheet= (--sheet)."
            )
        title = chosen[0] if chosen else max(sheets, key=lambda title: self._header(sheets[title])[0])
        return self._sheet(f"{name}, sheet {title!r}" if len(sheets) > 1 else name, "row", sheets[title])

    def _text(self, name: str, content: bytes, encoding: str | None) -> Sheet:
        text, guess = _decoded(name, content, encoding, self._expected)
        lines = io.StringIO(text.replace("\ufeff", "").replace("\0", ""), newline="").readlines()
        top = lines[: 2 * MAX_TITLE_ROWS]
        separator = max(SEPARATORS, key=lambda mark: self._header(list(_split(name, top, mark)))[0])
        # A quotation mark that is never closed swallows this last line too.
        *rows, (number, last) = _split(name, [*lines, "\n", "end"], separator)
        if last != ["end"]:
            raise SettingError(f"{name}, line {number}: a quotation mark is never closed.")
        sheet = self._sheet(name, "line", rows)._replace(guess=guess)
        if len(rows) < len(lines):
            _refuse_swallowed_rows(sheet, separator)
        return sheet

    def _header(self, rows: Sequence[Row]) -> tuple[int, int]:
        """How many of the required columns the likeliest header has, and its position."""
        best = 0, next((place for place, (_, cells) in enumerate(rows) if not all(map(is_blank, cells))), 0)
        for place, (_, cells) in enumerate(rows[:MAX_TITLE_ROWS]):
            present = set(map(_heading, cells))
            count = sum(not present.isdisjoint(map(_heading, names)) for names in self._required.values())
            if count > best[0]:
                best = count, place
        return best

    def _sheet(self, name: str, unit: str, rows: Sequence[Row]) -> Sheet:
        rows = [row for row in rows if not all(map(is_blank, row[1]))]
        if not rows:
            raise SettingError(f"{name} is empty.")
        place = self._header(rows)[1]
        number, titles = rows[place]
        sheet = Sheet(name, unit, [text_of(title).strip() for title in titles], {}, [])
        headings = list(map(_heading, titles))
        for column, names in self._headings.items():
            found = next((heading for heading in map(_heading, names) if heading in headings), None)
            if found is not None and headings.count(found) > 1:
                raise sheet.error(number, f"two columns are named {found!r}. Rename one.")
            if found is not None:
                sheet.places[column] = headings.index(found)
            elif column in self._required:
                seen = ", ".join(quoted(title) for title in titles[:12] if not is_blank(title))
                raise SettingError(
                    f"{name} has no column named {' or '.join(map(repr, names[:2]))}; its likeliest headings are "
                    f"{seen}. {self._advice}".strip()
                )
        width = len(titles)
        for number, cells in rows[place + 1 :]:
            # In a workbook, a remark beside the table shifts nothing.
            if unit == "line" and len(cells) > width and not all(map(is_blank, cells[width:])):
                raise sheet.error(
                    number, f"it has {len(cells)} cells under {width} headings. Put quotes round a cell with a comma."
                )
            if list(cells) != list(titles):
                sheet.rows.append((number, [*cells[:width], *[None] * (width - len(cells))]))
        return sheet


def _split(name: str, lines: Sequence[str], separator: str) -> Iterator[Row]:
    reader, number = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as cause:
        raise SettingError(f"{name}, line {number}: {cause}. Is a quotation mark never closed?") from cause


def _refuse_swallowed_rows(sheet: Sheet, separator: str) -> None:
    """Two stray quotation marks make one cell of all the rows between them."""
    for number, cells in sheet.rows:
        for line in (line for cell in cells if cell for line in cell.splitlines()[1:]):
            if line.count(separator) >= len(sheet.header) - 1 and re.search(r"\d[:.]\d", line):
                raise sheet.error(number, "a quotation mark is not closed, and takes in the rows below.")


def _decoded(name: str, content: bytes, encoding: str | None, expected: Iterable[str]) -> tuple[str, str | None]:
    """The text, and its code page if nothing bore that out."""
    encoding = encoding or next((codec for mark, codec in MARKS.items() if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) / 8:
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8"), None
    except (LookupError, TypeError):
        raise SettingError(f"encoding is {encoding!r}, which is not the name of an encoding.") from None
    except UnicodeError as cause:
        if encoding or content.startswith(codecs.BOM_UTF8):
            line = content[: getattr(cause, "start", 0)].count(b"\n") + 1
            raise SettingError(f"{name}, line {line}: this is not {encoding or 'UTF-8'} text.") from cause

    def pieces(text: str) -> set[str]:
        return {folded(piece) for piece in re.split('[,;\t|"\r\n]', text) if not piece.isascii()}

    foreign = b"\n".join({piece for piece in re.split(b'[,;\t"\r\n]', content) if not piece.isascii()})
    known, fits = pieces("\n".join(expected)), {}
    for page in CODE_PAGES:
        try:
            fits[page] = len(known & pieces(foreign.decode(page)))
        except UnicodeError:
            continue
    page = max(fits, key=fits.__getitem__)
    if len(known & pieces(foreign.decode("utf-8", "replace"))) > 0:
        line = next(n for n, line in enumerate(content.splitlines(), 1) if "\ufffd" in line.decode("utf-8", "replace"))
        raise SettingError(f"{name}, line {line}: this is not UTF-8, as other lines are. Save the file again.")
    return content.decode(page, "replace"), None if fits[page] else page


def _worksheets(name: str, content: bytes) -> dict[str, list[Row]]:
    import openpyxl

    def read(data_only: bool) -> dict[str, list[Row]]:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
        for sheet in book.worksheets:
            # Some programs state a size that leaves rows out.
            sheet.reset_dimensions()
        return {sheet.title: list(enumerate(sheet.iter_rows(values_only=True), 1)) for sheet in book.worksheets}

    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops, none of which hold cells.
            warnings.filterwarnings("ignore", module="openpyxl")
            sheets = read(data_only=False)
            has_formulas = any(_is_formula(c) for rows in sheets.values() for _, cells in rows for c in cells)
            results = read(data_only=True) if has_formulas else {}
    except Exception as cause:
        raise SettingError(f"{name} is not an Excel workbook that can be read. Save it as .xlsx or CSV.") from cause
    for title, rows in results.items():
        # A workbook that no spreadsheet has opened holds no results, and there "=1+1" is more likely a name.
        is_computed = any(
            _is_formula(written) and result is not None
            for (_, ours), (_, theirs) in zip(sheets[title], rows, strict=True)
            for written, result in zip(ours, theirs, strict=True)
        )
        if is_computed:
            sheets[title] = rows
    if not sheets:
        raise SettingError(f"{name} is empty.")
    return sheets


def _is_formula(cell: Any) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else type(cell).__name__.endswith("Formula")
