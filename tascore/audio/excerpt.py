"""A stretch of a recording, to be heard or saved."""

from __future__ import annotations

import base64
import io
import math
import os
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import soundfile
import soxr

from ..errors import AudioError, SettingError, file_errors
from ..support import checks
from ..support.output import whole_file
from .blocks import MAX_SAMPLE_RATE, MIN_SAMPLE_RATE, Block, MonoResampler, Samples
from .source import Audio, Source, as_source

EXTENSIONS = ("wav", "flac", "ogg", "mp3", "aiff")
# libsndfile's Vorbis encoder overflows the stack when it is given too much at once.
SAMPLES_PER_WRITE = 8192


class Excerpt(NamedTuple):
    """Mono audio. A notebook shows it as a player, and any search takes it as a clip.

    >>> samples, sample_rate = index.search("spot.wav")[0].load()
    >>> len(samples) / sample_rate
    15.0
    """

    samples: Samples
    sample_rate: int

    def _encoded(self, format: str) -> bytes:
        buffer = io.BytesIO()
        with soundfile.SoundFile(buffer, "w", self.sample_rate, 1, format=format) as sound:
            for start in range(0, len(self.samples), SAMPLES_PER_WRITE):
                sound.write(self.samples[start : start + SAMPLES_PER_WRITE].clip(-1, 1))
        return buffer.getvalue()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file in the format that its extension names: .wav, .flac, .ogg, .mp3 or .aiff."""
        name = checks.path("path", path)
        extension = checks.choice("The extension", name.rpartition(".")[2].lower(), EXTENSIONS)
        try:
            content = self._encoded(extension)
        except soundfile.SoundFileError as cause:
            raise SettingError(f"Cannot write {name} at {self.sample_rate} Hz; use .wav.") from cause
        with whole_file(name) as file:
            file.write(content)

    def _repr_html_(self) -> str:
        return f'<audio controls src="data:audio/wav;base64,{base64.b64encode(self._encoded("wav")).decode()}"></audio>'


def stamp_of(name: str, path: str) -> list[int]:
    """What tells that a file has changed, without reading it."""
    with file_errors(f"read {name}"):
        status = os.stat(path)
    return [status.st_size, status.st_mtime_ns]


def _frame_at(block: Block, seconds: float) -> int:
    """The frame that lies this far into the block, or else its nearer end."""
    return round(min(max(seconds, 0), block.duration) * block.sample_rate)


def read_excerpt(source: Source, start: float, end: float, duration: float | None = None) -> Excerpt:
    """Read a stretch by the clock that indexing uses. The recording's ``duration``, if known, helps to seek."""
    sample_rate = 0
    parts: list[Samples] = []
    with source.blocks_near(start, duration) as (seconds, blocks):
        for block in blocks:
            first = _frame_at(block, start - seconds)
            stop = _frame_at(block, end - seconds)
            if first < stop:
                if not parts:
                    sample_rate = round(block.sample_rate)
                    resampler = MonoResampler(sample_rate, "HQ")
                parts.append(resampler.feed(block._replace(frames=block.frames[first:stop])))
            seconds += block.duration
            if seconds >= end:
                break
    if not parts:
        if seconds >= end:
            raise SettingError(f"{source.name} has no sample between {start:g} s and {end:g} s.")
        raise AudioError(f"{source.name} ends at {seconds:.2f} s, before {start:.2f} s.")
    return Excerpt(np.concatenate([*parts, resampler.flush()]), sample_rate)


def _resampled(excerpt: Excerpt, sample_rate: int) -> Excerpt:
    if excerpt.sample_rate == sample_rate:
        return excerpt
    return Excerpt(soxr.resample(excerpt.samples, excerpt.sample_rate, sample_rate), sample_rate)


def _seconds(name: str, value: float | str) -> float:
    if not isinstance(value, str):
        return checks.number(name, value, 0)
    text = value.strip()
    if not re.fullmatch(r"(\d{1,9}(:[0-5]?\d){0,2})(\.\d*)?", text, re.ASCII):
        raise SettingError(f'{name} is {checks.quoted(value)}; it must be seconds, or a time such as "1:03:20.5".')
    return sum(float(field) * 60**place for place, field in enumerate(reversed(text.split(":"))))


def load(
    audio: Audio,
    *,
    start: float | str | None = None,
    end: float | str | None = None,
    track: int = 0,
    sample_rate: float | None = None,
) -> Excerpt:
    """Cut a stretch out of a recording, to hear it, save it, or search for it.

    Parameters
    ----------
    audio
        A file, a file object, or an array.
    start, end
        Seconds, or text such as ``"3:20"`` or ``"1:03:20.5"``, on the clock that matches use. By default, the
        recording's own start and end. An ``end`` past the recording's gives what there is.
    track
        Which audio track to read, counted from 0.
    sample_rate
        The rate of an array, in Hz. Audio that has a rate of its own is resampled to it.

    Raises
    ------
    AudioError
        If the audio cannot be read, or ends before ``start``.

    Examples
    --------
    >>> spot = tascore.load("monday.wav", start="0:20", end="0:35")
    >>> [round(match.start) for match in tascore.find(spot, "tuesday.wav")]
    [5]
    """
    first = 0.0 if start is None else _seconds("start", start)
    last = math.inf if end is None else _seconds("end", end)
    if last <= first:
        raise SettingError(f"end is {last:g} s; it must be after start, which is {first:g} s.")
    if sample_rate is not None:
        sample_rate = checks.number("sample_rate", sample_rate, MIN_SAMPLE_RATE, MAX_SAMPLE_RATE)
    excerpt = read_excerpt(as_source(audio, sample_rate, "audio", track), first, last)
    return excerpt if sample_rate is None else _resampled(excerpt, round(sample_rate))


class Placed(NamedTuple):
    """A file as it was when it was searched, with its first sample at ``offset`` seconds on some timeline."""

    path: str
    track: int
    size: int
    offset: float
    duration: float


def _read_placed(file: Placed, start: float, end: float) -> Excerpt:
    # A file that has grown may still be recording, and one that was copied has a new date.
    size, _ = stamp_of(file.path, file.path)
    if size < file.size:
        raise AudioError(f"{file.path} has changed since it was searched; add or search it again.")
    source = Source(file.path, file.path, file.track)
    duration = file.duration if size == file.size else None
    return read_excerpt(source, start - file.offset, end - file.offset, duration)


def read_joined(files: Sequence[Placed], start: float, end: float) -> Excerpt:
    """Read a stretch of a timeline, at the rate of the first file that it meets.

    The earlier file wins where two overlap, and a gap between two is silence.
    """
    pieces: list[tuple[float, Excerpt]] = []
    reached = start
    for file in sorted(files, key=lambda file: file.offset):
        first = max(reached, file.offset)
        last = min(end, file.offset + file.duration)
        if last - first >= 1 / MIN_SAMPLE_RATE:
            pieces.append((first, _read_placed(file, first, last)))
            reached = last
    if not pieces:
        names = ", ".join(file.path for file in files)
        raise AudioError(f"There is no audio from {start:.2f} s to {end:.2f} s in {names}.")
    # The stretch can begin or end in a gap, but not outside all the files.
    start = max(start, min(file.offset for file in files))
    end = min(end, max(file.offset + file.duration for file in files))
    _, first_piece = pieces[0]
    rate = first_piece.sample_rate
    samples = np.zeros(round((end - start) * rate), np.float32)
    for time, piece in pieces:
        room = samples[round((time - start) * rate) :]
        heard = _resampled(piece, rate).samples
        room[: len(heard)] = heard[: len(room)]
    return Excerpt(samples, rate)
