from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]
_Totals = NDArray[np.int32]
_Integers = NDArray[np.int64]

BINS_PER_DECIBEL: int

def lay(
    table: _Totals,
    columns: _Integers,
    first: int,
    offset: int,
    loudness: NDArray[np.uint8],
    decibels_of: _Floats,
    clip_weights: _Totals,
    clip_decibels: _Floats,
) -> list[NDArray[Any]]: ...
def sum_where(values: _Totals, is_counted: NDArray[np.bool_]) -> int: ...
def runs(frames: _Integers, steps: _Integers, is_heard: NDArray[np.bool_]) -> list[tuple[int, int]]: ...
def top(decibels: _Floats, weights: _Totals, totals: _Totals, share: float) -> tuple[float, float]: ...
def look_up(table: _Floats, decibels: _Floats, origin: float) -> _Floats: ...
def beyond_chance(
    frames: _Integers,
    steps: _Integers,
    totals: _Totals,
    words: NDArray[np.uint32],
    standing: _Floats,
    variances: _Floats,
    shares: _Floats,
) -> tuple[float, float, float, float]: ...
