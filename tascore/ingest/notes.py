"""What the caller of an add says of its recordings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ..results.recordings import Entry, checked_labels
from ..stations.added_folders import AddedFolder
from ..stations.clocks import Clock
from ..support import times
from . import moves


@dataclass(frozen=True)
class Notes:
    """None stands for an option that was not given."""

    clock: Clock = Clock(None, None, None)  # noqa: RUF009
    labels: Mapping[str, str] | None = None
    is_consecutive: bool | None = None
    track: int | None = None

    @classmethod
    def checked(
        cls, clock: Clock, labels: Mapping[str, str] | None, consecutive: bool | None, track: int | None
    ) -> Notes:
        return cls(
            clock,
            None if labels is None else checked_labels(labels),
            None if consecutive is None else bool(consecutive),
            None if track is None else int(track),
        )

    def filled_from(self, folder: AddedFolder, name: str) -> Notes:
        """The notes on a new file, with its folder's options in place of those that were not given."""
        start_time = self.clock.start_time
        pattern = self.clock.pattern
        zone = self.clock.zone
        if folder.time_pattern and not (start_time or pattern):
            remembered = times.pattern_of(folder.time_pattern)
            pattern = remembered if remembered.find(name) else None
        if folder.timezone and not zone and (start_time or pattern):
            zone = times.as_zone(folder.timezone)
        return Notes(
            Clock(start_time, pattern, zone),
            folder.labels if self.labels is None else self.labels,
            folder.consecutive if self.is_consecutive is None else self.is_consecutive,
            folder.track if self.track is None else self.track,
        )

    def applied_to(self, folder: AddedFolder) -> AddedFolder:
        """The folder, with the options that were given in place of its own."""
        if self.clock.pattern or self.clock.start_time:
            folder = folder._replace(time_pattern=self.clock.pattern.text if self.clock.pattern else None)
        if self.clock.zone:
            folder = folder._replace(timezone=times.text_of_zone(self.clock.zone))
        if self.labels is not None:
            folder = folder._replace(labels=dict(self.labels) or None)
        if self.is_consecutive is not None:
            folder = folder._replace(consecutive=self.is_consecutive)
        if self.track is not None:
            folder = folder._replace(track=self.track)
        return folder

    def contradict(self, name: str, entry: Entry) -> bool:
        """Whether the file is said to be from another time, station or track than the entry."""
        stations = {labels["station"] for labels in (self.labels, entry.labels) if labels and "station" in labels}
        if len(stations) > 1 or self.track not in (None, entry.track):
            return True
        return moves.is_other_time(self.clock.stated(name), entry)
