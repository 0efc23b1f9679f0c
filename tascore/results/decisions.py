"""What people decided about matches, and matches that were stored with those decisions."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping

from . import counting
from .match import Decision, Match, attach
from .matches import Matches, with_scope
from .scope import ClipNotes, Searched


def apply_decisions(matches: Matches, decided: Iterable[tuple[Match, Decision]]) -> Matches:
    """Take out what was rejected, and mark the rest. ``decided`` holds the very objects that are in ``matches``.

    A decision holds for every match of that clip in the airing, or a duplicate would take a rejected match's place.
    The matches that were passed in stay as they were.
    """
    # By id, because a match whose labels are a plain dict cannot be hashed.
    decisions = {id(match): decision for match, decision in decided}
    clips = {match.clip for match in matches if id(match) in decisions}
    concerned = [match for match in matches if match.clip in clips]
    for airing in counting.airings(concerned, matches.recordings if concerned else ()):
        made = [decisions[id(match)] for match in airing.matches if id(match) in decisions]
        for match in airing.matches if made else ():
            decisions.setdefault(id(match), made[0])

    kept, rejected = [], []
    for match in matches:
        decision = decisions.get(id(match))
        if decision == "reject":
            rejected.append(match)
        else:
            kept.append(attach(copy.copy(match), decision=decision) if decision else match)
    result = matches._with(kept)
    result._rejected += tuple(rejected)
    return result


def from_stored(
    rows: Iterable[tuple[Match, Decision | None]],
    *,
    clips: Mapping[str, ClipNotes],
    searched: Iterable[Searched] | Callable[[], Iterable[Searched]],
    settings: Mapping[str, object],
) -> Matches:
    """Build the Matches of a catalogue, which the report takes as it takes those of a search.

    Parameters
    ----------
    rows
        Each match, and what a person decided about it: ``"accept"``, ``"reject"``, ``"in full"`` or None. A decision
        holds for that match alone, since the catalogue has settled which matches are one airing. With
        :func:`~tascore.results.match.attach`, give each match its ``loader`` and ``clip_loader``, for the page's
        players, and its ``place``, by which two files of a station are compared more exactly than by their clocks.
    clips
        Every clip by the name that its matches have, also those that never aired. Its labels become groups of
        ``report.tally``, columns of tables and keys of ``filter``. A schedule may call it by any of its aliases.
    searched
        Which seconds of which recording were searched for which clips: the hours of a tally, and the difference
        between "missed" and "not recorded". Parts that have the same clips should share one tuple, which is then read
        only once. A function is called when it is first needed.
    settings
        What the page lists under "Method", such as ``{"index": path}``.
    """
    kept: list[Match] = []
    rejected: list[Match] = []
    for match, decision in rows:
        if decision == "reject":
            rejected.append(match)
        else:
            kept.append(attach(match, decision=decision))
    matches = with_scope(kept, clips=clips, searched=searched, settings=settings)
    matches._notes = dict(clips)
    matches._rejected = tuple(rejected)
    return matches
