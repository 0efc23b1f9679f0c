import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]

def squash(raw: _Floats, trust: _Floats, full_scale: float) -> tuple[NDArray[np.int16], NDArray[np.int32], int]: ...
def scatter(values: NDArray[np.int16], lags: NDArray[np.int64]) -> tuple[_Floats, _Floats, NDArray[np.int64]]: ...
