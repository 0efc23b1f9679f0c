"""Turn one recording into what an index stores. It runs on any thread or machine."""

from __future__ import annotations

import zlib
from collections.abc import Callable

from ..audio.source import Source
from ..config import Config, to_frames
from ..features.encoder import Codes, Encoder
from ..features.fingerprint import Prints
from ..piecewise.pieces import Pieces, Shape, starts_of
from ..results.recordings import Entry
from .shelf import Arrays, Stored

#: A recording, and the warnings about its file.
Built = tuple[Stored, list[str]]


def fit(codes: Codes, config: Config) -> Pieces:
    # Fitting needs SciPy, which takes longer to load than a search does to run.
    from ..piecewise.fit import fit_pieces

    shape = Shape.of(config)
    n_segments = max(1, round(shape.n_positions(len(codes)) / to_frames(config.segment, config)))
    return fit_pieces(codes, shape, n_segments, config.segmentation, config.max_shift)[0]


def fit_recording(codes: Codes, prints: Prints, draft: Entry, encoder: Encoder) -> Stored:
    pieces = fit(codes, encoder.config)
    entry = draft._replace(n_frames=len(codes), n_segments=len(pieces.lengths), checksum=zlib.crc32(codes.data))
    places: Arrays = {"starts": starts_of(pieces.lengths)[:-1], "beyond": codes[:0]}
    return Stored(entry, {"codes": codes, **prints._asdict(), **pieces._asdict(), **places})


def build(source: Source, draft: Entry, encoder: Encoder, on_seconds: Callable[[float], object] | None = None) -> Built:
    """Warnings travel back as text."""
    damage: list[str] = []
    codes, prints, duration = encoder.encode(source, damage.append, on_seconds)
    return fit_recording(codes, prints, draft._replace(duration=duration, has_fingerprints=True), encoder), damage
