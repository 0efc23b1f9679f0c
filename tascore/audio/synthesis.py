"""Made-up music and speech, for the demo, the manual, and codebooks for unusual settings."""

from __future__ import annotations

import numpy as np

from .blocks import Samples

SAMPLE_RATE = 16_000
MINOR_SCALE = np.array([0, 2, 3, 5, 7, 8, 10, 12, 14, 15])


def _levelled(samples: np.ndarray) -> Samples:
    return (samples * (0.07 / max(float(samples.std()), 1e-9))).astype(np.float32)


def _add(track: np.ndarray, seconds: float, sound: np.ndarray) -> None:
    target = track[round(seconds * SAMPLE_RATE) :][: len(sound)]
    target += sound[: len(target)]


def _times(seconds: float) -> Samples:
    return np.arange(round(seconds * SAMPLE_RATE), dtype=np.float32) / np.float32(SAMPLE_RATE)


def music(rng: np.random.Generator, seconds: float) -> Samples:
    """Three plucked parts and a drum, in a random key and tempo."""
    track = np.zeros(round(seconds * SAMPLE_RATE), np.float32)
    beat = rng.uniform(0.14, 0.3)
    key = rng.uniform(90, 180)
    for octave, lengths in ((1, (2, 4)), (2, (1, 2, 3)), (4, (1, 1, 2))):
        timbre = (rng.uniform(0.1, 1, 5) / np.arange(1, 6)).astype(np.float32)
        now = 0.0
        decay = rng.uniform(3, 9)
        while now < seconds:
            length = beat * float(rng.choice(lengths))
            time = _times(1.3 * length)
            pitch = key * octave * 2 ** (float(rng.choice(MINOR_SCALE)) / 12)
            partials = np.sin(np.outer(2 * np.pi * pitch * time, np.arange(1, 6, dtype=np.float32)))
            envelope = np.minimum(time * 200, 1) * np.exp(-decay * time) * np.minimum((time[-1] - time) * 50, 1)
            _add(track, now, np.einsum("th,h->t", partials, timbre) * envelope * rng.uniform(0.5, 1))
            now += length
    hit = _times(0.08)
    for now in np.arange(0, seconds, beat):
        _add(track, now, rng.normal(0, 0.5 * rng.random() ** 3, len(hit)) * np.exp(-50 * hit))
    return _levelled(track)


def speech(rng: np.random.Generator, seconds: float) -> Samples:
    """Babble: syllables of a gliding buzz under three formants, with hisses and pauses."""
    track = np.zeros(round(seconds * SAMPLE_RATE), np.float32)
    now = 0.0
    voice = rng.uniform(95, 220)
    while now < seconds:
        time = _times(rng.uniform(0.09, 0.26))
        pitch = voice * rng.uniform(0.8, 1.3)
        harmonics = np.arange(1, int(4000 / pitch), dtype=np.float32)
        formants = rng.uniform([300, 900, 2200], [850, 2200, 3300])
        gains = (np.array([1, 0.6, 0.3]) / (1 + ((harmonics[:, None] * pitch - formants) / 90) ** 2)).sum(axis=1)
        phase = 2 * np.pi * pitch * (time + rng.uniform(-0.4, 0.4) * time**2)
        buzz = np.einsum("th,h->t", np.sin(np.outer(phase, harmonics)), gains.astype(np.float32))
        hiss = rng.normal(0, 0.2 * rng.random() ** 2, len(time)) * np.exp(-40 * time)
        _add(track, now, (buzz * np.hanning(len(time)) ** 0.6 + hiss) * rng.uniform(0.4, 1))
        now += float(time[-1]) + (rng.uniform(0.1, 0.3) if rng.random() < 0.15 else 0)
    return _levelled(track)


def commercial(rng: np.random.Generator, seconds: float) -> Samples:
    return _levelled(speech(rng, seconds) + 0.4 * music(rng, seconds))


def programme(rng: np.random.Generator, seconds: float) -> Samples:
    """Music and talk in turns."""
    n_items = max(1, round(seconds / 15))
    items = [(music if rng.random() < 0.6 else speech)(rng, seconds / n_items + 0.01) for _ in range(n_items)]
    return np.concatenate(items)[: round(seconds * SAMPLE_RATE)]
