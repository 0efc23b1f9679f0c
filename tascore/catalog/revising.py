"""Correct the discovered spots that later airings show to be wrong, as long as no person has had a hand in them.

In one week, an advert may air once in full and once stopped early, so that only its opening repeats. Or two adverts
may only air together. Each correction is logged as a change, and can be undone.
"""

from __future__ import annotations

import json
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

from ..audio.excerpt import Excerpt
from ..errors import AudioError, MissingFileError
from . import changes, editing, evidence, method, names, recordings, searching, sounds
from .changes import UPDATE, Editor
from .database import Connection, Row, first_column, restored, save_setting, setting
from .evidence import Remainder
from .loading import AudioReader
from .searching import Job

#: A correction can call for another, as when a song is lengthened at each end in turn.
MAX_ROUNDS = 4


class Progress(NamedTuple):
    """How far the catalogue had come when it was last revised."""

    serial: int
    sound_id: int


def _progress(db: Connection) -> Progress:
    [sound_id] = first_column(db, "SELECT coalesce(max(id), 0) FROM sounds")
    return Progress(recordings.last_serial(db), sound_id)


def _owner(db: Connection, sound_id: int) -> str | None:
    return first_column(db, "SELECT spot_id FROM sounds WHERE id = ?", sound_id)[0]


def _is_untouched(db: Connection, spot_id: str | None) -> bool:
    query = """
        SELECT 1 FROM spots WHERE id = :spot AND is_new AND merged_into IS NULL
            AND NOT EXISTS (SELECT 1 FROM decisions WHERE spot_id = :spot)
            AND NOT EXISTS (
                SELECT 1 FROM changes WHERE (made_by != :update OR undone_at IS NOT NULL) AND instr(steps, :spot)
            )
    """
    return db.execute(query, {"spot": spot_id, "update": UPDATE}).fetchone() is not None


class _Reviser:
    """Others may write while it reads the evidence and cuts the audio, so each change checks that it still applies."""

    def __init__(self, job: Job, revised: Progress) -> None:
        self._job = job
        self._revised = revised
        self._reader = AudioReader(job.database, job.store)
        with job.database.reading() as db:
            self._method = method.stored(db)
            query = """
                SELECT sounds.*, is_new FROM sounds JOIN spots ON spots.id = spot_id
                WHERE is_new OR sounds.id > ? ORDER BY sounds.id
            """
            self._sounds = db.execute(query, [revised.sound_id]).fetchall()
        self._later_sounds = [sound for sound in self._sounds if sound["id"] > revised.sound_id]
        #: Each two sounds that are twins, but not for an update to merge.
        self.twins: set[tuple[int, int]] = set()

    @contextmanager
    def _changing(self, *sound_ids: int) -> Iterator[Editor | None]:
        """Yield None if a person has touched the spot of any of these sounds."""
        with self._job.database.writing() as db, changes.change(db, UPDATE) as editor:
            yield editor if all(_is_untouched(db, _owner(db, sound_id)) for sound_id in sound_ids) else None

    def _prepared(self, excerpt: Excerpt) -> sounds.Sound:
        return sounds.prepare("A corrected spot", excerpt, self._job.snapshot.encoder.config)

    def merge_twins(self) -> None:
        for sound in self._later_sounds:
            is_added = sound["added_as"] is not None
            with self._job.database.reading() as db:
                twin_ids = evidence.twins_of(db, sound["id"])
            for twin_id in twin_ids:
                # What one discovery has told apart stays apart.
                if twin_id < sound["id"] and (is_added or twin_id <= self._revised.sound_id):
                    kept, dropped = (sound["id"], twin_id) if is_added else (twin_id, sound["id"])
                    if not self._retire(dropped, kept) and is_added:
                        self.twins.add((twin_id, sound["id"]))

    def _retire(self, sound_id: int, kept_sound_id: int) -> bool:
        with self._changing(sound_id) as editor:
            if editor is None:
                return False
            spot_id, kept_id = _owner(editor.db, sound_id), _owner(editor.db, kept_sound_id)
            if spot_id and kept_id:
                editing.retire(editor, spot_id, kept_id)
                editor.description = f"merge {spot_id} into {names.name_of(editor.db, kept_id)}, which has its airings"
        return True

    def lengthen_pieces(self) -> None:
        by_piece: dict[tuple[int, bool], list[Remainder]] = defaultdict(list)
        for sound in self._later_sounds:
            if sound["is_new"]:
                with self._job.database.reading() as db:
                    remainder = evidence.as_remainder(db, sound["id"], self._method.max_duration - sound["duration"])
                if remainder and remainder.piece_sound_id <= self._revised.sound_id:
                    by_piece[remainder.piece_sound_id, remainder.is_after].append(remainder)
        for (piece_id, _), remainders in by_piece.items():
            with self._job.database.reading() as db:
                n_continued = sum(remainder.n_airings for remainder in remainders)
                is_piece = _is_untouched(db, _owner(db, piece_id)) and evidence.is_piece(db, piece_id, n_continued)
            if is_piece:
                # Without its recordings, the spot stays as it is.
                with suppress(AudioError, MissingFileError):
                    self._lengthen(piece_id, sorted(remainders, key=lambda remainder: -remainder.n_airings))

    def _with_piece(self, remainder: Remainder) -> sounds.Sound:
        with self._job.database.reading() as db:
            home = recordings.by_id(db, remainder.airing["recording_id"])
        both = remainder.airing, remainder.piece_airing
        start, end = min(row["start_seconds"] for row in both), max(row["end_seconds"] for row in both)
        return self._prepared(self._reader.air(restored(home["name"]), home["content"], start, end))

    def _lengthen(self, piece_id: int, remainders: Sequence[Remainder]) -> None:
        """The piece keeps its id, with its commonest remainder. Any other remainder makes another version."""
        wholes = [self._with_piece(remainder) for remainder in remainders]
        first, *others = [remainder.airing for remainder in remainders]
        spot_id = remainders[0].piece_airing["spot_id"]
        with self._changing(piece_id, *(airing["sound_id"] for airing in (first, *others))) as editor:
            if editor:
                editing.retire(editor, first["spot_id"], spot_id)
                editing.replace_sound(editor, spot_id, piece_id, wholes[0])
                for airing, whole in zip(others, wholes[1:], strict=True):
                    editing.replace_sound(editor, airing["spot_id"], airing["sound_id"], whole)
                editor.description = f"lengthen {spot_id} to {wholes[0].duration:.1f} s, as it has now aired"

    def split_pairs(self) -> None:
        shortest = self._method.min_duration
        with self._job.database.reading() as db:
            seams = [(sound, evidence.seam_of(db, sound["id"], shortest)) for sound in self._sounds if sound["is_new"]]
        for sound, seam in seams:
            if seam is not None:
                # A half that is silent is no spot.
                with suppress(AudioError):
                    self._split(sound, seam)

    def _split(self, sound: Row, seam: float) -> None:
        whole = self._reader.sound(sound["id"])
        first, second = (self._prepared(sounds.cut(whole, *edges)) for edges in ((0, seam), (seam, sound["duration"])))
        with self._changing(sound["id"]) as editor:
            if editor:
                editing.replace_sound(editor, sound["spot_id"], sound["id"], first)
                editing.split_off(editor, sound["spot_id"], second)
                editor.description = f"split {sound['spot_id']} at {seam:.1f} s, as each part has aired alone"


def _warn_of(db: Connection, twins: set[tuple[int, int]]) -> None:
    for sound_ids in sorted(twins):
        spot_ids = list(filter(None, (_owner(db, sound_id) for sound_id in sound_ids)))
        if len(set(spot_ids)) == len(sound_ids):
            pair = " and ".join(names.name_of(db, spot_id) for spot_id in spot_ids)
            advice = "If they are one spot, merge them."
            warnings.warn(f"{pair} match the same airings, and each counts for only one. {advice}", stacklevel=2)


def revise(job: Job) -> set[str]:
    """Return the names of the recordings that were searched for corrected spots."""
    with job.database.reading() as db:
        revised = Progress(*json.loads(setting(db, "revised_through") or "[0, 0]"))
        progress = _progress(db)
    if progress == revised:
        return set()
    searched: set[str] = set()
    twins: set[tuple[int, int]] = set()
    for _ in range(MAX_ROUNDS):
        reviser = _Reviser(job, revised)
        reviser.merge_twins()
        reviser.lengthen_pieces()
        reviser.split_pairs()
        twins |= reviser.twins
        if not (again := searching.search_pending(job)):
            break
        searched |= again
    with job.database.writing() as db:
        # A sound that a person has just added is still to be compared with the others.
        if not searching.unsearched(db):
            save_setting(db, "revised_through", json.dumps(_progress(db)))
    with job.database.reading() as db:
        _warn_of(db, twins)
    return searched
