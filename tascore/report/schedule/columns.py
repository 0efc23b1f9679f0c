"""Which of a schedule's columns means what."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from ...support import checks
from ...support.sheets import Fit, Reader, Sheet, heading_of, is_blank, missing_column, place_of, quoted, text_of
from ...support.text import folded
from . import cells, periods, weekdays
from .notes import Notes
from .periods import Period
from .windows import END_OF_12_HOUR_CLOCK, Times, read_edge, read_half

#: The headings that each column may have. The first that is there is used. Case, spaces and punctuation do not matter.
HEADINGS = {
    "clip": (
        "clip, spot, clip name, spot name, isci, ad-id, isci/ad-id, ad-id/isci, isci code, ad-id code, cart, "
        "cart number, cart no, cart id, clock number, house number, house id, copy id, copy code, spot id, spot code, "
        "material id, media id, creative, creative name, creative title, creative id, copy, copy name, copy title, "
        "spot title, commercial, advert, ad, ad name, ad title, material, title, code"
    ),
    "station": "station, channel, station name, channel name, call sign, call letters, stn, ch, outlet",
    "time": (
        "time, date and time, date time, start time, air time, air date/time, scheduled time, sched time, booked time, "
        "log time, tx time, time aired, broadcast time, start/end time, time period, time range, time window, "
        "time slot, time band, times, window, from time, time from, begin time, window start, earliest time, "
        "days/times, day/time, hours"
    ),
    "date": (
        "date, air date, broadcast date, log date, scheduled date, sched date, booked date, tx date, date aired, "
        "run date, dates, air dates, flight dates, run dates"
    ),
    "end_time": "end time, time end, stop time, to time, time to, finish time, window end, latest time",
    "am_pm": "am/pm, meridiem, a/p",
    "daypart": "daypart, daypart name, rotation, slot",
    "first_date": "start date, first date, from date, date from, begin date, flight start, flight start date",
    "last_date": "end date, last date, to date, date to, stop date, flight end, flight end date",
    "week": "week of, week commencing, week beginning, week starting, week start, w/c",
    "weeks": "weeks, number of weeks, no of weeks, wks",
    "weekdays": (
        "days, weekdays, days of week, days of the week, air days, run days, mtwtfss, day, weekday, day of week, dow"
    ),
    "spots": (
        "spots, number of spots, no of spots, no spots, num spots, spot count, quantity, qty, count, units, plays, "
        "airings, insertions, spots ordered, # of spots"
    ),
    "spots_per_week": (
        "spots per week, spots a week, spots/week, spots/wk, spots per wk, spts/wk, per week, per wk, weekly spots, "
        "times per week, x/wk, x/week, npw"
    ),
    "spots_per_day": "spots per day, spots a day, spots/day, per day, daily spots, times per day, x/day",
    "total_spots": "total spots, tot spots, spots total, total units",
    "length": (
        "length, len, spot length, booked length, ordered length, duration, dur, seconds, secs, sec, n-len, "
        "length (s), length (sec), length (secs), length (seconds), duration (s), duration (sec), duration (seconds)"
    ),
    "status": "status, spot status, booking status, line status, order status",
    "cancelled": "cancelled, canceled, pre-empted, void",
}
#: Headings that may stand over dates or over times, and the column that each of the two makes it.
BY_CONTENT = {
    "start, from, begin, begins, starts, earliest, first, first day": ("first_date", "time"),
    "end, to, until, till, thru, through, stop, finish, ends, latest, last, last day": ("last_date", "end_time"),
    "flight, period, day": ("date", "time"),
    "week": ("week", "week"),
}
COUNTS = ("spots", "spots_per_week", "spots_per_day", "total_spots")
DATES = ("date", "first_date", "week")
# This many cells are enough to tell what a column holds.
N_SAMPLES = 200

_MATTERS = re.compile(
    r"\b(end|until|start|spots|qty|quantity|weeks?|weekly|days|daily|status|cancel\w*|pre ?empt\w*|length|duration"
    r"|hiatus|skip|except|exclu\w+|blackout|time ?zone|zone|tz|tolerance|window|frequency|flight)\b"
)
_VAGUE_COUNTS = ("number", "num", "n", "total", "ordered", "booked", "times", "freq", "repeats", "anzahl", "nombre")
_MONEY = re.compile(r"\b(rate|cost|price|amount|gross|net|spend|budget)\b|[$€£]")


def key_of(heading: Any) -> str:
    return re.sub(r"[\W_]", "", folded(text_of(heading)))


def advice(column: str) -> str:
    return f"Name it with columns={{{column!r}: 'Its heading'}} (--column {column}=HEADING)."


def _keys(headings: str) -> list[str]:
    return [key_of(heading) for heading in headings.split(", ")]


class ScheduleReader(Reader):
    """Finds the header, which may have few of the columns, or one for each date."""

    def __init__(self, given: Mapping[str, str | None], expected: Iterable[str], near: date) -> None:
        checks.instance("columns", given, Mapping)
        #: The user's own heading for a column, or None to say that there is no such column.
        self.given = {
            checks.choice("A key of columns", "clip" if key == "spot" else key, HEADINGS): heading and str(heading)
            for key, heading in given.items()
        }
        self.near = near
        self._roles = {key: "time or date" for headings in BY_CONTENT for key in _keys(headings)}
        for column, headings in HEADINGS.items():
            self._roles |= dict.fromkeys(_keys(headings) if column not in self.given else (), column)
        self._roles |= {key_of(heading): column for column, heading in self.given.items() if heading}
        super().__init__("schedule", {}, {}, [*expected, *filter(None, self.given.values())])

    def is_heading(self, text: str) -> bool:
        return key_of(text) in self._roles

    def fit(self, cells: Sequence[Any]) -> Fit:
        roles = {self._roles[key] for key in map(key_of, cells) if key in self._roles}
        has_clip = "clip" in roles
        n_dates = sum(periods.read_period(cell, self.near) is not None for cell in cells) if has_clip else 0
        has_times = bool(n_dates or roles & {"time", "time or date", "daypart", *DATES, *COUNTS})
        n_required = has_clip + ("time" in roles or n_dates > 1) + ("station" in roles and "time" in roles)
        return Fit(has_clip and has_times, n_required, len(roles) + n_dates)

    def find_columns(self, sheet: Sheet) -> None:
        for column, heading in self.given.items():
            if heading:
                place = place_of(sheet, [heading])
                if place is None:
                    raise missing_column(sheet, [heading], advice(column))
                sheet.places[column] = place


class Columns:
    """The position of each column that has a meaning."""

    def __init__(
        self, sheet: Sheet, reader: ScheduleReader, times: Times, is_clip: Callable[[str], bool], notes: Notes
    ) -> None:
        self._sheet = sheet
        self._given = reader.given
        self._near = reader.near
        self._times = times
        self._keys = list(map(key_of, sheet.header))
        self._notes = notes
        self.places = sheet.places
        #: The date or week of each column of a grid, by its position.
        self.grid: dict[int, Period] = {}
        #: The weekday of each column that is named after one, by its position.
        self.weekdays: dict[int, int] = {}

        self._find_clip(is_clip)
        for column in ("station", "time"):
            self._find(column)
        self._find_by_content()
        for column in HEADINGS:
            if column not in ("clip", "am_pm"):
                self._find(column)
        self._find_times_beside_dates()
        self._find_grid()
        self._find_weekdays()
        self._find_halves()
        self._drop_misnamed()
        self._require_time()

    def _free(self) -> list[int]:
        taken = {*self.places.values(), *self.grid, *self.weekdays}
        return [place for place in range(len(self._keys)) if place not in taken]

    def _is_open(self, column: str) -> bool:
        return column not in self.places and column not in self._given

    def _with_heading(self, headings: str) -> list[int]:
        free = self._free()
        return [place for key in _keys(headings) for place in free if self._keys[place] == key]

    def _samples(self, place: int) -> list[Any]:
        filled = (row[place] for _, row in self._sheet.rows if not is_blank(row[place]))
        return list(itertools.islice(filled, N_SAMPLES))

    def _mostly(self, place: int, test: Callable[[Any], object]) -> bool:
        samples = self._samples(place)
        return bool(samples) and 2 * sum(bool(test(cell)) for cell in samples) >= len(samples)

    def _take(self, column: str, place: int) -> None:
        if column in ("clip", "station", "time", "date") and self._keys[place] in _keys(HEADINGS[column]):
            # Refuses a second column of the same name.
            place_of(self._sheet, [self._sheet.header[place]])
        self.places[column] = place

    def _find(self, column: str) -> None:
        if self._is_open(column) and (found := self._with_heading(HEADINGS[column])):
            self._take(column, found[0])

    def _find_clip(self, is_clip: Callable[[str], bool]) -> None:
        """A log may have a title, a cart number and an ISCI code. Take the one by which the clips are known."""
        if "clip" in self.places:
            return
        found = self._with_heading(HEADINGS["clip"])
        if not found:
            raise missing_column(self._sheet, ["clip", "spot"], advice("clip"))
        n_known = {place: sum(is_clip(text_of(row[place])) for _, row in self._sheet.rows) for place in found}
        is_plainly_named = self._keys[found[0]] in ("clip", "spot", "clipname", "spotname")
        self._take("clip", found[0] if is_plainly_named and n_known[found[0]] else max(found, key=n_known.__getitem__))

    def _is_date(self, cell: Any) -> bool:
        return periods.read_period(cell, self._near) is not None and not periods.has_time(cell)

    def _is_time(self, cell: Any) -> bool:
        return not self._is_date(cell) and bool(self._times.read(cell) or read_edge(cell))

    def _find_by_content(self) -> None:
        for headings, (of_dates, of_times) in BY_CONTENT.items():
            # Only the edge of a window may be a bare hour.
            is_edge = of_dates in ("first_date", "last_date")
            for place in self._with_heading(headings):
                if self._mostly(place, self._is_date) and not self._with_heading(HEADINGS[of_dates]):
                    column = of_dates
                elif self._holds_times(place) or (is_edge and self._mostly(place, self._is_time)):
                    column = of_times
                else:
                    continue
                if self._is_open(column):
                    self._take(column, place)

    def _find_times_beside_dates(self) -> None:
        """A column of dates gives the time of day too, if no other column does."""
        for of_dates, of_times in (("date", "time"), ("first_date", "time"), ("last_date", "end_time")):
            place = self.places.get(of_dates)
            has_dates_apart = of_dates == "last_date" and "first_date" in self.places
            is_wanted = place is not None and self._is_open(of_times) and not has_dates_apart
            if is_wanted and self._mostly(self.places[of_dates], periods.has_time):
                self.places[of_times] = self.places.pop(of_dates)

    def _find_grid(self) -> None:
        if "date" in self.places or "week" in self.places:
            return
        for place in self._free():
            if period := periods.read_period(self._sheet.header[place], self._near):
                self.grid[place] = period

    def _find_weekdays(self) -> None:
        """Columns headed Mon to Sun, or M T W T F S S."""
        found = [place for place in self._free() if weekdays.meanings(self._keys[place])]
        named = weekdays.read(" ".join(self._keys[place] for place in found))
        letters = "".join(self._keys[place][0] for place in found)
        if all(len(weekdays.meanings(self._keys[place])) == 1 for place in found):
            days = [weekdays.meanings(self._keys[place])[0] for place in found]
        elif letters in ("mtwtf", "mtwtfs", "mtwtfss", "smtwtfs"):
            days = [(step - letters.index("m")) % 7 for step in range(len(letters))]
        else:
            days = [day for day in range(7) if named and named.counts[day]]
        is_plain = len(found) > 1 or any(len(self._keys[place]) > 2 for place in found)
        if is_plain and len(days) == len(found) and not self.grid:
            self.weekdays = dict(zip(found, days, strict=True))

    def _find_halves(self) -> None:
        """A column of AM and PM belongs to the time on its left."""
        time, end = self.places.get("time"), self.places.get("end_time")
        if time is None or "am_pm" in self._given:
            return
        for place in [*self._free(), *([self.places["daypart"]] if "daypart" in self.places else [])]:
            is_named = self._keys[place].endswith("ampm") or self._keys[place] in _keys(HEADINGS["am_pm"])
            if self._samples(place) and (is_named or self._holds_halves(place, time, end)):
                column = "end_am_pm" if end is not None and time < end < place else "am_pm"
                self.places.setdefault("end_am_pm" if column in self.places else column, place)

    def _holds_halves(self, place: int, time: int, end: int | None) -> bool:
        """Under another heading, "AM" alone may be a station's band, and "P" may be anything."""
        if not all(map(read_half, self._samples(place))):
            return False
        edges = filter(None, map(read_edge, self._samples(time)))
        if any(edge.is_marked or edge.clock.seconds >= END_OF_12_HOUR_CLOCK for edge in edges):
            return False
        words = set(map(key_of, self._samples(place)))
        is_beside = place - 1 in (time, end) and self._keys[place] != "band"
        return bool(words & {"pm", "xm"}) or (is_beside and ("am" in words or len(words) > 1 or not self._keys[place]))

    def _drop_misnamed(self) -> None:
        """A column in which no cell can be read holds something else. It is then named as one that was not used."""
        readers: dict[str, Callable[[Any], object]] = dict.fromkeys(COUNTS, cells.read_count)
        readers |= dict.fromkeys(
            ("first_date", "last_date", "week"), lambda cell: periods.read_period(cell, self._near)
        )
        readers |= {"weeks": cells.read_count, "end_time": read_edge}
        if "time" in self.places:
            readers["daypart"] = self._times.read
        for column, read in readers.items():
            is_guessed = column in self.places and column not in self._given
            if is_guessed and not any(map(read, self._samples(self.places[column]))):
                del self.places[column]
        # Beside "Time", the end belongs to the column "Start time".
        has_other_start = self._with_heading("start time, start, from")
        if "end_time" not in self._given and any(self._mostly(place, self._is_time) for place in has_other_start):
            self.places.pop("end_time", None)

    def _holds_times(self, place: int) -> bool:
        def is_time(cell: Any) -> bool:
            # A price such as 12.30 reads as a time too.
            is_number = re.fullmatch(r"[\d.,]+", text_of(cell).strip())
            return not is_number and not self._is_date(cell) and self._times.read(cell) is not None

        return self._mostly(place, is_time)

    def _has_counts(self) -> bool:
        return bool(self.grid or self.weekdays) or any(column in self.places for column in COUNTS)

    def _require_time(self) -> None:
        """A plan that counts spots may name no time, and so allow any. A log may not."""
        if "time" in self.places or "daypart" in self.places:
            return
        if not self._has_counts() or "end_time" in self.places or any(map(self._holds_times, self._free())):
            raise missing_column(self._sheet, ["time", "daypart"], advice("time"))

    def _may_matter(self, place: int) -> bool:
        key = self._keys[place]
        heading = self._sheet.header[place]
        if any(key in _keys(HEADINGS[column]) for column, given in self._given.items() if not given):
            return False
        # A log may give the length that aired beside the length that was booked.
        if "length" in self.places and re.search("len|dur", key):
            return False
        words = re.sub(r"[^\w$€£]+", " ", heading_of(heading))
        texts = {row[place] for _, row in self._sheet.rows if isinstance(row[place], str)}
        return bool(
            any(key in _keys(HEADINGS[column]) for column in (*COUNTS, "weeks", "end_time"))
            or (_MATTERS.search(words) and not _MONEY.search(words))
            or periods.read_period(heading, self._near)
            or re.fullmatch(r"([mtwfs][a-z]{0,2}|week|wk)?\d\d?", key)
            or (key in _VAGUE_COUNTS and not self._has_counts() and self._mostly(place, cells.read_count))
            or self._holds_times(place)
            or self._mostly(place, _names_several_days)
            or any(map(cells.is_cancelled, texts))
        )

    def note_unused(self) -> None:
        """Name each column that may change what a row means, and that was not understood."""
        places = [place for place in self._free() if self._samples(place) and self._may_matter(place)]
        unused = [quoted(self._sheet.header[place]) for place in places]
        if unused:
            self._notes.on_sheet(
                f"the audit did not use the column{'s' * (len(unused) > 1)} {', '.join(unused)}, "
                "which may change what was booked. To use one, name it with columns= (--column)"
            )


def _names_several_days(cell: Any) -> bool:
    days = weekdays.read(cell) if isinstance(cell, str) else None
    return days is not None and not days.is_counted and days.n_days > 2
