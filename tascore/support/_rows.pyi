import numpy as np
from numpy.typing import NDArray

class Rows:
    def to_array(self) -> NDArray[np.int64]: ...
