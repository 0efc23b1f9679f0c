"""The broadcast as indexes and codewords, at its own length and lengthened to 200 hours. Each is built once."""

import itertools
import pickle
import shutil

import numpy as np
import soxr

import tascore
from tascore.storage.shelf import Stored
from tascore.support import work

from . import broadcast as broadcasts
from .sources import RATE

HOURS = 200
# Programme resampled by at least 10 % is new audio to a search. Copies would multiply the hits and flatter the cache.
SPEEDS = [speed**sign for speed in np.geomspace(1.12, 1.8, 16) for sign in (1, -1)]
SOURCE_RATE = 16_000


def programme_hours(broadcast):
    hour, n_samples = [], 0
    for piece in broadcast.programme:
        hour.append(soxr.resample(broadcasts.play(piece), RATE, SOURCE_RATE))
        if (n_samples := n_samples + len(hour[-1])) >= 3600 * SOURCE_RATE:
            yield np.concatenate(hour)
            hour, n_samples = [], 0
    if hour:
        yield np.concatenate(hour)


def other_hours(broadcast, seconds):
    """Return recordings by name that last ``seconds`` in all. Declaring another rate is what changes the speed."""
    recordings, hours = {}, list(programme_hours(broadcast))
    for speed, (number, samples) in itertools.product(SPEEDS, enumerate(hours)):
        rate = round(SOURCE_RATE * speed, -2)
        if seconds > 1:
            recordings[f"programme-{number:02}-at-{speed:.3f}"] = (samples[: round(seconds * rate)], rate)
        seconds -= len(samples) / rate
    return recordings


def _finished_index(path, fill):
    if not path.exists():
        unfinished = path.with_suffix(".unfinished")
        shutil.rmtree(unfinished, ignore_errors=True)
        fill(tascore.Index.create(unfinished))
        unfinished.rename(path)
    index = tascore.Index.open(path)
    index.upgrade()
    return index


def hour_index(broadcast):
    return _finished_index(broadcast.folder / "hour.tas", lambda index: index.add(broadcast.recordings[0]))


def short_index(broadcast):
    return _finished_index(broadcast.folder / "short.tas", lambda index: index.add(broadcast.recordings))


def hours_of(index):
    return sum(recording.duration for recording in index.recordings) / 3600


def long_index(broadcast):
    def fill(index):
        index.merge(short_index(broadcast))
        index.add(other_hours(broadcast, 3600 * (HOURS - hours_of(index))))

    return _finished_index(broadcast.folder / "long.tas", fill)


def _with_variants(broadcast, name, hours):
    """Lengthen the 200 hours with their own programme, its fingerprints' bands rotated by another amount each time.

    To whatever compares bits, that is other audio. The codewords repeat, which does not help the paper's bounds.
    """

    def fill(index):
        index.merge(long := long_index(broadcast))
        snapshot = long._store.snapshot()
        programme = list(snapshot.stored([name for name in snapshot.entries if name.startswith("programme")]))
        for copy in itertools.count(1):
            if (seconds := 3600 * (hours - hours_of(index))) < 3600:
                return
            turn, stored = 3 * copy % 31 + 1, []
            for (entry, arrays), total in zip(programme, np.cumsum([e.duration for e, _ in programme]), strict=True):
                if total <= seconds:
                    words = arrays["words"] << turn | arrays["words"] >> 32 - turn
                    stored.append(Stored(entry._replace(name=f"{copy}-{entry.name}"), {**arrays, "words": words}))
            if not stored:
                return
            index._store.commit(lambda _, stored=stored: (stored, ()))

    return _finished_index(broadcast.folder / f"{name}.tas", fill)


def huge_index(broadcast):
    return _with_variants(broadcast, "huge", 2000)


def vast_index(broadcast):
    """Each rotation comes about three times. It takes 23 GB."""
    return _with_variants(broadcast, "vast", 20_000)


def paper_codes(broadcast):
    """The 200 hours under ``Config.paper()``, as one sequence that starts with the broadcast itself."""
    path = broadcast.folder / "paper.npy"
    if not path.exists():
        others = other_hours(broadcast, 3600 * (HOURS - hours_of(short_index(broadcast))))

        def encode(audio):
            return tascore.encode(audio, config=tascore.Config.paper())

        recordings = [*broadcast.recordings, *others.values()]
        np.save(path, np.concatenate(work.parallel_map(encode, recordings, work.thread_count(None))))
    return np.load(path)


def paper_query(spot):
    """A frame lasts six hops, so 1,500 frames need 50 ms more than the spot's 15 s."""
    return tascore.encode(np.pad(spot, (0, RATE // 20)), sample_rate=RATE, config=tascore.Config.paper())


def paper_trajectory(broadcast):
    path = broadcast.folder / "trajectory.pickle"
    if not path.exists():
        trajectory = tascore.PiecewiseTrajectory.fit(
            paper_codes(broadcast), window=1500, n_segments=10_000, contribution=0.9, block=50, max_shift=500
        )
        path.write_bytes(pickle.dumps(trajectory))
    return pickle.loads(path.read_bytes())
