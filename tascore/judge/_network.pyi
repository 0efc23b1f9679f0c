from typing import Any

import numpy as np
from numpy.typing import NDArray

class LoadedNetwork:
    def __init__(self, network: Any) -> None: ...
    def probabilities(self, measures: NDArray[np.float32]) -> list[float]: ...
