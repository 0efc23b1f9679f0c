"""Ranges of frames, as rows of [start, stop)."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray


def merged(ranges: NDArray[np.int64], slack: int = 0) -> NDArray[np.int64]:
    """Join [start, stop) ranges that lie within ``slack`` of each other."""
    if len(ranges) < 2:
        return ranges
    ranges = ranges[np.argsort(ranges[:, 0], kind="stable")]
    starts = ranges[:, 0]
    stops = ranges[:, 1]
    reached = np.maximum.accumulate(stops)
    firsts = np.flatnonzero(np.append(True, starts[1:] > reached[:-1] + slack))
    lasts = np.append(firsts[1:], len(ranges)) - 1
    return np.stack([starts[firsts], reached[lasts]], axis=1)
