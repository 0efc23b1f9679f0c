"""What an index knows about each recording, apart from its sound."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from ..support import checks, times

# In seconds. An index that stores more is damaged.
MAX_SOUND_OFFSET = 1e7
MAX_PRECISION = 60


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
    #: Its ``station`` label. Without one, a name made from its path, which the station's other recordings share.
    station: str = ""
    #: The IANA name of the zone of ``start_time``, if it has one.
    timezone: str | None = None
    #: Seconds from ``start_time`` to the first sample, as in a video whose sound starts after its picture.
    sound_offset: float = 0.0


@dataclass(frozen=True)
class AddReport:
    """The names of the inputs of :meth:`Index.add` or :meth:`Index.refresh`, by what became of them.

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
    #: Already there under a path that the file has left. The recording now has this name.
    moved: tuple[str, ...] = ()
    #: Still being written, and left for the next refresh.
    unfinished: tuple[str, ...] = ()
    #: Files that a refresh could not add. Its warning says why.
    failed: tuple[str, ...] = ()
    #: Folders that a refresh found gone or empty. Their recordings stay in the index.
    missing: tuple[str, ...] = ()

    def __repr__(self) -> str:
        always_shown = ("added", "replaced", "unchanged", "ignored")
        counts = (f"{len(names)} {kind}" for kind, names in vars(self).items() if names or kind in always_shown)
        return f"<AddReport: {', '.join(counts)}>"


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
    #: The IANA name of the zone. ``start_time`` then holds the offset too.
    timezone: str | None = None
    sound_offset: float = 0.0
    #: The seconds to which ``start_time`` was rounded. 0 if it was reckoned from the file before; None if unknown.
    precision: float | None = None
    #: The part of the name that gave ``start_time``.
    time_text: str | None = None
    #: What the names in its consecutive series begin with.
    series: str | None = None
    #: The rest of the name of the file before it in that series.
    follows: str | None = None
    #: A hash of the file's bytes, by which it is known after a move.
    digest: str | None = None

    def describe(self, station: str | None = None) -> Recording:
        station = (self.labels or {}).get("station", station or self.name)
        labels = Labels(self.labels)
        return Recording(self.name, self.duration, start_of(self), labels, station, self.timezone, self.sound_offset)


TIME_FIELDS = ("start_time", "timezone", "precision", "time_text")
SERIES_FIELDS = ("series", "follows")
#: What the caller says of a recording, as against what is read from its file.
NOTE_FIELDS = (*TIME_FIELDS, *SERIES_FIELDS, "labels")


def copy_fields(entry: Entry, source: Entry, names: Sequence[str]) -> Entry:
    return entry._replace(**{name: getattr(source, name) for name in names})


def start_of(entry: Entry) -> datetime | None:
    """When the file began, in its own zone."""
    if not entry.start_time:
        return None
    time = datetime.fromisoformat(entry.start_time)
    # Where this machine does not know the zone, the stored offset still gives the instant.
    zone = times.zone_named(entry.timezone) if entry.timezone and time.tzinfo else None
    return time.astimezone(zone) if zone else time


def wall_clock(entry: Entry, seconds: float) -> datetime | None:
    """The time at which the sound ``seconds`` into a recording aired."""
    began = start_of(entry)
    return began and times.later(began, entry.sound_offset + seconds)


def check_entries(entries: Sequence[Entry]) -> None:
    """Raise ValueError unless the fields that place a recording in its station can be used."""
    if not entries:
        return
    columns = dict(zip(Entry._fields, zip(*entries, strict=True), strict=True))
    for name in ("timezone", "time_text", "series", "follows", "digest"):
        if not set(map(type, columns[name])) <= {str, type(None)}:
            raise ValueError(f"a recording's {name} is not text")
    precisions = [precision for precision in columns["precision"] if precision is not None]
    for name, values, low, high in (
        ("sound_offset", columns["sound_offset"], -MAX_SOUND_OFFSET, MAX_SOUND_OFFSET),
        ("precision", precisions, 0, MAX_PRECISION),
    ):
        if not set(map(type, values)) <= {int, float} or not all(low <= value <= high for value in set(values)):
            raise ValueError(f"a recording's {name} is out of range")
