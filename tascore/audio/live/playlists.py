"""Read HLS playlists (RFC 8216, section 4). A malformed one raises ValueError."""

from __future__ import annotations

import math
import re
from datetime import datetime
from typing import NamedTuple
from urllib.parse import urljoin

AUDIO_CODECS = re.compile(r"mp4a|ac-3|ec-3|opus|flac|alac|mp3", re.IGNORECASE)
MAX_SEGMENT_SECONDS = 3600.0
# The target duration sets the pace of reloading, so it is kept within reason.
MIN_TARGET_SECONDS = 0.5
MAX_TARGET_SECONDS = 60.0
DEFAULT_TARGET_SECONDS = 10.0
AES_BLOCK_BYTES = 16

Attributes = dict[str, str]


class Key(NamedTuple):
    method: str
    url: str
    #: None where the segment's number serves instead.
    initial_vector: bytes | None
    #: Whether it is kept by a system of rights management, and not simply at ``url``.
    is_locked: bool


class Resource(NamedTuple):
    url: str
    byte_range: range | None = None
    key: Key | None = None


class Segment(NamedTuple):
    number: int
    resource: Resource
    duration: float
    #: The header that a fragment of MP4 needs.
    header: Resource | None
    follows_discontinuity: bool
    #: Whether the playlist itself says that there is nothing to fetch.
    is_gap: bool
    #: When its first sample aired, in seconds since 1970.
    date: float | None


class Playlist(NamedTuple):
    url: str
    segments: list[Segment]
    target_duration: float
    is_finished: bool

    @property
    def keys(self) -> list[Key]:
        return [segment.resource.key for segment in self.segments if segment.resource.key]


class Choice(NamedTuple):
    """The playlists that hold the wanted sound, in the order to try them, and the track to read in their segments."""

    urls: list[str]
    track: int


def is_master(lines: list[str]) -> bool:
    return any(line.startswith(("#EXT-X-STREAM-INF", "#EXT-X-MEDIA:")) for line in lines)


def is_playlist(lines: list[str]) -> bool:
    return is_master(lines) or any(line.startswith(("#EXT-X-TARGETDURATION", "#EXT-X-MEDIA-SEQ")) for line in lines)


def _attributes(line: str) -> Attributes:
    return {name: value.strip('"') for name, value in re.findall(r'([A-Z0-9-]+)=("[^"]*"|[^,]*)', line)}


def _variants(lines: list[str]) -> list[Attributes]:
    """Each variant's attributes, with its address as ``URI``."""
    variants = []
    attributes = None
    for line in lines:
        if line.startswith("#EXT-X-STREAM-INF"):
            attributes = _attributes(line)
        elif attributes is not None and not line.startswith("#"):
            variants.append({**attributes, "URI": line})
            attributes = None
    return variants


def _group_of(variant: Attributes, renditions: list[Attributes]) -> list[Attributes]:
    return [rendition for rendition in renditions if rendition.get("GROUP-ID") == variant.get("AUDIO", "")]


def _has_own_sound(variant: Attributes, renditions: list[Attributes]) -> bool:
    group = _group_of(variant, renditions)
    is_elsewhere = bool(group) and all("URI" in rendition for rendition in group)
    return not is_elsewhere and AUDIO_CODECS.search(variant.get("CODECS", "mp4a")) is not None


def _default_links(variants: list[Attributes], renditions: list[Attributes]) -> list[str]:
    """Where each variant has the sound that a player would choose."""
    links = []
    for variant in variants:
        group = _group_of(variant, renditions)
        default = next((rendition for rendition in group if rendition.get("DEFAULT") == "YES"), None)
        if default:
            links.append(default.get("URI", variant["URI"]))
        elif _has_own_sound(variant, renditions):
            links.append(variant["URI"])
        elif group:
            links.append(group[0].get("URI", variant["URI"]))
    if links:
        return links
    by_default_first = sorted(renditions, key=lambda rendition: rendition.get("DEFAULT") != "YES")
    return [rendition["URI"] for rendition in by_default_first if "URI" in rendition][:1]


def choose(lines: list[str], url: str, track: int | None) -> Choice:
    """Choose from a master playlist. Tracks count the variants with sound of their own, and then the renditions."""
    media = [_attributes(line) for line in lines if line.startswith("#EXT-X-MEDIA:")]
    renditions = [entry for entry in media if entry.get("TYPE") == "AUDIO"]
    variants = _variants(lines)
    offered = [variant for variant in variants if _has_own_sound(variant, renditions)]
    offered += [rendition for rendition in renditions if "URI" in rendition]
    offered = list({entry["URI"]: entry for entry in offered or variants}.values())
    if not offered:
        raise ValueError("It lists no variant.")

    track_in_segments = 0
    if track is None:
        links = _default_links(variants, renditions) or [entry["URI"] for entry in offered]
    else:
        if track >= len(offered):
            track, track_in_segments = 0, track
        # Variants all have the same content, and so have renditions of one name.
        alike = [entry for entry in offered if entry.get("NAME") == offered[track].get("NAME")]
        links = [entry["URI"] for entry in [offered[track], *alike]]
    return Choice([urljoin(url, link) for link in dict.fromkeys(links)], track_in_segments)


def _seconds(text: str, least: float, most: float) -> float:
    seconds = float(text)
    if math.isnan(seconds):
        raise ValueError("A duration is not a number.")
    return min(max(seconds, least), most)


def _byte_range(text: str, previous_stop: int) -> range:
    length, _, offset = text.partition("@")
    start = int(offset) if offset else previous_stop
    if start < 0 or int(length) < 0:
        raise ValueError("A byte range is negative.")
    return range(start, start + int(length))


def _date(text: str) -> float | None:
    """A date with no zone is local. One that cannot be read is no reason to lose the audio."""
    try:
        date = datetime.fromisoformat(text.strip().upper())
        # Year 1 and 1970 are what encoders write when they do not know.
        return date.timestamp() if 1970 < date.year < 3000 else None
    except (ValueError, OverflowError, OSError):
        return None


def _key(text: str, url: str) -> Key | None:
    found = _attributes(text)
    if found.get("METHOD", "NONE") == "NONE":
        return None
    vector = bytes.fromhex(found["IV"][2:].zfill(2 * AES_BLOCK_BYTES)) if "IV" in found else None
    is_locked = found.get("KEYFORMAT", "identity") != "identity"
    return Key(found["METHOD"], urljoin(url, found.get("URI", "")), vector, is_locked)


def _header(text: str, url: str, key: Key | None) -> Resource:
    found = _attributes(text)
    byte_range = _byte_range(found["BYTERANGE"], 0) if "BYTERANGE" in found else None
    return Resource(urljoin(url, found.get("URI", "")), byte_range, key)


def _with_all_dates(segments: list[Segment]) -> list[Segment]:
    """Count on from each date, and back from the first."""
    first = next((at for at, segment in enumerate(segments) if segment.date), None)
    if first is None:
        return segments
    date = (segments[first].date or 0.0) - sum(segment.duration for segment in segments[:first])
    dated = []
    for segment in segments:
        date = segment.date or date
        dated.append(segment._replace(date=date))
        date += segment.duration
    return dated


def parse(lines: list[str], url: str) -> Playlist:
    if is_master(lines) or not is_playlist(lines):
        raise ValueError("It is not a list of segments.")
    segments: list[Segment] = []
    first_number = 0
    target_duration = DEFAULT_TARGET_SECONDS
    duration = 0.0
    range_stop = 0
    header = key = None
    # The tags since the last segment.
    tags: dict[str, str] = {}
    for line in lines:
        tag, _, value = line.partition(":")
        if tag == "#EXT-X-MEDIA-SEQUENCE":
            first_number = int(value)
        elif tag == "#EXT-X-TARGETDURATION":
            target_duration = _seconds(value, MIN_TARGET_SECONDS, MAX_TARGET_SECONDS)
        elif tag == "#EXTINF":
            duration = _seconds(value.partition(",")[0], 0.0, MAX_SEGMENT_SECONDS)
        elif tag == "#EXT-X-KEY":
            # A key may be offered in several forms, of which only the plain one can be used.
            offered = _key(value, url)
            if not (offered and offered.is_locked and key and not key.is_locked):
                key = offered
        elif tag == "#EXT-X-MAP":
            header = _header(value, url, key)
        elif line.startswith("#"):
            tags[tag] = value
        else:
            byte_range = None
            if "#EXT-X-BYTERANGE" in tags:
                byte_range = _byte_range(tags["#EXT-X-BYTERANGE"], range_stop)
                range_stop = byte_range.stop
            segment = Segment(
                number=first_number + len(segments),
                resource=Resource(urljoin(url, line), byte_range, key),
                duration=duration,
                header=header,
                follows_discontinuity="#EXT-X-DISCONTINUITY" in tags,
                is_gap="#EXT-X-GAP" in tags,
                date=_date(tags.get("#EXT-X-PROGRAM-DATE-TIME", "")),
            )
            segments.append(segment)
            tags = {}
    is_finished = "#EXT-X-ENDLIST" in lines or "#EXT-X-PLAYLIST-TYPE:VOD" in lines
    return Playlist(url, _with_all_dates(segments), target_duration, is_finished)
