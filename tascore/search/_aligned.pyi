import numpy as np
from numpy.typing import NDArray

class Scorer:
    def __init__(
        self,
        table: NDArray[np.int8],
        width: int,
        weights: NDArray[np.int32],
        offsets: NDArray[np.int32],
        taps: NDArray[np.uint8],
        stage_ends: NDArray[np.int32],
        stage_thresholds: NDArray[np.int16],
    ) -> None: ...
    def scan(
        self,
        codes: NDArray[np.uint8],
        sketch: NDArray[np.uint8],
        stretches: NDArray[np.int64],
        least: int,
        is_screened: bool,
    ) -> NDArray[np.int64]: ...
    def totals(self, codes: NDArray[np.uint8], start: int, stop: int) -> NDArray[np.int64]: ...
    def running_totals(self, codes: NDArray[np.uint8], position: int) -> NDArray[np.int64]: ...
    def heard(self, codes: NDArray[np.uint8], position: int, level: float, switch_cost: float) -> NDArray[np.int64]: ...

def scan_each(
    scorers: list[Scorer],
    codes: NDArray[np.uint8],
    sketch: NDArray[np.uint8],
    stretches: NDArray[np.int64],
    leasts: NDArray[np.int64],
) -> NDArray[np.int64]: ...
