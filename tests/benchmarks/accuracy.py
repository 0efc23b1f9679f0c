"""Recall and false hits under every condition, with one setting for all."""

import itertools
import json
import shutil
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy import signal

import tascore

from . import archive, conditions
from . import broadcast as broadcasts
from .peer import Audfprint
from .report import row
from .sources import RATE

TOLERANCE_SECONDS = 0.5
ON_THE_AIRING = list(conditions.CONDITIONS)[:5]


class Score(NamedTuple):
    n_airings: int
    errors: dict
    false_hits: list

    def __str__(self):
        return f"{len(self.errors) / self.n_airings:.3f}, {len(self.false_hits)}"


class FalseHit(NamedTuple):
    condition: str
    start: float
    is_the_peers_too: bool


def score(found, log, offset=0.0):
    """A match is right once, in the right recording and within half a second. Any other is a false hit."""
    errors, false_hits = {}, []
    for clip, recording, start in found:
        for number, airing in enumerate(log):
            error = abs(start - airing["start"] - offset)
            is_right = (airing["spot"], airing["recording"]) == (clip, recording) and error <= TOLERANCE_SECONDS
            if is_right and number not in errors:
                errors[number] = error
                break
        else:
            false_hits.append((clip, recording, start))
    return Score(len(log), errors, false_hits)


def waveform_likeness(spot, path, start):
    """The best correlation of any 2 s of the spot with the recording there. Near 1, the sources share that audio."""
    first, margin, best = round(start * RATE), RATE // 10, 0.0
    heard = np.pad(soundfile.read(path, dtype="float32")[0], 2 * len(spot))[2 * len(spot) + first - margin :]
    for at in range(0, len(spot) - 2 * RATE, RATE // 2):
        ours, theirs = spot[at : at + 2 * RATE], heard[at : at + 2 * RATE + 2 * margin]
        peak = np.abs(signal.correlate(theirs, ours, "valid")).max()
        best = max(best, peak / max(np.linalg.norm(ours) * np.linalg.norm(theirs[margin:-margin]), 1e-9))
    return best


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


def main(broadcast, arguments):
    group = arguments.spots
    spots, voice = broadcast.spots(group), broadcast.announcer(group)
    log = [airing for airing in broadcast.log if airing["spot"] in spots]
    short, long = archive.short_index(broadcast), archive.long_index(broadcast)
    peer = None if arguments.no_peer else Audfprint(broadcast.folder, "broadcast", broadcast.recordings)
    print(f"{len(spots)} clips, {len(log)} airings. Each cell is recall, false hits.")
    row("Distortion on the clip", "hours", f"audfprint {archive.hours_of(short):.1f} h", "default", "thorough")
    false_hits, n_only_default = defaultdict(list), 0
    for condition in conditions.CONDITIONS:
        clips, offset = conditions.distort(spots, condition, voice), conditions.OFFSETS.get(condition, 0.0)
        change = 0.05 if "faster" in condition else 0.0
        index = short if change or condition.startswith("2 s") else long
        default, thorough = (
            score(search(index, clips, thorough=is_thorough, max_speed_change=change), log, offset)
            for is_thorough in (False, True)
        )
        their_hits = peer.search_many(clips, f"{group} {condition}") if peer else []
        theirs = score(their_hits, log, offset) if peer else ""
        row(condition, f"{archive.hours_of(index):.1f}", str(theirs), str(default), str(thorough))
        for clip, recording, start in set(default.false_hits + thorough.false_hits):
            is_theirs = any(hit[:2] == (clip, recording) and abs(hit[2] - start) < 1 for hit in their_hits)
            hit = FalseHit(condition, start - offset, is_theirs)
            false_hits[clip, recording, round(hit.start)].append(hit)
        n_only_default += len(default.errors.keys() - thorough.errors.keys())
        if condition == "Clean":
            worst_start = max(default.errors.values())

    recordings, logs = distorted_airings(broadcast, group)
    with tempfile.TemporaryDirectory() as scratch:
        index = tascore.Index.open(shutil.copytree(long.path, Path(scratch, "copy.tas")))
        index.add(recordings)
        found = [search(index, spots, thorough=is_thorough) for is_thorough in (False, True)]
    if peer:
        found.insert(0, Audfprint(broadcast.folder, f"distorted-{group}", recordings).search_many(spots, "Clean"))
    row("Distortion on the airing", "", "audfprint", "default", "thorough")
    for condition, aired in logs.items():
        scores = [score([match for match in rows if match[1] == aired[0]["recording"]], aired) for rows in found]
        row(condition, *[""] * (4 - len(scores)), *map(str, scores))

    print(f"Greatest error in the start of a clean airing: {1000 * worst_start:.1f} ms")
    print(f"Airings that only the default search found: {n_only_default}")
    for (clip, recording, _), hits in sorted(false_hits.items()):
        path, start = broadcast.folder / "recordings" / recording, hits[0].start
        likeness = f"{waveform_likeness(spots[clip], path, start):.2f}" if path.exists() else "not kept"
        also = "; audfprint reports it too" * any(hit.is_the_peers_too for hit in hits)
        names = ", ".join(dict.fromkeys(hit.condition for hit in hits))
        print(f"False hit: {clip} in {recording} at {start:.2f} s; waveform correlation {likeness}{also}; in: {names}")
