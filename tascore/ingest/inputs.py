"""List the files that an add was given, singly, in folders or by wildcards."""

from __future__ import annotations

import glob
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath

from ..audio import folders
from ..audio.source import Source
from ..results.recordings import canonical
from ..stations.added_folders import AddedFolder


@dataclass
class Inputs:
    #: Each input, by the name that an index gives it.
    sources: dict[str, Source] = field(default_factory=dict)
    #: The folders that were given.
    folders: list[AddedFolder] = field(default_factory=list)
    #: For each file that was not itself given, the folder in which it was found.
    found_in: dict[str, AddedFolder] = field(default_factory=dict)
    #: The error of each folder that could not be listed.
    failures: dict[str, Exception] = field(default_factory=dict)

    def files_in(self, folder: AddedFolder, index_folder: str) -> Iterator[str]:
        for path in _matches(folder):
            if os.path.isdir(path):
                yield from folders.walk(path, index_folder, self.failures.__setitem__)
            else:
                yield canonical(path)

    def include(self, path: str, folder: AddedFolder) -> None:
        self.sources[path] = Source(path, path)
        self.found_in[path] = folder


def _matches(folder: AddedFolder) -> list[str]:
    if not folder.wildcard:
        return [folder.path] if os.path.isdir(folder.path) else []
    return sorted(glob.glob(os.path.join(glob.escape(folder.path), folder.wildcard)))


def _as_folder(path: str) -> AddedFolder | None:
    """A path is read as a wildcard only if no file has that very name, and some file matches it."""
    if os.path.isdir(path):
        return AddedFolder(os.path.realpath(path))
    if os.path.lexists(path):
        return None
    parts = PurePath(path).parts
    for number, part in enumerate(parts):
        if "*" in part or "?" in part:
            folder = AddedFolder(os.path.realpath(os.path.join(*parts[:number])), os.path.join(*parts[number:]))
            return folder if _matches(folder) else None
    return None


def list_inputs(given: Sequence[Source], index_folder: str) -> Inputs:
    inputs = Inputs()
    named = set()
    for source in given:
        if source.path and (folder := _as_folder(source.path)):
            inputs.folders.append(folder)
            for path in inputs.files_in(folder, index_folder):
                inputs.include(path, folder)
        else:
            name = canonical(source.path) if source.path else source.name
            inputs.sources[name] = replace(source, name=name)
            named.add(name)
    for name in named:
        inputs.found_in.pop(name, None)
    return inputs
