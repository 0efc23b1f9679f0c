"""Which part of a shelf a search covers."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from ..errors import SettingError
from ..piecewise.pieces import POSITIONS_PER_SHARD
from ..results.recordings import Entry
from ..support import checks
from .query import Query
from .shelf import Integers, Shelf

Time = float | datetime | None

SAMPLED_SEGMENTS = 192


def check_range(start: Time, end: Time) -> None:
    for name, time in (("start", start), ("end", end)):
        if time is not None and not isinstance(time, datetime):
            checks.number(name, time, 0)
    with suppress(TypeError):
        # Times of different kinds are compared recording by recording instead.
        if start > end:  # type: ignore[operator]
            raise SettingError(f"start is {start}, which is after end, {end}.")


def _seconds_into(entry: Entry, time: Time, default: float) -> float:
    if not isinstance(time, datetime):
        return default if time is None else time
    if (began := entry.describe().start_time) is None:
        raise SettingError(f"{entry.name} has no start time, so it cannot be searched by the wall clock.")
    if (began.tzinfo is None) != (time.tzinfo is None):
        raise SettingError(f"Of {time} and the start time of {entry.name}, {began}, only one has a time zone.")
    return (time - began).total_seconds()


@dataclass(eq=False)
class Scope:
    shelf: Shelf
    #: The recordings that have not been removed, and those among them to search.
    is_live: NDArray[np.bool_]
    is_chosen: NDArray[np.bool_]
    #: The file of each recording, where that is not its name.
    paths: Sequence[str | None] | None = None
    start: Time = None
    end: Time = None

    def path_of(self, recording: int) -> str | None:
        return self.shelf.entries[recording].name if self.paths is None else self.paths[recording]

    @functools.cached_property
    def seconds(self) -> NDArray[np.float64]:
        """For each recording, the [start, end) within which a match must start."""
        limits = np.tile([-math.inf, math.inf], (len(self.is_chosen), 1))
        if (self.start, self.end) != (None, None):
            for number in np.flatnonzero(self.is_chosen).tolist():
                entry = self.shelf.entries[number]
                limits[number] = _seconds_into(entry, self.start, -math.inf), _seconds_into(entry, self.end, math.inf)
        return limits

    def limits(self, query: Query, reach: int) -> Integers:
        """Each recording's widest stretch, which may be empty. It takes in rivals ``reach`` frames out of range."""
        rows = np.empty((len(self.is_chosen), 4), np.int64)
        rows[:, 0], rows[:, 1] = self.shelf.starts[:-1], self.shelf.lengths
        rows[:, 2], rows[:, 3] = query.positions(self.shelf.lengths)
        if (self.start, self.end) != (None, None):
            frames = (self.seconds / query.encoder.config.hop).clip(-1e15, 1e15).astype(np.int64)
            rows[:, 2] = np.maximum(rows[:, 2], frames[:, 0] - reach)
            rows[:, 3] = np.minimum(rows[:, 3], frames[:, 1] + reach)
        np.copyto(rows[:, 3], rows[:, 2], where=~self.is_chosen)
        return rows

    def stretches(self, query: Query, recordings: Integers, starts: Integers, stops: Integers, reach: int) -> Integers:
        """Cut ranges of positions down to the scope."""
        rows = self.limits(query, reach)[recordings]
        rows[:, 2], rows[:, 3] = np.maximum(rows[:, 2], starts), np.minimum(rows[:, 3], stops)
        return rows.compress(rows[:, 2] < rows[:, 3], axis=0)

    def everywhere(self, query: Query, reach: int) -> Integers:
        """The stretches of a thorough search, none longer than a shard."""
        n_parts = self.shelf.lengths // POSITIONS_PER_SHARD + 1
        recordings = np.repeat(np.arange(len(n_parts)), n_parts)
        starts = (np.arange(len(recordings)) - (np.cumsum(n_parts) - n_parts)[recordings]) * POSITIONS_PER_SHARD
        return self.stretches(
            query, recordings, np.where(starts, starts, -query.n_frames), starts + POSITIONS_PER_SHARD, reach
        )

    @property
    def n_live_segments(self) -> int:
        return int(np.diff(self.shelf.first_segments)[self.is_live].sum())

    def sample(self, n_segments: int) -> Integers:
        """This shelf's part of an even sample of an archive that has ``n_segments`` in all."""
        stride = max(1, n_segments // SAMPLED_SEGMENTS)
        # Dividing and multiplying back is much faster in NumPy than a remainder.
        drawn = np.flatnonzero(self.shelf.tickets // stride * stride == self.shelf.tickets)
        return drawn[self.is_live[self.shelf.owners[drawn]]]
