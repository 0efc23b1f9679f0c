"""Audio that is still arriving: standard input, or a stream's URL."""

from __future__ import annotations

import itertools
import os
import queue
import threading
import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...errors import AudioError, NotAudioError
from ...support import work
from .. import blocks
from ..blocks import BREAKS_OFF, Block, Damage, MonoResampler
from ..clock import Jump
from ..decode import ffmpeg
from ..decode.ffmpeg import Decoder, Track
from ..formats import demuxers, signatures
from . import hls, streams, web
from .arrival import Heard, Pacer
from .streams import Bytes, LiveEvents

# A minute or more.
MAX_WAITING_BLOCKS = 2000
MAX_LINK_DEPTH, MAX_LINKS = 3, 10


def _standard_input() -> Iterator[bytes]:
    with suppress(OSError):
        while chunk := os.read(0, web.CHUNK):
            yield chunk


def _as_they_arrive(events: LiveEvents) -> Iterator[tuple[Block | Damage | Jump | None, float]]:
    """Yield each event with its time, or None while there is none.

    Another thread waits for them: FFmpeg's own waiting ignores Ctrl-C, and searching would delay their times.
    """
    arrived: queue.Queue[tuple[Block | Damage | Jump, float] | Exception | None] = queue.Queue(MAX_WAITING_BLOCKS)

    def read() -> None:
        try:
            for event in events:
                arrived.put((event, time.time()))
            arrived.put(None)
        except Exception as error:
            arrived.put(error)

    threading.Thread(target=read, daemon=True).start()
    while True:
        try:
            item = arrived.get(timeout=work.POLL_SECONDS)
        except queue.Empty:
            yield None, time.time()
            continue
        if item is None:
            return
        if isinstance(item, Exception):
            raise item
        yield item


class Station:
    """Standard input, for ``"-"``, or a URL. A URL may lead to others, but never to a local file."""

    def __init__(self, name: str, source: str, track: int, sample_rate: float) -> None:
        self._name, self._source, self._track, self._rate = name, source, track, sample_rate
        self._client = web.Client(name)
        self._player = hls.Player(name, self._client)
        #: Whether the audio had a known end and reached it, so that there is nothing to reconnect for.
        self.is_complete = False
        self._is_recording = False

    def connect(self) -> Iterator[Heard]:
        """Yield the audio of one connection."""
        self.is_complete = self._is_recording = False
        events = self._from_pipe() if self._source == "-" else self._from_url(self._source, MAX_LINK_DEPTH)
        pacer, resampler, has_audio, arrival = Pacer(self._rate), MonoResampler(self._rate), False, 0.0
        try:
            for event, now in _as_they_arrive(events):
                pacer.is_recording |= self._is_recording
                if event is None:
                    yield from pacer.wait(now)
                    continue
                arrival = now
                if isinstance(event, Jump):
                    yield from pacer.add(event, arrival)
                elif isinstance(event, Block):
                    blocks.check_shape(self._name, event.sample_rate, event.frames.shape[1])
                    has_audio = True
                    # One bad sample must not end a watch of days.
                    frames = np.where(np.abs(event.frames) <= blocks.MAX_AMPLITUDE, event.frames, np.float32(0))
                    yield from pacer.add(resampler.feed(event._replace(frames=frames)), arrival)
                elif event.lost_seconds and has_audio:
                    yield from pacer.add_loss(event.lost_seconds, arrival)
        except AudioError:
            yield from pacer.finish()
            raise
        if not has_audio:
            raise AudioError(f"{self._name} gave no audio that can be decoded as it arrives; an MP4 may need a file.")
        pacer.is_recording |= self.is_complete and not pacer.has_settled
        yield from pacer.add(resampler.flush(), arrival)
        yield from pacer.finish()

    def _from_pipe(self) -> LiveEvents:
        yield from streams.decode(self._name, Bytes(_standard_input()), self._track)
        self.is_complete = True

    def _from_url(self, url: str, depth: int) -> LiveEvents:
        if not url.startswith(("http://", "https://")):
            yield from self._through_ffmpeg(url)
            return
        with self._client.open(url) as response:
            has_length = bool(response.length)
            source = Bytes(web.chunks_of(response))
            head = source.peek(streams.HEAD_BYTES)
            lines = web.lines_of(source.peek(web.MAX_LIST_BYTES)) if web.is_list(head, response.url) else None
            # An MP4 may have its header at the end, and FFmpeg can ask for that. It also knows some other lists.
            suits_ffmpeg = (has_length and signatures.kind_of(head) == "mov") or b"<MPD" in head or head[:4] == b"v=0\r"
            if lines is None and not suits_ffmpeg:
                try:
                    yield from streams.decode(self._name, source, self._track)
                except NotAudioError as error:
                    raise AudioError(f"Cannot listen to {self._name}: it is not audio.") from error
                self.is_complete = has_length and not response.length
                return
        if lines is None:
            yield from self._through_ffmpeg(url)
        elif hls.is_playlist(lines):
            yield from self._from_playlist(lines, response.url)
        else:
            yield from self._from_links(web.links(lines, response.url)[:MAX_LINKS] if depth else [], depth - 1)

    def _from_links(self, links: list[str], depth: int) -> LiveEvents:
        """The links of one list are mirrors of one stream."""
        failure = AudioError(f"Cannot listen to {self._name}: it lists no stream on the network.")
        for link in links:
            events = self._from_url(link, depth)
            try:
                first = next(events, None)
            except AudioError as error:
                failure = error
                continue
            if first is not None:
                yield from itertools.chain([first], events)
                return
        raise failure

    def _from_playlist(self, lines: list[str], url: str) -> LiveEvents:
        track = self._track
        if choices := hls.renditions(lines, url):
            choice, track = (track, 0) if track < len(choices) else (0, track)
            playlist = self._player.read_playlist(choices[choice])
        else:
            playlist = self._player.read_playlist(url, lines)
        self._is_recording = playlist.is_finished
        if playlist.is_encrypted:
            yield from self._through_ffmpeg(playlist.url, track)
            with suppress(AudioError):
                self.is_complete = playlist.is_finished or self._player.read_playlist(playlist.url).is_finished
            return
        has_played = False
        for _, section in itertools.groupby(self._player.pieces(playlist), lambda piece: piece.section):
            first = next(section)
            yield Damage("lacks a segment", first.lost_seconds)
            try:
                data = Bytes(piece.data for piece in itertools.chain([first], section))
                for event in streams.decode(self._name, data, track):
                    # A finished playlist lists all its audio, so more than a segment cannot be missing.
                    if not (playlist.is_finished and isinstance(event, Jump) and event.size > playlist.target_duration):
                        yield event
                has_played = True
            except NotAudioError:
                if not has_played:
                    raise
        self.is_complete = self._player.is_complete

    def _through_ffmpeg(self, url: str, track: int | None = None) -> LiveEvents:
        microseconds = str(round(web.TIMEOUT_SECONDS * 1e6))
        protocols = ",".join([*web.NETWORK_SCHEMES, "httpproxy"])
        options = {**streams.QUICK_START, "protocol_whitelist": protocols, "rw_timeout": microseconds}
        if url.startswith("rtsp:"):
            # To other protocols this option means something else.
            options["timeout"] = microseconds
        # A playlist is quiet between its segments.
        read_timeout = None if url.startswith("http") else web.TIMEOUT_SECONDS
        try:
            container = ffmpeg.open_container(self._name, url, None, options, read_timeout)
        except NotAudioError as error:
            cause = getattr(error.__cause__, "strerror", "it is not audio")
            raise AudioError(f"Cannot listen to {self._name}: {cause}.") from error
        with container:
            is_file = (container.size or 0) > 0 and ffmpeg.format_of(container) in demuxers.SELF_CONTAINED.split(",")
            chosen = Track.of(self._name, container, self._track if track is None else track)
            for event in Decoder(streams.BLOCK_FRAMES).events(chosen):
                is_file &= event is not BREAKS_OFF
                yield event
        self.is_complete = is_file
