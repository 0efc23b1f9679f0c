"""What one index gains from another."""

from __future__ import annotations

from collections.abc import Mapping

from ..config import require_equal
from ..errors import SettingError
from ..results.recordings import NOTE_FIELDS, SERIES_FIELDS, TIME_FIELDS, Entry, copy_fields
from ..storage.shelf import Stored
from ..storage.store import Change, Snapshot


def _combined(ours: Entry, theirs: Entry) -> Entry:
    """Our notes, and theirs where we have none."""
    entry = ours if ours.start_time else copy_fields(ours, theirs, TIME_FIELDS)
    entry = entry if ours.series is not None else copy_fields(entry, theirs, SERIES_FIELDS)
    return entry._replace(labels={**(theirs.labels or {}), **(ours.labels or {})} or None)


def merged(ours: Snapshot, theirs: Snapshot, action: str) -> Change:
    require_equal(ours.encoder.config, theirs.encoder.config, action)
    if not ours.encoder.has_codebooks_of(theirs.encoder):
        raise SettingError(f"Cannot {action}: their codebooks differ.")
    taken = {}
    annotated = {}
    for name, entry in theirs.entries.items():
        if (here := ours.entry(name)) is None:
            taken[name] = entry
        elif (here.n_frames, here.checksum) != (entry.n_frames, entry.checksum):
            raise SettingError(f"Cannot {action}: {name} is different audio in each; remove one.")
        elif entry.has_fingerprints and not here.has_fingerprints:
            taken[name] = copy_fields(entry, _combined(here, entry), NOTE_FIELDS)
        elif (combined := _combined(here, entry)) != here:
            annotated[name] = combined
    return [*_stored_under(taken, theirs), *_stored_under(annotated, ours)], ()


def _stored_under(entries: Mapping[str, Entry], snapshot: Snapshot) -> list[Stored]:
    """The snapshot's recordings of these names, with these entries in place of their own."""
    return [stored._replace(entry=entries[stored.entry.name]) for stored in snapshot.stored(entries)]
