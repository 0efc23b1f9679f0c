"""Audio that is still arriving: standard input, or a stream's URL."""

from __future__ import annotations

import dataclasses
import itertools
import os
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...errors import AudioError, NotAudioError
from ...support import work
from .. import blocks
from ..blocks import BREAKS_OFF, Block, Damage, MonoResampler
from ..decode import ffmpeg
from ..decode.ffmpeg import Decoder, Track
from ..formats import demuxers, signatures
from . import addresses, hls, playlists, streams, web
from .arrival import MIN_VISIBLE_SECONDS, Heard, Missing, Pacer
from .download import Download
from .retries import Retries
from .streams import Bytes, LiveEvent, LiveEvents

# A minute or more.
MAX_WAITING_BLOCKS = 2000
MAX_LINK_DEPTH = 3
MAX_LINKS = 10
ENCRYPTED_SCHEMES = ("https", "tls", "rtmps")


@dataclasses.dataclass(eq=False)
class Connection:
    """What is known of one unbroken stretch of audio."""

    #: Whether it is a file or a finished playlist, whose arrival says nothing of when it aired.
    is_recording: bool = False
    #: Whether it is a file, which another connection would play again from its start.
    is_file: bool = False
    #: Whether it had a known end and reached it, so that there is nothing to reconnect for.
    is_complete: bool = False
    #: Whether it may begin with audio that the connection before it gave.
    may_repeat: bool = True
    #: Its times of arrival are too uneven to show a shorter gap before it.
    min_gap_seconds: float = MIN_VISIBLE_SECONDS
    #: Whether a download has reconnected for it, and so has kept the count of retries.
    counts_own_retries: bool = False
    #: Tells when the server had ready the bytes that are being decoded.
    sent: Callable[[], float] = time.time


class Arrival(NamedTuple):
    #: None while nothing comes.
    event: LiveEvent | None
    time: float
    sent: float


def _standard_input() -> Iterator[bytes]:
    with suppress(OSError):
        while chunk := os.read(0, web.CHUNK_BYTES):
            yield chunk


def _as_they_arrive(events: LiveEvents, connection: Connection) -> Iterator[Arrival]:
    """Another thread waits for events: FFmpeg's own waiting ignores Ctrl-C, and searching would delay their times."""
    arrived: queue.Queue[Arrival | Exception | None] = queue.Queue(MAX_WAITING_BLOCKS)

    def read() -> None:
        try:
            for event in events:
                arrived.put(Arrival(event, time.time(), connection.sent()))
            arrived.put(None)
        except Exception as error:
            arrived.put(error)

    threading.Thread(target=read, daemon=True).start()
    while True:
        try:
            item = arrived.get(timeout=work.POLL_SECONDS)
        except queue.Empty:
            item = Arrival(None, time.time(), time.time())
        if item is None:
            return
        if isinstance(item, Exception):
            raise item
        yield item


def _first_that_plays(mirrors: Iterable[LiveEvents], failure: AudioError) -> LiveEvents:
    for events in mirrors:
        try:
            first = next(events, None)
        except web.FinalError:
            raise
        except AudioError as error:
            failure = error
            continue
        if first is not None:
            yield from itertools.chain([first], events)
        return
    raise failure


class Station:
    """Standard input, for ``"-"``, or a URL. A URL may lead to others, but never to a local file.

    With no ``track``, the station's default is played.
    """

    def __init__(
        self, source: str, track: int | None, sample_rate: float, client: web.Client, retries: Retries
    ) -> None:
        self._source = source
        self._track = track
        self._rate = sample_rate
        self._client = client
        self._name = client.name
        self._retries = retries
        self._player = hls.Player(client)
        self._connection = Connection()
        # The start of the next connection, if a download has opened it already.
        self._reopened: LiveEvents | None = None

    def audio(self) -> Iterator[tuple[Connection, Heard]]:
        """Yield all that is heard, and reconnect until the audio is complete or the retries are used up."""
        has_worked = False
        while True:
            connection = self._connection = Connection()
            cause = f"{self._name} dropped."
            has_audio = False
            try:
                for heard in self._paced(self._connect(), connection):
                    has_worked = has_audio = True
                    yield connection, heard
            except AudioError as error:
                # A URL that has never worked is more likely mistyped than down.
                is_final = self._source == "-" or isinstance(error, web.FinalError)
                if not has_worked or is_final or (connection.is_file and has_audio):
                    raise
                cause = str(error)
            if connection.is_complete:
                return
            if has_audio and not connection.counts_own_retries:
                self._retries.note_progress()
            if self._reopened is None and not self._retries.wait(cause):
                return

    def _connect(self) -> LiveEvents:
        events, self._reopened = self._reopened, None
        if events is not None:
            return events
        return self._from_pipe() if self._source == "-" else self._from_url(self._source, MAX_LINK_DEPTH)

    def _paced(self, events: LiveEvents, connection: Connection) -> Iterator[Heard]:
        pacer = Pacer(self._rate)
        resampler = MonoResampler(self._rate)
        last: Arrival | None = None
        try:
            for arrival in _as_they_arrive(events, connection):
                event, now, sent = arrival
                pacer.is_recording |= connection.is_recording
                if event is None:
                    yield from pacer.wait(now)
                elif isinstance(event, Block):
                    blocks.check_shape(self._name, event.sample_rate, event.frames.shape[1])
                    last = arrival
                    # One bad sample must not end a watch of days.
                    frames = np.where(np.abs(event.frames) <= blocks.MAX_AMPLITUDE, event.frames, np.float32(0))
                    yield from pacer.add(resampler.feed(event._replace(frames=frames)), now, sent)
                elif isinstance(event, Missing):
                    last = arrival
                    yield from pacer.add_loss(event.seconds, now, sent)
                elif not isinstance(event, Damage):
                    yield from pacer.add(event, now)
                elif event.lost_seconds and last:
                    yield from pacer.add_loss(event.lost_seconds, now, sent)
        except AudioError:
            if last:
                yield from pacer.add(resampler.flush(), last.time, last.sent)
            yield from pacer.finish()
            raise
        if last is None:
            hint = "; an MP4 may need a file" if self._source == "-" else ""
            raise AudioError(f"{self._name} gave no audio that can be decoded as it arrives{hint}.")
        pacer.is_recording |= connection.is_complete and not pacer.has_settled
        yield from pacer.add(resampler.flush(), last.time, last.sent)
        yield from pacer.finish()

    def _from_pipe(self) -> LiveEvents:
        yield from streams.decode(self._name, Bytes(_standard_input()), self._track or 0)
        self._connection.is_complete = True

    def _from_url(self, url: str, depth: int, response: web.Response | None = None) -> LiveEvents:
        if addresses.scheme_of(url) not in addresses.WEB_SCHEMES:
            yield from self._through_ffmpeg(url, self._track or 0)
            return
        # A mirror that was tried before this one may have left its marks.
        self._connection.is_recording = self._connection.is_file = False
        asked_at = time.monotonic()
        with response or self._client.open(url) as response:
            head = response.body.peek(streams.HEAD_BYTES)
            if addresses.is_list(head, response.url):
                events = self._from_list(response, asked_at, depth)
            elif b"<MPD" in head or head.startswith(b"v=0\r"):
                # FFmpeg knows the lists of DASH and SDP.
                events = self._through_ffmpeg(self._client.with_login(response.url), self._track or 0)
            else:
                yield from self._from_body(url, depth, response, head)
                return
        yield from events

    def _from_body(self, url: str, depth: int, response: web.Response, head: bytes) -> LiveEvents:
        download = Download(self._client, self._retries, url, response, has_mirrors=depth < MAX_LINK_DEPTH)
        connection = self._connection
        connection.is_recording = connection.is_file = download.is_file
        connection.sent = lambda: download.received_at
        is_mp4 = signatures.kind_of(head) == "mov"
        has_early_header = b"moov" in head.partition(b"mdat")[0]
        chunks = download.chunks()
        try:
            if is_mp4 and (download.is_file or not has_early_header):
                connection.is_recording = True
                yield from streams.decode_file(self._name, chunks, self._track or 0)
            else:
                yield from streams.decode(self._name, Bytes(chunks), self._track or 0)
        except NotAudioError as error:
            raise web.cannot_listen(self._name, response.failure or "it is not audio") from error
        if download.is_file:
            # A decoder may stop before the last byte, which must not look like a dropped connection.
            for _ in chunks:
                pass
        connection.is_complete = download.is_complete
        connection.counts_own_retries = download.has_reconnected
        if download.next_response:
            self._reopened = self._from_url(url, depth, download.next_response)

    def _from_list(self, response: web.Response, asked_at: float, depth: int) -> LiveEvents:
        """Read the list at once, so that its connection can be closed, and return what it leads to."""
        lines = self._client.read_list(response)
        if playlists.is_master(lines):
            return self._from_master(lines, response.url)
        if playlists.is_playlist(lines):
            return self._from_playlist(hls.listing_of(self._client, response, lines, asked_at), 0, self._track or 0)
        links = addresses.links(lines, response.url)[:MAX_LINKS] if depth else []
        mirrors = (self._from_url(link, depth - 1) for link in links)
        return _first_that_plays(mirrors, web.cannot_listen(self._name, "it lists no stream on the network"))

    def _from_master(self, lines: list[str], url: str) -> LiveEvents:
        malformed = web.cannot_listen(self._name, "its HLS playlist is malformed")
        try:
            choice = playlists.choose(lines, url, self._track)
        except ValueError as cause:
            raise malformed from cause

        def from_variant(variant: int) -> LiveEvents:
            yield from self._from_playlist(hls.load(self._client, choice.urls[variant]), variant, choice.track)

        variants = sorted(range(len(choice.urls)), key=lambda variant: variant != self._player.variant)
        yield from _first_that_plays(map(from_variant, variants[:MAX_LINKS]), malformed)

    def _from_playlist(self, listing: hls.Listing, variant: int, track: int) -> LiveEvents:
        playlist = listing.playlist
        connection = self._connection
        connection.is_recording = playlist.is_finished
        if hls.needs_ffmpeg(playlist):
            yield from self._through_ffmpeg(self._client.with_login(playlist.url), track)
            with suppress(AudioError):
                is_finished = playlist.is_finished or hls.load(self._client, playlist.url).playlist.is_finished
                connection.is_complete = is_finished
            return
        goes_on_exactly = self._player.use_variant(variant)
        connection.may_repeat = not (goes_on_exactly or playlist.is_finished)
        # A reload sees a segment up to a target duration after it appears.
        connection.min_gap_seconds = MIN_VISIBLE_SECONDS + playlist.target_duration
        connection.sent = lambda: self._player.sent
        yield from self._player.events(listing, track)
        connection.is_complete = self._player.is_complete

    def _through_ffmpeg(self, url: str, track: int) -> LiveEvents:
        scheme = addresses.scheme_of(url)
        if self._client.requires_certificate and scheme in ENCRYPTED_SCHEMES:
            reason = "FFmpeg reads this kind of stream, so its certificates cannot be checked"
            raise web.cannot_listen(self._name, reason, web.FinalError)
        self._connection.sent = time.time
        microseconds = str(round(web.TIMEOUT_SECONDS * 1e6))
        protocols = ",".join([*addresses.NETWORK_SCHEMES, "httpproxy"])
        options = {**streams.QUICK_START, "protocol_whitelist": protocols, "rw_timeout": microseconds}
        if scheme == "rtsp":
            # To other protocols this option means something else.
            options["timeout"] = microseconds
        # A playlist is quiet between its segments.
        read_timeout = None if scheme in addresses.WEB_SCHEMES else web.TIMEOUT_SECONDS
        try:
            container = ffmpeg.open_container(self._name, url, None, options, read_timeout)
        except NotAudioError as error:
            # FFmpeg's own error holds the address, with its password.
            raise web.cannot_listen(self._name, getattr(error.__cause__, "strerror", "it is not audio")) from None
        with container:
            is_file = (container.size or 0) > 0 and ffmpeg.format_of(container) in demuxers.SELF_CONTAINED.split(",")
            for event in Decoder(streams.BLOCK_FRAMES).events(Track.of(self._name, container, track)):
                is_file &= event is not BREAKS_OFF
                yield event
        self._connection.is_complete = is_file
