import numpy as np
from numpy.typing import NDArray

class Keys:
    def __init__(self, codes: NDArray[np.uint8], window: int, n_bins: int) -> None: ...
    def narrow(
        self, histogram: NDArray[np.int32], threshold: float, runs: NDArray[np.int64]
    ) -> tuple[NDArray[np.int64], int]: ...
