import numpy as np
from numpy.typing import ArrayLike, NDArray

BLOCK_FRAMES: int
ECHO_FRAMES: int
MAX_BRIDGED_FRAMES: int

def keyed_frames(
    words: NDArray[np.uint32], loudness: NDArray[np.uint8], ranges: NDArray[np.int64], order: ArrayLike
) -> NDArray[np.uint64]: ...
def seeds(
    words: NDArray[np.uint32],
    loudness: NDArray[np.uint8],
    keys: NDArray[np.uint64],
    salt: int,
    is_new: NDArray[np.uint8],
) -> NDArray[np.uint64]: ...
def extend(
    words: NDArray[np.uint32],
    loudness: NDArray[np.uint8],
    seeds: NDArray[np.uint64],
    min_length: int,
) -> NDArray[np.int64]: ...
def best_echo(words: NDArray[np.uint32], loudness: NDArray[np.uint8], probe: int, first: int, stop: int) -> float: ...
