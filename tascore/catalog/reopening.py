"""Discover a young spot again when it airs again, as long as no person has had a hand in it.

In one week, an advert may air once in full and once stopped early, so that only its opening repeats. Two adverts may
only air together, and a chorus may pass for a jingle. Discovery gets these right once it has more weeks, so such a spot
is *reopened*: it is hidden from discovery, and then set beside what discovery finds in its place.
"""

from __future__ import annotations

import bisect
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from ..discovery import rules
from ..discovery.engine import Found
from ..results import counting
from . import changes, editing, names
from .changes import UPDATE
from .database import LIST, Connection, Row, listed
from .sounds import Sound
from .twins import EDGE_SECONDS, IS_WHOLE, TWIN_SHARE, whole_matches

#: A spot keeps its sound if discovery now makes it longer or shorter by less than this many seconds.
SAME_DURATION_SECONDS = 0.5
#: Repeats stand in a spot's place if they hold this share of its air.
HELD_SHARE = 0.5


class Interval(NamedTuple):
    """In seconds along the timeline."""

    start: float
    end: float


class Reopened(NamedTuple):
    id: str
    sound_id: int
    duration: float
    #: Where it was counted, as far as it was heard. In order.
    airings: list[Interval]
    #: Where it was matched from end to end. In order.
    wholes: list[Interval]
    #: The rows of the whole matches that it outranks, of spots that a person knows and that air far more often.
    common_parts: list[Row]

    @property
    def main_part(self) -> str | None:
        """The id of the common spot that fills most of its air, if one does."""
        filled: dict[str, float] = defaultdict(float)
        for row in self.common_parts:
            filled[row["spot_id"]] += row["end_seconds"] - row["start_seconds"]
        enough = HELD_SHARE * _total_seconds(self.airings)
        return next((spot_id for spot_id, seconds in filled.items() if seconds > enough), None)


class Outcome(NamedTuple):
    """What becomes of one repeat that discovery found."""

    repeat: Found
    #: The reopened spot that it continues, or None if it is new.
    spot: Reopened | None
    #: Whether that spot's sound must give way to the repeat's.
    is_changed: bool
    #: Other reopened spots that were only pieces of it.
    pieces: list[Reopened]
    #: The seconds at its start, and at its end, that are other spots.
    surplus: tuple[float, float]

    @property
    def needs_sound(self) -> bool:
        return self.spot is None or self.is_changed


def _total_seconds(intervals: Iterable[Interval]) -> float:
    return sum(end - start for start, end in intervals)


def _in_order(match_rows: Iterable[Row], positions: Mapping[int, float], start: str, end: str) -> list[Interval]:
    return sorted(
        Interval(*(positions[row["recording_id"]] + row[edge] for edge in (start, end))) for row in match_rows
    )


def _common_parts(db: Connection, counted: Sequence[Row]) -> list[Row]:
    """A common spot will now and then meet the same neighbour twice, and the two then pass for one."""
    query = f"""
        SELECT matches.* FROM matches JOIN spots ON spots.id = spot_id
        WHERE recording_id = :recording_id AND status = 'outranked' AND spot_id != :spot_id AND n_airings > :least
            AND start_seconds BETWEEN :start_seconds - {EDGE_SECONDS} AND :end_seconds
            AND end_seconds <= :end_seconds + {EDGE_SECONDS} AND {IS_WHOLE}
    """
    least = rules.NEIGHBOURS_PER_AIRING * len(counted)
    parts = [row for airing in counted for row in db.execute(query, dict(airing) | {"least": least})]
    return [row for row in parts if not changes.is_untouched(db, row["spot_id"])]


def reopened(db: Connection, new_ids: Collection[int], positions: Mapping[int, float]) -> list[Reopened]:
    """The untouched spots that match in these new recordings, and have never aired beyond what discovery will see.

    ``positions`` holds the start of each recording that it will see, by its id.
    """
    query = f"""
        SELECT spots.id, spots.sound_id, duration FROM spots JOIN sounds ON sounds.id = spots.sound_id
        WHERE is_new AND spots.id IN (SELECT spot_id FROM matches WHERE recording_id IN {LIST}) ORDER BY sounds.id
    """
    spots = []
    for spot_id, sound_id, duration in db.execute(query, [listed(new_ids)]).fetchall():
        counted = db.execute("SELECT * FROM matches WHERE spot_id = ? AND status = 'counted'", [spot_id]).fetchall()
        if counted and all(row["recording_id"] in positions for row in counted) and changes.is_untouched(db, spot_id):
            wholes = [row for row in whole_matches(db, sound_id) if row["recording_id"] in positions]
            airings = _in_order(counted, positions, "heard_from", "heard_to")
            whole_airs = _in_order(wholes, positions, "start_seconds", "end_seconds")
            spots.append(Reopened(spot_id, sound_id, duration, airings, whole_airs, _common_parts(db, counted)))
    return spots


class _Holders:
    """Which repeat is on the air at a moment."""

    def __init__(self, repeats: Sequence[Found], positions: Mapping[str, float]) -> None:
        self._airs = sorted(
            (Interval(*(positions[match.recording] + seconds for seconds in counting.heard(match))), number)
            for number, repeat in enumerate(repeats)
            for match in repeat.matches
        )
        self._longest = max((air.end - air.start for air, _ in self._airs), default=0.0)

    def seconds_held(self, airings: Sequence[Interval]) -> dict[int, float]:
        """The seconds that each repeat shares with these airings, by its number. It is empty if all hold too little."""
        held: dict[int, float] = defaultdict(float)
        for ours in airings:
            first, stop = (
                bisect.bisect_left(self._airs, moment, key=lambda item: item[0].start)
                for moment in (ours.start - self._longest, ours.end)
            )
            for theirs, number in self._airs[first:stop]:
                held[number] += max(min(ours.end, theirs.end) - max(ours.start, theirs.start), 0.0)
        return held if sum(held.values()) >= HELD_SHARE * _total_seconds(airings) else {}


def _airs_in(spot: Reopened, repeat: Found, seconds: float, positions: Mapping[str, float]) -> bool:
    """Whether nearly every whole airing of a repeat holds all of a spot, from so many seconds in."""
    starts = [positions[match.recording] + match.start + seconds for match in repeat.matches if match.kind == "whole"]
    n_held = 0
    for start in starts:
        nearest = bisect.bisect_left(spot.wholes, (start - EDGE_SECONDS,))
        n_held += nearest < len(spot.wholes) and spot.wholes[nearest].start <= start + EDGE_SECONDS
    return bool(starts) and n_held >= TWIN_SHARE * len(starts)


def _is_changed(spot: Reopened, repeat: Found, surplus: tuple[float, float], positions: Mapping[str, float]) -> bool:
    head, tail = surplus
    has_same_length = abs(repeat.duration - head - tail - spot.duration) < SAME_DURATION_SECONDS
    return not (has_same_length and _airs_in(spot, repeat, head, positions))


def _surplus(
    repeat: Found, confirmed: Iterable[Reopened], positions: Mapping[str, float], shortest: float
) -> tuple[float, float]:
    """A spot may so far have aired only beside an older one. Discovery alone would take the two for one."""
    head = tail = 0.0
    for spot in confirmed:
        if repeat.duration - head - tail - spot.duration < shortest:
            continue
        if _airs_in(spot, repeat, head, positions):
            head += spot.duration
        elif _airs_in(spot, repeat, repeat.duration - tail - spot.duration, positions):
            tail += spot.duration
    return head, tail


def _pair_up(
    spots: Sequence[Reopened], held: Sequence[Mapping[int, float]]
) -> tuple[dict[int, Reopened], dict[int, list[Reopened]]]:
    """By the number of each repeat: the spot that it continues, and the other spots whose air it holds most of."""
    claims = [
        (seconds, spot_number, repeat_number)
        for spot_number, by_repeat in enumerate(held)
        for repeat_number, seconds in by_repeat.items()
        if seconds >= HELD_SHARE * max(by_repeat.values())
    ]
    continued: dict[int, Reopened] = {}
    paired: set[int] = set()
    for _, spot_number, repeat_number in sorted(claims, reverse=True):
        if spot_number not in paired and repeat_number not in continued:
            continued[repeat_number] = spots[spot_number]
            paired.add(spot_number)
    pieces = defaultdict(list)
    for number, by_repeat in enumerate(held):
        if by_repeat and number not in paired:
            pieces[max(by_repeat, key=by_repeat.__getitem__)].append(spots[number])
    return continued, pieces


def outcomes(
    repeats: Sequence[Found], spots: Sequence[Reopened], positions: Mapping[str, float], shortest: float
) -> tuple[list[Outcome], list[Reopened]]:
    """Pair each spot with the repeat that holds most of its air. Also return the spots whose air no repeat holds.

    ``positions`` holds the start of each recording, by its name. No spot may last under ``shortest`` seconds.
    """
    holders = _Holders(repeats, positions)
    held = [holders.seconds_held(spot.airings) for spot in spots]
    continued, pieces = _pair_up(spots, held)
    # Discovery has found these again at the length that they had.
    confirmed = {
        number: spot
        for number, spot in continued.items()
        if abs(repeats[number].duration - spot.duration) <= EDGE_SECONDS
    }
    found = []
    for number, repeat in enumerate(repeats):
        spot = continued.get(number)
        surplus = (0.0, 0.0) if number in confirmed else _surplus(repeat, confirmed.values(), positions, shortest)
        is_changed = spot is not None and _is_changed(spot, repeat, surplus, positions)
        found.append(Outcome(repeat, spot, is_changed, pieces[number] if spot else [], surplus))
    return found, [spot for spot, by_repeat in zip(spots, held, strict=True) if not by_repeat]


def _is_as_it_was(db: Connection, spot: Reopened) -> bool:
    """A person may have come to it while discovery ran."""
    is_same = db.execute("SELECT 1 FROM spots WHERE id = ? AND sound_id = ?", [spot.id, spot.sound_id]).fetchone()
    return is_same is not None and changes.is_untouched(db, spot.id)


def correct(db: Connection, outcome: Outcome, sound: Sound | None) -> bool:
    """Bring a reopened spot in line with its repeat. Return False if the repeat must become a spot of its own.

    ``sound`` is the repeat's, if that was needed and could be read.
    """
    spot = outcome.spot
    if spot is None:
        return False
    if not _is_as_it_was(db, spot):
        return abs(outcome.repeat.duration - spot.duration) <= 2 * EDGE_SECONDS
    if outcome.is_changed and sound is None:
        return True
    with changes.change(db, UPDATE) as editor:
        pieces = [piece.id for piece in outcome.pieces if _is_as_it_was(db, piece)]
        for piece_id in pieces:
            editing.retire(editor, piece_id, spot.id)
        done = [f"merge {piece_id} into {spot.id}" for piece_id in pieces]
        if sound:
            editing.replace_sound(editor, spot.id, spot.sound_id, sound)
            done.append(f"cut {spot.id} anew, at {sound.duration:.1f} s")
        editor.description = f"{', and '.join(done)}, as later airings show it"
    return True


def set_aside(db: Connection, spot: Reopened) -> None:
    """For a spot that discovery has not found again: it is a common spot with a neighbour, or else a piece."""
    if not _is_as_it_was(db, spot):
        return
    with changes.change(db, UPDATE) as editor:
        if spot.main_part is None:
            editing.edit(editor, spot.id, ignored=True)
            editing.mark_seen(editor, spot.id)
            editor.description = f"ignore {spot.id}, which airs only inside something longer"
        elif common_id := names.find(db, spot.main_part):
            editing.retire(editor, spot.id, common_id)
            editor.description = f"merge {spot.id} into {names.name_of(db, common_id)}, which it was mostly made of"
