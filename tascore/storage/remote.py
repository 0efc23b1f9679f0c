"""Work on an index from other processes or machines, which map it from a shared path."""

from __future__ import annotations

import functools
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Executor, Future, wait
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ..errors import TascoreError
from ..support import work
from .store import Snapshot, Store

Result = TypeVar("Result")


@functools.lru_cache(maxsize=4)
def _store(folder: Path) -> Store:
    return Store(folder)


class Address(NamedTuple):
    """One commit of an index, in a few bytes."""

    folder: Path
    checksum: int

    @classmethod
    def of(cls, store: Store, snapshot: Snapshot) -> Address:
        return cls(store.folder, zlib.crc32(snapshot.manifest))

    def open(self) -> Snapshot:
        """A worker keeps the index open between its tasks."""
        snapshot = _store(self.folder).snapshot()
        if zlib.crc32(snapshot.manifest) != self.checksum:
            raise TascoreError(f"{self.folder} changed while the workers were reading it; try again.")
        return snapshot


def run_all(
    executor: Executor, function: Callable[..., Result], jobs: Sequence[tuple[Any, ...]], description: str
) -> list[Result]:
    """Return every job's result in order, or raise: a share that went missing would be a silent miss."""
    futures: list[Future[Result]] = []
    try:
        futures += (executor.submit(function, *job) for job in jobs)
        pending = set(futures)
        with work.progress(description, len(jobs), "part") as advance:
            while pending:
                done, pending = wait(pending, work.POLL_SECONDS, FIRST_EXCEPTION)
                for future in done | {future for future in pending if future.cancelled()}:
                    future.result()
                advance(len(done))
        return [future.result() for future in futures]
    except (TascoreError, Warning):
        raise
    except Exception as cause:
        raise TascoreError(f"{description} did not finish: a worker failed with {cause!r}.") from cause
    finally:
        for future in futures:
            future.cancel()
