"""Feed a Monitor from a file, standard input or a URL, and stamp its matches with the wall clock."""

from __future__ import annotations

import dataclasses
import os
import stat
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import numpy as np

from ..audio.blocks import MonoResampler, Samples
from ..audio.clock import MAX_GAP_SECONDS
from ..audio.live import overlap, web
from ..audio.live.arrival import MAX_BACKLOG_SECONDS, MIN_VISIBLE_SECONDS, Heard, WallClock
from ..audio.live.feed import Station
from ..audio.source import Source, as_source
from ..config import Config, analysis_rate
from ..errors import AudioError
from ..monitor import Monitor
from ..results.match import Match

Notify = Callable[[str], None]

FIRST_RETRY_SECONDS, LAST_RETRY_SECONDS = 0.25, 10.0
# The wall clocks of two connections can differ by this much, and usually by far less.
MAX_SKEW_SECONDS, USUAL_SKEW_SECONDS = 10.0, 2.0
MAX_REMEMBERED_MATCHES = 1000


@dataclasses.dataclass
class _Connection:
    #: Where it begins in the audio that the monitor has had.
    seconds: float
    #: When that was, if the user said so or the audio is a recording. Otherwise its arrival tells.
    began: datetime | None
    wall_clock: WallClock = dataclasses.field(default_factory=WallClock)

    def time_at(self, seconds: float) -> datetime:
        if self.began:
            return self.began + timedelta(seconds=seconds - self.seconds)
        return datetime.fromtimestamp(self.wall_clock.time_at(seconds), UTC).astimezone()


def _redirected_file() -> Source | None:
    """Standard input, if it is a file that nothing has read from."""
    with suppress(OSError):
        if stat.S_ISREG(os.fstat(0).st_mode) and not os.lseek(0, 0, os.SEEK_CUR):
            return as_source(open(0, "rb", buffering=0, closefd=False), None, "standard input")
    return None


class Listener:
    """Times count the audio as it aired: what a reconnection repeats is dropped, and what it misses is silence."""

    def __init__(
        self,
        clips: Sequence[str],
        source: str,
        min_score: float | None,
        start_time: datetime | None,
        min_heard: float | None = None,
    ) -> None:
        self._source, self._first_start = source, start_time
        self._name = "standard input" if source == "-" else source
        # The stream's own rate is not known yet, and may change.
        self._rate = analysis_rate(Config())
        self._monitor = Monitor(
            clips, sample_rate=self._rate, name=self._name, min_score=min_score, min_heard=min_heard
        )
        self._seconds = 0.0
        self._connections: list[_Connection] = []
        self._recent: deque[Samples] = deque()
        self._n_recent = 0
        self._last_end_time: float | None = None
        self._reported: deque[tuple[str, float, _Connection]] = deque(maxlen=MAX_REMEMBERED_MATCHES)

    def matches(self, track: int, max_retries: float, notify: Notify) -> Iterator[Match]:
        if web.is_url(self._source):
            yield from self._hear_url(track, max_retries, notify)
        elif file := _redirected_file() if self._source == "-" else as_source(self._source, None, "input", track):
            yield from self._hear(self._read(dataclasses.replace(file, track=track)), notify)
        else:
            yield from self._hear(Station(self._name, self._source, track, self._rate).connect(), notify)
        yield from self.finish()

    def finish(self) -> Iterator[Match]:
        return self._stamped(self._monitor.finish())

    def _read(self, file: Source) -> Iterator[Heard]:
        resampler = MonoResampler(self._rate)
        for block in file.blocks():
            yield Heard(resampler.feed(block), None)
        yield Heard(resampler.flush(), None)

    def _hear_url(self, track: int, max_retries: float, notify: Notify) -> Iterator[Match]:
        station, n_retries = Station(self._name, self._source, track, self._rate), 0
        while True:
            heard_before, cause = self._seconds, f"{self._name} dropped."
            try:
                yield from self._hear(station.connect(), notify)
            except AudioError as error:
                # A URL that has never worked is more likely mistyped than down.
                if not self._connections:
                    raise
                cause = str(error)
            if station.is_complete:
                return
            n_retries = 1 if self._seconds > heard_before else n_retries + 1
            if n_retries > max_retries:
                return
            pause = min(FIRST_RETRY_SECONDS * 2 ** min(n_retries - 1, 10), LAST_RETRY_SECONDS)
            notify(f"{cause} Reconnecting in {pause:g} s.")
            time.sleep(pause)

    def _hear(self, audio: Iterable[Heard], notify: Notify) -> Iterator[Match]:
        n_repeated = 0
        for number, heard in enumerate(audio):
            if number == 0:
                n_repeated, missed = self._rejoin(heard)
                if missed:
                    notify(f"{self._name} lost {missed:.1f} s of audio while it was down.")
                    yield from self._feed(np.zeros(round(min(missed, MAX_GAP_SECONDS) * self._rate), np.float32))
                began = None if self._connections else self._first_start
                if heard.end_time is None:
                    began = began or datetime.now().astimezone()
                self._connections.append(_Connection(self._seconds, began))
            if heard.lost_seconds:
                notify(f"{self._name} lost {heard.lost_seconds:.2f} s of audio; silence took its place.")
            samples, n_repeated = heard.samples[n_repeated:], max(0, n_repeated - len(heard.samples))
            if heard.end_time is not None and not n_repeated:
                self._connections[-1].wall_clock.note(self._seconds + len(samples) / self._rate, heard.end_time)
                self._last_end_time = heard.end_time
            yield from self._feed(samples)

    def _rejoin(self, first: Heard) -> tuple[int, float]:
        """Return how many samples of a new connection were heard already, or how many seconds were missed."""
        if not self._recent:
            return 0, 0.0
        gap = -len(first.samples) / self._rate
        if first.end_time is not None and self._last_end_time is not None:
            gap += first.end_time - self._last_end_time
        expected, most = (round(seconds * self._rate) for seconds in (-gap, MAX_SKEW_SECONDS - gap))
        n_repeated = overlap.repeated(np.concatenate(self._recent), first.samples, self._rate, expected, most)
        return n_repeated, gap if gap > MIN_VISIBLE_SECONDS and not n_repeated else 0.0

    def _feed(self, samples: Samples) -> Iterator[Match]:
        self._seconds += len(samples) / self._rate
        self._recent.append(samples)
        self._n_recent += len(samples)
        while self._n_recent - len(self._recent[0]) > MAX_BACKLOG_SECONDS * self._rate:
            self._n_recent -= len(self._recent.popleft())
        return self._stamped(self._monitor.feed(samples))

    def _stamped(self, matches: Iterable[Match]) -> Iterator[Match]:
        for match in matches:
            heard_on = [each for each in self._connections if each.began or each.wall_clock.is_set]
            connection = next((each for each in reversed(heard_on) if each.seconds <= match.start), heard_on[0])
            start_time, length = connection.time_at(match.start), match.end - match.start
            # A backlog is not always the very audio that was heard: some stations put an advert before it.
            tolerance = min(length / 2, USUAL_SKEW_SECONDS)
            if not any(
                clip == match.clip and other is not connection and abs(moment - start_time.timestamp()) < tolerance
                for clip, moment, other in self._reported
            ):
                self._reported.append((match.clip, start_time.timestamp(), connection))
                yield dataclasses.replace(match, start_time=start_time, end_time=start_time + timedelta(seconds=length))
