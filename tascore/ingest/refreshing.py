"""Add what is new in every folder that was added before."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Collection
from concurrent.futures import Executor
from dataclasses import replace

from ..audio.source import warn
from ..results.recordings import AddReport
from ..stations.added_folders import innermost
from ..storage.store import Snapshot, Store
from ..support.tables import some_of
from . import remembering
from .inputs import Inputs
from .notes import Notes

# Loggers, browsers and copying programs write under such a name, and rename the file when it is whole.
TEMPORARY_NAME = re.compile(r".*\.(part|partial|filepart|tmp|temp|crdownload)|\..*\.\w+\.\w{6}", re.IGNORECASE)
# A file that cannot be read, and was written to this recently, is taken to be still open in its logger.
WRITING_SECONDS = 300.0


def refresh(store: Store, executor: Executor | None, n_threads: int) -> AddReport:
    snapshot = store.snapshot()
    inputs = Inputs()
    found = set()
    missing = []
    for folder in snapshot.folders.values():
        paths = list(inputs.files_in(folder, str(store.folder)))
        # The folder at which a disk is mounted stays behind, empty, when the disk is not there.
        if not paths and (not os.path.isdir(folder.path) or any(map(folder.holds, snapshot.entries))):
            missing.append(folder.name)
        found.update(paths)
        for path in _new_or_changed(paths, snapshot):
            inputs.include(path, folder)

    unchanged = found.intersection(snapshot.entries) - inputs.sources.keys()
    unfinished = _leave_out_temporary_and_removed(inputs, snapshot)
    report = AddReport((), (), (), ())
    failures = inputs.failures
    messages = []
    if inputs.sources:
        # Fitting needs SciPy, which a refresh with nothing to do should not wait for.
        from .adding import Ingest

        ingest = Ingest(store, Notes(), inputs)
        report = ingest.run(executor, n_threads)
        failures = ingest.failures
        messages = ingest.warnings

    unfinished += filter(_is_being_written, failures)
    failed = sorted(failures.keys() - set(unfinished))
    if failed:
        causes = [str(failures[name]) for name in failed]
        messages.append(f"{len(failed)} new files were not added: {some_of(causes)}")
    if missing:
        messages.append(
            f"Nothing was found in {some_of(missing)}. The recordings from there stay in the index. "
            "If they are on a disk that is not mounted, mount it; if they have moved, use relink."
        )
    if unknown := _unknown_folders(store.snapshot(), found):
        messages.append(
            f"Nothing new is looked for in {some_of(unknown)}, whose recordings were added file by file or by an "
            "earlier release. Add each folder once, with all its options; the index will remember them."
        )
    for message in messages:
        warn(message)
    return replace(
        report,
        unchanged=tuple(sorted(unchanged.union(report.unchanged))),
        unfinished=tuple(sorted(unfinished)),
        failed=tuple(failed),
        missing=tuple(sorted(missing)),
    )


def _new_or_changed(paths: list[str], snapshot: Snapshot) -> list[str]:
    entries = snapshot.entries
    timed_series = {entry.series for entry in entries.values() if entry.start_time} - {None}

    def is_up_to_date(path: str) -> bool:
        entry = entries.get(path)
        # An add that was killed may not have given a series its times.
        if entry is None or (not entry.start_time and entry.series in timed_series):
            return False
        try:
            status = os.stat(path)
        except OSError:
            return False
        return [status.st_size, status.st_mtime_ns] == entry.stamp

    return [path for path in paths if not is_up_to_date(path)]


def _leave_out_temporary_and_removed(inputs: Inputs, snapshot: Snapshot) -> list[str]:
    """Returns the temporary files."""
    removed = {os.path.join(folder.path, rest) for folder in snapshot.folders.values() for rest in folder.removed}
    temporary = []
    for name in inputs.sources.keys() - snapshot.entries.keys():
        if TEMPORARY_NAME.fullmatch(os.path.basename(name)):
            temporary.append(name)
        elif not remembering.is_within_any(name, removed):
            continue
        del inputs.sources[name], inputs.found_in[name]
    return temporary


def _is_being_written(path: str) -> bool:
    try:
        return os.path.isfile(path) and abs(time.time() - os.path.getmtime(path)) < WRITING_SECONDS
    except OSError:
        return False


def _unknown_folders(snapshot: Snapshot, found: Collection[str]) -> list[str]:
    """The folders that hold a logger's recordings, and that a refresh does not look in."""
    unknown = set()
    for name, entry in snapshot.entries.items():
        if entry.stamp and name not in found and not innermost(snapshot.folders.values(), name):
            is_logged = remembering.is_dated_by_name(entry) or entry.series is not None
            if is_logged or snapshot.is_before_folders:
                unknown.add(os.path.dirname(name))
    return sorted(unknown)
