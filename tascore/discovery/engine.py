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
from ..storage.timeline import Timeline
from ..support.ranges import merged
from . import music, pairs, rules, weeding
from .around import seeds_around
from .choice import Candidate, Choice
from .counting import Count, as_own_match
from .explained import Explained, KnownAiring
from .judging import Clip, search_known
from .limits import Limits
from .links import Links
from .pairs import Pairs, Seeds
from .proposals import Proposals, propose
from .stretches import Stretch, StretchMap, as_array
from .tape import Tape, recorded_ranges
from .twins import without_twins
from .workers import Workers

__all__ = ["Discovered", "Found", "KnownAiring", "discover", "discover_new"]

NAME_DIGITS = 6


class Found(NamedTuple):
    name: str
    duration: float
    matches: list[Match]
    #: The clip, if the user gave it.
    known: Clip | None
    #: Where on the tape another version of it aired just once.
    lone_versions: Sequence[Stretch] = ()


class Discovered(NamedTuple):
    repeats: list[Found]
    #: The doubted spots that air only in the middle of something longer, such as a song or a programme.
    pieces: set[str]


def _unexplained(explained: Explained, ranges: Integers) -> Integers:
    return as_array(part for row in ranges.tolist() for part in explained.taken.free_parts(Stretch(*row)))


def _seeds(tape: Tape, new: Integers, explained: Explained, workers: Workers) -> Seeds:
    """Compare the ``new`` ranges of the tape with all of it."""
    older = as_array(Stretch(0, tape.n_frames).without(Stretch(*row) for row in new.tolist()))
    return pairs.find_seeds(tape, _unexplained(explained, new), _unexplained(explained, older), workers)


def _seeds_among(tape: Tape, ranges: Integers, explained: Explained, workers: Workers) -> Seeds:
    return pairs.find_seeds(tape, _unexplained(explained, merged(ranges)), as_array([]), workers)


def _air_of(tape: Tape, airings: Iterable[KnownAiring]) -> list[Stretch]:
    stretches = []
    for airing in airings:
        start, end = airing.spans[0].start, airing.spans[-1].end
        if (first := tape.frame_at(airing.recording, start)) is not None:
            stretches.append(Stretch(first, first + tape.frames(end - start)))
    return stretches


def _new_repeats(
    tape: Tape, seeds: Seeds, explained: Explained, limits: Limits, workers: Workers
) -> tuple[list[Found], Proposals]:
    """They have no names yet."""
    found = pairs.extend(tape, seeds)
    proposals = propose(tape, found, pairs.clear_parts(tape, found, workers), limits)
    candidates = Choice(tape, Links(Pairs.joined(found, pairs.sample_of(seeds))), proposals, limits, explained).make()
    dropped = weeding.choruses(tape, candidates, explained, proposals.reruns, proposals.occasions)
    dropped |= weeding.parts_of_programmes(tape, candidates, proposals.reruns, explained, limits)
    candidates = without_twins(tape, candidates, dropped, explained.taken)

    def counted(candidate: Candidate) -> Found:
        count = Count(tape, candidate)
        matches = count.matches(explained.taken)
        return Found("", tape.seconds(candidate.length), matches, None, count.lone_versions)

    return workers.on_threads(counted, candidates, "Counting"), proposals


def _lone_versions(tape: Tape, repeats: Sequence[Found], proposals: Proposals, limits: Limits) -> list[Found]:
    """Two repeats may have met the same one. Music varies by itself, so only what has speech is taken for a version."""
    airs = [air for repeat in repeats for air in repeat.lone_versions if air.length >= limits.shortest(tape.hop)]
    taken = StretchMap[None]()
    versions = []
    for air, has_speech in zip(airs, proposals.occasions.have_speech(as_array(airs)), strict=True):
        if has_speech and 2 * taken.n_covered(air) < air.length and (match := as_own_match(tape, air)):
            taken.add(air, None)
            versions.append(Found("", tape.seconds(air.length), [match], None))
    return versions


def _pieces(tape: Tape, airings: Iterable[KnownAiring], proposals: Proposals) -> set[str]:
    """The spots whose airings mostly lie in reruns, or amid more of the same music."""
    by_spot: dict[str, list[Stretch]] = defaultdict(list)
    for airing in airings:
        by_spot[airing.spot] += _air_of(tape, [airing])
    pieces = set()
    for spot, airs in by_spot.items():
        are_in_reruns = proposals.reruns.broadcasts.lengths(as_array(airs)) > 0
        n_inside = sum(
            in_rerun or music.is_mid_piece(tape, air) for air, in_rerun in zip(airs, are_in_reruns, strict=True)
        )
        if 2 * n_inside > len(airs):
            pieces.add(spot)
    return pieces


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
    unnamed, _ = _new_repeats(tape, seeds, explained, limits, workers)
    repeats += _named(timeline, unnamed, known)
    repeats = _counted(timeline, repeats, limits.min_airings)
    return repeats if around is None else _on_air(timeline, repeats, around)


def discover_new(
    timeline: Timeline,
    new: Collection[str],
    older: Collection[str],
    known_airings: Iterable[KnownAiring],
    limits: Limits,
    workers: Workers,
    doubted: Sequence[KnownAiring] = (),
) -> Discovered:
    """Find the repeats that air in the ``new`` recordings and are none of the known spots.

    ``older`` names the recordings to look back into. They are compared with the new ones. With each other they are
    compared only where their sound has come again in a new one, and at the ``doubted`` airings, which are those of
    spots that should be discovered again.

    ``known_airings`` are the counted airings of the known spots in both, whole or not, and those of ignored spots too.
    Leave out backgrounds. No known spot is searched for again. Air that a known spot fills from end to end is passed
    over. Air that holds only a part of one is still examined, so a new advert that shares a body or an opening with a
    known one is found, and a known one that was merely stopped early is not.

    A version of a repeat that has aired only once is returned too. A search would count it as part of that repeat.

    ``Cleanest(found.name, found.matches, None)()`` loads a repeat's sound. Its matches lie in these recordings alone,
    so search for that sound to count it.
    """
    if not new:
        return Discovered([], set())
    chosen = dict.fromkeys([*new, *older], (-math.inf, math.inf))
    tape = Tape(timeline, recorded_ranges(timeline, chosen, limits.longest(timeline.hop)), chosen)
    explained = Explained(tape, known_airings)
    numbers = [timeline.numbers[name] for name in new]
    new_ranges = tape.parts_of(merged(np.stack([timeline.starts[numbers], timeline.stops[numbers]], axis=1)))
    seeds = _seeds(tape, new_ranges, explained, workers)
    doubted_air = as_array(_air_of(tape, (airing for airing in doubted if airing.recording not in new)))
    older_air = np.concatenate([doubted_air, pairs.sample_of_older_sides(seeds, new_ranges)])
    seeds = np.concatenate([seeds, _seeds_among(tape, older_air, explained, workers)])
    unnamed, proposals = _new_repeats(tape, seeds, explained, limits, workers)
    repeats = _counted(timeline, _named(timeline, unnamed, ()), limits.min_airings)
    repeats += _named(timeline, _lone_versions(tape, repeats, proposals, limits), (repeat.name for repeat in repeats))
    return Discovered(repeats, _pieces(tape, doubted, proposals))
