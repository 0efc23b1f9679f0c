"""An archive of recordings on disk."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from .audio import folders
from .audio.source import Audio, ManyAudio, Source, as_source, as_sources, is_single
from .config import Config, require_equal
from .errors import SettingError, UnknownRecordingError
from .features.encoder import encoder_for
from .results.matches import Matches, with_scope
from .results.recordings import AddReport, Recording, canonical, checked_labels
from .search import engine
from .search.clip import Clip
from .search.curve import ScoreCurve, trace
from .search.scope import Scope
from .storage import selection
from .storage.ingest import Ingest
from .storage.pack import Stored
from .storage.store import Change, Snapshot, Store
from .support import checks, work
from .support.times import Time, TimePattern

PathName = str | os.PathLike[str]
Names = PathName | Recording | Iterable[PathName | Recording]


class Index:
    """A folder that makes recordings searchable, with or without their audio at hand.

    Make one with :meth:`create` or :meth:`open`; there is nothing to close. Every call sees what any process has
    added so far. Threads can share an ``Index``, and it pickles as its path, so it is cheap to send to a worker.

    >>> archive = tascore.Index.create("radio.tas")
    >>> archive.add(["monday.wav", "tuesday.wav"])
    <AddReport: 2 added, 0 replaced, 0 unchanged, 0 ignored>
    >>> [match.start for match in tascore.Index.open("radio.tas").search("spot.wav")]
    [20.0, 5.0]
    """

    def __init__(self, path: PathName) -> None:
        self._store = Store(Path(checks.path("path", path)).absolute())

    @classmethod
    def create(cls, path: PathName, config: Config | None = None) -> Index:
        """Make an empty index, with the default :class:`Config` unless one is given.

        Raises :class:`FileExistsError` if anything but an empty folder is at ``path``.
        """
        index = cls(path)
        index._store.create(encoder_for(config))
        return index

    @classmethod
    def open(cls, path: PathName) -> Index:
        """Open an index. Raises :class:`FileNotFoundError` or :class:`IndexFormatError`."""
        index = cls(path)
        index._store.snapshot()
        return index

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self.path),)

    def __repr__(self) -> str:
        recordings = self.recordings
        hours = sum(recording.duration for recording in recordings) / 3600
        return f"<Index {str(self.path)!r}: {len(recordings):,} recordings, {hours:,.2f} h>"

    @property
    def path(self) -> Path:
        """The index's folder."""
        return self._store.folder

    @property
    def config(self) -> Config:
        """The settings that it was created with."""
        return self._store.snapshot().encoder.config

    @property
    def recordings(self) -> list[Recording]:
        """Every recording, ordered by name."""
        places = self._store.snapshot().places
        return selection.describe({name: pack.entries[number] for name, (pack, number) in places.items()})

    def add(
        self,
        audio: ManyAudio,
        *,
        sample_rate: float | None = None,
        name: str | None = None,
        start_time: datetime | None = None,
        time_pattern: str | None = None,
        labels: Mapping[str, str] | None = None,
        track: int = 0,
        n_threads: int | None = None,
        executor: Executor | None = None,
    ) -> AddReport:
        """Index recordings. Work is saved as it finishes, so an interrupted call resumes when repeated.

        A file is skipped if its size and modification time are as they were, and replaces its old self otherwise.
        A start time and labels are kept until new ones are given.

        Parameters
        ----------
        audio
            A file, a folder (with its subfolders), a list of them, an array, or a mapping from names to arrays.
        sample_rate, name
            An array's rate in Hz, and its name. A file's name is its absolute path.
        start_time
            When a single recording began, by the wall clock.
        time_pattern
            A :meth:`~datetime.datetime.strptime` format that finds the start time in each path,
            such as ``"%Y%m%d_%H%M"``.
        labels
            Text that each match will carry, such as ``{"station": "NHK"}``.
        track
            Which audio track of each file to read, counted from 0.
        n_threads
            How many files to work on at once. By default, one for each core that this process may use.
        executor
            Does the work in place of those threads. Its workers must see the files at the same paths.

        Raises
        ------
        AddError
            If some of several inputs failed. The rest are kept. A single input raises its own error instead:
            :class:`AudioError`, or an :class:`OSError`.

        Warns
        -----
        AudioWarning
            If a file breaks off or is damaged.

        Examples
        --------
        >>> from datetime import datetime
        >>> _ = index.add("monday.wav", start_time=datetime(2026, 3, 2, 18), labels={"station": "NHK"})
        >>> match = index.search("spot.wav")[0]
        >>> str(match.start_time), match.labels
        ('2026-03-02 18:00:20', {'station': 'NHK'})
        """
        if name is not None:
            checks.instance("name", name, str)
        sources = as_sources(
            audio if name is None or not is_single(audio) else {name: audio}, sample_rate, "audio", track
        )
        is_named = isinstance(audio, Mapping) or name is not None
        if any(is_named == bool(source.path) for source in sources) or (name is not None and not is_single(audio)):
            raise SettingError("A file is named by its path, and an array by name= or by its key in a mapping.")
        if start_time is not None:
            checks.instance("start_time", start_time, datetime)
            if time_pattern is not None:
                raise SettingError("Give start_time or time_pattern, not both.")
        if executor is not None and not hasattr(executor, "submit"):
            checks.instance("executor", executor, Executor)
        # A Dask client's own futures are not those of concurrent.futures.
        executor = getattr(executor, "get_executor", lambda: executor)()
        pattern = None if time_pattern is None else TimePattern(time_pattern)
        ingest = Ingest(self._store, start_time, pattern, None if labels is None else checked_labels(labels))
        return ingest.run(sources, executor, work.thread_count(n_threads))

    def search(
        self,
        clip: Audio,
        *,
        sample_rate: float | None = None,
        thorough: bool = False,
        min_score: float | None = None,
        max_speed_change: float = 0.0,
        histogram_threshold: float | None = None,
        recordings: Names | None = None,
        start: Time = None,
        end: Time = None,
        n_threads: int | None = None,
    ) -> Matches:
        """Find every airing of a clip.

        Parameters
        ----------
        clip
            A file or an array, from 1 s to 2 h long.
        sample_rate
            The array's rate, in Hz.
        thorough
            Also find airings that are very noisy, talked over, or only partly there.
        min_score
            Replaces the cut-off that is chosen for the clip. Lower it to see near misses, raise it for fewer matches.
        max_speed_change
            Also find airings this much faster or slower, with or without a change of pitch. At most 0.1.
        histogram_threshold
            Fixes the first stage's threshold, in counts. Every window within it is then scored, as the paper
            guarantees. Higher lets more through, and is slower.
        recordings
            Search only these: a name, or several.
        start, end
            Report only airings that start in this range: seconds into each recording, or wall-clock times.
        n_threads
            By default, one for each core that this process may use. The matches do not depend on it.

        Raises
        ------
        AudioError
            If the clip cannot be read, or is silent, steady, too short or too long.
        SettingError
            If an option is out of range, or a recording is not in the index.

        Examples
        --------
        >>> len(index.search("spot.wav", thorough=True, start=10, end=30))
        1
        """
        options = engine.Options(bool(thorough), min_score, max_speed_change, histogram_threshold)
        return self._search([as_source(clip, sample_rate, "clip")], options, recordings, start, end, n_threads)

    def search_many(
        self,
        clips: ManyAudio,
        *,
        sample_rate: float | None = None,
        thorough: bool = False,
        min_score: float | None = None,
        max_speed_change: float = 0.0,
        histogram_threshold: float | None = None,
        recordings: Names | None = None,
        start: Time = None,
        end: Time = None,
        n_threads: int | None = None,
    ) -> Matches:
        """Find every airing of several clips, reading the index once for a whole batch.

        ``clips`` is a list of files, folders or arrays, or a mapping from names of your own to files or arrays.
        The options and errors are those of :meth:`search`.

        >>> [match.clip for match in index.search_many({"cola": "spot.wav", "soap": "unaired.wav"})]
        ['cola']
        """
        options = engine.Options(bool(thorough), min_score, max_speed_change, histogram_threshold)
        sources = folders.expand(as_sources(clips, sample_rate, "clip"))
        return self._search(sources, options, recordings, start, end, n_threads)

    def _search(
        self,
        clips: list[Source],
        options: engine.Options,
        names: Names | None,
        start: Time,
        end: Time,
        n_threads: int | None,
    ) -> Matches:
        snapshot, scopes = self._store.snapshot(), []
        entries = {name: pack.entries[number] for name, (pack, number) in snapshot.places.items()}
        chosen = selection.choose(entries, names, None, start, end)
        for pack, removed in snapshot.packs.items():
            is_live = np.ones(len(pack.entries), bool)
            is_live[list(removed)] = False
            is_chosen = is_live if chosen is None else is_live & [entry.name in chosen for entry in pack.entries]
            scopes.append(scope := Scope(pack.shelf(), is_live, is_chosen, start=None if chosen is None else 0))
            if chosen is not None:
                scope.seconds = np.array([chosen.get(entry.name, (0.0, 0.0)) for entry in pack.entries])
        found = engine.search(scopes, clips, snapshot.encoder, options, work.thread_count(n_threads))
        clip_names = tuple(clip.name for clip in clips)
        return with_scope(
            found,
            clips=clip_names,
            searched=functools.partial(selection.searched, entries, chosen, clip_names),
            settings={"index": str(self.path), **vars(options)},
        )

    def score_curve(
        self, clip: Audio, recording: PathName | Recording, *, sample_rate: float | None = None
    ) -> ScoreCurve:
        """Return the clip's score at every frame of one recording. The errors are those of :meth:`search`."""
        snapshot = self._store.snapshot()
        pack, number = snapshot.places[self._resolve([recording], snapshot).pop()]
        prepared = Clip(as_source(clip, sample_rate, "clip"), snapshot.encoder.config)
        return trace(prepared, pack.shelf().codes_of(number), snapshot.encoder)

    def _resolve(self, names: Names, snapshot: Snapshot) -> set[str]:
        """Take a recording, its name, or any spelling of its path."""
        resolved = set()
        for item in names if isinstance(names, Iterable) and not isinstance(names, str | bytes) else [names]:
            name = item.name if isinstance(item, Recording) else item
            if not (isinstance(name, str) and name in snapshot.places):
                given = checks.path("A recording's name", name)
                if (name := canonical(given)) not in snapshot.places:
                    raise UnknownRecordingError(f"{self.path} has no recording named {given}.")
            resolved.add(name)
        return resolved

    def remove(self, name: Names) -> None:
        """Remove a recording, or several. Raises :class:`KeyError`, and removes none, if one is not there.

        >>> index.remove("monday.wav")
        >>> index.recordings
        []
        """
        self._store.commit(lambda latest: ((), self._resolve(name, latest)))

    def merge(self, other: Index | PathName) -> None:
        """Copy in the recordings of another index, which is left as it is. Those already here are skipped.

        Raises :class:`SettingError`, and copies nothing, if the settings differ, or if one name stands for different
        audio in the two.

        >>> other = tascore.Index.create("other.tas")
        >>> _ = other.add("tuesday.wav")
        >>> index.merge(other)
        >>> len(index.recordings)
        2
        """
        source = other if isinstance(other, Index) else Index.open(other)
        theirs, action = source._store.snapshot(), f"merge {source.path} into {self.path}"
        for pack in theirs.packs:
            pack.check()

        def change(ours: Snapshot) -> Change:
            require_equal(ours.encoder.config, theirs.encoder.config, action)
            if not ours.encoder.has_codebooks_of(theirs.encoder):
                raise SettingError(f"Cannot {action}: their codebooks differ.")
            arrivals = []
            for entry, arrays in theirs.stored(theirs.places):
                if (here := ours.entry(entry.name)) is not None:
                    if (here.n_frames, here.checksum) != (entry.n_frames, entry.checksum):
                        raise SettingError(f"Cannot {action}: {entry.name} is different audio in each; remove one.")
                    labels = {**(entry.labels or {}), **(here.labels or {})} or None
                    entry = here._replace(start_time=here.start_time or entry.start_time, labels=labels)
                if entry != here:
                    arrivals.append(Stored(entry, arrays))
            return arrivals, ()

        self._store.commit(change)

    def verify(self) -> None:
        """Read the whole index afresh, and raise :class:`IndexFormatError` if any byte has changed.

        >>> index.verify()
        """
        for pack in Store(self.path).snapshot().packs:
            pack.shelf()
