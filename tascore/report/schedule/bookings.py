"""What every layout of a schedule becomes."""

from __future__ import annotations

from datetime import datetime
from typing import Any, NamedTuple

from ...support.sheets import Sheet, is_blank

Span = tuple[datetime, datetime]


class Booking(NamedTuple):
    """A spot, a station, a length, and the times at which it may air. It has ``times`` or ``windows``."""

    #: The position of its row in the sheet.
    row: int
    #: As the matches name them, or as the schedule does if they have no such name.
    clip: str
    station: str
    #: In seconds, if the schedule says.
    length: float | None
    #: How many such spots were booked.
    n_spots: int
    #: It may start within the tolerance of any of these.
    times: tuple[datetime, ...] = ()
    #: It may start in any of these, which are in order.
    windows: tuple[Span, ...] = ()

    @property
    def first(self) -> datetime:
        return self.times[0] if self.times else self.windows[0][0]

    @property
    def last(self) -> datetime:
        return self.times[-1] if self.times else self.windows[-1][1]


class Schedule(NamedTuple):
    sheet: Sheet
    bookings: list[Booking]
    #: The positions of the columns that the audit repeats, such as an order's number or its price.
    own_places: list[int]
    #: From the start of its first date to the end of its last, in local time. None if it has no dates.
    period: Span | None
    #: What was left out or assumed.
    notes: list[str]
    #: Whether any row books anything but one spot at one exact time.
    is_plan: bool

    def own_columns(self) -> list[tuple[str, list[Any]]]:
        """Each heading, with a cell for each row of the sheet."""
        return [
            (self.sheet.header[place], [_trimmed(cells[place]) for _, cells in self.sheet.rows])
            for place in self.own_places
        ]


def _trimmed(cell: Any) -> Any:
    if is_blank(cell):
        return None
    return cell.strip() if isinstance(cell, str) else cell
