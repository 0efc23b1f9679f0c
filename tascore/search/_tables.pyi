import numpy as np
from numpy.typing import NDArray

class Similarity:
    def __init__(
        self, features: NDArray[np.float32], origins: NDArray[np.float32] | None, codewords: NDArray[np.float32]
    ) -> None: ...
    def table(self, codes: NDArray[np.uint8]) -> tuple[NDArray[np.int8], NDArray[np.int32]]: ...
    def taps(
        self,
        rows: NDArray[np.int64],
        symbols: NDArray[np.uint8],
        penalties: NDArray[np.float32],
        n_stretches: int,
        n_taps: int,
    ) -> tuple[NDArray[np.int32], NDArray[np.uint8], NDArray[np.float64], NDArray[np.float64]]: ...
