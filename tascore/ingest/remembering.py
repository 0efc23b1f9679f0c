"""Keep the list of added folders true as recordings are added, moved and removed."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from ..results.recordings import Entry, canonical, start_of
from ..stations import selection, series
from ..stations.added_folders import AddedFolder, AddedFolders, innermost, is_within
from ..storage.store import Snapshot
from ..support import times
from ..support.tables import some_of
from .inputs import Inputs
from .notes import Notes


def folder_of(name: str, inputs: Inputs, folders: AddedFolders) -> AddedFolder | None:
    """The remembered folder whose options hold for an input."""
    if not inputs.sources[name].path:
        return None
    if folder := innermost(folders.values(), name):
        return folder
    # A link can lead out of the folder.
    found_in = inputs.found_in.get(name)
    return folders.get(found_in.name) if found_in else None


def is_dated_by_name(entry: Entry) -> bool:
    # Format 1 did not record where a time came from.
    return bool(entry.start_time and (entry.time_text or entry.precision is None))


def _lacking_options(entries: Iterable[Entry], notes: Notes) -> list[str]:
    """The options that these recordings were added with, and that the notes do not repeat."""
    clock = notes.clock
    has_zone = clock.zone or (clock.pattern and clock.pattern.has_zone)
    lacking = set()
    for entry in entries:
        if is_dated_by_name(entry) and not clock.start_time:
            if not clock.pattern:
                lacking.add("time pattern")
            if not has_zone and (start := start_of(entry)) and start.tzinfo:
                lacking.add("time zone")
        # A series hands its labels on by itself.
        if entry.labels and entry.series is None and notes.labels is None:
            lacking.add("labels")
        if entry.track and notes.track is None:
            lacking.add("track")
    return sorted(lacking)


def _without_folder(snapshot: Snapshot) -> list[Entry]:
    """The recordings that were added by an earlier release, or file by file."""
    folders = snapshot.folders.values()
    return [entry for entry in snapshot.entries.values() if entry.stamp and not innermost(folders, entry.name)]


def lost_options_warning(snapshot: Snapshot, inputs: Inputs, notes: Notes, new: Collection[str]) -> str | None:
    """Say so if new files cannot be given the options that their neighbours in ``snapshot`` were added with."""
    groups = defaultdict(list)
    for name in new:
        if not inputs.sources[name].path or folder_of(name, inputs, snapshot.folders):
            continue
        if name in inputs.found_in:
            groups[inputs.found_in[name].name].append(name)
        elif notes == Notes():
            # A file that is given by itself, with options of its own, is meant to have just those.
            groups[_kind_of_name(name)].append(name)
    if not groups:
        return None
    neighbours = defaultdict(list)
    for entry in _without_folder(snapshot):
        neighbours[_kind_of_name(entry.name)].append(entry)
        for folder in inputs.folders:
            if folder.holds(entry.name):
                neighbours[folder.name].append(entry)
    lacking = {group: _lacking_options(neighbours[group], notes) for group in groups}
    names = sorted(name for group in groups if lacking[group] for name in groups[group])
    if not names:
        return None
    options = ", ".join(sorted(set().union(*lacking.values())))
    return (
        f"These files were added without the options of the recordings beside them ({options}): {some_of(names)}. "
        "The index does not know how their folder was added. Add the folder once more with all its options; "
        "the index will remember them."
    )


def _kind_of_name(name: str) -> str:
    folder, file_name = os.path.split(name)
    return os.path.join(folder, series.form_of(file_name))


def after_add(latest: Snapshot, given: Collection[AddedFolder], notes: Notes) -> AddedFolders:
    folders = dict(latest.folders)
    for folder in given:
        # The options also reach the subfolders, and what had been removed is back.
        for name, other in folders.items():
            if name == folder.name or folder.holds(other.path if folder.wildcard else name):
                other = notes.applied_to(other)
            removed = (rest for rest in other.removed if not folder.holds(os.path.join(other.path, rest)))
            folders[name] = other._replace(removed=tuple(removed))
        if folder.name not in folders and (first := _first_added(folder, folders, latest, notes)):
            folders[folder.name] = first
    if notes.clock.zone and not times.text_of_zone(notes.clock.zone):
        # A zone with no name cannot be stored, and the other options alone would misdate new files.
        for folder in given:
            folders.pop(folder.name, None)
    return folders


def _first_added(folder: AddedFolder, folders: AddedFolders, latest: Snapshot, notes: Notes) -> AddedFolder | None:
    """What to remember of a new folder. Nothing if a folder above says it all, or if some options are unknown."""
    if above := innermost(folders.values(), folder.path):
        changed = notes.applied_to(above)
        if changed == above and not notes.is_consecutive and not above.removed:
            return None
        return changed._replace(path=folder.path, wildcard=folder.wildcard, removed=())
    held = [entry for entry in _without_folder(latest) if folder.holds(entry.name)]
    if _lacking_options(held, notes):
        return None
    is_series = any(entry.series == os.path.join(folder.path, "") for entry in held)
    return notes.applied_to(folder._replace(consecutive=is_series))


def _has_gone(folder: AddedFolder) -> bool:
    """Whether the folder is no longer there, or has become a link to another place."""
    return not os.path.isdir(folder.path) or os.path.realpath(folder.path) != folder.path


def after_moves(latest: Snapshot, moved: Mapping[str, Entry], inputs: Inputs) -> AddedFolders:
    """A folder that an add finds full of moved files takes the options of the folder that they left."""
    folders = dict(latest.folders)
    for name, entry in moved.items():
        old = innermost(latest.folders.values(), entry.name)
        given = inputs.found_in.get(name)
        if not old or not given:
            continue
        path = name.removesuffix(os.sep + old.relative(entry.name))
        if path != name and is_within(path, given.path):
            new = old._replace(path=path, wildcard=old.wildcard or given.wildcard)
        else:
            new = old._replace(path=given.path, wildcard=given.wildcard, removed=())
        has_gone = _has_gone(old)
        if has_gone or not innermost(latest.folders.values(), name):
            folders.setdefault(new.name, new)
        if has_gone:
            folders.pop(old.name, None)
    return folders


def after_relink(latest: Snapshot, old: str, new: str) -> AddedFolders:
    folders = dict(latest.folders)
    rests = selection.under(old, [os.path.join(folder.path, "") for folder in folders.values()])
    for folder in latest.folders.values():
        if (rest := rests.get(os.path.join(folder.path, ""))) is None:
            continue
        moved = folder._replace(path=os.path.realpath(os.path.join(new, rest)))
        # A logger may go on writing to the folder that its older files have left.
        if _has_gone(folder):
            del folders[folder.name]
        if os.path.isdir(moved.path):
            folders.setdefault(moved.name, moved)
    return folders


def after_removal(latest: Snapshot, given: Iterable[str], names: Collection[str]) -> AddedFolders:
    """Forget the folders within the ``given`` paths, and note in the others what a refresh must not bring back."""
    paths = {spelling for path in given for spelling in (canonical(os.path.abspath(path)), os.path.realpath(path))}
    paths |= {name for name in names if latest.entries[name].stamp and not is_within_any(name, paths)}
    folders = {}
    for name, folder in latest.folders.items():
        if not is_within_any(name, paths):
            removed = {folder.relative(path) for path in paths if is_within(path, folder.path)}
            folders[name] = folder._replace(removed=tuple(sorted({*folder.removed, *removed})))
    return folders


def is_within_any(path: str, folders: Collection[str]) -> bool:
    while path not in folders:
        path, rest = os.path.split(path)
        if not rest:
            return False
    return True
