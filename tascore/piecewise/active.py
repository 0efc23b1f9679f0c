"""Time-series Active Search, the baseline that the piecewise search must equal."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import SettingError
from ..support import checks
from ._active import search_runs

# Short enough for Ctrl-C to be prompt, and for the kernel's 32-bit counts.
POSITIONS_PER_CALL = 1 << 24
MAX_QUERY_FRAMES = 1 << 28


@dataclass(frozen=True, eq=False)
class Hits:
    """The windows whose histogram lies within the threshold of the query's.

    >>> hits = tascore.active_search([0, 1, 1, 0, 2], [1, 0], threshold=0)
    >>> hits.positions, hits.distances
    (array([0, 2]), array([0., 0.]))
    """

    #: The first frame of each window, ascending.
    positions: NDArray[np.int64]
    #: The Euclidean distance of each window's histogram from the query's, in counts.
    distances: NDArray[np.float64]
    #: How many distances were computed, between histograms or between compressed features.
    n_comparisons: int


def join_hits(parts: Sequence[tuple[NDArray[np.int64], int]]) -> Hits:
    rows = np.concatenate([np.empty((0, 3), np.int64), *(rows for rows, _ in parts)])
    return Hits(rows[:, 0].copy(), np.sqrt(rows[:, 1]), sum(count for _, count in parts))


def histogram(codes: NDArray[np.uint8]) -> NDArray[np.int32]:
    return np.bincount(codes, minlength=256).astype(np.int32)


def squared_limit(threshold: float, window: int) -> int:
    """The largest integer whose square root is within the threshold, so that a reported distance finds itself."""
    threshold = min(threshold, 1.5 * window)
    limit = int(threshold * threshold)
    while math.sqrt(limit + 1) <= threshold:
        limit += 1
    while math.sqrt(limit) > threshold:
        limit -= 1
    return limit


def active_search(codes: ArrayLike, query_codes: ArrayLike, threshold: float) -> Hits:
    """Find every window of ``codes`` whose histogram is close to the query's (section III of the paper).

    Parameters
    ----------
    codes, query_codes
        Sequences of codewords from 0 to 255. The window is as long as the query.
    threshold
        The greatest Euclidean distance between histograms, in counts. A tie is a hit.

    Raises
    ------
    SettingError
        If the query is empty, a codeword is out of range, or the threshold is negative.

    Examples
    --------
    >>> codes = np.random.default_rng(0).integers(128, size=100_000)
    >>> tascore.active_search(codes, codes[4000:5500], threshold=1.0).positions
    array([4000])
    """
    stored = checks.codewords("codes", codes)
    query = checks.codewords("query_codes", query_codes)
    if not 0 < len(query) <= MAX_QUERY_FRAMES:
        raise SettingError(f"query_codes has {len(query):,} codewords; it needs from 1 to {MAX_QUERY_FRAMES:,}.")
    limit = squared_limit(checks.number("threshold", threshold, 0), len(query))
    counts = histogram(query)
    n_positions = len(stored) - len(query) + 1
    runs = (
        [start, min(start + POSITIONS_PER_CALL, n_positions)] for start in range(0, n_positions, POSITIONS_PER_CALL)
    )
    return join_hits([search_runs(stored, counts, len(query), limit, np.array([run], np.int64)) for run in runs])
