"""Make adverts, and play them out on a music station and a talk station as a playout system would."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .sources import at_level

RATE = 16_000
MUSIC_STATION, TALK_STATION = "KMUS", "KTLK"
TAG_SECONDS = IDENT_SECONDS = 6
BREAK_CROSSFADE_SECONDS = 0.7
STOPPED_SHARE, STOPPED_AT = 0.03, 0.6
# The first of these adverts is usually followed by the second.
LEADER, FOLLOWER, FOLLOWING_SHARE = "advert-00", "advert-01", 0.75


@dataclass(frozen=True)
class Plan:
    """How much there is of everything. Ranges are in seconds."""

    n_plain: int = 22
    n_of_each_version: int = 3
    n_new: int = 5
    advert_seconds: tuple = (15, 15, 20, 30, 30, 30, 45, 60)
    n_songs: int = 20
    song_seconds: tuple = (120, 300)
    talk_seconds: tuple = (240, 480)
    show_seconds: tuple = (400, 150, 270)
    #: Each station is recorded this many times a week, for at least this long.
    n_sessions: int = 2
    session_seconds: float = 3600


class Material(NamedTuple):
    """Each function returns this many seconds of sound that it has not returned before."""

    talk: Callable
    advert_voice: Callable
    bed: Callable
    song: Callable


class Item(NamedTuple):
    name: str
    kind: str
    samples: np.ndarray
    #: Seconds by which it crossfades with the item before.
    crossfade: float = 0.0
    is_whole: bool = True


def _frames(seconds):
    return round(seconds * RATE)


def make_adverts(material, plan, rng):
    def advert(seconds, bed=None):
        voice = at_level(material.advert_voice(seconds))
        if bed is None and rng.random() < 0.2:
            return voice
        bed = material.bed(seconds) if bed is None else bed
        return voice + at_level(bed, -23 - rng.uniform(4, 14))

    adverts = {f"advert-{number:02}": advert(rng.choice(plan.advert_seconds)) for number in range(plan.n_plain)}
    for number in range(plan.n_of_each_version):
        body, bed, full = advert(30 - TAG_SECONDS), material.bed(30), advert(30)
        for side in "ab":
            adverts[f"tag-{number}{side}"] = np.concatenate([body, advert(TAG_SECONDS)])
            adverts[f"bed-{number}{side}"] = advert(30, bed)
        opening = _frames(rng.uniform(6, 9))
        adverts[f"full-{number}"] = full
        adverts[f"cutdown-{number}"] = np.concatenate([full[:opening], full[opening - _frames(15) :]])
    return adverts


class Playout:
    def __init__(self, material, plan, rng):
        self._material, self._plan, self._rng = material, plan, rng
        self.adverts = make_adverts(material, plan, rng)
        self.idents = {
            f"ident-{station}": at_level(material.advert_voice(IDENT_SECONDS))
            + at_level(material.bed(IDENT_SECONDS), -26)
            for station in (MUSIC_STATION, TALK_STATION)
        }
        self.songs = {
            f"song-{number:02}": at_level(material.song(rng.uniform(*plan.song_seconds)))
            for number in range(plan.n_songs)
        }
        self._show = [material.talk(seconds) for seconds in plan.show_seconds]
        self._new = {f"advert-{plan.n_plain - 1 - number:02}" for number in range(plan.n_new)}
        popularity = rng.permutation(np.geomspace(1, 6, len(self.adverts)))
        self._popularity = dict(zip(self.adverts, popularity, strict=True))
        self._popularity |= dict.fromkeys([LEADER, *self._new], 5.0) | {FOLLOWER: 2.0}
        self._rotation = (name for _ in itertools.count() for name in self._shuffled_songs())

    def _shuffled_songs(self):
        """Each half is shuffled by itself, so that no song soon follows itself."""
        halves = np.array_split(list(self.songs), 2)
        return [str(name) for half in halves for name in self._rng.permutation(half)]

    def _booked(self, week):
        names = [name for name in self.adverts if week == 2 or name not in self._new]
        weights = np.array([self._popularity[name] for name in names])
        n_adverts = min(self._rng.integers(4, 8), len(names))
        booked = self._rng.choice(names, n_adverts, replace=False, p=weights / weights.sum()).tolist()
        if LEADER in booked and self._rng.random() < FOLLOWING_SHARE:
            booked = [name for name in booked if name != FOLLOWER]
            booked.insert(booked.index(LEADER) + 1, FOLLOWER)
        return booked

    def _break(self, station, week):
        crossfade = BREAK_CROSSFADE_SECONDS * (self._rng.random() < 0.5)
        for name in self._booked(week):
            samples, is_whole = self.adverts[name], self._rng.random() >= STOPPED_SHARE
            aired = samples if is_whole else samples[: round(STOPPED_AT * len(samples))]
            yield Item(name, "advert", aired, crossfade, is_whole)
        yield Item(f"ident-{station}", "ident", self.idents[f"ident-{station}"], crossfade)

    def _song(self, crossfade):
        name = next(self._rotation)
        samples = self.songs[name].copy()
        if self._rng.random() < 0.4:
            voice = self._material.talk(self._rng.uniform(4, 12))
            samples[: len(voice)] = 0.5 * samples[: len(voice)] + at_level(voice)
        return Item(name, "song", samples, crossfade)

    def _blocks(self, station, week, session):
        """Yield what airs between the breaks."""
        if station == TALK_STATION and session == 0:
            for number, part in enumerate(self._show, 1):
                yield [Item(f"show-{number}", "show", part)]
        while station == TALK_STATION:
            yield [Item("talk", "talk", self._material.talk(self._rng.uniform(*self._plan.talk_seconds)))]
        while True:
            crossfades = [0.0, *self._rng.uniform(1, 4, self._rng.integers(0, 3))]
            yield [self._song(crossfade) for crossfade in crossfades]

    def session(self, station, week, session):
        """Return the samples, and each item with the second at which it starts."""
        items = []
        for block in self._blocks(station, week, session):
            items += [*block, *self._break(station, week)]
            if sum(len(item.samples) / RATE - item.crossfade for item in items) >= self._plan.session_seconds:
                break
        samples, end, log = np.zeros(sum(len(item.samples) for item in items), np.float32), 0, []
        for item in items:
            aired = item.samples * np.float32(10 ** (self._rng.uniform(-3, 3) / 20))
            start = end - _frames(item.crossfade)
            ramp = np.linspace(0, 1, end - start)
            samples[start:end] *= ramp[::-1]
            aired[: end - start] *= ramp
            end = start + len(aired)
            samples[start:end] += aired
            log.append((item, start / RATE))
        return samples[:end], log
