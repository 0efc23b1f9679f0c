"""A stretch of a recording, to be heard or saved."""

from __future__ import annotations

import base64
import io
import os
from typing import NamedTuple

import numpy as np
import soundfile

from ..errors import AudioError, SettingError, file_errors
from ..support import checks
from .blocks import MonoResampler, Samples
from .source import Source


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
            # libsndfile's Vorbis encoder overflows the stack when it is given too much at once.
            for start in range(0, len(self.samples), 8192):
                sound.write(self.samples[start : start + 8192].clip(-1, 1))
        return buffer.getvalue()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file in the format that its extension names: .wav, .flac, .ogg, .mp3 or .aiff."""
        name = checks.path("path", path)
        extension = checks.choice(
            "The extension", name.rpartition(".")[2].lower(), ("wav", "flac", "ogg", "mp3", "aiff")
        )
        try:
            content = self._encoded(extension)
        except soundfile.SoundFileError as cause:
            raise SettingError(f"Cannot write {name} at {self.sample_rate} Hz; use .wav.") from cause
        with file_errors(f"write {name}"), open(name, "wb") as file:
            file.write(content)

    def _repr_html_(self) -> str:
        return f'<audio controls src="data:audio/wav;base64,{base64.b64encode(self._encoded("wav")).decode()}"></audio>'


def stamp_of(name: str, path: str) -> list[int]:
    """What tells that a file has changed, without reading it."""
    with file_errors(f"read {name}"):
        status = os.stat(path)
    return [status.st_size, status.st_mtime_ns]


def read_excerpt(source: Source, start: float, end: float) -> Excerpt:
    """Decode from the beginning, as indexing did: in many formats a seek lands only near its time."""
    seconds, sample_rate = 0.0, 0
    parts: list[Samples] = []
    for block in source.blocks(report=lambda _: None):
        first, stop = (round(min(max(time - seconds, 0), block.duration) * block.sample_rate) for time in (start, end))
        if first < stop:
            if not parts:
                sample_rate = round(block.sample_rate)
                resampler = MonoResampler(sample_rate, "HQ")
            parts.append(resampler.feed(block._replace(frames=block.frames[first:stop])))
        if (seconds := seconds + block.duration) >= end:
            break
    if not parts:
        raise AudioError(f"{source.name} ends at {seconds:.2f} s, before {start:.2f} s.")
    return Excerpt(np.concatenate([*parts, resampler.flush()]), sample_rate)


def read_match(path: str, track: int, size: int, start: float, end: float) -> Excerpt:
    # A file that has grown may still be recording, and one that was copied has a new date.
    if stamp_of(path, path)[0] < size:
        raise AudioError(f"{path} has changed since it was searched; add or search it again.")
    return read_excerpt(Source(path, path, track), start, end)
