"""Made-up stations, and what discovery makes of them."""

import functools
import itertools

import numpy as np
import pytest

import tascore

from .. import sounds
from ..sounds import RATE


def spot(number, seconds=8):
    return sounds.spot(100 + number, seconds)


@functools.cache
def _talk(number):
    return sounds.speech(200 + number, 4)


def tape(*breaks, first_filler=0):
    """Put talk that never repeats around each break, a list of sounds. Return the samples, and their starts."""
    parts, starts = [], []
    for number, items in enumerate([*breaks, []], first_filler):
        # Lengths that differ by odd samples put the airings on different phases of a frame.
        parts.append(_talk(number)[: sounds.at(4) - 2311 * (number % 7)])
        starts.append(list(itertools.accumulate([sum(map(len, parts)), *map(len, items)]))[:-1])
        parts += items
    return np.concatenate(parts), [[start / RATE for start in row] for row in starts[:-1]]


def index_of(folder, samples, **options):
    index = tascore.Index.open(folder / "air.tas", create=True)
    index.add(samples, sample_rate=RATE, **{"name": "air", **options})
    return index


def found(repeats):
    """Each repeat's duration and starts, in order of first airing."""
    return sorted(([repeat.duration, *sounds.starts(repeat.airings)] for repeat in repeats), key=lambda row: row[1])


def about(*rows):
    return [pytest.approx(list(row), abs=0.4) for row in sorted(rows, key=lambda row: row[1])]


def crossfaded(parts, seconds):
    ramp = np.linspace(0, 1, sounds.at(seconds), dtype=np.float32)
    joined = parts[0]
    for part in parts[1:]:
        kept = len(joined) - len(ramp)
        blend = joined[kept:] * ramp[::-1] + part[: len(ramp)] * ramp
        joined = sounds.join(joined[:kept], blend, part[len(ramp) :])
    return joined


def talked_over(sound, start, seconds, seed):
    """The sound is turned down under a voice."""
    aired = sound.copy()
    under = slice(sounds.at(start), sounds.at(start + seconds))
    aired[under] = 0.3 * sound[under] + 1.5 * sounds.speech(seed, seconds)
    return aired
