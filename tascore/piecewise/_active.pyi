import numpy as np
from numpy.typing import NDArray

from ._keys import Keys

def search_runs(
    codes: NDArray[np.uint8],
    query: NDArray[np.int32],
    window: int,
    limit: int,
    runs: NDArray[np.int64],
    keys: Keys | None = None,
) -> tuple[NDArray[np.int64], int]: ...
def brute_force(codes: NDArray[np.uint8], query: NDArray[np.int32], window: int, limit: int) -> NDArray[np.int64]: ...
