"""Split bare MP3, MP2, AAC or AC-3 into unbroken runs of frames.

Decoders trust the first header of a file. That loses audio when files were joined or the bit rate varies
without a Xing header, and loses time when bytes are damaged. Only a walk over every header tells.
"""

from __future__ import annotations

import re
import sys
from dataclasses import dataclass, field
from typing import NamedTuple

from ..blocks import BREAKS_OFF, DAMAGED, Damage
from . import signatures, tags
from ._walk import find_frames, header_at, walk
from .parts import Content, Part, Split
from .signatures import MAX_FRAME_BYTES

CHUNK = 1 << 18
SEARCH_BYTES = 1 << 15
# FFmpeg's demuxer for each codec of _walk.
FORMATS = ("mp3", "mp3", "aac", "ac3")
MP3 = 0
# This many frames in a row show where frames begin.
N_SYNC_FRAMES = 3
# A gapless header tells a decoder to trim the encoder's delay and padding, and with them its own delay.
MAX_TRIMMED_FRAMES = 4
DECODER_DELAY = 529
# The optional fields of a Xing header, by their bit in its flags: frames, bytes, seek table and quality.
XING_FIELD_BYTES = (4, 4, 100, 4)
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
    at = found.start(2) + sum(n_bytes for bit, n_bytes in enumerate(XING_FIELD_BYTES) if flags >> bit & 1)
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
    last_frame_bytes: int = 0
    last_frame_samples: int = 0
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
                self.header = self.header._replace(bit_rate=Header(*first).bit_rate)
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
            self.last_frame_bytes = last_bytes
            self.last_frame_samples = last_samples

    def drop_last_frame(self) -> None:
        self.stop -= self.last_frame_bytes
        self.n_samples -= self.last_frame_samples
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
        rate = self.header.sample_rate
        info = self.info or Info(0)
        before = info.trimmed_at_start
        after = info.trimmed_at_end if self.is_complete else 0
        duration = max(self.n_samples - before - after, 0) / rate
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
        at = find_frames(chunk, 0, SEARCH_BYTES, N_SYNC_FRAMES)
        tag = TAG.search(chunk, 0, SEARCH_BYTES + 5 if at < 0 else at)
        if tag:
            tag_header = chunk[tag.start() : tag.start() + tags.ID3_HEADER_BYTES]
            position += tag.start() + max(tags.id3_size(tag_header), 1)
        elif found := header_at(chunk, at):
            header = Header(*found)
            info = info_of(chunk[at : at + header.n_bytes]) if header.codec == MP3 else None
            return Run(position + at, position + at + (header.n_bytes if info else 0), header, info)
        else:
            position += SEARCH_BYTES
    return None


class Gap(NamedTuple):
    """What lies between a run, with any tags after it, and the next audio."""

    start: int
    stop: int
    next_run: Run | None = None
    #: Where a file of another format begins, if that is what comes next.
    next_file: int | None = None


def _starts_frame(content: Content, position: int) -> bool:
    return header_at(content.read_at(position, 8), 0) is not None


def _starts_other_format(content: Content, position: int) -> bool:
    return not _starts_frame(content, position) and signatures.kind_at(content, position) not in (None, "frames")


def _starts_with_damage(content: Content, start: int, first_frame: int) -> bool:
    """A capture may begin in the middle of a frame, or with zeros."""
    skipped = content.read_at(start, min(first_frame - start, CHUNK))
    return bool(skipped[MAX_FRAME_BYTES:].strip(b"\0"))


def _gap_after(content: Content, run: Run, stop: int) -> Gap:
    """The run loses its last frame if the next run begins inside that frame."""
    start = tags.skip(content, run.stop) if run.stop < stop else run.stop
    if start >= stop:
        return Gap(start, stop)
    if _starts_other_format(content, start):
        return Gap(start, start, next_file=start)
    # If no frame follows the last, that one may have been cut short, or have a damaged length.
    is_suspect = start == run.stop and not run.is_complete and not _starts_frame(content, start)
    search_from = run.stop - run.last_frame_bytes + 1 if is_suspect else start
    following = next_run(content, max(search_from, run.start + 1), stop)
    if following and following.start < run.stop:
        run.drop_last_frame()
        start = run.stop
    gap_stop = following.start if following else stop
    next_file = signatures.find_next(content, search_from, gap_stop)
    if next_file < gap_stop:
        return Gap(start, next_file, next_file=next_file)
    return Gap(start, gap_stop, following)


def _damage_in(content: Content, run: Run, gap: Gap) -> Damage | None:
    n_bytes = gap.stop - gap.start
    has_ended = run.is_complete or gap.start > run.stop or content.read_at(gap.start, 6) == b"LYRICS"
    if has_ended:
        # Taggers leave a little of all sorts after a file, but a tag does not excuse a long gap.
        is_broken = n_bytes > MAX_FRAME_BYTES and _holds_more_than_tags(content, gap.start, n_bytes)
    else:
        is_broken = n_bytes > 0
    is_last_of_its_file = gap.next_run is None or gap.next_run.info is not None
    if is_last_of_its_file:
        return BREAKS_OFF if run.is_unfinished or is_broken else None
    if is_broken:
        return DAMAGED._replace(lost_seconds=0.0 if has_ended else run.seconds_lost_in(n_bytes))
    return None


def split(content: Content, start: int, stop: int) -> Split:
    audio_start = tags.skip(content, start)
    audio_stop = tags.strip(content, audio_start, stop)
    run = next_run(content, audio_start, audio_stop)
    if run is not None and _starts_with_damage(content, audio_start, run.start):
        yield DAMAGED
    while run is not None:
        run.extend(content, audio_stop)
        gap = _gap_after(content, run, audio_stop)
        is_alone = run.start == audio_start and gap.next_run is None and gap.next_file is None
        if run.n_frames > 1 or (is_alone and run.n_frames):
            yield run.as_part((start, stop) if is_alone else None)
        if damage := _damage_in(content, run, gap):
            yield damage
        if gap.next_file is not None:
            return gap.next_file
        run = gap.next_run
    return stop


def _holds_more_than_tags(content: Content, position: int, n_bytes: int) -> bool:
    gap = content.read_at(position, min(n_bytes, CHUNK))
    return bool(gap.strip(b"\0")) and not (TAG.search(gap) or gap.startswith(b"LYRICS"))
