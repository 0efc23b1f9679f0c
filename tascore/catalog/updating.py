"""An update from end to end. Each step stores its work as it goes, and does only what is left."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TypeVar

from ..storage.store import Store
from ..support.text import number_of
from . import discovering, recordings, searching, twins
from .database import Connection, Database, first_column
from .searching import Job, OvertakenError
from .spots import Spots

Result = TypeVar("Result")


@dataclass(frozen=True, repr=False)
class UpdateReport:
    """What :meth:`Catalog.update` did.

    >>> _ = index.add("tuesday.wav")
    >>> index.catalog().update()
    <UpdateReport: 2 recordings searched, 1 new spot, 2 more airings>
    """

    #: The names of the recordings that were searched for one spot or more.
    searched: tuple[str, ...]
    #: The spots that it discovered.
    new_spots: Spots
    #: By how many the counted airings grew. Below zero if recordings were removed.
    n_more_airings: int

    def __repr__(self) -> str:
        searched = number_of(len(self.searched), "recording")
        more = number_of(abs(self.n_more_airings), "fewer airing" if self.n_more_airings < 0 else "more airing")
        return f"<UpdateReport: {searched} searched, {number_of(len(self.new_spots), 'new spot')}, {more}>"


def n_counted(db: Connection) -> int:
    return first_column(db, "SELECT coalesce(sum(n_airings), 0) FROM spots WHERE NOT is_ignored")[0]


def on_latest(
    database: Database, store: Store, n_threads: int, executor: Executor | None, do: Callable[[Job], Result]
) -> Result:
    """Follow the index, and do some work. Start again if another update overtakes it."""
    while True:
        snapshot = store.snapshot()
        with database.reading() as db:
            is_following = recordings.is_following(db, snapshot)
        if not is_following:
            with database.writing() as db:
                # Taken with the lock held, so that the catalogue never goes back to an older commit.
                snapshot = store.snapshot()
                recordings.follow(db, snapshot)
        try:
            return do(Job(database, store, snapshot, n_threads, executor))
        except OvertakenError:
            continue


def update(job: Job, discover: bool) -> set[str]:
    """Return the names of the recordings that were searched."""
    searched = searching.search_pending(job)
    twins.merge_twins(job.database)
    if discover and discovering.discover(job):
        searched |= searching.search_pending(job)
        twins.merge_twins(job.database)
    return searched
