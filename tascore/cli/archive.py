"""The commands that keep an index: ``add``, ``list``, ``remove``, ``relink``, ``merge``, ``upgrade`` and ``verify``."""

from __future__ import annotations

import sys
from argparse import Namespace
from contextlib import suppress
from dataclasses import fields

from ..errors import ExistingFileError
from ..index import Index
from ..results import export
from ..results.recordings import Recording
from ..storage import listing
from ..support import tables
from ..support.times import clock
from .common import Say, cluster


def add(arguments: Namespace, say: Say) -> bool:
    with cluster(arguments.scheduler) as client:
        report = Index.open(arguments.index, create=True).add(
            arguments.path,
            start_time=arguments.start_time,
            time_pattern=arguments.time_pattern,
            timezone=arguments.timezone,
            consecutive=arguments.consecutive,
            labels=dict(arguments.label) if arguments.label else None,
            track=arguments.track,
            n_threads=arguments.threads,
            executor=client,
        )
    for name in report.ignored:
        say(f"ignored {name}, which is not audio.")
    moved = f", {len(report.moved)} moved" if report.moved else ""
    say(f"{len(report.added)} added, {len(report.replaced)} replaced, {len(report.unchanged)} unchanged{moved}.")
    return True


def _as_record(row: listing.Row) -> export.Record:
    recording = row.recording
    plain = {"start_time": recording.start_time and recording.start_time.isoformat(), "labels": dict(recording.labels)}
    return vars(recording) | plain | {"follows": row.follows, "gap": row.gap}


def _join_text(row: listing.Row) -> str:
    if row.gap is None:
        return "gap" if row.is_after_gap else ""
    if row.follows and not round(row.gap, 1):
        return "joined"
    if row.gap >= 0:
        return f"gap {clock(row.gap)}"
    return f"overlap {clock(-row.gap)}, {'joined' if row.follows else 'but the sound differs'}"


def _as_cells(row: listing.Row) -> dict[str, str]:
    recording = row.recording
    return {
        "recording": recording.name,
        "duration": clock(recording.duration),
        "start_time": recording.start_time.isoformat() if recording.start_time else "",
        "labels": tables.label_text(recording.labels),
        "station": recording.station if recording.station != recording.name else "",
        "join": _join_text(row),
        "sound_offset": f"{recording.sound_offset:.2f}" if round(recording.sound_offset, 2) else "",
    }


def _as_table(rows: list[listing.Row]) -> str:
    cells = [_as_cells(row) for row in rows]
    header = ["recording", "duration", "start_time", "labels"]
    header += [name for name in ("station", "join", "sound_offset") if any(row[name] for row in cells)]
    return tables.as_text(header, [[row[name] for name in header] for row in cells])


def list_recordings(arguments: Namespace, say: Say) -> bool:
    rows = listing.rows(Index.open(arguments.index)._store.snapshot())
    if arguments.format == "table":
        print(_as_table(rows))
        return True
    records = [_as_record(row) for row in sorted(rows, key=lambda row: row.recording.name)]
    columns = [*(field.name for field in fields(Recording)), "follows", "gap"]
    sys.stdout.write(export.as_data(columns, records, arguments.format))
    return True


def remove(arguments: Namespace, say: Say) -> bool:
    Index.open(arguments.index).remove(arguments.name)
    return True


def relink(arguments: Namespace, say: Say) -> bool:
    say(f"{Index.open(arguments.index).relink(arguments.old, arguments.new)} relinked.")
    return True


def merge(arguments: Namespace, say: Say) -> bool:
    others = [Index.open(path) for path in arguments.other]
    with suppress(ExistingFileError):
        Index.create(arguments.index, others[0].config)
    index = Index.open(arguments.index)
    for other in others:
        index.merge(other)
    say(f"{arguments.index} now holds {len(index.recordings)} recordings.")
    return True


def upgrade(arguments: Namespace, say: Say) -> bool:
    index = Index.open(arguments.index)
    index.upgrade()
    n_old = sum(not entry.has_fingerprints for entry in index._store.snapshot().entries.values())
    if n_old:
        say(f"{n_old} of its recordings come from an index of format 1. Add their files again to upgrade them.")
    else:
        say(f"{arguments.index} is up to date.")
    return True


def verify(arguments: Namespace, say: Say) -> bool:
    Index.open(arguments.index).verify()
    print(f"{tables.printable(arguments.index)} is intact.")
    return True
