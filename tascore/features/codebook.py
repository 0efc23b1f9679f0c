"""Vector quantisation with a codebook trained by the Linde-Buzo-Gray algorithm (section III)."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import SettingError, WrongTypeError
from ..support import checks
from ._quantize import by_column, quantize

Vectors = NDArray[np.float32]

MAX_MAGNITUDE = 1e15
VECTORS_PER_CALL = 1 << 16
MAX_ITERATIONS = 40
# Lloyd's iteration stops once it gains less than this share of the distortion.
TOLERANCE = 1e-3


def _checked(name: str, value: ArrayLike) -> Vectors:
    array = checks.array(name, value)
    if array.dtype.kind not in "fiub":
        raise WrongTypeError(f"{name} holds {array.dtype} values; feature vectors are real numbers.")
    if array.ndim != 2 or array.shape[1] == 0:
        raise SettingError(f"{name} has shape {array.shape}; it must have one row for each vector.")
    if array.size and not -MAX_MAGNITUDE <= float(array.min()) <= float(array.max()) <= MAX_MAGNITUDE:
        raise SettingError(f"{name} holds a value that is NaN, infinite or beyond ±{MAX_MAGNITUDE:g}.")
    return np.ascontiguousarray(array, dtype=np.float32)


def _cell_sums(codes: NDArray[np.uint8], values: NDArray[Any], n_cells: int) -> NDArray[np.float64]:
    return np.stack([np.bincount(codes, column, n_cells) for column in values.T], axis=1).astype(np.float64)


def _refine(vectors: Vectors, centres: Vectors) -> tuple[Vectors, NDArray[np.float64], NDArray[np.float64]]:
    """Run Lloyd's iteration. Return the centres, and each cell's squared error by dimension and its size."""
    previous = np.inf
    for _ in range(MAX_ITERATIONS):
        codes = Codebook(centres).quantize(vectors)
        sizes = np.bincount(codes, minlength=len(centres))[:, None].astype(np.float64)
        means = _cell_sums(codes, vectors, len(centres)) / np.maximum(sizes, 1)
        centres = np.where(sizes > 0, means, centres).astype(np.float32)
        errors = _cell_sums(codes, np.square(vectors - centres[codes]), len(centres))
        if (distortion := errors.sum()) >= previous * (1 - TOLERANCE):
            break
        previous = distortion
    return centres, errors, sizes


class Codebook:
    """Up to 256 vectors, which turn any sequence of feature vectors into codewords.

    Train one, or pass the ``vectors`` of one that you saved. Bad arrays raise :class:`SettingError`.

    >>> colours = np.random.default_rng(0).random((5000, 3))
    >>> codebook = tascore.Codebook.train(colours, n_codewords=8)
    >>> codebook.quantize(codebook.vectors)
    array([0, 1, 2, 3, 4, 5, 6, 7], dtype=uint8)
    """

    def __init__(self, vectors: ArrayLike) -> None:
        self._vectors = _checked("vectors", vectors).copy()
        self._vectors.flags.writeable = False
        checks.integer("The number of codewords", len(self._vectors), 1, 256)
        self._columns = by_column(self._vectors)

    def __len__(self) -> int:
        return len(self._vectors)

    def __repr__(self) -> str:
        return f"<Codebook of {len(self)} codewords in {self._vectors.shape[1]} dimensions>"

    @property
    def vectors(self) -> NDArray[np.float32]:
        """One row for each codeword."""
        return self._vectors

    @classmethod
    def train(cls, vectors: ArrayLike, *, n_codewords: int = 128) -> Codebook:
        """Train on the rows of ``vectors``, splitting the cells of greatest error. The result is not random."""
        data = _checked("vectors", vectors)
        n_codewords = checks.integer("n_codewords", n_codewords, 1, 256)
        if len(data) < n_codewords:
            raise SettingError(f"vectors has {len(data)} rows; {n_codewords} codewords need at least as many.")
        centres, errors, sizes = _refine(data, data[:1])
        while len(centres) < n_codewords:
            worst = np.argsort(-errors.sum(axis=1), kind="stable")[: n_codewords - len(centres)]
            # Cells that hold a single point cannot split, so their turn goes to the others.
            worst = worst[: np.count_nonzero(errors[worst].any(axis=1)) or None]
            rows = np.arange(len(worst))
            widest = errors[worst].argmax(axis=1)
            nudge = np.zeros_like(centres[worst])
            nudge[rows, widest] = 0.5 * np.sqrt(errors[worst, widest] / np.maximum(sizes[worst, 0], 1))
            twins = centres[worst] + nudge
            centres[worst] -= nudge
            centres, errors, sizes = _refine(data, np.concatenate([centres, twins]))
        return cls(centres)

    def quantize(self, vectors: ArrayLike) -> NDArray[np.uint8]:
        """Return the nearest codeword to each row of ``vectors``, by Euclidean distance."""
        data = _checked("vectors", vectors)
        if data.shape[1] != self._vectors.shape[1]:
            raise SettingError(f"vectors has {data.shape[1]} columns; this codebook has {self._vectors.shape[1]}.")
        starts = range(0, max(len(data), 1), VECTORS_PER_CALL)
        return np.concatenate([quantize(data[start : start + VECTORS_PER_CALL], self._columns) for start in starts])
