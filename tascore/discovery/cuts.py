"""Is a stretch one spot, or several that happened to air in the same order?

It is several if two parts of it are each heard without the other. A part that is heard alone while the rest never is
leaves it whole: that is a cut-down, or a body with another tag.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from . import rules
from .stretches import Stretch, StretchMap, total_length
from .survey import Place, Survey, compare, goes_on_faintly


class Sighting(NamedTuple):
    """One airing of some of the stretch. It has several places if it is an edit, which skips from one to the next."""

    places: list[Place]

    @property
    def runs(self) -> list[Stretch]:
        return [run for place in self.places for run in place.runs]


class Part(NamedTuple):
    """Frames of the stretch, and the airings that hold just those."""

    runs: list[Stretch]
    sightings: list[Sighting]


class Cut(NamedTuple):
    """Where one spot gives way to another."""

    #: The frames between the two, which belong to neither. Mostly there are none.
    gap: Stretch
    #: The frames in the parts that showed it.
    n_frames: int


def _separate_places(survey: Survey, taken: StretchMap[int]) -> list[Place]:
    """Leave out a place inside a longer one, or inside an airing of a longer repeat. It does not air by itself."""
    slack = survey.slack
    longer = StretchMap[None]()
    kept = []
    for place in sorted(survey.parts, key=lambda place: -place.air.length):
        air = place.air
        if max(run.length for run in place.runs) < slack:
            continue
        holders = [other for other, _ in (*longer.touching(air), *taken.touching(air))]
        if not any(2 * other.overlap(air) > air.length and other.length > air.length + 2 * slack for other in holders):
            kept.append(place)
            longer.add(air, None)
    return sorted(kept, key=lambda place: place.air)


def _sightings(survey: Survey, taken: StretchMap[int]) -> list[Sighting]:
    stall = survey.tape.frames(rules.MAX_DROPOUT_SECONDS)
    sightings: list[Sighting] = []
    for place in _separate_places(survey, taken):
        for sighting in sightings[-2:]:
            last = sighting.places[-1]
            is_next_on_air = -survey.slack <= place.air.first - last.air.stop <= stall
            is_later_in_sound = place.extent.first >= last.extent.stop - survey.slack
            if is_next_on_air and is_later_in_sound:
                sighting.places.append(place)
                break
        else:
            sightings.append(Sighting([place]))
    return sightings


def _ends_cleanly(survey: Survey, sighting: Sighting) -> bool:
    """What was only talked over, or faded, has not been heard without the rest."""
    return not any(goes_on_faintly(survey.tape, survey.sound, place.start, place.extent) for place in sighting.places)


def _parts(survey: Survey, taken: StretchMap[int]) -> list[Part]:
    """The parts that air by themselves, the most often heard first."""
    alike: dict[int, list[Part]] = defaultdict(list)
    for sighting in _sightings(survey, taken):
        if not _ends_cleanly(survey, sighting):
            continue
        runs = sighting.runs
        for part in alike[len(runs)]:
            if all(_has_same_edges(*two, survey.slack) for two in zip(runs, part.runs, strict=True)):
                part.sightings.append(sighting)
                break
        else:
            alike[len(runs)].append(Part(runs, [sighting]))
    parts = [part for some in alike.values() for part in some]
    return sorted(parts, key=lambda part: -len(part.sightings))[: rules.MAX_PARTS]


def _has_same_edges(one: Stretch, other: Stretch, slack: int) -> bool:
    return abs(one.first - other.first) <= slack and abs(one.stop - other.stop) <= slack


def _between(left: Stretch, right: Stretch) -> Stretch:
    middle = (left.stop + right.first) // 2
    return Stretch(min(left.stop, middle), max(right.first, middle))


def is_longer_version(seconds: float, spread_over: float) -> bool:
    """Whether a spot whose opening and close aired this far apart is a cut-down. Its advert is twice as long."""
    shortest = 2 * (seconds - rules.EDGE_SLACK_SECONDS)
    return seconds <= rules.MAX_CUT_DOWN_SECONDS and shortest <= spread_over <= rules.MAX_ADVERT_SECONDS


def _are_in_longer_version(survey: Survey, one: Part, other: Part) -> bool:
    """Whether two parts were heard apart only once, as the opening and the close of one advert.

    That advert has not aired again. To cut the spot for it would double all its other airings.
    """
    if len(one.sightings) + len(other.sightings) > 2:
        return False
    opening, close = (part.sightings[0].places[0].air for part in sorted([one, other], key=lambda part: part.runs))
    return is_longer_version(survey.tape.seconds(survey.sound.length), survey.tape.seconds(close.stop - opening.first))


def _ways_to_cut(survey: Survey, parts: list[Part], shortest: int) -> Iterator[Cut]:
    """For each two parts that are heard without each other, yield the cut between them."""
    stall = survey.tape.frames(rules.MAX_DROPOUT_SECONDS)
    n_together = len(survey.wholes)
    for one, other in itertools.combinations(parts, 2):
        if sum(ours.overlap(theirs) for ours in one.runs for theirs in other.runs) > survey.slack:
            continue
        facing = [sorted(two) for two in itertools.product(one.runs, other.runs)]
        left, right = min(facing, key=lambda two: two[1].first - two[0].stop)
        do_meet = right.first - left.stop <= stall
        n_apart = min(len(one.sightings), len(other.sightings))
        lengths = total_length(one.runs), total_length(other.runs)
        if do_meet:
            is_enough = n_apart >= rules.APART_SHARE * n_together and not _are_in_longer_version(survey, one, other)
        else:
            # They could be an opening and a close that many spots use, or a spot stopped early and one joined late.
            is_enough = min(lengths) >= shortest and n_apart >= rules.APART_SHARE_ACROSS_GAP * n_together
        if is_enough:
            yield Cut(_between(left, right), sum(lengths))


def _n_neighbours(survey: Survey, part: Part, beside: Stretch, limit: int) -> int:
    """How many different sounds take the place of the frames ``beside`` a part, up to a limit."""
    starts = [sighting.places[0].start + beside.first for sighting in part.sightings]
    n_different = 0
    while starts and n_different < limit:
        start = starts.pop()
        alike = compare(survey.tape, Stretch(start, start + beside.length), starts)
        starts = sorted(set(starts) - {place.start for place in alike if 2 * place.n_heard > beside.length})
        n_different += 1
    return n_different


def _shifts_at(parts: list[Part], frame: int, slack: int) -> bool:
    """Whether two airings hold both sides of a frame, but otherwise spaced. Only separate spots are crossfaded so."""
    n_shifted = sum(
        abs(before.extent.stop - frame) <= slack and abs(after.extent.first - frame) <= slack
        for part in parts
        for sighting in part.sightings
        for before, after in itertools.pairwise(sighting.places)
    )
    return n_shifted >= 2


def _chance_neighbour(survey: Survey, parts: list[Part], shortest: int) -> Cut | None:
    """A part that airs beside all manner of sounds, as an ident does, will now and then meet the same one again."""
    length = survey.sound.length
    reach = survey.tape.frames(rules.BEYOND_SECONDS)
    for part in parts:
        first, stop = part.runs[0].first, part.runs[-1].stop
        if first <= survey.slack:
            cut = stop
            beside = Stretch(stop, min(stop + reach, length))
        elif stop >= length - survey.slack:
            cut, beside = first, Stretch(max(first - reach, 0), first)
        else:
            continue
        if beside.length > survey.slack and _shifts_at(parts, cut, survey.slack):
            return Cut(Stretch(cut, cut), length)
        is_slight = shortest <= stop - first < rules.SLIGHT_PART_SHARE * length
        n_needed = 2 if is_slight else rules.NEIGHBOURS_PER_AIRING * len(survey.wholes) + 1
        is_candidate = len(part.sightings) >= n_needed and beside.length > survey.slack
        if is_candidate and _n_neighbours(survey, part, beside, n_needed) == n_needed:
            return Cut(Stretch(cut, cut), length)
    return None


def find_cut(survey: Survey, taken: StretchMap[int], shortest: int) -> Cut | None:
    """The cut between the longest parts, of those that meet if any do. ``taken`` holds the longer repeats' airings."""
    parts = _parts(survey, taken)
    stall = survey.tape.frames(rules.MAX_DROPOUT_SECONDS)
    cuts = _ways_to_cut(survey, parts, shortest)
    best = max(cuts, key=lambda cut: (cut.gap.length <= stall, cut.n_frames), default=None)
    return best or _chance_neighbour(survey, parts, shortest)
