"""Discovery: does each spot come back as one repeat, with every airing and its true edges, and at what cost?"""

import json
import multiprocessing
import os
import resource
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import tascore
from tascore.audio.source import as_source
from tascore.results.counting import heard

from . import archive, conditions, degraded, sources
from .broadcast import SPOT
from .report import cpu_timed, row, timed
from .sources import RATE

# The radio tape keeps this many seconds of the broadcast on each side of every airing.
CONTEXT_SECONDS = 5
SPOT_SECONDS, EDGE_SECONDS = SPOT / RATE, 0.5


def radio_tape(broadcast, group):
    """Cut every airing out of the broadcast with what surrounds it, and put the lot through the radio recipe."""
    folder = broadcast.folder / f"discovery-radio-{group}"
    if not (folder / "log.json").exists():
        folder.mkdir(exist_ok=True)
        rng, log = np.random.default_rng(14), []
        for path in broadcast.recordings:
            airings = [
                airing
                for airing in broadcast.log
                if airing["recording"] == path.name and airing["spot"].startswith(group)
            ]
            if not airings:
                continue
            samples = sources.decode(path)
            is_kept = np.zeros(len(samples), bool)
            for start in (round(airing["start"] * RATE) for airing in airings):
                before, after = rng.integers(CONTEXT_SECONDS * RATE // 2, 3 * CONTEXT_SECONDS * RATE // 2, 2)
                is_kept[max(0, start - before) : start + SPOT + after] = True
            sources.write_mp3(folder / path.name, conditions.radio(samples[is_kept], rng), **degraded.RADIO_MP3)
            log += [{**airing, "start": is_kept[: round(airing["start"] * RATE)].sum() / RATE} for airing in airings]
        (folder / "log.json").write_text(json.dumps(log))
    return sorted(folder.glob("*.mp3")), json.loads((folder / "log.json").read_text())


class Score:
    """Repeats against the log of one group's spots. The programme's own repeats, which nobody logged, are left out."""

    def __init__(self, repeats, log, group):
        logged = defaultdict(list)
        for airing in log:
            if airing["spot"].startswith(group):
                logged[airing["recording"]].append((airing["spot"], airing["start"]))
        self.n_logged = Counter(spot for airings in logged.values() for spot, _ in airings)
        self.exact, self.faulty, self.edges = set(), [], []
        self.n_held = self.n_same = self.n_found = 0
        holders = defaultdict(list)
        for repeat in repeats:
            met = [self._met(match, logged[os.path.basename(match.recording)]) for match in repeat.airings]
            if not (spots := Counter(spot for airings in met for spot in {spot for spot, _ in airings})):
                continue
            [(spot, n_same)] = spots.most_common(1)
            errors = [error for airings in met for name, error in airings if name == spot]
            for name in spots:
                holders[name].append(repeat.name)
            self.n_held, self.n_same = self.n_held + len(met), self.n_same + n_same
            if abs(repeat.duration - SPOT_SECONDS) > 2 * EDGE_SECONDS:
                self.faulty.append(repeat)
                continue
            self.n_found, self.edges = self.n_found + n_same, self.edges + errors
            if len(met) == len(errors) == self.n_logged[spot] and max(errors) <= EDGE_SECONDS:
                self.exact.add(spot)
        self.exact = {spot for spot in self.exact if len(holders[spot]) == 1}

    @staticmethod
    def _met(match, logged):
        """The spots with which a match shares over a second, and how far its worse edge is from each one's."""
        first, last = heard(match)
        return [
            (spot, max(abs(match.start - start), abs(match.end - start - SPOT_SECONDS)))
            for spot, start in logged
            if min(last, start + SPOT_SECONDS) - max(first, start) > 1
        ]

    def cells(self):
        return {
            "Spots that are exactly one repeat": f"{len(self.exact)} of {len(self.n_logged)}",
            "Repeats of a piece, or of two": len(self.faulty),
            "Airings that are the same sound": f"{self.n_same} of {self.n_held}",
            "Airings found": f"{self.n_found} of {self.n_logged.total()}",
            "Edge error, median and 95 %": " / ".join(f"{s:.2f}" for s in np.percentile(self.edges or [0], [50, 95])),
        }


def _discover(path, log, group):
    index = tascore.Index.open(path)
    seconds, repeats = cpu_timed(index.discover, n_threads=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return seconds, peak, Score(repeats, log, group).cells() | {"Repeats, the programme's too": len(repeats)}


def measure(index, log, group):
    """Return the seconds, the peak bytes and the scores of one thread in a process of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_discover, index.path, log, group).result()


def decoding_seconds_an_hour(path):
    seconds, duration = cpu_timed(lambda: sum(block.duration for block in as_source(path, None, "audio").blocks()))
    return seconds * 3600 / duration


def main(broadcast, arguments):
    group = arguments.spots
    paths, radio_log = radio_tape(broadcast, group)
    radio = archive._finished_index(paths[0].parent / "radio.tas", lambda index: index.add(paths))
    indexes = radio, archive.short_index(broadcast), archive.long_index(broadcast)
    hours = [archive.hours_of(index) for index in indexes]
    results = [measure(index, radio_log if index is radio else broadcast.log, group) for index in indexes]
    print(f"The radio tape is every airing with about {CONTEXT_SECONDS} s of the broadcast on each side.")
    row("Discovery", f"Radio, {hours[0]:.1f} h", *(f"{length:,.0f} h" for length in hours[1:]))
    for name in results[0][2]:
        row(name, *(cells[name] for _, _, cells in results))

    decoding, (seconds, peak, _) = decoding_seconds_an_hour(broadcast.recordings[0]), results[-1]
    print()
    row("One thread", "Seconds", "Of decoding", "Peak memory", "Times as long")

    def show(length, took, peak):
        row(
            f"{length:,.0f} h",
            f"{took:.1f}",
            f"{took / decoding / length:.3f}",
            f"{peak / 1e9:.2f} GB",
            f"{took / seconds:.1f}",
        )

    show(hours[-1], seconds, peak)
    two = timed(indexes[-1].discover, n_threads=2)[0]
    huge = archive.huge_index(broadcast)
    show(archive.hours_of(huge), *measure(huge, [], group)[:2])
    print(f"Two threads take {two:.1f} s for {hours[-1]:,.0f} h, which is {seconds / two:.2f} times as fast as one.")
