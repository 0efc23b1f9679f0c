from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..support._pages import Pages

MAX_GROUPS: int
CLUES_PER_GROUP: int

class Probe:
    spans: NDArray[np.int32]
    bands: NDArray[np.int32]
    bits: NDArray[np.int32]
    first: int
    stop: int
    least_sum: int
    least_in_group: int
    def __init__(
        self,
        strengths: NDArray[np.float32],
        spans: Sequence[tuple[int, int]],
        bands: Sequence[int],
        n_drawn: int,
        stride: int,
        least_in_group: int,
        least_sum: int,
        check_margin: float,
    ) -> None: ...

def run_probes(
    probes: list[Probe], planes: NDArray[np.uint8], pages: Pages, ranges: NDArray[np.int64], by_end: bool
) -> dict[int, NDArray[np.int64]]: ...
