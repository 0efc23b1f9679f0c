"""One airing of a clip."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias, get_args

from ..errors import AudioError
from ..support import checks
from .recordings import Labels

if TYPE_CHECKING:
    from ..audio.excerpt import Excerpt

#: What a person may say of a match. ``"in full"`` accepts it, and says that none of the spot was missing.
Decision: TypeAlias = Literal["accept", "reject", "in full"]
DECISIONS: tuple[Decision, ...] = get_args(Decision)

#: Reads the audio between two times, in seconds into a match's recording.
Loader: TypeAlias = Callable[[float, float], "Excerpt"]
ClipLoader: TypeAlias = Callable[[], "Excerpt"]


class Span(NamedTuple):
    """A part of a clip, and where it falls in the recording. All four are in seconds.

    >>> index.search("spot.wav")[0].spans
    (Span(clip_start=0.0, clip_end=15.0, start=20.0, end=35.0),)
    """

    clip_start: float
    clip_end: float
    start: float
    end: float


class Place(NamedTuple):
    """Where a search laid a match's recording among the others."""

    #: Equal for the matches that were found on one timeline.
    timeline: Hashable
    #: Seconds from the start of that timeline to the recording's. Stations lie far apart.
    offset: float


class _Attachments:
    """What a match carries besides its fields. It takes no part in comparing, printing or exporting."""

    _loader: Loader | None = None
    _clip_loader: ClipLoader | None = None
    _place: Place | None = None
    _decision: Decision | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)
        # Pickles of earlier releases mark an accepted match in this way.
        if state.get("_accepted") and self._decision is None:
            object.__setattr__(self, "_decision", "accept")


@dataclass(frozen=True, kw_only=True)
class Match(_Attachments):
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
    #: How likely it is that this is the clip's own sound, and not another that shares material with it, from 0 to 1.
    probability: float = 1.0

    def load(self, *, margin: float = 0.0) -> Excerpt:
        """Read this airing from its recording, and those joined to it, with ``margin`` seconds on either side.

        Raises :class:`AudioError` if the recording was an array or a live stream, or its file has changed.

        >>> index.search("spot.wav")[0].load(margin=1).save("airing.wav")
        """
        margin = checks.number("margin", margin, 0)
        if self._loader is None:
            raise AudioError(f"{self.recording} did not come from a file, so there is no audio to load.")
        return self._loader(max(0.0, self.start - margin), self.end + margin)


def attach(
    match: Match,
    *,
    loader: Loader | None = None,
    clip_loader: ClipLoader | None = None,
    place: Place | None = None,
    decision: Decision | None = None,
) -> Match:
    """Set those attachments that are given, and return the same match.

    ``copy.copy`` keeps attachments, and ``dataclasses.replace`` drops them.
    """
    given = {"_loader": loader, "_clip_loader": clip_loader, "_place": place, "_decision": decision}
    for name, value in given.items():
        if value is not None:
            object.__setattr__(match, name, value)
    return match
