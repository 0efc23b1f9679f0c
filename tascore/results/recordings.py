"""What an index knows about each recording, apart from its sound."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from ..support import checks


class Labels(Mapping[str, str]):
    """A mapping that cannot change, so that the records which hold it can be hashed."""

    def __init__(self, labels: Mapping[str, str] | None = None) -> None:
        self._labels = dict(labels or {})

    def __getitem__(self, key: str) -> str:
        return self._labels[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._labels)

    def __len__(self) -> int:
        return len(self._labels)

    def __hash__(self) -> int:
        return hash(frozenset(self._labels.items()))

    def __repr__(self) -> str:
        return repr(self._labels)


def canonical(path: str) -> str:
    """The one spelling of a path. A link to a file keeps its own name, which may hold the recording's date."""
    folder, name = os.path.split(path)
    return os.path.join(os.path.realpath(folder), name)


def checked_labels(labels: Mapping[str, str]) -> dict[str, str]:
    checks.instance("labels", labels, Mapping)
    for key, value in labels.items():
        checks.instance("A label's name", key, str)
        checks.instance(f"The label {key!r}", value, str)
    return dict(labels)


@dataclass(frozen=True)
class Recording:
    """One recording in an index.

    >>> index.recordings[0].duration
    60.0
    """

    #: A file's absolute path, or the name that an array was given.
    name: str
    #: Seconds of decoded audio.
    duration: float
    #: When the recording began by the wall clock, if that was given.
    start_time: datetime | None
    #: Your own labels, such as the station.
    labels: Mapping[str, str]


@dataclass(frozen=True)
class AddReport:
    """The names of the inputs of :meth:`Index.add`, by what became of them.

    >>> index.add(["monday.wav", "tuesday.wav"])
    <AddReport: 1 added, 0 replaced, 1 unchanged, 0 ignored>
    """

    #: New to the index.
    added: tuple[str, ...]
    #: Already there under this name, but with other audio, labels or start time.
    replaced: tuple[str, ...]
    #: Already there, and so not read again.
    unchanged: tuple[str, ...]
    #: Found in a folder, and neither audio nor named like audio, such as notes and cover art.
    ignored: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<AddReport: {', '.join(f'{len(names)} {outcome}' for outcome, names in vars(self).items())}>"


class Entry(NamedTuple):
    """A recording as it is stored."""

    name: str
    duration: float
    n_frames: int
    n_segments: int = 0
    #: CRC-32 of the codewords.
    checksum: int = 0
    track: int = 0
    #: The file's size and modification time in nanoseconds. None for an array.
    stamp: list[int] | None = None
    start_time: str | None = None
    labels: dict[str, str] | None = None
    #: False for a recording from a format 1 index, whose fingerprints are read off its codewords.
    has_fingerprints: bool = True

    def describe(self) -> Recording:
        start_time = datetime.fromisoformat(self.start_time) if self.start_time else None
        return Recording(self.name, self.duration, start_time, Labels(self.labels))
