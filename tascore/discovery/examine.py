"""Compare one stretch with the places that it is linked to: is it one spot or several, and where are its edges?"""

from __future__ import annotations

import functools
import statistics
from typing import NamedTuple

import numpy as np

from ..features.fingerprint import PHASES
from ..judge.options import Options
from ..judge.parts import Part
from ..judge.query import Query
from ..storage.shelf import Integers
from .claims import Claims
from .limits import SAME_SECONDS, Frames
from .links import Links, united
from .soft import Template, course_of
from .tape import Tape
from .verdicts import EVERYWHERE, Airing, rough_scores, unbroken, unheard_seconds

# A stretch is compared with this many airings that hold all of it, which give its edges and its soft clip.
N_COMPARED = 3
# The judge sees at most this many places for those, and as many again for the parts.
MAX_JUDGED = 8
# The links of this many of its airings say where to look.
N_CONSULTED = 64
# Of the places that hold the same part, this many are kept; and of all parts, this many.
N_ALIKE, MAX_PARTS = 2, 200
# With no better, an airing that has both ends and lacks at most this share of the rest, and these seconds, will do.
DAMAGED_SHARE, DAMAGED_SECONDS = 0.2, 2.0
# A fingerprint hears a spot this many frames before it begins, and after it ends.
BLUR_BEFORE, BLUR_AFTER = 1, 2


class Heard(NamedTuple):
    """An airing elsewhere, and the [first, stop) frames of the stretch that it holds."""

    first: int
    stop: int
    parts: list[Part]
    unheard: float


class Examination:
    def __init__(self, tape: Tape, links: Links, claims: Claims, frames: Frames, first: int, stop: int) -> None:
        self._tape, self._claims, self._frames, self._first, self._stop = tape, claims, frames, first, stop
        self._length = length = stop - first
        same = frames.same
        places = links.places(np.array([first]), length)
        if len(others := places[places[:, 2] - places[:, 1] > length - same, 0][:N_CONSULTED]):
            places = united(np.concatenate([places, links.places(others, length)]))
        places = places[(places[:, 0] + places[:, 1] >= stop - same) | (places[:, 0] + places[:, 2] <= first + same)]
        is_whole = places[:, 2] - places[:, 1] > length - 2 * same
        self._all_wholes, self._parts = places[is_whole, 0], places[places[:, 2] - places[:, 1] <= length - same]
        self._free = [start for start in self._all_wholes.tolist() if claims.n_taken(start, start + length) <= same]
        #: If not, this stretch cannot be a repeat. Its parts have pairs of their own.
        self.has_free_partner = bool(self._free)

    @functools.cached_property
    def _query(self) -> Query:
        return Template.of_stretch(self._first, self._stop).query(self._tape)

    def _judge(self, start: int) -> Heard | None:
        tape, options = self._tape, Options(min_heard=self._frames.witness * self._tape.hop)
        airing = Airing.at(self._query, tape.prints, PHASES * start, EVERYWHERE, options, tape.joins)
        if airing.kind not in ("whole", "part"):
            return None
        parts = unbroken(airing, PHASES * start)
        first, stop = max(parts[0].first // PHASES, 0), min(parts[-1].stop // PHASES, self._length)
        return Heard(first, stop, parts, unheard_seconds(self._query, parts))

    def _possible_parts(self) -> Integers:
        """The longest places of each extent. A loop in the stretch is heard in its own airings, which shows nothing."""
        length, same = self._length, self._frames.same
        parts = self._parts[self._parts[:, 2] - self._parts[:, 1] >= self._frames.witness]
        if len(parts) < 2 or parts[:, 2].min() > parts[:, 1].max() + same:
            return parts[:0]
        middles = parts[:, 0] + (parts[:, 1] + parts[:, 2]) // 2
        before = np.searchsorted(self._all_wholes, middles, "right") - 1
        parts = parts[(before < 0) | (middles >= self._all_wholes[before] + length)]
        extents = parts[:, 1] // same * length + parts[:, 2] // same
        order = np.lexsort((parts[:, 1] - parts[:, 2], extents))
        parts = parts[order[np.arange(len(order)) - np.searchsorted(extents[order], extents[order]) < N_ALIKE]]
        return parts[np.argsort(parts[:, 1] - parts[:, 2], kind="stable")[:MAX_PARTS]]

    def cuts(self) -> list[int]:
        """The edges of the two longest parts that are each heard without the other, if there are two."""
        if len(parts := self._possible_parts()) < 2:
            return []
        frames, (starts, firsts, stops) = self._frames, parts.T
        owners = [self._claims.owner_at(middle) for middle in (starts + (firsts + stops) // 2).tolist()]
        # An edit of a longer spot is made of parts that are heard apart there.
        numbers = np.array([-1 - row if owner is None else owner for row, owner in enumerate(owners)])
        judged: set[int] = set()
        while len(judged) <= MAX_JUDGED:
            lengths, overlaps = stops - firsts, stops[:, None] - firsts
            # With other sound between them, two short parts could be the opening and the close of many spots.
            least = np.where(overlaps < -2 * frames.same, frames.shortest, frames.witness)
            is_apart = (overlaps <= frames.same) & (np.minimum(lengths[:, None], lengths) >= least)
            totals = (lengths[:, None] + lengths) * (is_apart & (numbers[:, None] != numbers))
            left, right = divmod(int(totals.argmax()), len(parts))
            if not totals[left, right]:
                break
            if judged >= {left, right}:
                middle = (
                    [stops[left], firsts[right]] if overlaps[left, right] < 0 else [(stops[left] + firsts[right]) // 2]
                )
                return [self._first + int(cut) for cut in (firsts[left], *middle, stops[right])]
            judged.add(row := right if left in judged else left)
            heard = self._judge(int(starts[row]))
            firsts[row], stops[row] = heard[:2] if heard else (0, 0)
        return []

    def partners(self) -> tuple[list[Heard], list[Heard]]:
        """Return some free airings that hold all of the stretch, and those that turned out to hold less."""
        starts, same = np.array(self._free), self._frames.same
        if len(starts) > 1:
            scores = rough_scores(self._tape, self._query, starts)
            starts = starts[np.argsort(-scores, kind="stable")]
        wholes, others, held = list[Heard](), list[Heard](), Claims()
        for start in starts[:MAX_JUDGED].tolist():
            stop = start + self._length
            if len(wholes) < N_COMPARED and held.n_taken(start, stop) <= same and (heard := self._judge(start)):
                (wholes if heard.unheard <= SAME_SECONDS else others).append(heard)
                held.add(start, stop)
        most_unheard = min(DAMAGED_SHARE * self._length * self._tape.hop, DAMAGED_SECONDS)
        damaged = [
            heard
            for heard in others
            if heard.first <= same and heard.stop >= self._length - same and heard.unheard <= most_unheard
        ]
        return wholes or damaged, others

    def template(self, wholes: list[Heard]) -> Template:
        """The stretch, from where most of its airings begin to where most end."""
        first = statistics.median_high(heard.first for heard in wholes) + BLUR_BEFORE
        stop = statistics.median_low(heard.stop for heard in wholes) - BLUR_AFTER
        own = Template.of_stretch(self._first + first, self._first + stop)
        return own._replace(courses=[*own.courses, *(course_of(heard.parts, PHASES * first) for heard in wholes)])
