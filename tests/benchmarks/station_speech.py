"""Synthetic speech for the station benchmark: sentences of made-up words, so that no phrase comes twice."""

import os

import numpy as np
import soxr

from . import sources

RATE = 16_000
REPOSITORY, VOICE = "rhasspy/piper-voices", "en/en_US/ljspeech/medium/en_US-ljspeech-medium.onnx"
MINUTES = 26
ONSETS = "b bl br ch d dr f fl g gr h j k kl l m n p pl pr r s sh sk sl sp st t th tr v w z".split()  # noqa: SIM905
VOWELS = "a e i o u ee oo ay ow oy ar er".split()  # noqa: SIM905
ENDINGS = ["", "", "", *"n m l s t k nd ng st".split()]  # noqa: SIM905
# Synthesis is slow, so each sentence is used at all of these speeds. Pitch and pace then differ so much that it is
# other sound to a fingerprint.
SPEEDS = (0.72, 0.78, 0.85, 0.92, 1.0, 1.09, 1.18, 1.28)


def _made_up_sentence(rng):
    def word():
        return "".join(rng.choice(ONSETS) + rng.choice(VOWELS) for _ in range(rng.integers(1, 3))) + rng.choice(ENDINGS)

    return " ".join(word() for _ in range(rng.integers(4, 13))).capitalize() + rng.choice([".", ".", "?", "!"])


def _synthesize():
    import onnxruntime
    from huggingface_hub import hf_hub_download
    from piper import PiperVoice

    model = hf_hub_download(REPOSITORY, VOICE)
    voice = PiperVoice.load(model, hf_hub_download(REPOSITORY, f"{VOICE}.json"))
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    voice.session = onnxruntime.InferenceSession(model, options)
    rng, spoken = np.random.default_rng(0), []
    while sum(map(len, spoken)) < MINUTES * 60 * RATE:
        samples = np.concatenate([chunk.audio_float_array for chunk in voice.synthesize(_made_up_sentence(rng))])
        spoken.append(soxr.resample(samples, voice.config.sample_rate, RATE).astype(np.float16))
    return spoken


def _sentences():
    kept = sources.CACHE / "station-speech.npz"
    if not kept.exists():
        unfinished = kept.with_suffix(f".{os.getpid()}.npz")
        kept.parent.mkdir(parents=True, exist_ok=True)
        np.savez(unfinished, *_synthesize())
        unfinished.replace(kept)
    with np.load(kept) as arrays:
        return list(arrays.values())


def sentences(rng):
    """Yield every sentence at every speed, once, in a random order."""
    spoken = _sentences()
    for number in rng.permutation(len(spoken) * len(SPEEDS)):
        sentence, speed = divmod(number, len(SPEEDS))
        yield soxr.resample(spoken[sentence].astype(np.float32), RATE * SPEEDS[speed], RATE)
