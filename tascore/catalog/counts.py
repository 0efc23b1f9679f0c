"""Apply people's decisions and the one counting rule to stored matches, and store what becomes of each."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ..results import counting
from ..results.counting import SURE_PROBABILITY, Airing
from ..results.match import Match, Place, attach
from ..results.recordings import Recording
from . import recordings, rows, totals
from .database import LIST, Connection, Row, first_column, listed, update
from .neighbours import Neighbours, Stretch, shared_part
from .schema import IS_AIRING, Status

#: An airing is put before a person if less than this share of it was heard.
NEARLY_WHOLE_SHARE = 0.8
#: A decision holds for a match of its spot if they share more than this of the shorter.
DECIDED_SHARE = 0.5


class Outcome(NamedTuple):
    """The columns of ``matches`` that follow from everything else."""

    status: str
    part_of: int | None = None
    doubt: str | None = None


class Counter:
    """Note where something changes, before it is deleted or after it is stored, and then recount."""

    def __init__(self, db: Connection) -> None:
        self._db = db
        self._changed: set[Stretch] = set()
        self._spot_ids: set[str] = set()

    def note(self, match_rows: Iterable[Row | Mapping[str, Any]]) -> None:
        self._changed.update(map(Stretch.of, match_rows))

    def note_sound(self, sound_id: int, spot_ids: Sequence[str]) -> None:
        """A sound is about to pass from one of these spots to the other, which brings their decisions to bear anew."""
        self._spot_ids.update(spot_ids)
        self.note(self._db.execute("SELECT * FROM matches WHERE sound_id = ?", [sound_id]))
        query = f"{_DECISIONS} WHERE spots.id IN {LIST} OR merged_into IN {LIST}"
        self.note(self._db.execute(query, [listed(spot_ids)] * 2))

    def note_ignoring(self, spot_id: str, is_ignored: bool) -> None:
        """An ident may have aired a hundred thousand times, nearly always clearly and with no rival."""
        is_plain = f"is_alone AND kind = 'whole' AND probability >= {SURE_PROBABILITY} AND {IS_AIRING}"
        status = Status.IGNORED if is_ignored else Status.COUNTED
        self._db.execute(f"UPDATE matches SET status = ? WHERE spot_id = ? AND {is_plain}", [status, spot_id])
        self.note(self._db.execute(f"SELECT * FROM matches WHERE spot_id = ? AND NOT ({is_plain})", [spot_id]))

    def note_decisions(self, decision_ids: Iterable[int]) -> None:
        self.note(self._db.execute(f"{_DECISIONS} WHERE decisions.id IN {LIST}", [listed(decision_ids)]))

    def recount(self) -> None:
        spot_ids = self._spot_ids | {stretch.spot_id for stretch in self._changed}
        if self._changed:
            spot_ids |= _recount(self._db, self._changed)
        totals.refresh(self._db, spot_ids)


_DECISIONS = """
    SELECT
        decisions.id, decision, coalesce(merged_into, spot_id) AS spot_id, recording_id,
        heard_from AS start_seconds, heard_to AS end_seconds, heard_from, heard_to
    FROM decisions JOIN spots ON spots.id = spot_id
"""


def _recount(db: Connection, changed: Iterable[Stretch]) -> set[str]:
    """Return the spots whose matches came out otherwise than before."""
    neighbours = Neighbours(db)
    stored = neighbours.around(changed)
    decisions = _decisions_on(db, stored, neighbours)
    ignored = set(first_column(db, "SELECT id FROM spots WHERE is_ignored"))

    @functools.cache
    def located(recording_id: int) -> tuple[Recording, Place]:
        row = neighbours.recording(recording_id)
        return recordings.as_recording(row), Place(None, row["position"])

    matches = {}
    for row in stored:
        decision = decisions[row["id"]]["decision"] if row["id"] in decisions else None
        match = rows.as_match(row, row["spot_id"], *located(row["recording_id"]))
        matches[row["id"]] = attach(match, decision=decision)
    outcomes = _outcomes(matches, [located(row["recording_id"])[0] for row in stored], ignored)

    altered = set()
    for row in stored:
        decided = decisions.get(row["id"])
        values = outcomes[row["id"]]._asdict()
        values["is_alone"] = row["id"] in neighbours.alone
        values |= {"decision": decided and decided["decision"], "decision_id": decided and decided["id"]}
        if any(row[column] != value for column, value in values.items()):
            update(db, "matches", {"id": row["id"]}, values)
            altered.add(row["spot_id"])
    return altered


def _decisions_on(db: Connection, stored: Sequence[Row], neighbours: Neighbours) -> dict[int, Row]:
    """The latest decision on each match that has any, by the match's id."""
    query = f"{_DECISIONS} WHERE recording_id = ? AND NOT is_undone"

    @functools.cache
    def decisions_in(recording_id: int) -> dict[str, list[Row]]:
        by_spot = defaultdict(list)
        for decision in db.execute(query, [recording_id]):
            by_spot[decision["spot_id"]].append(decision)
        return by_spot

    latest = {}
    for row in stored:
        stretch = Stretch.of(row)
        fitting = [
            decision
            for recording_id, shift in neighbours.recordings_near(stretch)
            for decision in decisions_in(recording_id).get(stretch.spot_id, ())
            if shared_part(stretch, Stretch.of(decision), shift) > DECIDED_SHARE
        ]
        if fitting:
            latest[row["id"]] = max(fitting, key=lambda decision: decision["id"])
    return latest


def _airings(matches: Sequence[Match], homes: Sequence[Recording], ignored: set[str]) -> tuple[list[Airing], ...]:
    """Return the airings of the spots that count, and of the ignored ones.

    An ignored song still keeps a piece of itself from being counted as an advert. But an ignored spot takes no airing
    from a spot that is there in full, as when it is two adverts glued together.
    """
    airings = counting.airings(matches, homes)
    of_ignored = [airing for airing in airings if airing.clip in ignored]
    if not of_ignored:
        return airings, []
    explained = {
        id(rival) for airing in of_ignored for rival in airing.rivals if rival.kind != "whole" and not rival._decision
    }
    counted = [match for match in matches if match.clip not in ignored and id(match) not in explained]
    return counting.airings(counted, homes), of_ignored


def _outcomes(matches: dict[int, Match], homes: Sequence[Recording], ignored: set[str]) -> dict[int, Outcome]:
    """By the id of each match's row. The matches' clips are the ids of spots."""
    row_ids = {id(match): row_id for row_id, match in matches.items()}
    outcomes = {
        row_id: Outcome(Status.REJECTED if match._decision == "reject" else Status.OUTRANKED)
        for row_id, match in matches.items()
    }
    # In a search's order, so that a tie always goes the same way.
    in_order = sorted(matches.items(), key=lambda item: (item[1].recording, item[1].start, item[0]))
    standing = [match for _, match in in_order if match._decision != "reject"]
    for airings, status in zip(_airings(standing, homes, ignored), (Status.COUNTED, Status.IGNORED), strict=True):
        for airing in airings:
            first, *others = (row_ids[id(part)] for part in airing.parts)
            doubt = _doubt(airing) if status == Status.COUNTED else None
            outcomes[first] = Outcome(Status.WAITING if airing.is_waiting else status, doubt=doubt)
            for row_id in others:
                outcomes[row_id] = Outcome(Status.WAITING if airing.is_waiting else Status.PART, part_of=first)
    return outcomes


def _doubt(airing: Airing) -> str | None:
    match = airing.match
    if match._decision:
        return None
    if airing.is_waiting:
        return "background"
    if match.probability < SURE_PROBABILITY or airing.close_rival:
        return "unsure"
    if match.kind == "part" and sum(part.coverage for part in airing.parts) < NEARLY_WHOLE_SHARE:
        return "cut short"
    return None
