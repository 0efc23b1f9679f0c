"""Many short files, ten times the hours, a day-long file, and a day of live audio. Memory is Linux's peak RSS."""

import itertools
import multiprocessing
import re
import shutil
import tempfile
import zlib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import soundfile

import tascore
from tascore.results.recordings import Entry
from tascore.storage import ingest
from tascore.support import work

from . import archive
from .report import cpu_timed, milliseconds, row, timed
from .sources import RATE


def megabytes(field):
    return int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure_searches(broadcast, path):
    opening = [cpu_timed(tascore.Index.open, path)[0] for _ in range(9)]
    index, names = tascore.Index.open(path), list(broadcast.aired_spots())
    first = cpu_timed(index.search, broadcast.folder / f"{names[0]}.wav", n_threads=1)[0]
    times = [cpu_timed(index.search, broadcast.folder / f"{name}.wav", n_threads=1)[0] for name in names]
    return milliseconds(opening)[0], f"{1000 * first:.0f} ms", milliseconds(times)[0], f"{megabytes('VmHWM'):.0f} MB"


def as_short_files(long, path, n_files=4000):
    encoder = long._store.snapshot().encoder
    parts = enumerate(np.array_split(np.concatenate(list(archive.stored_codes(long).values())), n_files))

    def store(part):
        number, codes = part
        notes = {"stamp": [10**6, 10**18], "start_time": "2026-03-02T18:00:00", "labels": {"station": "NHK"}}
        entry = Entry(f"/archive/nhk/file-{number:04}.mp3", len(codes) * encoder.config.hop, 0, **notes)
        return ingest.fit_recording(codes, entry, encoder)

    stored = work.parallel_map(store, list(parts), work.thread_count(None))
    tascore.Index.create(path)._store.commit(lambda _: (stored, ()))
    return path


def as_ten_copies(long, path):
    snapshot, index = long._store.snapshot(), tascore.Index.create(path)
    for copy in range(10):
        stored = []
        for item in snapshot.stored(snapshot.places):
            name = f"{copy}-{item.entry.name}"
            # The search samples segments by this checksum, and copies should not all be drawn together.
            stored.append(item._replace(entry=item.entry._replace(name=name, checksum=zlib.crc32(name.encode()))))
        index._store.commit(lambda _, stored=stored: (stored, ()))
    return path


def index_a_file(recording, path):
    seconds, _ = timed(tascore.Index.create(path).add, recording)
    return archive.hours_of(tascore.Index.open(path)), seconds, megabytes("VmHWM")


def monitor_a_day(broadcast):
    spots = {**broadcast.spots("scored"), **broadcast.spots("tuning")}
    clips = {**spots, **{f"{name} backwards": spots[name][::-1] for name in list(spots)[: 200 - len(spots)]}}
    monitor, chunk = tascore.Monitor(clips, sample_rate=RATE), RATE // 10
    samples, _ = soundfile.read(broadcast.recordings[0], dtype="float32")
    n_fed, seconds, delays, memory = 0, 0.0, [], []
    while n_fed < 24 * 3600 * RATE:
        for start in range(0, len(samples), chunk):
            taken, matches = cpu_timed(monitor.feed, part := samples[start : start + chunk])
            seconds, n_fed = seconds + taken, n_fed + len(part)
            delays += [n_fed / RATE - match.end for match in matches]
        memory.append(megabytes("VmRSS"))
    return (
        f"Monitor, {len(clips)} clips, chunks of 0.1 s: {n_fed / RATE / seconds:.0f} times real time; "
        f"{len(delays)} matches, at most {max(delays):.2f} s late; "
        f"{memory[0]:.0f} MB after 1 h and {memory[-1]:.0f} MB after 24 h."
    )


def main(broadcast, arguments):
    long = archive.long_index(broadcast)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        row("One thread", "Index.open", "first search", "later searches", "peak memory")
        row("200 h", *in_new_process(measure_searches, broadcast, long.path))
        row(
            "200 h as 4,000 files",
            *in_new_process(measure_searches, broadcast, as_short_files(long, scratch / "a.tas")),
        )
        row("2,000 h", *in_new_process(measure_searches, broadcast, as_ten_copies(long, scratch / "b.tas")))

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
        figures = in_new_process(index_a_file, scratch / "day.mp3", scratch / "day.tas")
        print("Indexing one file of {:.1f} h: {:.0f} s, peak memory {:.0f} MB.".format(*figures), flush=True)
    print(in_new_process(monitor_a_day, broadcast))
