"""Spots as a spreadsheet: out, for people to label, and back."""

from __future__ import annotations

import functools
import re
import warnings
from collections.abc import Collection, Sequence
from datetime import date, datetime, time
from typing import Any, NamedTuple, TypeAlias

from ..errors import SettingError
from ..results import export
from ..support import sheets
from ..support.output import whole_file
from ..support.sheets import Reader, Sheet, quoted, text_of
from ..support.tables import some_of
from ..support.text import folded
from . import editing, history, names
from .changes import Editor
from .database import MAX_ID, first_column
from .spots import Spot

#: New values, each under ("label", its name) or ("field", an argument of ``editing.edit``).
Wishes: TypeAlias = dict[tuple[str, str], Any]

#: The columns beside the labels. Only the first four come back.
COLUMNS = (
    *("id", "name", "aliases", "ignored"),
    *("duration", "airings", "first_time", "last_time", "is_new", "words", "suggested_name", "as_of_change"),
)
ALIAS_SEPARATOR = "; "
# As spreadsheets write them in the commonest languages.
YES = {"true", "yes", "y", "x", "1", "1.0", "ignored", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"}
NO = {"", "false", "no", "n", "0", "0.0", "falsch", "faux", "falso", "onwaar"}
# What pandas and R write above, or in, a column of row numbers and an empty cell.
ROW_NUMBERS = re.compile(r"|unnamed: \d+|\.\.\.\d+")


def split_aliases(text: str) -> list[str]:
    return [alias for alias in text.split(ALIAS_SEPARATOR.strip()) if folded(alias)]


def label_columns(spots: Sequence[Spot]) -> dict[str, str]:
    """Map each label to its column."""
    labels = {name for spot in spots for name in spot.labels}
    return export.label_columns(
        labels, {*COLUMNS, *(name for name in labels if _key(name) in (*COLUMNS, "alias", "ignore"))}
    )


def _key(heading: str) -> str:
    return folded(heading).replace(" ", "_")


def as_records(spots: Sequence[Spot], change_id: int) -> tuple[list[str], list[export.Record]]:
    """Return the columns, and a record for each spot. ``change_id`` is that of the catalogue's latest change."""
    columns = label_columns(spots)
    records = [
        {
            "id": spot.id,
            "name": spot.name,
            "aliases": ALIAS_SEPARATOR.join(spot.aliases),
            "ignored": spot.ignored,
            "duration": round(spot.duration, 3),
            "airings": spot.n_airings,
            "first_time": spot.first_time and spot.first_time.isoformat(timespec="seconds"),
            "last_time": spot.last_time and spot.last_time.isoformat(timespec="seconds"),
            "is_new": spot.is_new,
            "words": spot.words,
            "suggested_name": spot.suggested_name,
            "as_of_change": change_id,
            **{column: spot.labels.get(name) for name, column in columns.items()},
        }
        for spot in spots
    ]
    return [*COLUMNS, *columns.values()], records


def check_suffix(path: str) -> None:
    if not path.lower().endswith((".xlsx", ".csv")):
        raise SettingError(f"Cannot write {path}: a table of spots must end in .xlsx or .csv.")


def write(path: str, columns: Sequence[str], records: Sequence[export.Record]) -> None:
    if path.lower().endswith(".csv"):
        export.deliver(export.as_csv(columns, records), path)
        return
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = openpyxl.Workbook()
    table = book.active
    table.title = "spots"
    table.freeze_panes = "C2"
    for row, values in enumerate([columns, *(record.values() for record in records)], 1):
        for column, value in enumerate(values, 1):
            cell = table.cell(row, column)
            cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value) if isinstance(value, str) else value
            # Text must not run as a formula, and a code that is typed here must keep its leading zeros.
            if isinstance(value, str):
                cell.data_type = "s"
            if value is None or isinstance(value, str):
                cell.number_format = "@"
    with whole_file(path) as file:
        book.save(file)


class Coded(NamedTuple):
    """A sheet, with the meaning of its columns."""

    sheet: Sheet
    #: The position of each label's column.
    labels: dict[str, int]


def read(source: sheets.Source, spots: Sequence[Spot], encoding: str | None, title: str | None) -> Coded:
    expected = [text for spot in spots for text in (spot.name, spot.words or "", *spot.labels, *spot.labels.values())]
    required = {"spot": ["id", "spot", "name", "clip"]}
    optional = {
        "name": ["name"],
        "aliases": ["aliases", "alias"],
        "ignored": ["ignored", "ignore"],
        "as_of_change": ["as_of_change"],
    }
    reader = Reader("table of spots", required, optional, expected)
    sheet = reader.read(source, encoding=encoding, sheet=title)
    if sheet.guess:
        message = f"{sheet.name} is not UTF-8, so it was read as {sheet.guess}. If accents look wrong, give encoding=."
        warnings.warn(message, stacklevel=3)
    exact = {column: name for name, column in label_columns(spots).items()}
    known = {folded(column): name for column, name in exact.items()}
    labels: dict[str, int] = {}
    for place, heading in enumerate(map(_text, sheet.header)):
        if place in sheet.places.values() or _key(heading) in COLUMNS or ROW_NUMBERS.fullmatch(folded(heading)):
            continue
        unprefixed = heading.removeprefix("label_")
        new_name = unprefixed if _key(unprefixed) in COLUMNS else heading
        name = exact.get(heading) or known.setdefault(folded(heading), new_name)
        if labels.setdefault(name, place) != place:
            raise SettingError(f"{sheet.name} has two columns named {quoted(heading)}. Rename one.")
    return Coded(_without_missing_marks(sheet, labels.values(), expected), labels)


def _without_missing_marks(sheet: Sheet, label_places: Collection[int], stored: Collection[str]) -> Sheet:
    """A failed look-up in a spreadsheet gives #N/A. R writes NA, but that may also be a label, such as a region."""
    is_from_r = any(
        cell == "NA" and place not in label_places for _, cells in sheet.rows for place, cell in enumerate(cells)
    )
    marks = [mark for mark in (("#N/A", "NA") if is_from_r else ("#N/A",)) if mark not in stored]
    rows: list[sheets.Row] = [
        (number, [None if cell in marks else cell for cell in cells]) for number, cells in sheet.rows
    ]
    return sheet._replace(rows=rows)


def _text(cell: Any) -> str:
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()
    text = cell.isoformat() if type(cell) is date else text_of(cell)
    # An export puts an apostrophe before text that would run as a formula.
    is_guarded = text.startswith("'") and text[1:].lstrip().startswith(export.FORMULA_STARTS)
    return "" if sheets.is_blank(text) else text[is_guarded:].strip()


def _is_same(cell: Any, stored: str) -> bool:
    """A spreadsheet takes 004512 for a number, and 1.50 too. That is no change that a person made."""
    text = _text(cell)
    if text.split() == stored.split() or text_of(cell).strip() == stored:
        return True
    if folded(stored) in ("true", "false"):
        return folded(text) == folded(stored)
    number = re.compile(r"\d+([.,]\d+)?")
    if not (number.fullmatch(text) and number.fullmatch(stored)) or len(text) > len(stored):
        return False
    return _plain_number(text) == _plain_number(stored)


def _plain_number(text: str) -> tuple[str, str]:
    whole, _, decimals = text.replace(",", ".").partition(".")
    return whole.lstrip("0"), decimals.rstrip("0")


def _differences(coded: Coded, number: Any, cells: Sequence[Any], spot: Spot) -> Wishes:
    """What a row says that differs from its spot."""
    places = coded.sheet.places
    wishes: Wishes = {
        ("label", name): _text(cells[place])
        for name, place in coded.labels.items()
        if not _is_same(cells[place], spot.labels.get(name, ""))
    }
    if places.get("name", places["spot"]) != places["spot"]:
        cell = cells[places["name"]]
        if _text(cell) and not _is_same(cell, spot.name):
            wishes["field", "name"] = _text(cell)
    if "aliases" in places and not _is_same(cell := cells[places["aliases"]], ALIAS_SEPARATOR.join(spot.aliases)):
        wishes["field", "aliases"] = split_aliases(_text(cell))
    if "ignored" in places:
        answer = folded(_text(cells[places["ignored"]]))
        if answer not in YES | NO:
            raise coded.sheet.error(number, f"ignored is {quoted(answer)}; it must be true, false or empty.")
        if (answer in YES) != spot.ignored:
            wishes["field", "ignored"] = answer in YES
    return wishes


def _as_of_change(sheet: Sheet, cells: Sequence[Any]) -> int:
    """A row that does not say when it was written is taken to be up to date."""
    text = _text(cells[sheet.places["as_of_change"]]) if "as_of_change" in sheet.places else ""
    return int(text) if re.fullmatch(r"[0-9]{1,15}", text) else MAX_ID


def apply(editor: Editor, coded: Coded, spots: Sequence[Spot]) -> list[str]:
    """Return the ids of the spots that changed."""
    db, sheet = editor.db, coded.sheet
    editor.sheet = names.checked_text("The name", sheet.name)
    current = {spot.id: spot for spot in spots}
    spots_as_of = functools.cache(lambda change_id: history.spots_as_of(db, current, change_id, editor.sheet))
    seen: dict[str, tuple[Any, Wishes]] = {}
    merged, outdated = [], []
    for number, cells in sheet.rows:
        key = _text(cells[sheet.places["spot"]])
        if not key:
            raise sheet.error(number, f"its {sheet.header[sheet.places['spot']]} is empty, so it names no spot.")
        spot_id = names.find(db, key)
        if spot_id is None:
            raise sheet.error(number, f"the catalogue has no spot called {quoted(key)}.")
        if first_column(db, "SELECT 1 FROM spots WHERE id = ? AND merged_into IS NOT NULL", folded(key)):
            merged.append(key)
            continue
        differences = _differences(coded, number, cells, current[spot_id])
        typed = _differences(coded, number, cells, spots_as_of(_as_of_change(sheet, cells))[spot_id])
        wishes = {what: value for what, value in differences.items() if what in typed}
        if wishes != differences:
            outdated.append(current[spot_id].name)
        first_number, first_wishes = seen.setdefault(spot_id, (number, wishes))
        if first_wishes != wishes:
            raise sheet.error(number, f"it contradicts {sheet.unit} {first_number}, which is about the same spot.")
    if merged:
        _warn(sheet, f"the rows of {some_of(merged)} were left out, because they are merged into other spots.")
    if outdated:
        _warn(sheet, f"{some_of(outdated)} changed after this table was written, and those changes were kept.")

    changed = {spot_id: wishes for spot_id, (_, wishes) in seen.items() if wishes}
    for spot_id, wishes in changed.items():
        labels = {name: value for (kind, name), value in wishes.items() if kind == "label"}
        others = {name: value for (kind, name), value in wishes.items() if kind == "field"}
        editing.edit(editor, spot_id, labels=labels, **others)
        editing.mark_seen(editor, spot_id)
    editor.description = f"read {len(changed):,} spots from {editor.sheet}"
    return list(changed)


def _warn(sheet: Sheet, message: str) -> None:
    warnings.warn(f"{sheet.name}: {message}", stacklevel=4)
