"""Share a search among an executor's workers. Only clips and matches travel."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from ..audio.source import Source
from ..judge.clip import Clip
from ..judge.options import Options
from ..results.match import Match
from ..storage.remote import Address, run_all
from ..storage.timeline import Timeline
from ..support import work
from . import engine
from .placing import Chosen, once_each

# A task is this many clips against about this many fingerprints, 1,000 hours: a second or two of work.
CLIPS_PER_TASK = 16
PRINTS_PER_TASK = 90_000_000


def _search_share(
    address: Address, clips: Sequence[Clip], options: Options, chosen: Chosen | None, share: range
) -> list[Match]:
    return engine.search_share(address.open().timeline, clips, options, chosen, 1, share)


def search(
    executor: Executor,
    address: Address,
    timeline: Timeline,
    sources: Sequence[Source | Clip],
    options: Options,
    chosen: Chosen | None,
    n_threads: int,
) -> list[Match]:
    """A match is reported by the task that has the recording in which it starts, though each reads across its edges."""

    def read(source: Source | Clip) -> Clip:
        return source if isinstance(source, Clip) else Clip(source, timeline.encoder.config)

    clips = work.parallel_map(read, sources, n_threads, "Reading")
    tasks = np.cumsum(timeline.stops - timeline.starts) // PRINTS_PER_TASK
    edges = [0, *(np.flatnonzero(np.diff(tasks)) + 1).tolist(), len(tasks)]
    jobs = [
        (address, clips[first : first + CLIPS_PER_TASK], options, chosen, range(*share))
        for share in itertools.pairwise(edges)
        for first in range(0, len(clips), CLIPS_PER_TASK)
    ]
    return once_each(itertools.chain(*run_all(executor, _search_share, jobs, "Searching")), timeline)
