"""What a seek looks for, and what it gives."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .. import clock
from ..blocks import Block, Damage, Events
from ..formats.parts import Content
from .ffmpeg import Decoder

# Two lengths that differ by no more are the same.
TOLERANCE_SECONDS = 0.005
# A guess at the bytes from the time to the end takes this much more audio, and a tenth more bytes.
TAIL_MARGIN_SECONDS = 30.0
TAIL_MARGIN = 1.1
MIN_TAIL_BYTES = 1 << 16


class Landing(NamedTuple):
    """Events whose first sample is ``seconds`` into the recording."""

    seconds: float
    events: Events


class Target(NamedTuple):
    """A time in one track, at or before which to land."""

    content: Content
    track: int
    seconds: float
    #: The length of the whole recording, if it is known.
    duration: float | None

    @property
    def is_nearer_the_end(self) -> bool:
        return self.duration is not None and self.seconds > self.duration / 2

    def tail_starts(self, start: int) -> Iterator[int]:
        """Guess where the bytes from the time to the end begin, more generously each time."""
        assert self.duration
        size = self.content.size
        tail_seconds = self.duration - self.seconds + TAIL_MARGIN_SECONDS
        n_bytes = max(TAIL_MARGIN * (size - start) * tail_seconds / self.duration, MIN_TAIL_BYTES)
        while n_bytes < size - start:
            yield size - round(n_bytes)
            n_bytes *= 3

    def ends_on_time(self, decoder: Decoder, events: Iterable[object], first_timestamp: float) -> bool:
        """Decode to the end, and tell whether the timestamps span the recording's duration."""
        for _ in events:
            pass
        expected = first_timestamp + (self.duration or 0.0)
        return abs(clock.between(expected, decoder.due or 0.0)) < TOLERANCE_SECONDS


def seconds_in(event: Block | Damage) -> float:
    return event.duration if isinstance(event, Block) else event.lost_seconds


def from_first_block(events: Events) -> Events | None:
    """Decode as far as the first audio, so that its timestamp is known."""
    first = next((event for event in events if isinstance(event, Block)), None)
    return None if first is None else itertools.chain([first], events)
