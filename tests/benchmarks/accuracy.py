"""Recall and false hits under every condition, with one setting for all."""

import itertools
import json
import shutil
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

import tascore
from tascore.audio.source import as_source
from tascore.features.fingerprint import PHASES
from tascore.judge import rules, verdict
from tascore.judge.air import Air
from tascore.judge.clip import Clip
from tascore.judge.query import Query

from . import archive, conditions, degraded
from . import broadcast as broadcasts
from .marking import Marker
from .peer import Audfprint
from .report import row
from .sources import RATE

ON_THE_AIRING = list(conditions.CONDITIONS)[:5]
SEARCHES = {"quick": {"quick": True}, "default": {}, "thorough": {"thorough": True}}
LOUDSPEAKER = "Small loudspeaker"
PROBABILITY_EDGES = (0, 0.9, 0.99, 1.01)


class Findings:
    """What is gathered over all the tables."""

    def __init__(self):
        self.false_hits = defaultdict(list)
        self._probabilities, self._is_right = [], []

    def add(self, name, matches, score):
        self.false_hits[name] += score.false_hits
        self._probabilities += [match.probability for match in matches]
        self._is_right += score.is_right

    def show(self):
        probabilities, is_right = np.array(self._probabilities), np.array(self._is_right)
        row("Probability", "matches", "mean", "in the log", "of all in the log")
        for low, high in itertools.pairwise(PROBABILITY_EDGES):
            own = (low <= probabilities) & (probabilities < high)
            shares = probabilities[own].mean(), is_right[own].mean(), own[is_right].mean()
            row(f"From {low}", str(own.sum()), *(f"{share:.3f}" for share in shares))
        for condition, hits in self.false_hits.items():
            for name, recording, start, likeness in sorted(set(hits)):
                print(f"False hit ({condition}): {name} in {recording} at {start:.2f} s; correlation {likeness:.3f}")


def as_rows(matches):
    return [(match.clip, Path(match.recording).name, match.start) for match in matches]


def search_each_way(index, clips, **options):
    return {way: index.search_many(clips, sample_rate=RATE, **SEARCHES[way], **options) for way in SEARCHES}


def above_chance(index, clips, offsets, log):
    """The airings that are significant where the log puts them, whether or not a search leads there."""
    timeline = index._store.snapshot().timeline
    numbers = {Path(name).name: number for name, number in timeline.numbers.items()}
    found = set()
    for airing in log:
        query = Query(Clip(as_source(clips[airing["spot"]], RATE, "clip"), index.config))
        seconds = airing["start"] + offsets[airing["spot"]]
        first = int(timeline.starts[numbers[airing["recording"]]] + seconds / timeline.hop) - 10
        prints = timeline.read(first, first + query.n_steps // PHASES + 20, False)
        offset = int(query.scorer.totals(prints, 0, 20 * PHASES, 0, query.n_steps).argmax())
        if verdict.examine(query, Air(prints), offset).significance >= rules.SIGNIFICANCE:
            found.add((airing["recording"], airing["start"]))
    return found


def show_loudspeaker(significant, score):
    n_found = len(significant & score.errors.keys())
    print(f"    Of {len(significant)} above chance, a thorough search reports {n_found / len(significant):.3f}")


def show_other_bars(marker, found, scores):
    for way, matches in found.items():
        n_bars = marker.other_bars(as_rows(matches), [match.score for match in matches], scores[way].is_right)
        print(f"    Weaker likenesses in the same airing, {way}: {n_bars}")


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


def distorted_clips(broadcast, arguments, index, findings):
    group = arguments.spots
    spots, voice = broadcast.spots(group), broadcast.announcer(group)
    log = [airing for airing in broadcast.log if airing["spot"] in spots]
    marker, n_only_default = Marker(broadcast, spots, broadcast.log, broadcast.recordings), 0
    peer = None if arguments.no_peer else Audfprint(broadcast.folder, "broadcast", broadcast.recordings)
    print(f"{len(spots)} clips, {len(log)} airings, {archive.hours_of(index):.0f} h.")
    print("Each cell is recall, false hits (+ strays with the clip's waveform).")
    row("Distortion on the clip", "audfprint", *SEARCHES)
    for condition in conditions.CONDITIONS:
        clips = conditions.distort(spots, condition, voice)
        offsets = dict.fromkeys(spots, conditions.OFFSETS.get(condition, 0.0))
        found = search_each_way(index, clips, max_speed_change=0.05 * ("faster" in condition))
        scores = {way: marker.score(as_rows(matches), clips, offsets, log) for way, matches in found.items()}
        theirs = marker.score(peer.search_many(clips, f"{group} {condition}"), clips, offsets, log) if peer else ""
        row(condition, str(theirs), *map(str, scores.values()))
        findings.add(condition, found["thorough"], scores["thorough"])
        n_only_default += len(scores["default"].errors.keys() - scores["thorough"].errors.keys())
        if condition == "Clean":
            worst_start = max(scores["default"].errors.values())
        if condition in conditions.OFFSETS:
            show_other_bars(marker, found, scores)
        if condition == LOUDSPEAKER:
            show_loudspeaker(above_chance(index, clips, offsets, log), scores["thorough"])
    print(f"Greatest error in the start of a clean airing: {1000 * worst_start:.1f} ms")
    print(f"Airings that the default search found and the thorough one did not: {n_only_default}")


def degraded_airings(broadcast, arguments, long, findings):
    group, spots = arguments.spots, broadcast.spots(arguments.spots)
    mild, logs = distorted_airings(broadcast, group)
    harsh = degraded.tapes(broadcast, group)
    logs |= {kind: log for kind, (_, log) in harsh.items()}
    tapes = [*mild, *(path for path, _ in harsh.values())]
    every_airing = list(itertools.chain(broadcast.log, *logs.values()))
    marker = Marker(broadcast, spots, every_airing, [*broadcast.recordings, *tapes])
    peer = None if arguments.no_peer else Audfprint(broadcast.folder, f"harsh-{group}", tapes)
    row("Distortion on the airing, clip", "audfprint", *SEARCHES)
    with tempfile.TemporaryDirectory() as scratch:
        index = tascore.Index.open(shutil.copytree(long.path, Path(scratch, "copy.tas")))
        index.add(tapes)
        for seconds in degraded.CLIP_SECONDS:
            clips, offsets = degraded.excerpts(spots, seconds)
            found = search_each_way(index, clips)
            rows = {"audfprint": peer.search_many(clips, f"{seconds} s")} if peer else {}
            rows |= {way: as_rows(matches) for way, matches in found.items()}
            for kind, log in logs.items():
                scores = {way: marker.score(rows[way], clips, offsets, log) for way in rows}
                if seconds == 15 or kind in harsh:
                    row(f"{kind}, {seconds} s", *[""] * (not peer), *(score.recall for score in scores.values()))
                if seconds == 15 and kind == LOUDSPEAKER:
                    show_loudspeaker(above_chance(index, clips, offsets, log), scores["thorough"])
            row(f"False hits, {seconds} s", *[""] * (not peer), *(score.strays for score in scores.values()))
            findings.add(f"clean {seconds} s", found["thorough"], scores["thorough"])


def main(broadcast, arguments):
    index, findings = archive.long_index(broadcast), Findings()
    distorted_clips(broadcast, arguments, index, findings)
    degraded_airings(broadcast, arguments, index, findings)
    findings.show()
