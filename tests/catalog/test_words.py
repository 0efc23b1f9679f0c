import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tascore
from tascore.catalog import whisper
from tascore.catalog.whisper import RATE, Heard, spoken_words
from tascore.catalog.words import suggest_name

from ..benchmarks import sources
from .study import BANK, COLA, SOAP, add

TINY = "openai/whisper-tiny"


@pytest.fixture
def catalog(index):
    return index.catalog()


def test_transcribing_resumes_and_keeps_what_a_person_wrote(catalog):
    add(catalog, cola=COLA, soap=SOAP[: 6 * RATE], song=BANK)
    catalog.edit("song", ignored=True)
    catalog.edit("soap", words="Suds")
    heard = []

    def listen(excerpt):
        heard.append(len(excerpt.samples) / excerpt.sample_rate)
        if len(heard) == 2:
            raise KeyboardInterrupt
        return " Drink Acme. "

    with pytest.raises(KeyboardInterrupt):
        catalog.transcribe(listen)
    assert len(catalog.transcribe(listen)) == 1
    assert catalog.transcribe(listen) == []
    assert sorted(heard[::2]) == [6, 8]
    assert {spot.name: spot.words for spot in catalog} == {"cola": "Drink Acme.", "soap": "Suds", "song": None}
    assert "cola" in [spot.name for spot in catalog._browser.spots("drink").items]
    assert catalog.transcribe(listen, spots=["song"])[0].suggested_name == "acme"


def test_without_the_extra_the_error_says_what_to_install(catalog, monkeypatch):
    monkeypatch.setitem(sys.modules, "transformers", None)
    with pytest.raises(ImportError, match=r"tascore\[words\]"):
        catalog.transcribe()


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("Tired? I'm not, with Acme Cola. Ask Bob for Acme Cola, from Tuesday.", "acme-cola"),
        ("On Monday, come to Müller's.", "müllers"),
        ("Fresh bread - every day of the week!", "fresh-bread-every-day"),
        ("新しい味、登場。", "新しい味登場"),
        ("", ""),
    ],
)
def test_a_name_is_the_brand_or_else_the_first_words(words, name):
    assert suggest_name(words) == name


@pytest.mark.parametrize(
    ("heard", "words"),
    [
        (Heard(" (upbeat music)", 0.1, -0.3), ""),
        (Heard(" ♪♪ [Music", 0.1, -0.3), ""),
        (Heard(" Thank you for watching!", 0.5, -0.9), ""),
        (Heard(" 1/2 tsp of salt" * 9, 0.4, -0.1), ""),
        (Heard(" ន" + "្" * 200, 0.1, -0.3), ""),
        (Heard(" Fresh bread daily!" + " Buy it now." * 30, 0.01, -0.1), "Fresh bread daily! Buy it now."),
        (Heard(" [Music] Go, go, go! Win 1000000 yen.", 0.4, -0.4), "Go, go, go! Win 1000000 yen."),
        (Heard(" A language it knows badly", 0.02, -1.5), "A language it knows badly"),
    ],
)
def test_only_spoken_words_are_kept(heard, words):
    assert spoken_words(heard) == words


@settings(max_examples=20)
@given(st.floats(0.5, 100))
def test_a_long_spot_is_cut_in_its_pauses_and_loses_nothing(seconds):
    samples = (np.arange(round(seconds * RATE)) % (4 * RATE) > RATE // 2).astype(np.float32)
    pieces = list(whisper.windows(samples))
    assert np.array_equal(np.concatenate(pieces), samples)
    assert all(min(seconds, 10) * RATE - 1 <= len(piece) <= 30 * RATE for piece in pieces)
    assert all(piece[0] == 0 for piece in pieces)


def prompt(language, name):
    paths = sources.prompts(f"asterisk-core-sounds-{language}-g722")
    return sources.at_level(sources.decode(next(path for path in paths if path.stem == name)))


def music(number, seconds):
    track = sources.decode(sources.tracks(["asc-music"])[number])
    return sources.at_level(track[20 * sources.RATE :][: round(seconds * sources.RATE)])


@pytest.mark.words
def test_whisper_hears_long_spots_and_other_languages_and_nothing_in_music(catalog):
    opening, closing = prompt("en", "conf-onlyperson"), prompt("en", "vm-password")
    long = music(0, 70) / 4
    long[: len(opening)] += opening
    long[-len(closing) - sources.RATE :][: len(closing)] += closing
    spots = {"long": long, "spanish": prompt("es", "conf-onlyperson"), "song": music(1, 45), "sting": music(2, 6)}
    catalog.add(spots, sample_rate=sources.RATE)
    catalog.transcribe(TINY)
    assert "only person in this conference" in catalog["long"].words
    assert "password" in catalog["long"].words.lower()
    assert "persona en la" in catalog["spanish"].words
    assert catalog["spanish"].suggested_name
    assert [(catalog[name].words, catalog[name].suggested_name) for name in ("song", "sting")] == [("", None)] * 2


@pytest.mark.words
def test_whisper_comes_from_a_folder_and_takes_a_language(catalog, tmp_path):
    for part in whisper._load(TINY):
        part.save_pretrained(tmp_path / "model")
    catalog.add({"french": prompt("fr", "conf-onlyperson")}, sample_rate=sources.RATE)
    assert "conférence" in catalog.transcribe(tmp_path / "model", language="fr")[0].words
    with pytest.raises(tascore.SettingError, match="language is 'xx'"):
        catalog.transcribe(tmp_path / "model", language="xx")
    with pytest.raises(tascore.SettingError, match="Cannot load the Whisper model"):
        catalog.transcribe(tmp_path)
    with pytest.raises(FileNotFoundError):
        catalog.transcribe(tmp_path / "nowhere")
