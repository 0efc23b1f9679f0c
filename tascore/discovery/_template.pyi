import numpy as np
from numpy.typing import NDArray

def add_signs(
    words: NDArray[np.uint32], loudness: NDArray[np.uint8], positions: NDArray[np.int64], total: NDArray[np.float32]
) -> NDArray[np.uint8]: ...
def mean_levels(loudness: NDArray[np.uint8]) -> NDArray[np.float64]: ...
