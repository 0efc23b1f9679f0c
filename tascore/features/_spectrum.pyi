import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]

CONTEXT: int

class Spectrum:
    def __init__(self, n_window: int, edges: NDArray[np.float64]) -> None: ...
    def contrasts(self, samples: _Floats, starts: NDArray[np.int64]) -> tuple[_Floats, _Floats]: ...

def whiten(contrast: _Floats, levels: _Floats, spacing: int) -> tuple[_Floats, _Floats]: ...
