from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

_Integers = NDArray[np.int64]

class PairTable:
    def __init__(self, firsts: _Integers, lengths: NDArray[np.int16], shifts: _Integers, max_length: int) -> None: ...
    def leading_from(self, airing_starts: Iterable[int], length: int) -> _Integers: ...

def united(links: _Integers) -> list[tuple[int, int, int]]: ...
