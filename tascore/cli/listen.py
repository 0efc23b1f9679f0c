"""Feed a Monitor from a file, standard input or a URL, and stamp its matches with the wall clock."""

from __future__ import annotations

import dataclasses
import os
import stat
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np

from ..audio.blocks import MonoResampler, Samples
from ..audio.clock import MAX_GAP_SECONDS
from ..audio.live import addresses, overlap, web
from ..audio.live.arrival import MAX_BACKLOG_SECONDS, DateMark, Heard, WallClock
from ..audio.live.feed import Connection, Station
from ..audio.live.retries import Retries
from ..audio.live.web import Notify
from ..audio.source import Source, as_source
from ..config import Config, analysis_rate
from ..monitor import Monitor
from ..results.match import Match

# The wall clocks of two connections can differ by this much, and usually by far less.
MAX_SKEW_SECONDS = 10.0
USUAL_SKEW_SECONDS = 2.0
MAX_REMEMBERED_MATCHES = 1000
# Losses within this much audio are told in one note.
SECONDS_PER_NOTE = 2.0


@dataclasses.dataclass(eq=False)
class _ConnectionClock:
    """When the audio of one connection aired. Seconds count all the audio that the monitor has had."""

    first_second: float
    #: The time of the first second if nothing else tells it, as in a recording.
    assumed_time: float
    #: How much of the outages before it was too long to be filled with silence.
    unfilled_seconds: float
    by_arrival: WallClock = dataclasses.field(default_factory=WallClock)
    #: The station's own dates, which are better than arrival.
    dates: list[DateMark] = dataclasses.field(default_factory=list)

    def time_at(self, seconds: float) -> float:
        if self.dates:
            mark = next((mark for mark in reversed(self.dates) if mark.seconds <= seconds), self.dates[0])
            return mark.time + seconds - mark.seconds
        if self.by_arrival.is_set:
            return self.by_arrival.time_at(seconds)
        return self.assumed_time + seconds - self.first_second


class _Reported(NamedTuple):
    clip: str
    time: float
    clock: _ConnectionClock


class _LossNotes:
    """Says what was lost. Damaged audio loses frame after frame, and those losses share a note."""

    def __init__(self, name: str, notify: Notify) -> None:
        self._name = name
        self._notify = notify
        self._lost_seconds = 0.0
        self._seconds_since_loss = 0.0

    def add(self, seconds: float, lost_seconds: float) -> None:
        if lost_seconds or self._lost_seconds:
            self._lost_seconds += lost_seconds
            self._seconds_since_loss += seconds
        if self._seconds_since_loss >= SECONDS_PER_NOTE:
            self.flush()

    def flush(self) -> None:
        if self._lost_seconds:
            self._notify(f"{self._name} lost {self._lost_seconds:.2f} s of audio; silence took its place.")
        self._lost_seconds = self._seconds_since_loss = 0.0


def _redirected_file() -> Source | None:
    """Standard input, if it is a file that nothing has read from."""
    with suppress(OSError):
        if stat.S_ISREG(os.fstat(0).st_mode) and not os.lseek(0, 0, os.SEEK_CUR):
            return as_source(open(0, "rb", buffering=0, closefd=False), None, "standard input")
    return None


def _name_of(source: str) -> str:
    """What to call the input in matches and messages."""
    if source == "-":
        return "standard input"
    name = addresses.without_password(source)
    if addresses.has_unescaped_password(source):
        raise web.cannot_listen(name, "in a password, write / as %2F, ? as %3F and # as %23")
    if addresses.scheme_of(source) and not addresses.is_url(source):
        raise web.cannot_listen(name, f"tascore does not read {addresses.scheme_of(source)}:// addresses")
    return name


class Listener:
    """Times count the audio as it aired: what a reconnection repeats is dropped, and what it misses is silence."""

    def __init__(
        self,
        clips: Sequence[str],
        source: str,
        min_score: float | None,
        start_time: datetime | None,
        min_heard: float | None = None,
        requires_certificate: bool = False,
    ) -> None:
        self._source = source
        self._given_start = start_time
        self._requires_certificate = requires_certificate
        self._name = _name_of(source)
        # The stream's own rate is not known yet, and may change.
        self._rate = analysis_rate(Config())
        self._monitor = Monitor(
            clips, sample_rate=self._rate, name=self._name, min_score=min_score, min_heard=min_heard
        )
        self._seconds = 0.0
        self._clocks: list[_ConnectionClock] = []
        self._recent: deque[Samples] = deque()
        self._n_recent = 0
        self._last_end_time: float | None = None
        self._reported: deque[_Reported] = deque(maxlen=MAX_REMEMBERED_MATCHES)

    def matches(self, track: int | None, max_retries: float, notify: Notify) -> Iterator[Match]:
        if file := self._file(track or 0):
            audio = self._read(file)
        else:
            client = web.Client(self._name, notify, self._requires_certificate)
            audio = Station(self._source, track, self._rate, client, Retries(max_retries, notify)).audio()
        losses = _LossNotes(self._name, notify)
        try:
            yield from self._hear(audio, notify, losses)
        finally:
            losses.flush()
        yield from self.finish()

    def finish(self) -> Iterator[Match]:
        return self._stamped(self._monitor.finish())

    def _file(self, track: int) -> Source | None:
        if addresses.is_url(self._source):
            return None
        if self._source != "-":
            return as_source(self._source, None, "input", track)
        file = _redirected_file()
        return dataclasses.replace(file, track=track) if file else None

    def _read(self, file: Source) -> Iterator[tuple[Connection, Heard]]:
        connection = Connection(is_recording=True)
        resampler = MonoResampler(self._rate)
        for block in file.blocks():
            yield connection, Heard(resampler.feed(block), None)
        yield connection, Heard(resampler.flush(), None)

    def _hear(self, audio: Iterable[tuple[Connection, Heard]], notify: Notify, losses: _LossNotes) -> Iterator[Match]:
        current = None
        n_repeated = 0
        for connection, heard in audio:
            if connection is not current:
                current = connection
                n_repeated, missed_seconds = self._compare_with_recent(connection, heard)
                if missed_seconds:
                    notify(f"{self._name} lost {missed_seconds:.1f} s of audio while it was down.")
                yield from self._begin_connection(missed_seconds)
            losses.add(len(heard.samples) / self._rate, heard.lost_seconds)

            clock = self._clocks[-1]
            first_second = self._seconds - n_repeated / self._rate
            clock.dates += [DateMark(first_second + mark.seconds, mark.time) for mark in heard.dates]
            samples = heard.samples[n_repeated:]
            n_repeated = max(0, n_repeated - len(heard.samples))
            if heard.end_time is not None and not n_repeated:
                clock.by_arrival.note(self._seconds + len(samples) / self._rate, heard.end_time)
                self._last_end_time = heard.end_time
            yield from self._feed(samples)

    def _compare_with_recent(self, connection: Connection, first: Heard) -> tuple[int, float]:
        """Return how many samples of a new connection were heard already, or how many seconds were missed."""
        if not self._recent:
            return 0, 0.0
        gap = -len(first.samples) / self._rate
        if first.end_time is not None and self._last_end_time is not None:
            gap += first.end_time - self._last_end_time
        if connection.may_repeat:
            expected = round(-gap * self._rate)
            most = round((MAX_SKEW_SECONDS - gap) * self._rate)
            n_repeated = overlap.repeated(np.concatenate(self._recent), first.samples, self._rate, expected, most)
            if n_repeated:
                return n_repeated, 0.0
        missed_seconds = gap if gap > connection.min_gap_seconds else 0.0
        return 0, missed_seconds

    def _begin_connection(self, missed_seconds: float) -> Iterator[Match]:
        if not self._clocks:
            self._clocks.append(_ConnectionClock(first_second=0.0, assumed_time=time.time(), unfilled_seconds=0.0))
            return
        filled_seconds = min(missed_seconds, MAX_GAP_SECONDS)
        yield from self._feed(np.zeros(round(filled_seconds * self._rate), np.float32))
        previous = self._clocks[-1]
        unfilled_seconds = previous.unfilled_seconds + missed_seconds - filled_seconds
        self._clocks.append(_ConnectionClock(self._seconds, previous.time_at(self._seconds), unfilled_seconds))

    def _feed(self, samples: Samples) -> Iterator[Match]:
        self._seconds += len(samples) / self._rate
        self._recent.append(samples)
        self._n_recent += len(samples)
        while self._n_recent - len(self._recent[0]) > MAX_BACKLOG_SECONDS * self._rate:
            self._n_recent -= len(self._recent.popleft())
        return self._stamped(self._monitor.feed(samples))

    def _stamped(self, matches: Iterable[Match]) -> Iterator[Match]:
        for match in matches:
            clock = next((each for each in reversed(self._clocks) if each.first_second <= match.start), self._clocks[0])
            length = match.end - match.start
            # An airing that opens a segment can be found a moment before that segment's date.
            middle = match.start + length / 2 if clock.dates else match.start
            airing = _Reported(match.clip, clock.time_at(middle) - (middle - match.start), clock)
            if self._was_reported(airing, tolerance=min(length / 2, USUAL_SKEW_SECONDS)):
                continue
            self._reported.append(airing)
            if self._given_start:
                start_time = self._given_start + timedelta(seconds=match.start + clock.unfilled_seconds)
            else:
                start_time = datetime.fromtimestamp(airing.time, UTC).astimezone()
            yield dataclasses.replace(match, start_time=start_time, end_time=start_time + timedelta(seconds=length))

    def _was_reported(self, airing: _Reported, tolerance: float) -> bool:
        """A backlog is not always recognised by its sound: some stations put an advert before it."""
        return any(
            other.clip == airing.clip and other.clock is not airing.clock and abs(other.time - airing.time) < tolerance
            for other in self._reported
        )
