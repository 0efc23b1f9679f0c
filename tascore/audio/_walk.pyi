import numpy as np
from numpy.typing import NDArray

def frame_edges(chunk: bytes, sizes: NDArray[np.uint16]) -> NDArray[np.int64]: ...
