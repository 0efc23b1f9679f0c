"""Many short files, years of audio, a new process, a day-long file, and live audio. Memory is as Linux counts it."""

import compileall
import functools
import itertools
import multiprocessing
import re
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import soundfile
from matplotlib.figure import Figure

import tascore
from tascore.features.fingerprint import Prints
from tascore.results.recordings import Entry
from tascore.storage.build import fit_recording

from . import archive, peer, speed
from . import broadcast as broadcasts
from .broadcast import SPOT
from .report import cpu_timed, row, run_parts, timed
from .sources import RATE, rms


def megabytes(field):
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def large_indexes(broadcast, arguments):
    indexes = {"200 h": archive.long_index(broadcast), "2,000 h": archive.huge_index(broadcast)}
    return indexes | ({"20,000 h": archive.vast_index(broadcast)} if arguments.vast else {})


def draw(path, hours, curves):
    figure = Figure((6.4, 4.0), layout="constrained")
    ax = figure.subplots()
    for label, seconds in curves.items():
        style = "-" if label in speed.SEARCHES else "--"
        ax.plot(hours[: len(seconds)], 1000 * np.array(seconds), style, marker="o", label=label)
    ax.set(xscale="log", yscale="log", xlabel="Hours in the index", ylabel="Median time of one search (ms)")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:,g}")
    ax.grid(alpha=0.3)
    ax.legend()
    figure.savefig(path, dpi=110)


def peer_seconds(broadcast, name, recordings, spots):
    theirs = peer.Audfprint(broadcast.folder, name, recordings)
    return np.median([timed(theirs.search_file, broadcast.folder / f"{spot}.wav")[0] for spot in spots])


def against_hours(broadcast, arguments):
    """Each search beside TAS, from an hour up. audfprint would take an hour to index 200, so it gets the first two."""
    small = {"1 h": archive.hour_index(broadcast), "10 h": archive.short_index(broadcast)}
    every_spot = list(broadcast.aired_spots(arguments.spots).items())
    hours, curves = [], defaultdict(list)
    row("Median, and times TAS", "TAS", *speed.SEARCHES)
    for label, index in (small | large_indexes(broadcast, arguments)).items():
        hours.append(archive.hours_of(index))
        spots = dict(every_spot[:: 2 if hours[-1] < 5000 else 9])
        speed.warm_up(index, spots)
        medians = {method: np.median(seconds) for method, seconds in speed.search_times(index, spots).items()}
        for method, seconds in medians.items():
            curves[method].append(seconds)
        row(label, *(f"{1000 * seconds:,.1f} ms, {medians['TAS'] / seconds:.1f}" for seconds in medians.values()))
    if not arguments.no_peer:
        for name, recordings in {"hour": broadcast.recordings[:1], "broadcast": broadcast.recordings}.items():
            curves["audfprint, from a file"].append(peer_seconds(broadcast, name, recordings, dict(every_spot[::2])))
    arguments.figures.mkdir(parents=True, exist_ok=True)
    draw(arguments.figures / "time-against-hours.png", hours, curves)


def many_clips(broadcast, arguments):
    """Every spot, and 15 s cuts of the programme to make up a thousand. Each cut aired once."""
    index, spots = archive.huge_index(broadcast), broadcast.aired_spots(arguments.spots)
    clips = broadcast.spots("scored") | broadcast.spots("tuning")
    for samples in map(broadcasts.play, broadcast.programme):
        for start in range(0, len(samples) - SPOT, 2 * SPOT):
            if len(clips) < 1000 and rms(cut := samples[start : start + SPOT]) > rms(samples) / 10:
                clips[f"cut {len(clips)}"] = cut.copy()
    index.search_many(clips, sample_rate=RATE, quick=True)
    tas = [speed.tas_seconds(index, spot) for spot in list(spots.values())[::4]]
    seconds, _ = timed(index.search_many, clips, sample_rate=RATE, quick=True, n_threads=1)
    tas += [speed.tas_seconds(index, spot) for spot in list(spots.values())[2::4]]
    each = seconds / len(clips)
    print(f"{len(clips):,} clips, quick, 2,000 h: {1000 * each:.1f} ms each, {np.median(tas) / each:.0f} times TAS.")


def first_search(path, clip, options):
    opening, index = cpu_timed(tascore.Index.open, path)
    return opening, cpu_timed(index.search, clip, n_threads=1, **options)[0], megabytes("RssAnon")


def first_searches(broadcast, arguments):
    """What a new process spends before it has an answer, with the index in the page cache."""
    clips = [broadcast.folder / f"{name}.wav" for name in broadcast.aired_spots(arguments.spots)][5::20]
    long = archive.long_index(broadcast)
    with tempfile.TemporaryDirectory() as scratch:
        paths = {
            "A day in one file": a_day(long, Path(scratch, "a.tas"), 86_400),
            "The same as 14,400 files": a_day(long, Path(scratch, "b.tas"), 6),
            **{label: index.path for label, index in large_indexes(broadcast, arguments).items()},
        }
        row("A new process, one thread", "Index.open", "first quick", "first default", "own memory", "index")
        for label, path in paths.items():
            medians = {}
            for search in ("Quick", "Default"):
                tascore.Index.open(path).search_many(clips, **speed.SEARCHES[search])
                runs = [in_new_process(first_search, path, clip, speed.SEARCHES[search]) for clip in clips]
                opening, medians[search], memory = np.median(runs, axis=0)
            size = sum(file.stat().st_size for file in path.iterdir()) / 1e6
            times = (f"{1000 * seconds:,.0f} ms" for seconds in (opening, *medians.values()))
            row(label, *times, f"{memory:.0f} MB", f"{size:,.1f} MB")
    command_line(clips[0], archive.huge_index(broadcast))


def command_line(clip, index):
    # As installing does, and as NumPy's installation did.
    compileall.compile_dir(tascore.__path__[0], quiet=1)
    search = ["-m", "tascore", "search", index.path, clip, "--quick", "--threads", "1"]
    commands = [["-c", "import numpy, soundfile"], search]
    run = functools.partial(subprocess.run, check=True, capture_output=True)
    bare, whole = np.median([[timed(run, [sys.executable, *words])[0] for words in commands] for _ in range(7)], axis=0)
    print(
        f"`tascore search --quick` at 2,000 h takes {whole:.2f} s, "
        f"{whole / bare:.1f} times a process that imports NumPy and soundfile ({bare:.2f} s)."
    )


def a_day(long, path, file_seconds):
    """One station's day, cut from the stored arrays into files of this length."""
    snapshot, n_prints = long._store.snapshot(), 25 * file_seconds
    names = sorted(snapshot.entries)[:30]
    arrays = [next(snapshot.stored([name])).arrays for name in names]
    words, loudness = (np.concatenate([part[key] for part in arrays]) for key in ("words", "loudness"))
    codes = np.concatenate([np.resize(part["codes"], 4 * len(part["words"])) for part in arrays])
    stored = []
    for first in range(0, 24 * 3600 * 25, n_prints):
        began = datetime(2026, 3, 2) + timedelta(seconds=first // 25)
        notes = {"stamp": [10**6, 10**18], "start_time": began.isoformat(), "labels": {"station": "NHK"}}
        entry = Entry(f"/archive/nhk/{began:%Y%m%d_%H%M%S}.mp3", float(file_seconds), 0, digest="0" * 32, **notes)
        prints = Prints(words[first : first + n_prints], loudness[first : first + n_prints])
        # A file's last five frames would reach past its end.
        stored.append(fit_recording(codes[4 * first : 4 * (first + n_prints) - 5], prints, entry, snapshot.encoder))
    tascore.Index.create(path)._store.commit(lambda _: (stored, ()))
    return path


def index_a_file(recording, path, example):
    seconds, _ = timed(tascore.Index.create(path).add, recording)
    peak, index = megabytes("VmHWM"), tascore.Index.open(path)
    last = index.search(tascore.load(example, start=600, end=615))[-1]
    return archive.hours_of(index), seconds, peak, last.start / 3600, timed(last.load)[0]


def monitor_for_hours(broadcast):
    spots = {**broadcast.spots("scored"), **broadcast.spots("tuning")}
    clips = {**spots, **{f"{name} backwards": spots[name][::-1] for name in list(spots)[: 200 - len(spots)]}}
    monitor, chunk = tascore.Monitor(clips, sample_rate=RATE), RATE // 10
    samples, _ = soundfile.read(broadcast.recordings[0], dtype="float32")
    n_fed, seconds, delays, memory = 0, 0.0, [], []
    while n_fed < 3 * 3600 * RATE:
        for start in range(0, len(samples), chunk):
            taken, matches = cpu_timed(monitor.feed, part := samples[start : start + chunk])
            seconds, n_fed = seconds + taken, n_fed + len(part)
            delays += [n_fed / RATE - match.end for match in matches]
        memory.append(megabytes("VmRSS"))
    return (
        f"Monitor, {len(clips)} clips, chunks of 0.1 s: {n_fed / RATE / seconds:.0f} times real time; "
        f"{len(delays)} matches, at most {max(delays):.2f} s late; "
        f"{memory[0]:.0f} MB after 1 h and {memory[-1]:.0f} MB after 3 h."
    )


def adding(broadcast, arguments):
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        empty = tascore.Index.create(scratch / "empty.tas")
        long = tascore.Index.open(shutil.copytree(archive.long_index(broadcast).path, scratch / "long.tas"))
        hour = shutil.copy(broadcast.recordings[0], scratch / "hour.mp3")
        to_empty, to_long = (timed(index.add, hour)[0] for index in (empty, long))
        print(f"Adding an hour to nothing: {to_empty:.1f} s; to 200 h: {to_long:.1f} s.")

        with open(scratch / "day.mp3", "wb") as day:
            for recording in itertools.islice(itertools.cycle(broadcast.recordings[:-1]), 24):
                day.write(recording.read_bytes())
        figures = in_new_process(index_a_file, scratch / "day.mp3", scratch / "day.tas", broadcast.recordings[3])
        print("Indexing one file of {:.1f} h: {:.0f} s, peak memory {:.0f} MB.".format(*figures[:3]))
        print("Match.load {:.1f} h into it: {:.2f} s.".format(*figures[3:]), flush=True)


def live(broadcast, arguments):
    print(in_new_process(monitor_for_hours, broadcast))


PARTS = {"hours": against_hours, "batch": many_clips, "first": first_searches, "add": adding, "live": live}


def main(broadcast, arguments):
    run_parts(PARTS, broadcast, arguments)
