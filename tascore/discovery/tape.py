"""The fingerprints that discovery works on, in memory and without the timeline's long gaps."""

from __future__ import annotations

import bisect

import numpy as np
from numpy.typing import NDArray

from ..errors import SettingError
from ..features.fingerprint import N_BANDS, STEADY, Prints
from ..piecewise.pieces import starts_of
from ..stations.selection import Chosen
from ..storage.shelf import Integers
from ..storage.timeline import Timeline
from ..support import work
from ..support.ranges import merged
from . import rules
from ._join import MAX_BRIDGED_FRAMES
from .stretches import Stretch

#: Silent frames between two stretches that do not follow each other. No pair and no airing reaches across so many.
SPACING = MAX_BRIDGED_FRAMES + 56
# The join numbers frames in 32 bits.
MAX_FRAMES = 2**32 - 1
FRAMES_PER_READ = 1 << 22


def recorded_ranges(timeline: Timeline, chosen: Chosen | None, reach: int) -> Integers:
    """The frames that were recorded within ``reach`` of the chosen times."""
    recorded = merged(np.stack([timeline.starts, timeline.stops], axis=1), SPACING)
    if chosen is None:
        return recorded
    numbers = [timeline.numbers[name] for name in chosen]
    starts = timeline.starts[numbers, None]
    stops = timeline.stops[numbers, None]
    wanted = starts + (np.array(list(chosen.values())) / timeline.hop).clip(0, stops - starts).astype(np.int64)
    holders = recorded[np.searchsorted(recorded[:, 0], starts[:, 0], "right") - 1]
    return merged((wanted + np.array([-reach, reach])).clip(holders[:, :1], holders[:, 1:]), SPACING)


class Tape:
    """Ranges of a timeline, one after another.

    Stand-in fingerprints match only their own kind, so if one recording has no others, all are read as stand-ins.
    """

    def __init__(self, timeline: Timeline, ranges: Integers, chosen: Chosen | None = None) -> None:
        self.timeline = timeline
        self.ranges = ranges
        self.chosen = chosen
        self.hop = timeline.hop
        self.is_stand_in = bool((timeline.near(ranges) & timeline.is_stand_in).any())
        self.chance_likeness = rules.STAND_IN_CHANCE_LIKENESS if self.is_stand_in else 0.0
        *self._starts, self.n_frames = (SPACING + starts_of(ranges[:, 1] - ranges[:, 0] + SPACING)).tolist()
        if self.n_frames > MAX_FRAMES:
            raise SettingError(
                f"Discovery takes at most {MAX_FRAMES * self.hop / 3600:,.0f} h at once, and this is "
                f"{self.n_frames * self.hop / 3600:,.0f} h. Choose a station, or a range of dates."
            )
        self._shifts = [first - start for first, start in zip(ranges[:, 0].tolist(), self._starts, strict=True)]
        self.prints = Prints(np.zeros(self.n_frames, np.uint32), np.zeros(self.n_frames, np.uint8))
        for (first, stop), shift in zip(ranges.tolist(), self._shifts, strict=True):
            for low in range(first, stop, FRAMES_PER_READ):
                work.checkpoint()
                high = min(low + FRAMES_PER_READ, stop)
                into = slice(low - shift, high - shift)
                self.prints.words[into], self.prints.loudness[into] = timeline.read(low, high, self.is_stand_in)

    def frames(self, seconds: float) -> int:
        return round(seconds / self.hop)

    def seconds(self, n_frames: int) -> float:
        return round(n_frames * self.hop, 6)

    def signs(self, stretch: Stretch) -> NDArray[np.int8]:
        """Each frame's bits as ±1, or as 0 where it is silent or steady."""
        words, loudness = self.prints.part(*stretch)
        has_pattern = (loudness > 0) & (loudness & STEADY == 0)
        bits = np.unpackbits(words.astype("<u4").view(np.uint8), bitorder="little").reshape(-1, N_BANDS)
        return (2 * bits.view(np.int8) - 1) * has_pattern[:, None]

    def range_numbers(self, frames: Integers) -> Integers:
        """Which of the ranges each frame is in."""
        return np.searchsorted(self._starts, frames, "right") - 1

    def range_around(self, frame: int) -> Stretch:
        number = max(bisect.bisect_right(self._starts, frame) - 1, 0)
        return Stretch(*self.ranges[number].tolist()).moved(-self._shifts[number])

    def shift_at(self, frame: int) -> int:
        """What to add to a frame near this one to get to the timeline."""
        return self._shifts[max(bisect.bisect_right(self._starts, frame + SPACING // 2) - 1, 0)]

    def frame_of(self, position: int) -> int | None:
        """Where a frame of the timeline lies here, if it does."""
        number = int(np.searchsorted(self.ranges[:, 0], position, "right")) - 1
        return position - self._shifts[number] if number >= 0 and position <= self.ranges[number, 1] else None

    def frame_at(self, recording: str, seconds: float) -> int | None:
        return self.frame_of(int(self.timeline.starts[self.timeline.numbers[recording]]) + self.frames(seconds))

    def parts_of(self, ranges: Integers) -> Integers:
        """Where these ranges of the timeline lie here. Each must be within one of the tape's own."""
        numbers = np.searchsorted(self.ranges[:, 0], ranges[:, 0], "right") - 1
        return ranges - np.array(self._shifts)[numbers, None]

    def joins(self, first: int, stop: int, origin: int = 0) -> list[tuple[int, int]]:
        """As the judge asks for them, in frames that count from ``origin``."""
        shift = origin + self.shift_at(origin + (first + stop) // 2)
        return [(end - shift, start - shift) for end, start in self.timeline.joins_within(first + shift, stop + shift)]
