"""Two stations over two weeks, as a logger's MP3 files, with the playout log as the truth.

stations = station.build(seed=1)
index = stations.index("my.tas", week=1)
matches = index.search_many(stations.masters())
truth = stations.log
"""

import functools
import itertools
import json
import os
import shutil
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np
import soundfile
import soxr

import tascore

from . import conditions, sources, station_speech
from .station_playout import MUSIC_STATION, RATE, TALK_STATION, Material, Plan, Playout

STATIONS = MUSIC_STATION, TALK_STATION
FIRST_DAY = datetime(2026, 3, 2, 6)
DAYS_BETWEEN_SESSIONS = 3
TIME_PATTERN = "%Y%m%d_%H%M%S"
FILE_SECONDS = 900
BIT_RATE = 32_000


class Played(NamedTuple):
    """A row of the playout log."""

    station: str
    time: datetime
    name: str
    #: "advert", "ident", "song", "show" or "talk".
    kind: str
    #: How long it aired.
    seconds: float
    #: False if it was stopped early.
    is_whole: bool
    is_crossfaded: bool
    week: int


@dataclass(frozen=True)
class Stations:
    """``folder`` holds a folder of MP3 files for each station, and one of WAV files for each kind of master."""

    folder: Path

    @functools.cached_property
    def log(self):
        rows = json.loads((self.folder / "log.json").read_text())
        return [Played(**row | {"time": datetime.fromisoformat(row["time"])}) for row in rows]

    def masters(self, kind="advert"):
        """The files of each "advert", "ident" or "song", by their names in the log."""
        return {path.stem: path for path in sorted((self.folder / f"{kind}s").iterdir())}

    def recordings(self, station, week=None):
        def week_of(path):
            return 1 + (datetime.strptime(path.stem, TIME_PATTERN) - FIRST_DAY).days // 7

        return [path for path in sorted((self.folder / station).iterdir()) if week in (None, week_of(path))]

    def index(self, path, week=None):
        """Add one week, or both, to the index at ``path``, which is made if it is new."""
        index = tascore.Index.open(path, create=True)
        for station in STATIONS:
            index.add(self.recordings(station, week), time_pattern=TIME_PATTERN, labels={"station": station})
        return index


def _joined(sounds, seconds):
    parts, n_samples = [], round(seconds * RATE)
    while sum(map(len, parts)) < n_samples:
        parts.append(next(sounds))
    return np.concatenate(parts)[:n_samples]


def _trimmed(samples):
    """Without the near silence at each end, which would leave its true edges to opinion."""
    is_loud = np.abs(samples) > sources.rms(samples) / 2
    return samples[is_loud.argmax() : len(samples) - is_loud[::-1].argmax()]


def real_material(rng, music=None):
    """Debian's music and voices, and Piper's. ``music`` is a folder to use in place of Debian's."""

    def load(path):
        return _trimmed(soxr.resample(sources.load(path), sources.RATE, RATE))

    def short_prompts(package):
        """Long prompts share whole sentences with each other."""
        paths = rng.permutation(sources.prompts(package))
        return (np.pad(samples, (0, RATE // 5)) for samples in map(load, paths) if RATE < len(samples) < 5 * RATE)

    def track(seconds):
        path = next(path for path in tracks if soundfile.info(path).duration >= seconds + 10)
        tracks.remove(path)
        return load(path)

    def bed(seconds):
        samples = track(seconds + 10)
        return samples[rng.integers(len(samples) - seconds * RATE) :][: round(seconds * RATE)]

    def song(seconds):
        samples = track(seconds)[: round(seconds * RATE)]
        return samples * np.minimum(np.arange(len(samples), 0, -1, np.float32) / RATE, 1)

    paths = sources.audio_files(music) if music else sources.tracks(sources.MUSIC + sources.TUNING_MUSIC)
    tracks = list(rng.permutation(paths))
    sentences = (np.pad(_trimmed(said), (0, RATE // 4)) for said in station_speech.sentences(rng))
    voices = itertools.cycle([sentences, *map(short_prompts, sources.VOICES + sources.TUNING_VOICES)])
    return Material(
        talk=lambda seconds: sources.at_level(_joined(sentences, seconds)),
        advert_voice=lambda seconds: _joined(next(voices), seconds),
        bed=bed,
        song=song,
    )


def _write_mp3(path, samples):
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libmp3lame", RATE, {"compression_level": "7"}, layout="mono", bit_rate=BIT_RATE)
        frame = av.AudioFrame.from_ndarray(np.clip(samples[None], -1, 1), "fltp", "mono")
        frame.sample_rate, frame.pts = RATE, 0
        container.mux([*stream.encode(frame), *stream.encode()])


def _record(folder, station, began, samples, rng):
    (folder / station).mkdir(exist_ok=True)
    # The last file is the longest, so that none is tiny.
    cuts = range(FILE_SECONDS * RATE, len(samples) - 10 * RATE, FILE_SECONDS * RATE)
    for number, part in enumerate(np.split(samples, cuts)):
        aired = conditions.radio(part, rng, RATE) if station == MUSIC_STATION else part
        time = began + timedelta(seconds=number * FILE_SECONDS)
        _write_mp3(folder / station / f"{time:{TIME_PATTERN}}.mp3", aired)


def write(folder, material, plan, rng):
    """Play out both weeks into a new folder."""
    playout, log = Playout(material, plan, rng), []
    for kind, masters in (("adverts", playout.adverts), ("idents", playout.idents), ("songs", playout.songs)):
        (folder / kind).mkdir(parents=True)
        for name, samples in masters.items():
            soundfile.write(folder / kind / f"{name}.wav", np.clip(samples, -1, 1), RATE)
    for week, session, station in itertools.product((1, 2), range(plan.n_sessions), STATIONS):
        began = FIRST_DAY + timedelta(weeks=week - 1, days=session * DAYS_BETWEEN_SESSIONS)
        samples, items = playout.session(station, week, session)
        _record(folder, station, began, samples, rng)
        next_crossfades = [item.crossfade for item, _ in items[1:]] + [0]
        for (item, start), next_crossfade in zip(items, next_crossfades, strict=True):
            time = (began + timedelta(seconds=start)).isoformat()
            is_crossfaded = bool(item.crossfade or next_crossfade)
            seconds = len(item.samples) / RATE
            log.append(Played(station, time, item.name, item.kind, seconds, bool(item.is_whole), is_crossfaded, week))
    (folder / "log.json").write_text(json.dumps([row._asdict() for row in log]))
    return Stations(folder)


def build(seed, music=None, name="debian"):
    """Return the full-sized stations, building them the first time."""
    folder = sources.CACHE / f"stations-{name}-{seed}"
    if not folder.exists():
        unfinished, rng = folder.with_suffix(f".{os.getpid()}"), np.random.default_rng(seed)
        try:
            write(unfinished, real_material(rng, music), Plan(), rng)
            unfinished.rename(folder)
        finally:
            shutil.rmtree(unfinished, ignore_errors=True)
    return Stations(folder)


def build_small(folder, seed=0):
    """The same in under an hour of made-up sound, which needs no download."""
    rng = np.random.default_rng(seed)

    def made_up(kind):
        return lambda seconds: tascore.demo.sound(kind, float(seconds), seed=int(rng.integers(2**31)))

    def song(seconds):
        chorus = made_up("music")(seconds / 6)
        return np.concatenate([part for _ in range(2) for part in (made_up("music")(seconds / 3), chorus)])

    plan = Plan(
        n_plain=4,
        n_of_each_version=1,
        n_new=1,
        advert_seconds=(15, 20),
        n_songs=3,
        song_seconds=(50, 70),
        talk_seconds=(30, 50),
        show_seconds=(190, 40),
        n_sessions=1,
        session_seconds=600,
    )
    return write(Path(folder), Material(made_up("speech"), made_up("speech"), made_up("music"), song), plan, rng)
