"""Decode through PyAV what libsndfile cannot."""

from __future__ import annotations

import functools
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...errors import AudioError, NotAudioError, missing_track
from .. import clock
from ..blocks import BREAKS_OFF, DAMAGED, MAX_SAMPLE_RATE, Block, Damage, clipped, to_float
from ..clock import Jump
from ..formats import demuxers

if TYPE_CHECKING:
    from av import AudioFrame, AudioStream, Packet
    from av.container import InputContainer

SAMPLE_TYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}
# What timestamps have lately fallen behind is forgotten at this rate, frame by frame.
SLACK_DECAY = 0.999
MAX_SLACK_SECONDS = 0.5
# A track that ends this much before its stated end breaks off.
MAX_SHORTFALL_SECONDS = 0.5
# DSD decodes to this rate, times a power of two.
DSD_SAMPLE_RATE = 705_600


@functools.cache
def _version() -> int:
    import av

    return int(av.__version__.split(".")[0])


def open_container(
    name: str, source: Any, format: str | None, options: dict[str, str], read_timeout: float | None = None
) -> InputContainer:
    import av

    # Before version 19, PyAV fails on a tag that is not UTF-8 unless it is told otherwise.
    lenient: dict[str, Any] = {"metadata_errors": "replace"} if _version() < 19 else {}
    timeout = None if read_timeout is None else (None, read_timeout)
    try:
        return av.open(source, "r", format, container_options=options, timeout=timeout, **lenient)
    except (av.FFmpegError, ValueError, EOFError) as cause:
        raise NotAudioError(f"{name} is not audio in any format that tascore reads.") from cause


def open_file(name: str, file: Any, format: str | None, **options: str) -> InputContainer:
    """Open a file object, with no way to any other file or to the network."""
    if format == "wav":
        options["ignore_length"] = "1"
    allowed = f"{demuxers.SELF_CONTAINED},{format}" if format else demuxers.SELF_CONTAINED
    return open_container(name, file, format, {"format_whitelist": allowed, "protocol_whitelist": "none", **options})


class _Feed(io.RawIOBase):
    """Hand over what has arrived, without waiting to fill FFmpeg's buffer, and offer no seeking."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks = filter(None, chunks)
        self._chunk = io.BytesIO()
        self.error: BaseException | None = None

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        try:
            if not (data := self._chunk.read(size)):
                self._chunk = io.BytesIO(next(self._chunks, b""))
                data = self._chunk.read(size)
            return data
        except BaseException as error:
            # PyAV would print it as a traceback, or lose it.
            self.error = error
            return b""


@contextmanager
def open_chunks(name: str, chunks: Iterable[bytes], format: str | None, **options: str) -> Iterator[InputContainer]:
    """Open bytes as they come. An error in getting them ends the stream, and is raised afterwards."""
    feed = _Feed(chunks)
    try:
        with open_file(name, feed, format, **options) as container:
            yield container
    except AudioError:
        if feed.error is None:
            raise
    if feed.error:
        raise feed.error


def format_of(container: InputContainer) -> str:
    return container.format.name.split(",")[0]


class Track(NamedTuple):
    """An audio track of an open container."""

    container: InputContainer
    stream: AudioStream

    @classmethod
    def of(cls, name: str, container: InputContainer, number: int) -> Track:
        streams = container.streams.audio
        if not streams:
            raise AudioError(f"{name} has no audio track.")
        if number >= len(streams):
            raise missing_track(name, number, len(streams))
        if streams[number].codec_context is None:
            raise AudioError(f"{name} uses an audio codec that FFmpeg cannot decode.")
        return cls(container, streams[number])

    @property
    def format(self) -> str:
        return format_of(self.container)

    @property
    def tick(self) -> float:
        return float(self.stream.time_base or 0)

    @property
    def min_gap(self) -> float:
        return clock.LOOSE_CLOCKS.get(self.format, clock.MIN_GAP_SECONDS)

    @property
    def guesses_timestamps(self) -> bool:
        """MPEG stamps one frame in several. FFmpeg guesses the others, which then have no position."""
        return self.format in ("mpegts", "mpeg")

    def packets(self) -> Iterator[Packet | None]:
        """Yield None if the track breaks off."""
        import av

        try:
            yield from self.container.demux(self.stream)
        except (av.FFmpegError, IndexError):
            # PyAV raises IndexError when it has met a stream that the header did not announce.
            yield None

    def stated_end(self, from_start: bool) -> float:
        """The timestamp at which the header says that the track ends, or else the seconds ``from_start``; or 0."""
        stream = self.stream
        is_alone = len(self.container.streams) == 1
        if self.format not in demuxers.STATED_LENGTH or (self.format in ("asf", "flv") and not is_alone):
            return 0.0
        if stream.duration:
            return ((0 if from_start else stream.start_time or 0) + stream.duration) * self.tick
        try:
            hours, minutes, seconds = map(float, stream.metadata["DURATION"].split(":"))
        except (KeyError, ValueError):
            return (self.container.duration or 0) / 1e6 if is_alone else 0.0
        return 3600 * hours + 60 * minutes + seconds


def sound_offset(file: Any, track: int, pids: Sequence[int]) -> float:
    """FFmpeg numbers a transport stream's tracks in its own way, so ``pids`` names the track and its programme."""
    with open_file("", file, None) as container:
        # Cover art has no frame rate.
        pictures = [
            video for video in container.streams.video if video.average_rate or format_of(container) == "mpegts"
        ]
        sounds = list(container.streams.audio[track : track + 1])
        if pids:
            pictures = [video for video in pictures if video.id in pids]
            sounds = [audio for audio in container.streams.audio if audio.id == pids[0]]
        starts = [
            float(stream.start_time * stream.time_base)
            for stream in (*pictures[:1], *sounds)
            if stream.start_time is not None and stream.time_base
        ]
    return starts[1] - starts[0] if len(starts) == 2 else 0.0


def _block(frame: AudioFrame) -> Block:
    from av.audio.plane import AudioPlane

    n_channels = frame.layout.nb_channels
    is_planar = frame.format.is_planar
    dtype = SAMPLE_TYPES[frame.format.name.removesuffix("p")]
    # In most versions of PyAV, frame.planes reads past its last pointer if there are eight or more.
    plane_type: Any = AudioPlane
    planes = [plane_type(frame, number) for number in range(n_channels if is_planar else 1)]
    if is_planar:
        samples = np.stack([np.frombuffer(plane, dtype, frame.samples) for plane in planes], axis=1)
    else:
        samples = np.frombuffer(planes[0], dtype, frame.samples * n_channels).reshape(-1, n_channels).copy()
    frames = to_float(samples / 2.0**63 if dtype == "i8" else samples)
    rate = frame.sample_rate
    # DSD256 and above decode to rates past our limit, with nothing but noise up there.
    while rate > MAX_SAMPLE_RATE and rate % DSD_SAMPLE_RATE == 0:
        frames = (frames[:-1:2] + frames[1::2]) / 2
        rate //= 2
    return Block(frames, rate)


class Decoder:
    """Decodes tracks that follow each other on one clock, and tells where its timestamps jump.

    ``flagged`` holds the timestamps that follow a discontinuity flag, and may grow meanwhile.
    """

    def __init__(self, block_frames: int, flagged: Sequence[float] = ()) -> None:
        self._block_frames = block_frames
        self._flagged = flagged
        #: The seconds decoded so far, and the timestamps of the first sample and of the one that is due.
        self.heard = 0.0
        self.first: float | None = None
        self.due: float | None = None
        self._slack = 0.0
        # Frames are joined by FFmpeg, since an array for each would take a third of the time.
        self._waiting: Any = None
        self._kind: object = None
        self._stores_floats = False

    def events(self, track: Track, packets: Iterable[Packet | None] | None = None) -> Iterator[Block | Damage | Jump]:
        import av

        tick = track.tick
        min_gap = track.min_gap
        guesses_timestamps = track.guesses_timestamps
        self._stores_floats = track.stream.codec_context.name.startswith(("pcm_", "wavpack"))
        is_timed = track.format in demuxers.TIMED
        # Of the latest frame.
        duration = 0.0
        for packet in track.packets() if packets is None else packets:
            if packet is None:
                yield from self._flush()
                yield BREAKS_OFF
                return
            try:
                frames: Any = packet.decode()
            except av.FFmpegError:
                yield from self._flush()
                # Where there are timestamps, the next one shows the loss.
                lost = duration if packet.size and not is_timed else 0.0
                self.due = None if self.due is None else self.due + lost
                yield DAMAGED._replace(lost_seconds=lost)
                continue
            is_stamped = (is_timed or self.due is None) and not (guesses_timestamps and packet.pos is None)
            for frame in frames:
                n_samples = frame.samples
                rate = frame.sample_rate
                stamp = frame.pts
                if not (n_samples and rate):
                    continue
                if is_stamped and stamp is not None and (jump := self._advance(stamp * tick, min_gap)):
                    yield from self._flush()
                    yield jump
                if (kind := (rate, frame.layout.nb_channels, frame.format.name)) != self._kind:
                    yield from self._flush()
                    self._waiting = av.AudioFifo()
                    self._kind = kind
                # Otherwise the queue would refuse a frame after a jump.
                frame.pts = None
                duration = n_samples / rate
                try:
                    self._waiting.write(frame)
                except ValueError:
                    # The same number of channels, in other places.
                    yield from self._flush()
                    self._waiting = av.AudioFifo()
                    self._waiting.write(frame)
                self.heard += duration
                if self.due is not None:
                    self.due += duration
                if self._waiting.samples >= self._block_frames:
                    yield from self._flush()
        yield from self._flush()
        if self._falls_short(track):
            yield BREAKS_OFF

    def _falls_short(self, track: Track) -> bool:
        counts_samples = track.format in demuxers.COUNTED
        reached = self.due or self.heard
        if counts_samples:
            # A late first timestamp means that the start is missing.
            reached -= self.first or 0.0
        return track.stated_end(from_start=counts_samples) > reached + MAX_SHORTFALL_SECONDS

    def _flush(self) -> Iterator[Block]:
        if self._waiting is not None and self._waiting.samples:
            block = _block(self._waiting.read())
            yield block if self._stores_floats else block._replace(frames=clipped(block.frames))

    def _advance(self, time: float, min_gap: float) -> Jump | None:
        due = self.due
        self.due = time
        if due is None:
            self.first = time - self.heard
            return None
        step = clock.between(due, time)
        # A step forward that only makes up for small steps back is jitter.
        size = step - self._slack if step > 0 else step
        is_jitter = self._slack - step < MAX_SLACK_SECONDS
        self._slack = max(0.0, SLACK_DECAY * self._slack - step) if is_jitter else 0.0
        if -min_gap <= size <= min_gap:
            return None
        return Jump(self.heard, time, size, clock.is_among(time, self._flagged))
