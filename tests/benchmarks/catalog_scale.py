"""A large study's weekly update, and everyday work in a catalogue of a million airings."""

import functools
import itertools
import time
from datetime import datetime, timedelta

import numpy as np
import soxr

import tascore
from tascore.catalog import database, names, totals
from tascore.storage.shelf import Stored
from tascore.support import work

from . import sources
from .discovery import decoding_seconds_an_hour
from .report import row
from .station import STATIONS

RATE = 16_000
MONDAY = datetime(2026, 1, 5)
SPOT_SECONDS, SLOT_SECONDS = 30, 180
SPOTS_PER_HOUR = 3600 // SLOT_SECONDS
HOURS_PER_WEEK, N_OLD_WEEKS = 200, 10
#: The programme's fingerprints are scrambled afresh this often, so that no stretch of it ever comes again.
SCRAMBLED_SECONDS = 2


def _spot(number):
    return tascore.demo.sound("commercial", SPOT_SECONDS, seed=number) / 2


def _hour(programme, spots):
    """An hour of programme, with one of the spots at the start of each slot."""
    samples = programme.copy()
    for slot, spot in enumerate(spots):
        samples[slot * SLOT_SECONDS * RATE :][: len(spot)] = spot
    return samples


def _week(templates, hop, week, n_hours, rng):
    """Hours of two stations, in which only the spots' fingerprints are those of the templates."""
    for number, (entry, arrays) in zip(range(n_hours), itertools.cycle(templates)):
        station, hour = f"station {number % 2}", number // 2
        seconds = np.arange(len(arrays["words"])) * hop
        masks = rng.integers(2**32, size=3600, dtype=np.uint32)[(seconds // SCRAMBLED_SECONDS).astype(int)]
        words = np.where(seconds % SLOT_SECONDS < SPOT_SECONDS, arrays["words"], arrays["words"] ^ masks)
        began = (MONDAY + timedelta(weeks=week, hours=hour)).isoformat()
        entry = entry._replace(name=f"{station} {began}", start_time=began, labels={"station": station})
        yield Stored(entry, {**arrays, "words": words})


def large_study(stations, folder, rng, hours_per_week=HOURS_PER_WEEK):
    """Return an index whose catalogue lacks the last week, and that week's one MP3 file, which holds the new spots.

    Each known spot airs twice a week. All other hours are stored as fingerprints alone.
    """
    files = [path for station in STATIONS for path in stations.recordings(station)[:2]]
    programme = np.resize(np.concatenate([tascore.load(path, sample_rate=RATE).samples for path in files]), 3600 * RATE)
    index, template_index = tascore.Index.create(folder / "study.tas"), tascore.Index.create(folder / "templates.tas")
    catalog = index.catalog()
    n_spots = hours_per_week // 2 * SPOTS_PER_HOUR
    for first in range(0, n_spots, SPOTS_PER_HOUR):
        spots = work.parallel_map(_spot, range(first, first + SPOTS_PER_HOUR), work.thread_count(None))
        catalog.add({f"advert {first + number}": spot for number, spot in enumerate(spots)}, sample_rate=RATE)
        template_index.add({f"hour {first}": _hour(programme, spots)}, sample_rate=RATE)
    snapshot = template_index._store.snapshot()
    templates = list(snapshot.stored(snapshot.entries))

    def add_week(week, n_hours):
        hours = list(_week(templates, snapshot.timeline.hop, week, n_hours, rng))
        index._store.commit(lambda _: (hours, ()))

    for week in range(N_OLD_WEEKS):
        add_week(week, hours_per_week)
    catalog.update(discover=False)
    with catalog._database.writing() as db:
        # The old weeks hold nothing to discover.
        db.execute("UPDATE recordings SET is_explored = 1")

    add_week(N_OLD_WEEKS, hours_per_week - 1)
    new_spots = [_spot(n_spots + number) for number in range(SPOTS_PER_HOUR)]
    talk = tascore.demo.sound("speech", 3600, seed=1) / 2
    for number, order in enumerate(rng.permutation(SPOTS_PER_HOUR) for _ in range(2)):
        part = talk[(number * SLOT_SECONDS // 2 + 10) * RATE :]
        for slot, spot in enumerate(order):
            part[slot * SLOT_SECONDS * RATE :][: SPOT_SECONDS * RATE] = new_spots[spot]
    sources.write_mp3(path := folder / "new.mp3", soxr.resample(talk, RATE, sources.RATE))
    index.add(path, start_time=MONDAY + timedelta(weeks=N_OLD_WEEKS, days=6), labels={"station": "station 0"})
    return index, path


def _cpu_seconds(function, *arguments, **options):
    began = time.process_time()
    function(*arguments, **options)
    return time.process_time() - began


def weekly_update(stations, folder, rng, hours_per_week=HOURS_PER_WEEK):
    index, path = large_study(stations, folder, rng, hours_per_week)
    n_known = len(index.catalog().spots)
    decoding = hours_per_week * min(decoding_seconds_an_hour(path) for _ in range(3))
    updating = _cpu_seconds(tascore.Index.open(index.path).catalog().update, n_threads=1)
    spots = index.catalog().spots
    row(f"{n_known:,} spots, {N_OLD_WEEKS * hours_per_week:,} h", f"{sum(spot.n_airings for spot in spots):,} airings")
    row("New spots", f"{len(spots) - n_known} of {SPOTS_PER_HOUR}")
    row(f"Updating for {hours_per_week} h more, CPU", f"{updating:.1f} s", f"{updating / decoding:.2f} of decoding")
    opening = min(_cpu_seconds(tascore.Index.open, index.path) for _ in range(5))
    idle = min(_cpu_seconds(tascore.Index.open(index.path).catalog().update) for _ in range(5))
    row("Opening the index", f"{1000 * opening:.1f} ms")
    row("Updating with nothing new", f"{1000 * idle:.1f} ms")


def _copies(db, table, changes):
    """Store the table's first row again for each set of changes."""
    model = dict(db.execute(f"SELECT * FROM {table}").fetchone())
    for values in changes:
        database.insert(db, table, model | values)


def crowded_catalog(folder, rng, n_spots=10_000, n_hours=20_000, airings_per_hour=50):
    """One real airing, copied in the catalogue's tables alone."""
    index = tascore.Index.create(folder / "crowded.tas")
    index.add(_spot(0), sample_rate=RATE, name="air", start_time=MONDAY)
    catalog = index.catalog()
    catalog.add({"first": _spot(0)}, sample_rate=RATE)
    catalog.update(discover=False)
    spot_ids = [f"spot-{number:07}" for number in range(n_spots)]

    def spot(number):
        return {"id": spot_ids[number], "name": f"advert {number}", "sound_id": number + 2}

    def recording(hour):
        values = {"id": hour + 2, "name": f"hour {hour}", "duration": 3600.0, "position": 3600.0 * (hour + 1)}
        return values | {"start_time": (MONDAY + timedelta(hours=hour + 1)).isoformat()}

    def airing(hour, slot):
        number, start = int(rng.zipf(1.2)) % n_spots, slot * 3600 / airings_per_hour
        return {
            **{"id": None, "spot_id": spot_ids[number], "sound_id": number + 2, "recording_id": hour + 2},
            **dict.fromkeys(("start_seconds", "heard_from"), start),
            **dict.fromkeys(("end_seconds", "heard_to"), start + SPOT_SECONDS),
            "spans": f"[[0, {SPOT_SECONDS}, {start}, {start + SPOT_SECONDS}]]",
            "start_time": (MONDAY + timedelta(hours=hour + 1, seconds=start)).isoformat(timespec="milliseconds"),
        }

    with catalog._database.writing() as db:
        _copies(db, "spots", map(spot, range(n_spots)))
        _copies(db, "sounds", ({"id": number + 2, "spot_id": spot_id} for number, spot_id in enumerate(spot_ids)))
        _copies(db, "recordings", map(recording, range(n_hours)))
        _copies(db, "matches", itertools.starmap(airing, itertools.product(range(n_hours), range(airings_per_hour))))
        names.rebuild_lookups(db, spot_ids)
        totals.refresh(db, spot_ids)
    return catalog


def everyday_work(catalog):
    spots, browser = catalog.spots, catalog._browser
    most_aired, common = spots[0], min(spots, key=lambda spot: abs(spot.n_airings - 1000))
    airing = browser.airings(common).items[0]
    tasks = {
        "List all spots": lambda: catalog.spots,
        "A page of spots, by a word": functools.partial(browser.spots, "advert 12"),
        "A page of airings": functools.partial(browser.airings, common),
        "Name and label a spot": functools.partial(catalog.edit, common, name="cola", labels={"advertiser": "Acme"}),
        "Reject an airing": functools.partial(catalog.decide, airing.match, "reject"),
        "Undo that": catalog.undo,
        f"Ignore a spot of {common.n_airings:,} airings": functools.partial(catalog.edit, common, ignored=True),
        f"Ignore a spot of {most_aired.n_airings:,} airings": functools.partial(catalog.edit, most_aired, ignored=True),
        "Merge two spots of under 100": functools.partial(catalog.merge, spots[-1], spots[-2]),
        "Load all matches": lambda: catalog.matches,
    }
    for name, task in tasks.items():
        row(name, f"{_cpu_seconds(task):.3f} s")


def a_million_airings(folder, rng):
    catalog = crowded_catalog(folder, rng)
    print(catalog, f"{catalog.path.stat().st_size / 1e6:.0f} MB; CPU times")
    everyday_work(catalog)
