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
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import soundfile

import tascore
from tascore.features.fingerprint import Prints
from tascore.results.recordings import Entry
from tascore.storage.build import fit_recording

from . import archive, speed
from .report import cpu_timed, milliseconds, row, timed
from .sources import RATE


def megabytes(field):
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure_searches(broadcast, path):
    opening = [cpu_timed(tascore.Index.open, path)[0] for _ in range(3)]
    index, clips = tascore.Index.open(path), [broadcast.folder / f"{name}.wav" for name in broadcast.aired_spots()][::4]
    first = cpu_timed(index.search, clips[0], n_threads=1)[0]
    index.search_many(clips)
    times = [cpu_timed(index.search, clip, n_threads=1)[0] for clip in clips]
    size = sum(file.stat().st_size for file in path.iterdir()) / 1e6
    cells = milliseconds(opening)[0], f"{1000 * first:.0f} ms", milliseconds(times)[0]
    return *cells, f"{megabytes('RssAnon'):.0f} MB", f"{size:,.1f} MB"


def against_tas(broadcast, index):
    codes, ratios = np.concatenate(list(archive.stored_codes(index).values())), []
    for spot in list(broadcast.aired_spots().values())[::7]:
        query, threshold, n_bytes, _ = speed.first_stage(index, spot)
        index.search(spot, sample_rate=RATE)
        tas = timed(tascore.active_search, codes, query, threshold)[0]
        ratios.append((tas / timed(index.search, spot, sample_rate=RATE, n_threads=1)[0], tas / speed.reading(n_bytes)))
    print("At 2,000 h Index.search is {:.1f} times TAS; reading its bytes, {:.0f}.".format(*np.median(ratios, axis=0)))


def new_process(broadcast, index):
    # As installing does, and as NumPy's installation did.
    compileall.compile_dir(tascore.__path__[0], quiet=1)
    clip = broadcast.folder / f"{next(iter(broadcast.aired_spots()))}.wav"
    commands = [["-c", "import numpy, soundfile"], ["-m", "tascore", "search", index.path, clip, "--threads", "1"]]
    run = functools.partial(subprocess.run, check=True, capture_output=True)
    bare, whole = np.median([[timed(run, [sys.executable, *words])[0] for words in commands] for _ in range(7)], axis=0)
    index.search(clip)
    search = timed(index.search, clip, n_threads=1)[0]
    print(
        f"`tascore search` at 1,000 h takes {whole:.2f} s, of which the search is {search:.2f} s. "
        f"The rest is {(whole - search) / bare:.1f} times a process that imports NumPy and soundfile ({bare:.2f} s)."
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


def main(broadcast, arguments):
    long = archive.long_index(broadcast)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        row("One thread", "Index.open", "first search", "later searches", "own memory", "index")
        indexes = {
            "A day in one file": a_day(long, scratch / "a.tas", 86_400),
            "The same as 14,400 files": a_day(long, scratch / "b.tas", 6),
            "200 h": long.path,
            "2,000 h": archive.huge_index(broadcast).path,
            **({"20,000 h": archive.vast_index(broadcast).path} if arguments.vast else {}),
        }
        for label, path in indexes.items():
            row(label, *in_new_process(measure_searches, broadcast, path))
        against_tas(broadcast, archive.huge_index(broadcast))
        new_process(broadcast, archive.large_index(broadcast))

        targets = (
            tascore.Index.create(scratch / "empty.tas"),
            tascore.Index.open(shutil.copytree(long.path, scratch / "c.tas")),
        )
        hour = shutil.copy(broadcast.recordings[0], scratch / "hour.mp3")
        print(
            "Adding an hour to nothing: {:.1f} s; to 200 h: {:.1f} s.".format(*(timed(i.add, hour)[0] for i in targets))
        )

        with open(scratch / "day.mp3", "wb") as day:
            for recording in itertools.islice(itertools.cycle(broadcast.recordings[:-1]), 24):
                day.write(recording.read_bytes())
        figures = in_new_process(index_a_file, scratch / "day.mp3", scratch / "day.tas", broadcast.recordings[3])
        print("Indexing one file of {:.1f} h: {:.0f} s, peak memory {:.0f} MB.".format(*figures[:3]))
        print("Match.load {:.1f} h into it: {:.2f} s.".format(*figures[3:]), flush=True)
    print(in_new_process(monitor_for_hours, broadcast))
