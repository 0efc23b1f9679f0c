"""One look at recordings, with no index."""

from __future__ import annotations

import numpy as np

from .audio import folders
from .audio.excerpt import stamp_of
from .audio.source import Audio, ManyAudio, Source, as_source, as_sources
from .config import Config, settle
from .errors import TascoreError
from .features.codebook import Codebook
from .features.encoder import Encoder
from .judge.clip import Clip
from .judge.options import Options
from .results.matches import Matches, with_scope
from .results.recordings import Entry
from .results.scope import Searched
from .search import engine
from .search.curve import ScoreCurve, trace
from .stations.joins import Layout, Place
from .storage.shelf import Loose, Stored
from .storage.timeline import Timeline
from .support import work


def _read(source: Source, config: Config) -> Timeline:
    """A thorough search reads no codewords, so none are made and any codebook will do."""
    stamp = stamp_of(source.name, source.path) if source.path else None
    encoder = Encoder(config, Codebook(np.zeros((1, config.n_bands))))
    _, prints, duration = encoder.encode(source, needs_codes=False)
    entry = Entry(source.name, duration, n_frames=0, track=source.track, stamp=stamp)
    shelf = Loose(Stored(entry, prints._asdict()), encoder)
    return Timeline([(shelf, 0)], encoder, Layout([Place(0, 0)]), {source.name: source.path})


def _with_the_rest(failures: dict[str, Exception], matches: Matches, n_searched: int) -> Exception:
    """The first failure's error, which also carries the others and what was found in spite of them."""
    error = next(iter(failures.values()))
    vars(error).update(failures=failures, matches=matches)
    if n_searched or len(failures) > 1:
        error.add_note(
            f"{len(failures)} of the recordings failed, and are in .failures. "
            f"The other {n_searched} were searched, and their {len(matches)} matches are in .matches."
        )
    return error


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
    min_heard: float | None = None,
) -> Matches:
    """Find every airing of a clip in a recording, by a thorough search.

    Nearly all the time goes to decoding, so make an :class:`Index` for recordings that you will search again.

    Parameters
    ----------
    clip, recording
        Each is a file, a folder, an array, a list of those, or a mapping from names to files or arrays.
    sample_rate
        The rate of the arrays, in Hz. Where their rates differ, pass each as ``(samples, sample_rate)``.
    min_score, min_heard, max_speed_change, n_threads
        As in :meth:`Index.search`.
    config
        Chooses the features.
    track
        Which audio track of each recording to read, counted from 0.

    Raises
    ------
    AudioError
        If an input cannot be read, or a clip is silent, steady, too short or too long. A recording that
        fails does not stop the others: the error's ``matches`` holds what was found, and its ``failures`` the error of
        each such recording by name.

    Examples
    --------
    >>> [match.start for match in tascore.find("spot.wav", "monday.wav")]
    [20.0]
    """
    options = Options(thorough=True, min_score=min_score, max_speed_change=max_speed_change, min_heard=min_heard)
    n_threads = work.thread_count(n_threads)
    config = settle(config)
    failures: dict[str, Exception] = {}
    clips = [Clip(source, config) for source in folders.expand(as_sources(clip, sample_rate, "clip"))]
    sources = folders.expand(as_sources(recording, sample_rate, "recording", track), failures.__setitem__)

    def read(source: Source) -> Timeline | Exception:
        try:
            return _read(source, config)
        except TascoreError as error:
            return error

    results = work.parallel_map(read, sources, n_threads, "Reading")
    failures |= {source.name: got for source, got in zip(sources, results, strict=True) if isinstance(got, Exception)}
    timelines = [got for got in results if isinstance(got, Timeline)]
    names = tuple(clip.name for clip in clips)
    matches = with_scope(
        [match for timeline in timelines for match in engine.search(timeline, clips, options, None, n_threads)],
        clips=names,
        searched=[
            Searched(entry.describe(), 0.0, entry.duration, names, entry.track)
            for timeline in timelines
            for entry in timeline.entries
        ],
        settings=vars(options),
        why_empty=None if clips and sources else f"The list of {'recordings' if clips else 'clips'} is empty.",
    )
    if failures:
        raise _with_the_rest(failures, matches, len(timelines))
    return matches


def score_curve(
    clip: Audio, recording: Audio, *, sample_rate: float | None = None, config: Config | None = None, track: int = 0
) -> ScoreCurve:
    """Return the clip's score at every moment of a recording. The arguments and errors are those of :func:`find`.

    >>> curve = tascore.score_curve("spot.wav", "monday.wav")
    >>> bool(curve.scores.max() > curve.cutoff)
    True
    """
    prepared = Clip(as_source(clip, sample_rate, "clip"), settle(config))
    source = as_source(recording, sample_rate, "recording", track)
    return trace(_read(source, prepared.config), source.name, prepared)
