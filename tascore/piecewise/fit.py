"""The segment-based KL transform, with its projection distance and feature sampling (section V)."""

from __future__ import annotations

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from ..support import work
from ._compress import CompressedFeatures
from ._scatter import Scatter
from .pieces import BLOCKS_PER_VECTOR, Pieces, Shape, concatenate
from .segmentation import Segmenter


def round_basis(basis: NDArray[np.float64]) -> tuple[NDArray[np.int8], float]:
    """Round a basis to bytes, with a scale that keeps the largest singular value of B = scale × bytes below 1.

    Then v ↦ (Bv, (I − BᵀB)^½ v) preserves distances exactly, and its second part has the length
    δ = √(‖v‖² − ‖Bv‖²). So Theorem 1 holds for the rounded basis itself, and its rounding needs no margin.
    """
    if not len(basis):
        return basis.astype(np.int8), 1.0
    rounded = np.rint(basis * (127 / np.abs(basis).max()))
    largest = math.sqrt(np.linalg.eigvalsh(rounded @ rounded.T)[-1])
    return rounded.astype(np.int8), float(np.float32((1 - 1e-6) / largest))


def fit_segment(codes: NDArray[np.uint8], shape: Shape) -> Pieces:
    """Represent every window of ``codes`` in one subspace."""
    length = shape.n_positions(len(codes))
    centroid, exact_basis = Scatter(codes, shape.n_bins, shape.window, shape.contribution, 0).transform(length)
    mean = np.rint(centroid).astype(np.int16)
    basis, scale = round_basis(exact_basis)
    features = CompressedFeatures(codes, shape.window, shape.block, mean, basis, scale, shape.has_distance)
    box, extent, centres = features.survey()

    # A block is no wider than its segment, nor than √2 a frame. Rounding its centre adds at most half a step in each
    # of 257 coordinates, which is about 8 steps, so with 245 steps across every radius fits a byte.
    widths = extent[1] - extent[0]
    widest_block = min(float(np.linalg.norm(widths)), math.sqrt(2) * shape.block)
    step = float(np.float32(max(widths.max(initial=1.0), widest_block) / 245))
    grid = np.concatenate([[scale, step], extent.ravel()]).astype(np.float32)
    origin = grid[2 : 2 + len(widths)]
    n_blocks = centres.shape[1]
    blocks = np.zeros((len(widths) + 1, n_blocks + -n_blocks % BLOCKS_PER_VECTOR), np.uint8)
    blocks[:-1, :n_blocks] = np.rint((centres - origin[:, None]) / step).clip(0, 255)
    # Measured from the rounded centres, so that the radii carry the rounding.
    blocks[-1, :n_blocks] = np.ceil(features.radii(origin, step, blocks) / step)
    return Pieces(
        np.array([length], np.int64),
        np.array([len(basis)], np.int16),
        box.clip(0, 255).astype(np.uint8).ravel(),
        mean,
        basis.ravel(),
        grid,
        blocks.ravel(),
    )


def fit_pieces(
    codes: NDArray[np.uint8],
    shape: Shape,
    n_segments: int,
    segmentation: str,
    max_shift: int,
    merges_first: bool = False,
) -> tuple[Pieces, int]:
    """Return the representation, and the KL evaluations spent on it."""
    with work.single_threaded_blas:
        segmenter = Segmenter(codes, shape, n_segments, max_shift, merges_first)
        boundaries = segmenter.boundaries(segmentation)
        segments = []
        with work.progress("Fitting", segmenter.n_segments, "segment") as advance:
            for start, stop in itertools.pairwise(boundaries):
                work.checkpoint()
                segments.append(fit_segment(codes[start : stop + shape.window - 1], shape))
                advance(1)
    return concatenate(segments), segmenter.n_transforms + len(segments)
