"""Give spots their words, and names made from those."""

from __future__ import annotations

import functools
import os
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection
from typing import TypeAlias

from ..audio.excerpt import Excerpt
from ..errors import SettingError
from ..support import checks, work
from . import names, sounds, whisper
from .database import Connection, Database, first_column, update
from .schema import IS_LISTED

Transcriber: TypeAlias = Callable[[Excerpt], str]
Model: TypeAlias = str | os.PathLike[str] | Transcriber

DEFAULT_MODEL = "openai/whisper-small"
MAX_NAME_WORDS = 4
#: It also cuts a language that is written without spaces.
MAX_NAME_LETTERS = 32
SENTENCE_ENDS = (".", "!", "?", "…", ":")


def _bare(word: str) -> str:
    return "".join(letter for letter in word if unicodedata.category(letter)[0] in "LMN")


def _proper_names(words: list[str]) -> list[str]:
    """Each run of words with capitals, where no sentence begins with them."""
    runs: list[list[str]] = []
    is_in_run = False
    for before, word in zip([".", *words], words, strict=False):
        # "I" and "I'm" are no names.
        is_proper = word[0].isupper() and word[1:2].isalnum() and not before.endswith(SENTENCE_ENDS)
        if is_proper and is_in_run and before[-1].isalnum():
            runs[-1].append(word)
        elif is_proper:
            runs.append([word])
        is_in_run = is_proper
    return [" ".join(map(_bare, run)) for run in runs]


def suggest_name(text: str) -> str:
    """An advert repeats its brand, and ends on it. So take the proper name said most, and last; or the first words."""
    words = text.split()
    n_uses = Counter(reversed(_proper_names(words)))
    chosen = n_uses.most_common(1)[0][0].split() if n_uses else list(filter(None, map(_bare, words)))
    return "-".join(chosen[:MAX_NAME_WORDS]).lower()[:MAX_NAME_LETTERS].rstrip("-")


def _store(db: Connection, sound_id: int, words: str, model_name: str) -> None:
    [spot_id] = first_column(db, "SELECT spot_id FROM sounds WHERE id = ?", sound_id)
    suggestion = suggest_name(words)
    if suggestion and names.find(db, suggestion) not in (None, spot_id):
        suggestion = names.unused_name(db, suggestion)
    values = {"words": words, "suggested_name": suggestion or None, "transcribed_with": model_name}
    update(db, "sounds", {"id": sound_id}, values)
    names.rebuild_lookups(db, [spot_id])


def _described(model: Model, language: str | None) -> tuple[str, Callable[[], Transcriber]]:
    """Return what the catalogue calls it, and a function that loads it."""
    if callable(model):
        if language is not None:
            raise SettingError("language is for a Whisper model; a function of your own chooses its own.")
        return getattr(model, "__qualname__", type(model).__qualname__), lambda: model
    name = checks.path("model", model)
    if language is not None:
        checks.instance("language", language, str)
    whisper.check_installed()
    description = names.checked_text("model", f"{name} ({language})" if language else name)
    return description, functools.partial(whisper.Whisper, name, language)


def transcribe(database: Database, model: Model, language: str | None, spot_ids: Collection[str] | None) -> list[str]:
    """Each spot's words are stored as soon as they are known. Returns the spots' ids."""
    model_name, load = _described(model, language)
    query = f"""
        SELECT spots.id, sound_id, is_ignored, transcribed_with FROM spots JOIN sounds ON sounds.id = sound_id
        WHERE {IS_LISTED} ORDER BY is_new DESC, n_airings DESC
    """
    with database.reading() as db:
        rows = db.execute(query).fetchall()
    if spot_ids is None:
        rows = [row for row in rows if not row["is_ignored"] and row["transcribed_with"] != model_name]
    else:
        rows = [row for row in rows if row["id"] in spot_ids]
    if not rows:
        return []
    transcriber = load()
    with work.progress("Transcribing", len(rows), "spot") as advance:
        for row in rows:
            with database.reading() as db:
                flac = sounds.flac_of(db, row["sound_id"])
            words = names.checked_text(f"What {model_name} returns", transcriber(sounds.decode(flac)))
            with database.writing() as db:
                _store(db, row["sound_id"], words, model_name)
            advance(1)
    return [row["id"] for row in rows]
