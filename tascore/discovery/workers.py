"""Run the jobs that read a whole tape, on threads or on an executor's workers."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..storage.remote import Address, run_all
from ..support import work
from .tape import Tape

Item = TypeVar("Item")
Result = TypeVar("Result")


@functools.lru_cache(maxsize=1)
def _tape_at(address: Address, ranges: bytes) -> Tape:
    """A worker keeps the tape between its jobs."""
    return Tape(address.open().timeline, np.frombuffer(ranges, np.int64).reshape(-1, 2))


def _run_job(address: Address, ranges: bytes, function: Callable[..., Result], *job: Any) -> Result:
    return function(_tape_at(address, ranges), *job)


class Workers(NamedTuple):
    n_threads: int
    executor: Executor | None
    address: Address

    def run(
        self, function: Callable[..., Result], tape: Tape, jobs: Sequence[tuple[Any, ...]], description: str
    ) -> list[Result]:
        """Call ``function(tape, *job)`` for each job. The tape itself never travels."""
        if self.executor is None:
            return work.parallel_map(lambda job: function(tape, *job), jobs, self.n_threads, description)
        common = self.address, tape.ranges.tobytes(), function
        return run_all(self.executor, _run_job, [(*common, *job) for job in jobs], description)

    def on_threads(self, function: Callable[[Item], Result], items: Sequence[Item], description: str) -> list[Result]:
        """For work whose inputs or results are too large to travel."""
        return work.parallel_map(function, items, self.n_threads, description)
