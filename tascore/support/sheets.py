"""A table with named columns, out of a text file, a workbook or a DataFrame, as people save them."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, time
from typing import Any, NamedTuple, TypeAlias

import pandas

from ..errors import SettingError, WrongTypeError, file_errors
from . import checks, fixed_width
from .text import folded

Source: TypeAlias = str | os.PathLike[str] | pandas.DataFrame
Row = tuple[Any, Sequence[Any]]
#: For each column that is needed, the headings that it may have. The first that is there is used.
Headings = Mapping[str, Sequence[str]]

SEPARATORS = ",;\t|"
MAX_TITLE_ROWS = 100
# Text with no byte order mark is UTF-16 if more than this share of its first bytes are zero.
MIN_UTF16_ZERO_SHARE = 1 / 8
N_SNIFFED_BYTES = 200
BYTE_ORDER_MARKS = {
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
    #: The rows above the header. In a workbook, the sheet's own title is the first.
    titles: Sequence[Row] = ()
    header_number: Any = None
    #: Whether its columns were lined up with spaces.
    is_printed: bool = False

    def at(self, number: Any, remark: str) -> str:
        return f"{self.name}, {self.unit} {number}: {remark}"

    def error(self, number: Any, problem: str) -> SettingError:
        return SettingError(self.at(number, problem))


class Fit(NamedTuple):
    """How well a row would serve as the header. The greater fit wins."""

    is_complete: bool
    n_required: int
    n_optional: int = 0


def text_of(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)


def quoted(cell: Any) -> str:
    text = text_of(cell).strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip(" \t\r\n\f\xa0\u3000\u200b\ufeff\x1a"))


def heading_of(cell: Any) -> str:
    return " ".join(folded(text_of(cell)).replace("_", " ").strip("#*:' ").split())


class Reader:
    """Reads tables that have the ``required`` columns, and perhaps the ``optional`` ones.

    ``expected`` is text that the table is likely to hold, which tells one legacy code page from another.
    """

    def __init__(
        self, what: str, required: Headings, optional: Headings, expected: Iterable[str], advice: str = ""
    ) -> None:
        self._what = what
        self._required = required
        self._advice = advice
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
            frame = frame.reset_index(allow_duplicates=True)
            numbers = list(range(len(frame)))
        table = frame.astype(object).where(frame.notna(), None).to_numpy(copy=True)
        for column in table.T:
            _mend_late_times(column)
        cells = table.tolist()
        rows = [("of headings", list(frame.columns)), *zip(numbers, cells, strict=True)]
        return self._sheet(f"The {self._what}", "row", rows)

    def _workbook(self, name: str, content: bytes, wanted: str | None) -> Sheet:
        # openpyxl is slow to import.
        from .workbooks import worksheets

        sheets = worksheets(name, content)
        if wanted is not None:
            titles = {folded(title): title for title in sheets}
            title = titles.get(folded(str(wanted))) or checks.choice("sheet", wanted, sheets)
        else:
            fits = {title: self._header(rows)[0] for title, rows in sheets.items()}
            title = max(fits, key=fits.__getitem__)
            equals = [other for other, fit in fits.items() if fit.is_complete and fit[:2] == fits[title][:2]]
            if len(equals) > 1:
                raise SettingError(
                    f"{name} has a {self._what} on each of the sheets {', '.join(map(repr, equals))}. "
                    "Choose one with sheet= (--sheet)."
                )
        sheet = self._sheet(f"{name}, sheet {title!r}" if len(sheets) > 1 else name, "row", sheets[title])
        return sheet._replace(titles=[(sheet.header_number, [title]), *sheet.titles])

    def _text(self, name: str, content: bytes, encoding: str | None) -> Sheet:
        text, guess = _decoded(name, content, encoding, self._expected)
        lines = io.StringIO(text.replace("\ufeff", "").replace("\0", ""), newline="").readlines()
        top = lines[: 2 * MAX_TITLE_ROWS]
        fits = {mark: self._header(list(_split(name, top, mark)))[0] for mark in SEPARATORS}
        separator = max(fits, key=fits.__getitem__)
        if not fits[separator].is_complete and (printed := self._printed_rows(lines, fits[separator])):
            return self._sheet(name, "line", printed)._replace(guess=guess, is_printed=True)
        # A quotation mark that is never closed swallows this last line too.
        *rows, (number, last) = _split(name, [*lines, "\n", "end"], separator)
        if last != ["end"]:
            raise SettingError(f"{name}, line {number}: a quotation mark is never closed.")
        sheet = self._sheet(name, "line", rows)._replace(guess=guess)
        if len(rows) < len(lines):
            _refuse_swallowed_rows(sheet, separator)
        return sheet

    def _printed_rows(self, lines: list[str], to_beat: Fit) -> list[Row]:
        """No rows, unless the columns are lined up with spaces."""
        lines = [line.strip("\r\n\f\x1a").replace("\xa0", " ").expandtabs() for line in lines]
        headings = [fixed_width.headings_in(line, self.is_heading) for line in lines[:MAX_TITLE_ROWS]]
        candidates = [
            (number, [] if re.search("[,;]", line) else [line[start:end] for start, end, _ in found])
            for number, (line, found) in enumerate(zip(lines, headings, strict=False))
        ]
        fit, header = self._header(candidates)
        if fit <= to_beat or fit.n_required + fit.n_optional < 2:
            return []
        return list(enumerate(fixed_width.split(lines, header, headings[header]), 1))

    def is_heading(self, text: str) -> bool:
        return any(heading_of(text) in map(heading_of, names) for names in self._headings.values())

    def fit(self, cells: Sequence[Any]) -> Fit:
        present = set(map(heading_of, cells))
        count = sum(not present.isdisjoint(map(heading_of, names)) for names in self._required.values())
        return Fit(count == len(self._required), count)

    def find_columns(self, sheet: Sheet) -> None:
        """Fill in the sheet's ``places``."""
        for column, names in self._headings.items():
            place = place_of(sheet, names)
            if place is not None:
                sheet.places[column] = place
            elif column in self._required:
                raise missing_column(sheet, names, self._advice)

    def _header(self, rows: Sequence[Row]) -> tuple[Fit, int]:
        """The fit of the likeliest header, and its position."""
        first = next((place for place, (_, cells) in enumerate(rows) if not all(map(is_blank, cells))), 0)
        best = Fit(False, 0), first
        for place, (_, cells) in enumerate(rows[:MAX_TITLE_ROWS]):
            if (fit := self.fit(cells)) > best[0]:
                best = fit, place
        return best

    def _sheet(self, name: str, unit: str, rows: Sequence[Row]) -> Sheet:
        rows = [row for row in rows if not all(map(is_blank, row[1]))]
        if not rows:
            raise SettingError(f"{name} is empty.")
        place = self._header(rows)[1]
        number, titles = rows[place]
        header = [text_of(title).strip() for title in titles]
        sheet = Sheet(name, unit, header, {}, [], titles=rows[:place], header_number=number)
        self.find_columns(sheet)
        width = len(titles)
        for number, cells in rows[place + 1 :]:
            # In a workbook, a remark beside the table shifts nothing.
            if unit == "line" and len(cells) > width and not all(map(is_blank, cells[width:])):
                raise sheet.error(
                    number, f"it has {len(cells)} cells under {width} headings. Put quotes round a cell with a comma."
                )
            cells = [*cells[:width], *[None] * (width - len(cells))]
            is_header_again = all(text_of(cell).strip() == title for cell, title in zip(cells, header, strict=True))
            if not is_header_again:
                sheet.rows.append((number, cells))
        return sheet


def place_of(sheet: Sheet, names: Sequence[str], key: Callable[[Any], str] = heading_of) -> int | None:
    """The position of the column with the first of these headings that is there."""
    headings = list(map(key, sheet.header))
    for name in names:
        if headings.count(key(name)) > 1:
            raise sheet.error(sheet.header_number, f"two columns are named {heading_of(name)!r}. Rename one.")
        if key(name) in headings:
            return headings.index(key(name))
    return None


def missing_column(sheet: Sheet, names: Sequence[str], advice: str) -> SettingError:
    wanted = " or ".join(map(repr, names[:2]))
    seen = ", ".join(quoted(title) for title in sheet.header[:12] if not is_blank(title))
    return SettingError(
        f"{sheet.name} has no column named {wanted}; its likeliest headings are {seen}. {advice}".strip()
    )


def _mend_late_times(column: Any) -> None:
    """Among the times of a workbook, pandas reads 25:30 as 1:30 on the first day of 1900."""
    if any(isinstance(cell, time) for cell in column):
        for place, cell in enumerate(column):
            if isinstance(cell, datetime) and cell.date() == date(1900, 1, 1):
                column[place] = cell - datetime(1899, 12, 31, tzinfo=cell.tzinfo)


def _split(name: str, lines: Sequence[str], separator: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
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


def _unicode_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, if a byte order mark or the zeros in the text show it."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:N_SNIFFED_BYTES]
    if head.count(0) <= MIN_UTF16_ZERO_SHARE * len(head):
        return None
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def _decoded(name: str, content: bytes, encoding: str | None, expected: Iterable[str]) -> tuple[str, str | None]:
    """The text, and its code page if nothing bore that out."""
    encoding = encoding or _unicode_encoding(content)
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
    known = pieces("\n".join(expected))
    fits = {}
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
