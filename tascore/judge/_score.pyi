import numpy as np
from numpy.typing import NDArray

from ..features.fingerprint import Prints
from ..support._pages import Pages

_Integers = NDArray[np.int64]

MAX_DRIFT: int

class Scorer:
    def __init__(
        self, values: NDArray[np.int16], is_calm: NDArray[np.bool_], weights: NDArray[np.int32], bits_per_weight: float
    ) -> None: ...
    def totals(self, prints: Prints, first: int, stop: int, first_step: int, stop_step: int) -> _Integers: ...
    def peaks(
        self, prints: Prints, first: int, stop: int, first_step: int, stop_step: int, least: float
    ) -> list[int]: ...
    def totals_at(self, prints: Prints, offsets: _Integers) -> _Integers: ...
    def refine(
        self, planes: NDArray[np.uint8], loudness: NDArray[np.uint8], pages: Pages, places: _Integers
    ) -> _Integers: ...
    def best_run(
        self, prints: Prints, first: int, stop: int, first_step: int, stop_step: int, agreement: float
    ) -> tuple[float, int]: ...
