"""What each command does. Results go to standard output, and everything else through ``say``."""

from __future__ import annotations

import io
import json
import math
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import fields

from .. import demo, plot
from ..config import Config
from ..errors import ExistingFileError, SettingError, file_errors
from ..index import Index
from ..results import export
from ..results.matches import COLUMNS, Match, Matches, as_record, as_table
from ..results.recordings import Recording
from ..support import tables
from ..support.times import clock
from ..unindexed import find
from .listen import Listener

Say = Callable[[str], None]

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")


def _advice(arguments: Namespace) -> str:
    if not getattr(arguments, "thorough", True):
        return "For degraded copies, try --thorough."
    options = {
        "--max-speed-change 0.05": not arguments.max_speed_change,
        "--min-score 0.2": arguments.min_score is None,
    }
    untried = " or ".join(option for option, is_untried in options.items() if is_untried)
    return f"This search was already --thorough{untried and '; try '}{untried}."


def _report(matches: Matches, arguments: Namespace, say: Say) -> bool:
    if arguments.format != "table":
        sys.stdout.write(getattr(matches, f"to_{arguments.format}")())
    elif matches:
        print(tables.as_text(*as_table(matches)))
    if not matches:
        say(f"nothing found. {_advice(arguments)}")
    if arguments.plot:
        from matplotlib.figure import Figure

        figure = Figure((9, plot._timeline_height(matches)), layout="constrained")
        plot.timeline(matches, ax=figure.subplots())
        with file_errors(f"write {arguments.plot}"):
            figure.savefig(arguments.plot, dpi=150)
    return bool(matches)


def _search_options(arguments: Namespace) -> dict:
    if arguments.plot and not arguments.plot.lower().endswith(PICTURE_SUFFIXES):
        raise SettingError(f"--plot is {arguments.plot}; it must end in one of {', '.join(PICTURE_SUFFIXES)}.")
    return {
        "min_score": arguments.min_score,
        "max_speed_change": arguments.max_speed_change,
        "n_threads": arguments.threads,
    }


def _find(arguments: Namespace, say: Say) -> bool:
    matches = find(arguments.clip, arguments.recording, track=arguments.track, **_search_options(arguments))
    return _report(matches, arguments, say)


def _search(arguments: Namespace, say: Say) -> bool:
    scope = {"recordings": arguments.recording, "start": arguments.start, "end": arguments.end}
    index = Index.open(arguments.index)
    matches = index.search_many(arguments.clip, thorough=arguments.thorough, **scope, **_search_options(arguments))
    return _report(matches, arguments, say)


def _open_or_create(path: str, config: Config | None = None) -> Index:
    try:
        return Index.create(path, config)
    except ExistingFileError:
        return Index.open(path)


def _add(arguments: Namespace, say: Say) -> bool:
    report = _open_or_create(arguments.index).add(
        arguments.path,
        start_time=arguments.start_time,
        time_pattern=arguments.time_pattern,
        labels=dict(arguments.label) if arguments.label else None,
        track=arguments.track,
        n_threads=arguments.threads,
    )
    for name in report.ignored:
        say(f"ignored {name}, which is not audio.")
    say(f"{len(report.added)} added, {len(report.replaced)} replaced, {len(report.unchanged)} unchanged.")
    return True


def _list(arguments: Namespace, say: Say) -> bool:
    records = [
        {
            **vars(recording),
            "start_time": recording.start_time and recording.start_time.isoformat(),
            "labels": dict(recording.labels),
        }
        for recording in Index.open(arguments.index).recordings
    ]
    if arguments.format == "csv":
        sys.stdout.write(export.as_csv([field.name for field in fields(Recording)], records))
    elif arguments.format == "json":
        sys.stdout.write(export.as_json(records))
    else:
        rows = [
            [r["name"], clock(r["duration"]), r["start_time"] or "", tables.label_text(r["labels"])] for r in records
        ]
        print(tables.as_text(["recording", "duration", "start_time", "labels"], rows))
    return True


def _remove(arguments: Namespace, say: Say) -> bool:
    Index.open(arguments.index).remove(arguments.name)
    return True


def _merge(arguments: Namespace, say: Say) -> bool:
    others = [Index.open(path) for path in arguments.other]
    index = _open_or_create(arguments.index, others[0].config)
    for other in others:
        index.merge(other)
    say(f"{arguments.index} now holds {len(index.recordings)} recordings.")
    return True


def _verify(arguments: Namespace, say: Say) -> bool:
    Index.open(arguments.index).verify()
    print(f"{tables.printable(arguments.index)} is intact.")
    return True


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


def _monitor(arguments: Namespace, say: Say) -> bool:
    listener = Listener(arguments.clip, arguments.input, arguments.min_score, arguments.start_time)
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


def run(arguments: Namespace, say: Say) -> bool:
    """Return False if a search found nothing."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        is_data = getattr(arguments, "format", "table") != "table"
        sys.stdout.reconfigure(encoding="utf-8" if is_data else None, errors="backslashreplace")
    commands = {
        "find": _find,
        "add": _add,
        "search": _search,
        "list": _list,
        "remove": _remove,
        "merge": _merge,
        "verify": _verify,
        "monitor": _monitor,
        "demo": lambda *_: demo.run(),
    }
    return commands[arguments.command](arguments, say)
