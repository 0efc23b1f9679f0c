"""Adding recordings: workers decode, encode and fit; only the caller writes."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import datetime

from ..audio import folders
from ..audio.excerpt import stamp_of
from ..audio.source import Source, warn
from ..errors import AddError, AudioError, AudioWarning, SettingError, TascoreError
from ..features.encoder import Encoder
from ..results.recordings import AddReport, Entry, canonical
from ..support import work
from ..support.times import TimePattern
from .build import Built, build
from .pack import Stored
from .store import Change, Snapshot, Store

Job = tuple[Source, Entry]

# At most this much finished work is lost when a job is killed.
COMMIT_SECONDS = 2.0
MAX_JOBS_IN_FLIGHT = 1024
MAX_LISTED_FAILURES = 10


@dataclass
class Ingest:
    """One call of ``Index.add``."""

    store: Store
    start_time: datetime | None
    time_pattern: TimePattern | None
    labels: Mapping[str, str] | None

    _outcomes: dict[str, str] = field(default_factory=dict)
    _failures: dict[str, Exception] = field(default_factory=dict)
    _found_in_folders: set[str] = field(default_factory=set)
    _finished: list[Stored] = field(default_factory=list)
    _relabelled: dict[str, Entry] = field(default_factory=dict)
    _seconds_read: list[float] = field(default_factory=list)

    def run(self, given: Sequence[Source], executor: Executor | None, n_threads: int) -> AddReport:
        snapshot = self.store.snapshot()
        sources = self._expand(given)
        if self.start_time and len(sources) > 1:
            raise SettingError(f"start_time suits one recording, not {len(sources)}; use time_pattern for several.")
        jobs = [(source, draft) for source in sources if (draft := self._plan(source, snapshot))]
        if jobs:
            # Find out that the folder is read-only before the work, not after.
            self.store.commit(lambda _: ((), ()))
        with ExitStack() as stack:
            # Finished work is kept even on Ctrl-C.
            stack.callback(self._commit)
            pool = executor or stack.enter_context(work.thread_pool(n_threads))
            self._work_through(jobs, pool, snapshot.encoder, is_local=executor is None)
        self._raise_failures(is_alone=len(given) == len(sources) == 1 and not self._found_in_folders)
        kinds = ("added", "replaced", "unchanged", "ignored")
        return AddReport(*(tuple(sorted(n for n, o in self._outcomes.items() if o == kind)) for kind in kinds))

    def _expand(self, given: Sequence[Source]) -> list[Source]:
        sources, named = {}, set()
        for source in given:
            if source.path and os.path.isdir(source.path):
                for path in folders.walk(source.path, str(self.store.folder), self._failures.__setitem__):
                    sources[path] = Source(path, path, source.track)
                    self._found_in_folders.add(path)
            else:
                name = canonical(source.path) if source.path else source.name
                sources[name] = replace(source, name=name)
                named.add(name)
        self._found_in_folders -= named
        return list(sources.values())

    def _plan(self, source: Source, snapshot: Snapshot) -> Entry | None:
        """Return the start of the recording's entry, or None if its audio need not or cannot be read."""
        old = snapshot.entry(source.name)
        try:
            # Taken before reading, so that a file which is still growing counts as changed next time.
            stamp = stamp_of(source.name, source.path) if source.path else None
            start_time = self._start_time_of(source)
        except TascoreError as error:
            self._fail(source.name, error)
            return None
        notes = old or Entry(source.name, 0.0, 0)
        notes = notes._replace(
            start_time=start_time.isoformat() if start_time else notes.start_time,
            labels=notes.labels if self.labels is None else dict(self.labels) or None,
        )
        if not (old and stamp and (old.stamp, old.track) == (stamp, source.track)):
            self._outcomes[source.name] = "replaced" if old else "added"
            return notes._replace(stamp=stamp, track=source.track)
        self._outcomes[source.name] = "unchanged" if notes == old else "replaced"
        if notes != old:
            self._relabelled[source.name] = notes
        return None

    def _start_time_of(self, source: Source) -> datetime | None:
        if self.time_pattern is None:
            return self.start_time
        try:
            return self.time_pattern.parse(source.name)[0]
        except SettingError:
            # Cover art has no date, and needs none: let it fail as not being audio.
            next(source.blocks())
            raise

    def _fail(self, name: str, error: BaseException) -> None:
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
                while self._submit(waiting, running, lambda job: pool.submit(build, *job, encoder, *extra)):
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
            self._finished.append(stored)

    def _commit(self) -> None:
        def change(latest: Snapshot) -> Change:
            renewed = [
                Stored(entry._replace(start_time=notes.start_time, labels=notes.labels), arrays)
                for entry, arrays in latest.stored(self._relabelled.keys() & latest.places.keys())
                for notes in [self._relabelled[entry.name]]
            ]
            return [*renewed, *sorted(self._finished, key=lambda stored: stored.entry.name)], ()

        if self._finished or self._relabelled:
            self.store.commit(change)
            self._finished, self._relabelled = [], {}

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
