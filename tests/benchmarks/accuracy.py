"""Recall and false hits under every condition, with one setting for all."""

import itertools
import json
import shutil
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr
from scipy import signal

import tascore

from . import archive, conditions, degraded
from . import broadcast as broadcasts
from .peer import Audfprint
from .report import row
from .sources import RATE

TOLERANCE_SECONDS = 0.5
RELATED = 0.2
ON_THE_AIRING = list(conditions.CONDITIONS)[:5]


class Score(NamedTuple):
    n_airings: int
    errors: dict
    false_hits: list
    related: list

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
        errors, false_hits, related = {}, [], []
        for name, recording, start in found:
            for airing in self._log[recording]:
                error, key = abs(start - airing["start"] - offsets[name]), (recording, airing["start"])
                if airing["spot"] == name and error <= TOLERANCE_SECONDS and key not in errors:
                    errors[key] = error
                    break
            else:
                likeness = self.likeness(name, offsets[name], len(clips[name]), recording, start)
                (related if likeness >= RELATED else false_hits).append((name, recording, start, likeness))
        keys = {(airing["recording"], airing["start"]) for airing in wanted}
        return Score(len(keys), {key: errors[key] for key in keys & errors.keys()}, false_hits, related)


def search(index, clips, **options):
    matches = index.search_many(clips, sample_rate=RATE, **options)
    return [(match.clip, Path(match.recording).name, match.start) for match in matches]


def distorted_airings(broadcast, group):
    """Air each spot once more under each of the first five conditions, in programme that is played backwards."""
    folder = broadcast.folder / f"distorted-{group}"
    if not (folder / "log.json").exists():
        folder.mkdir(exist_ok=True)
        rng, log = np.random.default_rng(5), {}
        spots = {name: samples for name, samples in broadcast.spots(group).items() if "unaired" not in name}
        pieces = itertools.cycle(broadcast.programme)
        for number, condition in enumerate(ON_THE_AIRING):
            items = []
            for airing in conditions.distort(spots, condition, None).items():
                items += [(None, broadcasts.play(next(pieces))[::-1][: rng.integers(2 * RATE, 4 * RATE)]), airing]
            log[condition] = broadcasts.air(items, folder, f"condition-{number}", rng)
        (folder / "log.json").write_text(json.dumps(log))
    return sorted(folder.glob("*.mp3")), json.loads((folder / "log.json").read_text())


def distorted_clips(broadcast, arguments, index, false_hits):
    group, long = arguments.spots, f"{archive.hours_of(index):.0f} h"
    spots, voice = broadcast.spots(group), broadcast.announcer(group)
    log = [airing for airing in broadcast.log if airing["spot"] in spots]
    marker, n_only_default = Marker(broadcast, spots, broadcast.log, broadcast.recordings), 0
    peer = None if arguments.no_peer else Audfprint(broadcast.folder, "broadcast", broadcast.recordings)
    print(
        f"{len(spots)} clips, {len(log)} airings. Each cell is recall, false hits (+ strays with the clip's waveform)."
    )
    row("Distortion on the clip", "audfprint", f"default {long}", f"thorough {long}")
    for condition in conditions.CONDITIONS:
        clips = conditions.distort(spots, condition, voice)
        offsets, change = dict.fromkeys(spots, conditions.OFFSETS.get(condition, 0.0)), 0.05 * ("faster" in condition)
        default, thorough = (
            marker.score(search(index, clips, thorough=is_thorough, max_speed_change=change), clips, offsets, log)
            for is_thorough in (False, True)
        )
        theirs = marker.score(peer.search_many(clips, f"{group} {condition}"), clips, offsets, log) if peer else ""
        row(condition, str(theirs), str(default), str(thorough))
        false_hits[condition] = default.false_hits + thorough.false_hits
        n_only_default += len(default.errors.keys() - thorough.errors.keys())
        if condition == "Clean":
            worst_start = max(default.errors.values())
    print(f"Greatest error in the start of a clean airing: {1000 * worst_start:.1f} ms")
    print(f"Airings that only the default search found: {n_only_default}")


def degraded_airings(broadcast, arguments, long, false_hits):
    group, spots = arguments.spots, broadcast.spots(arguments.spots)
    mild, logs = distorted_airings(broadcast, group)
    harsh = degraded.tapes(broadcast, group)
    logs |= {kind: log for kind, (_, log) in harsh.items()}
    tapes = [*mild, *(path for path, _ in harsh.values())]
    marker = Marker(
        broadcast, spots, list(itertools.chain(broadcast.log, *logs.values())), [*broadcast.recordings, *tapes]
    )
    peer = None if arguments.no_peer else Audfprint(broadcast.folder, f"tapes-{group}", tapes)
    row("Distortion on the airing, clip", "audfprint", "default", "thorough")
    with tempfile.TemporaryDirectory() as scratch:
        index = tascore.Index.open(shutil.copytree(long.path, Path(scratch, "copy.tas")))
        index.add(tapes)
        for seconds in degraded.CLIP_SECONDS:
            clips, offsets = degraded.excerpts(spots, seconds)
            found = [search(index, clips, thorough=is_thorough) for is_thorough in (False, True)]
            found = [peer.search_many(clips, f"{seconds} s"), *found] if peer else found
            for kind, log in logs.items():
                scores = [marker.score(rows, clips, offsets, log) for rows in found]
                if seconds == 15 or kind in harsh:
                    row(f"{kind}, {seconds} s", *[""] * (not peer), *(score.recall for score in scores))
            row(f"False hits, {seconds} s", *[""] * (not peer), *(score.strays for score in scores))
            false_hits[f"clean {seconds} s"] = scores[-2].false_hits + scores[-1].false_hits


def main(broadcast, arguments):
    index, false_hits = archive.long_index(broadcast), {}
    distorted_clips(broadcast, arguments, index, false_hits)
    degraded_airings(broadcast, arguments, index, false_hits)
    for condition, hits in false_hits.items():
        for name, recording, start, likeness in sorted(set(hits)):
            print(
                f"False hit ({condition}): {name} in {recording} at {start:.2f} s; waveform correlation {likeness:.3f}"
            )
