"""Threads, interruption and progress bars for long work."""

from __future__ import annotations

import functools
import itertools
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from . import checks

Item = TypeVar("Item")
Result = TypeVar("Result")

# Waits are cut into slices because Windows cannot interrupt a wait on a lock.
POLL_SECONDS = 0.1
PROGRESS_DELAY_SECONDS = 1.0
MAX_THREADS = 4096
CGROUP_LIST = Path("/proc/self/cgroup")
CGROUP_ROOT = Path("/sys/fs/cgroup")

_worker = threading.local()


def thread_count(n_threads: int | None) -> int:
    if n_threads is not None:
        return checks.integer("n_threads", n_threads, 1, MAX_THREADS)
    n_cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.ceil(min(n_cores, _cpu_quota(CGROUP_LIST, CGROUP_ROOT))))


def as_executor(executor: Any) -> Executor | None:
    if executor is not None and not hasattr(executor, "submit"):
        checks.instance("executor", executor, Executor)
    # A Dask client's own futures are not those of concurrent.futures.
    return getattr(executor, "get_executor", lambda: executor)()


def _words_in(path: Path) -> list[str]:
    try:
        return path.read_text("utf-8", "surrogateescape").split()
    except OSError:
        return []


@functools.cache
def _cpu_quota(group_list: Path, root: Path) -> float:
    """The cores' worth of time that Linux allows this process, by its control group or any above it."""
    folders = {root, root / "cpu"}
    for line in _words_in(group_list):
        controllers, _, group = line.partition(":")[2].partition(":")
        # Version 2 names no controllers. A container sees its own group at the root, whatever its name.
        if not controllers or "cpu" in controllers.split(","):
            relative = Path(group.lstrip("/"))
            folders |= {root / controllers / folder for folder in (relative, *relative.parents)}
    quota = math.inf
    for folder in folders:
        old_style = _words_in(folder / "cpu.cfs_quota_us") + _words_in(folder / "cpu.cfs_period_us")
        words = _words_in(folder / "cpu.max") or old_style
        if len(words) == 2 and all(word.isdecimal() and int(word) for word in words):
            quota = min(quota, int(words[0]) / int(words[1]))
    return quota


def checkpoint() -> None:
    """Give up if the caller of this worker thread has: Ctrl-C reaches only the main thread."""
    if (abandoned := getattr(_worker, "abandoned", None)) and abandoned.is_set():
        raise CancelledError


@contextmanager
def thread_pool(n_threads: int) -> Iterator[ThreadPoolExecutor]:
    """A pool whose work stops at its next checkpoint once the block is left."""
    abandoned = threading.Event()

    def start_worker() -> None:
        _worker.abandoned = abandoned
        _worker.pool = pool

    pool = ThreadPoolExecutor(n_threads, "tascore", start_worker)
    try:
        yield pool
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)


def read_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """Yield the items. Once this worker's pool has an idle thread, that thread makes each next item meanwhile."""
    pool: ThreadPoolExecutor | None = getattr(_worker, "pool", None)
    # This waits behind all the pool's other work, so it is done only when a thread has had nothing else to do.
    idle_signal = pool.submit(lambda: None) if pool else None
    batch = _take_one(items)
    while batch:
        following = pool.submit(_take_one, items) if pool and idle_signal and idle_signal.done() else None
        yield from batch
        batch = _take_one(items) if following is None or following.cancel() else following.result()


def _take_one(items: Iterator[Item]) -> list[Item]:
    return list(itertools.islice(items, 1))


def parallel_map(
    function: Callable[[Item], Result], items: Sequence[Item], n_threads: int, description: str = "Searching"
) -> list[Result]:
    """Return the results in order, or raise the error of the first item that fails."""
    if len(items) < 2:
        return [function(item) for item in items]
    with progress(description, len(items), "part") as advance:
        if n_threads == 1:
            results = []
            for item in items:
                checkpoint()
                results.append(function(item))
                advance(1)
            return results
        with thread_pool(n_threads) as pool:
            futures = [pool.submit(function, item) for item in items]
            pending = set(futures)
            # Waking for each item would take the GIL from the workers.
            while pending:
                done, pending = wait(pending, POLL_SECONDS, FIRST_EXCEPTION)
                advance(len(done))
                if any(future.exception() for future in done):
                    break
            return [_awaited(future) for future in futures]


def _awaited(future: Future[Result]) -> Result:
    while not future.done():
        wait([future], POLL_SECONDS)
    return future.result()


class _SingleThreadedBlas:
    """Hold BLAS to one thread. The limit is process-wide, so only the last user to leave lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._n_users = 0

    @functools.cached_property
    def _controller(self) -> Any:
        from threadpoolctl import ThreadpoolController

        # SciPy can bring a BLAS of its own, and only loaded libraries are found.
        import_module("scipy.linalg")
        return ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_users:
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._n_users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._n_users -= 1
            if not self._n_users:
                self._limit.restore_original_limits()


single_threaded_blas = _SingleThreadedBlas()


@contextmanager
def progress(description: str, total: float | None, unit: str) -> Iterator[Callable[[float], Any]]:
    """Yield a function that advances a bar, shown after a second on a terminal or in a notebook."""
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    is_watched &= threading.current_thread() is threading.main_thread()
    due = time.monotonic() + PROGRESS_DELAY_SECONDS
    done = 0.0
    bar = None

    def advance(amount: float) -> None:
        nonlocal done, bar
        done += amount
        if bar is not None:
            bar.update(round(done) - bar.n)
        elif is_watched and time.monotonic() > due:
            # Made only now, because making a bar takes as long as a search.
            from tqdm import tqdm

            bar = tqdm(desc=description, total=total, initial=round(done), unit=f" {unit}", leave=False)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.close()
