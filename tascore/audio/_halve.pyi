import numpy as np
from numpy.typing import NDArray

class Halver:
    def feed(self, samples: NDArray[np.float32], is_last: bool) -> NDArray[np.float32]: ...
