"""Give many jobs to an executor, here or on a cluster, and take each as it ends."""

from __future__ import annotations

import queue
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any, Generic, TypeVar

from .work import POLL_SECONDS

Key = TypeVar("Key")
Result = TypeVar("Result")

# Enough to keep a cluster busy, without filling its scheduler or its workers' memory.
MAX_RUNNING = 1024


def _call(_unique: str, function: Callable[..., Result], *arguments: Any) -> Result:
    return function(*arguments)


class Tasks(Generic[Key, Result]):
    """True while any job has not been taken. Leaving its ``with`` block cancels those jobs."""

    def __init__(
        self, executor: Executor, function: Callable[..., Result], jobs: Mapping[Key, tuple[Any, ...]]
    ) -> None:
        self._executor = executor
        self._function = function
        self._waiting = list(reversed(list(jobs.items())))
        self._running: dict[Future[Result], Key] = {}
        self._ended: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()

    def __bool__(self) -> bool:
        return bool(self._waiting or self._running)

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        for future in self._running:
            future.cancel()

    def take_ended(self) -> list[tuple[Key, Future[Result]]]:
        """Wait a moment, and return the jobs that have finished, failed or been cancelled. There may be none."""
        while self._waiting and len(self._running) < MAX_RUNNING:
            key, arguments = self._waiting.pop()
            future = self._submit(arguments)
            self._running[future] = key
            future.add_done_callback(self._ended.put)
        ended = []
        with suppress(queue.Empty):
            ended.append(self._ended.get(timeout=POLL_SECONDS))
            while True:
                ended.append(self._ended.get_nowait())
        return [(self._running.pop(future), future) for future in ended]

    def _submit(self, arguments: tuple[Any, ...]) -> Future[Result]:
        try:
            # Dask answers a call that it has seen before with the old result, or the old error. So each call differs.
            return self._executor.submit(_call, uuid.uuid4().hex, self._function, *arguments)
        except RuntimeError as error:
            # The executor is broken or shut down.
            failed: Future[Result] = Future()
            failed.set_exception(error)
            return failed
