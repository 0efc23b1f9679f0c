"""Follow an HLS playlist (RFC 8216, section 6.3).

FFmpeg's own client tells neither of a playlist's end nor of its discontinuities, and loses an advert on another PID.
"""

from __future__ import annotations

import itertools
import time
import zlib
from collections import deque
from collections.abc import Iterator
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import urlsplit

from ...errors import AudioError
from ..clock import MAX_GAP_SECONDS, Jump
from . import playlists, streams, web
from .arrival import Dated, Missing
from .playlists import Playlist, Segment
from .segments import Fetcher
from .streams import Bytes, LiveEvents

# A player starts this many target durations from the live end.
N_BACKLOG_TARGETS = 3
# A playlist that has never given audio is refused after this many segments.
MAX_OPENING_FAILURES = 8
# A server that was held up may list this much audio at once, ahead of the wall clock.
MAX_BURST_SECONDS = 60.0
N_REMEMBERED_SEGMENTS = 1000
# Durations may be rounded to the second, so a smaller step in the dates means nothing.
MIN_DATE_STEP_SECONDS = 1.0
# The station's date is taken anew this often, since its clock and its sample rate drift apart.
MAX_DATED_SECONDS = 3600.0


class Listing(NamedTuple):
    """A playlist as it was at one moment."""

    playlist: Playlist
    #: When it was asked for, by ``time.monotonic``.
    asked_at: float
    #: About when its newest segment appeared, in seconds since 1970.
    changed_at: float


class Piece(NamedTuple):
    """A segment as it came. With no ``data``, it stands for silence."""

    segment: Segment
    #: About when it appeared, in seconds since 1970.
    sent: float
    header: bytes = b""
    data: bytes = b""


class Played(NamedTuple):
    segment: Segment
    checksum: int | None


def listing_of(client: web.Client, response: web.Response, lines: list[str], asked_at: float) -> Listing:
    try:
        playlist = playlists.parse(lines, response.url)
    except ValueError as cause:
        raise web.cannot_listen(client.name, "its HLS playlist is malformed") from cause
    age = response.age_seconds
    if age is None or not 0 <= age <= 2 * playlist.target_duration:
        # On average, half of the next segment has aired.
        age = playlist.segments[-1].duration / 2 if playlist.segments else 0.0
    return Listing(playlist, asked_at, response.received_at - age)


def load(client: web.Client, url: str) -> Listing:
    asked_at = time.monotonic()
    with client.open(url, retries=web.BRIEF_RETRIES) as response:
        return listing_of(client, response, client.read_list(response), asked_at)


def needs_ffmpeg(playlist: Playlist) -> bool:
    """Whether single frames are encrypted, which only FFmpeg's own client can undo."""
    return any(key.method != "AES-128" and not key.is_locked for key in playlist.keys)


def _backlog(playlist: Playlist) -> list[Segment]:
    n_segments = 0
    seconds = 0.0
    while n_segments < len(playlist.segments) and round(seconds) < N_BACKLOG_TARGETS * playlist.target_duration:
        n_segments += 1
        seconds += playlist.segments[-n_segments].duration
    return playlist.segments[-n_segments:]


def _looks_the_same(one: Segment, other: Segment) -> bool:
    """The query is left out, since it may hold a token that changes with each reload."""
    paths = {urlsplit(segment.resource.url).path for segment in (one, other)}
    has_other_date = bool(one.date and other.date and abs(one.date - other.date) >= MIN_DATE_STEP_SECONDS)
    return len(paths) == 1 and not has_other_date and one.resource.byte_range == other.resource.byte_range


def _date_step(earlier: Segment, later: Segment) -> float | None:
    """The seconds from the end of one segment to the start of another, if both are dated."""
    if earlier.date is None or later.date is None:
        return None
    return later.date - earlier.date - earlier.duration


class Sections:
    """Numbers the runs of pieces that decode as one stream, under one date."""

    def __init__(self) -> None:
        self._number = 0
        self._previous: Piece | None = None
        self._seconds = 0.0

    def number_of(self, piece: Piece) -> int:
        if self._previous is not None and not self._continues(self._previous, piece):
            self._number += 1
            self._seconds = 0.0
        self._previous = piece
        self._seconds += piece.segment.duration
        return self._number

    def _continues(self, previous: Piece, piece: Piece) -> bool:
        segment = piece.segment
        if not (previous.data and piece.data) or segment.follows_discontinuity or piece.header != previous.header:
            return False
        if segment.date is None:
            return True
        step = _date_step(previous.segment, segment)
        return step is not None and abs(step) < MIN_DATE_STEP_SECONDS and self._seconds < MAX_DATED_SECONDS


class Player:
    """Plays each segment once, even across reconnections."""

    def __init__(self, client: web.Client) -> None:
        self._client = client
        self._fetcher = Fetcher(client)
        self._played: deque[Played] = deque(maxlen=N_REMEMBERED_SEGMENTS)
        self._played_seconds = 0.0
        self._last_sent = 0.0
        # The number of the first segment in the latest playlist.
        self._first_listed = 0
        self._has_played_audio = False
        #: Which of a master playlist's choices was played last.
        self.variant = 0
        #: About when the segment that is being decoded appeared, in seconds since 1970.
        self.sent = 0.0
        #: Whether the last segment of a finished playlist has been given.
        self.is_complete = False

    def use_variant(self, variant: int) -> bool:
        """Return whether playing will go on from the very place where it stopped."""
        if variant != self.variant:
            # Each variant numbers its segments in its own way.
            self._played.clear()
            self.variant = variant
        return bool(self._played)

    def events(self, listing: Listing, track: int) -> LiveEvents:
        for _, section in itertools.groupby(self._checked(self._pieces(listing)), Sections().number_of):
            yield from self._decode(section, listing.playlist, track)

    def _decode(self, section: Iterator[Piece], playlist: Playlist, track: int) -> LiveEvents:
        first = next(section)
        self.sent = first.sent
        if first.segment.date is not None:
            yield Dated(first.segment.date)
        if not first.data:
            yield Missing(first.segment.duration)
            return
        data = Bytes(itertools.chain([first.header, first.data], map(self._data_of, section)))
        for event in streams.decode(self._client.name, data, track):
            # A finished playlist lists all its audio, so more than a segment cannot be missing.
            if not (playlist.is_finished and isinstance(event, Jump) and event.size > playlist.target_duration):
                yield event

    def _data_of(self, piece: Piece) -> bytes:
        self.sent = piece.sent
        return piece.data

    def _checked(self, outcomes: Iterator[tuple[Piece, AudioError | None]]) -> Iterator[Piece]:
        """Hold back silence until there has been audio: a playlist that never gives any is an error."""
        held: list[Piece] = []
        failure = None
        for piece, error in outcomes:
            held.append(piece)
            failure = error or failure
            self._has_played_audio |= bool(piece.data)
            if self._has_played_audio:
                yield from held
                held.clear()
            elif failure and len(held) >= MAX_OPENING_FAILURES:
                break
        if held and failure:
            self._played.clear()
            self._played_seconds = 0.0
            self.is_complete = False
            raise failure

    def _pieces(self, first: Listing) -> Iterator[tuple[Piece, AudioError | None]]:
        for listing in self._reloads(first):
            playlist = listing.playlist
            if any(key.is_locked for key in playlist.keys):
                raise web.cannot_listen(self._client.name, "it is locked by rights management", web.FinalError)
            if needs_ffmpeg(playlist):
                return
            fresh = self._fresh_segments(playlist)
            sent = listing.changed_at - sum(segment.duration for segment in fresh)
            if fresh and (skipped := self._skipped_before(fresh[0], playlist, sent)):
                yield Piece(skipped, sent), None
            for segment in fresh:
                sent += segment.duration
                piece, error = self._fetch(segment, sent, playlist)
                checksum = zlib.crc32(piece.data) if piece.data else None
                is_repeat = any(
                    old.segment.number == segment.number and old.checksum == checksum for old in self._played
                )
                self._played.append(Played(segment, checksum))
                self._last_sent = sent
                if not (is_repeat and piece.data):
                    self._played_seconds += segment.duration
                    yield piece, error
            self.is_complete = playlist.is_finished

    def _reloads(self, listing: Listing) -> Iterator[Listing]:
        """Yield the playlist whenever it has changed, until it is finished or stands still."""
        while True:
            yield listing
            playlist = listing.playlist
            if playlist.is_finished:
                return
            deadline = time.monotonic() + 2 * playlist.target_duration + web.TIMEOUT_SECONDS
            pause = playlist.target_duration
            while listing.playlist == playlist:
                if time.monotonic() > deadline:
                    return
                time.sleep(max(0.0, listing.asked_at + pause - time.monotonic()))
                listing = load(self._client, playlist.url)
                pause = playlist.target_duration / 2

    def _fetch(self, segment: Segment, sent: float, playlist: Playlist) -> tuple[Piece, AudioError | None]:
        if segment.is_gap:
            return Piece(segment, sent), None
        try:
            return Piece(segment, sent, *self._fetcher.fetch(segment)), None
        except web.FinalError:
            raise
        except AudioError as error:
            if not (isinstance(error, web.RefusedError) and error.status in (HTTPStatus.NOT_FOUND, HTTPStatus.GONE)):
                # If the playlist fails too, the network is down, and a new connection will try this segment again.
                load(self._client, playlist.url)
            return Piece(segment, sent), error

    def _fresh_segments(self, playlist: Playlist) -> list[Segment]:
        segments = playlist.segments
        if not segments:
            return []
        if not self._played:
            self._first_listed = segments[0].number
            return self._unplayed_part(playlist) if playlist.is_finished else _backlog(playlist)
        last = self._played[-1].segment
        same_number = next((segment for segment in segments if segment.number == last.number), None)
        has_gone_back = segments[0].number < self._first_listed
        self._first_listed = segments[0].number
        if same_number and not has_gone_back and _looks_the_same(same_number, last):
            return segments[segments.index(same_number) + 1 :]
        if segments[0].number == last.number + 1:
            return segments

        # A cache gave an old copy, or segments were renamed or missed, or the station started again.
        same_address = next((segment for segment in reversed(segments) if segment.resource == last.resource), None)
        landmark = same_address or same_number or segments[-1]
        is_beyond = same_address is None and segments[0].number > last.number
        if not is_beyond and self._was_played(landmark):
            return segments[segments.index(landmark) + 1 :]
        self._fetcher.forget()
        return [segments[0]._replace(follows_discontinuity=True), *segments[1:]]

    def _unplayed_part(self, playlist: Playlist) -> list[Segment]:
        """The segments of a finished playlist, less those that another variant has supplied."""
        ends = itertools.accumulate(segment.duration for segment in playlist.segments)
        return [
            segment
            for segment, end in zip(playlist.segments, ends, strict=True)
            if end - segment.duration / 2 >= self._played_seconds
        ]

    def _was_played(self, segment: Segment) -> bool:
        """Only the bytes can tell, since a station that starts again may use the old names and numbers."""
        checksums = [
            old.checksum
            for old in self._played
            if old.segment.number == segment.number or old.segment.resource == segment.resource
        ]
        if not checksums:
            return False
        if all(checksum is None for checksum in checksums):
            # Silence took its place.
            return True
        try:
            _, data = self._fetcher.fetch(segment)
        except web.FinalError:
            raise
        except AudioError:
            return True
        return zlib.crc32(data) in checksums

    def _skipped_before(self, segment: Segment, playlist: Playlist, started_at: float) -> Segment | None:
        """A stand-in for what aired between the last segment played and this one, and is not listed."""
        if not self._played or segment.number != playlist.segments[0].number:
            return None
        last = self._played[-1].segment
        n_skipped = segment.number - last.number - 1
        if n_skipped == 0:
            return None
        # A station that starts again may move its numbers and its dates by any amount, but not the wall clock.
        waited = started_at - self._last_sent
        least = waited - N_BACKLOG_TARGETS * playlist.target_duration
        most = max(waited, 0.0) + MAX_BURST_SECONDS
        usual_duration = sum(each.duration for each in playlist.segments) / len(playlist.segments)
        by_numbers = min(n_skipped, 2**32) * usual_duration if n_skipped > 0 else None
        estimates = [each for each in (_date_step(last, segment), by_numbers) if each is not None]
        seconds = next((each for each in estimates if least <= each <= most), None)
        if seconds is None:
            seconds = waited if waited > playlist.target_duration else 0.0
        if seconds < MIN_DATE_STEP_SECONDS:
            return None
        return segment._replace(duration=min(seconds, MAX_GAP_SECONDS), date=None)
