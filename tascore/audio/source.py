"""One type for whatever users pass as audio."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from typing import IO, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import AudioError, AudioWarning, SettingError, WrongTypeError, file_errors
from ..support import checks, work
from ..support.times import clock
from . import blocks
from .blocks import BLOCK_FRAMES, Block, Damage, Events
from .decode import files
from .decode.seek import Seeker
from .file_objects import FileObject, is_file_object
from .formats.parts import Content

#: A path, a binary file object, samples, or (samples, sample rate) as soundfile and librosa return them.
Audio: TypeAlias = str | bytes | os.PathLike[str] | IO[bytes] | ArrayLike | tuple[ArrayLike, float]
ManyAudio: TypeAlias = Audio | Iterable[Audio] | Mapping[str, Audio]

MAX_LISTED_DAMAGE = 5
# Damage of one kind within this of the last is listed as one place.
SAME_DAMAGE_SECONDS = 1.0
MAX_PATH_BYTES = 4096


def warn(message: str) -> None:
    warnings.warn(message, AudioWarning, stacklevel=2)


@dataclass(frozen=True, eq=False)
class Source:
    """A file, a file object or an array, with the name that matches and errors give it."""

    name: str
    path: str | None = None
    track: int = 0
    samples: NDArray[Any] | None = None
    sample_rate: float = 0.0
    file: FileObject | None = None

    @contextmanager
    def _content(self) -> Iterator[Content]:
        if self.file is None:
            with files.open_path(self.name, self.path or "") as content:
                yield content
            return
        if self.file.is_closed:
            raise AudioError(f"{self.name} is closed.")
        with file_errors(f"read {self.name}"):
            yield Content(self.name, self.file.size, self.file.read_at)

    def blocks(self, report: Callable[[str], None] = warn) -> Iterator[Block]:
        """Yield checked blocks, with silence for lost audio, then report any damage in one message."""
        if self.samples is not None:
            yield from _checked(self.name, array_blocks(self.samples, self.sample_rate), report)
            return
        with self._content() as content:
            yield from _checked(self.name, files.read_content(content, self.track), report)

    @contextmanager
    def blocks_near(self, start: float, duration: float | None = None) -> Iterator[tuple[float, Iterator[Block]]]:
        """Give a time at or before ``start``, and the blocks from then on. Damage is not reported."""
        if self.samples is not None:
            n_skipped = int(min(start * self.sample_rate, len(self.samples) - 1))
            events: Events = array_blocks(self.samples[n_skipped:], self.sample_rate)
            seconds = n_skipped / self.sample_rate
            yield seconds, _checked(self.name, events, lambda _: None, seconds)
            return
        with self._content() as content, ExitStack() as resources:
            seconds, events = Seeker(content, self.track, start, duration, resources).land()
            with closing(_checked(self.name, events, lambda _: None, seconds)) as checked:
                yield seconds, checked


class _DamagedPlace(NamedTuple):
    seconds: float
    what: str
    lost_seconds: float

    def __str__(self) -> str:
        loss = f", {self.lost_seconds:.2f} s lost" if self.lost_seconds else ""
        return f"{self.what} at {clock(self.seconds)} ({self.seconds:.1f} s{loss})"


def _note_damage(places: list[_DamagedPlace], new: _DamagedPlace) -> None:
    if places:
        latest = places[-1]
        if latest.what == new.what and new.seconds <= latest.seconds + latest.lost_seconds + SAME_DAMAGE_SECONDS:
            places[-1] = latest._replace(lost_seconds=latest.lost_seconds + new.lost_seconds)
            return
    places.append(new)


def _describe(places: list[_DamagedPlace]) -> str:
    listed = [str(place) for place in places[:MAX_LISTED_DAMAGE]]
    if len(places) > MAX_LISTED_DAMAGE:
        listed.append(f"and at {len(places) - MAX_LISTED_DAMAGE} more places")
    lost_seconds = sum(place.lost_seconds for place in places)
    silence = f", with {lost_seconds:.2f} s of silence in place of what was lost" if lost_seconds else ""
    return f"{', '.join(listed)}; all that could be decoded was used{silence}"


def _checked(
    name: str, events: Events, report: Callable[[str], None], seconds: float = 0.0
) -> Generator[Block, None, None]:
    last_block = None
    places: list[_DamagedPlace] = []
    for event in events:
        work.checkpoint()
        if isinstance(event, Damage):
            # Time starts at the first sample, so nothing is lost before it.
            lost_seconds = event.lost_seconds if last_block else 0.0
            _note_damage(places, _DamagedPlace(seconds, event.what, lost_seconds))
            if last_block:
                yield from blocks.silence(lost_seconds, last_block)
            seconds += lost_seconds
        elif len(event.frames):
            blocks.check_shape(name, event.sample_rate, event.frames.shape[1])
            blocks.check_values(name, event, seconds)
            last_block = event
            yield event
            seconds += event.duration
    if not seconds:
        raise AudioError(f"{name} holds no audio{' that can be decoded' if places else ''}.")
    if places:
        report(f"{name} {_describe(places)}.")


def array_blocks(frames: NDArray[Any], sample_rate: float) -> Iterator[Block]:
    for start in range(0, len(frames), BLOCK_FRAMES):
        yield Block(blocks.to_float(frames[start : start + BLOCK_FRAMES]), sample_rate)


def sample_array(name: str, samples: Any, takes_path: bool = True) -> NDArray[Any]:
    """Return samples as a two-dimensional array, whose longer side may be either."""
    array = checks.array(name, samples)
    if array.dtype.kind not in "fiu" or array.ndim == 0:
        held = f"an array of {array.dtype}" if isinstance(samples, np.ndarray) else type(samples).__name__
        raise WrongTypeError(f"{name} must be {'a path or ' * takes_path}an array of real samples, not {held}.")
    if array.ndim > 2:
        raise AudioError(f"{name} has shape {array.shape}; audio has frames and, at most, channels.")
    return array if array.ndim == 2 else array[:, None]


def _is_path(audio: Any) -> bool:
    return isinstance(audio, str | bytes | os.PathLike)


def _has_own_rate(audio: Any) -> bool:
    is_pair = isinstance(audio, tuple) and len(audio) == 2
    return is_pair and hasattr(audio[0], "__array__") and isinstance(audio[1], int | float | np.number)


def as_source(audio: Any, sample_rate: float | None, array_name: str, track: int = 0) -> Source:
    track = checks.integer("track", track, 0)
    if _is_path(audio):
        if isinstance(audio, bytes) and (b"\0" in audio or len(audio) > MAX_PATH_BYTES):
            raise SettingError(
                f"{array_name} is {checks.quoted(audio)}, which cannot be a path; "
                "pass a file's content as io.BytesIO(content)."
            )
        path = checks.path(array_name, audio)
        return Source(path, os.path.abspath(path), track)
    if is_file_object(audio):
        own_name = getattr(audio, "name", None)
        name = own_name if isinstance(own_name, str) and own_name else array_name
        return Source(name, track=track, file=FileObject(name, audio))
    if _has_own_rate(audio):
        audio, sample_rate = audio
    frames = sample_array(array_name, audio)
    if sample_rate is None:
        raise AudioError(f"{array_name} is an array, so it needs sample_rate=.")
    sample_rate = checks.number("sample_rate", sample_rate, blocks.MIN_SAMPLE_RATE, blocks.MAX_SAMPLE_RATE)
    if frames.size == 0:
        raise AudioError(f"{array_name} holds no audio.")
    frames = frames if len(frames) >= frames.shape[1] else frames.T
    blocks.check_shape(array_name, sample_rate, frames.shape[1])
    return Source(array_name, samples=frames, sample_rate=sample_rate)


def is_single(audio: Any) -> bool:
    if _is_path(audio) or is_file_object(audio) or _has_own_rate(audio) or not isinstance(audio, Iterable):
        return True
    if isinstance(audio, list | tuple):
        return bool(audio) and isinstance(audio[0], int | float | np.number)
    return hasattr(audio, "__array__") and np.asarray(audio).dtype.kind not in "OU"


def as_sources(audio: Any, sample_rate: float | None, noun: str, track: int = 0) -> list[Source]:
    """Take one input, several, or a mapping from names to inputs. Unnamed arrays are numbered."""
    if isinstance(audio, Mapping):
        for name in audio:
            checks.instance(f"The name of a {noun}", name, str)
        sources = [as_source(item, sample_rate, name, track) for name, item in audio.items()]
        return [replace(source, name=name) for name, source in zip(audio, sources, strict=True)]
    if is_single(audio):
        return [as_source(audio, sample_rate, noun, track)]
    return [as_source(item, sample_rate, f"{noun} {number}", track) for number, item in enumerate(audio)]
