"""Follow an HLS playlist (RFC 8216).

FFmpeg's own client tells neither of a playlist's end nor of its discontinuities, and loses an advert on another PID.
"""

from __future__ import annotations

import re
import time
from collections.abc import Iterator
from typing import NamedTuple
from urllib.parse import urljoin

from ...errors import AudioError
from ..formats import tags
from . import web

# A player starts this far from the live end.
N_BACKLOG_SEGMENTS = 3
# The wall clock is no better than this: it is taken from when a segment appears.
POLL_SECONDS = 0.5
AUDIO_CODECS = re.compile(r"mp4a|ac-3|ec-3|opus|flac|alac|mp3", re.IGNORECASE)


class Resource(NamedTuple):
    url: str
    byte_range: range | None


class Segment(NamedTuple):
    number: int
    resource: Resource
    duration: float
    #: The header that a fragment of MP4 needs.
    header: Resource | None
    follows_discontinuity: bool


class Playlist(NamedTuple):
    url: str
    segments: list[Segment]
    target_duration: float
    is_finished: bool
    is_encrypted: bool


class Piece(NamedTuple):
    """A segment's bytes. Those of one ``section`` decode as one stream, after ``lost_seconds`` that never came."""

    section: int
    lost_seconds: float
    data: bytes


def is_playlist(lines: list[str]) -> bool:
    return any(line.startswith(("#EXT-X-TARGETDURATION", "#EXT-X-STREAM-INF", "#EXT-X-MEDIA")) for line in lines)


def _attributes(line: str) -> dict[str, str]:
    return {name: value.strip('"') for name, value in re.findall(r'([A-Z0-9-]+)=("[^"]*"|[^,]*)', line)}


def renditions(lines: list[str], url: str) -> list[str]:
    """The playlists with sound that a master playlist offers."""
    media = [_attributes(line) for line in lines if line.startswith("#EXT-X-MEDIA:")]
    separate = [entry for entry in media if entry.get("TYPE") == "AUDIO" and "URI" in entry]
    wholly_separate = {entry.get("GROUP-ID") for entry in separate} - {
        entry.get("GROUP-ID") for entry in media if entry.get("TYPE") == "AUDIO" and "URI" not in entry
    }
    variants: list[str] = []
    mute: list[str] = []
    variant = None
    for line in lines:
        if line.startswith("#EXT-X-STREAM-INF"):
            variant = _attributes(line)
        elif variant is not None and not line.startswith("#"):
            is_mute = variant.get("AUDIO", "") in wholly_separate or not AUDIO_CODECS.search(
                variant.get("CODECS", "mp4a")
            )
            (mute if is_mute else variants).append(line)
            variant = None
    return [urljoin(url, link) for link in dict.fromkeys(variants + [entry["URI"] for entry in separate] or mute)]


def _byte_range(text: str, previous_stop: int) -> range:
    length, _, offset = text.partition("@")
    start = int(offset) if offset else previous_stop
    return range(start, start + int(length))


def parse(lines: list[str], url: str) -> Playlist:
    segments: list[Segment] = []
    number, duration, target, stop = 0, 0.0, 10.0, 0
    header, byte_range, is_discontinuous, is_encrypted = None, None, False, False
    for line in lines:
        tag, _, value = line.partition(":")
        if tag == "#EXT-X-MEDIA-SEQUENCE":
            number = int(value)
        elif tag == "#EXT-X-TARGETDURATION":
            target = min(60.0, float(value))
        elif tag == "#EXTINF":
            duration = max(0.0, min(3600.0, float(value.partition(",")[0])))
        elif tag == "#EXT-X-BYTERANGE":
            stop = (byte_range := _byte_range(value, stop)).stop
        elif tag == "#EXT-X-DISCONTINUITY":
            is_discontinuous = True
        elif tag == "#EXT-X-KEY":
            is_encrypted |= _attributes(value).get("METHOD") != "NONE"
        elif tag == "#EXT-X-MAP":
            found = _attributes(value)
            header_range = _byte_range(found["BYTERANGE"], 0) if "BYTERANGE" in found else None
            header = Resource(urljoin(url, found.get("URI", "")), header_range)
        elif not line.startswith("#"):
            resource = Resource(urljoin(url, line), byte_range)
            segments.append(Segment(number, resource, duration, header, is_discontinuous))
            number, byte_range, is_discontinuous = number + 1, None, False
    is_finished = "#EXT-X-ENDLIST" in lines or "#EXT-X-PLAYLIST-TYPE:VOD" in lines
    return Playlist(url, segments, target, is_finished, is_encrypted)


class Player:
    """Fetches each segment once, even across reconnections."""

    def __init__(self, name: str, client: web.Client) -> None:
        self._name, self._client = name, client
        self._next: int | None = None
        #: Whether the last segment of a finished playlist has been given.
        self.is_complete = False

    def read_playlist(self, url: str, lines: list[str] | None = None) -> Playlist:
        try:
            if lines is None:
                body, url = self._client.fetch(url)
                lines = web.lines_of(body)
            if not is_playlist(lines):
                raise ValueError("It has no target duration.")
            return parse(lines, url)
        except AudioError:
            raise
        except ValueError as cause:
            raise AudioError(f"Cannot listen to {self._name}: its HLS playlist is malformed.") from cause

    def _first_number(self, playlist: Playlist) -> int:
        numbers = [segment.number for segment in playlist.segments] or [0]
        # A count that has gone far back belongs to a station that started again.
        if self._next is not None and self._next <= numbers[-1] + 1 + N_BACKLOG_SEGMENTS:
            return max(self._next, numbers[0])
        return numbers[0] if playlist.is_finished else numbers[-N_BACKLOG_SEGMENTS:][0]

    def _batches(self, playlist: Playlist) -> Iterator[list[Segment]]:
        """Yield segments as they appear. End if the playlist does, stalls, or leaves us behind."""
        number, deadline = self._first_number(playlist), 0.0
        while not playlist.is_encrypted:
            fresh = [segment for segment in playlist.segments if segment.number >= number]
            if fresh and fresh[0].number > number and deadline:
                return
            if fresh or not deadline:
                yield fresh
                number = fresh[-1].number + 1 if fresh else number
                deadline = time.monotonic() + 2 * playlist.target_duration + web.TIMEOUT_SECONDS
            if playlist.is_finished or time.monotonic() > deadline:
                self.is_complete = playlist.is_finished
                return
            time.sleep(POLL_SECONDS)
            try:
                playlist = self.read_playlist(playlist.url)
            except AudioError:
                return

    def _download(self, resource: Resource) -> bytes | None:
        try:
            return self._client.fetch(*resource)[0]
        except AudioError:
            time.sleep(POLL_SECONDS)
        try:
            return self._client.fetch(*resource)[0]
        except web.RefusedError:
            return None

    def _downloads(self, playlist: Playlist) -> Iterator[tuple[Segment, bytes | None]]:
        batches = self._batches(playlist)
        if not playlist.is_finished:
            # The newest segment listed may be old already. Only one that is seen to appear tells the time.
            backlog = [(segment, self._download(segment.resource)) for segment in next(batches, [])]
            backlog += [(segment, self._download(segment.resource)) for segment in next(batches, [])]
            yield from backlog
        for batch in batches:
            for segment in batch:
                yield segment, self._download(segment.resource)

    def pieces(self, playlist: Playlist) -> Iterator[Piece]:
        section, lost, header = 0, 0.0, None
        for segment, data in self._downloads(playlist):
            if data is None:
                lost += segment.duration
            else:
                # Each segment of bare AAC or MP3 starts with a tag.
                while n_bytes := tags.id3_size(data[:10]):
                    data = data[n_bytes:]
                if not section or lost or segment.follows_discontinuity or segment.header != header:
                    section, header = section + 1, segment.header
                    data = (self._client.fetch(*header)[0] if header else b"") + data
                yield Piece(section, lost, data)
                lost = 0.0
            self._next = segment.number + 1
