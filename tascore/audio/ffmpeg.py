"""Decode through PyAV what libsndfile cannot."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import AudioError, NotAudioError
from .blocks import BLOCK_FRAMES, BREAKS_OFF, DAMAGED, Block, Damage, Events, to_float

if TYPE_CHECKING:
    from av import AudioFrame, AudioStream
    from av.container import InputContainer

# Formats that hold their own audio. Playlists (hls, concat, dash, sdp) would open other files or the network.
SELF_CONTAINED = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dts,dv,eac3,flac,flv,loas,matroska,mov,mp3,mpc,mpc8,mpeg,mpegts,mxf,"
    "nistsphere,nut,ogg,rm,truehd,tta,voc,w64,wav,wtv,wv"
)
# Formats that state their length; FFmpeg estimates it for the others.
STATED_LENGTH = ("flac", "mov", "matroska", "aiff", "caf")
# Timestamps wobble by up to a packet. A longer jump is lost audio, and a far longer one a reset clock.
MIN_GAP_SECONDS, MAX_GAP_SECONDS = 0.015, 3600.0
LOOSE_CLOCKS = {"ogg": 0.15, "asf": 0.15, "avi": 0.15, "rm": 0.5, "flv": 0.05}


def open_container(name: str, source: Any, format: str | None, **options: str) -> InputContainer:
    import av

    # Before version 19, PyAV fails on a tag that is not UTF-8 unless it is told otherwise.
    lenient: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
    try:
        return av.open(source, "r", format, container_options=options, **lenient)
    except (av.FFmpegError, ValueError, EOFError) as cause:
        raise NotAudioError(f"{name} is not audio in any format that tascore reads.") from cause


def decode_file(name: str, file: Any, format: str | None, track: int) -> Events:
    options = {"format_whitelist": SELF_CONTAINED, "protocol_whitelist": "none"}
    if format == "wav":
        options["ignore_length"] = "1"
    with open_container(name, file, format, **options) as container:
        yield from decode(name, container, track, BLOCK_FRAMES)


def sound_offset(file: Any, track: int) -> float:
    from av.stream import Disposition

    with open_container("", file, None, format_whitelist=SELF_CONTAINED, protocol_whitelist="none") as container:
        pictures = [video for video in container.streams.video if not video.disposition & Disposition.attached_pic]
        starts = [
            float(stream.start_time * stream.time_base)
            for stream in (*pictures[:1], *container.streams.audio[track : track + 1])
            if stream.start_time is not None and stream.time_base
        ]
    return starts[1] - starts[0] if len(starts) == 2 else 0.0


def _frames(container: InputContainer, stream: AudioStream) -> Iterator[AudioFrame | Damage]:
    import av

    try:
        for packet in container.demux(stream):
            try:
                yield from packet.decode()
            except av.FFmpegError:
                yield DAMAGED
    except (av.FFmpegError, IndexError):
        # PyAV raises IndexError when it has met a stream that the header did not announce.
        yield BREAKS_OFF


def _samples(frame: AudioFrame) -> np.ndarray:
    samples = frame.to_ndarray()
    return samples.T if frame.format.is_planar else samples.reshape(frame.samples, -1)


def _timed_blocks(container: InputContainer, stream: AudioStream) -> Events:
    """Yield a block for each frame, and a notice wherever the timestamps show that frames were lost."""
    format = container.format.name.split(",")[0]
    min_gap = LOOSE_CLOCKS.get(format, MIN_GAP_SECONDS)
    expected: float | None = None
    for frame in _frames(container, stream):
        if isinstance(frame, Damage):
            yield frame
        elif frame.samples and frame.sample_rate:
            block = Block(_samples(frame), frame.sample_rate)
            # An MP3 part has no clock but its count of frames, in which a failed frame is a gap too.
            if frame.pts is not None and stream.time_base:
                time = float(frame.pts * stream.time_base)
                if expected is not None and time - expected > min_gap:
                    yield DAMAGED._replace(lost_seconds=time - expected if time - expected < MAX_GAP_SECONDS else 0.0)
                expected = time
            expected = None if expected is None else expected + block.duration
            yield block
    if format in STATED_LENGTH and expected is not None and _stated_end(container, stream) > expected + 0.5:
        yield BREAKS_OFF


def _stated_end(container: InputContainer, stream: AudioStream) -> float:
    if stream.duration and stream.time_base:
        return float(((stream.start_time or 0) + stream.duration) * stream.time_base)
    try:
        hours, minutes, seconds = map(float, stream.metadata["DURATION"].split(":"))
    except (KeyError, ValueError):
        return (container.duration or 0) / 1e6 if len(container.streams) == 1 else 0.0
    return 3600 * hours + 60 * minutes + seconds


def decode(name: str, container: InputContainer, track: int, block_frames: int) -> Events:
    """Yield one audio track in blocks of about ``block_frames``."""
    tracks = container.streams.audio
    if not tracks:
        raise AudioError(f"{name} has no audio track.")
    if track >= len(tracks):
        raise missing_track(name, track, len(tracks))
    if tracks[track].codec_context is None:
        raise AudioError(f"{name} uses an audio codec that FFmpeg cannot decode.")
    waiting: list[Block] = []

    def joined() -> Iterator[Block]:
        if waiting:
            yield Block(to_float(np.concatenate([block.frames for block in waiting])), waiting[0].sample_rate)
            waiting.clear()

    def kind(block: Block) -> object:
        return block.sample_rate, block.frames.shape[1], block.frames.dtype

    for event in _timed_blocks(container, tracks[track]):
        if isinstance(event, Damage):
            yield from joined()
            yield event
            continue
        if waiting and kind(event) != kind(waiting[0]):
            yield from joined()
        waiting.append(event)
        if len(waiting) * len(event.frames) >= block_frames:
            yield from joined()
    yield from joined()


def missing_track(name: str, track: int, n_tracks: int) -> AudioError:
    return AudioError(f"{name} has no audio track {track}: it has {n_tracks}, counted from 0.")
