"""Tell from when audio arrives when it was on air.

No sample arrives before it airs, so broadcast times are estimated from the least delayed audio received.
Audio that is late, as a backlog is, or that follows a jump in the timestamps, is held until the stream has caught up.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .. import clock
from ..blocks import Samples
from ..clock import Jump

# Audio that lags this far behind the least delayed audio is held, until it lags by less than PROMPT_SECONDS.
LATE_SECONDS = 2.0
PROMPT_SECONDS = 0.25
# A stream has caught up when it has not gained GAIN_SECONDS on the wall clock for SETTLE_SECONDS.
GAIN_SECONDS = 0.2
SETTLE_SECONDS = 1.0
# A stream that keeps gaining is not held for longer than this.
MAX_HOLD_SECONDS = 15.0
# What sends more than this at once is a recording, not a station with a backlog.
MAX_BACKLOG_SECONDS = 300.0
# Arrival is too uneven to show a shorter loss.
MIN_VISIBLE_SECONDS = 1.0


class Missing(NamedTuple):
    """Audio that a playlist lists, and that never came."""

    seconds: float


class Dated(NamedTuple):
    """The station's own word on when the next sample aired, in seconds since 1970."""

    time: float


class DateMark(NamedTuple):
    """The audio that is ``seconds`` in aired at ``time``, in seconds since 1970."""

    seconds: float
    time: float


class Heard(NamedTuple):
    """Mono audio, with silence for ``lost_seconds`` in it."""

    samples: Samples
    #: The latest time, in seconds since 1970, at which its end can have aired. None in a recording.
    end_time: float | None
    lost_seconds: float = 0.0
    #: The dates that the station gave, counted from the first of these samples.
    dates: Sequence[DateMark] = ()


class Pacer:
    """Takes the audio of one connection with its times of arrival, and gives it back with its times on air.

    The lag of a piece of audio is the time at which it was sent, less the seconds received up to its end.
    """

    def __init__(self, sample_rate: float) -> None:
        #: Whether the audio comes as fast as it is read, so that its arrival says nothing.
        self.is_recording = False
        self._rate = sample_rate
        self._seconds = 0.0
        self._jumps: deque[Jump] = deque(maxlen=2 * clock.MAX_OPEN_JUMPS)
        self._usual_lag: float | None = None
        self._held: deque[Samples | Jump | Dated] = deque()
        self._held_since = 0.0
        self._holds_jump = False
        self._held_loss_seconds = 0.0
        self._least_held_lag = math.inf
        # When the stream last gained on the wall clock, and its lag then.
        self._gained_at = 0.0
        self._lag_at_gain = math.inf

    @property
    def has_settled(self) -> bool:
        return self._usual_lag is not None

    def add(self, item: Samples | Jump | Dated, arrival: float, sent: float | None = None) -> Iterator[Heard]:
        """``sent`` is when the server had the item ready, if that is known to be before its arrival."""
        yield from self.wait(arrival)
        if not self._held:
            self._held_since = arrival
        if isinstance(item, Dated):
            self._held.append(item)
        elif isinstance(item, Jump):
            self._add_jump(item._replace(heard=self._seconds), arrival)
        else:
            yield from self._add_samples(item, arrival, sent or arrival)

    def add_loss(self, seconds: float, arrival: float, sent: float | None = None) -> Iterator[Heard]:
        """Take a loss that needs no judging."""
        yield from self.wait(arrival)
        self._held_loss_seconds += seconds
        yield from self.add(self._silence(seconds), arrival, sent)

    def wait(self, now: float) -> Iterator[Heard]:
        is_overdue = now > self._held_since + MAX_HOLD_SECONDS and not self.is_recording
        if is_overdue or now > self._gained_at + SETTLE_SECONDS:
            yield from self.finish()

    def finish(self) -> Iterator[Heard]:
        if self._least_held_lag < math.inf or (self._held and self.is_recording):
            yield from self._release()

    def _silence(self, seconds: float) -> Samples:
        return np.zeros(round(seconds * self._rate), np.float32)

    def _add_jump(self, jump: Jump, arrival: float) -> None:
        self._jumps.append(jump)
        if jump.may_be_loss:
            self._held.append(jump)
            self._holds_jump = True
            self._gained_at = arrival
            self._least_held_lag = self._lag_at_gain = math.inf

    def _add_samples(self, samples: Samples, arrival: float, sent: float) -> Iterator[Heard]:
        allowance = PROMPT_SECONDS if self._held else LATE_SECONDS
        self._held.append(samples)
        self._seconds += len(samples) / self._rate
        lag = sent - self._seconds
        self._least_held_lag = min(self._least_held_lag, lag)
        if lag < self._lag_at_gain - GAIN_SECONDS:
            self._lag_at_gain = lag
            self._gained_at = arrival
        self.is_recording |= self._usual_lag is None and self._seconds > MAX_BACKLOG_SECONDS
        if self.is_recording:
            yield from self._release(waits_for_old_clock=True)
        elif self._usual_lag is not None and not self._holds_jump and lag <= self._usual_lag + allowance:
            usual_lag = min(self._usual_lag, lag)
            yield from self._release()
            self._usual_lag = usual_lag

    def _is_loss(self, jump: Jump, delay: float) -> bool:
        if self.is_recording or jump.size < MIN_VISIBLE_SECONDS:
            verdicts = dict(zip(self._jumps, clock.losses(list(self._jumps)), strict=True))
            return verdicts.get(jump, True)
        return delay >= max(jump.size / 2, jump.size - clock.MAX_MISFIT_SECONDS)

    def _release(self, waits_for_old_clock: bool = False) -> Iterator[Heard]:
        delay = 0.0 if self._usual_lag is None else self._least_held_lag - self._usual_lag
        parts: list[Samples] = []
        dates: list[DateMark] = []
        lost_seconds = 0.0
        while self._held:
            item = self._held[0]
            if isinstance(item, Dated):
                dates.append(DateMark(sum(map(len, parts)) / self._rate, item.time))
            elif not isinstance(item, Jump):
                parts.append(item)
            elif waits_for_old_clock and self._seconds < item.heard + clock.MAX_GAP_SECONDS:
                break
            elif self._is_loss(item, delay - lost_seconds):
                parts.append(self._silence(item.size))
                lost_seconds += item.size
            self._held.popleft()
        if parts or dates:
            end_time = None if self.is_recording else self._least_held_lag + self._seconds
            lost_seconds += self._held_loss_seconds
            self._held_loss_seconds = 0.0
            yield Heard(np.concatenate(parts or [self._silence(0)]), end_time, lost_seconds, dates)
        if not self._held:
            self._usual_lag = self._least_held_lag
            self._holds_jump = False
            self._least_held_lag = self._lag_at_gain = math.inf


class WallClock:
    """When each second of one connection aired, by the least delayed audio at or after it."""

    def __init__(self) -> None:
        self._marks: list[DateMark] = []

    @property
    def is_set(self) -> bool:
        return bool(self._marks)

    def note(self, seconds: float, time: float) -> None:
        while self._marks and self._marks[-1].time - self._marks[-1].seconds >= time - seconds:
            self._marks.pop()
        self._marks.append(DateMark(seconds, time))

    def time_at(self, seconds: float) -> float:
        mark = next((mark for mark in self._marks if mark.seconds >= seconds), self._marks[-1])
        return mark.time + seconds - mark.seconds
