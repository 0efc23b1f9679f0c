"""From candidate stretches to groups of airings, the longest first.

A stretch is compared with the places that it is linked to. If two parts of it are each heard without the other, it is
cut there. Otherwise it takes every airing that nothing longer has taken, and a part that also airs alone gets the rest.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ..features.fingerprint import PHASES
from ..storage.shelf import Integers
from ..support import work
from . import candidates
from .claims import Claims
from .examine import BLUR_AFTER, BLUR_BEFORE, Examination
from .limits import Limits
from .links import Links
from .pairs import MAX_SLIP
from .soft import Template
from .tape import Tape
from .verdicts import (
    EVERYWHERE,
    OPTIONS,
    PROMISING_SCORE,
    Airing,
    Group,
    Verdict,
    is_all_there,
    is_same_sound,
    rough_scores,
)

# A group stops judging places that only a part of it is linked to, once this many more have failed than have held.
MAX_FAILURES = 3


class Grouping:
    def __init__(self, tape: Tape, links: Links, reruns: candidates.Reruns, limits: Limits) -> None:
        self._tape, self._links, self._reruns = tape, links, reruns
        self._frames, self._claims, self._n_gathered = limits.in_frames(tape.hop), Claims(), 0
        # A heap of (minus the length, first frame, stop frame).
        self._queue: list[tuple[int, int, int]] = []
        self._tried: set[tuple[int, int]] = set()

    def run(self, stretches: Integers) -> Iterator[Group]:
        coarse = stretches // (self._frames.edge + 1)
        _, distinct = np.unique(coarse[:, 0] << 32 | coarse[:, 1], return_index=True)
        for first, stop in stretches[distinct].tolist():
            self._push(first, stop)
        with work.progress("Grouping", n_left := len(self._queue), "stretch") as advance:
            while self._queue:
                if group := self._examine(*heapq.heappop(self._queue)[1:]):
                    yield group
                advance(max(n_left - len(self._queue), 0))
                n_left = min(n_left, len(self._queue))

    def _push(self, first: int, stop: int) -> None:
        if self._frames.shortest <= stop - first <= self._frames.longest:
            heapq.heappush(self._queue, (first - stop, first, stop))

    def _is_new(self, first: int, stop: int) -> bool:
        cell = first // self._frames.edge, stop // self._frames.edge
        near = itertools.product(*(range(number - 1, number + 2) for number in cell))
        if not self._tried.isdisjoint(near):
            return False
        self._tried.add(cell)
        return True

    def _is_free(self, first: int, stop: int) -> bool:
        return self._claims.n_taken(first, stop) <= self._frames.same

    def _examine(self, first: int, stop: int) -> Group | None:
        if not self._is_free(first, stop):
            for low, high in self._claims.free(first, stop):
                self._push(low, high)
            return None
        if not self._is_new(first, stop):
            return None
        work.checkpoint()
        if candidates.is_mid_piece(self._tape, first, stop):
            return None
        examination = Examination(self._tape, self._links, self._claims, self._frames, first, stop)
        if not examination.has_free_partner or candidates.is_hum(self._tape, first, stop):
            return None
        if cuts := examination.cuts():
            for low, high in itertools.pairwise(sorted([first, *cuts, stop])):
                self._push(low, high)
            return None
        wholes, others = examination.partners()
        if not wholes:
            for heard in others:
                if heard.stop - heard.first < stop - first - self._frames.same:
                    self._push(first + heard.first, first + heard.stop)
            return None
        if (template := examination.template(wholes)).n_frames < self._frames.shortest - BLUR_BEFORE - BLUR_AFTER:
            return None
        group = self._gather(template)
        return group if self._airs_twice(group.verdicts) else None

    def _gather(self, template: Template) -> Group:
        """Follow the links from airing to airing, and take each that is all there and free."""
        tape, length, self._n_gathered = self._tape, template.n_frames, self._n_gathered + 1
        query, verdicts, seen, n_failures = template.query(tape), list[Verdict](), set[int](), 0
        trusted = [(offsets[0] + PHASES // 2) // PHASES for _, offsets in template.courses]
        waiting = [(start, True) for start in trusted]
        while waiting:
            work.checkpoint()
            found = []
            for start, is_linked_whole in waiting:
                if start in seen or not self._is_free(start, start + length):
                    continue
                if not is_linked_whole and n_failures > MAX_FAILURES + len(verdicts):
                    continue
                seen.update(range(start - MAX_SLIP, start + MAX_SLIP + 1))
                airing = Airing.at(query, tape.prints, PHASES * start, EVERYWHERE, OPTIONS, tape.joins)
                holds = airing.kind in ("whole", "part") if start in trusted else is_all_there(airing)
                if holds and self._is_free(*airing.extent) and is_same_sound(tape, template, airing):
                    verdicts.append(Verdict.of(tape, airing))
                    self._claims.add(verdicts[-1].first, verdicts[-1].stop, self._n_gathered)
                    found.append(start)
                else:
                    n_failures += 1
            places = self._links.places(np.array(found, np.int64), length)
            places = places[[start not in seen for start in places[:, 0].tolist()]]
            scores, is_whole = (
                rough_scores(tape, query, places[:, 0]),
                places[:, 2] - places[:, 1] > length - self._frames.same,
            )
            order = np.argsort(-scores, kind="stable")
            order = order[(is_whole | (scores >= PROMISING_SCORE))[order]]
            waiting = list(zip(places[order, 0].tolist(), is_whole[order].tolist(), strict=True))
        return Group(template, verdicts)

    def _airs_twice(self, verdicts: Sequence[Verdict]) -> bool:
        """Reruns do not count."""
        airings = self._reruns.first_hand(np.array([verdict[:2] for verdict in verdicts], np.int64).reshape(-1, 2))
        return len(airings) > 1 and int(np.ptp(airings[:, 0])) > self._frames.shortest // 2
