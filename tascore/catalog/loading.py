"""Stored matches as ``Matches``, which can be tallied, audited and heard like those of a search."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ..audio.excerpt import Excerpt, read_joined
from ..errors import AudioError
from ..results.decisions import from_stored
from ..results.match import Loader, Match, Place, attach
from ..results.matches import Matches
from ..results.recordings import Labels, Recording
from ..results.scope import ClipNotes, Searched
from ..stations.selection import Chosen
from ..storage.store import Store
from . import method, recordings, rows, sounds
from .database import LIST, Connection, Database, Row, listed, setting


class AudioReader:
    """Reads the audio of a catalogue's spots and airings. It pickles as two paths."""

    def __init__(self, database: Database, store: Store) -> None:
        self._database = database
        self._store = store

    def __reduce__(self) -> tuple[Any, ...]:
        return _reader_at, (self._database.path, self._store.folder)

    def sound(self, sound_id: int) -> Excerpt:
        with self._database.reading() as db:
            flac = sounds.flac_of(db, sound_id)
        return sounds.decode(flac)

    def air(self, name: str, content: str, start: float, end: float) -> Excerpt:
        """Read some seconds of a recording, and of those joined to it, even if it has moved since the last update."""
        timeline = self._store.snapshot().timeline
        number = timeline.numbers.get(name)
        if number is None:
            contents = map(recordings.content_of, timeline.entries)
            number = next((number for number, theirs in enumerate(contents) if theirs == content), None)
        if number is None:
            raise AudioError(f"{name} has been removed from the index, so there is no audio to load.")
        origin = int(timeline.starts[number])
        first = origin + math.floor(start / timeline.hop)
        stop = origin + math.ceil(end / timeline.hop)
        files = timeline.files(sorted({number, *timeline.within(first - 1, stop + 1)}), number)
        if not files:
            raise AudioError(f"{name} did not come from a file, so there is no audio to load.")
        return read_joined(files, start, end)


def _reader_at(catalog_path: Path, index_path: Path) -> AudioReader:
    return AudioReader(Database(catalog_path), Store(index_path))


def notes_of(db: Connection, spot_ids: Sequence[str]) -> dict[str, ClipNotes]:
    """Each spot's labels and aliases, by its id."""
    ids = listed(spot_ids)
    labels: dict[str, dict[str, str]] = defaultdict(dict)
    for spot_id, name, value in db.execute(f"SELECT * FROM labels WHERE spot_id IN {LIST} ORDER BY name", [ids]):
        labels[spot_id][name] = value
    aliases = defaultdict(list)
    for spot_id, alias in db.execute(f"SELECT * FROM aliases WHERE spot_id IN {LIST} ORDER BY rowid", [ids]):
        aliases[spot_id].append(alias)
    return {spot_id: ClipNotes(Labels(labels[spot_id]), tuple(aliases[spot_id])) for spot_id in spot_ids}


def _range_in(chosen: Chosen | None, recording: str) -> tuple[float, float]:
    return (-math.inf, math.inf) if chosen is None else chosen.get(recording, (0.0, 0.0))


class Stored:
    """All that is needed to make matches of some spots' rows. It is read quickly, so that no writer waits for long."""

    def __init__(
        self, db: Connection, spot_ids: Sequence[str], match_rows: Iterable[Row], *, is_one_page: bool = False
    ) -> None:
        """One page of airings needs only its own recordings, but cannot be made :meth:`as_matches`."""
        ids = listed(spot_ids)
        self._rows = list(match_rows)
        homes = (
            [recordings.by_id(db, row["recording_id"]) for row in self._rows] if is_one_page else recordings.present(db)
        )
        self._recordings = {row["id"]: row for row in homes}
        self._notes = notes_of(db, spot_ids)
        query = f"""
            SELECT spots.id, name, sound_id, min(searched_through) AS searched_through
            FROM spots JOIN sounds ON spot_id = spots.id WHERE spots.id IN {LIST} GROUP BY spots.id ORDER BY name
        """
        self._spots = {row["id"]: row for row in db.execute(query, [ids])}
        self._former_ids: dict[str, list[str]] = defaultdict(list)
        for former_id, spot_id in db.execute(f"SELECT id, merged_into FROM spots WHERE merged_into IN {LIST}", [ids]):
            self._former_ids[spot_id].append(former_id)
        self._commit = setting(db, "index_commit")
        self._method = method.stored(db)
        self._described: dict[int, Recording] = {}

    def _recording(self, recording_id: int) -> Recording:
        if recording_id not in self._described:
            self._described[recording_id] = recordings.as_recording(self._recordings[recording_id])
        return self._described[recording_id]

    def _matches(self, match_rows: Iterable[Row], reader: AudioReader) -> Iterator[Match]:
        """A million matches share a few thousand places and loaders."""

        @functools.cache
        def located(recording_id: int) -> tuple[Recording, Place, Loader]:
            home = self._recordings[recording_id]
            recording = self._recording(recording_id)
            loader = functools.partial(reader.air, recording.name, home["content"])
            return recording, Place(self._commit, home["position"]), loader

        clip_loader = functools.cache(lambda sound_id: functools.partial(reader.sound, sound_id))
        for row in match_rows:
            recording, place, loader = located(row["recording_id"])
            match = rows.as_match(row, self._spots[row["spot_id"]]["name"], recording, place)
            yield attach(match, loader=loader, clip_loader=clip_loader(row["sound_id"]), decision=row["decision"])

    def each_match(self, reader: AudioReader) -> list[Match]:
        """One for each row, in their order, whatever was decided."""
        return list(self._matches(self._rows, reader))

    def _searched(self, chosen: Chosen | None) -> list[Searched]:
        @functools.cache
        def clips_at(serial: int) -> tuple[str, ...]:
            return tuple(spot["name"] for spot in self._spots.values() if spot["searched_through"] >= serial)

        searched = []
        for row in self._recordings.values():
            recording = self._recording(row["id"])
            start, end = _range_in(chosen, recording.name)
            start, end = max(start, 0.0), min(end, recording.duration)
            if start < end:
                searched.append(Searched(recording, start, end, clips_at(row["serial"])))
        return searched

    def _is_chosen(self, row: Row, chosen: Chosen | None) -> bool:
        start, end = _range_in(chosen, self._recording(row["recording_id"]).name)
        return start <= row["start_seconds"] < end

    def as_matches(self, reader: AudioReader, settings: dict[str, object], chosen: Chosen | None = None) -> Matches:
        clips = {}
        for spot_id, spot in self._spots.items():
            notes = self._notes[spot_id]
            other_names = [name for name in (spot_id, *self._former_ids[spot_id]) if name != spot["name"]]
            clips[spot["name"]] = notes._replace(aliases=(*notes.aliases, *other_names))
        kept = self._rows if chosen is None else [row for row in self._rows if self._is_chosen(row, chosen)]
        return from_stored(
            ((match, match._decision) for match in self._matches(kept, reader)),
            clips=clips,
            searched=functools.partial(self._searched, chosen),
            settings=settings | {"thorough": self._method.thorough, "quick": self._method.quick},
        )
