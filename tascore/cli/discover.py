"""``tascore discover``: what repeats in an index."""

from __future__ import annotations

import os
import sys
from argparse import Namespace

from ..errors import SettingError
from ..index import Index
from ..results import export
from ..results.matches import why_empty
from ..results.repeats import COLUMNS, Repeats, as_record, as_table
from ..support import tables
from .common import Say, choice_of, cluster
from .searching import check_plot, print_matches, save_plot


def _print(repeats: Repeats, arguments: Namespace) -> None:
    if arguments.airings or arguments.format == "audacity":
        print_matches(repeats.matches, arguments)
    elif arguments.format != "table":
        sys.stdout.write(export.as_data(COLUMNS, map(as_record, repeats), arguments.format))
    elif repeats:
        print(tables.as_text(*as_table(repeats, bool(arguments.known))))


def discover(arguments: Namespace, say: Say) -> bool:
    check_plot(arguments.plot)
    if arguments.save and os.path.exists(arguments.save) and not os.path.isdir(arguments.save):
        raise SettingError(f"--save is {arguments.save}, which is a file; it must be a folder.")
    index = Index.open(arguments.index)
    options = {
        name: getattr(arguments, name) for name in ("min_duration", "max_duration", "min_airings", "known", "around")
    }
    with cluster(arguments.scheduler) as client:
        repeats = index.discover(**options, **choice_of(arguments), n_threads=arguments.threads, executor=client)
    _print(repeats, arguments)
    if not repeats:
        say(f"nothing found. {why_empty(repeats.matches)}")
    if arguments.plot:
        save_plot(repeats.matches, arguments.plot)
    if arguments.save and repeats:
        say(f"{arguments.save} holds all {len(repeats.save(arguments.save)):,}; rename them, and pass it as --known.")
    return bool(repeats)
