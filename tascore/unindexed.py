"""One look at recordings, with no index."""

from __future__ import annotations

import numpy as np

from .audio import folders
from .audio.excerpt import stamp_of
from .audio.source import Audio, ManyAudio, Source, as_source, as_sources
from .config import Config
from .features.encoder import encoder_for
from .piecewise.pieces import Shape
from .results.matches import Matches
from .results.recordings import Entry
from .search import engine
from .search.clip import Clip
from .search.curve import ScoreCurve, trace
from .search.scope import Scope
from .search.shelf import shelve
from .support import work


def find(
    clip: ManyAudio,
    recording: ManyAudio,
    *,
    sample_rate: float | None = None,
    min_score: float | None = None,
    max_speed_change: float = 0.0,
    config: Config | None = None,
    track: int = 0,
    n_threads: int | None = None,
) -> Matches:
    """Find every airing of a clip in a recording, by a thorough search.

    Nearly all the time goes to decoding, so make an :class:`Index` for recordings that you will search again.

    Parameters
    ----------
    clip, recording
        Each is a file, a folder, an array, a list of those, or a mapping from names to files or arrays.
    sample_rate
        The rate of the arrays, in Hz. Where their rates differ, pass each as ``(samples, sample_rate)``.
    min_score, max_speed_change, n_threads
        As in :meth:`Index.search`.
    config
        Chooses the features.
    track
        Which audio track of each recording to read, counted from 0.

    Raises
    ------
    AudioError
        If an input cannot be read, or a clip is silent, steady, too short or too long.

    Examples
    --------
    >>> [match.start for match in tascore.find("spot.wav", "monday.wav")]
    [20.0]
    """
    options, n_threads = engine.Options(True, min_score, max_speed_change), work.thread_count(n_threads)
    encoder = encoder_for(config)
    clips = [Clip(source, encoder.config) for source in folders.expand(as_sources(clip, sample_rate, "clip"))]
    sources = folders.expand(as_sources(recording, sample_rate, "recording", track))
    stamps = {source: stamp_of(source.name, source.path) for source in sources if source.path}

    def scope_of(source: Source) -> Scope:
        codes, duration = encoder.encode(source)
        entry = Entry(source.name, duration, len(codes), track=source.track, stamp=stamps.get(source))
        shelf = shelve(entry, codes, encoder.sketch(codes), None, Shape.of(encoder.config))
        return Scope(shelf, np.ones(1, bool), np.ones(1, bool), paths=[source.path])

    return engine.search(work.parallel_map(scope_of, sources, n_threads, "Reading"), clips, encoder, options, n_threads)


def score_curve(
    clip: Audio, recording: Audio, *, sample_rate: float | None = None, config: Config | None = None, track: int = 0
) -> ScoreCurve:
    """Return the clip's score at every frame of a recording. The arguments and errors are those of :func:`find`.

    >>> curve = tascore.score_curve("spot.wav", "monday.wav")
    >>> bool(curve.scores.max() > curve.cutoff)
    True
    """
    encoder = encoder_for(config)
    prepared = Clip(as_source(clip, sample_rate, "clip"), encoder.config)
    return trace(prepared, encoder.encode(as_source(recording, sample_rate, "recording", track))[0], encoder)
