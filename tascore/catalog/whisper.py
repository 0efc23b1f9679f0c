"""Speech to text with Whisper, through ``transformers``, on the CPU. Only this module needs ``tascore[words]``."""

from __future__ import annotations

import importlib.util
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import soxr

from ..audio.blocks import Samples
from ..audio.excerpt import Excerpt
from ..errors import MissingFileError, MissingPackageError, SettingError
from ..support import checks

#: Whisper takes this many samples a second, and this many seconds at a time.
RATE = 16_000
WINDOW_SECONDS = 30
#: A longer spot is cut in its quietest pause of this length, in the last third of each window.
PAUSE_SECONDS = 0.2
#: Half of Whisper's context, as in its paper. It is about twice what a fast announcer says in a window.
MAX_TOKENS = 224

#: Whisper says how likely it is that nobody speaks. Below this, somebody does ...
SURE_SPEECH = 0.2
#: ... and above this, nobody does. In between, its text counts only if it is sure of it and does not loop.
SURE_NO_SPEECH = 0.6
#: It is sure of a text whose tokens have a mean log-probability above this.
SURE_LOG_PROBABILITY = -0.7

# Whisper describes music in brackets. If it is forbidden to, as it is by default, it invents words instead.
SOUND_NOTE = re.compile(r"\([^)]*\)?|\[[^]]*]?|（[^）]*）?|【[^】]*】?|\*[^*]*\*|[♩-♯🎵🎶\ufffd]")
# A slogan may be said three times. Whisper, once it loops, goes on until it is stopped.
LOOP = re.compile(r"(\D.{0,200}?)\1{4,}.*|(.{20,200}?)\2{2,}.*", re.DOTALL)
#: About two words.
MIN_LETTERS_BEFORE_LOOP = 10


class Heard(NamedTuple):
    """What Whisper made of one window."""

    text: str
    no_speech_probability: float
    mean_log_probability: float


def spoken_words(heard: Heard) -> str:
    """The text, without what Whisper invents when it is given music."""
    text = SOUND_NOTE.sub(" ", heard.text)
    if loop := LOOP.search(text):
        # Speech may end in a loop, but a text that is little else is invented.
        has_words_before = sum(map(str.isalpha, text[: loop.start()])) >= MIN_LETTERS_BEFORE_LOOP
        text = text[: loop.start()] + (loop[1] or loop[2]) if has_words_before else ""
    is_sure_of_text = heard.mean_log_probability > SURE_LOG_PROBABILITY and not loop
    is_speech = heard.no_speech_probability < (SURE_NO_SPEECH if is_sure_of_text else SURE_SPEECH)
    return " ".join(text.split()) if is_speech and any(map(str.isalpha, text)) else ""


def windows(samples: Samples) -> Iterator[Samples]:
    """Cut samples at ``RATE`` into pieces that Whisper can take, between words where possible."""
    longest = WINDOW_SECONDS * RATE
    pause = round(PAUSE_SECONDS * RATE)
    while len(samples) > longest:
        # What is left must not be a mere syllable, so a spot of 31 s is cut near its middle.
        latest = min(longest, len(samples) - longest // 3)
        earliest = latest - longest // 3
        energy = np.cumsum(np.square(samples[earliest:latest], dtype=np.float64))
        cut = earliest + int(np.argmin(energy[pause:] - energy[:-pause])) + pause // 2
        yield samples[:cut]
        samples = samples[cut:]
    yield samples


def check_installed() -> None:
    if not all(map(importlib.util.find_spec, ("torch", "transformers"))):
        raise MissingPackageError('Words need Whisper. Install tascore[words]: in a clone, pip install ".[words]"')


def _load(name: str) -> tuple[Any, Any]:
    from transformers import AutoConfig, WhisperForConditionalGeneration, WhisperProcessor

    if not os.path.isdir(name) and (os.path.isabs(name) or name.startswith(".")):
        raise MissingFileError(f"There is no model's folder at {name}.")
    try:
        if (kind := AutoConfig.from_pretrained(name, trust_remote_code=False).model_type) != "whisper":
            raise ValueError(f"it is a model of the kind {kind}")
        return WhisperProcessor.from_pretrained(name), WhisperForConditionalGeneration.from_pretrained(name)
    except (OSError, ValueError) as cause:
        reason = str(cause).partition("\n")[0].rstrip(".")
        raise SettingError(
            f"Cannot load the Whisper model {name}: {reason}. Give a name such as openai/whisper-small, which is "
            "downloaded once, or the folder of a model."
        ) from cause


@contextmanager
def _quietly() -> Iterator[None]:
    """transformers logs advice about its own inner calls, which no user can act on."""
    from transformers import logging

    level = logging.get_verbosity()
    logging.set_verbosity_error()
    try:
        yield
    finally:
        logging.set_verbosity(level)


class Whisper:
    """A function from an Excerpt to its words. With no ``language``, that is made out for each window."""

    def __init__(self, name: str, language: str | None) -> None:
        self._processor, model = _load(name)
        self._model = model.float().eval()
        self._settings = settings = model.generation_config
        self._end_token = self._processor.tokenizer.eos_token_id
        settings.suppress_tokens = [token for token in settings.suppress_tokens or () if token > self._end_token]
        settings.max_length = MAX_TOKENS
        #: Such as "<|ja|>". A model for English alone has none.
        self._languages: dict[str, int] = getattr(settings, "lang_to_id", None) or {}
        self._language = language and f"<|{language.lower()}|>"
        if self._language and self._language not in (self._languages or ["<|en|>"]):
            raise SettingError(
                f"language is {checks.quoted(language)}; it must be a code that {name} knows, like 'en'."
            )

    def __call__(self, excerpt: Excerpt) -> str:
        import torch

        samples = soxr.resample(excerpt.samples, excerpt.sample_rate, RATE)
        with torch.inference_mode(), _quietly():
            return " ".join(filter(None, (spoken_words(self.hear(window)) for window in windows(samples))))

    def _log_probabilities(self, encoded: Any, tokens: list[int]) -> Any:
        """Of every token that could follow each of these."""
        import torch

        return self._model(encoder_outputs=encoded, decoder_input_ids=torch.tensor([tokens])).logits[0].log_softmax(-1)

    def hear(self, samples: Samples) -> Heard:
        settings = self._settings
        features = self._processor.feature_extractor(samples, sampling_rate=RATE, return_tensors="pt").input_features
        encoded = self._model.get_encoder()(features)
        prompt = [settings.decoder_start_token_id]
        [first] = self._log_probabilities(encoded, prompt)
        # The token for "no speech" has another name in each release of Whisper, but always this place.
        no_speech = float(first[settings.no_timestamps_token_id - 1].exp())
        if no_speech >= SURE_NO_SPEECH:
            return Heard("", no_speech, 0.0)

        task = {}
        if self._languages:
            language = self._language or max(self._languages, key=lambda code: float(first[self._languages[code]]))
            task = {"language": language, "task": "transcribe"}
            prompt += [self._languages[language], settings.task_to_id["transcribe"]]
        prompt.append(settings.no_timestamps_token_id)
        [written] = self._model.generate(encoder_outputs=encoded, **task).tolist()
        tokens = [token for token in written if token < self._end_token]

        scores = self._log_probabilities(encoded, prompt + tokens)[len(prompt) - 1 :]
        mean = np.mean([float(row[token]) for row, token in zip(scores, [*tokens, self._end_token], strict=True)])
        text = self._processor.tokenizer.decode(tokens, clean_up_tokenization_spaces=False)
        return Heard(text, no_speech, float(mean))
