"""What the values given to ``Matches.filter`` mean, and why they select nothing."""

from __future__ import annotations

import fnmatch
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

from ..errors import SettingError
from ..support import tables
from .match import Match
from .recordings import Recording, canonical

# A message quotes no more than this many characters of a value.
MAX_QUOTED_LENGTH = 200


def _quoted(value: Any) -> str:
    return repr(value)[:MAX_QUOTED_LENGTH]


def _alternatives(field: str, value: Any) -> list[Any]:
    is_one = isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable) or field in ("spans", "gaps")
    return [value] if is_one or getattr(value, "ndim", 1) == 0 else list(value)


def _named(text: str, known: Collection[str]) -> tuple[list[str], bool]:
    """Return the names that a text could mean, and whether it means them all."""
    if not text or "\0" in text:
        # It cannot be a path.
        return ([text] if text in known else []), True
    if exact := [name for name in (text, canonical(text)) if name in known]:
        return exact, True
    paths = {name: os.path.abspath(name) for name in known}
    spellings = os.path.abspath(text), canonical(text)
    if same := [name for name in known if paths[name] in spellings]:
        return same, True
    ending = os.sep + os.path.normpath(text)
    without_suffixes = {name: os.path.splitext(path)[0] for name, path in paths.items()}
    for candidates in (paths, without_suffixes):
        if alike := [name for name in known if candidates[name].endswith(ending)]:
            return alike, len(alike) == 1
    folders = os.path.join(os.path.abspath(text), ""), os.path.join(os.path.realpath(text), "")
    inside = [name for name in known if paths[name].startswith(folders)]
    patterns = (text, f"*{ending}") if set(text) & set("*?") else ()
    return inside or [name for name in known if any(fnmatch.fnmatch(name, glob) for glob in patterns)], True


class Filter:
    """Call it with a match."""

    def __init__(
        self,
        values: Mapping[str, Any],
        fields: Sequence[str],
        matches: Sequence[Match],
        clips: tuple[str, ...],
        recordings: Callable[[], Sequence[Recording]],
        clip_labels: Mapping[str, Mapping[str, str]],
    ) -> None:
        self.clips = clips
        self.why_empty: str | None = None
        self._tests: list[Callable[[Match], bool]] = []
        #: What the values ask of a recording. The others' hours are no longer part of the result.
        self.recording_tests: list[Callable[[Recording], bool]] = []
        for field, value in values.items():
            wanted = _alternatives(field, value)
            if not wanted:
                self.why_empty = f"The filter's list for {field} is empty."
            if field == "clip":
                allowed = self._want_names(field, wanted, clips)
                self.clips = tuple(clip for clip in self.clips if clip in allowed)
            elif field in clip_labels:
                self._want_clip_label(field, wanted, clip_labels[field])
            elif field == "recording":
                known = [*(match.recording for match in matches), *(recording.name for recording in recordings())]
                self._want_recordings(self._want_names(field, wanted, known))
            elif field in fields and field != "labels":
                self._want_values(field, wanted, matches)
            else:
                present = [*(match.labels for match in matches), *(recording.labels for recording in recordings())]
                if field != "labels" and not any(field in labels for labels in present):
                    raise SettingError(f"A match has no field {field!r}, nor such a label; it has {', '.join(fields)}.")
                self._want_labels(wanted if field == "labels" else [{field: item} for item in wanted], present)

    def __call__(self, match: Match) -> bool:
        return all(test(match) for test in self._tests)

    def _want_names(self, field: str, wanted: list[Any], names: Iterable[str]) -> set[str]:
        known = dict.fromkeys(names)
        allowed: set[str] = set()
        for item in wanted:
            item = item.name if isinstance(item, Recording) else item
            text = os.fsdecode(item) if isinstance(item, str | bytes | os.PathLike) else ""
            meant, is_sure = _named(text, known)
            if meant and is_sure:
                allowed.update(meant)
            elif meant:
                self.why_empty = f"{text!r} could be any of {tables.some_of(meant)}; give more of its path."
            else:
                present = f"there is {tables.some_of(list(known))}" if known else "there is none"
                self.why_empty = f"No {field} is called {_quoted(text or item)}; {present}."
        self._tests.append(lambda match: getattr(match, field) in allowed)
        return allowed

    def _want_clip_label(self, label: str, wanted: list[Any], by_clip: Mapping[str, str]) -> None:
        self.clips = tuple(clip for clip in self.clips if by_clip.get(clip) in wanted)
        allowed = set(self.clips)
        self._tests.append(lambda match: match.clip in allowed)
        if wanted and not allowed:
            asked = tables.some_of([_quoted(item) for item in wanted])
            self.why_empty = (
                f"No clip has the {label} {asked}; there is {tables.some_of(sorted(set(by_clip.values())))}."
            )

    def _want_recordings(self, names: set[str]) -> None:
        self.recording_tests.append(lambda recording: recording.name in names)

    def _want_values(self, field: str, wanted: list[Any], matches: Sequence[Match]) -> None:
        self._tests.append(lambda match: getattr(match, field) in wanted)
        if matches and wanted and not any(map(self._tests[-1], matches)):
            present = list(dict.fromkeys(str(getattr(match, field)) for match in matches))
            asked = tables.some_of([_quoted(item) for item in wanted])
            self.why_empty = f"None has the {field} {asked}; there is {tables.some_of(present)}."

    def _want_labels(self, wanted: list[Any], present: Sequence[Mapping[str, str]]) -> None:
        def has_all(labels: Mapping[str, str], item: Mapping[str, Any]) -> bool:
            """An empty mapping asks for no labels at all."""
            if not item:
                return not labels
            return all(labels.get(name) in _alternatives("labels", value) for name, value in item.items())

        def fits(labels: Mapping[str, str]) -> bool:
            return any(has_all(labels, item) for item in wanted if isinstance(item, Mapping))

        self._tests.append(lambda match: fits(match.labels))
        self.recording_tests.append(lambda recording: fits(recording.labels))
        if wanted and not any(map(fits, present)):
            pairs = sorted({f"{name}={value}" for labels in present for name, value in labels.items()})
            known = f"there is {tables.some_of(pairs)}" if pairs else "none has any label"
            self.why_empty = f"No recording has the labels {tables.some_of([repr(item) for item in wanted])}; {known}."
