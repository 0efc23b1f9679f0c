"""Watch a live stream for many clips."""

from __future__ import annotations

import math
from collections.abc import Mapping
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike

from .audio import blocks, folders
from .audio.blocks import Block, Samples
from .audio.source import ManyAudio, array_blocks, as_sources, sample_array
from .config import Config, settle
from .errors import AudioError, SettingError
from .features.fingerprint import PrintStream, count_prints, cut_to
from .features.stream import SampleStream
from .judge.clip import Clip
from .judge.options import Options
from .judge.query import Query
from .results.match import Match
from .results.matches import Matches
from .results.recordings import Entry, checked_labels
from .search.describe import as_match
from .search.watch import Watch
from .support import checks

# Samples are gathered for this long before they are searched. It adds to the delay, and divides the overhead.
STEP_SECONDS = 0.4
# A first chunk with more columns than this, and fewer rows, is channels × frames.
USUAL_MAX_CHANNELS = 8


class Monitor:
    """Report the airings of clips in a stream, each within 2 s of its end.

    However the stream is cut into chunks, the matches are those that :func:`find` gives for all of it, with one
    exception. For a clip of up to 8 s, :func:`find` drops another bar of a tune when a clearer airing follows within
    four minutes. A monitor cannot wait for that.

    Parameters
    ----------
    clips
        As in :meth:`Index.search_many`. Arrays are taken to have the stream's rate, unless given as
        ``(samples, sample_rate)``.
    sample_rate
        The stream's rate, in Hz.
    name, start_time, labels
        The stream's name, its wall-clock start, and your labels, for its matches to carry.
    min_score, min_heard, config
        As in :func:`find`.

    Raises
    ------
    AudioError
        If a clip cannot be used.

    Examples
    --------
    >>> samples, sample_rate = soundfile.read("monday.wav")
    >>> monitor = tascore.Monitor(["spot.wav"], sample_rate=sample_rate)
    >>> for second in range(60):
    ...     for match in monitor.feed(samples[second * sample_rate : (second + 1) * sample_rate]):
    ...         print(match.start, match.end, "known at", second + 1)
    20.0 35.0 known at 37
    >>> monitor.finish()
    No matches.
    """

    def __init__(
        self,
        clips: ManyAudio,
        *,
        sample_rate: float,
        name: str = "stream",
        start_time: datetime | None = None,
        labels: Mapping[str, str] | None = None,
        min_score: float | None = None,
        config: Config | None = None,
        min_heard: float | None = None,
    ) -> None:
        self._sample_rate = checks.number("sample_rate", sample_rate, blocks.MIN_SAMPLE_RATE, blocks.MAX_SAMPLE_RATE)
        checks.instance("name", name, str)
        if start_time is not None:
            checks.instance("start_time", start_time, datetime)
        began = start_time.isoformat() if start_time else None
        labels = checked_labels({} if labels is None else labels)
        self._entry = Entry(name, duration=math.inf, n_frames=0, start_time=began, labels=labels)
        self._config = settle(config)
        options = Options(min_score=min_score, min_heard=min_heard)
        sources = folders.expand(as_sources(clips, sample_rate, "clip"))
        if not sources:
            raise SettingError("clips is empty; a Monitor needs at least one.")
        self._watch = Watch([Query(Clip(source, self._config)) for source in sources], options)
        self._sample_stream = SampleStream(self._config)
        self._print_stream = PrintStream(self._config)
        self._n_prints = 0
        self._gathered: list[Samples] = []
        self._n_gathered = 0
        # The first chunk sets the channels, and which way they lie.
        self._n_channels = 0
        self._is_transposed = False
        self._is_finished = False

    def feed(self, samples: ArrayLike) -> Matches:
        """Take the next chunk, of any length, and return the matches that it completed.

        A chunk is mono, frames × channels, or channels × frames, and must be laid out as the first was. A bad chunk
        raises :class:`AudioError`, and leaves the monitor as it was.
        """
        if self._is_finished:
            raise SettingError("This Monitor has finished; make a new one for a new stream.")
        matches: list[Match] = []
        for block in array_blocks(self._frames_of(samples), self._sample_rate):
            # Sound cards reuse their buffers.
            self._gathered.append(block.frames.copy())
            self._n_gathered += len(block.frames)
            if self._n_gathered >= STEP_SECONDS * self._sample_rate:
                matches += self._search_gathered()
        return Matches(matches)

    def finish(self) -> Matches:
        """End the stream, and return the matches that were still open."""
        if self._is_finished:
            return Matches()
        matches = self._search_gathered() if self._gathered else []
        self._is_finished = True
        self._entry = self._entry._replace(duration=self._sample_stream.duration)
        return Matches(matches + self._search(None))

    def _frames_of(self, samples: ArrayLike) -> Samples:
        frames = sample_array("The chunk", samples, takes_path=False)
        if frames.size == 0:
            return np.empty((0, 1), np.float32)
        if self._n_channels:
            is_transposed = self._is_transposed
        else:
            n_rows, n_columns = frames.shape
            is_transposed = n_columns > max(n_rows, USUAL_MAX_CHANNELS)
        frames = blocks.to_float(frames.T if is_transposed and np.ndim(samples) == 2 else frames)
        blocks.check_shape("The chunk", self._sample_rate, frames.shape[1])
        if self._n_channels not in (0, frames.shape[1]):
            raise AudioError(f"The chunk has {frames.shape[1]} channels, but the first had {self._n_channels}.")
        seconds = self._sample_stream.duration + self._n_gathered / self._sample_rate
        blocks.check_values(self._entry.name, Block(frames, self._sample_rate), seconds)
        self._n_channels = frames.shape[1]
        self._is_transposed = is_transposed
        return frames

    def _search_gathered(self) -> list[Match]:
        block = Block(np.concatenate(self._gathered), self._sample_rate)
        self._gathered = []
        self._n_gathered = 0
        return self._search(block)

    def _search(self, block: Block | None) -> list[Match]:
        """None ends the stream."""
        is_last = block is None
        prints = self._print_stream.feed(self._sample_stream.feed(block), is_last)
        if is_last:
            prints = cut_to(prints, int(count_prints(self._sample_stream.duration, self._config)) - self._n_prints)
        self._n_prints += len(prints.words)
        verdicts = self._watch.advance(prints, is_last)
        return [as_match(verdict, self._entry, self._watch.origin, self._entry.duration, 0) for verdict in verdicts]
