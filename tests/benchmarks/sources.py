"""Real, freely licensed audio from Debian's packages, cached outside the repository.

The music is by the composers of the games named below, and the speech by the voices of the Asterisk
project. Each package's ``usr/share/doc/*/copyright`` in the cache names them and their licences.
"""

import hashlib
import os
import subprocess
import tempfile
import zipfile
from pathlib import Path

import av
import numpy as np
import soundfile
import soxr

RATE = 32_000
CACHE = Path(os.environ.get("TASCORE_BENCHMARK_CACHE", Path.home() / ".cache" / "tascore-benchmark"))

MUSIC = ["wesnoth-1.16-music", "ufoai-music", "warzone2100-music"]
VOICES = [f"asterisk-core-sounds-{language}-g722" for language in ("en", "es", "fr")]
# The codebooks are trained, and thresholds chosen, on these alone. They give no scored spot.
TUNING_MUSIC = ["drascula-music", "singularity-music", "hyperrogue-music", "asc-music"]
TUNING_VOICES = [f"asterisk-core-sounds-{language}-g722" for language in ("it", "ru")]

# Parts of the packages that hold effects, beeps or silence.
NOT_PROGRAMME = ("/sounds/", "/silence")


def fetch(package):
    """Return the folder that holds a Debian package's files, downloading it the first time."""
    folder = CACHE / "packages" / package
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            subprocess.run(["apt-get", "download", "-qq", package], cwd=scratch, check=True)
            subprocess.run(["dpkg-deb", "-x", *Path(scratch).glob("*.deb"), "files"], cwd=scratch, check=True)
            Path(scratch, "files").rename(folder)
    for archive in folder.rglob("*.pk3"):
        with zipfile.ZipFile(archive) as tracks:
            tracks.extractall(archive.parent)
        archive.unlink()
    return folder


def audio_files(folder):
    suffixes = {".ogg", ".opus", ".mp3", ".flac", ".wav", ".g722"}
    return sorted({path.resolve() for path in Path(folder).resolve().rglob("*") if path.suffix.lower() in suffixes})


def tracks(packages):
    paths = [path for package in packages for path in audio_files(fetch(package))]
    return [path for path in paths if not any(part in str(path) for part in NOT_PROGRAMME)]


def prompts(package):
    skipped = ("silence", "beep", "tone", "monkeys")
    paths = audio_files(fetch(package))
    return [path for path in paths if not any(word in f"{path.parent.name}/{path.name}" for word in skipped)]


def decode(path):
    if path.suffix == ".g722":
        with av.open(str(path), format="g722") as container:
            frames = [frame.to_ndarray()[0] for frame in container.decode(audio=0)]
        samples, rate = np.concatenate([np.zeros(1), *frames]) / 32768, 16_000
    else:
        channels, rate = soundfile.read(path, dtype="float32", always_2d=True)
        samples = channels.mean(axis=1)
    return soxr.resample(samples.astype(np.float32), rate, RATE)


def load(path):
    """Return a file as mono samples at ``RATE``, decoding it only once."""
    kept = CACHE / "decoded" / f"{hashlib.sha256(os.fsencode(path)).hexdigest()[:20]}.npy"
    if not kept.exists():
        kept.parent.mkdir(parents=True, exist_ok=True)
        unfinished = kept.with_suffix(f".{os.getpid()}.npy")
        np.save(unfinished, decode(path).astype(np.float16))
        unfinished.replace(kept)
    return np.load(kept).astype(np.float32)


def rms(samples):
    return float(np.sqrt(np.mean(np.square(samples), dtype=np.float64)))


def at_level(samples, decibels=-23.0):
    return samples * np.float32(10 ** (decibels / 20) / max(rms(samples), 1e-6))


def write_mp3(path, samples, rate=RATE, bit_rate=56_000):
    """By default, save as the paper's recordings were: 32 kHz, 56 kbit/s."""
    # Several times faster than libsndfile, which asks the same encoder for its slowest search.
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libmp3lame", rate, {"compression_level": "5"}, layout="mono", bit_rate=bit_rate)
        for start in range(0, len(samples), 10 * RATE):
            part = np.clip(samples[None, start : start + 10 * RATE], -1, 1).astype(np.float32)
            frame = av.AudioFrame.from_ndarray(part, "fltp", "mono")
            frame.sample_rate, frame.pts = RATE, start
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
