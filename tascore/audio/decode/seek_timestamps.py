"""Seek in the containers that FFmpeg can seek in, such as MP4 and Matroska."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import ExitStack, suppress

from ...errors import AudioError
from ..blocks import BLOCK_FRAMES, Damage, Events
from ..formats import demuxers
from ..formats.parts import FileRange, Part
from . import ffmpeg, files
from .containers import filled
from .ffmpeg import Decoder, Track
from .target import Landing, Target, from_first_block, seconds_in

# This much of the end is decoded, to see where the timestamps stop.
END_SECONDS = 2.0
# Timestamps that drift are taken to be wrong by at most this share, and these seconds.
MAX_DRIFT = 0.02
MAX_DRIFT_SECONDS = 5.0
# An MP4's stated length may differ from that of its frames by the encoder's delay and padding.
MAX_PADDING_FRAMES = 3


def _counts_samples(track: Track) -> bool:
    if track.format != "mov":
        return track.format in demuxers.COUNTED
    stream = track.stream
    frame_seconds = stream.codec_context.frame_size / max(stream.codec_context.sample_rate, 1)
    if not (frame_seconds and stream.duration):
        return False
    return abs(stream.frames * frame_seconds - stream.duration * track.tick) < MAX_PADDING_FRAMES * frame_seconds


def _decode_from(name: str, track: Track, timestamp: float | None) -> tuple[Decoder, Events]:
    if timestamp is not None:
        track.container.seek(round(timestamp / track.tick), stream=track.stream)
    decoder = Decoder(BLOCK_FRAMES // 16)
    events = from_first_block(filled(decoder.events(track)))
    if events is None or decoder.first is None:
        raise AudioError(f"{name} has no timestamps.")
    return decoder, events


def _counted_back(target: Target, track: Track, last_timestamp: float) -> Landing | None:
    """Timestamps that drift from the samples still lead near the time, and decoding on to the end tells where."""
    name = target.content.name
    duration = target.duration or 0.0
    if target.seconds < duration / 2:
        return None
    timestamp = last_timestamp - (1 + MAX_DRIFT) * (duration - target.seconds) - MAX_DRIFT_SECONDS
    counting, events = _decode_from(name, track, timestamp)
    length = sum(map(seconds_in, events))
    decoder, events = _decode_from(name, track, counting.first or 0.0)
    return Landing(duration - length, events) if decoder.first == counting.first else None


def land(target: Target, part: Part, rest: Iterator[Part | Damage], resources: ExitStack) -> Landing | None:
    """``part`` is the first of the file. ``resources`` keeps it open for the landing's events."""
    import av

    content = target.content
    name = content.name
    file = FileRange(content, part.start, part.stop)
    container = resources.enter_context(ffmpeg.open_file(name, file, part.format))
    track = Track.of(name, container, target.track)
    with suppress(av.FFmpegError, ZeroDivisionError, OverflowError):
        decoder, _ = _decode_from(name, track, None)
        origin = decoder.first or 0.0
        if target.duration is not None:
            decoder, events = _decode_from(name, track, origin + target.duration - END_SECONDS)
            if not target.ends_on_time(decoder, events, origin):
                return _counted_back(target, track, decoder.due or 0.0) if part.stop == content.size else None
        elif not _counts_samples(track):
            return None
        decoder, events = _decode_from(name, track, origin + target.seconds)
        following = files.read_parts(content, rest, target.track)
        return Landing((decoder.first or 0.0) - origin, itertools.chain(events, following))
    return None
