"""Read a part of a file through FFmpeg, with silence where its timestamps show lost audio."""

from __future__ import annotations

import functools
import itertools
import math
from array import array
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import AudioError
from ...support import work
from .. import clock
from ..blocks import BLOCK_FRAMES, BREAKS_OFF, DAMAGED, DAMAGED_EARLIER, Block, Damage, Events
from ..clock import Jump
from ..formats import demuxers, programmes, signatures, tags, transport
from ..formats.parts import Content, FileRange, Part
from . import ffmpeg
from .ffmpeg import Decoder, Track

CHUNK = 1 << 18
N_HEAD_PACKETS = 16
# Rounding to 90 kHz moves a duration by less than this many samples at 44.1 kHz.
MAX_ROUNDING_SAMPLES = 0.55
# One stream needs little probing.
SECTION_OPTIONS = {"analyzeduration": "200000", "scan_all_pmts": "0"}


def sections(name: str, follower: transport.Follower) -> Iterator[Track | None]:
    """Open each section of a transport stream in turn. Yield None for one that cannot be decoded."""
    failure = None
    n_opened = 0
    for chunks, number in follower.sections():
        try:
            with ffmpeg.open_chunks(name, chunks, "mpegts", **SECTION_OPTIONS) as container:
                yield Track.of(name, container, number)
                n_opened += 1
        except AudioError as error:
            failure = error
            yield None
    if failure and not n_opened:
        raise failure


def _chunks(content: Content, start: int, stop: int) -> Iterator[bytes]:
    for position in range(start, stop, CHUNK):
        yield content.read_at(position, min(CHUNK, stop - position))


def programme_pids(content: Content, start: int, track: int) -> list[int]:
    """The PID of a transport stream's track, and after it those of its whole programme."""
    follower = transport.Follower(content.name, _chunks(content, start, content.size), track)
    return [stream.pid for stream in follower.first_streams()]


class Skim(NamedTuple):
    """A part's clock, from its packets' timestamps alone."""

    #: The seconds before each packet, with lost audio, and after the last.
    times: NDArray[np.float64]
    jumps: list[Jump]
    is_lost: list[bool]
    #: The timestamps of jumps that only the first or the last timestamp shows. That one may be corrupt.
    unproven: set[float]


class Timing(NamedTuple):
    """One packet's place on the clock, in seconds."""

    #: None unless the packet has its own.
    timestamp: float | None
    duration: float
    #: The least jump that means anything in its format.
    min_gap: float


class Reader:
    """One pass over one track of a part."""

    def __init__(self, content: Content, part: Part, track: int) -> None:
        self._content = content
        self._part = part
        self._track = track
        chunks = _chunks(content, part.start, part.stop)
        self._follower = transport.Follower(content.name, chunks, track, self._is_other_file)
        self.decoder = Decoder(BLOCK_FRAMES, self._follower.flagged)
        self._is_spliceable = False

    def _is_other_file(self, offset: int) -> bool:
        position = self._part.start + offset
        is_tag = tags.skip(self._content, position) > position
        return is_tag or signatures.kind_at(self._content, position) not in (None, "mpegts")

    def tracks(self) -> Iterator[Track | None]:
        name = self._content.name
        part = self._part
        if part.format == "mpegts":
            yield from sections(name, self._follower)
        else:
            with ffmpeg.open_file(name, FileRange(self._content, part.start, part.stop), part.format) as container:
                yield Track.of(name, container, self._track)

    def skim(self, max_seconds: float = math.inf) -> Skim:
        seconds = 0.0
        due: float | None = None
        durations = array("d")
        jumps: list[Jump] = []
        # The numbers of the packets that follow a jump, and of those that have a timestamp.
        jumping_packets = []
        stamped_packets = array("q")
        timings = itertools.chain.from_iterable(map(_timings, filter(None, self.tracks())))
        for timestamp, duration, min_gap in timings:
            if timestamp is not None:
                size = 0.0 if due is None else clock.between(due, timestamp)
                if abs(size) > min_gap:
                    jumps.append(Jump(seconds, timestamp, size, clock.is_among(timestamp, self._follower.flagged)))
                    jumping_packets.append(len(durations))
                stamped_packets.append(len(durations))
                due = timestamp
                work.checkpoint()
            durations.append(duration)
            if due is not None:
                due += duration
            seconds += duration
            if seconds > max_seconds:
                break

        is_lost = clock.losses(jumps)
        steps = np.concatenate([[0.0], durations])
        unproven = set()
        for number, (jump, packet) in enumerate(zip(jumps, jumping_packets, strict=True)):
            if not is_lost[number]:
                continue
            if packet in (stamped_packets[1], stamped_packets[-1]) and not self._follower.met_junk:
                is_lost[number] = False
                unproven.add(jump.landed)
            else:
                steps[packet] += jump.size
        return Skim(np.cumsum(steps), jumps, is_lost, unproven)

    def raw_events(self, n_skipped: int = 0) -> Iterator[Block | Damage | Jump]:
        """Decode all but the first ``n_skipped`` packets."""
        for track in self.tracks():
            if track is None:
                yield DAMAGED
                continue
            self._is_spliceable = track.format in demuxers.SPLICEABLE
            packets = track.packets()
            n_skipped -= sum(1 for packet in itertools.islice(packets, n_skipped) if packet is not None and packet.size)
            if not n_skipped:
                yield from self.decoder.events(track, packets)

    def events(self, n_skipped: int = 0, skim: Skim | None = None) -> Generator[Block | Damage, None, int]:
        """Return where the part ended: a file of another format may follow a transport stream."""
        part = self._part
        follower = self._follower

        # Whether the old clock resumes is known only later. Few files jump, so only those are skimmed first.
        @functools.cache
        def verdicts() -> dict[float, Damage | None]:
            if not self._is_spliceable:
                return {}
            whole = skim or Reader(self._content, part, self._track).skim()
            lost = {jump.landed for jump, is_lost in zip(whole.jumps, whole.is_lost, strict=True) if is_lost}
            return {
                jump.landed: DAMAGED if jump.landed in whole.unproven else None
                for jump in whole.jumps
                if jump.landed not in lost
            }

        has_warned = False
        for event in filled(self.raw_events(n_skipped), verdicts):
            has_warned |= isinstance(event, Damage)
            yield event
        if part.format != "mpegts":
            return part.stop
        if follower.met_junk and not has_warned:
            yield DAMAGED_EARLIER
        end = part.start + follower.end
        if self._is_other_file(follower.end):
            return end
        if part.stop - end > follower.packet_size - programmes.PACKET_BYTES:
            yield BREAKS_OFF
        return part.stop


def _timings(track: Track) -> Iterator[Timing]:
    tick = track.tick
    min_gap = track.min_gap
    guesses_timestamps = track.guesses_timestamps
    packets = (packet for packet in track.packets() if packet is not None and packet.size)
    # The first packets may have no duration yet, and in some formats none has.
    head = list(itertools.islice(packets, N_HEAD_PACKETS))
    stamps = [packet.pts for packet in head if packet.pts is not None]
    usual = float(np.median(np.diff(stamps))) if len(stamps) > 1 else 0.0
    duration = _exact(next((packet.duration for packet in head if packet.duration), usual) * tick)
    for packet in itertools.chain(head, packets):
        duration = _exact((packet.duration or 0) * tick) or duration
        is_stamped = packet.pts is not None and not (guesses_timestamps and packet.pos is None)
        yield Timing((packet.pts or 0) * tick if is_stamped else None, duration, min_gap)


@functools.lru_cache(maxsize=256)
def _exact(duration: float) -> float:
    """Undo the rounding to 90 kHz of a frame at 44.1 kHz or a half or quarter of it."""
    n_samples = 64 * round(duration * 44_100 / 64)
    return n_samples / 44_100 if abs(duration * 44_100 - n_samples) < MAX_ROUNDING_SAMPLES else duration


def filled(events: Iterable[Block | Damage | Jump], verdicts: Callable[[], dict[float, Any]] = dict) -> Events:
    """Turn jumps into notices of lost audio. ``verdicts`` has, by timestamp, what to say of those that are not."""
    for event in events:
        if not isinstance(event, Jump):
            yield event
        elif event.may_be_loss:
            loss = DAMAGED._replace(lost_seconds=event.size)
            if notice := verdicts().get(event.landed, loss):
                yield notice
