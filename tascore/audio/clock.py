"""The one rule for a recording's clock: time is the sound as it was heard.

Timestamps serve only to show lost audio. A forward jump is a loss, unless it is flagged, the old clock resumes
later, or it is over an hour.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

MAX_GAP_SECONDS = 3600.0
# MPEG's timestamps have 33 bits at 90 kHz.
WRAP_SECONDS = 2**33 / 90_000
# Timestamps wobble by up to a packet, and by more in some containers.
MIN_GAP_SECONDS = 0.015
LOOSE_CLOCKS = {"ogg": 0.15, "asf": 0.15, "avi": 0.15, "rm": 0.5, "flv": 0.05, "live_flv": 0.05}
# An advert may be this much longer or shorter than what it replaces, if the way back to the programme is forward.
MAX_MISFIT_SECONDS = 5.0
# The old clock resumes if it comes back less than this before the place where it left, or was due.
MAX_REWIND_SECONDS = 1.0
# A loss during an advert may be this much longer than the time that the old clock leaves for it.
LOSS_SLACK_SECONDS = 0.25
SAME_TIMESTAMP_SECONDS = 0.001
MAX_OPEN_JUMPS = 200


def between(earlier: float, later: float) -> float:
    """The seconds from one timestamp to another, across a wrap."""
    return (later - earlier + WRAP_SECONDS / 2) % WRAP_SECONDS - WRAP_SECONDS / 2


class Jump(NamedTuple):
    """After ``heard`` seconds of audio, the timestamps move by ``size`` and land on ``landed``."""

    heard: float
    landed: float
    size: float
    is_flagged: bool = False

    @property
    def may_be_loss(self) -> bool:
        return 0 < self.size < MAX_GAP_SECONDS and not self.is_flagged


def _overshoot(away: Jump, back: Jump) -> float | None:
    """If ``back`` returns to the clock that ``away`` left, the seconds of that clock which were not heard."""
    advance = between(away.landed - away.size, back.landed)
    elapsed = back.heard - away.heard
    tolerance = min(abs(away.size), abs(back.size)) / 2
    if back.size > 0:
        tolerance = min(tolerance, MAX_MISFIT_SECONDS)
    # The old clock either ran on, or stood still.
    if advance > -MAX_REWIND_SECONDS and min(abs(advance - elapsed), abs(advance)) <= tolerance:
        return advance - elapsed
    return None


def losses(jumps: Sequence[Jump]) -> list[bool]:
    """Tell for each jump, in order, whether it is lost audio."""
    is_lost = [jump.may_be_loss for jump in jumps]
    open_jumps: list[int] = []
    for number, back in enumerate(jumps):
        for place in reversed(range(max(0, len(open_jumps) - MAX_OPEN_JUMPS), len(open_jumps))):
            away = jumps[open_jumps[place]]
            if back.heard - away.heard > MAX_GAP_SECONDS or (overshoot := _overshoot(away, back)) is None:
                continue
            is_lost[number] = is_lost[open_jumps[place]] = False
            # Between the two, a jump is a loss if the old clock has room for it, and otherwise the next advert.
            room = overshoot + LOSS_SLACK_SECONDS if overshoot > -MAX_REWIND_SECONDS else MAX_MISFIT_SECONDS
            for inner in open_jumps[place + 1 :]:
                is_lost[inner] &= jumps[inner].size <= room
            del open_jumps[place:]
            break
        else:
            open_jumps.append(number)
    return is_lost


def is_among(timestamp: float, flagged: Sequence[float]) -> bool:
    """Whether a timestamp is one of the latest that were flagged."""
    return any(abs(between(other, timestamp)) < SAME_TIMESTAMP_SECONDS for other in flagged[-MAX_OPEN_JUMPS:])
