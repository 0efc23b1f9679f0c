"""A row for each airing that is counted."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import timedelta

import pandas

from ..results import export
from ..results.counting import first_heard
from ..results.match import Match
from ..results.matches import clip_labels
from .airtime import time_at
from .audits import in_seconds
from .completeness import GRACE_SECONDS, Completeness
from .log import Log

COLUMNS = (
    *("clip", "station", "start_time", "end_time", "seconds", "cut_short"),
    *("kind", "score", "probability", "decision", "recording", "start"),
)
TYPES = {"cut_short": bool} | dict.fromkeys(("seconds", "score", "probability", "start"), float)


def airings(matches: Iterable[Match], *, grace: float | timedelta = GRACE_SECONDS) -> pandas.DataFrame:
    """List the airings that :func:`tally` counts, by station and then by time.

    Returns
    -------
    DataFrame
        The ``clip`` and the ``station``; the ``start_time``, ``end_time`` and ``seconds`` of what was heard; whether it
        was ``cut_short``, with ``grace`` as in :func:`audit`; its match's ``kind``, ``score`` and ``probability``; a
        person's ``decision``; the ``recording`` and the ``start`` in it; and a column for each label.

    Examples
    --------
    >>> tascore.report.airings(index.search("spot.wav"))[["clip", "start", "seconds", "cut_short"]].round()
           clip  start  seconds  cut_short
    0  spot.wav   20.0     15.0      False
    """
    grace = in_seconds("grace", grace)
    log = Log(matches)
    return airings_of(log, Completeness(log.counted, grace))


def airings_of(log: Log, completeness: Completeness) -> pandas.DataFrame:
    rows = []
    for airing in log.counted:
        match, position = airing.match, airing.position
        end_time = time_at(airing.end, position.zone) if position.axis.has_clock else None
        when = airing.time, end_time, airing.seconds, airing in completeness.lacking
        evidence = match.kind, match.score, match.probability, match._decision
        rows.append((airing.clip, position.axis.station, *when, *evidence, match.recording, first_heard(match)))
    table = pandas.DataFrame(rows, columns=COLUMNS).astype(TYPES)

    labels = {name for position in log.airtime.positions.values() for name in position.labels} - {"station"}
    for name, column in export.label_columns(labels, COLUMNS).items():
        table[column] = [airing.position.labels.get(name) for airing in log.counted]
    for column, by_clip in clip_labels(log.matches, taken=table.columns).items():
        table[column] = [by_clip.get(airing.clip) for airing in log.counted]
    return table
