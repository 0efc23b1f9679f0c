"""Lay each station's recordings end to end, by their clocks and, where two overlap, by their sound."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..features._planes import overlap_leads
from ..features.fingerprint import Prints
from ..results.recordings import Entry
from . import grouping

# Codecs pad a file by up to this many seconds, and a recorder's clock runs this much faster than its sound card's.
PADDING_SECONDS, CLOCK_ERROR = 0.2, 0.001
# Two encodings of one sound, half a frame apart, agree by about half. In a few frames, chance can do as well.
SAME_SOUND, DEVIATIONS = 0.35, 9
# An overlap is compared in pieces of this many frames, each of which may have slipped a little from the last.
PIECE_FRAMES, MAX_SLIP = 500, 25
# A station whose clocks clash is laid in several lanes. A recording may continue one of the latest few.
MAX_LANES = 4
#: Lanes lie further apart, in frames, than any clip reaches.
LANE_SPACING = 1 << 20


class Fingerprinted(Protocol):
    """Some recordings and their fingerprints, as storage holds them."""

    @property
    def entries(self) -> Sequence[Entry]: ...

    @property
    def n_prints(self) -> NDArray[np.int64]: ...

    def prints(self, number: int, first: int, stop: int, is_stand_in: bool = False) -> Prints: ...


#: One recording, by its number among those kept with it.
Recorded = tuple[Fingerprinted, int]
#: For each pair of recordings whose sound was compared, the frame of the first at which the second starts, or None.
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


def _shift_of_piece(earlier: Recorded, later: Recorded, first: int, shift: int, reach: int) -> tuple[int | None, bool]:
    """Return where a piece of ``later`` puts its start in ``earlier``, and whether there was sound to go by."""
    n_earlier, n_later = (int(shelf.n_prints[number]) for shelf, number in (earlier, later))
    is_stand_in = not all(shelf.entries[number].has_fingerprints for shelf, number in (earlier, later))
    low, stop = min(max(0, first + shift - reach), n_earlier), min(first + PIECE_FRAMES, n_later)
    ours = earlier[0].prints(earlier[1], low, max(low, min(n_earlier, stop + shift + reach)), is_stand_in)
    theirs = later[0].prints(later[1], first, stop, is_stand_in)
    leads, n_frames = overlap_leads(*ours, *theirs, first + shift - reach - low, first + shift + reach + 1 - low).T
    shares = leads / np.maximum(32 * n_frames, 1)
    is_same = (shares >= SAME_SOUND) & (leads >= DEVIATIONS * np.sqrt(32 * n_frames))
    if not is_same.any():
        return None, 32 * n_frames[reach] * SAME_SOUND**2 >= 2 * DEVIATIONS**2
    # Sound that repeats agrees at several shifts. Of those, the clocks know best.
    near = np.flatnonzero(is_same)[np.abs(np.flatnonzero(is_same) - reach).argmin()]
    first_near = max(near - 2, 0)
    best_near = first_near + int((shares * is_same)[first_near : near + 3].argmax())
    best = int((shares * is_same).argmax())
    return shift - reach + int(best_near if shares[best_near] > 0.6 * shares[best] else best), True


def measure_overlap(earlier: Recorded, later: Recorded, expected: int, reach: int) -> int | None:
    """Return the frame of ``earlier`` at which ``later`` starts, or None unless they agree wherever they overlap."""
    n_earlier, n_later = (int(shelf.n_prints[number]) for shelf, number in (earlier, later))
    start, shift, first = None, expected, 0
    while first < min(n_later, n_earlier - shift + (reach if first == 0 else 0)):
        found, has_sound = _shift_of_piece(earlier, later, first, shift, reach if start is None else MAX_SLIP)
        if found is not None:
            start, shift = found if start is None else start, found
        elif has_sound:
            return None
        first += PIECE_FRAMES
    if start is None:
        # Nothing was there to compare, so an overlap that rounding cannot explain is believed.
        return expected if n_earlier - expected > reach else None
    # The later recording is read from where the earlier ends, so it is there that they must meet.
    return shift if n_later + shift > n_earlier else start


@dataclass
class _Lane:
    places: list[Place]
    #: The recording that reaches furthest, and where it lies.
    last: grouping.Slot
    position: int = 0


def lay_out(
    entries: Sequence[Entry],
    n_prints: Sequence[int],
    hop: float,
    measure: Callable[[str, int, int, int, int], int | None],
) -> Layout:
    """``measure`` takes a name for a pair, their numbers, and the last two arguments of :func:`measure_overlap`."""
    layout, origin = Layout(), 0

    def seconds_after(lane: _Lane, slot: grouping.Slot) -> float:
        if slot.start is None or lane.last.start is None:
            return 0.0
        return slot.start - lane.last.start - entries[lane.last.number].duration

    def rounding(lane: _Lane, slot: grouping.Slot) -> float:
        return max(slot.precision, lane.last.precision, 2 * PADDING_SECONDS)

    def tolerance(lane: _Lane, slot: grouping.Slot) -> float:
        return rounding(lane, slot) + PADDING_SECONDS + CLOCK_ERROR * entries[lane.last.number].duration

    def by_sound(lane: _Lane, slot: grouping.Slot) -> int | None:
        gap, number = seconds_after(lane, slot), lane.last.number
        if slot.start is None or lane.last.start is None or gap >= tolerance(lane, slot):
            return None
        expected, reach = n_prints[number] + round(gap / hop), round(tolerance(lane, slot) / hop)
        pair = f"{entries[number].checksum:x} {entries[slot.number].checksum:x} {expected} {reach}"
        layout.overlaps[pair] = measure(pair, number, slot.number, expected, reach)
        return layout.overlaps[pair]

    def find_place(lanes: list[_Lane], slot: grouping.Slot) -> tuple[_Lane, int] | None:
        """Return the lane, and how many frames after the start of its last recording this one starts."""
        if len(lanes) > 1:
            name = entries[slot.number].name
            lanes.sort(key=lambda lane: -sum(map(operator.eq, name, entries[lane.last.number].name)))
            lanes.sort(key=lambda lane: max(abs(seconds_after(lane, slot)), tolerance(lane, slot)))
        for lane in lanes:
            if (shift := by_sound(lane, slot)) is not None:
                return lane, shift
        place = None
        for lane in lanes:
            if (gap := seconds_after(lane, slot)) < -tolerance(lane, slot):
                layout.clashes.append((lane.last.number, slot.number))
            elif place is None:
                is_real = gap >= rounding(lane, slot) - PADDING_SECONDS
                place = lane, n_prints[lane.last.number] + (round(gap / hop) if is_real else 0)
        return place

    for slots in grouping.group(entries).values():
        lanes: list[_Lane] = []
        for slot in slots:
            if (found := find_place(lanes[-MAX_LANES:], slot)) is None:
                lanes.append(_Lane([Place(slot.number, 0)], slot))
                continue
            lane, shift = found
            gap = shift - n_prints[lane.last.number]
            lane.places.append(Place(slot.number, lane.position + shift, lane.last.number, gap))
            if gap + n_prints[slot.number] >= 0:
                lane.last, lane.position = slot, lane.position + shift
        for lane in lanes:
            places = sorted(lane.places, key=lambda place: place.position)
            origin += LANE_SPACING - places[0].position
            layout.places += [Place(number, origin + at, follows, gap) for number, at, follows, gap in places]
            origin += lane.position + n_prints[lane.last.number]
    return layout
