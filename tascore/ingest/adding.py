"""Adding recordings: workers decode, encode and fit; only the caller writes."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack
from dataclasses import dataclass, field, fields

from ..audio import folders
from ..audio.decode.files import sound_offset
from ..audio.source import Source, warn
from ..errors import AddError, AudioError, AudioWarning, TascoreError
from ..features.encoder import Encoder
from ..results.recordings import MAX_SOUND_OFFSET, NOTE_FIELDS, TIME_FIELDS, AddReport, Entry, copy_fields
from ..stations import clocks, series
from ..storage.build import Built, build
from ..storage.shelf import Stored
from ..storage.store import Change, Snapshot, Store
from ..support import work
from . import moves
from .plan import Notes, Plan, list_sources

Job = tuple[Source, Entry]

# At most this much finished work is lost when a job is killed.
COMMIT_SECONDS = 2.0
MAX_JOBS_IN_FLIGHT = 1024
MAX_LISTED_FAILURES = 10


def read(source: Source, draft: Entry, encoder: Encoder, on_seconds: Callable[[float], object] | None = None) -> Built:
    """All that a worker does with one recording."""
    stored, damage = build(source, draft, encoder, on_seconds)
    if source.path and draft.stamp:
        digest, offset = moves.digest_of(source.path, draft.stamp[0]), sound_offset(source.path, source.track)
        # A corrupt timestamp must not make an entry that readers refuse.
        offset = float(offset) if abs(offset) <= MAX_SOUND_OFFSET else 0.0
        stored = stored._replace(entry=stored.entry._replace(digest=digest, sound_offset=offset))
    return stored, damage


@dataclass
class Ingest:
    """One call of ``Index.add``."""

    store: Store
    notes: Notes

    _outcomes: dict[str, str] = field(default_factory=dict)
    _failures: dict[str, Exception] = field(default_factory=dict)
    _found_in_folders: dict[str, str] = field(default_factory=dict)
    _seconds_read: list[float] = field(default_factory=list)
    _warnings: list[AudioWarning] = field(default_factory=list)
    # What the next commit will hold.
    _finished: list[Stored] = field(default_factory=list)
    _annotated: dict[str, Entry] = field(default_factory=dict)
    _formerly: dict[str, str] = field(default_factory=dict)
    # Files in the hour that comes twice wait, with both readings of their time, until their neighbours are known.
    _doubtful: dict[str, list[Entry]] = field(default_factory=dict)
    _waiting: dict[str, Stored] = field(default_factory=dict)

    def run(self, given: Sequence[Source], executor: Executor | None, n_threads: int) -> AddReport:
        sources, self._found_in_folders = list_sources(given, str(self.store.folder), self._failures.__setitem__)
        self.notes.check(sources)
        self._follow_moves(sources, n_threads)
        snapshot = self.store.snapshot()
        plan = Plan(snapshot.entries, sources, self._found_in_folders, self.notes)
        jobs = [(source, draft) for source in sources if (draft := self._draft(source, plan))]
        self._undigested = moves.Undigested(snapshot.entries.values() if jobs else (), self.notes.contradict)
        if jobs:
            # Find out that the folder is read-only before the work, not after.
            self.store.commit(lambda _: ((), ()))
        with ExitStack() as stack:
            # Finished work is kept even on Ctrl-C.
            stack.callback(self._commit)
            pool = executor or stack.enter_context(work.thread_pool(n_threads))
            self._work_through(jobs, pool, snapshot.encoder, is_local=executor is None)
        self._place_doubtful()
        self._settle_series(plan.series_of)
        self._raise_failures(is_alone=len(given) == len(sources) == 1 and not self._found_in_folders)
        if self._warnings:
            raise self._warnings[0]
        kinds = (kind.name for kind in fields(AddReport))
        return AddReport(*(tuple(sorted(n for n, o in self._outcomes.items() if o == kind)) for kind in kinds))

    def _follow_moves(self, sources: Sequence[Source], n_threads: int) -> None:
        entries = self.store.snapshot().entries
        if new := [source for source in sources if source.path and source.name not in entries]:
            names = [source.name for source in new]
            if moved := moves.recognise(names, new[0].track, entries.values(), self.notes.contradict, n_threads):
                self._write(lambda latest: moves.rename(latest, moved))
                self._outcomes.update(dict.fromkeys(moved, "moved"))

    def _draft(self, source: Source, plan: Plan) -> Entry | None:
        """Return the start of the recording's entry, or None if its audio need not or cannot be read."""
        try:
            readings, must_read = plan.drafts(source)
        except TascoreError as error:
            self._fail(source.name, error)
            return None
        old = plan.entries.get(source.name)
        is_changed = must_read or readings != [old]
        self._outcomes.setdefault(source.name, "added" if old is None else "replaced" if is_changed else "unchanged")
        if readings[1:]:
            self._doubtful[source.name] = readings
        elif is_changed and not must_read:
            self._annotated[source.name] = readings[0]
        return readings[0] if must_read else None

    def _fail(self, name: str, error: BaseException) -> None:
        self._doubtful.pop(name, None)
        if name in self._found_in_folders and folders.is_bystander(name, error):
            self._outcomes[name] = "ignored"
        elif isinstance(error, TascoreError):
            self._failures[name] = error
        else:
            self._failures[name] = AudioError(f"{name} was not indexed; its worker failed with {error!r}.")
            self._failures[name].__cause__ = error

    def _work_through(self, jobs: list[Job], pool: Executor, encoder: Encoder, is_local: bool) -> None:
        waiting, last_commit = iter(jobs), time.monotonic()
        running: dict[Future[Built], str] = {}
        # Threads can tell how far they are in a long file; other machines tell only when they finish.
        is_long = is_local and len(jobs) < 10
        extra = (self._seconds_read.append,) if is_long else ()
        with work.progress("Indexing", None if is_long else len(jobs), "s" if is_long else "file") as advance:
            try:
                while self._submit(waiting, running, lambda job: pool.submit(read, *job, encoder, *extra)):
                    done = wait(running, work.POLL_SECONDS, FIRST_COMPLETED).done
                    for future in done | set(filter(Future.cancelled, running)):
                        self._collect(running.pop(future), future)
                    seconds = sum(self._seconds_read.pop() for _ in range(len(self._seconds_read)))
                    advance(seconds if is_long else len(done))
                    if time.monotonic() > last_commit + COMMIT_SECONDS:
                        self._commit()
                        last_commit = time.monotonic()
            finally:
                for future in running:
                    future.cancel()

    def _submit(
        self,
        waiting: Iterator[Job],
        running: dict[Future[Built], str],
        submit: Callable[[Job], Future[Built]],
    ) -> bool:
        while len(running) < MAX_JOBS_IN_FLIGHT and (job := next(waiting, None)):
            try:
                running[submit(job)] = job[0].name
            except (BrokenExecutor, RuntimeError) as error:
                self._fail(job[0].name, error)
        return bool(running)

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
            if self._outcomes[name] == "added" and (old := self._undigested.claim(stored.entry)):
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
        return entry._replace(labels=old.labels) if self.notes.labels is None else entry

    def _write(self, change: Callable[[Snapshot], Change]) -> None:
        try:
            self.store.commit(change)
        except AudioWarning as warning:
            # Where warnings are errors, one about clocks comes after its commit. It must not stop the other files.
            self._warnings.append(warning)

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
            self._write(change)
            self._finished, self._annotated = [], {}

    def _place_doubtful(self) -> None:
        if not self._doubtful:
            return
        for name, stored in self._waiting.items():
            self._doubtful[name] = [copy_fields(stored.entry, at, TIME_FIELDS) for at in self._doubtful[name]]
        placed = clocks.place(self._doubtful, self.store.snapshot().entries.values())
        for name, readings in self._doubtful.items():
            if name not in placed:
                self._failures[name] = clocks.ambiguous(readings)
            elif name in self._waiting:
                self._finished.append(self._waiting[name]._replace(entry=placed[name]))
            else:
                self._annotated[name] = placed[name]
        self._commit()

    def _settle_series(self, series_of: Mapping[str, str]) -> None:
        """Only now is it known which files were audio, and how long each is."""
        if not series_of:
            return
        ignored = {name for name, outcome in self._outcomes.items() if outcome == "ignored"}
        failed = defaultdict(list)
        for name in self._failures.keys() & series_of.keys():
            failed[series_of[name]].append(name)
        members = series.Existing(self.store.snapshot().entries.values()).members
        for prefix in set(series_of.values()):
            changed = series.settle(prefix, members[prefix], failed[prefix], ignored)
            self._annotated.update((entry.name, entry) for entry in changed)
        self._commit()

    def _raise_failures(self, is_alone: bool) -> None:
        if not self._failures:
            return
        failures = dict(sorted(self._failures.items()))
        if is_alone:
            raise next(iter(failures.values()))
        causes = [str(error) for error in failures.values()]
        if causes[MAX_LISTED_FAILURES:]:
            causes[MAX_LISTED_FAILURES:] = [f"... and {len(causes) - MAX_LISTED_FAILURES} more, all in .failures."]
        error = AddError("\n  ".join([f"{len(failures)} of the inputs failed; the others are in the index.", *causes]))
        error.failures = failures
        raise error
