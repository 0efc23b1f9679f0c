"""``tascore update``, and how any command finds its catalogue."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from ..catalog.catalog import Catalog, default_path
from ..errors import AudioError, MissingFileError
from ..index import Index
from ..results.matches import Matches
from ..stations.selection import Choice
from ..support.text import number_of
from .common import Say, choice_of, cluster

METHOD_FLAGS = ("look_back", "min_duration", "max_duration", "thorough", "quick")


def existing_catalog(index: Index, path: str | None) -> Catalog:
    """A command that only reads or edits must not make a catalogue at a mistyped path."""
    file = Path(path) if path else default_path(index.path)
    if not file.exists():
        raise MissingFileError(f"There is no catalogue at {file}. `tascore update` makes one.")
    return index.catalog(file)


def stored_matches(index: Index, arguments: Namespace, say: Say) -> Matches | None:
    """The chosen airings of the catalogue, or None if the index has no catalogue that was ever used."""
    if not arguments.catalog and not default_path(index.path).exists():
        return None
    catalog = existing_catalog(index, arguments.catalog)
    if not arguments.catalog and catalog._is_unused():
        return None
    say(f"the spots are those of {catalog.path}.")
    return catalog._matches_in(Choice(**choice_of(arguments)))


def update(arguments: Namespace, say: Say) -> bool:
    index = Index.open(arguments.index)
    catalog = index.catalog(arguments.catalog)
    method = {flag: getattr(arguments, flag) for flag in METHOD_FLAGS}
    with cluster(arguments.scheduler) as client:
        workers = {"n_threads": arguments.threads, "executor": client}
        refreshed = index.refresh(**workers)
        updated = catalog.update(discover=not arguments.no_discover, **method, **workers)

    if updated.new_spots:
        print(updated.new_spots)
    others = {"replaced": refreshed.replaced, "moved": refreshed.moved, "still being written": refreshed.unfinished}
    files = [f"{len(refreshed.added):,} added", *(f"{len(names):,} {what}" for what, names in others.items() if names)]
    overview = catalog._browser.overview()
    say(f"recordings: {', '.join(files)}.")
    say(f"spots: {len(updated.new_spots):,} discovered, {overview.n_spots:,} in all.")
    say(f"airings: {updated.n_more_airings:+,}, {overview.n_airings:,} in all.")
    if overview.n_new or overview.n_doubts:
        say(f"to review: {number_of(overview.n_new, 'new spot')}, {number_of(overview.n_doubts, 'doubtful airing')}.")
    # A job that runs by itself must not seem to have succeeded.
    if refreshed.failed or refreshed.missing:
        raise AudioError("Some recordings could not be added, as the warning above says. All else is up to date.")
    return True
