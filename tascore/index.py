"""An archive of recordings on disk."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import suppress
from datetime import datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .audio import folders
from .audio.source import Audio, ManyAudio, Source, as_source, as_sources, is_single
from .config import Config
from .errors import ExistingFileError, SettingError
from .features.encoder import encoder_for
from .ingest import moves, refreshing, remembering, removing
from .ingest.merging import merged
from .ingest.notes import Notes
from .judge.options import Options
from .results.match import Match, Place, attach
from .results.matches import Matches, with_scope
from .results.recordings import AddReport, Recording
from .results.repeats import Repeats
from .search import cluster, engine
from .search.curve import ScoreCurve, trace
from .stations import selection
from .stations.clocks import Clock
from .stations.selection import Choice, Names, PathName, WantedLabels
from .storage.remote import Address
from .storage.store import Snapshot, Store
from .support import checks, work
from .support.times import Time

if TYPE_CHECKING:
    from .catalog.catalog import Catalog


def _attach_places(matches: list[Match], snapshot: Snapshot) -> None:
    """Let matches in different files of a station be compared."""
    timeline = snapshot.timeline
    # A pack's name is never used twice and its removals only grow, so this tells one commit from every other.
    commit = tuple((pack.file.name, len(removed)) for pack, removed in snapshot.packs.items())
    for match in matches:
        first_frame = int(timeline.starts[timeline.numbers[match.recording]])
        attach(match, place=Place(commit, first_frame * timeline.hop))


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
    def open(cls, path: PathName, *, create: bool = False) -> Index:
        """Open an index. Raises :class:`FileNotFoundError` or :class:`IndexFormatError`.

        With ``create=True``, an empty one is made first if there is none, which suits a job that runs every night.

        >>> tascore.Index.open("new.tas", create=True).recordings
        []
        """
        index = cls(path)
        if create:
            with suppress(ExistingFileError):
                index._store.create(encoder_for(None))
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
        return selection.describe(self._store.snapshot().entries)

    def add(
        self,
        audio: ManyAudio,
        *,
        sample_rate: float | None = None,
        name: str | None = None,
        start_time: datetime | str | None = None,
        time_pattern: str | None = None,
        timezone: str | tzinfo | None = None,
        consecutive: bool | None = None,
        labels: Mapping[str, str] | None = None,
        track: int | None = None,
        n_threads: int | None = None,
        executor: Executor | None = None,
    ) -> AddReport:
        """Index recordings. Work is saved as it finishes, so an interrupted call resumes when repeated.

        A file is skipped if its size and modification time are as they were, and replaces its old self otherwise.
        A file that has moved is recognised by its bytes, and takes over its old entry. A start time, a zone and labels
        are kept until new ones are given. :doc:`/reference/stations` says which files are searched as one.

        The index remembers each folder's pattern, zone, labels, track and series. New files in that folder get them
        in place of any option that is not given, here and in :meth:`refresh`.

        Parameters
        ----------
        audio
            A file, a folder (with its subfolders), a wildcard such as ``"logs/KAAA_*.mp3"``, a list of them, an array,
            or a mapping from names to arrays.
        sample_rate, name
            An array's rate in Hz, and its name. A file's name is its absolute path.
        start_time
            When a single recording or series began, by the wall clock, such as ``"2026-03-02 18:00"``.
        time_pattern
            A :meth:`~datetime.datetime.strptime` format that finds the start time in each path,
            such as ``"%Y%m%d_%H%M"``. ``"%s"`` reads seconds since 1970.
        timezone
            The zone of those times: a name such as ``"Asia/Tokyo"``, or an offset such as ``"+09:00"``.
        consecutive
            The files follow each other without a gap, in the natural order of their names: 9 before 10. Each folder
            is one series, which a later call continues.
        labels
            Text that each match will carry, such as ``{"station": "NHK"}``.
        track
            Which audio track of each file to read, counted from 0. By default, the first.
        n_threads
            How many files to work on at once. By default, one for each core that this process may use.
        executor
            Does the work in place of those threads. Its workers must see the files at the same paths.

        Raises
        ------
        AddError
            If some of several inputs failed. The rest are kept. A single input raises its own error instead:
            :class:`AudioError`, :class:`SettingError` if it has no time that can be used, or an :class:`OSError`.

        Warns
        -----
        AudioWarning
            If a file breaks off or is damaged, or if two files of one station hold different sound for one time.

        Examples
        --------
        >>> _ = index.add("monday.wav", start_time="2026-03-02 18:00", timezone="Asia/Tokyo", labels={"station": "NHK"})
        >>> match = index.search("spot.wav")[0]
        >>> str(match.start_time), match.labels
        ('2026-03-02 18:00:20+09:00', {'station': 'NHK'})
        """
        # Fitting needs SciPy, which a search should not wait for.
        from .ingest.adding import add

        if name is not None:
            checks.instance("name", name, str)
        named_audio = audio if name is None or not is_single(audio) else {name: audio}
        sources = as_sources(named_audio, sample_rate, "audio", 0 if track is None else track)
        is_named = isinstance(audio, Mapping) or name is not None
        if any(is_named == bool(source.path) for source in sources) or (name is not None and not is_single(audio)):
            raise SettingError(
                "A file is named by its path, and an array or a file object by name= or by its key in a mapping."
            )
        notes = Notes.checked(Clock.checked(start_time, time_pattern, timezone), labels, consecutive, track)
        return add(self._store, sources, notes, work.as_executor(executor), work.thread_count(n_threads))

    def refresh(self, *, n_threads: int | None = None, executor: Executor | None = None) -> AddReport:
        """Add what is new or has changed in each folder that was added before, with that folder's options.

        Nothing is removed, and what :meth:`remove` took out stays out. ``n_threads`` and ``executor`` are as in
        :meth:`add`. A folder that has gone and a file that cannot be read give an :class:`AudioWarning`, and are
        listed in the report; the rest is added.

        >>> import os
        >>> os.mkdir("nhk")
        >>> _ = index.add("nhk", labels={"station": "NHK"})
        >>> os.rename("tuesday.wav", "nhk/tuesday.wav")
        >>> index.refresh()
        <AddReport: 1 added, 0 replaced, 0 unchanged, 0 ignored>
        """
        return refreshing.refresh(self._store, work.as_executor(executor), work.thread_count(n_threads))

    def search(
        self,
        clip: Audio,
        *,
        sample_rate: float | None = None,
        thorough: bool = False,
        quick: bool = False,
        min_score: float | None = None,
        max_speed_change: float = 0.0,
        min_heard: float | None = None,
        histogram_threshold: float | None = None,
        recordings: Names | None = None,
        labels: WantedLabels | None = None,
        start: Time = None,
        end: Time = None,
        n_threads: int | None = None,
    ) -> Matches:
        """Find every airing of a clip.

        Parameters
        ----------
        clip
            A file or an array, from 0.5 s to 2 h long.
        sample_rate
            The array's rate, in Hz.
        thorough
            Also find airings that are very noisy, talked over, or only partly there.
        quick
            Find only clear airings, in far less time on a large index. :doc:`/reference/searching` helps to choose.
        min_score
            Replaces the cut-off that is chosen for the clip. Lower it to see near misses, raise it for fewer matches.
        max_speed_change
            Also find airings this much faster or slower, with or without a change of pitch. At most 0.2.
        min_heard
            Report any airing of this many seconds of the clip, however small a share of it they are.
        histogram_threshold
            Fixes the first stage's threshold, in counts. Every window within it is then scored, as the paper
            guarantees. Higher lets more through, and is slower.
        recordings
            Search only these: a name or a folder, or several.
        labels
            Search only recordings with these labels, such as ``{"station": "NHK"}``. A list allows any of its values.
        start, end
            Report only airings that start in this range. Seconds, or text such as ``"3:20"``, count into each
            recording. A :class:`~datetime.datetime`, or text such as ``"2026-03-02 18:00"``, is by the wall clock, and
            without a zone it means each recording's local time.
        n_threads
            By default, one for each core that this process may use. The matches do not depend on it.

        Raises
        ------
        AudioError
            If the clip cannot be read, or is silent, steady, too short or too long.
        SettingError
            If an option is out of range, ``quick`` and ``thorough`` are both set, or a recording is not in the index.

        Examples
        --------
        >>> len(index.search("spot.wav", thorough=True, start=10, end=30))
        1
        """
        options = Options(bool(thorough), min_score, max_speed_change, histogram_threshold, min_heard, bool(quick))
        choice = Choice(recordings, labels, start, end)
        return self._search([as_source(clip, sample_rate, "clip")], options, choice, n_threads, None)

    def search_many(
        self,
        clips: ManyAudio,
        *,
        sample_rate: float | None = None,
        thorough: bool = False,
        quick: bool = False,
        min_score: float | None = None,
        max_speed_change: float = 0.0,
        min_heard: float | None = None,
        histogram_threshold: float | None = None,
        recordings: Names | None = None,
        labels: WantedLabels | None = None,
        start: Time = None,
        end: Time = None,
        n_threads: int | None = None,
        executor: Executor | None = None,
    ) -> Matches:
        """Find every airing of several clips, reading the index once for a whole batch.

        ``clips`` is a list of files, folders or arrays, or a mapping from names of your own to files or arrays.
        The options and errors are those of :meth:`search`. An ``executor``, or a Dask client, shares out the work;
        its workers must see the index at the same path.

        >>> [match.clip for match in index.search_many({"cola": "spot.wav", "soap": "unaired.wav"})]
        ['cola']
        """
        options = Options(bool(thorough), min_score, max_speed_change, histogram_threshold, min_heard, bool(quick))
        sources = folders.expand(as_sources(clips, sample_rate, "clip"))
        choice = Choice(recordings, labels, start, end)
        return self._search(sources, options, choice, n_threads, work.as_executor(executor))

    def _search(
        self,
        clips: list[Source],
        options: Options,
        choice: Choice,
        n_threads: int | None,
        executor: Executor | None,
    ) -> Matches:
        snapshot = self._store.snapshot()
        entries = snapshot.entries
        chosen = selection.choose(entries, *choice)
        request = snapshot.timeline, clips, options, chosen, work.thread_count(n_threads)
        if executor is None:
            found = engine.search(*request)
        else:
            found = cluster.search(executor, Address.of(self._store, snapshot), *request)
        _attach_places(found, snapshot)
        names = tuple(clip.name for clip in clips)
        why_empty = None
        if not clips:
            why_empty = "The list of clips is empty."
        elif not entries or chosen == {}:
            why_empty = selection.why_nothing(entries, *choice)
        searched = functools.partial(selection.searched, entries, chosen, names)
        settings = {"index": str(self.path), **vars(options), **choice.settings()}
        return with_scope(found, clips=names, searched=searched, settings=settings, why_empty=why_empty)

    def discover(
        self,
        *,
        min_duration: float = 5.0,
        max_duration: float = 180.0,
        min_airings: int = 2,
        known: ManyAudio | None = None,
        sample_rate: float | None = None,
        around: tuple[PathName | Recording, Time] | None = None,
        recordings: Names | None = None,
        labels: WantedLabels | None = None,
        start: Time = None,
        end: Time = None,
        n_threads: int | None = None,
        executor: Executor | None = None,
    ) -> Repeats:
        """Find every spot that aired again and again, with no clip. :doc:`/reference/discovery` says what counts.

        Parameters
        ----------
        min_duration, max_duration
            The shortest and the longest spot, in seconds, from 1 s to 2 h. Anything longer is taken for a programme.
        min_airings
            Leave out what aired fewer times than this. A known clip counts as one of its own airings.
        known
            Clips that already have names, as in :meth:`search_many`: usually a folder that :meth:`Repeats.save` wrote.
            Each keeps its file's stem, or its key in a mapping, and the other repeats are marked new.
        sample_rate
            The rate of any arrays among them, in Hz.
        around
            A recording and a time in it, such as ``("monday.mp3", "3:20")``. Finds only what was on air then, which is
            much quicker. With a time by the wall clock, the recording can be a station's folder.
        recordings, labels, start, end
            Choose what to look in, as in :meth:`search`.
        n_threads, executor
            As in :meth:`search_many`. The result depends on neither.

        Raises
        ------
        SettingError
            If the limits contradict each other, or ``around`` is not in the index.
        AudioError
            If a known clip cannot be searched for.

        Examples
        --------
        >>> _ = index.add("tuesday.wav")
        >>> [(repeat.name, len(repeat.airings)) for repeat in index.discover(known={"cola": "spot.wav"})]
        [('cola', 2)]
        """
        from .discovery import request
        from .discovery.limits import Limits

        limits = Limits(min_duration, max_duration, min_airings)
        choice = Choice(recordings, labels, start, end)
        snapshot = self._store.snapshot()
        workers = work.thread_count(n_threads), work.as_executor(executor)
        address = Address.of(self._store, snapshot)
        repeats = request.discover(snapshot, address, limits, choice, known, sample_rate, around, *workers)
        _attach_places(list(repeats.matches), snapshot)
        return repeats

    def catalog(self, path: PathName | None = None) -> Catalog:
        """Open the :class:`Catalog` that keeps this index's spots, airings and decisions. It is made if it is new.

        It is the file ``catalog.sqlite`` in the index's folder, or the file at ``path``. Raises
        :class:`IndexFormatError` if that is no catalogue, or one of a newer format.

        >>> index.catalog().spots
        No spots.
        """
        from .catalog.catalog import Catalog

        return Catalog(self._store, path)

    def score_curve(
        self, clip: Audio, recording: PathName | Recording, *, sample_rate: float | None = None
    ) -> ScoreCurve:
        """Return the clip's score at every frame of one recording. The errors are those of :meth:`search`."""
        snapshot = self._store.snapshot()
        name, *others = selection.resolve([recording], snapshot.places)
        if others:
            raise SettingError(f"{recording} holds {len(others) + 1} recordings; a score curve is of one.")
        return trace(snapshot.timeline, name, as_source(clip, sample_rate, "clip"))

    def remove(self, name: Names) -> None:
        """Remove a recording, all those under a folder, or several of either.

        Raises :class:`KeyError`, and removes none, if one is not there.

        >>> index.remove("monday.wav")
        >>> index.recordings
        []
        """
        removing.remove(self._store, name)

    def relink(self, old: PathName, new: PathName) -> int:
        """Say that the recordings in the folder ``old``, or that one file, are now at ``new``. Returns their number.

        No audio is decoded. Raises :class:`KeyError` if no recording is in ``old``, :class:`FileNotFoundError` if none
        of them is in ``new``, and :class:`SettingError` if a file there is a different one. Nothing changes then.

        >>> import os
        >>> os.rename("monday.wav", "2026-03-02.wav")
        >>> index.relink("monday.wav", "2026-03-02.wav")
        1
        """
        old_path, new_path = checks.path("old", old), checks.path("new", new)
        moved = moves.relinked(self._store.snapshot().entries, old_path, new_path)
        self._store.commit(
            lambda latest: moves.rename(latest, moved),
            lambda latest: remembering.after_relink(latest, old_path, new_path),
        )
        return len(moved)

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
        theirs = source._store.snapshot()
        action = f"merge {source.path} into {self.path}"
        theirs.verify()
        self._store.commit(lambda ours: merged(ours, theirs, action), lambda ours: theirs.folders | ours.folders)

    def upgrade(self) -> None:
        """Give an index of an earlier release the table that ``quick=True`` needs, as any change to it would.

        No audio is read, and the earlier release cannot open the index afterwards. See :doc:`/reference/index-format`.

        >>> index.upgrade()
        """
        self._store.upgrade()

    def verify(self) -> None:
        """Read the whole index afresh, and raise :class:`IndexFormatError` if any byte has changed.

        >>> index.verify()
        """
        Store(self.path).snapshot().verify()
