"""Know a recording again after its file has moved, so that it is not counted twice."""

from __future__ import annotations

import hashlib
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime

from ..audio.excerpt import stamp_of
from ..errors import MissingFileError, SettingError, TascoreError, UnknownRecordingError, file_errors
from ..results.recordings import Entry, canonical, start_of
from ..stations import late_starts, selection, series
from ..storage.store import Change, Snapshot
from ..support import work

BYTES_PER_READ = 1 << 20
BYTES_PER_SAMPLE = 1 << 14
# A digest is a hash of three samples, which finds the candidates cheaply, then a hash of every byte, which decides.
SAMPLE_DIGITS = 8
WHOLE_DIGITS = 20

#: Whether what the caller says of a new name, its time and its station, rules out an entry.
Contradicts = Callable[[str, Entry], bool]


def _sample_hash(path: str, size: int) -> str:
    digest = hashlib.sha256()
    with file_errors(f"read {path}"), open(path, "rb") as file:
        for stop in (size // 3, 2 * size // 3, size):
            start = file.seek(max(0, stop - BYTES_PER_SAMPLE))
            digest.update(file.read(stop - start))
    return digest.hexdigest()[:SAMPLE_DIGITS]


def digest_of(path: str, size: int) -> str:
    """Hash a file's first ``size`` bytes: it may have grown since its stamp was taken."""
    digest = hashlib.sha256()
    with file_errors(f"read {path}"), open(path, "rb") as file:
        for start in range(0, size, BYTES_PER_READ):
            work.checkpoint()
            digest.update(file.read(min(BYTES_PER_READ, size - start)))
    return _sample_hash(path, size) + digest.hexdigest()[:WHOLE_DIGITS]


def has_left(entry: Entry) -> bool:
    """Whether the entry's path is empty, or now holds another file, as after a logger's rotation."""
    assert entry.stamp
    if canonical(entry.name) != entry.name:
        # Its folder has become a link to the new place.
        return True
    try:
        status = os.stat(entry.name)
        if [status.st_size, status.st_mtime_ns] == entry.stamp or not entry.digest:
            return False
        indexed_size, _ = entry.stamp
        return status.st_size < indexed_size or not entry.digest.startswith(_sample_hash(entry.name, indexed_size))
    except (FileNotFoundError, NotADirectoryError):
        return True
    except OSError:
        return False


def is_other_time(stated: datetime | None, entry: Entry) -> bool:
    if stated is None or entry.precision == 0:
        return False
    began = start_of(entry)
    if began is None or late_starts.is_late_start(entry, stated):
        return False
    if stated.tzinfo and began.tzinfo:
        return stated.timestamp() != began.timestamp()
    return stated.replace(tzinfo=None) != began.replace(tzinfo=None)


def _is_sibling(name: str, stamp: list[int], entry: Entry) -> bool:
    """Two hours of silence have the same bytes. A logger's next file differs in its numbers and its date."""
    new = os.path.basename(name)
    old = os.path.basename(entry.name)
    if new == old and entry.time_text:
        # The date may be in the folder's name.
        differs = entry.time_text not in name.replace(os.sep, "/")
        return differs and stamp != entry.stamp and series.form_of(name) == series.form_of(entry.name)
    return new != old and stamp != entry.stamp and series.form_of(new) == series.form_of(old)


def _ending(path: str, depth: int) -> tuple[str, ...]:
    """The last ``depth`` parts of a path, from the end."""
    return tuple(path.split(os.sep)[::-1][:depth])


def _pair(stamps: Mapping[str, list[int]], gone: Sequence[Entry], contradicts: Contradicts) -> dict[str, Entry]:
    """Pair files with entries that have the same content, those whose paths end most alike first."""
    paired: dict[str, Entry] = {}
    left = {entry.name: entry for entry in gone}
    for depth in reversed(range(max(name.count(os.sep) for name in stamps) + 1)):
        by_ending = defaultdict(list)
        for entry in left.values():
            by_ending[_ending(entry.name, depth)].append(entry)
        for name in sorted(stamps.keys() - paired.keys()):
            fitting = [
                entry
                for entry in by_ending[_ending(name, depth)]
                if entry.name in left and not _is_sibling(name, stamps[name], entry) and not contradicts(name, entry)
            ]
            if fitting:
                best = min(fitting, key=lambda entry: (entry.stamp != stamps[name], entry.name))
                paired[name] = left.pop(best.name)
    return paired


def recognise(
    new_files: Sequence[str], entries: Iterable[Entry], contradicts: Contradicts, n_threads: int
) -> dict[str, Entry]:
    """Find the files that have moved here from a path in the index. Map each to its entry, newly stamped."""
    # By size, and then by the hash of the samples.
    known: dict[int, dict[str, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for entry in entries if new_files else ():
        if entry.digest and entry.stamp:
            known[entry.stamp[0]][entry.digest[:SAMPLE_DIGITS]].append(entry)
    gone: dict[tuple[int, str], list[Entry]] = {}

    def identify(name: str) -> tuple[list[int], str] | None:
        try:
            stamp = stamp_of(name, name)
            size, _ = stamp
            if size not in known or not os.path.isfile(name):
                return None
            sample_hash = _sample_hash(name, size)
            key = size, sample_hash
            if key not in gone:
                gone[key] = list(filter(has_left, known[size].get(sample_hash, ())))
            return (stamp, digest_of(name, size)) if gone[key] else None
        except TascoreError:
            # Reading it as audio will say what is wrong.
            return None

    by_digest: dict[str, dict[str, list[int]]] = defaultdict(dict)
    identities = work.parallel_map(identify, new_files, n_threads, "Comparing") if known else []
    for name, identity in zip(new_files, identities, strict=False):
        if identity:
            stamp, digest = identity
            by_digest[digest][name] = stamp
    candidates = defaultdict(list)
    for alike in gone.values():
        for entry in alike:
            candidates[entry.digest].append(entry)
    return {
        name: entry._replace(stamp=stamps[name])
        for digest, stamps in by_digest.items()
        for name, entry in _pair(stamps, candidates[digest], contradicts).items()
    }


class Undigested:
    """Entries from format 1, which kept no digest. A moved file is known by its codewords, once it has been read."""

    def __init__(self, entries: Iterable[Entry], contradicts: Contradicts) -> None:
        self._contradicts = contradicts
        self._entries = defaultdict(list)
        for entry in entries:
            if entry.stamp and not entry.digest:
                self._entries[self._key(entry)].append(entry)

    @staticmethod
    def _key(entry: Entry) -> tuple[object, ...]:
        return entry.stamp and entry.stamp[0], entry.track, entry.n_frames, entry.checksum

    def pop_moved(self, new: Entry) -> Entry | None:
        """Remove and return the entry whose file has moved to ``new``, if there is one."""
        if not new.stamp or not (alike := self._entries.get(self._key(new))):
            return None
        old = _pair({new.name: new.stamp}, list(filter(has_left, alike)), self._contradicts).get(new.name)
        if old:
            alike.remove(old)
        return old


def rename(snapshot: Snapshot, moved: Mapping[str, Entry]) -> Change:
    """The change that gives entries their new names and stamps. Another writer may have been there first."""
    new_names = {entry.name: name for name, entry in moved.items() if entry.name in snapshot.places}
    arrivals = []
    for stored in snapshot.stored(new_names):
        entry = series.renamed(stored.entry, new_names)
        arrivals.append(stored._replace(entry=entry._replace(stamp=moved[entry.name].stamp)))
    return arrivals, new_names.keys() - new_names.values()


def _verified(entry: Entry, path: str) -> Entry:
    """Return the entry with the stamp of its file at ``path``, unless that is some other file."""
    assert entry.stamp
    indexed_size, _ = entry.stamp
    stamp = stamp_of(path, path)
    size, _ = stamp
    if not entry.digest or size < indexed_size:
        is_same = size == indexed_size
    elif stamp == entry.stamp or size > indexed_size:
        is_same = entry.digest.startswith(_sample_hash(path, indexed_size))
    else:
        is_same = entry.digest == digest_of(path, indexed_size)
    if not is_same:
        raise SettingError(f"{path} is not the file that was indexed as {entry.name}; nothing was relinked.")
    # A file that has grown keeps its old stamp, so that the next add reads it again.
    return entry._replace(stamp=stamp) if size == indexed_size else entry


def relinked(entries: Mapping[str, Entry], old: str, new: str) -> dict[str, Entry]:
    """Map the new name of each recording in ``old``, a folder or a file, to its entry."""
    files = [name for name, entry in entries.items() if entry.stamp]
    if (name := canonical(old)) in files:
        targets = {name: canonical(os.path.join(new, os.path.basename(name)) if os.path.isdir(new) else new)}
    else:
        paths = selection.under(old, files)
        targets = {name: canonical(os.path.join(new, rest)) for name, rest in paths.items()}
    if not targets:
        raise UnknownRecordingError(f"The index has no recording in {old}.")
    present = {name for name, target in targets.items() if os.path.isfile(target)}
    if not present:
        example = min(targets.values())
        raise MissingFileError(f"None of the recordings of {old} is in {new}: there is no {example}, for example.")
    moved = {}
    for name, target in targets.items():
        entry = entries[name]
        there = entries.get(target)
        # A file that stayed behind keeps its path. One that is in neither place goes with its station.
        if name not in present and (there or os.path.isfile(name)):
            continue
        if there and target not in targets and (there.n_frames, there.checksum) != (entry.n_frames, entry.checksum):
            raise SettingError(f"Cannot relink {name}: the index holds other audio as {target}; remove one.")
        moved[target] = _verified(entry, target) if name in present else entry
    return moved
