"""Start reading near a given time, on the very clock that reading from the start would give.

Most formats do not store that clock: it comes from counting all that went before. But if the recording's duration is
known, a clock that ends at that duration can be trusted, and any other can be counted back from the end.
"""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace

from ...errors import AudioError
from ..blocks import MAX_SAMPLE_RATE, Block, Damage, Events
from ..formats import joins, ogg, runs, signatures, tags
from ..formats.parts import Content, Part
from . import files, seek_timestamps, seek_transport, sndfile
from .target import TOLERANCE_SECONDS, Landing, Target, seconds_in

# Decoders need this long to settle after a seek.
LEAD_SECONDS = 1.0
MIN_SEEK_SECONDS = 20.0
# How far from its start and its end to look for the first and last page of an Ogg file.
OGG_HEAD_BYTES = 1 << 20
OGG_TAIL_BYTES = 1 << 17


def _first(seconds: float, events: Events) -> Events:
    """Drop the encoder's padding, which a decoder that missed the header does not."""
    for event in events:
        if isinstance(event, Block):
            event = event._replace(frames=event.frames[: max(0, round(seconds * event.sample_rate))])
        seconds -= seconds_in(event)
        yield event


def _padding_seconds(header: runs.Header, info: runs.Info, duration: float) -> float | None:
    """What was trimmed from the end of an MP3 recording, or None if its first header covers only a part of it."""
    rate = header.sample_rate
    untrimmed = (info.n_frames * header.n_samples - info.trimmed_at_start) / rate
    if abs(untrimmed - duration) >= 1:
        return None
    padding = info.trimmed_at_end / rate
    # A damaged file keeps its padding.
    return padding if abs(untrimmed - padding - duration) < 1 / rate else 0.0


class Seeker:
    """Finds ``time`` in one track. ``resources`` keeps open what the landing's events will read."""

    def __init__(self, content: Content, track: int, time: float, duration: float | None, resources: ExitStack) -> None:
        self._content = content
        self._track = track
        self._time = time - LEAD_SECONDS
        self._duration = duration
        self._resources = resources
        self._target = Target(content, track, self._time, duration)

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
            return seek_transport.land(self._target, start)
        if kind == "flac":
            return self._in_flac(start)
        if kind == "ogg" and (whole := self._single_ogg(start)):
            return self._among_parts([whole], 0.0)
        if kind == "wav" and self._duration is not None:
            # If it is one file, a header with no length need not start a search for the next.
            whole = Part(start, content.size, suits_soundfile=True)
            if abs((self._length_of(whole) or 0.0) - self._duration) < 1 / MAX_SAMPLE_RATE:
                return self._among_parts([whole], 0.0)
        counts_back = self._target.is_nearer_the_end and kind in ("frames", "ogg")
        landing = self._from_last_parts(start, kind) if counts_back else None
        return landing or self._among_parts(joins.split(content), 0.0)

    def _length_of(self, part: Part | Damage) -> float | None:
        if isinstance(part, Damage):
            return part.lost_seconds
        if part.duration is not None or not part.suits_soundfile:
            return part.duration
        stated = sndfile.stated_length(self._content, part)
        return stated.n_frames / stated.sample_rate if stated else None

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
        content = self._content
        time = self._time - seconds
        if part.duration is not None and (place := bisect.bisect(part.landmarks, (time, 0)) - 1) > 0:
            passed, position = part.landmarks[place]
            late = Part(position, tags.strip(content, position, part.stop), suits_soundfile=False, format=part.format)
            events = _first(part.duration - passed, files.read_parts(content, [late], self._track))
            return Landing(seconds + passed, itertools.chain(events, files.read_parts(content, rest, self._track)))
        n_skipped = 0
        rate = 1
        if part.duration is None:
            if part.suits_soundfile and not self._track and (stated := sndfile.stated_length(content, part)):
                rate = stated.sample_rate
                n_skipped = max(0, min(round(time * rate), stated.n_frames - 1))
            elif not seconds and (landing := seek_timestamps.land(self._target, part, rest, self._resources)):
                return landing
        events = files.read_parts(content, itertools.chain([part], rest), self._track, n_skipped)
        return Landing(seconds + n_skipped / rate, events)

    def _in_flac(self, start: int) -> Landing | None:
        """Seek only inside the first file: a search by halves could land in another that is joined to it."""
        part = Part(start, self._content.size, suits_soundfile=True, format="flac")
        length = self._length_of(part)
        if length is None or abs(length - (self._duration or 0.0)) > TOLERANCE_SECONDS:
            part = replace(part, stop=files.end_of_flac(self._content, part, start))
        if part.stop < self._content.size and (length or 0.0) <= self._time:
            return None
        return self._in_part(part, 0.0, joins.split(self._content, part.stop))

    def _single_ogg(self, start: int) -> Part | None:
        """The whole file, if it is one stream of the right length. Its pages then need no checking."""
        content = self._content
        whole = Part(start, content.size, suits_soundfile=True, format="ogg")
        first = next(ogg.intact_pages(content, start, min(start + OGG_HEAD_BYTES, content.size)), None)
        last = list(ogg.intact_pages(content, max(start, content.size - OGG_TAIL_BYTES), content.size))[-1:]
        if self._duration is None or not (first and last and first.serial == last[0].serial):
            return None
        length = self._length_of(whole)
        return whole if length and abs(length - self._duration) < sndfile.OGG_SHORTFALL_SECONDS else None

    def _from_last_parts(self, start: int, kind: str | None) -> Landing | None:
        """Count back from the end."""
        content = self._content
        duration = self._duration or 0.0
        first_run = runs.next_run(content, start, content.size) if kind == "frames" else None
        for position in self._target.tail_starts(start):
            if kind == "ogg":
                position = signatures.find_next(content, position, content.size, ["ogg"])
            elif run := runs.next_run(content, position, content.size):
                position = run.start
            parts = list(joins.split(content, position))
            lengths = [self._length_of(part) for part in parts]
            if None in lengths:
                return None
            seconds = duration - sum(filter(None, lengths))
            if first_run and first_run.info and parts:
                # The first run here began earlier, and only its header tells how much padding ends it.
                padding = _padding_seconds(first_run.header, first_run.info, duration)
                if padding is None:
                    seconds += lengths[0] or 0.0
                    parts = parts[1:]
                else:
                    seconds += padding
            if parts and seconds <= self._time:
                return self._among_parts(parts, seconds)
        return None
