"""Decode through libsndfile, which is faster than FFmpeg and needs no GIL, and notice when it stops short."""

from __future__ import annotations

import os
import re
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import soundfile

from ..blocks import BLOCK_FRAMES, BREAKS_OFF, DAMAGED, Block, Damage, Events, check_shape, clipped
from ..formats.extents import MIN_UNKNOWN_SIZE
from ..formats.parts import Content, FileRange, Part
from ._quiet import quietly

UNKNOWN_LENGTH = 2**63 - 1
# Encoders of Ogg count their last page in different ways.
OGG_SHORTFALL_SECONDS = 0.25
# A capture can start with frames that lean on earlier ones. The decoder complains, but nothing is damaged.
MP3_LEAD_IN_FRAMES = 4 * 1152


class _Sequential(soundfile.SoundFile):
    def seekable(self) -> bool:
        # Otherwise soundfile seeks around every read, which disturbs the MP3 decoder.
        return False


class Length(NamedTuple):
    n_frames: int
    sample_rate: int


class Outcome(NamedTuple):
    n_frames: int
    is_whole: bool
    #: How far into the content libsndfile read.
    position: int = 0


@contextmanager
def _opened(content: Content, part: Part) -> Iterator[tuple[soundfile.SoundFile, FileRange | int]]:
    source: FileRange | int = FileRange(content, part.start, part.stop)
    if content.descriptor is not None and (part.start, part.stop) == (0, content.size):
        # Through a descriptor libsndfile reads without the GIL. It gets its own, as it may close it on failure.
        os.lseek(content.descriptor, 0, os.SEEK_SET)
        source = os.dup(content.descriptor)
    with quietly(_Sequential, source)[0] as sound:
        yield sound, source


def stated_length(content: Content, part: Part) -> Length | None:
    try:
        with _opened(content, part) as (sound, _):
            is_known = sound.frames < UNKNOWN_LENGTH and sound.samplerate
            return Length(sound.frames, sound.samplerate) if is_known else None
    except soundfile.SoundFileError:
        return None


def _blocks(sound: soundfile.SoundFile) -> Events:
    while len(frames := sound.read(BLOCK_FRAMES, dtype="float32", always_2d=True)):
        yield Block(frames, sound.samplerate)


def _mp3_blocks(sound: soundfile.SoundFile) -> Events:
    """Read a second at a time, to know when the decoder complained."""
    rate = sound.samplerate
    is_first = True
    while True:
        frames = np.empty((BLOCK_FRAMES, sound.channels), np.float32)
        # The frames that have been read and not yet given.
        start = stop = 0
        while stop < BLOCK_FRAMES:
            room = frames[stop : stop + (MP3_LEAD_IN_FRAMES if is_first else rate)]
            n_read, has_complained = quietly(sound.buffer_read_into, room, "float32")
            if has_complained and not is_first:
                yield Block(clipped(frames[start:stop]), rate)
                yield DAMAGED
                start = stop
            stop += n_read
            is_first = False
            if not n_read:
                yield Block(clipped(frames[start:stop]), rate)
                return
        yield Block(clipped(frames[start:]), rate)


def read(content: Content, part: Part, n_skipped: int = 0) -> Generator[Block | Damage, None, Outcome]:
    n_frames = n_skipped
    try:
        with _opened(content, part) as (sound, source):
            check_shape(content.name, sound.samplerate, sound.channels)
            if not max(part.min_frames, 1) <= sound.frames < UNKNOWN_LENGTH:
                return Outcome(n_frames, is_whole=False)
            if n_skipped:
                sound.seek(n_skipped)
            for event in _mp3_blocks(sound) if sound.format == "MP3" else _blocks(sound):
                n_frames += len(event.frames) if isinstance(event, Block) else 0
                yield event
            allowance = OGG_SHORTFALL_SECONDS * sound.samplerate if sound.format == "OGG" else 0
            if n_frames + allowance < (part.min_frames or sound.frames):
                return Outcome(n_frames, is_whole=False)
            # Only libsndfile's log tells that an AIFF, AU or W64 file is shorter than its header says.
            sizes = re.search(r"(?:SSND|Data Size|riff|data) *: (\d+) \(should be (\d+)\)", sound.extra_info)
            if sizes:
                stated_bytes, true_bytes = map(int, sizes.groups())
                if true_bytes + 1 < stated_bytes < MIN_UNKNOWN_SIZE:
                    yield BREAKS_OFF
            position = os.lseek(source, 0, os.SEEK_CUR) if isinstance(source, int) else source.tell()
            return Outcome(n_frames, is_whole=True, position=part.start + position)
    except soundfile.SoundFileError:
        return Outcome(n_frames, is_whole=False)
