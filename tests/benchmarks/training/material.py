"""The sounds from which training pairs are made, at the rate at which tascore analyses them."""

import functools

import numpy as np
import soxr

from tascore.audio import synthesis

from .. import sources

RATE = 8_000
N_SENTENCES = 60
N_TAKES = 3
WORDS = """
the a our your every this new fresh best low today only now call visit save order try get find more less price offer
store week morning evening family kitchen garden coffee bread winter summer friday number station music news weather
at for with from before after and but because never always really simply twenty seven four nine hundred percent
"""


def at(seconds):
    return round(seconds * RATE)


def levelled(samples):
    return sources.at_level(samples.astype(np.float32))


def _narrowed(samples, rate):
    return soxr.resample(samples.astype(np.float32), rate, RATE)


def _kept(name, make):
    path = sources.CACHE / "training" / f"{name}.npz"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, *make())
    with np.load(path) as arrays:
        return list(arrays.values())


@functools.cache
def tracks():
    def make():
        decoded = [_narrowed(sources.load(path), sources.RATE) for path in sources.tracks(sources.TUNING_MUSIC)]
        return [levelled(track) for track in decoded if len(track) > at(45)]

    return _kept("tracks", make)


@functools.cache
def voices():
    """Each voice's prompts end to end, in the order of their names, so that like phrases lie near each other."""

    def make():
        for package in sources.TUNING_VOICES:
            prompts = [_narrowed(sources.load(path), sources.RATE) for path in sources.prompts(package)]
            yield levelled(np.concatenate(prompts))

    return _kept("voices", make)


@functools.cache
def takes():
    """Sentences that Piper says several times, each time anew. Every other one keeps its timing exactly."""

    def make():
        import onnxruntime
        import piper
        from huggingface_hub import hf_hub_download

        name = "en/en_US/ljspeech/medium/en_US-ljspeech-medium.onnx"
        onnxruntime.set_seed(0)
        voice = piper.PiperVoice.load(*(hf_hub_download("rhasspy/piper-voices", name + end) for end in ("", ".json")))
        rng = np.random.default_rng(0)
        for number in range(N_SENTENCES):
            text = " ".join(rng.choice(WORDS.split(), rng.integers(6, 30))) + "."
            manner = piper.SynthesisConfig(noise_w_scale=0.3 * (number % 2))
            for _ in range(N_TAKES):
                said = np.concatenate([chunk.audio_float_array for chunk in voice.synthesize(text, manner)])
                yield levelled(_narrowed(said, voice.config.sample_rate))

    said = _kept("takes", make)
    return [said[first : first + N_TAKES] for first in range(0, len(said), N_TAKES)]


@functools.cache
def _made_up(kind):
    def make():
        rng = np.random.default_rng(len(kind))
        return [_narrowed(getattr(synthesis, kind)(rng, 40), synthesis.SAMPLE_RATE) for _ in range(60)]

    return _kept(f"made-up-{kind}", make)


@functools.cache
def _read_aloud():
    return np.concatenate([sentence[0] for sentence in takes()])


def _cut(reel, n_samples, rng):
    reel = reel if len(reel) > n_samples else np.tile(reel, n_samples // len(reel) + 1)
    start = rng.integers(len(reel) - n_samples)
    return reel[start : start + n_samples]


def _one_of(reels, rng):
    return reels[rng.integers(len(reels))]


def _at_any_speed(reel, n_samples, rng):
    """Another speed makes three voices and some sixty tracks into many."""
    speed = np.exp(rng.uniform(-0.45, 0.25)) if rng.random() < 0.5 else 1
    sound = _cut(reel, round(n_samples * speed) + 8, rng)
    return sound[:n_samples] if speed == 1 else soxr.resample(sound, RATE * speed, RATE, "LQ")[:n_samples]


def music(n_samples, rng):
    reel = _one_of(_made_up("music") if rng.random() < 0.15 else tracks(), rng)
    return levelled(_at_any_speed(reel, n_samples, rng))


def speech(n_samples, rng):
    reels = _made_up("speech") if rng.random() < 0.15 else [*voices(), _read_aloud()]
    sound = _at_any_speed(_one_of(reels, rng), n_samples, rng)
    if rng.random() < 0.3:
        for place in rng.integers(n_samples, size=1 + n_samples // at(3)):
            sound = np.insert(sound, place, np.zeros(rng.integers(RATE), np.float32))
    return levelled(sound[:n_samples])


def unbroken_speech(n_samples, rng):
    """A host who never pauses."""
    pieces = speech(2 * n_samples + RATE, rng)[: (2 * n_samples + RATE) // at(0.1) * at(0.1)].reshape(-1, at(0.1))
    power = np.square(pieces).mean(axis=1)
    return levelled(np.resize(pieces[power >= power.mean() * 10 ** rng.uniform(-3, -1.3)], n_samples))


def advert(n_samples, rng):
    return levelled(speech(n_samples, rng) + music(n_samples, rng) * 10 ** (rng.uniform(-16, 2) / 20))


def tones(n_samples, rng):
    """Beeps, chimes and dialled digits."""
    sound, place = np.zeros(n_samples + at(4), np.float32), 0
    length, gap = at(np.exp(rng.uniform(-3, 0.5))), at(np.exp(rng.uniform(-3, 0)))
    time = np.arange(length) / RATE
    envelope = np.minimum(1, 200 * np.minimum(time, time[-1] - time)) * np.exp(-rng.choice([0, 2, 6]) * time)
    is_one_pitch, pitches = rng.random() < 0.4, rng.uniform(250, 2800, rng.integers(1, 4))
    while place < n_samples:
        pitches = pitches if is_one_pitch else rng.uniform(250, 2800, len(pitches))
        sound[place : place + length] = envelope * np.sin(2 * np.pi * np.outer(time, pitches)).sum(axis=1)
        place += length + gap
    return levelled(sound[:n_samples])


def anything(n_samples, rng):
    kind = rng.choice([music, speech, advert, tones], p=[0.5, 0.2, 0.26, 0.04])
    return kind(n_samples, rng)
