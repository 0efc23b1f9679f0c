"""What a user asks of discovery, and the few tolerances that go with it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..errors import SettingError
from ..judge.clip import MAX_SECONDS
from ..support import checks

#: Seconds by which a measured length may pass a limit, and by which two airings may seem to overlap.
EDGE_SECONDS = 0.3
#: Two stretches are one spot unless they differ in more seconds of sound than this.
SAME_SECONDS = 0.8
#: A stretch that is heard by itself must last this long, or ``min_duration``, to show where a spot ends.
WITNESS_SECONDS = 2.0


class Frames(NamedTuple):
    """The limits, and the tolerances above, in frames."""

    shortest: int
    longest: int
    edge: int
    same: int
    witness: int


@dataclass(frozen=True)
class Limits:
    min_duration: float
    max_duration: float
    min_airings: int

    def __post_init__(self) -> None:
        checks.number("min_duration", self.min_duration, 1, MAX_SECONDS)
        checks.number("max_duration", self.max_duration, 1, MAX_SECONDS)
        checks.integer("min_airings", self.min_airings, 2)
        if self.min_duration > self.max_duration:
            raise SettingError(
                f"min_duration is {self.min_duration:g} s, which is more than max_duration, {self.max_duration:g} s."
            )

    def in_frames(self, hop: float) -> Frames:
        shortest, longest = self.min_duration - EDGE_SECONDS, self.max_duration + 2 * EDGE_SECONDS
        lengths = shortest, longest, EDGE_SECONDS, SAME_SECONDS, min(WITNESS_SECONDS, shortest)
        return Frames(*(round(seconds / hop) for seconds in lengths))
