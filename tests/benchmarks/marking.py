"""Mark what a search found against the log of what aired."""

import itertools
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import soxr
from scipy import signal

import tascore

from . import broadcast as broadcasts
from .sources import RATE

TOLERANCE_SECONDS = 0.5
# The correlation from which a stray has the clip's waveform.
RELATED = 0.2
# A stray that scores under this share of the true match in its airing is a weaker likeness, not an exact loop.
WEAKER = 0.97


class Score(NamedTuple):
    n_airings: int
    errors: dict
    false_hits: list
    related: list
    #: For each thing found, whether it is an airing in the log.
    is_right: list

    @property
    def recall(self):
        return f"{len(self.errors) / self.n_airings:.3f}"

    @property
    def strays(self):
        return f"{len(self.false_hits)}" + f" (+{len(self.related)})" * bool(self.related)

    def __str__(self):
        return f"{self.recall}, {self.strays}"


class Marker:
    """Marks matches against a log. A stray whose waveform is the clip's is a loop or a shared mix, and is set apart."""

    def __init__(self, broadcast, spots, log, paths):
        self._spots, self._paths, self._log = spots, {path.name: path for path in paths}, defaultdict(list)
        for airing in log:
            self._log[airing["recording"]].append(airing)
        self._every_spot, self._likeness = broadcast.spots("scored") | broadcast.spots("tuning"), {}

    def _heard(self, recording, start, n_samples):
        """The recording there; and if that is a spot, its name and its sound before any distortion."""
        middle, sounds = start + n_samples / RATE / 2, []
        if recording in self._paths:
            samples, rate = tascore.load(self._paths[recording], start=max(start, 0), end=start + n_samples / RATE)
            sounds.append(soxr.resample(samples, rate, RATE))
        airing = next((a for a in self._log[recording] if 0 <= middle - a["start"] < broadcasts.SPOT / RATE), None)
        if airing:
            first = round((start - airing["start"]) * RATE) + broadcasts.SPOT
            sounds.append(np.pad(self._every_spot[airing["spot"]], broadcasts.SPOT)[first : first + n_samples])
        sounds = [np.pad(sound[:n_samples], (0, max(n_samples - len(sound), 0))) for sound in sounds]
        return sounds, airing and airing["spot"]

    def likeness(self, name, offset, n_samples, recording, start):
        """The best correlation of any 2 s of the clip's sound with the recording there. 0 for its bed's other spot."""
        if (key := (name, offset, n_samples, recording, round(start, 1))) not in self._likeness:
            clip, margin, best = self._spots[name][round(offset * RATE) :][:n_samples], RATE // 10, 0.0
            sounds, spot = self._heard(recording, start - margin / RATE, len(clip) + 2 * margin)
            is_twin = spot not in (None, name) and "pair" in name and spot[:-1] == name[:-1]
            length = min(2 * RATE, len(clip))
            for heard, at in itertools.product([] if is_twin else sounds, range(0, len(clip) - length + 1, RATE // 2)):
                ours, theirs = clip[at : at + length], heard[at : at + length + 2 * margin]
                peak = np.abs(signal.correlate(theirs, ours, "valid")).max()
                best = max(best, peak / max(np.linalg.norm(ours) * np.linalg.norm(theirs[margin:-margin]), 1e-9))
            self._likeness[key] = float(best)
        return self._likeness[key]

    def score(self, found, clips, offsets, wanted):
        """A match is right once, in the right recording and within half a second. Recall is over ``wanted``."""
        errors, false_hits, related, is_right = {}, [], [], []
        for name, recording, start in found:
            for airing in self._log[recording]:
                error, key = abs(start - airing["start"] - offsets[name]), (recording, airing["start"])
                if airing["spot"] == name and error <= TOLERANCE_SECONDS and key not in errors:
                    errors[key] = error
                    is_right.append(True)
                    break
            else:
                is_right.append(False)
                likeness = self.likeness(name, offsets[name], len(clips[name]), recording, start)
                (related if likeness >= RELATED else false_hits).append((name, recording, start, likeness))
        keys = {(airing["recording"], airing["start"]) for airing in wanted}
        return Score(len(keys), {key: errors[key] for key in keys & errors.keys()}, false_hits, related, is_right)

    def other_bars(self, found, scores, is_right):
        """How many strays are weaker likenesses inside an airing of the clip's own spot."""
        best, strays = defaultdict(float), []
        for (name, recording, start), score, is_airing in zip(found, scores, is_right, strict=True):
            for airing in self._log[recording]:
                if airing["spot"] == name and -1 <= start - airing["start"] < broadcasts.SPOT / RATE:
                    key = recording, airing["start"]
                    best[key] = max(best[key], score)
                    strays += [] if is_airing else [(key, score)]
        return sum(score < WEAKER * best[key] for key, score in strays)
