"""How each folder was added, so that the files which arrive in it later are treated alike."""

from __future__ import annotations

import fnmatch
import os
from collections.abc import Iterable
from typing import NamedTuple


def is_within(path: str, folder: str) -> bool:
    """Whether ``path`` is the folder itself, or lies below it."""
    return path == folder or path.startswith(os.path.join(folder, ""))


class AddedFolder(NamedTuple):
    """A folder, and the options of ``Index.add`` that hold for it."""

    path: str
    #: Such as ``KAAA_*.mp3``, if only part of the folder was added.
    wildcard: str = ""
    time_pattern: str | None = None
    #: An IANA name, or an offset such as ``+09:00``.
    timezone: str | None = None
    labels: dict[str, str] | None = None
    track: int = 0
    consecutive: bool = False
    #: The files and subfolders that were removed from the index, relative to ``path``.
    removed: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return os.path.join(self.path, self.wildcard) if self.wildcard else self.path

    def holds(self, path: str) -> bool:
        if not is_within(path, self.path):
            return False
        if not self.wildcard:
            return True
        wanted = self.wildcard.split(os.sep)
        parts = self.relative(path).split(os.sep)
        return len(parts) >= len(wanted) and all(map(fnmatch.fnmatch, parts, wanted))

    def relative(self, path: str) -> str:
        """The rest of a path within the folder. A path that a link led out of the folder stays whole."""
        return "" if path == self.path else path.removeprefix(os.path.join(self.path, ""))


#: By name.
AddedFolders = dict[str, AddedFolder]


def innermost(folders: Iterable[AddedFolder], path: str) -> AddedFolder | None:
    """The folder whose options hold for a path."""
    holding = [folder for folder in folders if folder.holds(path)]
    return max(holding, key=lambda folder: (folder.name.count(os.sep), len(folder.name)), default=None)
