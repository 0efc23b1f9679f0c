"""Adding recordings: workers decode, encode and fit; only the caller writes."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, Future
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, fields

from ..audio import folders
from ..audio.decode.files import sound_offset
from ..audio.source import Source, warn
from ..errors import AddError, AudioError, AudioWarning, ForbiddenFileError, SettingError, TascoreError
from ..features.encoder import Encoder
from ..results.recordings import MAX_SOUND_OFFSET, NOTE_FIELDS, TIME_FIELDS, AddReport, Entry, copy_fields
from ..stations import clocks, late_starts, series
from ..stations.added_folders import AddedFolders
from ..storage.build import Built, build
from ..storage.shelf import Stored
from ..storage.store import Change, Snapshot, Store
from ..support import work
from ..support.tables import some_of
from ..support.tasks import Tasks
from . import moves, remembering
from .inputs import Inputs, list_inputs
from .notes import Notes
from .plan import Plan, notes_on

Job = tuple[Source, Entry]

# Finished work is saved this often, so that little is lost when a job is killed.
COMMIT_SECONDS = 2.0
# In a large index a commit takes long, and holds up the workers. It may take this share of the time ...
MAX_COMMIT_SHARE = 0.05
# ... as long as commits are no further apart than this.
MAX_COMMIT_SECONDS = 60.0
# For fewer files, the progress bar counts seconds of audio.
MIN_FILES_TO_COUNT = 10
MAX_LISTED_FAILURES = 10


def read(source: Source, draft: Entry, encoder: Encoder, on_seconds: Callable[[float], object] | None = None) -> Built:
    """All that a worker does with one recording."""
    stored, damage = build(source, draft, encoder, on_seconds)
    if source.path and draft.stamp:
        size, _ = draft.stamp
        digest = moves.digest_of(source.path, size)
        offset = sound_offset(source.path, source.track)
        # A corrupt timestamp must not make an entry that readers refuse.
        offset = float(offset) if abs(offset) <= MAX_SOUND_OFFSET else 0.0
        stored = stored._replace(entry=stored.entry._replace(digest=digest, sound_offset=offset))
    return stored, damage


def add(store: Store, given: Sequence[Source], notes: Notes, executor: Executor | None, n_threads: int) -> AddReport:
    inputs = list_inputs(given, str(store.folder))
    if notes.clock.start_time and len(inputs.sources) > 1 and not notes.is_consecutive:
        raise SettingError(
            f"start_time suits one recording or one consecutive series, not {len(inputs.sources)} separate files; "
            "use time_pattern for several."
        )
    ingest = Ingest(store, notes, inputs)
    report = ingest.run(executor, n_threads)
    if ingest.failures and len(given) == 1 and not inputs.folders:
        raise next(iter(ingest.failures.values()))
    try:
        for message in ingest.warnings:
            warn(message)
    finally:
        # Where warnings are errors, the failures matter more.
        if ingest.failures:
            raise _add_error(ingest.failures)
    return report


def _add_error(failures: Mapping[str, Exception]) -> AddError:
    failures = dict(sorted(failures.items()))
    causes = [str(error) for error in failures.values()]
    if len(causes) > MAX_LISTED_FAILURES:
        causes[MAX_LISTED_FAILURES:] = [f"... and {len(causes) - MAX_LISTED_FAILURES} more, all in .failures."]
    error = AddError("\n  ".join([f"{len(failures)} of the inputs failed; the others are in the index.", *causes]))
    error.failures = failures
    return error


@dataclass
class Ingest:
    """One add or refresh. Its caller raises the failures and gives the warnings."""

    store: Store
    notes: Notes
    inputs: Inputs

    failures: dict[str, Exception] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    # For each input, the field of AddReport that will list it.
    _outcomes: dict[str, str] = field(default_factory=dict)
    _undigested: moves.Undigested = field(init=False)
    # What the next commit will hold.
    _finished: list[Stored] = field(default_factory=list)
    _annotated: dict[str, Entry] = field(default_factory=dict)
    _formerly: dict[str, str] = field(default_factory=dict)
    # Files in the hour that comes twice wait, with both readings of their time, until their neighbours are known.
    _doubtful: dict[str, list[Entry]] = field(default_factory=dict)
    _waiting: dict[str, Stored] = field(default_factory=dict)

    def run(self, executor: Executor | None, n_threads: int) -> AddReport:
        self.failures.update(self.inputs.failures)
        self._follow_moves(n_threads)
        snapshot = self.store.snapshot()
        plan = Plan(snapshot, self.inputs, self.notes)
        sources = map(plan.with_track, self.inputs.sources.values())
        jobs = [(source, draft) for source in sources if (draft := self._draft(source, plan))]
        self._undigested = moves.Undigested(snapshot.entries.values() if jobs else (), self._contradicts(snapshot))
        if jobs:
            # Find out that the folder is read-only before the work, not after.
            self.store.commit(lambda _: ((), ()))
        with ExitStack() as stack:
            # Finished work is kept even on Ctrl-C.
            stack.callback(self._commit)
            pool = executor or stack.enter_context(work.thread_pool(n_threads))
            self._work_through(jobs, pool, snapshot.encoder, is_local=executor is None)
        self._place_doubtful()
        self._place_late_starts(plan)
        self._settle_series(plan.series_of)

        report = AddReport(*(self._names_that_were(kind.name) for kind in fields(AddReport)))
        # Options with which every file failed are not worth remembering.
        if not self.failures or report.unchanged or report.moved:
            self._remember_folders()
        self._warn_of_lacking_options(snapshot, plan, report.added)
        return report

    def _names_that_were(self, outcome: str) -> tuple[str, ...]:
        return tuple(sorted(name for name, its_outcome in self._outcomes.items() if its_outcome == outcome))

    def _contradicts(self, snapshot: Snapshot) -> moves.Contradicts:
        return lambda name, entry: notes_on(name, self.notes, self.inputs, snapshot).contradict(name, entry)

    def _follow_moves(self, n_threads: int) -> None:
        snapshot = self.store.snapshot()
        new = [name for name, source in self.inputs.sources.items() if source.path and name not in snapshot.entries]
        if moved := moves.recognise(new, snapshot.entries.values(), self._contradicts(snapshot), n_threads):
            self._write(
                lambda latest: moves.rename(latest, moved),
                lambda latest: remembering.after_moves(latest, moved, self.inputs),
            )
            self._outcomes.update(dict.fromkeys(moved, "moved"))

    def _new_folders(self, latest: Snapshot) -> AddedFolders:
        return remembering.after_add(latest, self.inputs.folders, self.notes)

    def _remember_folders(self) -> None:
        latest = self.store.snapshot()
        if self._new_folders(latest) == latest.folders:
            return
        # An add that finds nothing new needs no right to write.
        with suppress(ForbiddenFileError):
            self._write(lambda _: ((), ()), self._new_folders)

    def _warn_of_lacking_options(self, before: Snapshot, plan: Plan, added: Sequence[str]) -> None:
        if message := remembering.lost_options_warning(before, self.inputs, self.notes, added):
            self.warnings.append(message)
        if undated := list(filter(plan.is_undated, added)):
            self.warnings.append(
                f"These files have no start time, because their folder's time pattern does not fit their names: "
                f"{some_of(undated)}. Add them again with a pattern or a start time."
            )

    def _draft(self, source: Source, plan: Plan) -> Entry | None:
        """Return the start of the recording's entry, or None if its audio need not or cannot be read."""
        try:
            readings, must_read = plan.drafts(source)
        except TascoreError as error:
            self._fail(source.name, error)
            return None
        old = plan.entries.get(source.name)
        is_changed = must_read or readings != [old]
        if old is None:
            outcome = "added"
        elif is_changed:
            outcome = "replaced"
        else:
            outcome = "unchanged"
        self._outcomes.setdefault(source.name, outcome)
        if len(readings) > 1:
            self._doubtful[source.name] = readings
        elif is_changed and not must_read:
            self._annotated[source.name] = readings[0]
        return readings[0] if must_read else None

    def _fail(self, name: str, error: BaseException) -> None:
        self._doubtful.pop(name, None)
        self._outcomes.pop(name, None)
        if name in self.inputs.found_in and folders.is_other_kind_of_file(name, error):
            self._outcomes[name] = "ignored"
        elif isinstance(error, TascoreError):
            self.failures[name] = error
        else:
            self.failures[name] = AudioError(f"{name} was not indexed; its worker failed with {error!r}.")
            self.failures[name].__cause__ = error

    def _work_through(self, jobs: list[Job], pool: Executor, encoder: Encoder, is_local: bool) -> None:
        # Threads can tell how far they are in a long file; other machines tell only when they finish.
        shows_seconds = is_local and len(jobs) < MIN_FILES_TO_COUNT
        seconds_read: list[float] = []
        on_seconds = seconds_read.append if shows_seconds else None
        tasks = Tasks(pool, read, {source.name: (source, draft, encoder, on_seconds) for source, draft in jobs})
        total = None if shows_seconds else len(jobs)
        unit = "s" if shows_seconds else "file"
        next_commit = time.monotonic() + COMMIT_SECONDS
        with work.progress("Indexing", total, unit) as advance, tasks:
            while tasks:
                ended = tasks.take_ended()
                for name, future in ended:
                    self._collect(name, future)
                seconds = sum(seconds_read.pop() for _ in range(len(seconds_read)))
                advance(seconds if shows_seconds else len(ended))
                if time.monotonic() > next_commit:
                    next_commit = self._commit_and_plan_next()

    def _commit_and_plan_next(self) -> float:
        """Return when the next commit is due."""
        began = time.thread_time()
        self._commit()
        interval = (time.thread_time() - began) / MAX_COMMIT_SHARE
        return time.monotonic() + min(max(COMMIT_SECONDS, interval), MAX_COMMIT_SECONDS)

    def _collect(self, name: str, future: Future[Built]) -> None:
        try:
            stored, damage = future.result()
            # Before the commit: a job that is killed and resumed will not read this file again.
            for message in damage:
                warn(message)
        except AudioWarning as warning:
            self._fail(name, AudioError(f"Refused, because warnings are errors: {warning}"))
        except Exception as error:
            self._fail(name, error)
        else:
            if self._outcomes[name] == "added" and (old := self._undigested.pop_moved(stored.entry)):
                stored = stored._replace(entry=self._inherit(stored.entry, old))
            if name in self._doubtful:
                self._waiting[name] = stored
            else:
                self._finished.append(stored)

    def _inherit(self, entry: Entry, old: Entry) -> Entry:
        """Take the place of an entry whose file turns out to have moved here."""
        self._outcomes[entry.name] = "moved"
        self._formerly[entry.name] = old.name
        entry = entry if entry.start_time else copy_fields(entry, old, TIME_FIELDS)
        return entry._replace(labels=old.labels or entry.labels) if self.notes.labels is None else entry

    def _write(self, change: Callable[[Snapshot], Change], new_folders: Callable[[Snapshot], AddedFolders]) -> None:
        try:
            self.store.commit(change, new_folders)
        except AudioWarning as warning:
            # Where warnings are errors, one about clocks comes after its commit. It must not stop the other files.
            self.warnings.append(str(warning))

    def _commit(self) -> None:
        def change(latest: Snapshot) -> Change:
            renewed = [
                stored._replace(entry=copy_fields(stored.entry, self._annotated[stored.entry.name], NOTE_FIELDS))
                for stored in latest.stored({name for name in self._annotated if name in latest.places})
            ]
            finished = sorted(self._finished, key=lambda stored: stored.entry.name)
            left = {self._formerly[stored.entry.name] for stored in finished if stored.entry.name in self._formerly}
            return [*renewed, *finished], left

        if self._finished or self._annotated:
            self._write(change, self._new_folders)
            self._finished = []
            self._annotated = {}

    def _place_doubtful(self) -> None:
        if not self._doubtful:
            return
        for name, stored in self._waiting.items():
            self._doubtful[name] = [copy_fields(stored.entry, at, TIME_FIELDS) for at in self._doubtful[name]]
        placed = clocks.place(self._doubtful, self.store.snapshot().entries.values())
        for name, readings in self._doubtful.items():
            if name not in placed:
                self.failures[name] = clocks.ambiguous(readings)
                del self._outcomes[name]
            elif name in self._waiting:
                self._finished.append(self._waiting[name]._replace(entry=placed[name]))
            else:
                self._annotated[name] = placed[name]
        self._commit()

    def _place_late_starts(self, plan: Plan) -> None:
        new = {*self._names_that_were("added"), *self._names_that_were("replaced")}
        entries = list(self.store.snapshot().entries.values())
        placed, doubtful = late_starts.find(entries, plan.pattern_of, new)
        self._annotated.update((entry.name, entry) for entry in placed)
        self._commit()
        if doubtful:
            self.warnings.append(
                f"These files are named for the hour but are shorter than one: {some_of(sorted(doubtful))}. "
                "Each is dated from the top of its hour, because its modification time does not say when it was "
                "recorded. If one began later, add it again with its start time."
            )

    def _settle_series(self, series_of: Mapping[str, str]) -> None:
        """Only now is it known which files were audio, and how long each is."""
        if not series_of:
            return
        ignored = {name for name, outcome in self._outcomes.items() if outcome == "ignored"}
        failed = defaultdict(list)
        for name in self.failures.keys() & series_of.keys():
            failed[series_of[name]].append(name)
        members = series.Existing(self.store.snapshot().entries.values()).members
        for prefix in set(series_of.values()):
            changed = series.settle(prefix, members[prefix], failed[prefix], ignored)
            self._annotated.update((entry.name, entry) for entry in changed)
        self._commit()
