"""The paper's method on any sequence of codewords."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..config import MAX_BLOCK_FRAMES, MAX_WINDOW_FRAMES, SEGMENTATIONS
from ..errors import SettingError
from ..support import checks, work
from ._active import search_runs
from ._bounds import Bounds
from ._keys import Keys
from .active import Hits, histogram, join_hits, squared_limit
from .fit import fit_pieces
from .pieces import Pieces, Shape, shards, starts_of

PAPER_SEGMENT_FRAMES = 7200


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    copy = array.copy()
    copy.flags.writeable = False
    return copy


class PiecewiseTrajectory:
    """A piecewise linear representation of a sequence's histograms, which finds exactly what TAS finds.

    Make one with :meth:`fit`. It can be pickled, and searched from several threads at once. With 128 codewords it
    takes a little over three bytes of memory for each frame.

    >>> codes = np.random.default_rng(0).integers(128, size=100_000)
    >>> trajectory = tascore.PiecewiseTrajectory.fit(codes, n_codewords=128, window=1500, n_segments=10)
    >>> trajectory.search(codes[4000:5500], threshold=1.0).positions
    array([4000])
    """

    def __init__(self, codes: NDArray[np.uint8], shape: Shape, pieces: Pieces, n_transforms: int) -> None:
        self._codes = codes
        self._shape = shape
        self._pieces = pieces
        self._n_transforms = n_transforms
        self._boundaries = _read_only(starts_of(pieces.lengths))
        self._bounds = Bounds(pieces, shape, self._boundaries)
        self._keys = Keys(codes, shape.window, shape.n_bins)
        self._shards = functools.cache(functools.partial(shards, pieces.lengths))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._codes, self._shape, self._pieces, self._n_transforms)

    def __repr__(self) -> str:
        return f"<PiecewiseTrajectory of {len(self._codes):,} frames in {len(self.dimensions):,} segments>"

    @classmethod
    def fit(
        cls,
        codes: ArrayLike,
        *,
        n_codewords: int = 128,
        window: int = 1500,
        n_segments: int | None = None,
        contribution: float = 0.9,
        block: int = 50,
        segmentation: str = "coarse-to-fine",
        max_shift: int = 500,
        initial_segments: str = "equal",
        projection_distance: bool = True,
    ) -> PiecewiseTrajectory:
        """Divide the histograms into segments, and fit a subspace to each (sections V and VI of the paper).

        The settings change how fast a search is, never what it finds.

        Parameters
        ----------
        codes
            The stored sequence. It is copied.
        n_codewords
            The size of the codebook, at most 256.
        window
            Frames in a histogram, and so in every query; at most 30,000.
        n_segments
            By default, one for every 7,200 frames. There are never more segments than windows.
        contribution
            The share of a segment's variance that its basis must keep.
        block
            Frames that share one stored representative. 1 turns feature sampling off.
        segmentation
            ``"equal"`` leaves the boundaries where they start. ``"optimal"`` minimises the mean dimension by dynamic
            programming, and warns first if that would take over half an hour. ``"local"`` settles one boundary after
            another. ``"coarse-to-fine"`` does so too, but looks only where the dimension changes.
        max_shift
            Frames that a boundary may move either way. It is kept below half the shortest segment.
        initial_segments
            Where the boundaries start. ``"equal"`` spaces them evenly, as the paper does. ``"merged"`` cuts four times
            as many and merges them bottom-up, which gives fewer dimensions but no faster search.
        projection_distance
            ``False`` leaves each histogram's distance from its subspace out of the bound.

        Raises
        ------
        SettingError
            If a setting or a codeword is out of range.
        """
        shape = Shape(
            checks.integer("n_codewords", n_codewords, 1, 256),
            checks.integer("window", window, 1, MAX_WINDOW_FRAMES),
            checks.number("contribution", contribution, 0, 1, above=True),
            checks.integer("block", block, 1, MAX_BLOCK_FRAMES),
            bool(projection_distance),
        )
        stored = _read_only(checks.codewords("codes", codes, n_codewords))
        if n_segments is None:
            n_segments = max(1, round(len(stored) / PAPER_SEGMENT_FRAMES))
        pieces, n_transforms = fit_pieces(
            stored,
            shape,
            checks.integer("n_segments", n_segments, 1),
            checks.choice("segmentation", segmentation, SEGMENTATIONS),
            checks.integer("max_shift", max_shift, 0),
            checks.choice("initial_segments", initial_segments, ("equal", "merged")) == "merged",
        )
        return cls(stored, shape, pieces, n_transforms)

    @property
    def boundaries(self) -> NDArray[np.int64]:
        """The M + 1 boundaries, from 0 to the number of windows. A segment holds the windows that start in it."""
        return self._boundaries

    @property
    def dimensions(self) -> NDArray[np.int64]:
        """The dimension of each of the M segments' subspaces. Silence has none."""
        return self._pieces.dimensions.astype(np.int64)

    @property
    def n_transforms(self) -> int:
        """The KL evaluations spent on placing the boundaries, plus one for each final segment."""
        return self._n_transforms

    def search(self, query_codes: ArrayLike, threshold: float, *, n_threads: int | None = 1) -> Hits:
        """Return the same hits as :func:`active_search` (section IV of the paper).

        Raises
        ------
        SettingError
            If the query is not exactly one window long, or the threshold is negative.
        """
        query = checks.codewords("query_codes", query_codes, self._shape.n_codewords)
        window = self._shape.window
        if len(query) != window:
            raise SettingError(f"query_codes has {len(query):,} codewords; this trajectory's window is {window:,}.")
        limit = squared_limit(checks.number("threshold", threshold, 0), window)
        counts = histogram(query)
        thresholds = np.array([math.sqrt(limit)])

        def search_shard(shard: tuple[int, int]) -> tuple[NDArray[np.int64], int]:
            (runs,), n_bounds, _ = self._bounds.sift(counts[None], thresholds, *shard)
            runs, n_keys = self._keys.narrow(counts, thresholds[0], runs)
            rows, n_verified = search_runs(self._codes, counts, window, limit, runs, self._keys)
            return rows, n_bounds + n_keys + n_verified

        n_threads = work.thread_count(n_threads)
        return join_hits(work.parallel_map(search_shard, self._shards(n_threads), n_threads))
