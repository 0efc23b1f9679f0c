from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._path import Path

class Measurer:
    def __init__(self, query: Any, words: NDArray[np.uint32], path: Path, free: tuple[int, int]) -> None: ...
    def measure(self, significance: float, cost: float) -> NDArray[np.float32]: ...
