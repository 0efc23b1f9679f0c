"""The commands that print matches: ``find`` and ``search``."""

from __future__ import annotations

import sys
from argparse import Namespace
from typing import Any

from ..errors import SettingError, TascoreError
from ..results.matches import Matches, as_table, why_empty
from ..support import tables
from ..support.output import whole_file
from .common import Say, choice_of, cluster

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")


def _advice(arguments: Namespace) -> str:
    if getattr(arguments, "quick", False):
        return "For degraded copies, leave out --quick, or try --thorough."
    if not getattr(arguments, "thorough", True):
        return "For degraded copies, try --thorough."
    options = {
        "--max-speed-change 0.05": not arguments.max_speed_change,
        "--min-score 0.2": arguments.min_score is None,
    }
    untried = " or ".join(option for option, is_untried in options.items() if is_untried)
    suggestion = f"; try {untried}" if untried else ""
    return f"This search was already --thorough{suggestion}."


def save_plot(matches: Matches, path: str) -> None:
    from matplotlib.figure import Figure

    from .. import plot

    figure = Figure((9, plot._timeline_height(matches)), layout="constrained")
    plot.timeline(matches, ax=figure.subplots())
    with whole_file(path) as file:
        figure.savefig(file, format=path.rpartition(".")[2].lower(), dpi=150)


def print_matches(matches: Matches, arguments: Namespace) -> None:
    if arguments.format == "csv":
        sys.stdout.write(matches.to_csv(expand_labels=getattr(arguments, "expand_labels", False)) or "")
    elif arguments.format != "table":
        sys.stdout.write(getattr(matches, f"to_{arguments.format}")())
    elif matches:
        print(tables.as_text(*as_table(matches)))


def _show(matches: Matches, arguments: Namespace, say: Say) -> bool:
    print_matches(matches, arguments)
    if not matches:
        say(f"nothing found. {why_empty(matches) or _advice(arguments)}")
    if arguments.plot:
        save_plot(matches, arguments.plot)
    return bool(matches)


def check_plot(path: str | None) -> None:
    if path and not path.lower().endswith(PICTURE_SUFFIXES):
        raise SettingError(f"--plot is {path}; it must end in one of {', '.join(PICTURE_SUFFIXES)}.")


def _options(arguments: Namespace) -> dict[str, Any]:
    check_plot(arguments.plot)
    return {
        "min_score": arguments.min_score,
        "max_speed_change": arguments.max_speed_change,
        "n_threads": arguments.threads,
        "min_heard": arguments.min_heard,
    }


def find(arguments: Namespace, say: Say) -> bool:
    from .. import unindexed

    try:
        matches = unindexed.find(arguments.clip, arguments.recording, track=arguments.track, **_options(arguments))
    except TascoreError as error:
        # The files that could be read were searched.
        if (found := getattr(error, "matches", None)) is not None:
            _show(found, arguments, say)
        raise
    return _show(matches, arguments, say)


def search(arguments: Namespace, say: Say) -> bool:
    from ..index import Index

    if arguments.expand_labels and arguments.format != "csv":
        raise SettingError("--expand-labels adds columns to a CSV, so it needs --format csv.")
    index = Index.open(arguments.index)
    options = _options(arguments) | choice_of(arguments)
    with cluster(arguments.scheduler) as client:
        effort = {"thorough": arguments.thorough, "quick": arguments.quick}
        matches = index.search_many(arguments.clip, executor=client, **effort, **options)
    return _show(matches, arguments, say)
