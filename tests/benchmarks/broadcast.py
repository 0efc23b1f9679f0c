"""Cut spots from real audio, and air them in hour-long MP3s with a log of what aired."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from . import sources
from .sources import RATE, at_level, load

SPOT = 15 * RATE
HOUR = 3600 * RATE
VOICE_LEVEL = -23.0


def speak(prompts, n_samples, pause=lambda: 0):
    """Use up prompts, so that no other spot or programme repeats them."""
    said = []
    while sum(map(len, said)) < n_samples:
        said += [load(prompts.pop()), np.zeros(pause(), np.float32)]
    return at_level(np.concatenate(said)[:n_samples])


def excerpt(tracks, rng):
    """Use up a track: one that gives a spot gives no programme."""
    while len(samples := load(tracks[-1])) < 3 * SPOT:
        tracks.insert(0, tracks.pop())
    tracks.pop()
    start = rng.integers(SPOT // 2, len(samples) - 2 * SPOT)
    return at_level(samples[start : start + SPOT])


def cut_spots(tracks, voices, rng):
    """Return 60 spots to air, 10 that never air, and a voice to talk over them."""
    spots = {}
    for number in range(20):
        spots[f"music-{number:02}"] = excerpt(tracks, rng)
        spots[f"speech-{number:02}"] = speak(voices[number % len(voices)], SPOT)
    for number in range(10):
        bed = at_level(excerpt(tracks, rng), VOICE_LEVEL - 12 * number / 9)
        for turn, side in enumerate("ab"):
            voice = speak(voices[(number + turn) % len(voices)], SPOT, lambda: rng.integers(RATE))
            spots[f"pair-{number:02}{side}"] = bed + voice
    for number in range(5):
        spots[f"unaired-music-{number}"] = excerpt(tracks, rng)
        spots[f"unaired-speech-{number}"] = speak(voices[number % len(voices)], SPOT)
    return spots, np.concatenate([speak(voice, 2 * SPOT) for voice in voices])


def cut_programme(tracks, voices, rng):
    """Return pieces of up to two minutes, each a list of (file, first sample, last sample)."""
    pieces = []
    for track in tracks:
        start, n_samples = 0, len(load(track))
        while start < n_samples:
            stop = start + int(rng.integers(30 * RATE, 120 * RATE))
            pieces.append([(str(track), start, stop)])
            start = stop
    for voice in voices:
        pieces += [[(str(path), 0, None) for path in voice[at : at + 15]] for at in range(0, len(voice), 15)]
    return [pieces[number] for number in rng.permutation(len(pieces))]


def play(piece):
    return at_level(np.concatenate([load(Path(path))[start:stop] for path, start, stop in piece]))


def air(items, folder, stem, rng):
    """Write (spot name or None, samples) items to hour-long files, and return the log."""
    log, hour, n_files = [], [], 0
    with ThreadPoolExecutor(2) as pool:
        writes = []

        def close_file():
            writes.append(pool.submit(sources.write_mp3, folder / f"{stem}-{n_files:02}.mp3", np.concatenate(hour)))
            hour.clear()

        for spot, samples in items:
            if sum(map(len, hour)) >= HOUR:
                close_file()
                n_files += 1
            if spot:
                start = sum(map(len, hour)) / RATE
                log.append({"spot": spot, "recording": f"{stem}-{n_files:02}.mp3", "start": start})
            hour.append(samples * np.float32(10 ** (rng.uniform(-9, 3) / 20)))
        close_file()
        for write in writes:
            write.result()
    return log


@dataclass(frozen=True)
class Broadcast:
    folder: Path

    @property
    def recordings(self):
        return sorted((self.folder / "recordings").iterdir())

    @property
    def log(self):
        return json.loads((self.folder / "log.json").read_text())

    @property
    def programme(self):
        return json.loads((self.folder / "programme.json").read_text())

    def spots(self, group="scored"):
        paths = sorted((self.folder / group).glob("*.wav"))
        return {f"{group}/{path.stem}": soundfile.read(path, dtype="float32")[0] for path in paths}

    def aired_spots(self, group="scored"):
        return {name: samples for name, samples in self.spots(group).items() if "unaired" not in name}

    def announcer(self, group):
        return np.load(self.folder / group / "announcer.npy")


def build(name, music, seed):
    """Return the broadcast, building it the first time. ``music`` is a folder to use in place of Debian's."""
    broadcast = Broadcast(sources.CACHE / f"{name}-{seed}")
    if (broadcast.folder / "log.json").exists():
        return broadcast
    rng = np.random.default_rng(seed)

    def shuffled(paths):
        return [paths[number] for number in rng.permutation(len(paths))]

    material = {
        "tuning": (sources.tracks(sources.TUNING_MUSIC), sources.TUNING_VOICES),
        "scored": (sources.audio_files(music) if music else sources.tracks(sources.MUSIC), sources.VOICES),
    }
    airings, programme = [], []
    for group, (tracks, voices) in material.items():
        tracks, voices = shuffled(tracks), [shuffled(sources.prompts(package)) for package in voices]
        with ThreadPoolExecutor(2) as pool:
            n_long = sum(pool.map(lambda track: len(load(track)) >= 3 * SPOT, tracks))
        if n_long < 40:
            raise SystemExit(f"The benchmark needs 40 tracks of 45 s or more, and found {n_long}.")
        spots, announcer = cut_spots(tracks, voices, rng)
        (broadcast.folder / group).mkdir(parents=True, exist_ok=True)
        np.save(broadcast.folder / group / "announcer.npy", announcer)
        for spot, samples in spots.items():
            soundfile.write(broadcast.folder / group / f"{spot}.wav", samples, RATE, subtype="FLOAT")
            n_airings = 0 if "unaired" in spot else int(rng.integers(2, 9)) if group == "scored" else 3
            airings += [(f"{group}/{spot}", samples)] * n_airings
        if group == "scored":
            programme = cut_programme(tracks, voices, rng)

    schedule = shuffled(airings + [(None, piece) for piece in programme])
    (broadcast.folder / "recordings").mkdir(exist_ok=True)
    items = ((spot, item if spot else play(item)) for spot, item in schedule)
    log = air(items, broadcast.folder / "recordings", "hour", rng)
    (broadcast.folder / "programme.json").write_text(json.dumps(programme))
    (broadcast.folder / "log.json").write_text(json.dumps(log))
    return broadcast
