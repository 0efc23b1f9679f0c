import numpy as np
from numpy.typing import NDArray

from ..support._pages import Pages

STRETCH_FRAMES: int
KEY_BANDS: tuple[int, int]

class ClipKeys:
    expected_hits: float
    n_keys: int
    chosen: list[tuple[int, int]]
    def __init__(self, values: NDArray[np.int16], wanted_hits: float, most_keys: int) -> None: ...
    def find(
        self,
        buckets: NDArray[np.uint32],
        entries: NDArray[np.uint32],
        planes: NDArray[np.uint8],
        edges: NDArray[np.int64],
        wanted: NDArray[np.int64],
        pages: Pages,
    ) -> NDArray[np.int64]: ...
