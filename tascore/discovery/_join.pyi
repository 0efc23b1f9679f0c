import numpy as np
from numpy.typing import ArrayLike, NDArray

ECHO_FRAMES: int
MAX_BRIDGED_FRAMES: int

def keyed_frames(
    words: NDArray[np.uint32], loudness: NDArray[np.uint8], ranges: NDArray[np.int64], order: ArrayLike
) -> NDArray[np.uint64]: ...
def seeds(
    words: NDArray[np.uint32], loudness: NDArray[np.uint8], keys: NDArray[np.uint64], salt: int
) -> NDArray[np.uint64]: ...
def extend(
    words: NDArray[np.uint32],
    loudness: NDArray[np.uint8],
    seeds: NDArray[np.uint64],
    min_length: int,
    min_likeness: float,
) -> NDArray[np.int64]: ...
def best_echo(words: NDArray[np.uint32], loudness: NDArray[np.uint8], probe: int, first: int, stop: int) -> float: ...
