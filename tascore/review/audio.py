"""The page's sound. A request gives a number from the catalogue's tables, and never a path."""

from __future__ import annotations

import functools
import io

import numpy as np
import soundfile
from flask import Blueprint, Response, abort, request

from ..audio.blocks import Samples
from ..catalog.database import restored
from ..catalog.loading import AudioReader
from ..errors import AudioError
from ..judge.clip import MAX_SECONDS
from ..report.page import players
from ..support import checks
from . import moments, queries
from .study import as_count, current, given_count, given_number

routes = Blueprint("audio", __name__)

#: The air that is shown on each side of a spot whose edges are being set, in seconds.
EDGE_MARGIN_SECONDS = 10.0
MAX_STRETCH_SECONDS = MAX_SECONDS + 2 * EDGE_MARGIN_SECONDS
#: A sound is asked for several times: for its outline, and in parts as it is played.
N_CACHED = 8
MAX_BARS = 2000
#: Seconds that are enough to find out whether a recording can be read.
PROBE_SECONDS = 0.1


@routes.get("/sounds/<sound>")
def of_spot(sound: str) -> Response:
    study = current()
    sound_id = as_count("The sound", sound)
    with study.database.reading() as db:
        if not queries.has_sound(db, sound_id):
            abort(404, f"The catalogue has no sound number {sound_id}.")
    return _answer(_spot_samples(study.reader, sound_id))


@routes.get("/air/<recording>")
def of_air(recording: str) -> Response:
    study = current()
    with study.database.reading() as db:
        row = moments.present_recording(db, as_count("The recording", recording))
    start = given_number("start", -MAX_SECONDS, row["duration"] + MAX_SECONDS)
    seconds = given_number("seconds", PROBE_SECONDS, MAX_STRETCH_SECONDS)
    return _answer(_air_samples(study.reader, restored(row["name"]), row["content"], start, start + seconds))


@functools.lru_cache(N_CACHED)
def _spot_samples(reader: AudioReader, sound_id: int) -> Samples:
    return players.levelled(*reader.sound(sound_id))


@functools.lru_cache(N_CACHED)
def _air_samples(reader: AudioReader, name: str, content: str, start: float, end: float) -> Samples:
    """What was not recorded is silence, so that each second is where the page expects it."""

    def read(first: float) -> Samples:
        excerpt = reader.air(name, content, first, end)
        if not len(excerpt.samples):
            raise AudioError(f"{name} has no sound at this time.")
        return players.levelled(*excerpt)

    heard = read(start)
    n_samples = round((end - start) * players.RATE)
    n_missing_before = 0
    if start < 0 < end and len(heard) < n_samples:
        n_heard_before = len(heard) - len(read(0.0))
        n_missing_before = max(0, round(-start * players.RATE) - n_heard_before)
    n_missing_after = max(0, n_samples - n_missing_before - len(heard))
    return np.pad(heard, (n_missing_before, n_missing_after))[:n_samples]


def _answer(samples: Samples) -> Response:
    """A WAV file, or its outline if the request gives a size."""
    if "bars" in request.args:
        n_bars = checks.integer("bars", given_count("bars"), 1, MAX_BARS)
        return Response(players.outline(samples, n_bars, given_number("height", 1, MAX_BARS)), mimetype="text/plain")
    buffer = io.BytesIO()
    soundfile.write(buffer, samples, players.RATE, format="WAV")
    response = Response(buffer.getvalue(), mimetype="audio/wav")
    response.make_conditional(request, accept_ranges=True, complete_length=response.content_length)
    return response
