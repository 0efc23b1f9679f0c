"""Compare the end of one recording with the start of the next, by their fingerprints."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..features._planes import overlap_leads
from ..features.fingerprint import N_BANDS, Prints
from ..results.recordings import Entry

# Two encodings of one sound, half a frame apart, agree by about half. Unrelated sounds agree by 0.
SAME_SOUND = 0.35
# In a few frames chance can do as well, so agreement must also stand this many standard deviations above it.
MIN_DEVIATIONS = 9
# An overlap is compared in pieces of this many frames (20 s) ...
PIECE_FRAMES = 500
# ... each of which may have slipped this many frames from the last, as two sound cards do.
MAX_SLIP = 25
# The frames (2 s) that are enough to tell one sound from another.
BLOCK_FRAMES = 50
# Over so short a time, one sound can agree with itself as little as this.
SAME_BLOCK = 0.25
# The frames by which the best agreement can lie from the true shift.
BLUR_FRAMES = 2
# A shift that agrees by this share of the best one's agreement is as good a guess.
RIVAL_SHARE = 0.6


class Fingerprinted(Protocol):
    """Some recordings and their fingerprints, as storage holds them."""

    @property
    def entries(self) -> Sequence[Entry]: ...

    @property
    def n_prints(self) -> NDArray[np.int64]: ...

    def prints(self, number: int, first: int, stop: int, is_stand_in: bool = False) -> Prints: ...


class Recorded(NamedTuple):
    """One recording, by its number among those kept with it."""

    shelf: Fingerprinted
    number: int

    @property
    def length(self) -> int:
        return int(self.shelf.n_prints[self.number])

    @property
    def has_fingerprints(self) -> bool:
        return self.shelf.entries[self.number].has_fingerprints


class _Agreement(NamedTuple):
    """How well a piece agrees with another recording, at each of a run of shifts."""

    #: The share of the bits that agree, less the share that do not.
    shares: NDArray[np.float64]
    #: The bits compared. Silence and steady tones are left out.
    n_bits: NDArray[np.int32]

    @property
    def is_same(self) -> NDArray[np.bool_]:
        return (self.shares >= SAME_SOUND) & (self.shares * np.sqrt(self.n_bits) >= MIN_DEVIATIONS)

    def has_sound(self, place: int) -> bool:
        """Whether there was enough sound at this shift for a lack of agreement to mean something."""
        return bool(self.n_bits[place] * SAME_SOUND**2 >= 2 * MIN_DEVIATIONS**2)


def _compare(recording: Recorded, frames: range, other: Recorded, shifts: range) -> _Agreement:
    """Lay these frames of ``recording`` on ``other``. At a shift of s, frame f lies on frame f + s."""
    is_stand_in = not (recording.has_fingerprints and other.has_fingerprints)
    first = min(max(0, frames.start + shifts.start), other.length)
    stop = max(first, min(frames.stop + shifts.stop - 1, other.length))
    piece = recording.shelf.prints(recording.number, frames.start, frames.stop, is_stand_in)
    around = other.shelf.prints(other.number, first, stop, is_stand_in)
    offset = frames.start - first
    leads, n_frames = overlap_leads(*around, *piece, shifts.start + offset, shifts.stop + offset).T
    n_bits = N_BANDS * n_frames
    return _Agreement(leads / np.maximum(n_bits, 1), n_bits)


def _around(shift: int, reach: int) -> range:
    return range(shift - reach, shift + reach + 1)


def _nearest_best(agreement: _Agreement, expected: int) -> int:
    """Sound that repeats agrees at several shifts. Of those, the clocks know best."""
    places = np.flatnonzero(agreement.is_same)
    shares = agreement.shares * agreement.is_same
    nearest = int(places[np.abs(places - expected).argmin()])
    first = max(nearest - BLUR_FRAMES, 0)
    best_near = first + int(shares[first : nearest + BLUR_FRAMES + 1].argmax())
    return best_near if shares[best_near] > RIVAL_SHARE * shares.max() else int(shares.argmax())


def measure_overlap(earlier: Recorded, later: Recorded, expected: int, reach: int) -> int | None:
    """Return the frame of ``earlier`` at which ``later`` starts, or None unless they agree wherever they overlap.

    The clocks put that frame within ``reach`` of ``expected``.
    """
    found: list[int] = []
    for first in range(0, later.length, PIECE_FRAMES):
        shift = found[-1] if found else expected
        if first >= earlier.length - shift + (reach if first == 0 else 0):
            break
        slack = MAX_SLIP if found else reach
        piece = range(first, min(first + PIECE_FRAMES, later.length))
        agreement = _compare(later, piece, earlier, _around(shift, slack))
        if agreement.is_same.any():
            found.append(shift - slack + _nearest_best(agreement, slack))
        elif agreement.has_sound(slack):
            return None
    if not found:
        # Nothing was there to compare, so an overlap that rounding cannot explain is believed.
        return expected if earlier.length - expected > reach else None
    # The later recording is read from where the earlier ends, so it is there that they must meet.
    return found[-1] if later.length + found[-1] > earlier.length else found[0]


def _agrees_throughout(recording: Recorded, frames: range, other: Recorded, shift: int) -> bool:
    last_block = max(frames.start, frames.stop - BLOCK_FRAMES)
    for first in (*range(frames.start, last_block, BLOCK_FRAMES), last_block):
        block = range(first, min(first + BLOCK_FRAMES, frames.stop))
        agreement = _compare(recording, block, other, _around(shift, BLUR_FRAMES))
        if agreement.has_sound(BLUR_FRAMES) and agreement.shares.max() < SAME_BLOCK:
            return False
    return True


def _peaks(agreement: _Agreement) -> Iterator[int]:
    """The places at which the sound is the same, best first, and one for each run of neighbours."""
    shares = agreement.shares * agreement.is_same
    while shares.any():
        best = int(shares.argmax())
        yield best
        shares[max(0, best - MAX_SLIP) : best + MAX_SLIP] = 0


def find_backlog(earlier: Recorded, later: Recorded, max_frames: int) -> int | None:
    """Return the frame of ``earlier`` from which ``later`` begins by repeating its end, if just one frame fits."""
    # Two files with the same sound from end to end are no recorder's reconnection.
    longest = min(max_frames, earlier.length - BLOCK_FRAMES, later.length - BLOCK_FRAMES)
    shifts = range(earlier.length - longest, earlier.length - BLOCK_FRAMES)
    if not shifts:
        return None
    agreement = _compare(later, range(min(PIECE_FRAMES, later.length)), earlier, shifts)
    best = None
    for place in _peaks(agreement):
        if best is not None and agreement.shares[place] < RIVAL_SHARE * agreement.shares[best]:
            break
        if _agrees_throughout(later, range(earlier.length - shifts[place]), earlier, shifts[place]):
            if best is not None:
                # A loop of music agrees with itself at every turn.
                return None
            best = place
    return None if best is None else shifts[best]


def _is_heard_at(recording: Recorded, first: int, other: Recorded, shift: int) -> bool:
    """Whether the block that begins at ``first`` is also in ``other``."""
    block = range(max(first, 0), min(first + BLOCK_FRAMES, recording.length))
    return bool(block) and bool(_compare(recording, block, other, _around(shift, BLUR_FRAMES)).is_same.any())


def begin_alike(one: Recorded, other: Recorded) -> bool:
    return _is_heard_at(one, 0, other, 0)


def _shared_frames(earlier: Recorded, later: Recorded, shift: int) -> range:
    """The frames of ``later`` that lie on ``earlier``."""
    return range(max(0, -shift), min(earlier.length - shift, later.length))


def differ_in_part(earlier: Recorded, later: Recorded, shift: int) -> bool:
    return not _agrees_throughout(later, _shared_frames(earlier, later, shift), earlier, shift)


def is_second_airing(earlier: Recorded, later: Recorded, shift: int, others: Sequence[Recorded]) -> bool:
    """Whether the sound that the two share from frame ``shift`` is a spot that aired twice, and no overlap.

    It is if just that sound also airs in one of ``others``. An overlap that happens to fall in a song also airs
    elsewhere, but together with what comes before or after it.
    """
    shared = _shared_frames(earlier, later, shift)
    middle = max(0, (len(shared) - BLOCK_FRAMES) // 2)
    probe = shared[middle : middle + BLOCK_FRAMES]
    # Where the shared sound starts in the two recordings themselves.
    own_starts = {earlier: shift, later: 0}
    for other in others:
        for start in _peaks(_compare(later, probe, other, range(other.length - len(shared) + 1))):
            is_itself = other in own_starts and abs(start - own_starts[other]) <= MAX_SLIP
            if is_itself or not _agrees_throughout(later, shared, other, start):
                continue
            goes_back = _is_heard_at(earlier, shift - BLOCK_FRAMES, other, start - shift)
            goes_on = _is_heard_at(later, shared.stop, other, start)
            if not goes_back and not goes_on:
                return True
    return False
