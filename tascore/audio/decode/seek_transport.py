"""Seek in an MPEG transport stream."""

from __future__ import annotations

import bisect
import itertools
from typing import NamedTuple

import numpy as np

from ...errors import AudioError
from .. import clock
from ..formats.parts import Part
from .containers import Reader
from .target import Landing, Target, from_first_block

# This much of the end is decoded, to see where the timestamps stop.
END_SECONDS = 5.0
N_SPOT_CHECKS = 12
# The search by halves stops this near to the time.
NEAR_SECONDS = 2.0
# More jumps than one in this many packets mean that FFmpeg misjudges their length, as when the rate of AAC changes.
MIN_PACKETS_PER_JUMP = 50


class Point(NamedTuple):
    seconds: float
    position: int


def _reader(target: Target, start: int, stop: int | None = None) -> Reader:
    part = Part(start, stop or target.content.size, suits_soundfile=False, format="mpegts")
    return Reader(target.content, part, target.track)


def _timestamp_at(target: Target, position: int) -> float:
    for track in filter(None, _reader(target, position).tracks()):
        for packet in track.packets():
            if packet is not None and packet.pts is not None:
                return float(packet.pts * track.tick)
    raise AudioError(f"{target.content.name} has no timestamps.")


def _by_bisection(target: Target, start: int) -> Landing | None:
    """Trust timestamps that span the duration, and that rise wherever they are looked at."""
    if target.duration is None or target.duration > clock.WRAP_SECONDS:
        return None
    size = target.content.size
    origin = _timestamp_at(target, start)
    bytes_per_second = (size - start) / target.duration
    near_end = max(start, size - round(END_SECONDS * bytes_per_second))
    last = _reader(target, near_end)
    if not target.ends_on_time(last.decoder, last.raw_events(), origin):
        return None

    def point_at(position: int) -> Point:
        return Point((_timestamp_at(target, position) - origin) % clock.WRAP_SECONDS, position)

    known = [point_at(int(position)) for position in np.linspace(start, near_end, N_SPOT_CHECKS)]
    if known != sorted(known):
        return None
    place = bisect.bisect(known, Point(target.seconds, size))
    low = known[place - 1]
    high = known[min(place, len(known) - 1)]
    while high.position - low.position > NEAR_SECONDS * bytes_per_second:
        middle = point_at((low.position + high.position) // 2)
        if not low.seconds <= middle.seconds <= high.seconds:
            return None
        if middle.seconds <= target.seconds:
            low = middle
        else:
            high = middle

    # Whether a jump soon after is a splice shows within the hour.
    stop = min(size, low.position + round(2 * clock.MAX_GAP_SECONDS * bytes_per_second))
    reader = _reader(target, low.position, stop)
    events = from_first_block(reader.events())
    if events is None or reader.decoder.first is None:
        return None
    return Landing(low.seconds + clock.between(origin + low.seconds, reader.decoder.first), events)


def _by_skimming(target: Target, start: int) -> Landing | None:
    """Count packets without decoding them, from the nearer end."""
    tail_starts = target.tail_starts(start) if target.is_nearer_the_end else ()
    for position in itertools.chain(tail_starts, [start]):
        if position == start:
            skim = _reader(target, start).skim(target.seconds + 2 * clock.MAX_GAP_SECONDS)
            times = skim.times
        else:
            skim = _reader(target, position).skim()
            times = skim.times + ((target.duration or 0.0) - skim.times[-1])
            # A jump that looks like a loss may be the way back from an advert that began earlier.
            if times[0] > target.seconds - (clock.MAX_GAP_SECONDS if any(skim.is_lost) else 0):
                continue
        if len(skim.jumps) > len(times) / MIN_PACKETS_PER_JUMP:
            return None
        n_skipped = max(0, int(np.searchsorted(times, target.seconds)) - 2)
        return Landing(float(times[n_skipped]), _reader(target, position).events(n_skipped, skim))
    return None


def land(target: Target, start: int) -> Landing | None:
    """``start`` is where the packets begin."""
    return _by_bisection(target, start) or _by_skimming(target, start)
