"""The commands that need no index: ``monitor`` and ``demo``."""

from __future__ import annotations

import json
import math
import sys
from argparse import Namespace
from collections.abc import Iterator

from ..results import export
from ..results.match import Match
from ..results.matches import COLUMNS, as_record
from ..support import tables
from ..support.times import clock
from .common import Say


def _live_line(match: Match, format: str, is_first: bool) -> str:
    record = as_record(match)
    if format == "csv":
        return export.as_csv(COLUMNS, [record]) if is_first else export.csv_line(record.values())
    if format == "json":
        return f"{'[' if is_first else ','}{json.dumps(record)}\n"
    if format == "audacity":
        return export.as_audacity([record])
    return (
        f"{match.start_time:%Y-%m-%d %H:%M:%S}  {clock(match.start)} to {clock(match.end)}  "
        f"score {match.score:.2f}  coverage {match.coverage:.2f}  {tables.printable(match.clip)}\n"
    )


def monitor(arguments: Namespace, say: Say) -> bool:
    from .listen import Listener

    listener = Listener(
        arguments.clip,
        arguments.input,
        arguments.min_score,
        arguments.start_time,
        arguments.min_heard,
        arguments.strict_certificate,
    )
    n_printed = 0

    def show(matches: Iterator[Match]) -> None:
        nonlocal n_printed
        for match in matches:
            print(_live_line(match, arguments.format, not n_printed), end="", flush=True)
            n_printed += 1

    try:
        show(listener.matches(arguments.track, math.inf if arguments.retries is None else arguments.retries, say))
    finally:
        # Even after Ctrl-C, what was heard is reported and the JSON is whole.
        show(listener.finish())
        if arguments.format == "json":
            print("]" if n_printed else "[]")
        elif arguments.format == "csv" and not n_printed:
            sys.stdout.write(export.as_csv(COLUMNS, []))
    return n_printed > 0


def demo(arguments: Namespace, say: Say) -> bool:
    from ..demo import run

    return run(arguments.report)
