import numpy as np
from numpy.typing import NDArray

from tascore.piecewise.pieces import Pieces, Shape
from tascore.support._pages import Pages

class Bounds:
    def __init__(
        self,
        pieces: Pieces,
        shape: Shape,
        starts: NDArray[np.int64],
        ceilings: NDArray[np.uint8] | None = None,
        pages: Pages | None = None,
    ) -> None: ...
    def sift(
        self, histograms: NDArray[np.int32], thresholds: NDArray[np.float64], first: int, stop: int
    ) -> tuple[list[NDArray[np.int64]], int, int]: ...
