"""A sound that never airs unharmed, such as a theme that is talked over at a different moment each time."""

from __future__ import annotations

import itertools

from . import music, rules
from .explained import Explained
from .stretches import Stretch
from .survey import Place, Survey, compare, is_faintly_heard


def _heard_between_others(survey: Survey, places: list[Place]) -> list[Stretch]:
    """The frames of the sound in which any two of these airings agree."""
    runs = []
    for number, place in enumerate(places):
        sound = Stretch(place.start, place.start + survey.sound.length)
        for other in compare(survey.tape, sound, [later.start for later in places[number + 1 :]]):
            runs += other.runs
    return runs


def _repeats_itself(survey: Survey, n_frames: int) -> bool:
    """Whether so much of the sound comes again inside it. A spot that airs at even intervals makes pairs with holes."""
    own = survey.sound
    inside = [start for start in survey.overlapping_starts if abs(start - own.first) > survey.slack]
    return any(place.n_heard >= n_frames - survey.slack for place in compare(survey.tape, own, inside))


def _belongs_to_sound(survey: Survey, hole: Stretch, places: list[Place]) -> bool:
    """For frames in which no two airings agree."""
    tape, sound = survey.tape, survey.sound
    if hole.length <= tape.frames(rules.MAX_DROPOUT_SECONDS):
        return True
    if any(is_faintly_heard(tape, sound, place.start, hole) for place in places):
        return True
    before = Stretch(sound.first, sound.first + hole.first)
    after = Stretch(sound.first + hole.stop, sound.stop)
    if hole.length >= before.length + after.length or not music.is_one_piece(tape, before, after):
        return False
    # One spot on both sides of the hole would pass for one piece of music.
    return not _repeats_itself(survey, tape.frames(rules.BEYOND_SECONDS))


def admit_damaged_airings(survey: Survey, explained: Explained) -> bool:
    """Count as whole the places that hold both ends, if what lies between belongs to the sound. Return whether it does.

    It does not if it is other sound each time, as between two spots that twice happened to air equally far apart.
    """
    places = [place for place in survey.parts if survey.has_both_ends(place) and explained.is_free(place.air)]
    places.sort(key=lambda place: -place.n_heard)
    if not places:
        return False
    best = places[0]
    compared = places[: rules.N_AVERAGED]
    heard = [*itertools.chain.from_iterable(place.runs for place in compared), *_heard_between_others(survey, compared)]
    for hole in best.extent.without(heard):
        if not _belongs_to_sound(survey, hole, compared):
            return False
    if _repeats_itself(survey, max(run.length for run in best.runs)):
        return False
    for place in places:
        survey.add_whole(place)
    survey.drop_parts_in_whole_airings()
    return True
