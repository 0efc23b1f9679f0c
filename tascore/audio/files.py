"""Give each part of a file to the decoder that reads it whole."""

from __future__ import annotations

import io
import os
import re
import stat
from collections.abc import Generator, Iterator
from typing import BinaryIO

import soundfile

from ..errors import AudioError, NotAudioError, file_errors
from . import ffmpeg, mp3, ogg, wav
from .blocks import BLOCK_FRAMES, BREAKS_OFF, Block, Damage, Events, check_shape
from .parts import FileRange, Part, read_at

UNKNOWN_LENGTH = 2**63 - 1
OTHER_SOUNDFILE_MAGIC = (b"fLaC", b"FORM", b"RIFX", b"riff", b"caff", b".snd", b"NIST")
# Matroska, AVI, MPEG-PS, FLV and ASF can hold runs of MP3 frames, but are not MP3 files.
CONTAINER_MAGIC = (b"\x1aE\xdf\xa3", b"RIFF", b"\0\0\1\xba", b"FLV", b"0&\xb2u")


class _Sequential(soundfile.SoundFile):
    def seekable(self) -> bool:
        # Otherwise soundfile seeks around every read, which disturbs the MP3 decoder.
        return False


def _split(file: BinaryIO, size: int) -> Iterator[Part | Damage]:
    """Go by the content: extensions are often wrong."""
    head = read_at(file, 0, 12)
    if head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:] == b"WAVE":
        return wav.split(file, size)
    if head.startswith(b"OggS"):
        return ogg.split(file, size)
    if head.startswith(OTHER_SOUNDFILE_MAGIC):
        return iter([Part(0, size, True)])
    is_container = head[4:8] == b"ftyp" or head.startswith(CONTAINER_MAGIC)
    if not is_container and mp3.is_mp3(read_at(file, mp3.tag_size(head), 2 * mp3.LOOKAHEAD)):
        return mp3.split(file, size)
    return iter([Part(0, size, False)])


def _read_soundfile(name: str, file: BinaryIO, part: Part, size: int) -> Generator[Block | Damage, None, int | None]:
    """Return None if the part was read to its end, or else how many frames were."""
    n_read = 0
    file.seek(0)
    # Through a descriptor libsndfile reads without the GIL. It gets its own, as it may close it on failure.
    source = (
        os.dup(file.fileno())
        if (part.start, part.stop) == (0, size) and isinstance(file, io.FileIO)
        else FileRange(file, part)
    )
    try:
        with _Sequential(source) as sound:
            check_shape(name, sound.samplerate, sound.channels)
            if not part.min_frames <= sound.frames < UNKNOWN_LENGTH:
                return 0
            while len(frames := sound.read(BLOCK_FRAMES, dtype="float32", always_2d=True)):
                n_read += len(frames)
                yield Block(frames, sound.samplerate)
            if n_read < (part.min_frames or sound.frames):
                return n_read
            # Only libsndfile's log tells that an AIFF, AU or W64 file is shorter than its header says.
            sizes = re.search(r"(?:SSND|Data Size|riff) *: (\d+) \(should be (\d+)\)", sound.extra_info)
            if sizes and int(sizes[2]) < int(sizes[1]) < 0x7F000000:
                yield BREAKS_OFF
    except soundfile.SoundFileError:
        return n_read
    return None


def _after(n_frames: int, events: Events) -> Events:
    for event in events:
        if isinstance(event, Block) and n_frames:
            frames, n_frames = event.frames[n_frames:], max(0, n_frames - len(event.frames))
            event = event._replace(frames=frames)
        if not n_frames:
            yield event
    if n_frames:
        yield BREAKS_OFF


def _read_part(name: str, file: BinaryIO, part: Part, size: int, track: int) -> Events:
    tries_soundfile = part.suits_soundfile and track == 0
    n_read = (yield from _read_soundfile(name, file, part, size)) if tries_soundfile else 0
    if n_read is None:
        return
    try:
        yield from _after(n_read, ffmpeg.decode_file(name, FileRange(file, part), part.format, track))
    except NotAudioError:
        if part.format == "ogg" and not part.suits_soundfile:
            # FFmpeg refuses some Ogg files, so libsndfile has the last word on those that are damaged too.
            n_read = yield from _read_soundfile(name, file, part, size)
        if n_read == 0 and part.start == 0:
            raise
        yield Damage("is damaged somewhere before this point")


def read_file(name: str, path: str, track: int) -> Events:
    with file_errors(f"read {name}"):
        mode = os.stat(path).st_mode
        if not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)):
            raise AudioError(f"{name} is a pipe or a device; save it to a file, or watch it with a Monitor.")
        with open(path, "rb", buffering=0) as file:
            yield from read_content(name, file, os.fstat(file.fileno()).st_size, track)


def read_content(name: str, file: BinaryIO, size: int, track: int) -> Events:
    if not size:
        raise NotAudioError(f"{name} is empty.")
    for part in _split(file, size):
        if isinstance(part, Damage):
            yield part
        else:
            yield from _read_part(name, file, part, size, track)


def sound_offset(path: str, track: int) -> float:
    """The seconds by which a video's sound starts after its picture; 0 for anything else."""
    try:
        if not os.path.isfile(path):
            return 0.0
        with open(path, "rb", buffering=0) as file:
            part = next(_split(file, os.fstat(file.fileno()).st_size))
            if isinstance(part, Damage) or part.suits_soundfile or part.format:
                return 0.0
            return ffmpeg.sound_offset(FileRange(file, part), track)
    except (OSError, ValueError, StopIteration):
        return 0.0
