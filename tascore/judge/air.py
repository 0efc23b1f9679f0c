"""What the judge is shown of a recording."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..features.fingerprint import CONTEXT, Prints

#: A frame beyond every recording.
FAR = 1 << 60
#: A cut blurs this many frames on either side: those that a fingerprint is compared with, and one for its own window.
BLURRED_FRAMES = CONTEXT + 1
#: A file's edge spoils more, since each file was also analysed without the other.
BLURRED_AT_JOIN = 2 * CONTEXT
#: Nothing later than this many frames after an airing's end is looked at, so a live stream is judged as a file is.
LOOKAHEAD = 25

#: Gives the [first, stop) frames that were not recorded at each join in a range of frames.
Joins = Callable[[int, int], Sequence[tuple[int, int]]]


def no_joins(first: int, stop: int) -> list[tuple[int, int]]:
    return []


class Air(NamedTuple):
    """The fingerprints around a seed. All frames and offsets count from their start."""

    prints: Prints
    joins: Joins = no_joins
    #: The [first, stop) frames that no other airing of the clip has taken.
    free: tuple[int, int] = (-FAR, FAR)
