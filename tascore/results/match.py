"""One airing of a clip."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

from ..errors import AudioError
from ..support import checks
from .recordings import Labels

if TYPE_CHECKING:
    from ..audio.excerpt import Excerpt


class Span(NamedTuple):
    """A part of a clip, and where it falls in the recording. All four are in seconds.

    >>> index.search("spot.wav")[0].spans
    (Span(clip_start=0.0, clip_end=15.0, start=20.0, end=35.0),)
    """

    clip_start: float
    clip_end: float
    start: float
    end: float


@dataclass(frozen=True, kw_only=True)
class Match:
    """One airing of a clip.

    >>> match = index.search("spot.wav")[0]
    >>> match.clip, match.start, match.end, match.coverage
    ('spot.wav', 20.0, 35.0, 1.0)
    """

    #: The name of the recording.
    recording: str
    #: The name of the clip.
    clip: str
    #: Seconds into the recording at which the clip's first sample falls, or 0 if that is before it began.
    start: float
    #: The same for the clip's last sample. It passes the recording's end where the airing runs into the next file.
    end: float
    #: From 0 for unrelated audio to 1 for a perfect copy of the whole clip.
    score: float
    #: The share of the clip's sound that was heard, from 0 to 1.
    coverage: float = 1.0
    #: How fast it aired. 1.02 is 2 % faster than the clip.
    speed: float = 1.0
    #: The parts of the clip that were heard.
    spans: tuple[Span, ...] = ()
    #: The parts that were not.
    gaps: tuple[Span, ...] = ()
    #: ``start`` by the wall clock, if the recording has a start time.
    start_time: datetime | None = None
    #: The recording's labels.
    labels: Mapping[str, str] = field(default_factory=Labels)
    #: ``"whole"`` if the clip is there from end to end, however faint. ``"part"`` if some of it was cut or replaced.
    #: ``"background"`` if only its quieter layer aired: it was recorded under a voice, or its music aired alone.
    kind: str = "whole"
    #: How many standard deviations above chance the evidence lies.
    significance: float = 0.0
    #: ``end`` by the wall clock.
    end_time: datetime | None = None

    def load(self, *, margin: float = 0.0) -> Excerpt:
        """Read this airing from its recording, and those joined to it, with ``margin`` seconds on either side.

        Raises :class:`AudioError` if the recording was an array or a live stream, or its file has changed.

        >>> index.search("spot.wav")[0].load(margin=1).save("airing.wav")
        """
        margin = checks.number("margin", margin, 0)
        if (loader := vars(self).get("_loader")) is None:
            raise AudioError(f"{self.recording} did not come from a file, so there is no audio to load.")
        return loader(max(0.0, self.start - margin), self.end + margin)


def attach_loader(match: Match, loader: Callable[[float, float], Excerpt] | None) -> Match:
    """The loader is no field: it takes no part in comparing, printing or exporting."""
    vars(match)["_loader"] = loader
    return match
