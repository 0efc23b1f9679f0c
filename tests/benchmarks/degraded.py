"""Clean clips, long and short, whose airings are badly degraded and have speech right against them."""

import itertools
import json

import numpy as np

from . import broadcast as broadcasts
from . import conditions, sources
from .sources import RATE, at_level, rms

CLIP_SECONDS = (15, 5, 2, 1, 0.5)
MUSIC_AIRINGS = 3
RADIO_MP3 = {"rate": 16_000, "bit_rate": 16_000}


class Talk:
    """The programme's speech, with the silence around each prompt cut away."""

    def __init__(self, broadcast, rng):
        prompts = [path for piece in broadcast.programme for path, _, stop in piece if stop is None]
        said = []
        for path in sorted(prompts)[::2]:
            samples = broadcasts.play([(path, 0, None)])
            loud = np.flatnonzero(np.abs(samples) > 0.01)
            said += [samples[loud[0] : loud[-1]]] if len(loud) else []
        self._samples, self._rng = at_level(np.concatenate(said)), rng

    def take(self, n_samples):
        parts = [
            self._samples[start : start + 30 * RATE]
            for start in self._rng.integers(len(self._samples) - 30 * RATE, size=n_samples // (30 * RATE) + 1)
        ]
        return np.concatenate(parts)[:n_samples]


def _tape(airings, talk, rng):
    parts, log = [], []
    for name, samples in airings:
        parts.append(talk.take(rng.integers(3 * RATE, 6 * RATE)))
        log.append({"spot": name, "start": sum(map(len, parts)) / RATE})
        parts.append(samples)
    return np.concatenate([*parts, talk.take(3 * RATE)]), log


def tapes(broadcast, group):
    """Return each kind of airing's recording and log. They are made once."""
    folder = broadcast.folder / f"harsh-{group}"
    if not (folder / "log.json").exists():
        folder.mkdir(exist_ok=True)
        rng, logs = np.random.default_rng(6), {}
        spots, talk = broadcast.aired_spots(group), Talk(broadcast, rng)

        def save(kind, samples, log, **options):
            sources.write_mp3(folder / (name := f"degraded-{len(logs)}.mp3"), samples, **options)
            logs[kind] = [{**airing, "recording": name} for airing in log]

        tape, log = _tape(spots.items(), talk, rng)
        save("Radio", conditions.radio(tape, rng), log, **RADIO_MP3)
        crowd = sum(talk.take(len(tape)) for _ in range(5))
        save("Room", at_level(conditions.mix(conditions.room(tape, rng, None), crowd, 5)), log)
        music = [item for item in spots.items() if "music" in item[0]] * MUSIC_AIRINGS
        for decibels in (5, 10, 15):
            buried = [(name, conditions.mix(talk.take(len(spot)), spot, decibels)) for name, spot in music]
            save(f"{decibels} dB under speech", *_tape(buried, talk, rng))
        voice = talk.take(60 * RATE)
        # Each airing has a loudspeaker of its own, which also plays the speech before it.
        edges = [round((airing["start"] - 2) * RATE) for airing in log[1:]]
        played = [conditions.small_loudspeaker(part, rng, voice) for part in np.split(tape, edges)]
        save("Small loudspeaker", np.concatenate(played), log)
        (folder / "log.json").write_text(json.dumps(logs))
    logs = json.loads((folder / "log.json").read_text())
    return {kind: (folder / log[0]["recording"], log) for kind, log in logs.items()}


def excerpts(spots, seconds):
    """Cut each spot at the first place from 5 s on that is no pause. Return the clips, and where each starts."""
    clips, offsets, length = {}, {}, round(seconds * RATE)
    for name, spot in spots.items():
        starts = itertools.chain(range(5 * RATE, len(spot) - length, RATE // 4), range(0, 5 * RATE, RATE // 4))
        start = next((at for at in starts if rms(spot[at : at + length]) >= 0.9 * rms(spot)), 0)
        clips[name], offsets[name] = spot[start : start + length], start / RATE
    return clips, offsets
