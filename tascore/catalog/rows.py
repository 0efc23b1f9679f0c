"""A match as a row of the table ``matches``, and back."""

from __future__ import annotations

import json
from typing import Any

from ..results.counting import heard
from ..results.match import Match, Place, Span, attach
from ..results.recordings import Recording
from .database import Row
from .recordings import time_in, time_text

MEASURES = ("kind", "probability", "score", "coverage", "speed", "significance")


def as_values(match: Match) -> dict[str, Any]:
    heard_from, heard_to = heard(match)
    return {
        "start_time": time_text(match.start_time),
        "start_seconds": match.start,
        "end_seconds": match.end,
        "heard_from": heard_from,
        "heard_to": heard_to,
        "spans": json.dumps(match.spans),
        "gaps": json.dumps(match.gaps),
        **{name: getattr(match, name) for name in MEASURES},
    }


def as_spans(text: str) -> tuple[Span, ...]:
    return () if text == "[]" else tuple(map(Span._make, json.loads(text)))


def as_match(row: Row, clip: str, recording: Recording, place: Place) -> Match:
    match = Match(
        recording=recording.name,
        clip=clip,
        start=row["start_seconds"],
        end=row["end_seconds"],
        spans=as_spans(row["spans"]),
        gaps=as_spans(row["gaps"]),
        start_time=time_in(recording, row["start_seconds"]),
        end_time=time_in(recording, row["end_seconds"]),
        labels=recording.labels,
        **{name: row[name] for name in MEASURES},
    )
    return attach(match, place=place)
