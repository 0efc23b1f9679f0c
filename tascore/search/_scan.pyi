from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..support._pages import Pages

MAX_GROUPS: int
CLUES_PER_GROUP: dict[int, int]

class Probe:
    spans: NDArray[np.int32]
    bands: NDArray[np.int32]
    bits: NDArray[np.int32]
    first: int
    stop: int
    least_sum: int
    clue_bits: int
    is_lenient: bool
    def __init__(
        self,
        strengths: NDArray[np.float32],
        spans: Sequence[tuple[int, int]],
        bands: Sequence[int],
        n_drawn: int,
        stride: int,
        clue_bits: int,
        is_lenient: bool,
        least_sum: int,
        check_margin: float,
    ) -> None: ...

def run_probes(
    probes: list[Probe], planes: NDArray[np.uint8], pages: Pages, ranges: NDArray[np.int64], by_end: bool
) -> dict[int, NDArray[np.int64]]: ...
