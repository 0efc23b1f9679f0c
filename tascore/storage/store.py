"""Commits and snapshots. Writers take turns; readers need no lock."""

from __future__ import annotations

import functools
import itertools
import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ..audio.source import warn
from ..errors import ExistingFileError, IndexFormatError, MissingFileError, file_errors
from ..features.encoder import Encoder
from ..features.fingerprint import print_seconds
from ..results.recordings import Entry
from ..stations.added_folders import AddedFolders
from ..stations.joins import Layout, Overlaps, lay_out
from ..support.tables import some_of
from .disk import DRAFT_SUFFIX, sync_folder, write_durably, write_lock
from .header import damaged
from .manifest import PACK_NAME, Manifest, decode_manifest, encode_manifest
from .old_pack import OldPack
from .pack import Pack, write_pack, write_upgraded
from .shelf import Home, Loose, Stored
from .timeline import Timeline

MANIFEST = "manifest"
MANIFEST_DRAFT = MANIFEST + DRAFT_SUFFIX
# A pack is rewritten once this share of it has been removed.
MAX_REMOVED_SHARE = 0.1
# A pack joins the smaller ones once they hold this share of its size. So sizes fall geometrically, there are few
# packs, and a recording is copied only a logarithmic number of times.
MERGE_SHARE = 0.5
# Bounds the time and memory of one commit: about 370 hours.
MAX_MERGED_FRAMES = 1 << 27

#: The recordings to add, and the names to remove.
Change = tuple[Sequence[Stored], Collection[str]]


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The index as one commit left it."""

    manifest: bytes
    encoder: Encoder
    #: Each pack, with the numbers of its recordings that were removed.
    packs: dict[Pack, frozenset[int]]
    overlaps: Overlaps | None
    folders: AddedFolders
    #: Whether the manifest is of format 1 or 2, which remembered no folders.
    is_before_folders: bool

    @functools.cached_property
    def places(self) -> dict[str, tuple[Pack, int]]:
        return {pack.entries[number].name: (pack, number) for pack, number in _live(self.packs)}

    @functools.cached_property
    def entries(self) -> dict[str, Entry]:
        return {name: pack.entries[number] for name, (pack, number) in self.places.items()}

    @functools.cached_property
    def timeline(self) -> Timeline:
        homes = list(self.places.values())
        layout = lay_out(homes, print_seconds(self.encoder.config), self.overlaps, is_complete=True)
        return Timeline(homes, self.encoder, layout)

    def check_sizes(self) -> None:
        for pack in self.packs:
            pack.check_size()

    def verify(self) -> None:
        for pack in self.packs:
            pack.verify()

    def entry(self, name: str) -> Entry | None:
        return self.entries.get(name)

    def stored(self, names: Collection[str]) -> Iterator[Stored]:
        numbers = defaultdict(list)
        for pack, number in map(self.places.__getitem__, names):
            numbers[pack].append(number)
        for pack, chosen in numbers.items():
            yield from pack.take_apart(sorted(chosen))


def _live(packs: dict[Pack, frozenset[int]]) -> list[tuple[Pack, int]]:
    return [
        (pack, number)
        for pack, removed in packs.items()
        for number in range(len(pack.entries))
        if number not in removed
    ]


def _taken_out(pack: Pack, removed: frozenset[int]) -> list[Stored]:
    numbers = [number for _, number in _live({pack: removed})]
    return pack.take_apart(numbers) if numbers else []


def _in_order(layout: Layout, entries: Sequence[Entry], chosen: Collection[int]) -> tuple[list[int], list[bool]]:
    """The chosen recordings as they lie on the timeline, and whether each starts just where the one before ends."""
    places = [place for place in layout.places if place.number in chosen]
    is_joined = [
        (later.follows, later.gap) == (earlier.number, 0)
        and entries[earlier.number].has_fingerprints == entries[later.number].has_fingerprints
        for earlier, later in itertools.pairwise(places)
    ]
    return [place.number for place in places], [False, *is_joined]


def _clash_warning(layout: Layout, entries: Sequence[Entry], added: Collection[str]) -> str | None:
    # Files that are named too coarsely share a start time, and may still be short enough to be laid end to end.
    shared = [
        (place.follows, place.number)
        for place in layout.places
        if place.follows is not None
        and place.gap >= 0
        and (time := entries[place.number].start_time)
        and time == entries[place.follows].start_time
        and entries[place.follows].duration >= 1
    ]
    pairs = [(entries[first].name, entries[second].name) for first, second in (*layout.clashes, *shared)]
    new = [f"{first} and {second}" for first, second in pairs if first in added or second in added]
    if not new:
        return None
    return (
        f"These recordings of one station overlap by their clocks, but their sound differs: {some_of(new)}. "
        "Each is searched whole, but a tally counts that time once. Check their start times and station labels; "
        "files whose names give too little of the time can be added as consecutive."
    )


def _packs_to_rewrite(packs: dict[Pack, frozenset[int]], n_new_frames: int) -> list[Pack]:
    def n_frames(pack: Pack, removed: Collection[int] = ()) -> int:
        return sum(entry.n_frames + 1 for number, entry in enumerate(pack.entries) if number not in removed)

    sizes = {pack: n_frames(pack, removed) for pack, removed in packs.items()}
    chosen = [pack for pack in packs if sizes[pack] < (1 - MAX_REMOVED_SHARE) * n_frames(pack)]
    others = sorted((pack for pack in packs if pack not in chosen), key=sizes.__getitem__)
    smaller = n_new_frames + sum(sizes[pack] for pack in chosen)
    n_merged = 0
    for count, pack in enumerate(others, 1):
        if MERGE_SHARE * sizes[pack] <= smaller <= MAX_MERGED_FRAMES - sizes[pack]:
            n_merged = count
        smaller += sizes[pack]
    return chosen + others[:n_merged]


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._latest: Snapshot | None = None

    def create(self, encoder: Encoder) -> None:
        def refuse_if_taken() -> None:
            # A lock and a draft are all that an interrupted creation leaves.
            if not os.path.lexists(self.folder):
                return
            if not self.folder.is_dir() or set(os.listdir(self.folder)) - {"lock", MANIFEST_DRAFT}:
                raise ExistingFileError(
                    f"{self.folder} already exists; open it with Index.open, or choose another path."
                )

        with file_errors(f"create {self.folder}"):
            refuse_if_taken()
            self.folder.mkdir(parents=True, exist_ok=True)
            with write_lock(self.folder):
                refuse_if_taken()
                self._publish(Manifest(encoder, {}, {}, {}))
            sync_folder(self.folder.parent)

    def _read_manifest(self) -> bytes:
        try:
            # Every search begins here, and pathlib and a buffer would triple the time.
            with open(os.path.join(self.folder, MANIFEST), "rb", buffering=0) as file:
                return file.readall()
        except (FileNotFoundError, NotADirectoryError):
            if not self.folder.exists():
                raise MissingFileError(f"There is no index at {self.folder}.") from None
            raise IndexFormatError(f"{self.folder} is not a tascore index: it holds no manifest.") from None

    def snapshot(self) -> Snapshot:
        """Return the latest commit. Packs that are already open are kept."""
        with file_errors(f"read {self.folder}"):
            latest = self._latest
            manifest = self._read_manifest()
            while latest is None or manifest != latest.manifest:
                try:
                    self._latest = latest = self.open_commit(manifest)
                except FileNotFoundError as cause:
                    # A writer may have compacted the pack away since the manifest was read.
                    stale = manifest
                    manifest = self._read_manifest()
                    if manifest == stale:
                        raise damaged(self.folder, f"{Path(cause.filename).name} is missing") from cause
            latest.check_sizes()
            return latest

    def open_commit(self, manifest: bytes) -> Snapshot:
        """Raises FileNotFoundError if one of its packs has been deleted."""
        encoder, listing, overlaps, folders = decode_manifest(manifest, self.folder / MANIFEST)
        already_open = {pack.file: pack for pack in self._latest.packs} if self._latest else {}
        packs = {}
        for file, removed in listing.items():
            pack_type = Pack if file.version > 1 else OldPack
            pack = already_open.get(file) or pack_type(self.folder, file, encoder)
            if removed and not removed <= set(range(len(pack.entries))):
                raise damaged(self.folder / MANIFEST, "it removes a recording that does not exist")
            packs[pack] = removed
        return Snapshot(manifest, encoder, packs, overlaps, folders or {}, is_before_folders=folders is None)

    def commit(
        self, change: Callable[[Snapshot], Change], new_folders: Callable[[Snapshot], AddedFolders] | None = None
    ) -> None:
        """Add recordings, replacing their namesakes, remove names, and replace the folders, all or nothing.

        Both functions see the latest commit, with the lock held.
        """
        with file_errors(f"write to {self.folder}"), write_lock(self.folder):
            before = self.snapshot()
            added, removed = change(before)
            folders = new_folders(before) if new_folders else before.folders
            self._sweep()
            if not added and not removed and folders == before.folders:
                return
            packs = dict(before.packs)
            for name in {*removed, *(item.entry.name for item in added)} & before.places.keys():
                pack, number = before.places[name]
                packs[pack] |= {number}
            try:
                warning = self._write(before, packs, added, folders)
            finally:
                self._sweep()
            try:
                self._upgrade_packs()
            except OSError as cause:
                warn(f"The change was saved, but {self.folder} could not be upgraded for quick searches: {cause}.")
        if warning:
            warn(warning)

    def upgrade(self) -> None:
        with file_errors(f"write to {self.folder}"), write_lock(self.folder):
            self._sweep()
            before = self.snapshot()
            if any(pack.can_be_upgraded for pack in before.packs):
                # The manifest comes first, since today's holds comparisons that an older one lacks.
                self._write(before, dict(before.packs), [], before.folders)
                self._sweep()
                self._upgrade_packs()

    def _upgrade_packs(self) -> None:
        """Give each pack of format 2 its look-up table. One at a time, so that little spare disk is needed."""
        for file in [pack.file for pack in self.snapshot().packs if pack.can_be_upgraded]:
            latest = self.snapshot()
            try:
                listing = {
                    write_upgraded(self.folder, pack) if pack.file == file else pack.file: removed
                    for pack, removed in latest.packs.items()
                }
                sync_folder(self.folder)
                self._publish(Manifest(latest.encoder, listing, latest.overlaps, latest.folders))
            finally:
                self._sweep()

    def _write(
        self, before: Snapshot, packs: dict[Pack, frozenset[int]], added: Sequence[Stored], folders: AddedFolders
    ) -> str | None:
        """Publish ``packs`` and the added recordings. Return a warning about their clocks, if they need one."""
        rewritten = _packs_to_rewrite(packs, sum(item.entry.n_frames + 1 for item in added))
        moved = [item for pack in rewritten for item in _taken_out(pack, packs.pop(pack))] + list(added)
        homes: list[Home] = [*((Loose(item, before.encoder), 0) for item in moved), *_live(packs)]
        entries = [shelf.entries[number] for shelf, number in homes]
        # Formats 1 and 2 made fewer comparisons, so only what they found is known.
        known = before.overlaps if before.is_before_folders else before.timeline.layout.overlaps
        layout = lay_out(homes, print_seconds(before.encoder.config), known, is_complete=False)
        listing = {pack.file: gone for pack, gone in packs.items()}
        if moved:
            order, is_joined = _in_order(layout, entries, range(len(moved)))
            recordings = [moved[number] for number in order]
            listing[write_pack(self.folder, recordings, is_joined, before.encoder.config)] = frozenset()
            sync_folder(self.folder)
        self._publish(Manifest(before.encoder, listing, layout.overlaps, folders))
        return _clash_warning(layout, entries, {item.entry.name for item in added})

    def _publish(self, manifest: Manifest) -> None:
        write_durably(self.folder / MANIFEST, [encode_manifest(manifest)])
        sync_folder(self.folder)

    def _sweep(self) -> None:
        """Delete what the manifest on disk does not name: compacted packs, and what a dead writer left."""
        needed = {pack.file.name for pack in self.snapshot().packs}
        for name in os.listdir(self.folder):
            is_pack = PACK_NAME.fullmatch(name.removesuffix(DRAFT_SUFFIX))
            if name == MANIFEST_DRAFT or (is_pack and name not in needed):
                # Windows keeps a file while any reader maps it; a later commit will get it.
                with suppress(OSError):
                    (self.folder / name).unlink()
