"""Search and indexing speed. Every ratio is between measurements of this one run, taken in turns."""

import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

import tascore
from tascore.audio.source import as_source
from tascore.judge.clip import Clip
from tascore.judge.query import Query
from tascore.piecewise import _active, active
from tascore.search import piecewise_net, probes
from tascore.support import _cpu, work

from . import archive, peer
from .report import milliseconds, row, timed
from .sources import RATE


def brute_force(codes, query, threshold):
    limit = active.squared_limit(threshold, len(query))
    return _active.brute_force(codes, active.histogram(query), len(query), limit)[:, 0]


def bytes_touched(trajectory, query, threshold):
    """What the bounds read, and the codewords under the runs that they leave."""
    shard = 0, len(trajectory.dimensions)
    (runs,), _, n_bytes = trajectory._bounds.sift(active.histogram(query)[None], np.array([threshold]), *shard)
    runs, n_keys = trajectory._keys.narrow(active.histogram(query), threshold, runs)
    # A key takes 256 bytes. Verifying starts from one, 32 frames away on average, and reads both ends of the window.
    return n_bytes + 256 * n_keys + int((2 * (32 + runs[:, 1] - runs[:, 0])).sum())


def show(times, baseline):
    for method, seconds in times.items():
        row(method, *milliseconds(seconds), f"{np.median(times[baseline]) / np.median(seconds):.1f}")


def paper_search(broadcast):
    codes, trajectory = archive.paper_codes(broadcast), archive.paper_trajectory(broadcast)
    times, sizes = defaultdict(list), []
    for spot in broadcast.aired_spots().values():
        query = archive.paper_query(spot)
        sizes.append(bytes_touched(trajectory, query, 85.0))
        runs = {
            "Brute force": timed(brute_force, codes, query, 85.0),
            "TAS": timed(lambda query: tascore.active_search(codes, query, 85.0).positions, query),
            "PiecewiseTrajectory.search": timed(lambda query: trajectory.search(query, 85.0).positions, query),
        }
        for method, (seconds, positions) in runs.items():
            np.testing.assert_array_equal(positions, runs["Brute force"][1])
            times[method].append(seconds)
        times["Reading the bytes that it touches"].append(reading(sizes[-1]))
    row("The paper's settings, 200 h", "median", "95th", "times TAS")
    show(times, "TAS")
    print(f"It touches a median of {np.median(sizes) / 1e6:.1f} MB.\n")


def first_stage(index, spot):
    """The window and threshold that ``Index.search`` gives the paper's search, and the bytes that it reads in all."""
    snapshot, query = index._store.snapshot(), Query(Clip(as_source(spot, RATE, "clip"), index.config))
    window = piecewise_net.windows_of(0, query, snapshot.encoder, None)[0]
    counts, thresholds = window.histogram[None], np.array([window.threshold])
    n_bytes = sum(pack.bounds.sift(counts, thresholds, 0, len(pack.segments[1]))[2] for pack in snapshot.packs)
    plane_bytes = sum(pack.arrays["planes"].shape[1] for pack in snapshot.packs)
    # TAS needs only the histogram, so any order of its codewords will do.
    return (
        np.repeat(np.arange(256), window.histogram).astype(np.uint8),
        window.threshold,
        n_bytes + probes.QUICK.n_bands * plane_bytes,
        probes.PATIENT.n_bands * plane_bytes,
    )


def reading(n_bytes):
    scratch = np.ones(max(n_bytes // 8, 1 << 24), np.uint64)
    return timed(scratch[: n_bytes // 8].max)[0]


def two_thread_ceiling(codes, query, threshold):
    """What this machine gives two threads of brute force, which never holds the GIL."""
    tasks = np.array_split(codes[: 1 << 26], 2) * 3
    one, two = (timed(work.parallel_map, lambda part: brute_force(part, query, threshold), tasks, n)[0] for n in (1, 2))
    return one / two


def index_search(broadcast):
    index, spots = archive.long_index(broadcast), broadcast.aired_spots()
    codes = np.concatenate(list(archive.stored_codes(index).values()))
    times, machine = defaultdict(list), []
    # The first searches also check the pages that they read.
    index.verify()
    index.search_many(broadcast.spots(), sample_rate=RATE)
    for number, (name, spot) in enumerate(broadcast.spots().items()):
        query, threshold, n_bytes, n_thorough_bytes = first_stage(index, spot)
        times["TAS"].append(timed(tascore.active_search, codes, query, threshold)[0])
        seconds, _ = timed(index.search, spot, sample_rate=RATE, n_threads=1)
        times["Index.search" + ", never aired" * (name not in spots)].append(seconds)
        times["Reading the bytes that it touches"].append(reading(n_bytes))
        times["Index.search, thorough"].append(
            timed(index.search, spot, sample_rate=RATE, n_threads=1, thorough=True)[0]
        )
        times["Reading the bytes that that touches"].append(reading(n_thorough_bytes))
        if number % 14 == 0:
            for n_threads in (1, 2):
                seconds, _ = timed(index.search_many, spots, sample_rate=RATE, n_threads=n_threads)
                times[f"search_many per clip, {n_threads} thread(s)"].append(seconds / len(spots))
            machine.append(two_thread_ceiling(codes, query, threshold))
    row("The default settings, 200 h", "median", "95th", "times TAS")
    show(times, "TAS")
    print(f"Two threads that share no lock run {np.median(machine):.2f} times as fast as one here.")
    size = sum(path.stat().st_size for path in index.path.iterdir())
    print(f"The index takes {size / 1e6 / archive.hours_of(index):.3f} MB an hour.\n")


def against_peer(broadcast):
    index, theirs = archive.short_index(broadcast), peer.Audfprint(broadcast.folder, "broadcast", broadcast.recordings)
    times = defaultdict(list)
    for name in broadcast.aired_spots():
        times["audfprint"].append(timed(theirs.search_file, path := broadcast.folder / f"{name}.wav")[0])
        times["Index.search"].append(timed(index.search, path, n_threads=1)[0])
    row(f"From a WAV file, {archive.hours_of(index):.1f} h", "median", "95th", "times audfprint")
    show(times, "audfprint")
    print()


def decode(recordings):
    for path in recordings:
        for _ in as_source(path, None, "").blocks():
            pass


def indexing(broadcast, has_peer):
    recordings, times = broadcast.recordings[:2], defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch:
        for turn in range(3):
            if has_peer and turn == 0:
                times["audfprint"].append(timed(peer.index, Path(scratch, f"{turn}.pklz"), recordings)[0])
            times["Decoding alone"].append(timed(decode, recordings)[0])
            for n_threads in (1, 2):
                index = tascore.Index.create(Path(scratch, f"{turn}-{n_threads}.tas"))
                times[f"Index.add, {n_threads} thread(s)"].append(timed(index.add, recordings, n_threads=n_threads)[0])
        hours = archive.hours_of(index)
    row(f"Indexing {hours:.1f} h of MP3", "an hour", "times the first")
    medians = {method: np.median(seconds) for method, seconds in times.items()}
    for method, seconds in medians.items():
        row(method, f"{seconds / hours:.2f} s", f"{next(iter(medians.values())) / seconds:.2f}")


def main(broadcast, arguments):
    print(f"Instruction set: {_cpu.current()}\n")
    paper_search(broadcast)
    index_search(broadcast)
    if not arguments.no_peer:
        against_peer(broadcast)
    indexing(broadcast, not arguments.no_peer)
