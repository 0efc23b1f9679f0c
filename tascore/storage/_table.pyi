import numpy as np
from numpy.typing import NDArray

def count_buckets(n_frames: int) -> int: ...
def build_table(
    words: NDArray[np.uint32], loudness: NDArray[np.uint8], ranges: NDArray[np.int64]
) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]: ...
