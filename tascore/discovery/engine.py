"""Discovery from end to end: pairs, proposals, the choice among them, and the count."""

from __future__ import annotations

import hashlib
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..results import counting
from ..results.match import Match, Place, attach
from ..stations.selection import Chosen
from ..storage.shelf import Integers
from ..storage.timeline import Timeline, merged
from . import pairs, rules, weeding
from .around import seeds_around
from .choice import Candidate, Choice
from .counting import Count
from .explained import Explained, KnownAiring
from .judging import Clip, search_known
from .limits import Limits
from .links import Links
from .pairs import Pairs, Seeds
from .proposals import propose
from .stretches import Stretch, as_array
from .tape import Tape, recorded_ranges
from .twins import without_twins
from .workers import Workers

__all__ = ["Found", "KnownAiring", "discover", "discover_new"]

NAME_DIGITS = 6


class Found(NamedTuple):
    name: str
    duration: float
    matches: list[Match]
    #: The clip, if the user gave it.
    known: Clip | None


def _unexplained(explained: Explained, ranges: Integers) -> Integers:
    return as_array(part for row in ranges.tolist() for part in explained.taken.free_parts(Stretch(*row)))


def _seeds(tape: Tape, new: Integers, explained: Explained, workers: Workers) -> Seeds:
    """Compare the ``new`` ranges of the tape with all of it."""
    older = as_array(Stretch(0, tape.n_frames).without(Stretch(*row) for row in new.tolist()))
    return pairs.find_seeds(tape, _unexplained(explained, new), _unexplained(explained, older), workers)


def _choose(tape: Tape, seeds: Seeds, explained: Explained, limits: Limits, workers: Workers) -> list[Candidate]:
    found = pairs.extend(tape, seeds)
    proposals = propose(tape, found, pairs.clear_parts(tape, found, workers), limits)
    candidates = Choice(tape, Links(Pairs.joined(found, pairs.sample_of(seeds))), proposals, limits, explained).make()
    dropped = weeding.choruses(tape, candidates, explained, proposals.reruns, proposals.occasions)
    dropped |= weeding.parts_of_programmes(tape, candidates, proposals.reruns, explained, limits)
    return without_twins(tape, candidates, dropped, explained.taken)


def _new_repeats(tape: Tape, seeds: Seeds, explained: Explained, limits: Limits, workers: Workers) -> list[Found]:
    """They have no names yet."""

    def count(candidate: Candidate) -> Found:
        return Found("", tape.seconds(candidate.length), Count(tape, candidate).matches(explained.taken), None)

    return workers.on_threads(count, _choose(tape, seeds, explained, limits, workers), "Counting")


def _settled(timeline: Timeline, repeats: Sequence[Found]) -> list[list[counting.Airing]]:
    """Each repeat's airings, by the rule that every table follows. Its matches must have its name as their clip."""
    matches = [match for repeat in repeats for match in repeat.matches]
    for match in matches:
        attach(match, place=Place("discovery", int(timeline.starts[timeline.numbers[match.recording]]) * timeline.hop))
    by_name = defaultdict(list)
    for airing in counting.airings(matches):
        if not airing.is_waiting:
            by_name[airing.clip].append(airing)
    return [by_name[repeat.name] for repeat in repeats]


def _position(timeline: Timeline, recording: str, seconds: float) -> float:
    """In frames of the timeline."""
    return int(timeline.starts[timeline.numbers[recording]]) + seconds / timeline.hop


def _with_name(repeat: Found, name: str) -> Found:
    for match in repeat.matches:
        # It was judged before it had a name, and nobody has seen it yet.
        object.__setattr__(match, "clip", name)
    return repeat._replace(name=name)


def _named(timeline: Timeline, repeats: Iterable[Found], known_names: Iterable[str]) -> list[Found]:
    """A name stands for the sound of the first airing, so a later run does not give it to another spot."""
    taken = set(known_names)
    named = []
    for repeat in repeats:
        if repeat.matches:
            first = repeat.matches[0]
            checksum = timeline.entries[timeline.numbers[first.recording]].checksum
            digits = hashlib.sha256(f"{checksum} {first.start:.0f}".encode()).hexdigest()
            names = (f"spot-{digits[:n_digits]}" for n_digits in range(NAME_DIGITS, len(digits)))
            named.append(_with_name(repeat, next(name for name in names if name not in taken)))
            taken.add(named[-1].name)
    return named


def _n_airings(repeat: Found, airings: Sequence[counting.Airing]) -> int:
    """Those that count towards ``min_airings``. A known clip was itself heard once, and may have been cut loosely."""
    if repeat.known:
        return len(airings) + 1
    return sum(airing.seconds >= rules.MIN_AIRED_SHARE * repeat.duration for airing in airings)


def _counted(timeline: Timeline, repeats: Sequence[Found], min_airings: int) -> list[Found]:
    counted = []
    for repeat, airings in zip(repeats, _settled(timeline, repeats), strict=True):
        if _n_airings(repeat, airings) >= min_airings:
            counted.append(repeat._replace(matches=[match for airing in airings for match in airing.parts]))
    return counted


def _known_repeats(
    timeline: Timeline, known: Mapping[str, Clip], chosen: Chosen | None, workers: Workers
) -> list[Found]:
    by_clip = defaultdict(list)
    for match in search_known(timeline, list(known.values()), chosen, workers):
        by_clip[match.clip].append(match)
    return [_with_name(Found("", clip.duration, by_clip[clip.name], clip), name) for name, clip in known.items()]


def _on_air(timeline: Timeline, repeats: Sequence[Found], moment: int) -> list[Found]:
    """The repeat that holds a moment, or else one that begins or ends right beside it."""

    def distance(match: Match) -> float:
        first, stop = (_position(timeline, match.recording, seconds) for seconds in counting.heard(match))
        return max(first - moment, moment - stop) * timeline.hop

    distances = [min(map(distance, repeat.matches)) for repeat in repeats]
    if not repeats or min(distances) > rules.BLUR_SECONDS:
        return []
    return [repeats[int(np.argmin(distances))]]


def discover(
    timeline: Timeline,
    chosen: Chosen | None,
    limits: Limits,
    known: Mapping[str, Clip],
    around: int | None,
    workers: Workers,
) -> list[Found]:
    """``around`` is a frame of the timeline."""
    tape = Tape(timeline, recorded_ranges(timeline, chosen, limits.longest(timeline.hop)), chosen)
    repeats = _known_repeats(timeline, known, chosen, workers)
    known_airings = [
        KnownAiring(repeat.name, repeat.duration, match.recording, match.spans)
        for repeat, airings in zip(repeats, _settled(timeline, repeats), strict=True)
        for airing in airings
        for match in airing.parts
    ]
    explained = Explained(tape, known_airings)
    if around is None:
        seeds = _seeds(tape, np.array([[0, tape.n_frames]]), explained, workers)
    elif (moment := tape.frame_of(around)) is not None:
        seeds = seeds_around(tape, moment, limits, workers)
    else:
        return []
    repeats += _named(timeline, _new_repeats(tape, seeds, explained, limits, workers), known)
    repeats = _counted(timeline, repeats, limits.min_airings)
    return repeats if around is None else _on_air(timeline, repeats, around)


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
    if not new:
        return []
    chosen = dict.fromkeys([*new, *older], (-math.inf, math.inf))
    tape = Tape(timeline, recorded_ranges(timeline, chosen, limits.longest(timeline.hop)), chosen)
    explained = Explained(tape, known_airings)
    numbers = [timeline.numbers[name] for name in new]
    new_ranges = tape.parts_of(merged(np.stack([timeline.starts[numbers], timeline.stops[numbers]], axis=1)))
    repeats = _new_repeats(tape, _seeds(tape, new_ranges, explained, workers), explained, limits, workers)
    new_names = set(new)
    return [
        repeat
        for repeat in _counted(timeline, _named(timeline, repeats, ()), limits.min_airings)
        if any(match.recording in new_names for match in repeat.matches)
    ]
