"""Drop the candidates that only the whole list shows to be no spots: choruses, and the short parts of a rerun."""

from __future__ import annotations

import statistics
from collections.abc import Sequence

import numpy as np

from . import music, rules
from .choice import Candidate
from .explained import KNOWN, Explained
from .limits import Limits
from .occasions import Occasions, gaps_between, hold_any
from .reruns import Reruns
from .stretches import Stretch, StretchMap, as_array
from .tape import Tape


def _airs_of(candidate: Candidate) -> list[Stretch]:
    return sorted(Stretch(place.start, place.start + candidate.length) for place in candidate.airings)


def _damaged_airs_of(candidate: Candidate) -> list[Stretch]:
    """Those that hold most of it, such as the plays of a song that were talked over."""
    airs: list[Stretch] = []
    for link in candidate.links:
        is_most = link.air.length > rules.MIN_AIRED_SHARE * candidate.length
        if is_most and not any(air.overlap(link.air) for air in airs):
            airs.append(Stretch(link.start, link.start + candidate.length))
    return airs


def _is_amid_own_music(tape: Tape, candidate: Candidate, turns: tuple[Stretch, Stretch], explained: Explained) -> bool:
    """Where little lies between two turns, what lies around them is heard too. Its own damaged airings are not."""
    turn, next_turn = turns
    margin = max(tape.frames(rules.MAX_CHORUS_SECONDS) - (next_turn.first - turn.stop), 0)
    recorded = tape.range_around(turn.first + turn.length // 2)
    around = Stretch(max(turn.first - margin, recorded.first), min(next_turn.stop + margin, recorded.stop))
    damaged = [
        Stretch(link.start, link.start + candidate.length)
        for link in candidate.links
        if link.air.length > rules.PART_SHARE * candidate.length
    ]
    window = tape.frames(rules.MAX_DROPOUT_SECONDS + rules.BLUR_SECONDS)
    others = [air for free in explained.taken.free_parts(around) for air in free.without(damaged)]
    return music.goes_on_at(tape, turn, [at for air in others for at in range(air.first, air.stop - window, window)])


def choruses(
    tape: Tape, candidates: Sequence[Candidate], explained: Explained, reruns: Reruns, occasions: Occasions
) -> set[int]:
    """The numbers of those that never come back on another occasion. Another spot between two turns makes it one."""
    if not candidates:
        return set()
    airs = as_array(air for candidate in candidates for air in _airs_of(candidate))
    owners = np.repeat(np.arange(len(candidates)), [len(candidate.airings) for candidate in candidates])
    airs = reruns.first_hand(airs)
    airs = airs[np.lexsort((airs[:, 0], owners))]
    has_next = owners[:-1] == owners[1:]
    ones = airs[:-1][has_next]
    nexts = airs[1:][has_next]
    pair_owners = owners[1:][has_next]

    is_first = np.append(True, ~has_next)
    is_last = np.append(~has_next, True)
    is_spot = occasions.are_far_apart(airs[is_first], airs[is_last])
    gaps = gaps_between(ones, nexts)
    around = reruns.broadcasts.lengths(np.stack([ones[:, 0], nexts[:, 1]], axis=1))
    is_in_song = (around > 0) & (around <= tape.frames(rules.OCCASION_SECONDS)) & ~occasions.are_sure_spots(ones)
    differ = occasions.differ(ones, nexts) & ~is_in_song
    is_spot[pair_owners[differ & ~occasions.could_be_choruses(ones)]] = True
    for row in np.flatnonzero(differ):
        if not is_spot[owner := pair_owners[row]]:
            turns = Stretch(*ones[row]), Stretch(*nexts[row])
            is_spot[owner] = not _is_amid_own_music(tape, candidates[owner], turns, explained)
    middles = np.sort(np.concatenate([airs[is_spot[owners]], as_array(explained.known_air)]).sum(axis=1) // 2)
    is_spot[pair_owners[hold_any(gaps, middles) & ~is_in_song]] = True
    return set(np.flatnonzero(~is_spot).tolist())


class _Programmes:
    """A programme's parts always air in the same order, with nothing but a break between one and the next."""

    def __init__(
        self, tape: Tape, candidates: Sequence[Candidate], reruns: Reruns, explained: Explained, limits: Limits
    ) -> None:
        self._tape = tape
        self._taken = explained.taken
        self._longest = limits.longest(tape.hop)
        self._longest_advert = tape.frames(rules.MAX_ADVERT_SECONDS)
        self._reach = tape.frames(rules.OCCASION_SECONDS)
        self._slack = tape.frames(rules.MAX_DROPOUT_SECONDS)
        self._airs = [sorted(_airs_of(candidate) + _damaged_airs_of(candidate)) for candidate in candidates]
        self._reruns = StretchMap[int]()
        for first, stop, shift in reruns.pairs.table().tolist():
            self._reruns.add(Stretch(first, stop), shift)
            self._reruns.add(Stretch(first, stop).moved(shift), -shift)

    def _is_long_enough(self, air: Stretch) -> bool:
        return air.length > rules.PART_SHARE * self._longest

    def _near(self, air: Stretch) -> Stretch:
        return Stretch(air.first - self._reach, air.stop + self._reach)

    def _is_break(self, air: Stretch, neighbour: Stretch) -> bool:
        """Whether what lies between two parts is mostly adverts, and neither part is just one more of those."""
        gap = Stretch(min(air.stop, neighbour.stop), max(air.first, neighbour.first))
        adverts = [other for other, _ in self._taken.touching(gap) if other.length <= self._longest_advert]
        if not self._slack < gap.length <= self._reach or 2 * sum(map(gap.overlap, adverts)) < gap.length:
            return False
        usual_length = statistics.median_low(advert.length for advert in adverts)
        return min(air.length, neighbour.length) > usual_length + self._slack

    def _keep_company(self, air: Stretch, neighbour: Stretch, next_air: Stretch, next_neighbour: Stretch) -> bool:
        """Whether a candidate and another part are in the same programme, in one broadcast and in another."""
        lead = air.first - neighbour.first
        next_lead = next_air.first - next_neighbour.first
        if abs(lead - next_lead) <= self._slack:
            return True
        if not self._is_long_enough(air) or (lead > 0) != (next_lead > 0):
            return False
        return self._is_break(air, neighbour) and self._is_break(next_air, next_neighbour)

    def _is_beside_rerun(self, airs: list[Stretch]) -> bool:
        def goes_with_rerun(air: Stretch) -> bool:
            return any(
                self._keep_company(air, rerun, other, rerun.moved(shift))
                for rerun, shift in self._reruns.touching(self._near(air))
                for other in airs
                if other != air and other.overlap(self._near(rerun.moved(shift)))
            )

        # What lies inside reruns has already shown that it airs on other occasions too.
        return all(2 * self._reruns.n_covered(air) < air.length and goes_with_rerun(air) for air in airs)

    def _later_parts(self, number: int) -> list[int]:
        airs = self._airs[number]
        nearby = {owner for _, owner in self._taken.touching(Stretch(airs[0].stop, airs[0].stop + self._reach))}
        return [
            other
            for other in nearby - {number, KNOWN}
            if len(self._airs[other]) == len(airs)
            and self._airs[other][0].first > airs[0].first
            and self._is_long_enough(self._airs[other][0])
            and all(self._is_break(*two) and two[0] < two[1] for two in zip(airs, self._airs[other], strict=True))
        ]

    def parts(self) -> set[int]:
        found = {number for number, airs in enumerate(self._airs) if self._is_beside_rerun(airs)}
        groups = {number: {number} for number, airs in enumerate(self._airs) if self._is_long_enough(airs[0])}
        for number in groups:
            for other in self._later_parts(number):
                united = groups[number] | groups[other]
                groups.update(dict.fromkeys(united, united))
        for group in groups.values():
            total = sum(self._airs[number][0].length for number in group)
            if total > self._longest or not found.isdisjoint(group):
                found |= group
        return found


def parts_of_programmes(
    tape: Tape, candidates: Sequence[Candidate], reruns: Reruns, explained: Explained, limits: Limits
) -> set[int]:
    """The numbers of those that air only as a part of something longer than any spot."""
    return _Programmes(tape, candidates, reruns, explained, limits).parts()
