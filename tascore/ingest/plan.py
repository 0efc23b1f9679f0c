"""What an add will store about each of its inputs, decided before any audio is read."""

from __future__ import annotations

import os
from collections import defaultdict
from dataclasses import replace

from ..audio import folders
from ..audio.excerpt import stamp_of
from ..audio.source import Source
from ..errors import NotAudioError, SettingError
from ..results.recordings import Entry
from ..stations import series
from ..stations.added_folders import innermost, is_within
from ..storage.store import Snapshot
from ..support import times
from ..support.times import TimePattern
from .inputs import Inputs
from .notes import Notes
from .remembering import folder_of


def notes_on(name: str, notes: Notes, inputs: Inputs, snapshot: Snapshot) -> Notes:
    """A new file takes its folder's options where none are given. A known file keeps its own."""
    folder = None if name in snapshot.entries else folder_of(name, inputs, snapshot.folders)
    return notes.filled_from(folder, name) if folder else notes


class Plan:
    def __init__(self, snapshot: Snapshot, inputs: Inputs, notes: Notes) -> None:
        self.entries = snapshot.entries
        self._folders = snapshot.folders
        self._inputs = inputs
        self._given = notes
        self._notes = {name: notes_on(name, notes, inputs, snapshot) for name in inputs.sources}
        self._is_one_of_several = len(inputs.sources) > 1 or bool(inputs.found_in)

        existing = series.Existing(self.entries.values())
        #: The series of each input that is in one.
        self.series_of = self._assign_series(existing)
        names = defaultdict(list)
        for name, prefix in self.series_of.items():
            if name not in inputs.found_in or not folders.is_other_kind_of_file(name, NotAudioError()):
                names[prefix].append(name)
        if notes.clock.start_time and len(names) > 1:
            raise SettingError(f"start_time suits one series, not {len(names)}; add each folder by itself.")

        self._follows: dict[str, str | None] = {}
        self._series_labels: dict[str, dict[str, str] | None] = {}
        for prefix in set(self.series_of.values()):
            members = existing.members.get(prefix, [])
            self._follows |= series.predecessors(prefix, members, names[prefix])
            if members:
                self._series_labels[prefix] = max(members, key=lambda entry: series.natural_key(entry.name)).labels

    def _assign_series(self, existing: series.Existing) -> dict[str, str]:
        found_in = self._inputs.found_in
        listed = [name for name in self._inputs.sources if name not in found_in or found_in[name].wildcard]
        listed_prefix = series.prefix_of(listed) if listed and self._given.is_consecutive else ""
        assigned = {}
        for name, source in self._inputs.sources.items():
            prefix = None
            if old := self.entries.get(name):
                prefix = old.series
            elif source.path:
                prefix = existing.continued_by(name)
            if folder := self._series_folder(name):
                # A link can lead out of the folder.
                own = os.path.join(folder if is_within(name, folder) else os.path.dirname(name), "")
                # A series of a subfolder, or of a folder above, stays as it is.
                if prefix is None or (self._given.is_consecutive and os.path.dirname(prefix) == folder):
                    prefix = own
            elif self._given.is_consecutive and prefix is None:
                continued = existing.continued_by(name)
                is_continued = continued and (continued.startswith(listed_prefix) or len(listed) == 1)
                prefix = continued if is_continued else listed_prefix
            if prefix is not None:
                assigned[name] = prefix
        return assigned

    def _series_folder(self, name: str) -> str | None:
        """The folder whose files are one series with this one. The files of a wildcard are one by their names."""
        if not self._notes[name].is_consecutive:
            return None
        if self._given.is_consecutive:
            folder = self._inputs.found_in.get(name)
        else:
            folder = folder_of(name, self._inputs, self._folders)
        return folder.path if folder and not folder.wildcard else None

    def with_track(self, source: Source) -> Source:
        """A folder's file keeps its track until another is given."""
        name = source.name
        track = self._notes[name].track
        if track is None and name in self.entries and name in self._inputs.found_in:
            track = self.entries[name].track
        return replace(source, track=track or 0) if source.path else source

    def pattern_of(self, name: str) -> TimePattern | None:
        """The pattern that dates an input, or else that of a known file's folder."""
        if name in self._notes and (pattern := self._notes[name].clock.pattern):
            return pattern
        folder = innermost(self._folders.values(), name)
        return times.pattern_of(folder.time_pattern) if folder and folder.time_pattern else None

    def is_undated(self, name: str) -> bool:
        """Whether this is a new file that its folder's pattern does not fit, and that no series will date."""
        clock = self._notes[name].clock
        if name in self.entries or name in self.series_of or clock.pattern or clock.start_time:
            return False
        folder = folder_of(name, self._inputs, self._folders)
        return bool(folder and folder.time_pattern)

    def _repeated_time(self, name: str) -> str | None:
        """The text of the time in this name, if the file before it in its series has the same."""
        pattern = self._notes[name].clock.pattern
        before = self._follows.get(name)
        if not (pattern and before):
            return None
        found = pattern.find(name)
        if not found or found != pattern.find(self.series_of[name] + before):
            return None
        _, text = found
        return text

    def drafts(self, source: Source) -> tuple[list[Entry], bool]:
        """Return the entry as far as it is known, once for each reading of its time, and whether to read the audio."""
        name = source.name
        old = self.entries.get(name)
        notes = self._notes[name]
        # Taken before reading, so that a file which is still growing counts as changed next time.
        stamp = stamp_of(name, source.path) if source.path else None
        is_same_audio = bool(old and stamp and (old.stamp, old.track) == (stamp, source.track))
        must_read = not (is_same_audio and old and old.has_fingerprints)

        entry = old or Entry(name, 0.0, 0)
        clock = notes.clock
        prefix = self.series_of.get(name)
        if must_read:
            entry = entry._replace(stamp=stamp, track=source.track, has_fingerprints=True, digest=None)
        if prefix != entry.series:
            entry = entry._replace(series=prefix, follows=self._follows.get(name))
        if old is None and self._given.labels is None and prefix in self._series_labels:
            entry = entry._replace(labels=self._series_labels[prefix])
        elif notes.labels is not None:
            entry = entry._replace(labels=dict(notes.labels) or None)
        if prefix is not None and self._is_one_of_several and self._follows.get(name, "") is not None:
            # A series' start time is that of its first file.
            clock = replace(clock, start_time=None)
        if text := self._repeated_time(name):
            # Names that give only the day give every file the same time. It is reckoned once their lengths are known.
            is_reckoned = entry.precision == 0 and entry.time_text == text
            if not is_reckoned:
                entry = entry._replace(start_time=None, precision=0.0, time_text=text)
            return [entry], must_read
        try:
            return clock.readings(entry, is_same_audio), must_read
        except SettingError:
            # Cover art has no date, and needs none: let it fail as not being audio.
            next(source.blocks())
            raise
