"""Read a schedule of any layout: find its columns, sort its rows, and make out its names."""

from __future__ import annotations

import functools
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from ...support import checks
from ...support.sheets import Sheet, Source, is_blank, missing_column, quoted, text_of
from ...support.text import folded
from ..names import Names, without_band
from . import cells
from .bookings import Schedule
from .captions import Caption, Captions, is_total
from .columns import Columns, ScheduleReader, advice
from .expanding import Calendar
from .lines import Line, LineReader
from .notes import Notes
from .periods import DateOrder
from .windows import Times

# A message lists no more than this many of the names that a cell could mean.
MAX_LISTED_NAMES = 4

_CALL_SIGN = re.compile(r"[kwc][a-z]{2,3}")


class Known(NamedTuple):
    """What was searched, which a schedule's cells are compared with."""

    clips: Sequence[str]
    aliases: Mapping[str, Sequence[str]]
    #: The length of each clip that aired.
    clip_seconds: Mapping[str, float]
    stations: Sequence[str]
    #: A date among the recordings, for dates that have no year.
    near: date


class Options(NamedTuple):
    """How to read a schedule. They are those of ``audit``."""

    columns: Mapping[str, str | None] | None = None
    dayfirst: bool | None = None
    encoding: str | None = None
    sheet: str | None = None


class _Row(NamedTuple):
    position: int
    number: Any
    cells: Sequence[Any]
    caption: Caption


def read_schedule(
    source: Source, known: Known, options: Options, dayparts: Mapping[str, tuple[float, float]], day_start: float | None
) -> Schedule:
    if options.dayfirst is not None:
        checks.instance("dayfirst", options.dayfirst, bool)
    clips = Names(known.clips, known.aliases)
    stations = Names(known.stations)
    is_clip = functools.cache(lambda cell: bool(clips.find(cell) or clips.with_number(cell)))
    given = {} if options.columns is None else options.columns
    reader = ScheduleReader(given, clips.spellings() + stations.spellings(), known.near)
    sheet = reader.read(source, encoding=options.encoding, sheet=options.sheet)
    notes = Notes(sheet)
    times = Times(dayparts)
    columns = Columns(sheet, reader, times, is_clip, notes)

    rows = list(_booked_rows(sheet, Captions(sheet, stations, known.near), is_clip, times, notes))
    rows = _without_cancelled(sheet, rows, notes)
    booked_clips = _names(sheet, rows, "clip", clips.find, clips.with_number, notes)
    booked_stations = _stations(sheet, rows, known.stations, stations, notes)
    order = DateOrder(sheet, options.dayfirst)
    line_reader = LineReader(sheet, columns, times, order, notes, known.near)
    lines = []
    for row, clip, station in zip(rows, booked_clips, booked_stations, strict=True):
        line = Line(row.position, row.number, clip, station)
        lines.append(line_reader.read(line, row.cells, row.caption, known.clip_seconds.get(clip, 0.0)))
    columns.note_unused()

    headings = [period.days[0] for period in columns.grid.values()]
    meanings = order.settle(headings)
    steps = {(meanings[later] - meanings[earlier]).days for earlier, later in itertools.pairwise(headings)}
    is_weekly = all(step % 7 == 0 for step in steps) and bool(headings)
    is_said = all(period.is_week or period.days[1:] for period in columns.grid.values())
    if is_weekly and steps and not is_said and not all(line.weekdays for line in lines):
        notes.on_sheet(
            "its columns of dates are whole weeks apart, and each was read as one day. If each is a week, head it as "
            "'Week of 2026-03-23', or add a column of weekdays"
        )
    calendar = Calendar(sheet, lines, meanings, day_start, notes)
    bookings = list(calendar.bookings(is_weekly))

    n_rows = len({booking.row for booking in bookings})
    is_plan = n_rows < len(bookings) or any(booking.n_spots > 1 or len(booking.times) != 1 for booking in bookings)
    # A plan's time and date say more than the audit's own columns can.
    said = ("clip", "station") if is_plan else ("clip", "station", "time", "date")
    left_out = {*map(sheet.places.get, said), *columns.grid}
    own_places = [place for place, heading in enumerate(sheet.header) if heading and place not in left_out]
    return Schedule(sheet, bookings, own_places, calendar.period, notes.sentences(), is_plan)


def _booked_rows(
    sheet: Sheet, captions: Captions, is_clip: Callable[[str], bool], times: Times, notes: Notes
) -> Iterator[_Row]:
    """Leave out titles, totals and remarks."""
    clip_place = sheet.places["clip"]
    time_place = sheet.places.get("time", sheet.places.get("daypart"))
    needed = [sheet.places[column] for column in ("clip", "station", "date", "time") if column in sheet.places]
    widest_title = max((sum(not is_blank(cell) for cell in row) for _, row in sheet.titles), default=0)

    def is_passed_over(number: Any, row: Sequence[Any]) -> bool:
        has_clip = not is_blank(row[clip_place])
        is_known = has_clip and is_clip(text_of(row[clip_place]))
        is_complete = not any(is_blank(row[place]) for place in needed)
        if is_known and is_complete:
            return False
        time = None if time_place is None else row[time_place]
        has_time = times.read(time) is not None
        filled = [cell for cell in row if not is_blank(cell)]
        # An advertiser may be called Total too.
        labels = [row[place] for place in needed] if has_clip else filled
        if any(map(is_total, labels)) and not (is_complete and has_time):
            return True
        if all(is_blank(row[place]) for place in needed) and all(map(_is_number, filled)):
            return True
        is_alone = len(filled) == 1 and len(sheet.header) > 1 and not is_known
        may_be_caption = not is_known and not (has_clip and has_time and len(filled) > max(widest_title, 2))
        if may_be_caption and captions.take(number, row, is_alone):
            return True
        # One cell may also be a whole row that was saved with another separator.
        if is_alone and (sheet.is_printed or not re.search(r"[,;\t|].*\d:\d\d", text_of(filled[0]))):
            notes.on_row(number, "it is no booking, and was passed over")
            return True
        # A playout log also lists markers, and music that has no time.
        if sheet.is_printed and time_place is not None and (not has_clip or is_blank(time)):
            notes.on_row(number, "it has no spot or no time, and was passed over")
            return True
        return False

    for position, (number, row) in enumerate(sheet.rows):
        if not is_passed_over(number, row):
            yield _Row(position, number, row, captions.current)


def _is_number(cell: Any) -> bool:
    return bool(re.fullmatch(r"[$€£]?[\d.,' ]+[$€£]?|[-=_ ]+", text_of(cell).strip()))


def _without_cancelled(sheet: Sheet, rows: list[_Row], notes: Notes) -> list[_Row]:
    status, flag = sheet.places.get("status"), sheet.places.get("cancelled")
    standing = []
    for row in rows:
        verdicts = {}
        if status is not None:
            verdicts[status] = cells.is_cancelled(text_of(row.cells[status]))
        if flag is not None:
            verdicts[flag] = cells.is_cancelled(text_of(row.cells[flag])) or cells.read_flag(row.cells[flag])
        if any(verdicts.values()):
            continue
        standing.append(row)
        for place in (place for place, verdict in verdicts.items() if verdict is None):
            word, heading = quoted(row.cells[place]), quoted(sheet.header[place])
            notes.on_row(row.number, f"{word} under {heading} is not a word that cancels, so it was audited as booked")
    if n_cancelled := len(rows) - len(standing):
        counted = "1 row is" if n_cancelled == 1 else f"{n_cancelled:,} rows are"
        notes.on_sheet(f"{counted} cancelled or pre-empted, and so not audited")
    return standing


def _either_of(names: list[str]) -> str:
    return " or ".join(names[:MAX_LISTED_NAMES])


def _names(
    sheet: Sheet,
    rows: list[_Row],
    column: str,
    find: Callable[[str], list[str]],
    find_loosely: Callable[[str], list[str]],
    notes: Notes,
) -> list[str]:
    texts = [text_of(row.cells[sheet.places[column]]) for row in rows]
    firsts: dict[str, Any] = {}
    for row, text in zip(rows, texts, strict=True):
        firsts.setdefault(text, row.number)

    meanings, loose = {}, {}
    for text, number in firsts.items():
        if is_blank(text):
            raise sheet.error(number, f"it names no {column}.")
        found = find(text)
        if len(found) > 1:
            raise sheet.error(number, f"the {column} {quoted(text)} could be {_either_of(found)}. Write it in full.")
        if found:
            meanings[text] = found[0]
        else:
            loose[text] = find_loosely(text)

    # WAAA-AM and WAAA-FM cannot both be WAAA.
    bands = defaultdict(set)
    for text, found in loose.items():
        for name in found:
            bands[name].add(without_band(text)[1])
    # The first spelling of an unknown name stands for the others.
    unknown: dict[str, str] = {}
    for text, found in loose.items():
        if len(found) == 1 and len(bands[found[0]]) == 1:
            meanings[text] = found[0]
            continue
        meanings[text] = unknown.setdefault(folded(text), text.strip())
        if found:
            notes.on_row(firsts[text], f"the {column} {quoted(text)} may be {_either_of(found)}, but that is not sure")
    doubtful = next((name for name in unknown.values() if not name.isascii()), None)
    if sheet.guess and doubtful:
        notes.on_sheet(
            f"it is not UTF-8, and was read as {sheet.guess}. If {quoted(doubtful)} is misspelt, "
            "give encoding= (--encoding)"
        )
    return [meanings[text] for text in texts]


def _stations(sheet: Sheet, rows: list[_Row], searched: Sequence[str], names: Names, notes: Notes) -> list[str]:
    if "station" in sheet.places:
        return _names(sheet, rows, "station", names.find, names.with_call_sign, notes)

    @functools.cache
    def named_in_title(spellings: tuple[str, ...]) -> str:
        found = {name for text in spellings for name in names.find(text) or names.with_call_sign(text)}
        if len(found) == 1:
            return found.pop()
        if spellings and not found:
            is_call_sign = [_CALL_SIGN.fullmatch(without_band(name)[0]) for name in (spellings[0], *searched)]
            if len(searched) != 1 or all(is_call_sign):
                return spellings[0]
            notes.on_sheet(f"its title names the station {spellings[0]}, which was taken to be {searched[0]}")
        if len(searched) != 1:
            raise missing_column(sheet, ["station", "channel"], advice("station"))
        return searched[0]

    return [named_in_title(row.caption.stations) for row in rows]
