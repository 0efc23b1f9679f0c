"""Split bare MP3, MP2, AAC or AC-3 into unbroken runs of frames.

Decoders trust the first header of a file. That loses audio when files were joined or the bit rate varies
without a Xing header, and loses time when bytes are damaged. Only a walk over every header tells.
"""

from __future__ import annotations

import re
import sys
from dataclasses import dataclass, field
from typing import NamedTuple

from ..blocks import BREAKS_OFF, DAMAGED
from . import signatures, tags
from ._walk import find_frames, header_at, walk
from .parts import Content, Part, Split
from .signatures import MAX_FRAME_BYTES

CHUNK = 1 << 18
SEARCH_BYTES = 1 << 15
# FFmpeg's demuxer for each codec of _walk.
FORMATS = ("mp3", "mp3", "aac", "ac3")
MP3 = 0
# A gapless header tells a decoder to trim the encoder's delay and padding, and with them its own delay.
MAX_TRIMMED_FRAMES, DECODER_DELAY = 4, 529
TAG = re.compile(rb"ID3[\x02-\x04]\0")


class Header(NamedTuple):
    codec: int
    sample_rate: int
    n_bytes: int
    n_samples: int
    bit_rate: int


class Info(NamedTuple):
    """An MP3 file's Xing or VBRI frame, which holds no audio itself."""

    n_frames: int
    trimmed_at_start: int = 0
    trimmed_at_end: int = 0


def info_of(frame: bytes) -> Info | None:
    if not (found := re.search(rb"(?s)\0(?:Xing|Info)\0\0\0(.)(....)", frame[:52])):
        return Info(int.from_bytes(frame[50:54])) if frame[36:40] == b"VBRI" else None
    flags = found[1][0]
    n_frames = int.from_bytes(found[2]) if flags & 1 else 0
    at = found.start(2) + sum(n_bytes for bit, n_bytes in enumerate((4, 4, 100, 4)) if flags >> bit & 1)
    if not frame.startswith((b"LAME", b"Lavf", b"Lavc"), at):
        return Info(n_frames)
    delay, padding = divmod(int.from_bytes(frame[at + 21 : at + 24]), 4096)
    return Info(n_frames, delay + DECODER_DELAY, max(padding - DECODER_DELAY, 0))


@dataclass
class Run:
    start: int
    stop: int
    header: Header
    info: Info | None
    n_frames: int = 0
    n_samples: int = 0
    is_constant: bool = True
    last_frame: tuple[int, int] = (0, 0)
    #: The samples before some of its frames, and where those frames are.
    landmarks: list[tuple[int, int]] = field(default_factory=list)

    @property
    def is_complete(self) -> bool:
        return self.info is not None and 0 < self.info.n_frames == self.n_frames

    @property
    def is_unfinished(self) -> bool:
        return self.info is not None and self.n_frames < self.info.n_frames

    def extend(self, content: Content, stop: int) -> None:
        promised = (self.info and self.info.n_frames) or sys.maxsize
        while True:
            chunk = content.read_at(self.stop, min(CHUNK, max(stop - self.stop, 0)))
            if not self.n_frames and (first := header_at(chunk, 0)):
                # A Xing frame need not have the bit rate of the audio.
                self.header = self.header._replace(bit_rate=first[-1])
            codec, sample_rate, _, _, bit_rate = self.header
            passed = walk(chunk, codec, sample_rate, bit_rate, promised - self.n_frames)
            n_bytes, n_frames, n_samples, last_bytes, last_samples, is_constant = passed
            if not n_frames:
                return
            self.landmarks.append((self.n_samples, self.stop))
            self.stop += n_bytes
            self.n_frames += n_frames
            self.n_samples += n_samples
            self.is_constant &= is_constant
            self.last_frame = last_bytes, last_samples

    def drop_last_frame(self) -> None:
        self.stop -= self.last_frame[0]
        self.n_samples -= self.last_frame[1]
        self.n_frames -= 1

    def seconds_lost_in(self, n_bytes: int) -> float:
        """Damage overwrites frames. At a constant rate, a gap that is not whole frames was inserted instead."""
        rate = self.header.sample_rate
        if self.is_constant and self.header.bit_rate:
            frame_bytes = self.header.bit_rate * self.header.n_samples / rate / 8
            is_whole = abs(n_bytes - round(n_bytes / frame_bytes) * frame_bytes) <= 2
            return 8 * n_bytes / self.header.bit_rate if is_whole else 0.0
        return n_bytes / max(self.stop - self.start, 1) * self.n_samples / rate

    def as_part(self, whole: tuple[int, int] | None) -> Part:
        """``whole`` is the range of the file, with its tags, if this run is all its audio."""
        rate, (_, before, after) = self.header.sample_rate, self.info or Info(0)
        duration = max(self.n_samples - before - (after if self.is_complete else 0), 0) / rate
        landmarks = [((n_samples - before) / rate, position) for n_samples, position in self.landmarks]
        format = FORMATS[self.header.codec]
        if whole and self.header.codec == MP3 and not self.is_unfinished:
            least = self.n_samples - (MAX_TRIMMED_FRAMES * self.header.n_samples if self.is_complete else 0)
            return Part(*whole, True, format, least, duration=duration, landmarks=landmarks)
        return Part(self.start, self.stop, False, format, duration=duration, landmarks=landmarks)


def next_run(content: Content, position: int, stop: int) -> Run | None:
    """Find where frames start again, outside any tag: cover art can look like frames."""
    while position < stop:
        chunk = content.read_at(position, min(2 * SEARCH_BYTES, stop - position))
        at = find_frames(chunk, 0, SEARCH_BYTES, 3)
        tag = TAG.search(chunk, 0, SEARCH_BYTES + 5 if at < 0 else at)
        if tag:
            position += tag.start() + max(tags.id3_size(chunk[tag.start() : tag.start() + 10]), 1)
        elif found := header_at(chunk, at):
            header = Header(*found)
            info = info_of(chunk[at : at + header.n_bytes]) if header.codec == MP3 else None
            return Run(position + at, position + at + (header.n_bytes if info else 0), header, info)
        else:
            position += SEARCH_BYTES
    return None


def _starts_other_format(content: Content, position: int) -> bool:
    return header_at(content.read_at(position, 8), 0) is None and signatures.kind_at(content, position) not in (
        None,
        "frames",
    )


def split(content: Content, start: int, stop: int) -> Split:
    audio_start = tags.skip(content, start)
    audio_stop = tags.strip(content, audio_start, stop)
    run = next_run(content, audio_start, audio_stop)
    if run is not None and content.read_at(audio_start, min(run.start - audio_start, CHUNK))[MAX_FRAME_BYTES:].strip(
        b"\0"
    ):
        yield DAMAGED
    while run is not None:
        run.extend(content, audio_stop)
        untagged = tags.skip(content, run.stop) if run.stop < audio_stop else run.stop
        following, next_file = None, stop
        if untagged < audio_stop and _starts_other_format(content, untagged):
            next_file = untagged
        elif untagged < audio_stop:
            # If no frame follows the last, that one may have been cut short, or have a damaged length.
            is_suspect = untagged == run.stop and not run.is_complete and not header_at(content.read_at(untagged, 8), 0)
            search_from = run.stop - run.last_frame[0] + 1 if is_suspect else untagged
            following = next_run(content, max(search_from, run.start + 1), audio_stop)
            if following and following.start < run.stop:
                run.drop_last_frame()
                untagged = run.stop
            gap_stop = following.start if following else audio_stop
            if (found := signatures.find_next(content, search_from, gap_stop)) < gap_stop:
                following, next_file = None, found
        is_alone = run.start == audio_start and following is None and next_file == stop
        if run.n_frames > 1 or (is_alone and run.n_frames):
            yield run.as_part((start, stop) if is_alone else None)
        gap = (following.start if following else min(next_file, audio_stop)) - untagged
        # Taggers leave a little of all sorts after a file, but a tag does not excuse a long gap.
        has_ended = run.is_complete or untagged > run.stop or content.read_at(untagged, 6) == b"LYRICS"
        is_broken = gap > (MAX_FRAME_BYTES if has_ended else 0)
        if has_ended and is_broken:
            is_broken = _holds_more_than_tags(content, untagged, gap)
        if following is None or following.info is not None:
            if run.is_unfinished or is_broken:
                yield BREAKS_OFF
        elif is_broken:
            yield DAMAGED._replace(lost_seconds=0.0 if has_ended else run.seconds_lost_in(gap))
        if following is None:
            return next_file
        run = following
    return stop


def _holds_more_than_tags(content: Content, position: int, n_bytes: int) -> bool:
    gap = content.read_at(position, min(n_bytes, CHUNK))
    return bool(gap.strip(b"\0")) and not (TAG.search(gap) or gap.startswith(b"LYRICS"))
