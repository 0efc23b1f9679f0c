from typing import Any

from ..features.fingerprint import Prints
from ._path import Path

class Follower:
    path: Path
    agreement: float
    cost: float
    def __init__(
        self, query: Any, prints: Prints, offset: int, first: int, stop: int, free: tuple[int, int]
    ) -> None: ...
    def follow(self, agreement: float) -> None: ...
