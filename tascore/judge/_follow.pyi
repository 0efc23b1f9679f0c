from typing import Any

from numpy.typing import NDArray

from ..features.fingerprint import Prints

class Follower:
    path: tuple[NDArray[Any], ...]
    agreement: float
    cost: float
    def __init__(
        self, query: Any, prints: Prints, offset: int, first: int, stop: int, free: tuple[int, int]
    ) -> None: ...
    def follow(self, agreement: float) -> None: ...
