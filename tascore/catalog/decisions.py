"""People's decisions. Each belongs to a spot and a stretch of a station's air, and so outlives any one match."""

from __future__ import annotations

from ..errors import SettingError
from ..results.counting import EDGE_SECONDS
from ..results.match import DECISIONS, Match
from ..support import checks, times
from . import names, recordings
from .changes import Editor
from .database import Connection, Row, insert, now, restored, storable


def find_match(db: Connection, match: Match) -> int:
    """Return the id of the stored match that is this one, though its spot may have been renamed since."""
    query = """
        SELECT matches.* FROM recordings CROSS JOIN matches ON recording_id = recordings.id
        WHERE name = ? AND is_present AND start_seconds BETWEEN ? AND ?
        ORDER BY abs(start_seconds - ?), abs(score - ?), status = 'outranked'
    """
    earliest = match.start - EDGE_SECONDS
    latest = match.start + EDGE_SECONDS
    near = db.execute(query, [storable(match.recording), earliest, latest, match.start, match.score]).fetchall()
    spot_id = names.find(db, match.clip)
    fitting = [row for row in near if row["spot_id"] == spot_id]
    fitting += [row for row in near if (row["end_seconds"], row["score"]) == (match.end, match.score)]
    if not fitting:
        raise SettingError(
            f"The catalogue has no match of {match.clip} at {times.clock(match.start)} in {match.recording}. "
            "Decide on one of catalog.matches, or of a spot's airings."
        )
    return fitting[0]["id"]


def _stored_match(db: Connection, match_id: int) -> Row:
    row = db.execute("SELECT * FROM matches WHERE id = ?", [match_id]).fetchone()
    if row is None:
        raise SettingError(f"The catalogue has no match number {match_id}; an update or a trim may have replaced it.")
    return row


def _whole_airing(db: Connection, match: Row) -> tuple[float, float]:
    """When it was first and last heard, with all its parts, in seconds on the timeline."""
    query = """
        SELECT min(position + heard_from), max(position + heard_to) FROM (
            SELECT recording_id, heard_from, heard_to FROM matches WHERE id = :first OR part_of = :first
            UNION ALL
            SELECT recording_id, heard_from, heard_to FROM decisions WHERE id = :decision AND decision = 'reject'
        ) JOIN recordings ON recordings.id = recording_id
    """
    # The parts of a rejected airing are held together only by the rejection.
    start, end = db.execute(
        query, {"first": match["part_of"] or match["id"], "decision": match["decision_id"]}
    ).fetchone()
    return start, end


def decide(editor: Editor, match_id: int, decision: str | None) -> None:
    """None takes back any earlier decision."""
    db = editor.db
    if decision is not None:
        checks.choice("decision", decision, DECISIONS)
    match = _stored_match(db, match_id)
    recording = recordings.by_id(db, match["recording_id"])
    heard_from, heard_to = (seconds - recording["position"] for seconds in _whole_airing(db, match))
    values = {
        "spot_id": match["spot_id"],
        "decision": decision,
        "made_by": editor.by,
        "made_at": now(),
        "heard_from": round(heard_from, 6),
        "heard_to": round(heard_to, 6),
    }
    _record(editor, values | recordings.anchor(recording, heard_from))
    when = match["start_time"][:19].replace("T", " ") if match["start_time"] else times.clock(match["start_seconds"])
    station = names.checked_text("The station", restored(recording["station"]))
    editor.description = f"{decision or 'undecided'}: {names.name_of(db, match['spot_id'])} on {station} at {when}"


def _record(editor: Editor, values: dict[str, object]) -> None:
    # The row outlives an undo, as a record of who decided what.
    decision_id = insert(editor.db, "decisions", values | {"is_undone": True})
    editor.set("decisions", {"id": decision_id}, is_undone=False)


def copy(editor: Editor, spot_id: str, new_spot_id: str) -> None:
    """Let the decisions on a spot hold for the half that is split off it."""
    query = """
        SELECT decisions.* FROM spots JOIN decisions ON spot_id = spots.id
        WHERE :spot IN (spots.id, merged_into) AND NOT is_undone ORDER BY decisions.id
    """
    for row in editor.db.execute(query, {"spot": spot_id}).fetchall():
        _record(editor, dict(row) | {"id": None, "spot_id": new_spot_id})
