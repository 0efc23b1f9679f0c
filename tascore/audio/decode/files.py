"""Give each part of a file to the decoder that reads it whole."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from ...errors import AudioError, NotAudioError, TascoreError, file_errors
from ..blocks import BREAKS_OFF, DAMAGED_EARLIER, UNDECODABLE, Block, Damage, Events
from ..formats import demuxers, joins, runs, signatures, tags
from ..formats._walk import find_frames
from ..formats.parts import Content, FileRange, Part
from . import ffmpeg, sndfile
from .containers import Reader, programme_pids

# Yields a part's audio, and returns where the part ended.
Reading = Generator[Block | Damage, None, int]

VIDEO_KINDS = (None, "mov", "matroska", "avi", "asf", "flv", "nut", "mpegts", "ogg")
# libFLAC reads less than this past the last frame that it decodes.
FLAC_READ_AHEAD = 1 << 14


@contextmanager
def open_path(name: str, path: str) -> Iterator[Content]:
    with file_errors(f"read {name}"):
        mode = os.stat(path).st_mode
        if not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)):
            raise AudioError(f"{name} is a pipe or a device; save it to a file, or watch it with a Monitor.")
        with open(path, "rb", buffering=0) as file:
            size = os.fstat(file.fileno()).st_size

            def read_at(position: int, n_bytes: int) -> bytes:
                if not 0 <= position < size:
                    return b""
                file.seek(position)
                return file.read(max(0, min(n_bytes, size - position)))

            yield Content(name, size, read_at, file.fileno(), os.path.splitext(path)[1])


def _after(n_frames: int, events: Reading) -> Reading:
    """Pass over what libsndfile gave before it stopped. It may have given silence for some of what was lost."""
    rate = 0.0
    while True:
        try:
            event = next(events)
        except StopIteration as stopped:
            if n_frames:
                yield BREAKS_OFF
            return int(stopped.value)
        if isinstance(event, Block) and n_frames:
            n_passed = min(n_frames, len(event.frames))
            n_frames -= n_passed
            rate = event.sample_rate
            event = event._replace(frames=event.frames[n_passed:])
        elif isinstance(event, Damage) and n_frames and rate:
            n_lost = round(event.lost_seconds * rate)
            n_passed = min(n_frames, n_lost)
            n_frames -= n_passed
            event = event._replace(lost_seconds=(n_lost - n_passed) / rate)
        yield event


def end_of_flac(content: Content, part: Part, start: int) -> int:
    """Search from ``start`` for a file that is joined to this one."""
    start = max(start, _flac_audio_start(content, part.start))
    stop = signatures.find_next(content, start, part.stop)
    for position in range(start, stop, signatures.CHUNK):
        chunk = content.read_at(position, signatures.CHUNK + signatures.HEAD_BYTES)
        packets = signatures.find_packets(chunk, signatures.N_IN_A_ROW)
        frames_at = find_frames(chunk, 0, packets[0] if packets else signatures.CHUNK, signatures.N_IN_A_ROW)
        if frames_at >= 0:
            return min(stop, position + frames_at)
        if packets:
            return min(stop, position + packets[0])
    return stop


def _flac_audio_start(content: Content, start: int) -> int:
    """Pass over the metadata, which can hold the header of the file that was packed."""
    position = start + 4
    while len(head := content.read_at(position, 4)) == 4:
        position += 4 + int.from_bytes(head[1:])
        if head[0] & 0x80:
            break
    return position if position <= content.size else start + 4


def _is_unread_audio(content: Content, position: int, stop: int) -> bool:
    """Whether what follows the samples that a header states is more than another chunk or a tag."""
    head = content.read_at(position, 16)
    is_chunk = re.match(rb"\0{0,7}[A-Za-z(][ -~]{3}", head) or tags.skip(content, position) > position
    return not is_chunk and tags.strip(content, position, stop) - position > joins.MIN_FILE_BYTES


def _read_with_ffmpeg(content: Content, part: Part, track: int) -> Reading:
    if part.format is None and not part.suits_soundfile and signatures.kind_at(content, part.start) is None:
        # The start is unknown or damaged, so FFmpeg looks further in.
        try:
            with ffmpeg.open_file(content.name, FileRange(content, part.start, part.stop), None) as container:
                format = ffmpeg.format_of(container)
        except NotAudioError:
            by_extension = demuxers.BY_EXTENSION.get(content.extension[1:].lower())
            if part.start or by_extension is None:
                raise
            format = by_extension
        if format in (*runs.FORMATS, "eac3") and runs.next_run(content, part.start, part.stop):
            yield from read_parts(content, runs.split(content, part.start, part.stop), track)
            return part.stop
        part = replace(part, format=None if format == "wav" else format)
    return (yield from Reader(content, part, track).events())


def read_part(content: Content, part: Part, track: int, n_skipped: int = 0) -> Reading:
    """``n_skipped`` frames are passed over, by a seek if libsndfile reads the part."""
    outcome = sndfile.Outcome(n_skipped, is_whole=False)
    if part.suits_soundfile and track == 0:
        outcome = yield from sndfile.read(content, part, n_skipped)
    n_read = outcome.n_frames
    has_more = False
    if part.format == "flac":
        part = replace(part, stop=end_of_flac(content, part, outcome.position - FLAC_READ_AHEAD))
        has_more = outcome.is_whole and tags.strip(content, part.start, part.stop) > outcome.position + FLAC_READ_AHEAD
    elif outcome.is_whole and part.format is None and _is_unread_audio(content, outcome.position, part.stop):
        yield Damage("holds more than its header states, and was read only to the stated end")
    if outcome.is_whole and not has_more:
        return part.stop
    untagged = replace(part, stop=tags.strip(content, part.start, part.stop)) if part.format == "flac" else part
    try:
        stop = yield from _after(n_read, _read_with_ffmpeg(content, untagged, track))
        return stop if stop < untagged.stop else part.stop
    except NotAudioError:
        if part.format == "ogg" and not part.suits_soundfile:
            # FFmpeg refuses some Ogg files, so libsndfile has the last word on those that are damaged too.
            n_read = (yield from sndfile.read(content, part)).n_frames
        if n_read == 0:
            raise
        yield DAMAGED_EARLIER
        return part.stop


def _with_notice(reading: Reading, is_damaged: bool) -> Reading:
    """Say that a part is damaged, if its decoder does not."""
    while True:
        try:
            event = next(reading)
        except StopIteration as stopped:
            if is_damaged:
                yield DAMAGED_EARLIER
            return int(stopped.value)
        is_damaged &= isinstance(event, Block)
        yield event


def read_parts(content: Content, parts: Iterable[Part | Damage], track: int, n_skipped: int = 0) -> Events:
    """A part that cannot be read is damage, unless none can."""
    remaining = iter(parts)
    failure = None
    n_read = 0
    while (part := next(remaining, None)) is not None:
        if isinstance(part, Damage):
            yield part
            continue
        try:
            stop = yield from _with_notice(read_part(content, part, track, n_skipped), part.is_damaged)
        except AudioError as error:
            if part.stop == content.size and not n_read:
                raise failure or error from error.__cause__
            failure = failure or error
            stop = part.stop
            if content.read_at(part.start, min(part.stop - part.start, signatures.CHUNK)).strip(b"\0"):
                yield UNDECODABLE
        else:
            n_read += 1
        if stop < part.stop:
            remaining = joins.split(content, stop)
        n_skipped = 0
    if failure and not n_read:
        raise failure


def read_content(content: Content, track: int) -> Events:
    if not content.size:
        raise NotAudioError(f"{content.name} is empty.")
    yield from read_parts(content, joins.split(content), track)


def sound_offset(path: str, track: int) -> float:
    """The seconds by which a video's sound starts after its picture; 0 for anything else."""
    with suppress(TascoreError, OSError, ValueError), open_path(path, path) as content:
        start = tags.skip(content, 0)
        head = content.read_at(start, signatures.HEAD_BYTES)
        kind = signatures.kind_of(head)
        is_plain = head[8:12] in (b"M4A ", b"M4B ") or (kind == "ogg" and b"\x80theora" not in head)
        if kind in VIDEO_KINDS and not is_plain:
            pids = programme_pids(content, start, track) if kind == "mpegts" else []
            return ffmpeg.sound_offset(FileRange(content, start, content.size), track, pids)
    return 0.0
