"""Tell from when audio arrives when it was on air.

No sample arrives before it airs, so the audio that came most promptly bounds the time of all before it. Audio that
is late, as a backlog is, or that follows a jump in the timestamps, is held until the stream has caught up.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import clock
from ..blocks import Samples
from ..clock import Jump

# Audio that lags this far behind the promptest is held, until it lags by less than the second.
LATE_SECONDS, PROMPT_SECONDS = 2.0, 0.25
# A stream has caught up when it has not gained this much on the wall clock for this long.
GAIN_SECONDS, SETTLE_SECONDS = 0.2, 1.0
# One that keeps gaining is not held for longer than this.
MAX_HOLD_SECONDS = 15.0
# What sends more than this at once is a recording, not a station with a backlog.
MAX_BACKLOG_SECONDS = 300.0
# Arrival is too uneven to show a shorter loss.
MIN_VISIBLE_SECONDS = 1.0


class Heard(NamedTuple):
    """Mono audio, with silence for ``lost_seconds`` in it."""

    samples: Samples
    #: The latest time, in seconds since 1970, at which its end can have aired. None in a recording.
    end_time: float | None
    lost_seconds: float = 0.0


class Pacer:
    """Takes the audio of one connection with its times of arrival, and gives it back with its times on air."""

    def __init__(self, sample_rate: float) -> None:
        self._rate = sample_rate
        self._held: deque[Samples | Jump] = deque()
        self._jumps: deque[Jump] = deque(maxlen=2 * clock.MAX_OPEN_JUMPS)
        #: Whether the audio comes as fast as it is read, so that its arrival says nothing.
        self.is_recording = False
        self._seconds, self._has_jump = 0.0, False
        # A lag is a time of arrival less the seconds received: the usual one, and the least of those held.
        self._usual: float | None = None
        self._least = self._lag_at_gain = math.inf
        self._gained_at = self._held_since = self._lost = 0.0

    @property
    def has_settled(self) -> bool:
        return self._usual is not None

    def add(self, item: Samples | Jump, arrival: float) -> Iterator[Heard]:
        yield from self.wait(arrival)
        if not self._held:
            self._held_since = arrival
        allowance = PROMPT_SECONDS if self._held else LATE_SECONDS
        if isinstance(item, Jump):
            self._jumps.append(item := item._replace(heard=self._seconds))
            if item.may_be_loss:
                self._held.append(item)
                self._has_jump, self._gained_at = True, arrival
                self._least = self._lag_at_gain = math.inf
            return
        self._held.append(item)
        self._seconds += len(item) / self._rate
        lag = arrival - self._seconds
        self._least = min(self._least, lag)
        if lag < self._lag_at_gain - GAIN_SECONDS:
            self._lag_at_gain, self._gained_at = lag, arrival
        self.is_recording |= self._usual is None and self._seconds > MAX_BACKLOG_SECONDS
        if self.is_recording:
            yield from self._release(is_patient=True)
        elif self._usual is not None and not self._has_jump and lag <= self._usual + allowance:
            usual = min(self._usual, lag)
            yield from self._release()
            self._usual = usual

    def add_loss(self, seconds: float, arrival: float) -> Iterator[Heard]:
        """Take a loss that needs no judging."""
        self._lost += seconds
        return self.add(np.zeros(round(seconds * self._rate), np.float32), arrival)

    def wait(self, now: float) -> Iterator[Heard]:
        is_overdue = now > self._held_since + MAX_HOLD_SECONDS and not self.is_recording
        if is_overdue or now > self._gained_at + SETTLE_SECONDS:
            yield from self.finish()

    def finish(self) -> Iterator[Heard]:
        if self._least < math.inf or (self._held and self.is_recording):
            yield from self._release()

    def _is_loss(self, jump: Jump, delay: float) -> bool:
        if self.is_recording or jump.size < MIN_VISIBLE_SECONDS:
            return dict(zip(self._jumps, clock.losses(list(self._jumps)), strict=True)).get(jump, True)
        return delay >= max(jump.size / 2, jump.size - clock.MAX_MISFIT_SECONDS)

    def _release(self, is_patient: bool = False) -> Iterator[Heard]:
        delay = 0.0 if self._usual is None else self._least - self._usual
        parts, lost = [], 0.0
        while self._held:
            if not isinstance(item := self._held[0], Jump):
                parts.append(item)
            elif is_patient and self._seconds < item.heard + clock.MAX_GAP_SECONDS:
                # The old clock may yet resume.
                break
            elif self._is_loss(item, delay - lost):
                parts.append(np.zeros(round(item.size * self._rate), np.float32))
                lost += item.size
            self._held.popleft()
        if parts:
            end_time = None if self.is_recording else self._least + self._seconds
            lost, self._lost = lost + self._lost, 0.0
            yield Heard(np.concatenate(parts), end_time, lost)
        if not self._held:
            self._usual, self._has_jump = self._least, False
            self._least = self._lag_at_gain = math.inf


class WallClock:
    """When each second of one connection aired, by the promptest audio at or after it."""

    def __init__(self) -> None:
        self._marks: list[tuple[float, float]] = []

    @property
    def is_set(self) -> bool:
        return bool(self._marks)

    def note(self, seconds: float, time: float) -> None:
        while self._marks and self._marks[-1][1] >= time - seconds:
            self._marks.pop()
        self._marks.append((seconds, time - seconds))

    def time_at(self, seconds: float) -> float:
        return seconds + next((lag for mark, lag in self._marks if mark >= seconds), self._marks[-1][1])
