"""What the stored matches say of the spots themselves: that two are one, or that one is two."""

from __future__ import annotations

import itertools
from collections import defaultdict
from typing import NamedTuple

from ..discovery.cuts import is_longer_version
from . import rows
from .database import Connection, Row, first_column

#: Two edges are the same if they lie within this many seconds. A crossfade can move a discovered spot's edge so far.
EDGE_SECONDS = 1.5
#: Two sounds are twins if this share of the whole matches of each begin and end with those of the other.
TWIN_SHARE = 0.8
#: A spot is only a piece if it goes on, in at least this share of its airings, with sounds that never air without it.
#: An ident meets so many adverts that some of them do so by chance.
PIECE_SHARE = 0.5

_WHOLE_MATCHES = f"""(
    SELECT * FROM matches WHERE kind = 'whole' OR (
        kind = 'part' AND json_array_length(spans) = 1
        AND heard_from - start_seconds <= {EDGE_SECONDS} AND end_seconds - heard_to <= {EDGE_SECONDS}
    )
)"""


def _whole_matches(db: Connection, sound_id: int) -> list[Row]:
    """The best first."""
    query = f"SELECT * FROM {_WHOLE_MATCHES} WHERE sound_id = ? ORDER BY score DESC"
    return db.execute(query, [sound_id]).fetchall()


def _whole_airings(db: Connection, sound_id: int) -> list[Row]:
    return [match for match in _whole_matches(db, sound_id) if match["status"] == "counted"]


def _others_near(db: Connection, match: Row, column: str, seconds: float, reach: float) -> list[Row]:
    """Other spots' whole matches, of up to ``reach`` seconds, that have this column at these seconds."""
    query = f"""
        SELECT * FROM {_WHOLE_MATCHES}
        WHERE recording_id = ? AND start_seconds BETWEEN ? AND ? AND abs({column} - ?) <= ? AND spot_id != ?
    """
    earliest, latest = seconds - reach - EDGE_SECONDS, seconds + EDGE_SECONDS
    parameters = [match["recording_id"], earliest, latest, seconds, EDGE_SECONDS, match["spot_id"]]
    return db.execute(query, parameters).fetchall()


def _in_place_of(db: Connection, match: Row, start: float, end: float) -> list[Row]:
    others = _others_near(db, match, "start_seconds", start, 0.0)
    return [other for other in others if abs(other["end_seconds"] - end) <= EDGE_SECONDS]


def twins_of(db: Connection, sound_id: int) -> list[int]:
    """The ids of other spots' sounds that match the same airings."""
    own = _whole_matches(db, sound_id)
    n_shared: dict[int, int] = defaultdict(int)
    for match in own:
        for other in _in_place_of(db, match, match["start_seconds"], match["end_seconds"]):
            n_shared[other["sound_id"]] += 1
    return [
        other_id
        for other_id, count in sorted(n_shared.items())
        if count >= TWIN_SHARE * max(len(own), len(_whole_matches(db, other_id)))
    ]


class Remainder(NamedTuple):
    """A sound that only ever airs right beside another, its *piece*."""

    piece_sound_id: int
    is_after: bool
    n_airings: int
    #: Its best airing, and the piece's beside it.
    airing: Row
    piece_airing: Row


def as_remainder(db: Connection, sound_id: int, longest_piece: float) -> Remainder | None:
    own = _whole_airings(db, sound_id)
    sides = (True, "start_seconds", "end_seconds"), (False, "end_seconds", "start_seconds")
    for is_after, own_edge, other_edge in sides:
        beside = defaultdict(list)
        for airing in own:
            for other in _others_near(db, airing, other_edge, airing[own_edge], longest_piece):
                if other["status"] == "counted":
                    beside[other["sound_id"]].append((airing, other))
        for piece_sound_id, pairs in beside.items():
            if len(pairs) >= max(len(own), 2):
                return Remainder(piece_sound_id, is_after, len(own), *pairs[0])
    return None


def is_piece(db: Connection, sound_id: int, n_continued: int) -> bool:
    return n_continued >= PIECE_SHARE * len(_whole_airings(db, sound_id))


def _airs_by_itself(db: Connection, part: Row) -> bool:
    """It does not if it lies inside a longer spot, as the opening of a cut-down does."""
    return part["status"] == "counted" or bool(_in_place_of(db, part, part["heard_from"], part["heard_to"]))


def seam_of(db: Connection, sound_id: int, shortest: float) -> float | None:
    """The seconds into a sound at which two parts meet that have each aired without the other."""
    [duration] = first_column(db, "SELECT duration FROM sounds WHERE id = ?", sound_id)
    heads, tails = [], []
    for part in db.execute("SELECT * FROM matches WHERE sound_id = ? AND kind = 'part'", [sound_id]).fetchall():
        spans = rows.as_spans(part["spans"])
        start, end = spans[0].clip_start, spans[-1].clip_end
        is_head = start <= EDGE_SECONDS and shortest <= end <= duration - shortest
        is_tail = end >= duration - EDGE_SECONDS and shortest <= start <= duration - shortest
        if is_head and _airs_by_itself(db, part):
            heads.append((part["recording_id"], spans[-1]))
        elif is_tail and _airs_by_itself(db, part):
            tails.append((part["recording_id"], spans[0]))
    if len(heads) == len(tails) == 1 and heads[0][0] == tails[0][0]:
        span = tails[0][1].end - heads[0][1].start
        if is_longer_version(duration, span):
            return None
    head_ends = [head.clip_end for _, head in heads]
    tail_starts = [tail.clip_start for _, tail in tails]
    meetings = sorted(itertools.product(head_ends, tail_starts), key=lambda pair: abs(pair[0] - pair[1]))
    if meetings and abs(meetings[0][0] - meetings[0][1]) <= EDGE_SECONDS:
        return sum(meetings[0]) / 2
    return None
