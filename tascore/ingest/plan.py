"""What an add will store about each of its inputs, decided before any audio is read."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from ..audio import folders
from ..audio.excerpt import stamp_of
from ..audio.source import Source
from ..errors import NotAudioError, SettingError
from ..results.recordings import Entry, canonical
from ..stations import series
from ..stations.clocks import Clock
from . import moves


def list_sources(
    given: Sequence[Source], skip: str, on_error: Callable[[str, Exception], None]
) -> tuple[list[Source], dict[str, str]]:
    """Return every input under the name that an index gives it, and the given folder of those that were in one."""
    sources, found_in, named = {}, {}, set()
    for source in given:
        if source.path and os.path.isdir(source.path):
            folder = os.path.realpath(source.path)
            for path in folders.walk(folder, skip, on_error):
                sources[path], found_in[path] = Source(path, path, source.track), folder
        else:
            name = canonical(source.path) if source.path else source.name
            sources[name] = replace(source, name=name)
            named.add(name)
    return list(sources.values()), {name: folder for name, folder in found_in.items() if name not in named}


@dataclass(frozen=True)
class Notes:
    """What the caller says of the recordings."""

    clock: Clock
    labels: Mapping[str, str] | None
    is_consecutive: bool

    def check(self, sources: Sequence[Source]) -> None:
        if self.clock.start_time and len(sources) > 1 and not self.is_consecutive:
            raise SettingError(
                f"start_time suits one recording or one consecutive series, not {len(sources)} separate files; "
                "use time_pattern for several."
            )

    def contradict(self, name: str, entry: Entry) -> bool:
        """Whether the file is said to be from another time or station than the entry."""
        stations = {labels["station"] for labels in (self.labels, entry.labels) if labels and "station" in labels}
        return len(stations) > 1 or moves.is_other_time(self.clock.stated(name), entry)


class Plan:
    def __init__(
        self, entries: Mapping[str, Entry], sources: Sequence[Source], found_in: Mapping[str, str], notes: Notes
    ) -> None:
        self.entries, self._found_in, self._notes = entries, found_in, notes
        existing = series.Existing(entries.values())
        #: The series of each input that is in one.
        self.series_of = self._assign_series(sources, existing)
        self._follows: dict[str, str | None] = {}
        self._series_labels: dict[str, dict[str, str] | None] = {}
        names = defaultdict(list)
        for name, prefix in self.series_of.items():
            if name not in found_in or not folders.is_bystander(name, NotAudioError()):
                names[prefix].append(name)
        for prefix, members in ((prefix, existing.members.get(prefix, [])) for prefix in set(self.series_of.values())):
            self._follows |= series.predecessors(prefix, members, names[prefix])
            if members:
                self._series_labels[prefix] = max(members, key=lambda entry: series.natural_key(entry.name)).labels
        self._is_one_of_several = len(sources) > 1 or bool(found_in)
        if notes.clock.start_time and len(names) > 1:
            raise SettingError(f"start_time suits one series, not {len(names)}; add each folder by itself.")

    def _assign_series(self, sources: Sequence[Source], existing: series.Existing) -> dict[str, str]:
        is_consecutive = self._notes.is_consecutive
        listed = [source.name for source in sources if source.name not in self._found_in]
        listed_prefix = series.prefix_of(listed) if listed and is_consecutive else ""
        assigned = {}
        for source in sources:
            name, prefix = source.name, None
            if old := self.entries.get(name):
                prefix = old.series
            elif source.path:
                prefix = existing.continued_by(name)
            if is_consecutive and (folder := self._found_in.get(name)):
                # A link can lead out of the folder.
                own = os.path.join(folder if name.startswith(os.path.join(folder, "")) else os.path.dirname(name), "")
                # A series of a subfolder, or of a folder above, stays as it is.
                prefix = own if prefix is None or os.path.dirname(prefix) == folder else prefix
            elif is_consecutive and prefix is None:
                is_continued = (continued := existing.continued_by(name)) and continued.startswith(listed_prefix)
                prefix = continued if is_continued or (continued and len(listed) == 1) else listed_prefix
            if prefix is not None:
                assigned[name] = prefix
        return assigned

    def _repeated_time(self, name: str) -> str | None:
        """The text of the time in this name, if the file before it in its series has the same."""
        pattern, before = self._notes.clock.pattern, self._follows.get(name)
        if (
            pattern
            and before
            and (found := pattern.find(name))
            and found == pattern.find(self.series_of[name] + before)
        ):
            return found[1]
        return None

    def drafts(self, source: Source) -> tuple[list[Entry], bool]:
        """Return the entry as far as it is known, once for each reading of its time, and whether to read the audio."""
        name, old = source.name, self.entries.get(source.name)
        # Taken before reading, so that a file which is still growing counts as changed next time.
        stamp = stamp_of(name, source.path) if source.path else None
        is_same_audio = bool(old and stamp and (old.stamp, old.track) == (stamp, source.track))
        must_read = not (is_same_audio and old and old.has_fingerprints)

        entry, clock, prefix = old or Entry(name, 0.0, 0), self._notes.clock, self.series_of.get(name)
        if must_read:
            entry = entry._replace(stamp=stamp, track=source.track, has_fingerprints=True, digest=None)
        if prefix != entry.series:
            entry = entry._replace(series=prefix, follows=self._follows.get(name))
        if self._notes.labels is not None:
            entry = entry._replace(labels=dict(self._notes.labels) or None)
        elif prefix is not None and old is None:
            entry = entry._replace(labels=self._series_labels.get(prefix))
        if prefix is not None and self._is_one_of_several and self._follows.get(name, "") is not None:
            # A series' start time is that of its first file.
            clock = replace(clock, start_time=None)
        if text := self._repeated_time(name):
            # Names that give only the day give every file the same time. It is reckoned once their lengths are known.
            is_reckoned = entry.precision == 0 and entry.time_text == text
            return [entry if is_reckoned else entry._replace(start_time=None, precision=0.0, time_text=text)], must_read
        try:
            return clock.readings(entry, is_same_audio), must_read
        except SettingError:
            # Cover art has no date, and needs none: let it fail as not being audio.
            next(source.blocks())
            raise
