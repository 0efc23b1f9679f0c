"""The catalogue: two weeks of the stations, a hundred kills, a large weekly update, and a million airings."""

import contextlib
import itertools
import multiprocessing
import shutil
import signal
import sqlite3
import tempfile
import threading
import time
import warnings
from pathlib import Path

import numpy as np

import tascore

from . import catalog_scale, review, station
from .report import row, timed
from .station_day import Marks

N_KILLS = 100


def _marked(marks, catalog):
    named, junk = marks.sort(spot for spot in catalog.spots if not spot.ignored)
    return f"{len(marks.frequent & named.keys())} of {len(marks.frequent)}", named, junk


def week_by_week(stations, folder):
    """Nobody tidies the catalogue between the weeks, but for one name, one label and one rejection."""
    index = stations.index(folder / "weeks.tas", week=1)
    catalog = index.catalog()
    catalog.update()
    marks = Marks([played for played in stations.log if played.week == 1])
    exact, named, junk = _marked(marks, catalog)
    row("Week 1: adverts exact", exact)
    row("Week 1: junk", f"{len(junk)} of {len(catalog.spots)}")
    first_ids = {spot.id for spot in catalog.spots}
    spot = catalog.edit(named[min(marks.frequent & named.keys())], name="cola", labels={"advertiser": "Acme"})
    rejected = spot.airings[0]
    catalog.decide(rejected, "reject")

    stations.index(index.path, week=2)
    catalog.update()
    spot = catalog[spot.id]
    is_rejected = rejected.start_time not in [match.start_time for match in spot.airings]
    row(
        "Name, label and rejection hold",
        str((spot.name, spot.labels, is_rejected) == ("cola", {"advertiser": "Acme"}, True)),
    )
    row(
        "Ids of week 1 that still lead to a spot",
        f"{sum(spot_id in catalog for spot_id in first_ids)} of {len(first_ids)}",
    )
    catalog.undo(next(change for change in catalog.changes if change.description.startswith("reject")))

    marks = Marks(stations.log)
    exact, named, junk = _marked(marks, catalog)
    row("Week 2: adverts exact", exact)
    row("Week 2: junk", f"{len(junk)} of {len(catalog.spots)}")
    row("Set aside as pieces of songs", sum(spot.ignored for spot in catalog.spots))
    fresh = tascore.report.tally(
        index.search_many({spot.name: spot.load() for spot in catalog.spots if not spot.ignored})
    )
    n_equal = sum(catalog[name].n_airings == count for name, count in zip(fresh["clip"], fresh.airings, strict=True))
    row("Counts equal to a fresh search", f"{n_equal} of {len(fresh)}")
    for name in sorted(marks.frequent - named.keys()):
        print(f"Not found exactly: {name}")
    for spot in junk:
        held = sorted({marks.played_at(match).name for match in spot.airings})
        week = 1 if spot.id in first_ids else 2
        print(f"Junk from week {week}: {spot.duration:.1f} s, {spot.n_airings} airings, in {', '.join(held)}")


def decide_during_update(path, kill, pipe):
    """Accept one airing after another while an update runs, and send each decision's name once it is stored."""
    warnings.simplefilter("ignore")
    catalog = tascore.Index.open(path).catalog()
    matches = catalog.matches
    threading.Thread(target=catalog.update, daemon=True).start()
    for number, match in enumerate(itertools.cycle(matches)):
        catalog.decide(match, "accept", by=(name := f"decision {number} before kill {kill}"))
        pipe.send(name)
        time.sleep(0.02)


def _killed_after(seconds, path, kill):
    """Return the names of the decisions that the process had stored."""
    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=decide_during_update, args=(path, kill, writer))
    process.start()
    writer.close()
    names = {reader.recv()}
    time.sleep(seconds)
    process.kill()
    process.join()
    assert process.exitcode == -signal.SIGKILL
    with contextlib.suppress(EOFError):
        while True:
            names.add(reader.recv())
    return names


def _deciders(catalog):
    with contextlib.closing(sqlite3.connect(catalog.path)) as db:
        return {name for [name] in db.execute("SELECT made_by FROM decisions WHERE NOT is_undone")}


def kills(folder, rng):
    """Each process is killed at a random moment of an update, and the next carries on from there."""
    stations = station.build_small(folder / "stations")
    path = folder / "kills.tas"
    catalog = stations.index(path, week=1).catalog()
    catalog.update()
    # Every spot has been looked at, so that the decisions do not change what an update may correct.
    for spot in catalog.spots:
        catalog.edit(spot)
    catalog.decide(catalog.matches[0], "reject")
    index = stations.index(path, week=2)
    week_one = shutil.copy(catalog.path, folder / "week-1.sqlite")
    undisturbed = index.catalog(shutil.copy(week_one, folder / "undisturbed.sqlite"))
    seconds, _ = timed(undisturbed.update)

    def airings(catalog):
        return [(match.recording, match.start, match.end) for match in catalog.matches]

    stored, n_stored, n_lost, n_studies, n_right = set(), 0, 0, 0, 0
    for kill in range(N_KILLS):
        stored |= _killed_after(rng.uniform(0, seconds), path, kill)
        if kill % 4 == 3:
            # Finish this study, and begin again, so that the next kills also find an update at work.
            catalog.update()
            n_stored += len(stored)
            n_lost += len(stored - _deciders(catalog))
            n_studies += 1
            n_right += airings(catalog) == airings(undisturbed)
            shutil.copy(week_one, catalog.path)
            stored.clear()
    row(f"Decisions lost in {N_KILLS} kills", f"{n_lost} of {n_stored:,}")
    row("Studies that end as if never killed", f"{n_right} of {n_studies}")


def main(stations, arguments):
    rng = np.random.default_rng(arguments.seed)
    parts = {
        "weeks": lambda folder: week_by_week(stations, folder),
        "kills": lambda folder: kills(folder, rng),
        "update": lambda folder: catalog_scale.weekly_update(stations, folder, rng),
        "million": lambda folder: catalog_scale.a_million_airings(folder, rng),
        "review": lambda folder: review.a_million_airings(folder, rng),
    }
    for name, part in parts.items():
        if arguments.part in (None, name):
            with tempfile.TemporaryDirectory() as folder:
                part(Path(folder))
