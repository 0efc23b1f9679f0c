"""Feed a Monitor from a file, standard input or a URL, and stamp its matches with the wall clock."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta

from ..audio import live
from ..audio.blocks import Block, MonoResampler
from ..audio.source import as_source
from ..config import Config, analysis_rate
from ..errors import AudioError
from ..monitor import Monitor
from ..results.matches import Match

FIRST_RETRY_SECONDS, LAST_RETRY_SECONDS = 0.25, 10.0


class Listener:
    """Times count the audio that was received. The wall clock is set afresh at each connection."""

    def __init__(self, clips: Sequence[str], source: str, min_score: float | None, start_time: datetime | None) -> None:
        self._source, self._first_start = source, start_time
        self._name = "standard input" if source == "-" else source
        # The stream's own rate is not known yet, and may change.
        self._rate = analysis_rate(Config())
        self._monitor = Monitor(clips, sample_rate=self._rate, name=self._name, min_score=min_score)
        self._seconds = 0.0
        self._connections: list[tuple[float, datetime]] = []

    def matches(self, track: int, max_retries: float, notify: Callable[[str], None]) -> Iterator[Match]:
        if self._source == "-":
            yield from self._hear(live.Connection(self._name, self._source, track))
        elif live.is_url(self._source):
            yield from self._hear_url(track, max_retries, notify)
        else:
            yield from self._hear(as_source(self._source, None, "input", track).blocks())
        yield from self.finish()

    def finish(self) -> Iterator[Match]:
        return map(self._stamped, self._monitor.finish())

    def _hear_url(self, track: int, max_retries: float, notify: Callable[[str], None]) -> Iterator[Match]:
        n_retries = 0
        while True:
            heard_before, cause = self._seconds, f"{self._name} dropped."
            try:
                yield from self._hear(connection := live.Connection(self._name, self._source, track))
                if connection.is_complete:
                    return
            except AudioError as error:
                # A URL that has never worked is more likely mistyped than down.
                if not self._connections:
                    raise
                cause = str(error)
            n_retries = 1 if self._seconds > heard_before else n_retries + 1
            if n_retries > max_retries:
                return
            pause = min(FIRST_RETRY_SECONDS * 2 ** min(n_retries - 1, 10), LAST_RETRY_SECONDS)
            notify(f"{cause} Reconnecting in {pause:g} s.")
            time.sleep(pause)

    def _hear(self, blocks: Iterable[Block]) -> Iterator[Match]:
        resampler = MonoResampler(self._rate)
        for number, block in enumerate(blocks):
            if number == 0:
                began = (not self._connections and self._first_start) or datetime.now().astimezone()
                self._connections.append((self._seconds, began))
            self._seconds += block.duration
            yield from map(self._stamped, self._monitor.feed(resampler.feed(block)))
        yield from map(self._stamped, self._monitor.feed(resampler.flush()))

    def _stamped(self, match: Match) -> Match:
        seconds, began = next(item for item in reversed(self._connections) if item[0] <= match.start)
        return dataclasses.replace(match, start_time=began + timedelta(seconds=match.start - seconds))
