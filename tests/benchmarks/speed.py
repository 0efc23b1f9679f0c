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
from tascore.search import histograms
from tascore.support import _cpu, work

from . import archive, peer
from .report import milliseconds, row, run_parts, timed
from .sources import RATE

SEARCHES = {"Quick": {"quick": True}, "Default": {}, "Thorough": {"thorough": True}}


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


def paper_search(broadcast, arguments):
    codes, trajectory = archive.paper_codes(broadcast), archive.paper_trajectory(broadcast)
    times, sizes = defaultdict(list), []
    for spot in broadcast.aired_spots(arguments.spots).values():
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


def tas_query(index, spot):
    """The window and threshold that ``Index.search`` gives the paper's search."""
    query = Query(Clip(as_source(spot, RATE, "clip"), index.config))
    window = histograms.windows_of(0, query, index._store.snapshot().encoder, None)[0]
    # TAS needs only the histogram, so any order of its codewords will do.
    return np.repeat(np.arange(256), window.histogram).astype(np.uint8), window.threshold


def tas_seconds(index, spot):
    """TAS's time over all the codewords of an index, given the clip's ready made."""
    query, threshold = tas_query(index, spot)
    packs = index._store.snapshot().packs
    return sum(timed(tascore.active_search, pack.arrays["codes"], query, threshold)[0] for pack in packs)


def reading(n_bytes):
    scratch = np.ones(max(n_bytes // 8, 1 << 24), np.uint64)
    return timed(scratch[: n_bytes // 8].max)[0]


def warm_up(index, spots):
    """The first searches also map and check the pages that they read."""
    tas_seconds(index, next(iter(spots.values())))
    for options in SEARCHES.values():
        index.search_many(spots, sample_rate=RATE, **options)


def search_times(index, spots):
    """The seconds that TAS and each search take for each spot, on one thread."""
    times = defaultdict(list)
    for spot in spots.values():
        times["TAS"].append(tas_seconds(index, spot))
        for search, options in SEARCHES.items():
            times[search].append(timed(index.search, spot, sample_rate=RATE, n_threads=1, **options)[0])
    return times


def two_thread_ceiling():
    """What this machine gives two threads of brute force, which share nothing and never hold the GIL."""
    codes = np.random.default_rng(0).integers(128, size=1 << 25, dtype=np.uint8)

    def search(_):
        return brute_force(codes, codes[:1000], 30.0)

    one, two = (timed(work.parallel_map, search, range(6), n_threads)[0] for n_threads in (1, 2))
    return one / two


def show_gain(task, one, two, ceilings):
    gain, ceiling = np.median(np.divide(one, two)), np.median(ceilings)
    print(
        f"{task} on two threads is {gain:.2f} times as fast as on one, "
        f"{gain / ceiling:.2f} of the {ceiling:.2f} that two threads which share nothing gain."
    )


def index_search(broadcast, arguments):
    index = archive.long_index(broadcast)
    spots = broadcast.aired_spots(arguments.spots)
    warm_up(index, spots)
    times, batches, ceilings = defaultdict(list), defaultdict(list), []
    names = list(spots)
    for first in range(0, len(names), 12):
        for method, seconds in search_times(index, {name: spots[name] for name in names[first : first + 12]}).items():
            times[method] += seconds
        for n_threads in (1, 2):
            seconds, _ = timed(index.search_many, spots, sample_rate=RATE, n_threads=n_threads)
            batches[n_threads].append(seconds / len(spots))
        ceilings.append(two_thread_ceiling())
    row("The default settings, 200 h", "median", "95th", "times TAS")
    show({**times, f"Default, per clip of {len(spots)}": batches[1]}, "TAS")
    show_gain("search_many", batches[1], batches[2], ceilings)
    size = sum(path.stat().st_size for path in index.path.iterdir())
    print(f"The index takes {size / 1e6 / archive.hours_of(index):.3f} MB an hour.\n")


def against_peer(broadcast, arguments):
    if arguments.no_peer:
        return
    index, theirs = archive.short_index(broadcast), peer.Audfprint(broadcast.folder, "broadcast", broadcast.recordings)
    times = defaultdict(list)
    for name in broadcast.aired_spots(arguments.spots):
        times["audfprint"].append(timed(theirs.search_file, path := broadcast.folder / f"{name}.wav")[0])
        times["Index.search"].append(timed(index.search, path, n_threads=1)[0])
    row(f"From a WAV file, {archive.hours_of(index):.1f} h", "median", "95th", "times audfprint")
    show(times, "audfprint")
    print()


def decode(recordings):
    for path in recordings:
        for _ in as_source(path, None, "").blocks():
            pass


def indexing(broadcast, arguments):
    recordings, times, ceilings = broadcast.recordings[:2], defaultdict(list), []
    with tempfile.TemporaryDirectory() as scratch:
        if not arguments.no_peer:
            times["audfprint"].append(timed(peer.index, Path(scratch, "peer.pklz"), recordings)[0])
        for turn in range(3):
            times["Decoding alone"].append(timed(decode, recordings)[0])
            for n_threads in (1, 2):
                index = tascore.Index.create(Path(scratch, f"{turn}-{n_threads}.tas"))
                times[f"Index.add, {n_threads} thread(s)"].append(timed(index.add, recordings, n_threads=n_threads)[0])
            ceilings.append(two_thread_ceiling())
        hours = archive.hours_of(index)
    row(f"Indexing {hours:.1f} h of MP3", "an hour", "times decoding")
    for method, seconds in times.items():
        ratio = np.median(seconds) / np.median(times["Decoding alone"])
        row(method, f"{np.median(seconds) / hours:.2f} s", f"{ratio:.2f}")
    show_gain("add", times["Index.add, 1 thread(s)"], times["Index.add, 2 thread(s)"], ceilings)


PARTS = {"search": index_search, "trajectory": paper_search, "peer": against_peer, "add": indexing}


def main(broadcast, arguments):
    print(f"Instruction set: {_cpu.current()}\n")
    run_parts(PARTS, broadcast, arguments)
