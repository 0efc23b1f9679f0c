"""Start reading near a given time, on the very clock that reading from the start would give.

Most formats do not store that clock: it comes from counting all that went before. But if the recording's duration is
known, a clock that ends at that duration can be trusted, and any other can be counted back from the end.
"""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import AudioError
from .. import clock
from ..blocks import BLOCK_FRAMES, MAX_SAMPLE_RATE, Block, Damage, Events
from ..formats import demuxers, joins, ogg, runs, signatures, tags
from ..formats.parts import Content, FileRange, Part
from . import ffmpeg, files, sndfile
from .containers import Reader, filled
from .ffmpeg import Decoder, Track

# Decoders need this long to settle after a seek.
LEAD_SECONDS = 1.0
MIN_SEEK_SECONDS = 20.0
# Two lengths that differ by no more are the same.
TOLERANCE_SECONDS = 0.005
PROBE_BYTES = 1 << 20
N_SPOT_CHECKS = 12


class Landing(NamedTuple):
    """Events whose first sample is ``seconds`` into the recording."""

    seconds: float
    events: Events


def _first(seconds: float, events: Events) -> Events:
    """Drop the encoder's padding, which a decoder that missed the header does not."""
    for event in events:
        if isinstance(event, Block):
            event = event._replace(frames=event.frames[: max(0, round(seconds * event.sample_rate))])
        seconds -= event.duration if isinstance(event, Block) else event.lost_seconds
        yield event


class Seeker:
    """Finds ``time`` in one track. ``resources`` keeps open what the landing's events will read."""

    def __init__(self, content: Content, track: int, time: float, duration: float | None, resources: ExitStack) -> None:
        self._content, self._track, self._duration, self._resources = content, track, duration, resources
        self._time = time - LEAD_SECONDS

    def land(self) -> Landing:
        if self._time >= MIN_SEEK_SECONDS:
            # Whatever stops a seek is left for plain reading to report.
            with suppress(AudioError):
                if (landing := self._seek()) and landing.seconds <= self._time + LEAD_SECONDS / 2:
                    return landing
        return Landing(0.0, files.read_content(self._content, self._track))

    def _seek(self) -> Landing | None:
        content = self._content
        start = tags.skip(content, 0)
        kind = signatures.kind_at(content, start)
        if kind == "mpegts":
            return self._by_bisection(start) or self._by_skimming(start)
        if kind == "flac":
            return self._in_flac(start)
        if kind == "ogg" and (whole := self._single_ogg(start)):
            return self._among_parts([whole], 0.0)
        if kind == "wav" and self._duration is not None:
            # If it is one file, a header with no length need not start a search for the next.
            whole = Part(start, content.size, True)
            if abs((self._length_of(whole) or 0.0) - self._duration) < 1 / MAX_SAMPLE_RATE:
                return self._among_parts([whole], 0.0)
        is_late = self._duration is not None and self._time > self._duration / 2
        landing = self._from_last_parts(start, kind) if is_late and kind in ("frames", "ogg") else None
        return landing or self._among_parts(joins.split(content), 0.0)

    def _tail_starts(self, start: int, lead_seconds: float = 30.0) -> Iterator[int]:
        """Guess where the bytes from the time to the end begin, more generously each time."""
        assert self._duration
        size = self._content.size
        n_bytes = max(1.1 * (size - start) * (self._duration - self._time + lead_seconds) / self._duration, 1 << 16)
        while n_bytes < size - start:
            yield size - round(n_bytes)
            n_bytes *= 3

    # Parts whose lengths are known without decoding

    def _length_of(self, part: Part | Damage) -> float | None:
        if isinstance(part, Damage):
            return part.lost_seconds
        if part.duration is not None or not part.suits_soundfile:
            return part.duration
        stated = sndfile.stated_length(self._content, part)
        return stated and stated[0] / stated[1]

    def _among_parts(self, parts: Iterable[Part | Damage], seconds: float) -> Landing | None:
        remaining = iter(parts)
        for part in remaining:
            length = self._length_of(part)
            if length is not None and seconds + length <= self._time:
                seconds += length
            elif isinstance(part, Damage):
                return Landing(seconds + part.lost_seconds, files.read_parts(self._content, remaining, self._track))
            else:
                return self._in_part(part, seconds, remaining)
        return Landing(seconds, iter(())) if seconds else None

    def _in_part(self, part: Part, seconds: float, rest: Iterator[Part | Damage]) -> Landing:
        content, time = self._content, self._time - seconds
        if part.duration is not None and (place := bisect.bisect(part.landmarks, (time, 0)) - 1) > 0:
            passed, position = part.landmarks[place]
            late = Part(position, tags.strip(content, position, part.stop), False, part.format)
            events = _first(part.duration - passed, files.read_parts(content, [late], self._track))
            return Landing(seconds + passed, itertools.chain(events, files.read_parts(content, rest, self._track)))
        n_skipped, rate = 0, 1
        if part.duration is None:
            if part.suits_soundfile and not self._track and (stated := sndfile.stated_length(content, part)):
                n_skipped, rate = max(0, min(round(time * stated[1]), stated[0] - 1)), stated[1]
            elif not seconds and (landing := self._by_timestamp(part, rest)):
                return landing
        events = files.read_parts(content, itertools.chain([part], rest), self._track, n_skipped)
        return Landing(seconds + n_skipped / rate, events)

    def _in_flac(self, start: int) -> Landing | None:
        """Seek only inside the first file: a search by halves could land in another that is joined to it."""
        part = Part(start, self._content.size, True, "flac")
        length = self._length_of(part)
        if length is None or abs(length - (self._duration or 0.0)) > TOLERANCE_SECONDS:
            part = replace(part, stop=files.end_of_flac(self._content, part, start))
        if part.stop < self._content.size and (length or 0.0) <= self._time:
            return None
        return self._in_part(part, 0.0, joins.split(self._content, part.stop))

    def _single_ogg(self, start: int) -> Part | None:
        """The whole file, if it is one stream of the right length. Its pages then need no checking."""
        content, whole = self._content, Part(start, self._content.size, True, "ogg")
        first = next(ogg.sound_pages(content, start, min(start + PROBE_BYTES, content.size)), None)
        last = list(ogg.sound_pages(content, max(start, content.size - (1 << 17)), content.size))[-1:]
        if self._duration is None or not (first and last and first.serial == last[0].serial):
            return None
        length = self._length_of(whole)
        return whole if length and abs(length - self._duration) < sndfile.OGG_SHORTFALL_SECONDS else None

    def _from_last_parts(self, start: int, kind: str | None) -> Landing | None:
        content, duration = self._content, self._duration or 0.0
        head = runs.next_run(content, start, content.size) if kind == "frames" else None
        info = head and head.info
        for position in self._tail_starts(start):
            if kind == "ogg":
                position = signatures.find_next(content, position, content.size, ["ogg"])
            elif run := runs.next_run(content, position, content.size):
                position = run.start
            parts = list(joins.split(content, position))
            lengths = [self._length_of(part) for part in parts]
            if None in lengths:
                return None
            seconds = duration - sum(filter(None, lengths))
            if head and lengths and (info or len(parts) > 1):
                # The first run here began earlier, and only its header tells how much padding ends it.
                rate, n_samples = head.header.sample_rate, head.header.n_samples
                promised = (info.n_frames * n_samples - info.trimmed_at_start) / rate if info else 0.0
                if info and abs(promised - duration) < 1:
                    # A damaged file keeps its padding.
                    is_trimmed = abs(promised - info.trimmed_at_end / rate - duration) < 1 / rate
                    seconds += info.trimmed_at_end / rate if is_trimmed else 0.0
                elif info:
                    seconds, parts = seconds + (lengths[0] or 0.0), parts[1:]
            if parts and seconds <= self._time:
                return self._among_parts(parts, seconds)
        return None

    # Containers that FFmpeg can seek in

    def _by_timestamp(self, part: Part, rest: Iterator[Part | Damage]) -> Landing | None:
        import av

        content = self._content
        file = FileRange(content, part.start, part.stop)
        container = self._resources.enter_context(ffmpeg.open_file(content.name, file, part.format))
        track = Track.of(content.name, container, self._track)

        def decoding_from(timestamp: float | None) -> tuple[Decoder, Events]:
            if timestamp is not None:
                container.seek(round(timestamp / track.tick), stream=track.stream)
            decoder = Decoder(BLOCK_FRAMES // 16)
            events = filled(decoder.events(track))
            first = next((event for event in events if isinstance(event, Block)), None)
            if first is None or decoder.first is None:
                raise AudioError(f"{content.name} has no timestamps.")
            return decoder, itertools.chain([first], events)

        with suppress(av.FFmpegError, ZeroDivisionError, OverflowError):
            origin = decoding_from(None)[0].first or 0.0
            if self._duration is None and not _counts_samples(track):
                return None
            if self._duration is not None:
                decoder, events = decoding_from(origin + self._duration - 2)
                if not self._ends_on_time(decoder, events, origin):
                    return self._counted_back(decoding_from, decoder.due or 0.0) if part.stop == content.size else None
            decoder, events = decoding_from(origin + self._time)
            following = files.read_parts(content, rest, self._track)
            return Landing((decoder.first or 0.0) - origin, itertools.chain(events, following))
        return None

    def _ends_on_time(self, decoder: Decoder, events: Iterable[object], origin: float) -> bool:
        for _ in events:
            pass
        return abs(clock.between(origin + (self._duration or 0.0), decoder.due or 0.0)) < TOLERANCE_SECONDS

    def _counted_back(self, decoding_from: Callable[[float], tuple[Decoder, Events]], end: float) -> Landing | None:
        """Timestamps that drift from the samples still lead near the time, and decoding on to the end tells where."""
        duration = self._duration or 0.0
        if self._time < duration / 2:
            return None
        counting, events = decoding_from(end - 1.02 * (duration - self._time) - 5)
        length = sum(event.duration if isinstance(event, Block) else event.lost_seconds for event in events)
        decoder, events = decoding_from(counting.first or 0.0)
        return Landing(duration - length, events) if decoder.first == counting.first else None

    # Transport streams

    def _reader(self, position: int) -> Reader:
        return Reader(self._content, Part(position, self._content.size, False, "mpegts"), self._track)

    def _timestamp_at(self, position: int) -> float:
        for track in filter(None, self._reader(position).tracks()):
            for packet in track.packets():
                if packet is not None and packet.pts is not None:
                    return float(packet.pts * track.tick)
        raise AudioError(f"{self._content.name} has no timestamps.")

    def _by_bisection(self, start: int) -> Landing | None:
        """Trust timestamps that span the duration, and that rise wherever they are looked at."""
        if self._duration is None or self._duration > clock.WRAP_SECONDS:
            return None
        size, origin = self._content.size, self._timestamp_at(start)
        second = (size - start) / self._duration
        end = max(start, size - round(5 * second))
        last = self._reader(end)
        if not self._ends_on_time(last.decoder, last.raw_events(), origin):
            return None

        def time_at(position: int) -> float:
            return (self._timestamp_at(position) - origin) % clock.WRAP_SECONDS

        known = [(time_at(at), at) for at in np.linspace(start, end, N_SPOT_CHECKS).astype(int).tolist()]
        if known != sorted(known):
            return None
        place = bisect.bisect(known, (self._time, size))
        low, high = known[place - 1], known[min(place, len(known) - 1)]
        while high[1] - low[1] > 2 * second:
            middle = (low[1] + high[1]) // 2
            if not low[0] <= (time := time_at(middle)) <= high[0]:
                return None
            low, high = ((time, middle), high) if time <= self._time else (low, (time, middle))
        # Whether a jump soon after is a splice shows within the hour.
        stop = min(size, low[1] + round(2 * clock.MAX_GAP_SECONDS * second))
        reader = Reader(self._content, Part(low[1], stop, False, "mpegts"), self._track)
        events = reader.events()
        first = next((event for event in events if isinstance(event, Block)), None)
        if first is None or reader.decoder.first is None:
            return None
        seconds = low[0] + clock.between(origin + low[0], reader.decoder.first)
        return Landing(seconds, itertools.chain([first], events))

    def _by_skimming(self, start: int) -> Landing | None:
        """Count packets without decoding them, from the nearer end."""
        is_late = self._duration is not None and self._time > self._duration / 2
        for position in itertools.chain(self._tail_starts(start) if is_late else (), [start]):
            if position == start:
                skim = self._reader(start).skim(self._time + 2 * clock.MAX_GAP_SECONDS)
                times = skim.times
            else:
                skim = self._reader(position).skim()
                times = skim.times + ((self._duration or 0.0) - skim.times[-1])
                # A jump that looks like a loss may be the way back from an advert that began earlier.
                if times[0] > self._time - (clock.MAX_GAP_SECONDS if any(skim.is_lost) else 0):
                    continue
            if len(skim.jumps) > len(times) / 50:
                # FFmpeg misjudges the length of its packets, as it does when the rate of AAC changes.
                return None
            n_skipped = max(0, min(int(np.searchsorted(times, self._time)), len(times)) - 2)
            return Landing(float(times[n_skipped]), self._reader(position).events(n_skipped, skim))
        return None


def _counts_samples(track: Track) -> bool:
    if track.format != "mov":
        return track.format in demuxers.COUNTED
    stream, codec = track.stream, track.stream.codec_context
    frame = codec.frame_size / max(codec.sample_rate, 1)
    return (
        bool(frame and stream.duration) and abs(stream.frames * frame - (stream.duration or 0) * track.tick) < 3 * frame
    )
