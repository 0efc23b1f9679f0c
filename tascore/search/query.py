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
from ..piecewise.active import histogram
from . import cutoff
from ._aligned import Scorer
from ._tables import Similarity
from .screen import Levels, make_screen

# Speech, even over music, has pauses deeper than this many decibels. Music alone seldom has.
MAX_SUSTAINED_DEPTH = 9.0
MAX_WINDOWS = 3
# A window with more silence than this would be close to every pause in the archive.
MAX_SILENT_SHARE = 0.3
# A part of a clip is a match below the cut-off if it is at least this share and this long, and plainly the same audio.
MIN_PART, MIN_PART_SECONDS, PART_SCORE = 0.28, 2.4, 0.85
# A voice over a clip hides it except in the voice's pauses. If the cut-off is as low as a long clip's, this share of it
# is worth a second look at the clip's quietest frames.
MAX_FAINT_CUTOFF, FAINT_SHARE, QUIET_SHARE = 0.36, 0.8, 0.35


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


class Query:
    """``min_score`` replaces the cut-off that suits the clip."""

    def __init__(
        self, frames: Frames, encoder: Encoder, is_thorough: bool, min_score: float | None, is_hurried: bool
    ) -> None:
        self.encoder, self.n_frames, self._powers = encoder, len(frames.powers), frames.powers
        # Pauses count for nothing in a score, but have their place in histograms.
        self.codes = encoder.quantize(frames.features)
        features, origins = scored_features(frames, encoder.config)
        groups, n_sounding = pooled(features), int(np.count_nonzero(frames.powers))
        self.spread = cutoff.chance_spread(groups, n_sounding)
        levels = Levels(frames.powers)
        self.is_sustained = levels.depth < MAX_SUSTAINED_DEPTH
        floor = cutoff.least_cutoff(n_sounding * encoder.config.hop, self.is_sustained, is_thorough)
        self.cutoff = max(floor, cutoff.chance_cutoff(self.spread)) if min_score is None else min_score
        self.min_part = max(MIN_PART, MIN_PART_SECONDS / max(n_sounding * encoder.config.hop, 1e-9))
        self.takes_parts = min_score is None and is_thorough
        is_low = self.takes_parts and self.cutoff < MAX_FAINT_CUTOFF
        self.faint_cutoff = FAINT_SHARE * self.cutoff if is_low else self.cutoff
        screened_score = min(self.cutoff, 0.9 * self.min_part) if self.takes_parts else self.cutoff

        table, weights = Similarity(features, origins, encoder.directions).table(self.codes)
        #: The total of a perfect copy of the first so many frames.
        self.perfect = np.concatenate([[0], np.cumsum(weights, dtype=np.int64)])
        self.weight = max(int(self.perfect[-1]), 1)
        self.least_total = math.ceil(min(screened_score, self.faint_cutoff) * self.weight)
        coarse = Similarity(groups, None if origins is None else pooled(origins), encoder.sketchbook.vectors)
        # The screen already favours a voice's pauses, so a faint airing needs no looser one.
        screen = make_screen(coarse, encoder.sketch(self.codes), levels, screened_score, is_hurried)
        self.scorer = Scorer(table, len(encoder.codebook), weights, *screen)

    def part_cutoff(self, share: float) -> float:
        """The score that chance does not reach on this share of the clip."""
        return cutoff.chance_cutoff(self.spread / math.sqrt(max(share, 1e-9)))

    @functools.cached_property
    def quiet_frames(self) -> NDArray[np.intp]:
        sounding = np.flatnonzero(self._powers)
        return sounding[self._powers[sounding] <= np.quantile(self._powers[sounding], QUIET_SHARE)]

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
        silent = np.concatenate([[0], np.cumsum(self._powers == 0)])
        n_silent = silent[window:] - silent[:-window]
        usable = edge + np.flatnonzero(n_silent[edge : spare - edge + 1] <= MAX_SILENT_SHARE * window)
        if not len(usable):
            return []
        shares = np.linspace(0, 1, n_windows) if n_windows > 1 else [0.5]
        starts = sorted({int(usable[int(share * (len(usable) - 1))]) for share in shares})
        return [(start, histogram(self.codes[start : start + window]), int(n_silent[start])) for start in starts]
