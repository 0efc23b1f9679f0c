"""Lay each station's recordings end to end, by their clocks and, where two overlap, by their sound."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from . import grouping, overlaps
from .grouping import Slot
from .overlaps import Fingerprinted, Recorded

# Codecs pad a file by up to this many seconds.
PADDING_SECONDS = 0.2
# A recorder's clock runs up to this much faster than its sound card's.
CLOCK_ERROR = 0.001
# Two lengths of time that come from names to the second are equal if they differ by less than this.
SAME_SECONDS = 1.0 + PADDING_SECONDS
# A recorder that has lost its stream is back within this many seconds ...
MAX_RECONNECT_SECONDS = 30.0
# ... and is then sent at most this many seconds that it already has.
MAX_BACKLOG_SECONDS = 120.0
# How far before and after a doubtful overlap its sound is looked for.
NEARBY_SECONDS = 6 * 3600.0
# A station whose clocks clash is laid in several lanes. A recording may continue one of the latest few.
MAX_LANES = 4
#: Lanes lie further apart, in frames, than any clip reaches.
LANE_SPACING = 1 << 20

#: The result of each comparison of sound, by a name that says what was compared. None where nothing was found.
Overlaps = dict[str, int | None]


class Place(NamedTuple):
    #: The recording's number among the entries.
    number: int
    #: Its first frame, on one axis for all stations.
    position: int
    #: The number of the recording that it follows, if any, and the frames from that one's end.
    follows: int | None = None
    gap: int = 0


@dataclass
class Layout:
    #: In order of position.
    places: list[Place] = field(default_factory=list)
    overlaps: Overlaps = field(default_factory=dict)
    #: Pairs of one station whose clocks overlap, though their sound differs.
    clashes: list[tuple[int, int]] = field(default_factory=list)


@dataclass
class _Lane:
    """Recordings of one station that follow each other."""

    places: list[Place]
    #: The recording that reaches furthest, and its position in the lane.
    last: Slot
    position: int = 0
    #: The seconds by which its sound began before its start time, as a backlog does.
    early_seconds: float = 0.0


class _ByClocks(NamedTuple):
    """What the start times say of two recordings, in seconds."""

    #: From the end of the earlier to the start of the later.
    gap: float
    #: How coarsely the start times were rounded.
    rounding: float
    #: How far the gap can be from the truth.
    tolerance: float


def lay_out(
    homes: Sequence[tuple[Fingerprinted, int]], hop: float, known: Overlaps | None, is_complete: bool
) -> Layout:
    """``known`` comparisons are not made again. If it is complete, one that it lacks found nothing."""
    builder = _Builder(homes, hop, known, is_complete)
    origin = 0
    for slots in grouping.group(builder.entries).values():
        for lane in builder.lanes_of(slots):
            places = sorted(lane.places, key=lambda place: place.position)
            origin += LANE_SPACING - places[0].position
            builder.layout.places += [Place(number, origin + at, follows, gap) for number, at, follows, gap in places]
            origin += lane.position + builder.lengths[lane.last.number]
    return builder.layout


class _Builder:
    """A shift is the number of frames from the start of one recording to the start of the next."""

    def __init__(
        self, homes: Sequence[tuple[Fingerprinted, int]], hop: float, known: Overlaps | None, is_complete: bool
    ) -> None:
        self.entries = [shelf.entries[number] for shelf, number in homes]
        self.lengths = [int(shelf.n_prints[number]) for shelf, number in homes]
        self.layout = Layout()
        self._homes = homes
        self._hop = hop
        self._known = known or {}
        self._is_complete = is_complete and known is not None
        # The station that is being laid out, and the place in it of the recording in hand.
        self._slots: Sequence[Slot] = ()
        self._current = 0

    def lanes_of(self, slots: Sequence[Slot]) -> list[_Lane]:
        lanes: list[_Lane] = []
        self._slots = slots
        for current, slot in enumerate(slots):
            self._current = current
            if found := self._find_lane(lanes[-MAX_LANES:], slot):
                self._extend(*found, slot)
            else:
                lanes.append(_Lane([Place(slot.number, 0)], slot))
        return lanes

    def _extend(self, lane: _Lane, shift: int, slot: Slot) -> None:
        gap = shift - self.lengths[lane.last.number]
        lane.places.append(Place(slot.number, lane.position + shift, lane.last.number, gap))
        if gap + self.lengths[slot.number] >= 0:
            if gap < 0:
                lane.early_seconds = max(0.0, self._by_clocks(lane.last, slot).gap - gap * self._hop)
            else:
                lane.early_seconds = 0.0
            lane.last = slot
            lane.position += shift

    def _by_clocks(self, earlier: Slot, later: Slot) -> _ByClocks:
        duration = self.entries[earlier.number].duration
        gap = 0.0 if earlier.start is None or later.start is None else later.start - earlier.start - duration
        rounding = max(earlier.precision, later.precision, 2 * PADDING_SECONDS)
        return _ByClocks(gap, rounding, rounding + PADDING_SECONDS + CLOCK_ERROR * duration)

    def _find_lane(self, lanes: list[_Lane], slot: Slot) -> tuple[_Lane, int] | None:
        """Return the lane, and the shift from its last recording."""
        if len(lanes) > 1:
            lanes.sort(key=lambda lane: self._distance(lane.last, slot))
        for lane in lanes:
            if (shift := self._shift_by_sound(lane.last, slot)) is not None:
                return lane, shift
        found = None
        for lane in lanes:
            gap, rounding, tolerance = self._by_clocks(lane.last, slot)
            if gap + lane.early_seconds < -tolerance:
                self.layout.clashes.append((lane.last.number, slot.number))
            elif found is None:
                gap_frames = round(gap / self._hop) if gap >= rounding - PADDING_SECONDS else 0
                found = lane, self.lengths[lane.last.number] + gap_frames
        return found

    def _distance(self, earlier: Slot, later: Slot) -> tuple[float, int]:
        """Smallest for the nearest by the clocks, and then for the most alike by name."""
        clocks = self._by_clocks(earlier, later)
        n_same_letters = sum(map(operator.eq, self.entries[earlier.number].name, self.entries[later.number].name))
        return max(abs(clocks.gap), clocks.tolerance), -n_same_letters

    def _shift_by_sound(self, earlier: Slot, later: Slot) -> int | None:
        shift = self._shared_sound(earlier, later)
        return shift if shift is not None and self._is_overlap(earlier, later, shift) else None

    def _shared_sound(self, earlier: Slot, later: Slot) -> int | None:
        """The shift at which the two hold the same sound: where the clocks put it, or else as a backlog."""
        if earlier.start is None or later.start is None:
            return None
        gap, _, tolerance = self._by_clocks(earlier, later)
        shift = None
        if gap < tolerance:
            expected = self.lengths[earlier.number] + round(gap / self._hop)
            reach = round(tolerance / self._hop)
            shift = self._compared(earlier, later, f"{expected} {reach}", overlaps.measure_overlap, expected, reach)
        if shift is not None and self._fits_clocks(earlier, later, shift):
            return shift
        if -MAX_BACKLOG_SECONDS < gap < MAX_RECONNECT_SECONDS + tolerance:
            max_frames = round(MAX_BACKLOG_SECONDS / self._hop)
            backlog = self._compared(earlier, later, "backlog", overlaps.find_backlog, max_frames)
            # Of two shifts, the one at which more sound is shared has more evidence.
            if backlog is not None and (shift is None or backlog < shift - overlaps.MAX_SLIP):
                return backlog
        return shift

    def _fits_clocks(self, earlier: Slot, later: Slot, shift: int) -> bool:
        """Whether the start times give this shift, to the second."""
        error = self._by_clocks(earlier, later).gap + self._seconds_shared(earlier, shift)
        return abs(error) < SAME_SECONDS + CLOCK_ERROR * self.entries[earlier.number].duration

    def _is_overlap(self, earlier: Slot, later: Slot, shift: int) -> bool:
        """Shared sound may also be a spot that ends one recording, and airs again at the start of the next."""
        seconds = self._seconds_shared(earlier, shift)
        clocks = self._by_clocks(earlier, later)
        if seconds < overlaps.BLOCK_FRAMES * self._hop or seconds > MAX_BACKLOG_SECONDS:
            # Too short or too long to be such a spot.
            return True
        if clocks.gap < -clocks.tolerance or self._fits_clocks(earlier, later, shift):
            return True
        if self._differ_in_part(earlier, later, shift):
            return False
        if self._do_neighbours_confirm(earlier, later, seconds):
            return True
        if abs(clocks.gap) < SAME_SECONDS - PADDING_SECONDS:
            # Files that overlap would meet so exactly only by chance.
            return False
        nearby = self._nearby()
        others = [Recorded(*self._homes[number]) for number in nearby]
        question = f"airs again {shift} {sum(self.entries[number].checksum for number in nearby):x}"
        return not self._compared(earlier, later, question, overlaps.is_second_airing, shift, others)

    def _differ_in_part(self, earlier: Slot, later: Slot, shift: int) -> bool:
        return bool(self._compared(earlier, later, f"differ {shift}", overlaps.differ_in_part, shift))

    def _seconds_shared(self, earlier: Slot, shift: int) -> float:
        return (self.lengths[earlier.number] - shift) * self._hop

    def _do_neighbours_confirm(self, earlier: Slot, later: Slot, seconds: float) -> bool:
        """Whether the join before or after overlaps by as much, or the next start time makes room for the overlap."""
        joins = []
        if self._current >= 2 and self._slots[self._current - 1] == earlier:
            joins.append((self._slots[self._current - 2], earlier))
        for following in self._slots[self._current + 1 : self._current + 2]:
            joins.append((later, following))
            both_gaps = self._by_clocks(earlier, later).gap + self._by_clocks(later, following).gap
            if abs(both_gaps + seconds) < SAME_SECONDS:
                return True
        for first, second in joins:
            shift = self._shared_sound(first, second)
            if shift is None or abs(self._seconds_shared(first, shift) - seconds) >= SAME_SECONDS:
                continue
            if not self._differ_in_part(first, second, shift):
                # Unless it is the same sound too, as with an ident on both sides of every join.
                return not self._compared(second, later, "same start", overlaps.begin_alike)
        return False

    def _nearby(self) -> list[int]:
        """The numbers of the station's recordings around the one in hand."""
        numbers = []
        for places in (range(self._current - 1, -1, -1), range(self._current, len(self._slots))):
            seconds = 0.0
            for place in places:
                numbers.append(self._slots[place].number)
                seconds += self.entries[numbers[-1]].duration
                if seconds > NEARBY_SECONDS:
                    break
        return numbers

    def _compared(
        self, earlier: Slot, later: Slot, question: str, compare: Callable[..., int | None], *arguments: object
    ) -> int | None:
        """Compare two recordings' sound, unless the answer is known. The manifest keeps the answers for readers."""
        name = f"{self.entries[earlier.number].checksum:x} {self.entries[later.number].checksum:x} {question}"
        if name not in self.layout.overlaps:
            if self._is_complete or name in self._known:
                answer = self._known.get(name)
            else:
                answer = compare(
                    Recorded(*self._homes[earlier.number]), Recorded(*self._homes[later.number]), *arguments
                )
            self.layout.overlaps[name] = None if answer is None else int(answer)
        return self.layout.overlaps[name]
