"""What happens to a spot on its way to a researcher."""

import av
import numpy as np
import soxr
from scipy import signal

from .sources import RATE, at_level, rms


def mix(samples, other, snr):
    return samples + other * (rms(samples) / rms(other) * 10 ** (-snr / 20))


def noise(snr):
    return lambda samples, rng, voice: mix(samples, rng.standard_normal(len(samples)), snr)


def talk_over(samples, rng, voice):
    start = rng.integers(len(voice) - len(samples))
    return mix(samples, voice[start : start + len(samples)], 0)


def equalise(samples, rng, voice):
    """Shelves at 300 Hz and 3 kHz, one 8 dB up and the other 8 dB down."""
    bass = signal.sosfilt(signal.butter(1, 300, "lowpass", fs=RATE, output="sos"), samples)
    treble = signal.sosfilt(signal.butter(1, 3000, "highpass", fs=RATE, output="sos"), samples)
    tilt = 10 ** (rng.choice([-8, 8]) / 20)
    return samples + (tilt - 1) * bass + (1 / tilt - 1) * treble


def phone(samples, rng, voice):
    return signal.sosfilt(signal.butter(4, [300, 3400], "bandpass", fs=RATE, output="sos"), samples)


def through_ffmpeg(samples, name, options, rate=RATE):
    graph = av.filter.Graph()
    source = graph.add_abuffer(sample_rate=rate, format="flt", layout="mono")
    graph.link_nodes(source, graph.add(name, options), graph.add("aformat", "flt"), graph.add("abuffersink"))
    graph.configure()
    frame = av.AudioFrame.from_ndarray(samples[None].astype(np.float32), format="flt", layout="mono")
    frame.sample_rate, frame.pts = rate, 0
    graph.push(frame)
    graph.push(None)
    output = []
    while True:
        try:
            output.append(graph.pull().to_ndarray()[0])
        except av.EOFError:
            return np.concatenate(output)


def compress(samples, rng, voice):
    """8:1 from 12 dB under the mean level, with a 5 ms attack and a 100 ms release."""
    return through_ffmpeg(samples, "acompressor", f"threshold={rms(samples) / 4}:ratio=8:attack=5:release=100")


def room(samples, rng, voice):
    """A tail that falls 60 dB in 0.5 s and holds as much energy as the direct sound."""
    response = rng.standard_normal(RATE // 2) * np.logspace(0, -3, RATE // 2)
    response /= np.linalg.norm(response)
    response[0] = 1
    return signal.fftconvolve(samples, response)[: len(samples)]


def small_loudspeaker(samples, rng, voice):
    """A room, then no bass. Rumble from 12 dB under the sound to 6 dB over it fills the gap, with distant voices."""
    thin = signal.butter(rng.integers(2, 6), rng.uniform(400, 1300), "highpass", fs=RATE, output="sos")
    played = signal.sosfilt(thin, room(samples, rng, voice))
    low = signal.butter(2, rng.uniform(100, 600), "lowpass", fs=RATE, output="sos")
    rumble = signal.sosfilt(low, rng.standard_normal(len(samples)))
    starts = rng.integers(len(voice) - len(samples), size=3)
    voices = room(sum(voice[start : start + len(samples)] for start in starts), rng, voice)
    return at_level(mix(played, rumble, rng.uniform(-6, 12)) + mix(played, voices, rng.uniform(5, 15)) - played)


def radio(samples, rng, rate=RATE):
    """Four bands compressed 6:1, a presence lift of 6 dB, a limiter, a 4.5 kHz low-pass, and hiss 25 dB down."""
    bands, rest = [], samples
    for edge in (200, 1000, 3000):
        low, high = (np.tile(signal.butter(2, edge, kind, fs=rate, output="sos"), (2, 1)) for kind in ("low", "high"))
        bands.append(signal.sosfilt(low, rest).astype(np.float32))
        rest = signal.sosfilt(high, rest)
    total = 0
    for band in (*bands, rest):
        squeezed = through_ffmpeg(
            band, "acompressor", f"threshold={max(rms(band) / 4, 1e-3)}:ratio=6:attack=5:release=100", rate
        )
        total = total + squeezed * (rms(band) / rms(squeezed))
    lifted = through_ffmpeg(total, "equalizer", "f=3000:t=o:w=1.5:g=6", rate)
    limited = through_ffmpeg(lifted * (0.1 / rms(lifted)), "alimiter", "limit=0.3:level=0:latency=1", rate)
    narrow = signal.sosfilt(signal.butter(8, 4500, fs=rate, output="sos"), limited)
    return mix(narrow, rng.standard_normal(len(narrow), np.float32), 25).astype(np.float32)


# Where each excerpt starts in its spot, in seconds.
OFFSETS = {"5 s of the spot": 5.0, "2 s of the spot": 6.5}

CONDITIONS = {
    "Clean": lambda samples, rng, voice: samples,
    "White noise, 20 dB": noise(20),
    "Equaliser": equalise,
    "Phone band": phone,
    "Compressor": compress,
    "Room": room,
    "White noise, 10 dB": noise(10),
    "White noise, 0 dB": noise(0),
    "Another voice on top": talk_over,
    "5 s of the spot": lambda samples, rng, voice: samples[5 * RATE : 10 * RATE],
    "2 s of the spot": lambda samples, rng, voice: samples[13 * RATE // 2 : 17 * RATE // 2],
    "2 % faster, pitch too": lambda samples, rng, voice: soxr.resample(samples, RATE * 1.02, RATE),
    "4 % faster, pitch kept": lambda samples, rng, voice: through_ffmpeg(samples, "atempo", "1.04"),
    "Small loudspeaker": small_loudspeaker,
}


def distort(spots, condition, voice):
    rng = np.random.default_rng(list(CONDITIONS).index(condition))
    return {name: CONDITIONS[condition](samples, rng, voice).astype(np.float32) for name, samples in spots.items()}
