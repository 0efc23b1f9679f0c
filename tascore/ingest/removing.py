"""Take recordings, and whole folders, out of an index."""

from __future__ import annotations

import os

from ..results.recordings import Recording
from ..stations import selection
from ..stations.added_folders import AddedFolders
from ..storage.store import Change, Snapshot, Store
from ..support import checks
from . import remembering


def remove(store: Store, names: selection.Names) -> None:
    items = [item.name if isinstance(item, Recording) else item for item in selection.listed(names)]
    paths = [item if isinstance(item, str) else checks.path("A recording's name", item) for item in items]

    def recordings(latest: Snapshot) -> set[str]:
        found: set[str] = set()
        for path in paths:
            # A folder that was added can be removed even if it holds no recording.
            if path not in latest.places and (folder := latest.folders.get(_real_path(path))):
                found.update(filter(folder.holds, latest.places))
            else:
                found.update(selection.resolve(path, latest.places))
        return found

    def change(latest: Snapshot) -> Change:
        return (), recordings(latest)

    def folders(latest: Snapshot) -> AddedFolders:
        return remembering.after_removal(latest, set(paths) - latest.places.keys(), recordings(latest))

    store.commit(change, folders)


def _real_path(path: str) -> str:
    return os.path.realpath(checks.path("A recording's name", path))
