"""What shared a break with what."""

from __future__ import annotations

from collections.abc import Iterable

import pandas

from ..results.counting import first_heard
from ..results.match import Match
from ..support import checks
from .airtime import DECIMALS
from .log import Log, TimedAiring

COLUMNS = ("station", "start_time", "length", "n_spots", "spots", "recording", "start")
#: A longer gap between two airings ends a break, unless the user says otherwise.
MAX_GAP_SECONDS = 30.0


def breaks(matches: Iterable[Match], *, max_gap: float = MAX_GAP_SECONDS) -> pandas.DataFrame:
    """List each run of airings on a station. A gap of over ``max_gap`` seconds ends a run, and a lone spot is one.

    Returns
    -------
    DataFrame
        The ``station``, the ``start_time``, the ``length`` in seconds, ``n_spots``, the ``spots`` in order, and the
        ``recording`` in which the break began, ``start`` seconds in.

    Examples
    --------
    >>> tascore.report.breaks(index.search("spot.wav"))[["start", "length", "spots"]].round()
       start  length        spots
    0   20.0    15.0  (spot.wav,)
    """
    max_gap = checks.number("max_gap", max_gap, 0)
    return breaks_of(Log(matches), max_gap)


def breaks_of(log: Log, max_gap: float) -> pandas.DataFrame:
    runs: list[list[TimedAiring]] = []
    ends: list[float] = []
    for airing in log.counted:
        is_on_same_axis = bool(runs) and airing.position.axis == runs[-1][0].position.axis
        if is_on_same_axis and round(airing.start - ends[-1], DECIMALS) <= max_gap:
            runs[-1].append(airing)
            ends[-1] = max(ends[-1], airing.end)
        else:
            runs.append([airing])
            ends.append(airing.end)
    rows = []
    for run, end in zip(runs, ends, strict=True):
        first = run[0]
        spots = tuple(airing.clip for airing in run)
        length = round(end - first.start, DECIMALS)
        where = first.match.recording, first_heard(first.match)
        rows.append((first.position.axis.station, first.time, length, len(run), spots, *where))
    return pandas.DataFrame(rows, columns=COLUMNS).astype({"length": float, "n_spots": int, "start": float})
