"""Share out a line of a plan, such as ten spots a week from Monday to Friday, over its dates."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from datetime import date, timedelta
from typing import NamedTuple

from .weekdays import Weekdays


class Numbers(NamedTuple):
    """How many spots a line orders, by the column that says so."""

    spots: int | None = None
    spots_per_week: int | None = None
    spots_per_day: int | None = None
    total_spots: int | None = None


class Share(NamedTuple):
    """This many spots, each on any of these dates."""

    n_spots: int
    dates: list[date]


def dates_between(first: date, last: date, weekdays: Weekdays) -> list[date]:
    every = (first + timedelta(step) for step in range((last - first).days + 1))
    return [day for day in every if weekdays.counts[day.weekday()]]


def shares(first: date, last: date, weekdays: Weekdays, numbers: Numbers, doubt: Callable[[str], None]) -> list[Share]:
    """``doubt`` is told of anything that had to be assumed."""
    days = dates_between(first, last, weekdays)
    # Weeks run from Monday to Sunday, unless the flight is whole weeks that begin on another day.
    week_start = first if (last - first).days % 7 == 6 else first - timedelta(first.weekday())
    weeks = [list(week) for _, week in itertools.groupby(days, lambda day: (day - week_start).days // 7)]
    spots, per_week, per_day, total = numbers
    if spots is not None and total is not None and per_week is None and per_day is None:
        per_week = spots if spots * len(weeks) == total else None
        per_day = spots if per_week is None and spots * len(days) == total else None
    elif total is None:
        total = spots

    by_weekday = [Share(weekdays.counts[day.weekday()], [day]) for day in days]
    # 1111100 beside "10 a week" only names the days.
    agrees = per_day is None and per_week in (None, sum(weekdays.counts))
    agrees = agrees and total in (None, sum(weekdays.counts), sum(share.n_spots for share in by_weekday))
    if weekdays.is_counted and (agrees or max(weekdays.counts) > 1):
        if not agrees:
            doubt("its spots for each weekday do not add up to its number of spots; those for each weekday were used")
        return by_weekday
    if per_day is not None:
        result = [Share(per_day, [day]) for day in days]
    elif per_week is not None:
        result = [Share(per_week, week) for week in weeks]
        if len(weeks) > 1 and any(len(week) < weekdays.n_days for week in weeks):
            doubt("its dates begin or end partway through a week, which was given a whole week's spots")
    elif total is not None:
        result = [Share(total, days)]
        if len(weeks) > 1 and numbers.total_spots is None:
            doubt(
                "its number of spots was read as the total for all its weeks. If it is for each week, name the column "
                "with columns={'spots_per_week': ...} (--column spots_per_week=HEADING)"
            )
    else:
        return by_weekday
    n_spots = sum(share.n_spots for share in result)
    if total not in (None, n_spots):
        doubt(f"its total is {total:,} spots, but its dates give {n_spots:,}, which were audited")
    return result
