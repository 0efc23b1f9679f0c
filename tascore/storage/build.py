"""Turn one recording into what an index stores. It runs on any thread or machine."""

from __future__ import annotations

import zlib
from collections.abc import Callable

from ..audio.source import Source
from ..config import to_frames
from ..features.encoder import Codes, Encoder
from ..piecewise.fit import fit_pieces
from ..piecewise.pieces import Shape
from ..results.recordings import Entry
from ..search.shelf import shelve
from .pack import Stored, take_apart

#: A recording, and the warnings about its file.
Built = tuple[Stored, list[str]]


def fit_recording(codes: Codes, draft: Entry, encoder: Encoder) -> Stored:
    config, shape = encoder.config, Shape.of(encoder.config)
    n_segments = max(1, round(shape.n_positions(len(codes)) / to_frames(config.segment, config)))
    pieces, _ = fit_pieces(codes, shape, n_segments, config.segmentation, config.max_shift)
    entry = draft._replace(n_frames=len(codes), n_segments=len(pieces.lengths), checksum=zlib.crc32(codes.data))
    return take_apart(shelve(entry, codes, encoder.sketch(codes), pieces, shape))[0]


def build(source: Source, draft: Entry, encoder: Encoder, on_seconds: Callable[[float], object] | None = None) -> Built:
    """Index one recording, on any machine. Warnings travel back as text."""
    damage: list[str] = []
    codes, duration = encoder.encode(source, damage.append, on_seconds)
    return fit_recording(codes, draft._replace(duration=duration), encoder), damage
