"""Work on an index from other processes or machines, which map it from a shared path."""

from __future__ import annotations

import functools
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ..errors import TascoreError, file_errors
from ..support import work
from ..support.tasks import Tasks
from .store import Snapshot, Store

Result = TypeVar("Result")


class CommitGoneError(TascoreError):
    """A writer has deleted a pack of the commit that a worker was to read."""


class Address(NamedTuple):
    """One commit of an index, small enough to send with every task."""

    folder: Path
    manifest: bytes

    @classmethod
    def of(cls, store: Store, snapshot: Snapshot) -> Address:
        address = cls(store.folder, snapshot.manifest)
        _open_here[address] = snapshot
        return address

    def open(self) -> Snapshot:
        """The index as it was at this commit, whatever has been added since."""
        snapshot = _open_here.get(self) or _open_in_worker(self)
        snapshot.check_sizes()
        return snapshot


# The process that shares out the work has the packs open, and can read them even once they are deleted.
_open_here: weakref.WeakValueDictionary[Address, Snapshot] = weakref.WeakValueDictionary()


@functools.lru_cache(maxsize=4)
def _open_in_worker(address: Address) -> Snapshot:
    store = Store(address.folder)
    with file_errors(f"read {address.folder}"):
        try:
            return store.open_commit(address.manifest)
        except FileNotFoundError:
            # This says so if the worker cannot see the index at all, or if it is damaged.
            store.snapshot()
            raise CommitGoneError(f"{address.folder} changed while the workers were reading it.") from None


def run_all(
    executor: Executor, function: Callable[..., Result], jobs: Sequence[tuple[Any, ...]], description: str
) -> list[Result]:
    """Return every job's result in order, or raise: a share that went missing would be a silent miss."""
    results: dict[int, Result] = {}
    tasks = Tasks(executor, function, dict(enumerate(jobs)))
    try:
        with work.progress(description, len(jobs), "part") as advance, tasks:
            while tasks:
                ended = tasks.take_ended()
                for number, future in ended:
                    try:
                        results[number] = future.result()
                    except CommitGoneError:
                        results[number] = function(*jobs[number])
                advance(len(ended))
    except (TascoreError, Warning):
        raise
    except Exception as cause:
        raise TascoreError(f"{description} did not finish: a worker failed with {cause!r}.") from cause
    return [results[number] for number in range(len(jobs))]
