"""``tascore report``: from an index to a page, and its tally."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from typing import Any

import pandas

from ..errors import SettingError, file_errors
from ..index import Index
from ..report import apply_review, delivery, frames
from ..report.audits import VERDICTS, Audit, checked_terms
from ..report.dayparts import Dayparts
from ..report.findings import Findings
from ..report.listing import airings_of
from ..report.log import Log
from ..report.page.writing import TITLE, render
from ..report.schedule.reading import Options
from ..report.tallies import tally_of
from ..results import export
from ..results.matches import Matches, why_empty
from ..support import checks, tables
from .catalog import stored_matches
from .common import Say, choice_of

SEARCH_FLAGS = ("thorough", "quick", "min_score", "max_speed_change", "min_heard")
SCHEDULE_FLAGS = ("column", "day_first", "month_first", "encoding", "sheet", "day_start")


def _check(arguments: Namespace) -> None:
    """Whatever can be refused before a search that may take minutes."""
    if not arguments.output.lower().endswith((".html", ".htm")):
        raise SettingError(f"--output is {arguments.output}; it must end in .html.")
    folder = os.path.dirname(arguments.output) or "."
    if not os.path.isdir(folder):
        raise SettingError(f"Cannot write {arguments.output}: there is no folder {folder}.")
    for path in filter(None, (arguments.schedule, arguments.review)):
        with file_errors(f"read {path}"):
            os.stat(path)
    if arguments.catalog and arguments.clip:
        raise SettingError("Give clips or --catalog, not both.")
    if arguments.known and (arguments.clip or arguments.catalog):
        raise SettingError("--known names spots for discovery, so give it without clips and without --catalog.")
    if arguments.day_first and arguments.month_first:
        raise SettingError("Give --day-first or --month-first, not both.")
    for flags, needed, name in (
        (SEARCH_FLAGS, arguments.clip, "clips"),
        (SCHEDULE_FLAGS, arguments.schedule, "--schedule"),
    ):
        for flag in flags:
            if getattr(arguments, flag) and not needed:
                raise SettingError(f"--{flag.replace('_', '-')} has no effect without {name}.")


def _matches(arguments: Namespace, say: Say) -> Matches:
    index: Any = Index.open(arguments.index)
    options = {**choice_of(arguments), "n_threads": arguments.threads}
    if arguments.known:
        return index.discover(known=arguments.known, **options).matches
    if not arguments.clip:
        stored = stored_matches(index, arguments, say)
        return index.discover(**options).matches if stored is None else stored
    given = {flag: getattr(arguments, flag) for flag in SEARCH_FLAGS if getattr(arguments, flag) is not None}
    return index.search_many(arguments.clip, **given, **options)


def _print(table: pandas.DataFrame, format: str) -> None:
    if format == "csv":
        sys.stdout.write(frames.as_csv(table))
    elif format == "json":
        sys.stdout.write(export.as_json(frames.as_records(table)))
    elif len(table):
        rows = [[_cell(cell) for cell in row] for row in frames.rows_of(table)]
        print(tables.as_text(list(table.columns), rows))


def _cell(cell: Any) -> str:
    if cell is None:
        return ""
    return f"{cell:.2f}" if isinstance(cell, float) else str(cell)


def _save_tables(folder: str, tally: pandas.DataFrame, findings: Findings, inputs: list[str], say: Say) -> None:
    named = {"tally": tally, "breaks": findings.breaks, "airings": airings_of(findings.log, findings.completeness)}
    if findings.audit:
        named |= {"audit": findings.audit.table, "delivery": delivery(findings.audit.table)}
    with file_errors(f"write {folder}"):
        os.makedirs(folder, exist_ok=True)
    for name, table in named.items():
        path = os.path.join(folder, f"{name}.csv")
        if not (os.path.exists(path) and any(os.path.samefile(path, other) for other in inputs)):
            export.deliver(frames.as_csv(table), path)
        elif name in ("airings", "delivery"):
            # Earlier releases wrote neither, so a command that reads a file of this name must go on working.
            say(f"warning: {path} was not written, because this report reads it.")
        else:
            raise SettingError(f"--tables would write over {path}, which this report reads. Choose another folder.")


def _summary(audit: Audit) -> str:
    counts = audit.within_its_dates()["verdict"].value_counts()
    return ", ".join(f"{counts[name]:,} {name}" for name in VERDICTS if name in counts) or "no bookings"


def report(arguments: Namespace, say: Say) -> bool:
    _check(arguments)
    hours = dict(arguments.daypart) if arguments.daypart else None
    dayparts = Dayparts(hours)
    max_gap = checks.number("--max-gap", arguments.max_gap, 0)
    options = Options(
        columns={name: heading or None for name, heading in arguments.column} if arguments.column else None,
        dayfirst=arguments.day_first if arguments.day_first or arguments.month_first else None,
        encoding=arguments.encoding,
        sheet=arguments.sheet,
    )
    terms = checked_terms(arguments.tolerance, arguments.grace, arguments.day_start, hours, options)
    matches = _matches(arguments, say)
    log = Log(apply_review(matches, arguments.review) if arguments.review else matches)
    tally = tally_of(log, [name.strip() for name in arguments.by.split(",")], dayparts)
    findings = Findings(log, dayparts=dayparts, max_gap=max_gap, schedule=arguments.schedule, terms=terms)
    if arguments.review:
        findings.settings["review file"] = arguments.review
    export.deliver(render(findings, arguments.title or TITLE), arguments.output)
    if arguments.tables:
        inputs = [path for path in (arguments.schedule, arguments.review) if path]
        _save_tables(arguments.tables, tally, findings, inputs, say)

    _print(tally, arguments.format)
    if not matches:
        say(f"nothing found. {why_empty(matches) or ''}".rstrip())
    names = {match.recording for match in matches}
    if gone := sorted(name for name in names if os.path.isabs(name) and not os.path.exists(name)):
        say(f"warning: the page has no audio from {tables.some_of(gone)}. If they have moved, run tascore relink.")
    if findings.audit:
        say(f"audit: {_summary(findings.audit)}.")
        if findings.may_overlook_airings:
            say("a missed spot may have aired in part, or under a voice; only a --thorough search looks for those.")
    say(f"wrote {arguments.output}; open it in a browser.")
    return bool(log.airings)
