import numpy as np
from numpy.typing import NDArray

from tascore.piecewise.pieces import Pieces, Shape

class Bounds:
    def __init__(self, pieces: Pieces, shape: Shape, starts: NDArray[np.int64]) -> None: ...
    def sift(
        self, histograms: NDArray[np.int32], thresholds: NDArray[np.float64], first: int, stop: int
    ) -> tuple[list[NDArray[np.int64]], int, int]: ...
    def bounds(self, histogram: NDArray[np.int32], segments: NDArray[np.int64]) -> NDArray[np.float32]: ...
