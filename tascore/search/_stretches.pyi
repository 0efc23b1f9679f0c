import numpy as np
from numpy.typing import NDArray

def place(limits: NDArray[np.int64], runs: NDArray[np.int64], before: int, after: int) -> NDArray[np.int64]: ...
