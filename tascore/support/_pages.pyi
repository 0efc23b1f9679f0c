from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

PAGE_BYTES: int

class Pages:
    def __init__(
        self,
        content: bytes | NDArray[np.uint8] = ...,
        checksums: Sequence[int] | NDArray[np.uint32] = ...,
        make_error: Callable[[], Exception] = ...,
    ) -> None: ...
    def trust_all(self) -> None: ...
    def check_array(self, part: NDArray[Any]) -> None: ...
    def check_runs(self, row: NDArray[np.uint8], runs: NDArray[np.int64], reach: int) -> None: ...
