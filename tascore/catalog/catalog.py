"""What users call."""

from __future__ import annotations

import numbers
import os
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ..audio import folders
from ..audio.excerpt import Excerpt
from ..audio.source import ManyAudio, as_sources
from ..errors import SettingError, WrongTypeError, file_errors
from ..judge.clip import MAX_SECONDS, MIN_SECONDS
from ..results.counting import EDGE_SECONDS
from ..results.export import Record
from ..results.match import Match
from ..results.matches import Matches
from ..stations.selection import Choice, choose
from ..storage.disk import write_durably
from ..storage.store import Store
from ..support import checks, work
from . import changes, decisions, editing, method, names, recordings, searching, sounds, spots, updating
from .browsing import Browser
from .changes import Change, Editor
from .database import LIST, MAX_ID, Connection, Database, first_column, listed
from .editing import LabelChanges
from .loading import AudioReader, Stored
from .schema import IS_LISTED
from .spots import Spot, Spots
from .updating import UpdateReport
from .words import DEFAULT_MODEL, Model, transcribe

if TYPE_CHECKING:
    import pandas

    from ..support.sheets import Source as Table

#: A spot, or its name, id or alias.
SpotName: TypeAlias = Spot | str

FILE_NAME = "catalog.sqlite"


def default_path(index_folder: Path) -> Path:
    return index_folder / FILE_NAME


def _opened_at(path: Path, index_folder: Path) -> Catalog:
    return Catalog(Store(index_folder), path)


class Catalog:
    """A study's spots, their airings and people's decisions, in one SQLite file. :meth:`Index.catalog` opens it.

    Every change is on the disk when its call returns, with who made it: ``by``, or else the user who is logged in.
    Several people and programs can use a catalogue at once, and there is nothing to close.
    ``catalog["cola"]`` gives a :class:`Spot` by its name, id or alias, in any letter case, or raises :class:`KeyError`.

    >>> catalog = index.catalog()
    >>> _ = catalog.add({"cola": "spot.wav"}), catalog.update()
    >>> catalog.spots
    name  duration  airings
    cola     15.00        1
    """

    def __init__(self, store: Store, path: str | os.PathLike[str] | None = None) -> None:
        file = default_path(store.folder) if path is None else Path(checks.path("path", path)).absolute()
        if file.is_dir():
            raise SettingError(f"{file} is a folder; a catalogue is one file, such as {file / FILE_NAME}.")
        if file.parent == store.folder and not file.exists():
            # Whoever shares the index shares its catalogue.
            with file_errors(f"create {file}"), suppress(FileExistsError):
                write_durably(file, [])
        self._store = store
        self._database = Database(file)
        self._database.prepare()
        self._reader = AudioReader(self._database, store)
        self._browser = Browser(self._database, self._reader, self)

    def __reduce__(self) -> tuple[Any, ...]:
        return _opened_at, (self.path, self._store.folder)

    def __repr__(self) -> str:
        overview = self._browser.overview()
        return f"<Catalog {str(self.path)!r}: {overview.n_spots:,} spots, {overview.n_airings:,} airings>"

    @property
    def path(self) -> Path:
        """The catalogue's file."""
        return self._database.path

    @property
    def spots(self) -> Spots:
        """Every :class:`Spot`, the most aired first, with those that are ignored. It prints as a table."""
        with self._database.reading() as db:
            return Spots(spots.read(db, self))

    def __getitem__(self, spot: SpotName) -> Spot:
        with self._database.reading() as db:
            return self._read(db, [names.resolve(db, spot)])[0]

    def __contains__(self, spot: object) -> bool:
        name = spot.id if isinstance(spot, Spot) else spot
        with self._database.reading() as db:
            return isinstance(name, str) and names.find(db, name) is not None

    def __iter__(self) -> Iterator[Spot]:
        return iter(self.spots)

    def _read(self, db: Connection, spot_ids: Sequence[str]) -> Spots:
        by_id = {spot.id: spot for spot in spots.read(db, self, f"spots.id IN {LIST}", [listed(spot_ids)])}
        return Spots(by_id[spot_id] for spot_id in dict.fromkeys(spot_ids) if spot_id in by_id)

    def _sound(self, sound_id: int) -> Excerpt:
        return self._reader.sound(sound_id)

    def _settings(self) -> dict[str, object]:
        return {"index": str(self._store.folder), "catalogue": str(self.path)}

    def _airings_of(self, *chosen: SpotName) -> Matches:
        query = (
            f"SELECT * FROM matches WHERE spot_id IN {LIST} AND status IN ('counted', 'ignored', 'part', 'rejected')"
        )
        with self._database.reading() as db:
            spot_ids = [names.resolve(db, spot) for spot in chosen]
            stored = Stored(db, spot_ids, db.execute(query, [listed(spot_ids)]))
        return stored.as_matches(self._reader, self._settings())

    @property
    def matches(self) -> Matches:
        """Every airing of every spot, for :mod:`tascore.report` and :mod:`tascore.plot`.

        Each airing is there once, under the spot that fits it best. Rejected airings and ignored spots are left out.
        A report can group them by any label, and knows the aliases. It warns if an :meth:`update` is due.

        >>> catalog = index.catalog()
        >>> _ = catalog.add("spot.wav", labels={"advertiser": "Acme"}), catalog.update()
        >>> tascore.report.tally(catalog.matches, by="advertiser").airings.tolist()
        [1]
        """
        return self._matches_in(Choice(None, None, None, None))

    def _matches_in(self, choice: Choice) -> Matches:
        snapshot = self._store.snapshot()
        chosen = choose(snapshot.entries, *choice)
        with self._database.reading() as db:
            spot_ids = first_column(db, f"SELECT id FROM spots WHERE {IS_LISTED} AND NOT is_ignored")
            query = f"SELECT * FROM matches WHERE +spot_id IN {LIST} AND status != 'outranked'"
            stored = Stored(db, spot_ids, db.execute(query, [listed(spot_ids)]))
            is_behind = not recordings.is_current(db, snapshot) or bool(searching.unsearched(db))
        if is_behind:
            message = f"{self.path} lacks the latest recordings or spots, so its counts may be off. Update it first."
            warnings.warn(message, stacklevel=3)
        return stored.as_matches(self._reader, self._settings() | choice.settings(), chosen)

    def _is_unused(self) -> bool:
        with self._database.reading() as db:
            return not first_column(db, "SELECT 1 FROM spots UNION ALL SELECT 1 FROM recordings LIMIT 1")

    def update(
        self,
        *,
        discover: bool = True,
        look_back: float | timedelta | None = None,
        min_duration: float | None = None,
        max_duration: float | None = None,
        thorough: bool | None = None,
        quick: bool | None = None,
        n_threads: int | None = None,
        executor: Executor | None = None,
    ) -> UpdateReport:
        """Search new recordings for every spot, discover new spots in them, and search the whole index for those.

        It does only what is left to do, so an interrupted call resumes when repeated. It follows recordings that were
        removed, replaced or moved, and never undoes what a person did.

        The catalogue remembers ``look_back``, the durations, ``thorough`` and ``quick`` until they are given again. A
        change also applies to the earlier weeks, so that a whole study is counted alike.

        Parameters
        ----------
        discover
            False only searches for the spots that are there. A later update discovers in the recordings that it left.
        look_back
            A new spot may have aired once in the new recordings, and once this many days before. At first, 28.
        min_duration, max_duration
            The shortest and the longest new spot, in seconds. At first, 5 and 180.
        thorough, quick
            As in :meth:`Index.search`. At first, False.
        n_threads, executor
            As in :meth:`Index.search_many`.

        Warns
        -----
        AudioWarning
            If a new spot's sound cannot be read from any of its recordings. An update tries again once they are back.

        Examples
        --------
        >>> catalog = index.catalog()
        >>> _ = catalog.update(), index.add("tuesday.wav")
        >>> [len(spot.airings) for spot in catalog.update().new_spots]
        [2]
        """
        workers = work.thread_count(n_threads), work.as_executor(executor)
        method.choose(
            self._database,
            thorough=thorough,
            quick=quick,
            look_back=look_back,
            min_duration=min_duration,
            max_duration=max_duration,
        )
        with self._database.reading() as db:
            n_before = updating.n_counted(db)
            [last_spot] = first_column(db, "SELECT coalesce(max(rowid), 0) FROM spots")
        searched = updating.on_latest(
            self._database, self._store, *workers, lambda job: updating.update(job, bool(discover))
        )
        with self._database.reading() as db:
            new_spots = Spots(spots.read(db, self, "spots.rowid > ? AND is_new", [last_spot]))
            return UpdateReport(tuple(sorted(searched)), new_spots, updating.n_counted(db) - n_before)

    def _search_for(self, sound_ids: Collection[int]) -> None:
        """An edited sound is searched for at once, so that its spot is never seen without airings."""
        if sound_ids:
            n_threads = work.thread_count(None)
            updating.on_latest(
                self._database, self._store, n_threads, None, lambda job: searching.search_pending(job, sound_ids)
            )

    @contextmanager
    def _changing(self, by: str | None) -> Iterator[Editor]:
        person = changes.person(by)
        with self._database.writing() as db, changes.change(db, person) as editor:
            yield editor

    def _after(self, spot_ids: Sequence[str]) -> Spots:
        with self._database.reading() as db:
            return self._read(db, [names.resolve(db, spot_id) for spot_id in spot_ids])

    def add(
        self,
        audio: ManyAudio,
        *,
        labels: LabelChanges | None = None,
        sample_rate: float | None = None,
        by: str | None = None,
    ) -> Spots:
        """Store spots that you have files of, and return them. The next :meth:`update` finds their airings.

        ``audio`` is a file, a folder or a list of them, each named by its file without the extension, or a mapping from
        names to files or arrays. All get the ``labels``. A sound that was added before is not added again.

        Raises :class:`AudioError` if one cannot be searched for, and :class:`SettingError` if another spot has its
        name. None is added then.

        >>> index.catalog().add(["spot.wav", "unaired.wav"], labels={"category": "drinks"})
        name     duration  airings  labels
        spot        15.00        0  category=drinks
        unaired     15.00        0  category=drinks
        """
        checked_labels = editing.checked_labels({} if labels is None else labels)
        sources = folders.expand(as_sources(audio, sample_rate, "spot"))
        keys = set(audio) if isinstance(audio, Mapping) else set()
        stems = [source.name if source.name in keys else Path(source.name).stem for source in sources]
        n_uses = Counter(stems)
        # Files of one name in two folders keep their paths.
        spot_names = [
            names.checked_name("A spot's name", stem if n_uses[stem] == 1 else os.path.splitext(source.name)[0])
            for stem, source in zip(stems, sources, strict=True)
        ]
        config = self._store.snapshot().encoder.config
        prepared = work.parallel_map(
            lambda source: sounds.prepare(source.name, sounds.read_whole(source), config),
            sources,
            work.thread_count(None),
            "Reading",
        )
        with self._changing(by) as editor:
            spot_ids = editing.add(editor, list(zip(spot_names, prepared, strict=True)), checked_labels)
        return self._after(spot_ids)

    def edit(
        self,
        spot: SpotName,
        *,
        name: str | None = None,
        labels: LabelChanges | None = None,
        aliases: Iterable[str] | None = None,
        ignored: bool | None = None,
        words: str | None = None,
        seen: bool = True,
        by: str | None = None,
    ) -> Spot:
        """Change what is given, leave the rest, and return the spot.

        Parameters
        ----------
        name
            Its id stays as it is. No two spots may share a name or an alias.
        labels
            These are set, and its other labels stay. An empty value, or None, takes a label off.
        aliases
            All its other names, in place of those that it had.
        ignored
            True leaves it out of :attr:`matches`. It is still searched for, so it is not discovered again.
        words
            What is said in it, in place of a transcript.
        seen
            Any edit says that somebody has looked at the spot. False marks it as new again.

        Examples
        --------
        >>> catalog = index.catalog()
        >>> _ = catalog.add("spot.wav"), catalog.edit("spot", name="cola", aliases=["004512"])
        >>> catalog["004512"].name
        'cola'
        """
        with self._changing(by) as editor:
            spot_id = names.resolve(editor.db, spot)
            old_name = names.name_of(editor.db, spot_id)
            done = editing.edit(
                editor, spot_id, name=name, labels=labels, aliases=aliases, ignored=ignored, words=words
            )
            editing.mark_seen(editor, spot_id, bool(seen))
            editor.description = f"{old_name}: {', '.join(done) or ('seen' if seen else 'new')}"
        return self[spot_id]

    def merge(self, spot: SpotName, *others: SpotName, by: str | None = None) -> Spot:
        """Count other spots as this one from now on, and return it.

        It keeps its name and labels, gains any label that it lacked, and takes the others' names as aliases. All their
        sounds are still searched for, so two cuts of one advert can be merged. Decisions on either hold for both.

        >>> catalog = index.catalog()
        >>> _ = catalog.add({"cola": "spot.wav", "cola-2": "jingle.wav"}), catalog.update()
        >>> catalog.merge("cola", "cola-2")
        <Spot 'cola': 15.0 s, 1 airings>
        """
        if not others:
            raise SettingError("A merge takes two spots or more.")
        with self._changing(by) as editor:
            spot_id = names.resolve(editor.db, spot)
            editing.merge(editor, spot_id, list(dict.fromkeys(names.resolve(editor.db, other) for other in others)))
        return self[spot_id]

    def _prepared(self, name: str, excerpt: Excerpt) -> sounds.Sound:
        return sounds.prepare(name, excerpt, self._store.snapshot().encoder.config)

    def split(self, spot: SpotName, at: float, *, by: str | None = None) -> tuple[Spot, Spot]:
        """Cut a spot in two, ``at`` seconds in, search for both halves, and return them.

        The first keeps the spot's id, name and aliases. The second is a new spot with the same labels and decisions.

        >>> catalog = index.catalog()
        >>> _ = catalog.add({"pair": "spot.wav"}), catalog.update()
        >>> catalog.split("pair", at=9)
        (<Spot 'pair': 9.0 s, 1 airings>, <Spot 'pair-2': 6.0 s, 1 airings>)
        """
        whole = self[spot]
        at = checks.number("at", at, MIN_SECONDS, whole.duration - MIN_SECONDS)
        excerpt = whole.load()
        first = self._prepared(f"{whole.name} up to {at:g} s", sounds.cut(excerpt, 0, at))
        second = self._prepared(f"{whole.name} from {at:g} s", sounds.cut(excerpt, at, whole.duration))
        with self._changing(by) as editor:
            editing.replace_sound(editor, whole.id, whole._sound_id, first)
            editing.mark_seen(editor, whole.id)
            new_id = editing.split_off(editor, whole.id, second)
            editor.description = f"split {whole.name} at {at:g} s"
        self._search_for(editor.new_sound_ids)
        return self[whole.id], self[new_id]

    def trim(
        self,
        spot: SpotName,
        start: float = 0.0,
        end: float | None = None,
        *,
        airing: Match | None = None,
        by: str | None = None,
    ) -> Spot:
        """Keep a spot's sound from ``start`` to ``end``, in seconds, search for it again, and return the spot.

        With one of its airings as ``airing``, the sound is cut afresh from that recording. The edges may then lie
        outside the spot: ``start=-2`` adds the 2 s before it.

        >>> catalog = index.catalog()
        >>> _ = catalog.add({"cola": "spot.wav"}), catalog.update()
        >>> catalog.trim("cola", start=0.5, end=14).airings[0].start
        20.5
        """
        old = self[spot]
        if airing is None:
            start = checks.number("start", start, 0, old.duration - MIN_SECONDS)
            # A length that was read off a table may have been rounded up.
            is_rounded_up = isinstance(end, int | float) and old.duration < end <= old.duration + EDGE_SECONDS
            end = checks.number("end", old.duration if end is None or is_rounded_up else end, start, old.duration)
            excerpt = sounds.cut(old.load(), start, end)
        else:
            checks.instance("airing", airing, Match)
            start = checks.number("start", start, -MAX_SECONDS, MAX_SECONDS)
            end = checks.number("end", old.duration if end is None else end, start + MIN_SECONDS, start + MAX_SECONDS)
            excerpt = sounds.cut_from_air(airing, start, end)
        sound = self._prepared(f"{old.name} from {start:g} s to {end:g} s", excerpt)
        with self._changing(by) as editor:
            editing.replace_sound(editor, old.id, old._sound_id, sound)
            editing.mark_seen(editor, old.id)
            editor.description = f"trim {old.name} to {start:g} s – {end:g} s"
        self._search_for(editor.new_sound_ids)
        return self[old.id]

    def decide(self, match: Match | int, decision: str | None, *, by: str | None = None) -> None:
        """Say of an airing ``"reject"``, ``"accept"``, or ``"in full"`` if none of it was missing. None withdraws.

        ``match`` is one of :attr:`matches`, or its id in the catalogue's tables. The decision belongs to the spot, the
        station and the moment, so it outlives a new name, a merge, a trim, a moved archive and a new search.

        >>> catalog = index.catalog()
        >>> _ = catalog.add("spot.wav"), catalog.update()
        >>> catalog.decide(catalog.matches[0], "reject", by="coder 1")
        >>> len(catalog.matches)
        0
        """
        if not isinstance(match, Match | numbers.Integral):
            raise WrongTypeError(f"match must be a Match, or the id of one, not {type(match).__name__}.")
        with self._changing(by) as editor:
            if isinstance(match, Match):
                match_id = decisions.find_match(editor.db, match)
            else:
                match_id = checks.integer("match", match, 1, MAX_ID)
            decisions.decide(editor, match_id, decision)

    @property
    def changes(self) -> list[Change]:
        """All that people have done, and the corrections that updates have made, the newest first.

        Each has an ``id``, a ``description``, ``by``, a ``time`` and ``is_undone``.
        """
        with self._database.reading() as db:
            return changes.latest(db)

    def undo(self, change: Change | int | None = None, *, by: str | None = None) -> Change:
        """Take back one of :attr:`changes`, and return it. By default it is the latest that ``by`` made, or any person.

        Raises :class:`SettingError`, and changes nothing, if a later change has altered the same thing.

        >>> catalog = index.catalog()
        >>> _ = catalog.add("spot.wav"), catalog.edit("spot", name="cola")
        >>> catalog.undo().description, catalog.spots[0].name
        ('spot: name it cola', 'spot')
        """
        person = changes.person(by)
        with self._database.writing() as db:
            if change is None:
                change_id = changes.last_standing(db, by and person)
            else:
                change_id = checks.integer("change", change.id if isinstance(change, Change) else change, 1, MAX_ID)
            undone, restored_sounds = changes.undo(db, change_id, person)
        self._search_for(restored_sounds)
        return undone

    def to_pandas(self) -> pandas.DataFrame:
        """Return a DataFrame with a row for each spot, and a column for each label, for :meth:`read_labels`.

        Its times are text, so that it can be saved as a workbook, which has no time zones.

        >>> catalog = index.catalog()
        >>> _ = catalog.add("spot.wav", labels={"advertiser": "Acme"})
        >>> list(catalog.to_pandas().columns)  # doctest: +NORMALIZE_WHITESPACE
        ['id', 'name', 'aliases', 'ignored', 'duration', 'airings', 'first_time', 'last_time', 'is_new', 'words',
         'suggested_name', 'as_of_change', 'advertiser']
        """
        import pandas

        columns, records = self._records()
        return pandas.DataFrame(records, columns=columns)

    def _records(self, chosen: Sequence[Spot] | None = None) -> tuple[list[str], list[Record]]:
        from .sheet import as_records

        with self._database.reading() as db:
            latest = spots.read(db, self) if chosen is None else self._read(db, [spot.id for spot in chosen])
            return as_records(latest, changes.last_id(db))

    def read_labels(
        self, table: Table, *, encoding: str | None = None, sheet: str | None = None, by: str | None = None
    ) -> Spots:
        """Take names and labels from a CSV file, a workbook or a DataFrame, and return the spots that changed.

        Each row names its spot in the column ``id``, or else ``name``. The columns ``name``, ``aliases`` and
        ``ignored`` are read too, and any that :meth:`to_pandas` does not write itself is a label. An empty cell takes
        a label off. It is all one change, for :meth:`undo`. A row that cannot be read raises :class:`SettingError`, and
        nothing changes then. A cell that is as :meth:`to_pandas` wrote it does not take back what somebody has changed
        since.

        >>> catalog = index.catalog()
        >>> _ = catalog.add("spot.wav")
        >>> catalog.to_pandas().assign(advertiser="Acme").to_excel("coded.xlsx")
        >>> catalog.read_labels("coded.xlsx")[0].labels
        {'advertiser': 'Acme'}
        """
        from .sheet import apply, read

        coded = read(table, self.spots, encoding, sheet)
        with self._changing(by) as editor:
            spot_ids = apply(editor, coded, spots.read(editor.db, self))
        return self._after(spot_ids)

    def transcribe(
        self, model: Model = DEFAULT_MODEL, *, language: str | None = None, spots: Iterable[SpotName] | None = None
    ) -> Spots:
        """Give spots their ``words`` and a ``suggested_name``, and return those spots. Music gets no words.

        Each spot is stored as it is done, so an interrupted call resumes. Words that a person gave stay.

        Parameters
        ----------
        model
            A Whisper model's name on the Hugging Face hub, or its folder. That needs ``tascore[words]``, and raises
            :class:`ImportError` without it. Or your own function from an :class:`Excerpt` to text.
        language
            A code such as ``"ja"``. By default, Whisper makes it out for each spot.
        spots
            By default, all that are not ignored and that this model has not done yet.

        Examples
        --------
        >>> catalog = index.catalog()
        >>> _ = catalog.add("spot.wav")
        >>> catalog.transcribe(lambda excerpt: "Thirsty? Reach for Acme Cola.")[0].suggested_name
        'acme-cola'
        """
        spot_ids = None
        if spots is not None:
            spot_ids = {self[spot].id for spot in ([spots] if isinstance(spots, str | Spot) else spots)}
        return self._after(transcribe(self._database, model, language, spot_ids))
