"""A clip's features, made ready for both stages of a search."""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import NDArray

from ..config import Config, to_frames
from ..features.codebook import Vectors
from ..features.encoder import Encoder, pooled, unit_rows
from ..features.stream import REACH_SECONDS, Frames
from . import cutoff
from ._aligned import Scorer
from .active import histogram

FRAMES_PER_PRODUCT = 4096
# Taps are read in these stages. A stage lets a position through unless it lags this many deviations behind the pace
# of a match at the cut-off, whose sketch keeps SKETCH_SHARE of its score when it falls between two symbols.
STAGE_ENDS = (48, 80, 144, 384)
PATIENT_LAGS, HURRIED_LAGS = (3.0, 3.0, 3.0, 2.5), (0.4, 0.6, 1.0, 1.5)
SKETCH_SHARE = 0.9
TAP_LIMIT, TAPS_PER_GROUP = 7, 16
# A voice over other sound leaves pauses this many decibels deep. Shallower ones are music's own; deeper ones hold so
# little that anything added to an airing would bury them.
VOICE_DEPTHS, MASKING_PER_DECIBEL = (3.5, 5.0, 10.0, 13.0), 0.07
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


def scored_features(frames: Frames, config: Config) -> tuple[Vectors, Vectors | None]:
    """Return the features that are scored, with pauses as zeros, and the origins from which they are seen."""
    is_sound = frames.powers[:, None] > 0
    features = frames.features * is_sound
    if config.features == "robust":
        return features, None
    # The paper's features all point much the same way. Only their movement tells clips apart.
    origins = _running_mean(features, to_frames(REACH_SECONDS, config))
    return unit_rows(features - origins) * is_sound, origins


def _similarities(features: Vectors, origins: Vectors | None, codewords: Vectors) -> Vectors:
    """Each frame's product with each codeword. With ``origins``, codewords are directions as seen from there."""
    products = features @ codewords.T
    if origins is not None:
        squared = np.square(codewords).sum(axis=1) - 2 * origins @ codewords.T + np.square(origins).sum(axis=1)[:, None]
        products = (products - np.einsum("ij,ij->i", features, origins)[:, None]) / np.sqrt(squared.clip(1e-4))
        products[:, 0] = 0
    return products


def _masking(powers: Vectors) -> Vectors:
    """What each tap loses by being loud. If a voice lies over the clip, the clip itself is heard in its pauses."""
    if not len(powers):
        return powers
    levels = 10 * np.log10(powers / powers.mean())
    depth = -np.partition(levels, len(levels) // 10)[len(levels) // 10]
    return levels * np.interp(depth, VOICE_DEPTHS, [0, MASKING_PER_DECIBEL, MASKING_PER_DECIBEL, 0])


class Query:
    """``floor`` is the least cut-off; ``min_score`` replaces the cut-off altogether.

    A hurried query is screened in a third of the time, and may lose an airing that is barely a match.
    """

    def __init__(
        self, frames: Frames, encoder: Encoder, floor: float, min_score: float | None, is_hurried: bool
    ) -> None:
        self.encoder, self.n_frames, self._is_pause = encoder, len(frames.powers), frames.powers == 0
        # Pauses count for nothing in a score, but have their place in histograms.
        self.codes = encoder.codebook.quantize(frames.features)
        features, origins = scored_features(frames, encoder.config)
        self.features, n_sounding = features, int(np.count_nonzero(frames.powers))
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
        taps = self._taps(frames.powers, origins, HURRIED_LAGS if is_hurried else PATIENT_LAGS)
        self.scorer = Scorer(table, len(encoder.codebook), weights, *taps)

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
        self, powers: Vectors, origins: Vectors | None, lags: tuple[float, ...]
    ) -> tuple[NDArray[np.int32], NDArray[np.uint8], NDArray[np.int32], NDArray[np.int16]]:
        groups = pooled(self.features)
        sounding = np.flatnonzero(groups.any(axis=1))
        origins = None if origins is None else pooled(origins)[sounding]
        values = _similarities(groups[sounding], origins, self.encoder.sketchbook.vectors)
        own = values[np.arange(len(sounding)), self.encoder.sketch(self.codes)[sounding]]
        # Each stage takes the most telling taps that are left in each stretch of the clip, so a part has its share.
        stretch = np.arange(len(sounding)) * STAGE_ENDS[0] // max(len(sounding), 1)
        by_stretch = np.lexsort((_masking(pooled(powers[:, None])[sounding, 0]) - own, stretch))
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
