"""Discovery from end to end: a timeline in, each repeat's name and airings out."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..judge.clip import Clip
from ..results.match import Match, Span
from ..search.engine import once_each
from ..stations.selection import Chosen
from ..storage.shelf import Integers
from ..storage.timeline import Timeline
from . import candidates, pairs
from .around import pairs_around
from .claims import Claims
from .groups import Grouping
from .limits import EDGE_SECONDS, Limits
from .links import Links
from .share import share_out, without_twins
from .sweep import sweep
from .tape import Tape, recorded_ranges
from .verdicts import Group
from .workers import Workers

#: The tape is scanned for this many of the most aired groups. More would make the time grow with its length squared.
MAX_SWEPT = 1000
NAME_DIGITS = 6


class Found(NamedTuple):
    name: str
    duration: float
    matches: list[Match]
    #: The clip, if the user gave it.
    known: Clip | None


def _groups(tape: Tape, found: Integers, moments: Integers | None, limits: Limits) -> list[Group]:
    stretches, reruns = candidates.stretches(tape, found, limits)
    if moments is not None:
        edge = tape.frames(EDGE_SECONDS)
        moments = np.sort(np.append(moments, reruns.first_hand(moments[:, None].repeat(2, axis=1))[:, 0]))
        before, until = np.searchsorted(moments, stretches + np.array([-edge, edge])).T
        stretches = stretches[before < until]
    groups = Grouping(tape, Links(found), reruns, limits).run(stretches)
    return sorted(groups, key=lambda group: -len(group.verdicts))


def _new_name(timeline: Timeline, first: Match, taken: set[str]) -> str:
    """A name stands for the sound of the first airing, so a later run does not give it to another spot."""
    checksum = timeline.entries[timeline.numbers[first.recording]].checksum
    digits = hashlib.sha256(f"{checksum} {first.start:.0f}".encode()).hexdigest()
    return next(name for n in range(NAME_DIGITS, len(digits)) if (name := f"spot-{digits[:n]}") not in taken)


def _named(tape: Tape, groups: Sequence[Group], known: Mapping[str, Clip]) -> list[Found]:
    names, taken, found = {id(clip): name for name, clip in known.items()}, set(known), []
    for group in groups:
        matches = [verdict.match for verdict in sorted(group.verdicts, key=lambda v: v.first) if verdict.match]
        if isinstance(group.sound, Clip):
            found.append(Found(names[id(group.sound)], group.sound.duration, matches, group.sound))
        else:
            taken.add(name := _new_name(tape.timeline, matches[0], taken))
            found.append(Found(name, round(group.sound.n_frames * tape.hop, 6), matches, None))
    return [repeat._replace(matches=once_each(repeat.matches, tape.timeline)) for repeat in found]


def discover(
    timeline: Timeline,
    chosen: Chosen | None,
    limits: Limits,
    known: Mapping[str, Clip],
    around: int | None,
    workers: Workers,
) -> list[Found]:
    """``around`` is a frame of the timeline."""
    tape = Tape(timeline, recorded_ranges(timeline, chosen, limits.in_frames(timeline.hop).longest), chosen)
    moment, moments = None, None
    if around is None:
        found = pairs.extend(tape, pairs.find_seeds(tape, np.array([[0, tape.n_frames]]), workers))
    elif (moment := tape.frame_of(around)) is None:
        return []
    else:
        found, moments = pairs_around(tape, moment, limits, workers)
    groups = [*(Group(clip, []) for clip in known.values()), *_groups(tape, found, moments, limits)]
    sweep(tape, groups, len(known) + MAX_SWEPT, workers)
    groups = share_out(tape, without_twins(tape, groups), limits.min_airings)
    if moment is not None:
        groups = _on_air(groups, moment, tape.frames(EDGE_SECONDS))
    return [repeat for repeat in _named(tape, groups, known) if len(repeat.matches) + bool(repeat.known) > 1]


def _on_air(groups: Sequence[Group], moment: int, edge: int) -> list[Group]:
    """The group that holds a moment, or else one that begins or ends right beside it."""

    def distance(group: Group) -> int:
        return min(max(verdict.first - moment, moment + 1 - verdict.stop) for verdict in group.verdicts)

    return [group for group in sorted(groups, key=distance)[:1] if distance(group) <= edge]


class KnownAiring(NamedTuple):
    """Where a search found a spot that is already known."""

    #: Any name that tells this spot from the others.
    spot: str
    #: The spot's own length in seconds.
    duration: float
    recording: str
    #: As ``Match.spans``.
    spans: Sequence[Span]


def discover_new(
    timeline: Timeline,
    new: Collection[str],
    older: Collection[str],
    known_airings: Iterable[KnownAiring],
    limits: Limits,
    workers: Workers,
) -> list[Found]:
    """Find the repeats that air in the ``new`` recordings and are none of the known spots.

    ``older`` names the recordings to look back into. They are compared with the new ones, but not with each other, so
    a repeat needs one airing in a new recording and a second anywhere.

    ``known_airings`` are the counted airings of the known spots in both, whole or not, and those of ignored spots too.
    Leave out backgrounds. No known spot is searched for again. Air that a known spot fills from end to end is passed
    over. Air that holds only a part of one is still examined, so a new advert that shares a body or an opening with a
    known one is found, and a known one that was merely stopped early is not.

    ``Cleanest(found.name, found.matches, None)()`` loads a repeat's sound. Its matches lie in these recordings alone,
    so search for that sound to count it.
    """
    explained = Claims()
    for airing in known_airings:
        if sum(span.clip_end - span.clip_start for span in airing.spans) > airing.duration - 3:
            origin = int(timeline.starts[timeline.numbers[airing.recording]])
            first, stop = (round(at / timeline.hop) for at in (airing.spans[0].start, airing.spans[-1].end))
            explained.add(origin + first, origin + stop)

    def is_unexplained(match: Match) -> bool:
        middle = timeline.starts[timeline.numbers[match.recording]] + (match.start + match.end) / 2 / timeline.hop
        return explained.owner_at(int(middle)) is None

    chosen = dict.fromkeys([*new, *older], (-math.inf, math.inf))
    found = discover(timeline, chosen, limits, {}, None, workers)
    found = [repeat._replace(matches=list(filter(is_unexplained, repeat.matches))) for repeat in found]
    return [
        repeat
        for repeat in found
        if len(repeat.matches) > 1 and any(match.recording in new for match in repeat.matches)
    ]
