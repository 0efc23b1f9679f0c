"""A clip's features, made ready for both stages of a search."""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import NDArray

from ..config import to_frames
from ..features.codebook import Vectors
from ..features.encoder import Encoder, pooled, unit_rows
from ..features.stream import REACH_SECONDS
from . import cutoff
from ._aligned import Scorer
from .active import histogram
from .clip import PAUSE_LENGTH

FRAMES_PER_PRODUCT = 4096
# Taps are read in these stages. A stage lets a position through unless it lags this many deviations behind the pace
# of a match at the cut-off, whose sketch keeps SKETCH_SHARE of its score when it falls between two symbols.
STAGE_ENDS = (48, 80, 144, 384)
PATIENT_LAGS, HURRIED_LAGS = (3.0, 3.0, 3.0, 2.5), (0.5, 0.7, 1.0, 1.5)
SKETCH_SHARE = 0.9
TAP_LIMIT, TAPS_PER_GROUP = 7, 16
MAX_WINDOWS = 3
# A window with more silence than this would be close to every pause in the archive.
MAX_SILENT_SHARE = 0.3
# A part of a clip is a match below the cut-off if it is at least this share and this long, and plainly the same audio.
MIN_PART, MIN_PART_SECONDS, PART_SCORE = 0.28, 2.4, 0.85


def _running_mean(features: Vectors, reach: int) -> Vectors:
    sums = np.cumsum(np.pad(features, ((1, 0), (0, 0))), axis=0, dtype=np.float64)
    frames = np.arange(len(features))
    low, high = np.maximum(frames - reach, 0), np.minimum(frames + reach + 1, len(features))
    return ((sums[high] - sums[low]) / (high - low)[:, None]).astype(np.float32)


def _similarities(features: Vectors, origins: Vectors | None, codewords: Vectors) -> Vectors:
    """Each frame's product with each codeword. With ``origins``, codewords are directions as seen from there."""
    products = features @ codewords.T
    if origins is not None:
        squared = np.square(codewords).sum(axis=1) - 2 * origins @ codewords.T + np.square(origins).sum(axis=1)[:, None]
        products = (products - np.einsum("ij,ij->i", features, origins)[:, None]) / np.sqrt(squared.clip(1e-4))
        products[:, 0] = 0
    return products


class Query:
    """``floor`` is the least cut-off; ``min_score`` replaces the cut-off altogether.

    A hurried query is screened in a third of the time, and may lose an airing that is barely a match.
    """

    def __init__(
        self, features: Vectors, encoder: Encoder, floor: float, min_score: float | None, is_hurried: bool
    ) -> None:
        self.encoder, self.n_frames = encoder, len(features)
        self._is_pause = np.einsum("ij,ij->i", features, features) < 0.5
        self.codes = encoder.codebook.quantize(np.where(self._is_pause[:, None], features / PAUSE_LENGTH, features))
        features = features * ~self._is_pause[:, None]
        n_sounding = self.n_frames - int(np.count_nonzero(self._is_pause))
        origins = None
        if encoder.config.features == "paper":
            # These features all point much the same way. Only their movement tells clips apart.
            origins = _running_mean(features, to_frames(REACH_SECONDS, encoder.config))
            features = unit_rows(features - origins) * features.any(axis=1, keepdims=True)
        self.features = features
        self.spread = cutoff.chance_spread(features, n_sounding)
        bars = floor, cutoff.chance_cutoff(self.spread), cutoff.repeat_cutoff(n_sounding * encoder.config.hop)
        self.cutoff = max(bars) if min_score is None else min_score
        self.min_part = max(MIN_PART, MIN_PART_SECONDS / max(n_sounding * encoder.config.hop, 1e-9))
        self.takes_parts = min_score is None and floor <= cutoff.FLOOR
        self.least_score = min(self.cutoff, 0.9 * self.min_part) if self.takes_parts else self.cutoff

        table, weights = self._tabulate(origins)
        #: The total of a perfect copy of the first so many frames.
        self.perfect = np.concatenate([[0], np.cumsum(weights, dtype=np.int64)])
        self.weight = max(int(self.perfect[-1]), 1)
        self.least_total = math.ceil(self.least_score * self.weight)
        self.scorer = Scorer(
            table, len(encoder.codebook), weights, *self._taps(origins, HURRIED_LAGS if is_hurried else PATIENT_LAGS)
        )

    def part_cutoff(self, share: float) -> float:
        """The score that chance does not reach on this share of the clip."""
        return cutoff.chance_cutoff(self.spread / math.sqrt(max(share, 1e-9)))

    def _tabulate(self, origins: Vectors | None) -> tuple[NDArray[np.int8], NDArray[np.int32]]:
        directions = self.encoder.directions
        table = np.zeros(self.n_frames * len(directions) + 256, np.int8)
        rows = table[:-256].reshape(self.n_frames, -1)
        for start in range(0, self.n_frames, FRAMES_PER_PRODUCT):
            part = slice(start, start + FRAMES_PER_PRODUCT)
            rows[part] = _similarities(
                127 * self.features[part], None if origins is None else origins[part], directions
            )
        # A frame's weight is what a perfect copy scores there. Seen from an origin, its own codeword can lie behind it.
        weights = rows[np.arange(self.n_frames), self.codes] if origins is None else rows.max(axis=1)
        return table, weights.clip(0).astype(np.int32)

    def _taps(
        self, origins: Vectors | None, lags: tuple[float, ...]
    ) -> tuple[NDArray[np.int32], NDArray[np.uint8], NDArray[np.int32], NDArray[np.int16]]:
        groups = pooled(self.features)
        sounding = np.flatnonzero(groups.any(axis=1))
        origins = None if origins is None else pooled(origins)[sounding]
        values = _similarities(groups[sounding], origins, self.encoder.sketchbook.vectors)
        own = values[np.arange(len(sounding)), self.encoder.sketch(self.codes)[sounding]]
        # Each stage takes the most telling taps that are left in each stretch of the clip, so a part has its share.
        stretch = np.arange(len(sounding)) * STAGE_ENDS[0] // max(len(sounding), 1)
        by_stretch = np.lexsort((-own, stretch))
        rank = np.arange(len(sounding)) - np.searchsorted(stretch, stretch)
        chosen = by_stretch[np.argsort(rank, kind="stable")[: STAGE_ENDS[-1]]]

        n_taps = max(TAPS_PER_GROUP, len(chosen) + -len(chosen) % TAPS_PER_GROUP)
        taps, offsets, perfect = np.zeros((n_taps, values.shape[1])), np.zeros(n_taps, np.int32), np.zeros(n_taps)
        scale = TAP_LIMIT / np.abs(values).max(initial=1e-9)
        taps[: len(chosen)], offsets[: len(chosen)] = np.rint(scale * values[chosen]), sounding[chosen]
        perfect[: len(chosen)] = scale * own[chosen]

        ends, stage = np.unique(np.minimum(STAGE_ENDS, n_taps), return_index=True)
        pace = SKETCH_SHARE * self.least_score * np.cumsum(perfect)[ends - 1]
        # Taps that are neighbours are correlated, which widens the deviation by up to √2.
        deviation = np.sqrt(np.cumsum(taps[:, 1:].var(axis=1))[ends - 1] * (1 + ends / max(len(sounding), n_taps)))
        thresholds = TAP_LIMIT * ends + pace - np.take(lags, stage) * deviation
        return offsets, (taps + TAP_LIMIT).astype(np.uint8), ends.astype(np.int32), thresholds.clip(0).astype(np.int16)

    def positions(self, n_frames: NDArray[np.int64] | int) -> tuple[int, NDArray[np.int64] | int]:
        """The [start, stop) of the positions at which enough of the clip lies inside a recording of this length."""
        needed = max(1.0, 0.9 * self.least_total)
        last_start = int(np.searchsorted(self.perfect, self.weight - needed, "right"))
        return -last_start, n_frames - int(np.searchsorted(self.perfect, needed)) + 1

    @functools.cached_property
    def windows(self) -> list[tuple[int, NDArray[np.int32], int]]:
        """The first frame, histogram and frames of pause of each window to look for. A clip may have none."""
        window = to_frames(self.encoder.config.window, self.encoder.config)
        spare = self.n_frames - window
        if spare < 0:
            return []
        # The clip's first and last frames lack the context that they have in a recording.
        edge = min(to_frames(2 * REACH_SECONDS, self.encoder.config), spare // 2)
        n_windows = min(MAX_WINDOWS, int(self.n_frames / window + 0.4))
        silent = np.concatenate([[0], np.cumsum(self._is_pause)])
        n_silent = silent[window:] - silent[:-window]
        usable = edge + np.flatnonzero(n_silent[edge : spare - edge + 1] <= MAX_SILENT_SHARE * window)
        if not len(usable):
            return []
        shares = np.linspace(0, 1, n_windows) if n_windows > 1 else [0.5]
        starts = sorted({int(usable[int(share * (len(usable) - 1))]) for share in shares})
        return [(start, histogram(self.codes[start : start + window]), int(n_silent[start])) for start in starts]
