"""The page's audio: small MP3s in ``data:`` addresses, within a budget."""

from __future__ import annotations

import base64
import functools
import io
import os
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import soundfile
import soxr

from ...audio.blocks import Samples
from ...audio.excerpt import Excerpt, load
from ...errors import AudioError, TascoreError
from ...results.counting import evidence, heard
from ...results.match import Match

RATE = 16_000
# About 35 kbit/s, which is enough to tell two spots apart.
COMPRESSION = 0.7
MAX_SECONDS = 60.0
MARGIN_SECONDS = 1.0
N_BARS = 96
# Every sound is brought to this peak, unless its own is so low that it is near silence.
TARGET_PEAK = 0.9
SILENT_PEAK = 0.01

NO_ROOM = "Left out, to keep this page small."


class Sound(NamedTuple):
    #: Empty if there is no audio. The note then says why.
    address: str = ""
    note: str = ""
    #: An SVG path of its loudness, N_BARS wide and 20 high about 0.
    outline: str = ""
    #: Which seconds of the clip it holds, if it is the clip's own audio.
    start: float = 0.0
    seconds: float = 0.0


class Players:
    def __init__(self, budget: float) -> None:
        self.room = budget
        #: How many sounds were left out, by the reason.
        self.problems: Counter[str] = Counter()
        self._unreadable: dict[str, str] = {}

    def airing(self, match: Match, margin: float = MARGIN_SECONDS) -> Sound:
        if match.recording in self._unreadable:
            return self._failed(self._unreadable[match.recording])
        start, end = heard(match)
        try:
            if match._loader is None:
                raise AudioError(f"{match.recording} did not come from a file, so there is no audio to load.")
            last = min(end, start + MAX_SECONDS) + margin
            sound = self._sound(functools.partial(match._loader, max(0.0, start - margin), last))
        except (TascoreError, OSError) as error:
            if not os.path.exists(match.recording):
                self._unreadable[match.recording] = str(error)
            return self._failed(str(error))
        is_cut = sound.address and end - start > MAX_SECONDS
        return sound._replace(note=f"Its first {MAX_SECONDS:.0f} s." if is_cut else sound.note, seconds=0.0)

    def recording(self, name: str, track: int, neighbour: Match | None, start: float, end: float) -> Sound:
        """Any stretch of a recording. A match in it knows the files that are joined to it."""
        if neighbour and neighbour._loader:
            read = functools.partial(neighbour._loader, start, end)
        elif os.path.isabs(name):
            read = functools.partial(load, name, start=start, end=end, track=track)
        else:
            return self._failed(f"{name} did not come from a file, so there is no audio to load.")
        try:
            return self._sound(read)
        except (TascoreError, OSError) as error:
            return self._failed(str(error))

    def clip(self, name: str, matches: Sequence[Match], start: float = 0.0) -> Sound:
        """The clip itself, from ``start`` seconds in. Failing that, its best airing."""
        read = next(filter(None, (match._clip_loader for match in matches)), None)
        if not matches and os.path.isfile(name):
            read = functools.partial(load, name)
        if read is not None:
            try:
                return self._sound(read, start, MAX_SECONDS)
            except (TascoreError, OSError) as error:
                if not matches:
                    return self._failed(str(error))
        if not matches:
            return Sound(note="It never aired, and the clip’s own audio is not at hand.")
        sound = self.airing(max(matches, key=lambda match: (match.kind == "whole", evidence(match))), margin=0.0)
        return sound._replace(note=f"Its best airing, in place of the clip. {sound.note}") if sound.address else sound

    def _failed(self, problem: str) -> Sound:
        self.problems[problem] += 1
        return Sound(note=f"No audio. {problem}")

    def _sound(self, read: Callable[[], Excerpt], start: float = 0.0, longest: float = 2 * MAX_SECONDS) -> Sound:
        if self.room <= 0:
            return Sound(note=NO_ROOM)
        whole, rate = read()
        samples = whole[round(start * rate) : round((start + longest) * rate)]
        if not len(samples):
            return self._failed("There is no sound at this time.")
        seconds = len(samples) / rate
        address = _address(samples, rate)
        if len(address) > self.room:
            self.room = 0
            return Sound(note=NO_ROOM)
        self.room -= len(address)
        note = f"Seconds {start:.0f} to {start + seconds:.0f}." if len(samples) < len(whole) else ""
        return Sound(address, note, outline(samples), start, seconds)


def levelled(samples: Samples, rate: int) -> Samples:
    """At ``RATE``. Clip and airing are easier to compare at one level."""
    samples = soxr.resample(np.asarray(samples, np.float32), rate, RATE)
    peak = float(np.abs(samples).max(initial=0))
    return samples * (TARGET_PEAK / max(peak, SILENT_PEAK))


def _address(samples: Samples, rate: int) -> str:
    samples = levelled(samples, rate)
    buffer = io.BytesIO()
    soundfile.write(buffer, samples, RATE, format="MP3", compression_level=COMPRESSION, bitrate_mode="VARIABLE")
    return f"data:audio/mpeg;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def outline(samples: Samples, n_bars: int = N_BARS, full_height: float = 20) -> str:
    levels = np.array([np.sqrt(np.square(part).sum() / max(len(part), 1)) for part in np.array_split(samples, n_bars)])
    heights = (full_height * levels / max(levels.max(), 1e-9)).clip(1).round()
    return "".join(f"M{bar}.5 {-height / 2:g}v{height:g}" for bar, height in enumerate(heights))
