"""The sounds of spots. A stored sound never changes: a trim or a split makes new ones."""

from __future__ import annotations

import hashlib
import io
from typing import NamedTuple

import numpy as np
import soundfile
import soxr

from ..audio.excerpt import Excerpt, read_excerpt
from ..audio.source import Source, as_source
from ..config import Config, analysis_rate
from ..errors import AudioError, IndexFormatError
from ..judge.clip import MAX_SECONDS, Clip
from ..results.match import Match
from .database import Connection, first_column, insert

#: In Hz. It holds all that a search compares, is what Whisper takes, and is clear enough to listen to.
STORED_RATE = 16_000
FULL_SCALE = 32_768
#: A sound that peaks below this share of full scale is made louder, or 16 bits would lose its detail.
FAINTEST_PEAK = 0.01


class Sound(NamedTuple):
    flac: bytes
    duration: float
    #: A hash of its samples, by which a file that is added twice is known.
    digest: str


def read_whole(source: Source) -> Excerpt:
    """Of a file that is too long for a spot, read just enough for that to be refused."""
    return read_excerpt(source, 0.0, MAX_SECONDS + 2)


def prepare(name: str, excerpt: Excerpt, config: Config) -> Sound:
    """Raises AudioError if it could not be searched for."""
    samples = excerpt.samples
    rate = min(excerpt.sample_rate, max(STORED_RATE, round(analysis_rate(config))))
    Clip(as_source(excerpt, None, name), config)
    if rate != excerpt.sample_rate:
        samples = soxr.resample(samples, excerpt.sample_rate, rate)
    peak = float(np.abs(samples).max())
    if not FAINTEST_PEAK <= peak <= 1:
        samples = samples / peak
    whole_numbers = np.rint(samples * FULL_SCALE).clip(-FULL_SCALE, FULL_SCALE - 1).astype(np.int16)
    buffer = io.BytesIO()
    soundfile.write(buffer, whole_numbers, rate, format="flac")
    return Sound(buffer.getvalue(), len(samples) / rate, hashlib.sha256(whole_numbers.tobytes()).hexdigest())


def store(db: Connection, sound: Sound) -> int:
    """Return its id. It belongs to no spot yet."""
    sound_id = insert(db, "sounds", {"duration": sound.duration, "digest": sound.digest})
    insert(db, "audio", {"sound_id": sound_id, "flac": sound.flac})
    return sound_id


def flac_of(db: Connection, sound_id: int) -> bytes:
    return first_column(db, "SELECT flac FROM audio WHERE sound_id = ?", sound_id)[0]


def decode(flac: bytes) -> Excerpt:
    try:
        return Excerpt(*soundfile.read(io.BytesIO(flac), dtype="float32"))
    except soundfile.SoundFileError as cause:
        raise IndexFormatError("A spot's sound is damaged. Put a copy of the catalogue back.") from cause


def cut(excerpt: Excerpt, start: float, end: float) -> Excerpt:
    rate = excerpt.sample_rate
    return Excerpt(excerpt.samples[round(start * rate) : round(end * rate)], rate)


def cut_from_air(airing: Match, start: float, end: float) -> Excerpt:
    """The seconds count from where the airing begins, and may be negative."""
    if airing._loader is None:
        raise AudioError(f"{airing.recording} did not come from a file, so there is no audio to load.")
    return airing._loader(airing.start + start, airing.start + end)
