import numpy as np
from numpy.typing import NDArray

class CompressedFeatures:
    def __init__(
        self,
        codes: NDArray[np.uint8],
        window: int,
        block: int,
        mean: NDArray[np.int16],
        basis: NDArray[np.int8],
        scale: float,
        has_distance: bool,
    ) -> None: ...
    def survey(self) -> tuple[NDArray[np.int32], NDArray[np.float64], NDArray[np.float32]]: ...
    def radii(self, origin: NDArray[np.float32], step: float, centres: NDArray[np.uint8]) -> NDArray[np.float64]: ...
