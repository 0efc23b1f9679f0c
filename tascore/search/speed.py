"""Airings that ran faster or slower than the clip, with or without a change of pitch.

Short probes of the clip are searched at a grid of speeds. Each find is then fitted to the whole clip.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..config import to_frames
from ..features.encoder import Codes
from ..features.stream import Frames
from .clip import Clip
from .confirm import Candidate
from .query import Query, scored_features

PROBE_SECONDS, MAX_PROBES = 16.0, 3
# Between two speeds of the grid, a probe's ends are off by at most this share of a frame's length.
MAX_DRIFT = 0.4
# A fifth of a filter's half-width at the worst.
PITCH_STEP = 0.02


class Warp(NamedTuple):
    """A probe of the clip, centred on frame ``centre``, as it would air."""

    centre: float
    speed: float
    pitch: float
    query: Query


class Find(NamedTuple):
    warp: Warp
    position: int
    score: float

    @property
    def anchor(self) -> float:
        """The frame of the recording on which the probe's centre falls."""
        return self.position + (self.warp.query.n_frames - 1) / 2

    @property
    def start(self) -> float:
        return self.anchor - self.warp.centre / self.warp.speed


def _stretched(frames: Frames, speed: float, first: int = 0, n_frames: int | None = None) -> Frames:
    n_frames = n_frames or len(frames.powers)
    taken = first + np.rint(np.arange(int((n_frames - 1) / speed) + 1) * speed).astype(np.intp)
    return Frames(frames.features[taken], frames.powers[taken])


class SpeedSearch:
    def __init__(self, clip: Clip, plain: Query, max_change: float, make_query: Callable[[Frames], Query]) -> None:
        self._plain, self._max_change, self._make_query = plain, max_change, make_query
        self._frames = functools.cache(clip.frames_at)
        config = plain.encoder.config
        self._probe_frames = min(plain.n_frames, to_frames(PROBE_SECONDS, config))
        self._step = min(4 * MAX_DRIFT * config.frame_length / config.hop / self._probe_frames, PITCH_STEP)

    def warps(self) -> Iterator[Warp]:
        spare = self._plain.n_frames - self._probe_frames
        n_probes = min(MAX_PROBES, round(self._plain.n_frames / self._probe_frames))
        n_steps = math.ceil(self._max_change / self._step)
        for first in ((2 * k + 1) * spare // (2 * n_probes) for k in range(n_probes)):
            for speed in 1 + np.arange(-n_steps, n_steps + 1) * self._max_change / n_steps:
                for pitch in {1.0, 1 + PITCH_STEP * round((speed - 1) / PITCH_STEP)}:
                    probe = _stretched(self._frames(pitch), speed, first, self._probe_frames)
                    if probe.powers.any():
                        yield Warp(first + (len(probe.powers) - 1) * speed / 2, speed, pitch, self._make_query(probe))

    def candidates(self, finds: Iterable[Find], codes: Codes) -> Iterator[Candidate]:
        """Fit the best find of each neighbourhood in one recording."""
        reach = max(1.0, self._plain.n_frames * self._max_change)
        taken: set[int] = set()
        for find in sorted(finds, key=lambda find: -find.score):
            cell = int(find.start // reach)
            if not taken & {cell - 1, cell, cell + 1}:
                taken.add(cell)
                yield from self._fit(find, codes)

    def _fit(self, find: Find, codes: Codes) -> Iterator[Candidate]:
        pitched, directions = self._frames(find.warp.pitch), self._plain.encoder.directions
        features, _ = scored_features(pitched, self._plain.encoder.config)
        centre, speed, anchor, step = find.warp.centre, find.warp.speed, find.anchor, self._step

        def total(guess: tuple[float, float], frames: np.ndarray) -> float:
            at = np.rint(guess[1] + (frames - centre) / guess[0]).astype(np.intp)
            inside = (at >= 0) & (at < len(codes))
            return float(np.vdot(features[frames[inside]], directions.take(codes[at[inside]], axis=0, mode="clip")))

        # Each round halves the step in speed, and doubles the stretch of the clip that it must hold for.
        reach = self._probe_frames / 2
        while step * len(features) > 1:
            first, stop = max(0, int(centre - reach)), min(len(features), int(centre + reach) + 1)
            frames = np.arange(first, stop, max(1, (stop - first) // self._probe_frames))
            step, reach = step / 2, reach * 2
            guesses = [(speed + k * step, anchor + shift) for k in (0, -1, 1, -2, 2) for shift in (0, -1, 1)]
            speed, anchor = max(guesses, key=functools.partial(total, frames=frames))
        if abs(speed - 1) * len(features) < 2:
            speed = 1.0
        speed = min(max(speed, 1 - self._max_change), 1 + self._max_change)
        query = self._plain if (speed, find.warp.pitch) == (1, 1) else self._make_query(_stretched(pitched, speed))
        first = round(anchor - centre / speed) - 3
        totals = query.scorer.totals(codes, first, first + 7)
        if totals.max() >= query.least_total:
            yield Candidate(query, codes, first + int(totals.argmax()), int(totals.max()), speed)
