import numpy as np
from numpy.typing import NDArray

TEXTURE_FRAMES: int

def clear_runs(
    words: NDArray[np.uint32], loudness: NDArray[np.uint8], pairs: NDArray[np.int64], chance: float = 0
) -> NDArray[np.int64]: ...
def likeness(
    words: NDArray[np.uint32], loudness: NDArray[np.uint8], pairs: NDArray[np.int64], chance: float = 0
) -> NDArray[np.float64]: ...
def texture_sums(words: NDArray[np.uint32], loudness: NDArray[np.uint8], pause_levels: int) -> NDArray[np.int64]: ...
