"""Commits and snapshots. Writers take turns; readers need no lock."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ..errors import ExistingFileError, IndexFormatError, MissingFileError, file_errors
from ..features.encoder import Encoder
from ..piecewise.pieces import Shape
from ..results.recordings import Entry
from .disk import replace, sync_folder, write_durably, write_lock
from .header import damaged
from .manifest import PACK_NAME, Listing, decode_manifest, encode_manifest
from .pack import Pack, Stored, take_apart, write_pack

MANIFEST, DRAFT = "manifest", "manifest.new"
# A pack is rewritten once this share of it has been removed.
MAX_DEAD_SHARE = 0.1
# A pack joins the smaller ones once they hold this share of its size. So sizes fall geometrically, there are few
# packs, and a recording is copied only a logarithmic number of times.
MERGE_SHARE = 0.5
# Bounds the time of one commit: about 1,500 hours.
MAX_MERGED_FRAMES = 1 << 29

Change = tuple[Sequence[Stored], Collection[str]]


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The index as one commit left it."""

    manifest: bytes
    encoder: Encoder
    #: Each pack, with the numbers of its recordings that were removed.
    packs: dict[Pack, frozenset[int]]

    @functools.cached_property
    def places(self) -> dict[str, tuple[Pack, int]]:
        return {
            entry.name: (pack, number)
            for pack, removed in self.packs.items()
            for number, entry in enumerate(pack.entries)
            if number not in removed
        }

    def entry(self, name: str) -> Entry | None:
        pack, number = self.places.get(name, (None, 0))
        return pack.entries[number] if pack else None

    def stored(self, names: Collection[str]) -> Iterator[Stored]:
        for pack in dict.fromkeys(self.places[name][0] for name in names):
            yield from (item for item in _live(pack, self.packs[pack]) if item.entry.name in names)


def _live(pack: Pack, removed: frozenset[int]) -> list[Stored]:
    return [item for number, item in enumerate(take_apart(pack.shelf())) if number not in removed]


def _packs_to_rewrite(packs: dict[Pack, frozenset[int]], n_new_frames: int) -> list[Pack]:
    def n_frames(pack: Pack, removed: Collection[int] = ()) -> int:
        return sum(entry.n_frames + 1 for number, entry in enumerate(pack.entries) if number not in removed)

    sizes = {pack: n_frames(pack, removed) for pack, removed in packs.items()}
    chosen = [pack for pack in packs if sizes[pack] < (1 - MAX_DEAD_SHARE) * n_frames(pack)]
    others = sorted((pack for pack in packs if pack not in chosen), key=sizes.__getitem__)
    smaller, n_merged = n_new_frames + sum(sizes[pack] for pack in chosen), 0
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
            if os.path.lexists(self.folder) and (
                not self.folder.is_dir() or set(os.listdir(self.folder)) - {"lock", DRAFT}
            ):
                raise ExistingFileError(
                    f"{self.folder} already exists; open it with Index.open, or choose another path."
                )

        with file_errors(f"create {self.folder}"):
            refuse_if_taken()
            self.folder.mkdir(parents=True, exist_ok=True)
            with write_lock(self.folder):
                refuse_if_taken()
                self._publish(encoder, {})
            sync_folder(self.folder.parent)

    def _read_manifest(self) -> bytes:
        try:
            return (self.folder / MANIFEST).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            if not self.folder.exists():
                raise MissingFileError(f"There is no index at {self.folder}.") from None
            raise IndexFormatError(f"{self.folder} is not a tascore index: it holds no manifest.") from None

    def snapshot(self) -> Snapshot:
        """Return the latest commit. Packs that are already open are kept."""
        with file_errors(f"read {self.folder}"):
            latest, manifest = self._latest, self._read_manifest()
            while latest is None or manifest != latest.manifest:
                encoder, listing = decode_manifest(manifest, self.folder / MANIFEST)
                known, shape = {pack.file: pack for pack in (latest.packs if latest else ())}, Shape.of(encoder.config)
                try:
                    packs = {known.get(file) or Pack(self.folder, file, shape): gone for file, gone in listing.items()}
                    if any(not gone <= set(range(len(pack.entries))) for pack, gone in packs.items() if gone):
                        raise damaged(self.folder / MANIFEST, "it removes a recording that does not exist")
                    self._latest = latest = Snapshot(manifest, encoder, packs)
                except FileNotFoundError as cause:
                    # A writer may have compacted the pack away since the manifest was read.
                    stale, manifest = manifest, self._read_manifest()
                    if manifest == stale:
                        raise damaged(self.folder, f"{Path(cause.filename).name} is missing") from cause
            return latest

    def commit(self, change: Callable[[Snapshot], Change]) -> None:
        """Add recordings, replacing their namesakes, and remove names, all or nothing.

        ``change`` sees the latest commit, with the lock held.
        """
        with file_errors(f"write to {self.folder}"), write_lock(self.folder):
            before = self.snapshot()
            added, removed = change(before)
            self._sweep()
            if not added and not removed:
                return
            packs = dict(before.packs)
            for name in {*removed, *(item.entry.name for item in added)} & before.places.keys():
                pack, number = before.places[name]
                packs[pack] |= {number}
            kept: list[Stored] = []
            for pack in _packs_to_rewrite(packs, sum(item.entry.n_frames + 1 for item in added)):
                if len(gone := packs.pop(pack)) < len(pack.entries):
                    # Copying would give damaged bytes a fresh checksum.
                    pack.check()
                    kept += _live(pack, gone)
            listing = {pack.file: gone for pack, gone in packs.items()}
            try:
                if kept or added:
                    listing[write_pack(self.folder, [*kept, *added])] = frozenset()
                    sync_folder(self.folder)
                self._publish(before.encoder, listing)
            finally:
                self._sweep()

    def _publish(self, encoder: Encoder, listing: Listing) -> None:
        (self.folder / DRAFT).unlink(missing_ok=True)
        write_durably(self.folder / DRAFT, [encode_manifest(encoder, listing)])
        replace(self.folder / DRAFT, self.folder / MANIFEST)
        sync_folder(self.folder)

    def _sweep(self) -> None:
        """Delete what the manifest on disk does not name: compacted packs, and what a dead writer left."""
        needed = {pack.file.name for pack in self.snapshot().packs}
        for name in os.listdir(self.folder):
            if name == DRAFT or (PACK_NAME.fullmatch(name) and name not in needed):
                # Windows keeps a file while any reader maps it; a later commit will get it.
                with suppress(OSError):
                    (self.folder / name).unlink()
