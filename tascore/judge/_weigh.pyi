from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._path import Path

def gain(excess: NDArray[np.float32], totals: NDArray[np.int32]) -> float: ...
def weigh(query: Any, words: NDArray[np.uint32], path: Path) -> tuple[float, float]: ...
