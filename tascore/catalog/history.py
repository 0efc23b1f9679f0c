"""Spots as they were before some changes, so that an old spreadsheet does not take those changes back."""

from __future__ import annotations

import json
from dataclasses import replace

from .changes import Step
from .database import Connection
from .spots import Spot


def _taken_back(spot: Spot, step: Step) -> Spot:
    before = step.before or {}
    if step.table == "labels":
        return replace(spot, labels={**spot.labels, step.key["name"]: before.get("value", "")})
    if step.table == "aliases":
        others = tuple(alias for alias in spot.aliases if alias != step.key["alias"])
        return replace(spot, aliases=others if step.before is None else (*others, step.key["alias"]))
    return replace(spot, name=before.get("name", spot.name), ignored=bool(before.get("is_ignored", spot.ignored)))


def spots_as_of(db: Connection, spots: dict[str, Spot], change_id: int, sheet_name: str | None) -> dict[str, Spot]:
    """Their names, aliases and labels after one change. What was read from this very sheet since then stays."""
    query = "SELECT steps FROM changes WHERE id > ? AND undone_at IS NULL AND sheet IS NOT ? ORDER BY id DESC"
    earlier = dict(spots)
    for [steps] in db.execute(query, [change_id, sheet_name]):
        for step in map(Step._make, reversed(json.loads(steps))):
            spot_id = step.key.get("id" if step.table == "spots" else "spot_id")
            if spot_id in earlier:
                earlier[spot_id] = _taken_back(earlier[spot_id], step)
    return earlier
