"""What a sound can go through, at random strengths and in random company. A model knows only what it was shown."""

import av
import numpy as np
import soxr
from scipy import signal

from ..sources import rms
from . import material
from .material import RATE, at


def gain(decibels):
    return 10 ** (decibels / 20)


def added(samples, other, decibels):
    return samples + other * (rms(samples) / max(rms(other), 1e-9) * gain(decibels))


def _filtered(samples, order, edge, kind):
    return signal.sosfilt(signal.butter(order, edge, kind, fs=RATE, output="sos"), samples)


def _log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _curve(n_samples, seconds, rng):
    """A line that wanders about zero, and turns about this often."""
    corners = rng.standard_normal(n_samples // at(seconds) + 2)
    return np.interp(np.arange(n_samples) / at(seconds), np.arange(len(corners)), corners)


def equalised(samples, rng):
    for _ in range(rng.integers(1, 5)):
        peak = signal.iirpeak(_log_uniform(rng, 120, 3500), _log_uniform(rng, 1, 8), fs=RATE)
        samples = samples + (gain(rng.uniform(-12, 15)) - 1) * signal.lfilter(*peak, samples)
    return samples


def narrowed(samples, rng):
    edges = _log_uniform(rng, 100, 700), rng.uniform(1800, 3900)
    return _filtered(samples, rng.integers(2, 6), edges, "bandpass")


def in_a_room(samples, rng):
    length = at(_log_uniform(rng, 0.12, 1.3))
    response = rng.standard_normal(length) * np.logspace(0, -3, length)
    response *= gain(rng.uniform(-9, 9)) / np.linalg.norm(response)
    response[rng.integers(8, at(0.04), 4)] += rng.uniform(-0.5, 0.5, 4) * (rng.random() < 0.5)
    response[0] = 1
    return signal.fftconvolve(samples.astype(np.float32), response.astype(np.float32))[: len(samples)]


def compressed(samples, rng):
    memory = np.exp(-1 / at(_log_uniform(rng, 0.01, 0.5)))
    power = signal.lfilter([1 - memory], [1, -memory], np.square(samples))
    threshold = (rms(samples) * gain(rng.uniform(-24, -3))) ** 2 + 1e-18
    squeezed = samples * np.maximum(power / threshold, 1) ** (-rng.uniform(0.25, 0.48))
    return squeezed * (rms(samples) / max(rms(squeezed), 1e-9))


def broadcast(samples, rng):
    """A station's processor: each band compressed by itself, then a limiter."""
    total, rest = 0, samples
    for edge in (rng.uniform(150, 350), rng.uniform(700, 1300), rng.uniform(2000, 3200)):
        total = total + compressed(_filtered(rest, 4, edge, "low"), rng)
        rest = _filtered(rest, 4, edge, "high")
    return overdriven(total + compressed(rest, rng), rng, most=1)


def overdriven(samples, rng, most=4):
    return np.tanh(samples * (_log_uniform(rng, 0.25, most) / max(rms(samples), 1e-9)))


def ridden(samples, rng):
    """A hand or an automatic control on the gain."""
    return samples * gain(rng.uniform(1, 6) * _curve(len(samples), _log_uniform(rng, 0.7, 8), rng))


def gated(samples, rng):
    """A phone's noise suppressor, which takes away what is faint in each band."""
    _, _, spectrum = signal.stft(samples, nperseg=256)
    power = np.square(np.abs(spectrum))
    floor = np.quantile(power, rng.uniform(0.2, 0.7), axis=1, keepdims=True)
    return signal.istft(spectrum * (power / (power + 2 * floor + 1e-18)).clip(0.1), nperseg=256)[1][: len(samples)]


def noisy(samples, rng, decibels=None):
    noise = rng.standard_normal(len(samples), np.float32)
    if rng.random() < 0.5:
        noise = _filtered(noise, 1, _log_uniform(rng, 100, 3000), "low")
    if rng.random() < 0.1:
        noise = noise * gain(5 * _curve(len(samples), 0.5, rng))
    return added(samples, noise, rng.uniform(-30, 6) if decibels is None else decibels)


def in_a_crowd(samples, rng, decibels=None):
    crowd = in_a_room(sum(material.speech(len(samples), rng) for _ in range(rng.integers(3, 6))), rng)
    return added(samples, crowd, rng.uniform(-18, 3) if decibels is None else decibels)


def from_a_small_loudspeaker(samples, rng):
    """No bass is left, and rumble, voices and clatter fill the gap."""
    samples = _filtered(in_a_room(samples, rng), rng.integers(2, 6), rng.uniform(350, 1500), "high")
    samples = equalised(samples, rng) if rng.random() < 0.5 else samples
    rumble = rng.standard_normal(len(samples)) * gain(rng.uniform(0, 5) * _curve(len(samples), 0.4, rng))
    if rng.random() < 0.4:
        rumble = added(rumble, material.speech(len(samples), rng), rng.uniform(-5, 25))
    rumble = _filtered(rumble, rng.integers(1, 5), rng.uniform(100, 600), "low")
    heard = added(samples, rumble, rng.uniform(-12, 9))
    if rng.random() < 0.5:
        heard = heard + in_a_crowd(samples, rng, rng.uniform(-20, 2)) - samples
    elif rng.random() < 0.7:
        voice = in_a_room(material.speech(len(samples), rng), rng)
        heard = heard + added(samples, voice, rng.uniform(-20, 0)) - samples
    for place in rng.integers(len(samples), size=rng.poisson(len(samples) / at(3)) * (rng.random() < 0.3)):
        knock = heard[place : place + at(0.15)]
        knock += rng.normal(0, rms(samples) * rng.uniform(2, 12), len(knock)) * np.exp(-np.arange(len(knock)) / 250)
    return heard


def encoded(samples, rng):
    """MP3 at a bit rate that is audible."""
    encoder, decoder = av.CodecContext.create("libmp3lame", "w"), av.CodecContext.create("mp3float", "r")
    encoder.sample_rate, encoder.layout, encoder.format = RATE, "mono", "fltp"
    encoder.bit_rate, encoder.options = int(rng.choice([8_000, 16_000, 24_000])), {"compression_level": "7"}
    frame = av.AudioFrame.from_ndarray(material.levelled(samples).clip(-1, 1)[None], "fltp", "mono")
    frame.sample_rate = RATE
    packets = encoder.encode(frame) + encoder.encode()
    decoded = np.concatenate([part.to_ndarray()[0] for packet in packets for part in decoder.decode(packet)])
    delay = 1105
    return np.pad(decoded[delay:], (0, RATE))[: len(samples)]


def off_speed(samples, rng):
    """Half a per cent is the most that lies between the speeds which a search tries. The middle stays in place."""
    speed = 1 + rng.uniform(-0.005, 0.005) * min(1, at(8) / len(samples))
    changed = np.pad(soxr.resample(samples.astype(np.float32), RATE * speed, RATE, "LQ"), RATE)
    return changed[(len(changed) - len(samples)) // 2 :][: len(samples)]


def spliced(samples, rng):
    """As a change of tempo does it: short grains, each from a little earlier or later."""
    half, result = at(rng.uniform(0.012, 0.04)), np.zeros(len(samples) + RATE)
    padded, window = np.pad(samples, RATE), signal.windows.hann(2 * half, sym=False)
    shift, drift = 0.0, rng.uniform(0.01, 0.06) * half
    jump = rng.uniform(0.3, 1) * half
    for start in range(0, len(samples), half):
        shift = (shift + drift + jump / 2) % jump - jump / 2
        step = round(shift / jump * 3) * round(jump / 3)
        result[start : start + 2 * half] += padded[RATE + start + step :][: 2 * half] * window
    return result[: len(samples)]


# In the order in which they happen, each with its share among damaged sounds.
CHAIN = [
    (off_speed, 0.1),
    (spliced, 0.05),
    (equalised, 0.25),
    (broadcast, 0.15),
    (narrowed, 0.15),
    (in_a_room, 0.17),
    (from_a_small_loudspeaker, 0.22),
    (in_a_crowd, 0.1),
    (noisy, 0.3),
    (gated, 0.04),
    (compressed, 0.15),
    (ridden, 0.1),
    (overdriven, 0.06),
    (encoded, 0.08),
]


def damaged(samples, rng):
    for harm, share in CHAIN:
        if rng.random() < share:
            samples = harm(samples, rng)
    return samples


def as_recorded(samples, rng):
    """Even a clean recording has its own gain and a little hiss."""
    if rng.random() < 0.7:
        samples = noisy(samples, rng, rng.uniform(-60, -22))
    return material.levelled(samples) * np.float32(gain(rng.uniform(-15, 3)))
