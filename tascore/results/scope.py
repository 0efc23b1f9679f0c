"""What a search covered, which its matches remember: a count means little without it."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from .recordings import Labels, Recording


class Searched(NamedTuple):
    """The seconds of a recording that were searched, and for which clips."""

    recording: Recording
    start: float
    end: float
    clips: tuple[str, ...]
    track: int = 0


class ClipNotes(NamedTuple):
    """What people have said of a clip."""

    #: Such as ``{"advertiser": "Acme"}``.
    labels: Mapping[str, str] = Labels()
    #: Its other names, such as a cart number.
    aliases: tuple[str, ...] = ()


class Searches:
    """One search's :class:`Searched`. Listing thousands of files takes longer than searching them, so it waits."""

    def __init__(self, parts: Iterable[Searched] | Callable[[], Iterable[Searched]]) -> None:
        self._parts = parts if callable(parts) else tuple(parts)

    def parts(self) -> tuple[Searched, ...]:
        if callable(parts := self._parts):
            self._parts = parts = tuple(parts())
        return parts

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.parts(),)


def _of_clips(search: Searches, wanted: set[str]) -> Iterable[Searched]:
    narrowed = functools.cache(lambda clips: tuple(clip for clip in clips if clip in wanted))
    return (part._replace(clips=narrowed(part.clips)) for part in search.parts())


class Several(tuple[object, ...]):
    """The values that one setting had in searches that were joined."""

    def __str__(self) -> str:
        return ", ".join(map(str, self))


def _either(ours: object, theirs: object) -> object:
    values = list(ours) if isinstance(ours, Several) else [ours]
    values += [value for value in (theirs if isinstance(theirs, Several) else [theirs]) if value not in values]
    return Several(values) if values[1:] else ours


def _united(parts: list[Searched]) -> list[Searched]:
    """Merge what several searches covered of one recording."""
    ranges: dict[str, list[list[float]]] = defaultdict(list)
    for part in sorted(parts, key=lambda part: part.start):
        for clip in part.clips:
            if ranges[clip] and part.start <= ranges[clip][-1][1]:
                ranges[clip][-1][1] = max(ranges[clip][-1][1], part.end)
            else:
                ranges[clip].append([part.start, part.end])
    clips = defaultdict(list)
    for clip, limits in ranges.items():
        for start, end in limits:
            clips[start, end].append(clip)
    merged = [parts[-1]._replace(start=start, end=end, clips=tuple(clips[start, end])) for start, end in sorted(clips)]
    return merged or parts[:1]


@dataclass(frozen=True, eq=False)
class Scope:
    clips: tuple[str, ...] = ()
    searches: tuple[Searches, ...] = ()
    settings: Mapping[str, object] = field(default_factory=dict)
    #: Why nothing could have matched.
    why_empty: str | None = None

    def join(self, other: Scope) -> Scope:
        settings = {**other.settings, **self.settings}
        for name in self.settings.keys() & other.settings.keys():
            settings[name] = _either(self.settings[name], other.settings[name])
        searches = tuple(dict.fromkeys(self.searches + other.searches))
        return Scope(self.clips + other.clips, searches, settings, self.why_empty or other.why_empty)

    def of_clips(self, clips: tuple[str, ...]) -> Scope:
        """The same searches, as if they had been for these clips alone."""
        if set(self.clips) <= set(clips):
            return replace(self, clips=clips)
        searches = tuple(Searches(functools.partial(_of_clips, search, set(clips))) for search in self.searches)
        return replace(self, clips=clips, searches=searches)

    def of_recordings(self, tests: Sequence[Callable[[Recording], bool]]) -> Scope:
        """The same searches, as if they had been of the recordings that pass these tests alone."""
        if not tests:
            return self
        parts = (part for part in self.searched if all(test(part.recording) for test in tests))
        return replace(self, searches=(Searches(parts),))

    @functools.cached_property
    def searched(self) -> tuple[Searched, ...]:
        by_name = defaultdict(list)
        for search in self.searches:
            for part in search.parts():
                by_name[part.recording.name].append(part)
        groups = (by_name[name] for name in sorted(by_name))
        return tuple(part for parts in groups for part in (_united(parts) if parts[1:] else parts))
