from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

class FilterBank:
    def __init__(self, centres: Sequence[float], q_factor: float, hop: int) -> None: ...
    def energies(self, samples: NDArray[np.float32]) -> NDArray[np.float32]: ...
