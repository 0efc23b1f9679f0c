from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats = NDArray[np.float32]
_Integers = NDArray[np.int64]

BITS_PER_GROUP: int
MAX_GROUPS: int
MAX_FRAMES: int

class Probe:
    spans: NDArray[np.int32]
    bands: NDArray[np.int32]
    bits: NDArray[np.int32]
    least_sum: int
    def __init__(
        self,
        sure: _Floats,
        spans: ArrayLike,
        bands: ArrayLike,
        n_first: int,
        stride: int,
        sum_margin: float,
        check_margin: float,
    ) -> None: ...

class Screen:
    def __init__(self, probes: Iterable[Probe]) -> None: ...
    def run(self, planes: NDArray[np.uint8], ranges: _Integers, shifts: _Integers) -> _Integers: ...
