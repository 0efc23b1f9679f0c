"""A person's decisions, as the page saves them."""

from __future__ import annotations

import bisect
import math
import warnings
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from ..results import export
from ..results.counting import EDGE_SECONDS
from ..results.decisions import apply_decisions
from ..results.match import Decision, Match
from ..results.matches import Matches, rejected
from ..support.sheets import Reader, Sheet, Source, quoted, text_of
from ..support.text import folded
from .log import as_matches
from .names import Names, file_name

COLUMNS = ("recording", "clip", "start", "decision")
WORDS: dict[str, Decision] = {
    "accept": "accept",
    "accepted": "accept",
    "reject": "reject",
    "rejected": "reject",
    "in full": "in full",
    "aired in full": "in full",
}


def apply_review(matches: Iterable[Match], review: Source) -> Matches:
    """Return the matches that a person did not reject. Those that were accepted count from now on, whatever their kind.

    ``review`` is the CSV file that the page of :func:`write` saves, or any table with the columns ``recording``,
    ``clip``, ``start`` and ``decision``, which is ``accept``, ``reject``, ``in full`` or empty. ``in full`` accepts a
    match, and tells the audit that it was not cut short. A row that cannot be read raises
    :class:`~tascore.SettingError`, and one that fits none of these matches gives a warning.

    >>> from pathlib import Path
    >>> _ = Path("review.csv").write_text("recording,clip,start,decision\\nmonday.wav,spot.wav,20.0,reject\\n")
    >>> tascore.report.apply_review(index.search("spot.wav"), "review.csv")
    No matches.
    """
    matches = as_matches(matches)
    decisions = _read(matches, review)
    return apply_decisions(matches, ((match, decisions[id(match)]) for match in matches if id(match) in decisions))


def row_of(match: Match) -> str:
    """A line of the review, up to its decision."""
    # A name that starts with an apostrophe gets a second one, as a name that looks like a formula gets its first.
    names = [f"'{name}" if name.startswith("'") else name for name in (match.recording, match.clip)]
    return export.csv_line([*names, round(float(match.start), 3)]).removesuffix("\n")


def earlier_decisions(matches: Matches) -> dict[str, str]:
    """By row. A new review repeats them, so that it can replace the old one."""
    accepted: dict[str, str] = {row_of(match): match._decision for match in matches if match._decision}
    return accepted | {row_of(match): "reject" for match in rejected(matches)}


def _read(matches: Matches, review: Source) -> dict[int, Decision]:
    """The decision on each match, by its id: a match whose labels are a plain dict cannot be hashed."""
    groups = defaultdict(list)
    for match in sorted([*matches, *rejected(matches)], key=lambda match: match.start):
        groups[match.recording, match.clip].append(match)
    recordings = Names(recording for recording, _ in groups)
    clips = Names(clip for _, clip in groups)
    reader = Reader("review", {name: [name] for name in COLUMNS}, {}, recordings.spellings() + clips.spellings())
    sheet = reader.read(review)
    present = {id(match) for match in matches}
    decisions: dict[int, Decision] = {}
    lines: dict[int, Any] = {}
    unplaced = []
    for line, cells in sheet.rows:
        recording, clip, start, word = (text_of(cells[sheet.places[name]]) for name in COLUMNS)
        if not folded(word):
            continue
        decision = WORDS.get(folded(word))
        if decision is None:
            raise sheet.error(line, f"the decision is {quoted(word)}; it must be accept, reject, in full or empty.")
        seconds = _seconds(sheet, line, start)
        pairs = [(one, other) for one in _meant(recordings, recording) for other in _meant(clips, clip)]
        found = [match for pair in pairs if (match := _nearest(groups.get(pair, []), seconds)) is not None]
        if len(found) > 1:
            raise sheet.error(line, f"{quoted(clip)} in {quoted(recording)} fits several matches. Give both in full.")
        if not found or (decision != "reject" and id(found[0]) not in present):
            unplaced.append(line)
        elif (key := id(found[0])) in present:
            if decisions.setdefault(key, decision) != decision:
                raise sheet.error(line, f"it contradicts {sheet.unit} {lines[key]}.")
            lines[key] = line
    if unplaced:
        warnings.warn(
            f"{sheet.name}: {len(unplaced):,} of its decisions fit none of these matches, the first in {sheet.unit} "
            f"{unplaced[0]}. Was it saved from another search?",
            stacklevel=3,
        )
    return decisions


def _meant(names: Names, cell: str) -> list[str]:
    unguarded = names.find(cell[1:]) if cell.startswith("'") else []
    # Failing all else, by the file's name: the archive may have moved since the review.
    return unguarded or names.find(cell) or names.find(file_name(cell))


def _seconds(sheet: Sheet, line: Any, cell: str) -> float:
    try:
        seconds = float(cell.replace(",", "."))
    except ValueError:
        seconds = math.nan
    if not math.isfinite(seconds):
        raise sheet.error(line, f"the start is {quoted(cell)}; it must be a number of seconds.")
    return seconds


def _nearest(matches: list[Match], start: float) -> Match | None:
    place = bisect.bisect(matches, start, key=lambda match: match.start)
    best = min(matches[max(0, place - 1) : place + 1], key=lambda match: abs(match.start - start), default=None)
    return best if best is not None and abs(best.start - start) <= EDGE_SECONDS else None
