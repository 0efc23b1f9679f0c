"""What was ordered against what was delivered."""

from __future__ import annotations

import pandas

from ..errors import SettingError
from ..support import checks
from .audits import COLUMNS, PLAN_COLUMNS, VERDICTS

#: Each column that counts, and its verdict.
COUNTS = {verdict.replace(" ", "_"): verdict for verdict in VERDICTS if verdict != "unbooked"}


def delivery(audit: pandas.DataFrame) -> pandas.DataFrame:
    """Sum up an audit for each line of its schedule.

    Returns
    -------
    DataFrame
        The ``clip``, the ``station`` and the earliest time ``booked``; how many spots were ``ordered``; how many of
        those are ``aired``, ``cut_short``, ``missed``, ``not_recorded`` and ``not_searched``; and the columns that
        follow the audit's own. Unbooked airings belong to no line, and are left out.

    Examples
    --------
    >>> import pandas
    >>> from datetime import datetime
    >>> _ = index.add("monday.wav", start_time=datetime(2026, 3, 23, 18))
    >>> plan = pandas.DataFrame([{"spot": "spot", "date": "2026-03-23", "time": "18:00-18:01", "spots": 3}])
    >>> audit = tascore.report.audit(index.search("spot.wav"), plan)
    >>> tascore.report.delivery(audit)[["clip", "ordered", "aired", "missed"]]
           clip  ordered  aired  missed
    0  spot.wav        3      1       2
    """
    checks.instance("audit", audit, pandas.DataFrame)
    for column in ("clip", "station", "booked", "verdict"):
        if column not in audit:
            raise SettingError(f"audit has no column {column!r}; it must be the table that report.audit returns.")
    booked = audit[audit["verdict"] != "unbooked"].reset_index(drop=True)
    is_plan = all(column in booked for column in PLAN_COLUMNS)
    # Audits that were joined may each have a line 2.
    keys = [booked["plan_line"], booked["clip"], booked["station"]] if is_plan else booked.index
    lines = booked.groupby(keys, sort=False, dropna=False).ngroup()

    table = booked[~lines.duplicated()].reset_index(drop=True)
    counts = pandas.DataFrame({column: booked["verdict"] == verdict for column, verdict in COUNTS.items()})
    counts.insert(0, "ordered", True)
    counts = counts.groupby(lines, sort=False).sum().astype(int).reset_index(drop=True)
    if is_plan:
        # A line's spots come in order of time.
        latest = booked["booked_until"].groupby(lines, sort=False).last()
        table["booked_until"] = latest.reset_index(drop=True)

    own = table[[column for column in table if column not in COLUMNS]]
    names = {}
    for column in own.columns.intersection(counts.columns):
        names[column] = f"schedule_{column}"
        while names[column] in own:
            names[column] = f"schedule_{names[column]}"
    return pandas.concat([table[["clip", "station", "booked"]], counts, own.rename(columns=names)], axis=1)
