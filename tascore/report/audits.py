"""Whether what was booked really ran."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from datetime import date, time, timedelta
from typing import Any, NamedTuple

import pandas

from ..errors import SettingError
from ..results.counting import first_heard
from ..results.match import Match
from ..results.matches import aliases
from ..support import checks
from ..support.sheets import Source
from .airtime import time_at
from .completeness import GRACE_SECONDS, Completeness
from .dayparts import day_start_in_seconds, limits_of
from .log import Log, TimedAiring
from .schedule.bookings import Schedule
from .schedule.reading import Known, Options, read_schedule
from .verdicts import outcomes

VERDICTS = ("aired", "cut short", "missed", "not recorded", "not searched", "unbooked")
COLUMNS = ("clip", "station", "booked", "verdict", "start_time", "offset", "seconds", "recording", "start", "note")
#: Only a plan has these, after its own columns.
PLAN_COLUMNS = ("booked_until", "plan_line")
#: How long before or after an exact time an airing may start, unless the user says otherwise.
TOLERANCE_SECONDS = 300.0


def audit(
    matches: Iterable[Match],
    schedule: Source,
    *,
    tolerance: float | timedelta = TOLERANCE_SECONDS,
    columns: Mapping[str, str | None] | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    grace: float | timedelta = GRACE_SECONDS,
    day_start: str | time | float | None = None,
    dayparts: Mapping[str, Any] | None = None,
) -> pandas.DataFrame:
    """Pair bookings with airings, one to one, and give each a verdict.

    As many bookings are met as can be, and then with the least total offset.

    Parameters
    ----------
    schedule
        A CSV file, a printed log, an Excel workbook or a DataFrame. It may book exact times, windows, dayparts, flights
        or a grid of dates.
    tolerance
        How many seconds before or after an exact time an airing may start. It does not widen a window.
    columns
        Your own headings, such as ``{"clip": "Motiv", "end_time": "Bis"}``. ``{"spots": None}`` says that no column
        has that meaning.
    dayfirst
        Whether 03/04/2026 is the third of April. Needed only if no date in the schedule settles it.
    encoding
        A text file's encoding, such as ``"cp1250"``, if it is not made out correctly.
    sheet
        Which sheet to read, if several in the workbook hold a schedule.
    grace
        How many seconds at each end of a spot may go unheard, as in a crossfade.
    day_start
        When the broadcast day begins, such as ``"05:00"``. An earlier time belongs to the night after its date.
    dayparts
        The hours of the dayparts that the schedule names, as in :func:`tally`. Here they may overlap.

    Returns
    -------
    DataFrame
        A row for each booked spot, in the schedule's order, and then for each airing that was not booked: the ``clip``,
        the ``station``, the ``booked`` time, the ``verdict``, the true ``start_time``, its ``offset`` in seconds (late
        is positive, and 0 in a window), the ``seconds`` that aired, the ``recording`` and the ``start`` in it, and a
        ``note`` on anything that qualifies the verdict. The schedule's other columns follow.

        If any row books a window or several spots, ``booked`` is the earliest time allowed, and two more columns come
        last: ``booked_until``, and ``plan_line``, the row's line in the file or its position in the DataFrame.

    Raises
    ------
    SettingError
        If a row cannot be read, or could mean two things. The message gives its line.

    Examples
    --------
    >>> import pandas
    >>> from datetime import datetime
    >>> _ = index.add("monday.wav", start_time=datetime(2026, 3, 23, 18), labels={"station": "NHK"})
    >>> booked = pandas.DataFrame({"spot": "spot", "station": "nhk", "time": ["23.03.2026 18:00", "23.03.2026 21:00"]})
    >>> tascore.report.audit(index.search("spot.wav"), booked)[["booked", "verdict", "offset"]].round({"offset": 0})
                   booked       verdict  offset
    0 2026-03-23 18:00:00         aired    20.0
    1 2026-03-23 21:00:00  not recorded     NaN
    """
    options = Options(columns, dayfirst, encoding, sheet)
    terms = checked_terms(tolerance, grace, day_start, dayparts, options)
    log = Log(matches)
    return Audit(log, Completeness(log.counted, terms.grace), schedule, terms).table


class Terms(NamedTuple):
    """The settings of an audit. Times are in seconds."""

    tolerance: float
    grace: float
    day_start: float | None
    dayparts: Mapping[str, tuple[float, float]]
    options: Options


def in_seconds(name: str, value: float | timedelta) -> float:
    return checks.number(name, value.total_seconds() if isinstance(value, timedelta) else value, 0)


def checked_terms(
    tolerance: float | timedelta,
    grace: float | timedelta,
    day_start: str | time | float | None,
    dayparts: Mapping[str, Any] | None,
    options: Options,
) -> Terms:
    return Terms(
        in_seconds("tolerance", tolerance),
        in_seconds("grace", grace),
        day_start_in_seconds(day_start),
        limits_of(dayparts),
        options,
    )


class Audit:
    """The audit's table, and what stands behind its rows."""

    def __init__(self, log: Log, completeness: Completeness, source: Source, terms: Terms) -> None:
        airtime = log.airtime
        if airtime.positions and not airtime.has_clock:
            raise SettingError(
                "Cannot audit a schedule: no recording has a start time. Add them with a time pattern or a start time."
            )
        known = Known(airtime.clips, aliases(log.matches), completeness.spot_seconds, airtime.stations, _middle(log))
        self.schedule = read_schedule(source, known, terms.options, terms.dayparts, terms.day_start)
        for note in self.schedule.notes:
            warnings.warn(note, stacklevel=3)
        self.outcomes, self._unbooked = outcomes(log, self.schedule, completeness, terms.tolerance)
        self.table = self._table(self.schedule, isinstance(source, pandas.DataFrame))

    def _table(self, schedule: Schedule, is_frame: bool) -> pandas.DataFrame:
        rows = []
        for outcome in self.outcomes:
            booking, airing = outcome.booking, outcome.airing
            aired = _cells(airing, outcome.offset) if airing else [None] * 5
            rows.append([booking.clip, booking.station, booking.first, outcome.verdict, *aired, outcome.note])
        for airing, note in self._unbooked.items():
            rows.append([airing.clip, airing.position.axis.station, None, "unbooked", *_cells(airing, None), note])
        table = pandas.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(("offset", "seconds", "start"), float))

        bookings = [outcome.booking for outcome in self.outcomes]
        blanks = [None] * len(self._unbooked)
        added: dict[str, pandas.Series] = {}
        for heading, cells in schedule.own_columns():
            while heading in (*COLUMNS, *added) or (schedule.is_plan and heading in PLAN_COLUMNS):
                heading = f"schedule_{heading}"
            added[heading] = pandas.Series([cells[booking.row] for booking in bookings] + blanks, dtype=object)
        if schedule.is_plan:
            lines = [booking.row if is_frame else schedule.sheet.rows[booking.row][0] for booking in bookings]
            added["booked_until"] = pandas.Series([*(booking.last for booking in bookings), *blanks])
            added["plan_line"] = pandas.Series(lines + blanks, dtype="Int64")
        return pandas.concat([table, pandas.DataFrame(added)], axis=1) if added else table

    def within_its_dates(self) -> pandas.DataFrame:
        """The table without the unbooked airings of dates that the schedule does not cover."""
        period = self.schedule.period

        def is_within(airing: TimedAiring) -> bool:
            if period is None or (time := airing.time) is None:
                return True
            start, end = period
            return start <= time.replace(tzinfo=None) < end

        return self.table.loc[[True] * len(self.outcomes) + list(map(is_within, self._unbooked))]


def _cells(airing: TimedAiring, offset: float | None) -> list[Any]:
    return [airing.time, offset, airing.seconds, airing.match.recording, first_heard(airing.match)]


def _middle(log: Log) -> date:
    """The date of the middle recording."""
    origins = sorted(position.origin for position in log.airtime.positions.values() if position.axis.has_clock)
    return time_at(origins[len(origins) // 2], None).date() if origins else date.today()
