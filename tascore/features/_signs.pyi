import numpy as np
from numpy.typing import NDArray

def signs(
    codes: NDArray[np.uint8],
    directions: NDArray[np.int16],
    frames_per_step: float,
    first_centre: float,
    reach: int,
    first: int,
    stop: int,
) -> tuple[NDArray[np.uint32], NDArray[np.uint8]]: ...
