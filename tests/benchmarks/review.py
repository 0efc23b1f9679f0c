"""The review page on a catalogue of 10,000 spots and a million airings."""

import functools

from ..review.client import Client
from .catalog_scale import crowded_catalog
from .report import cpu_timed, row

N_TURNS = 3


def crowded_study(folder, rng):
    """Nobody has looked at the thousand most aired spots, one airing in fifty is in doubt, and all have labels."""
    catalog = crowded_catalog(folder, rng)
    with catalog._database.writing() as db:
        db.execute("UPDATE spots SET is_new = 1 WHERE id IN (SELECT id FROM spots ORDER BY n_airings DESC LIMIT 1000)")
        db.execute("UPDATE matches SET doubt = 'unsure', probability = 0.9 + id % 89 / 1000.0 WHERE id % 50 = 0")
        for label, n_values in (("advertiser", 2000), ("category", 30)):
            db.execute("INSERT INTO labels SELECT id, ?, 'number ' || (rowid % ?) FROM spots", [label, n_values])
    return catalog


def everyday_work(catalog):
    client, spots = Client(catalog), catalog.spots
    most_aired, common = spots[0], min(spots, key=lambda spot: abs(spot.n_airings - 1000))
    doubt = catalog._browser.doubts().items[0]
    pages = {
        "New spots and doubts": ("/", {}),
        "The last page of both": ("/", {"new": 980, "doubts": 19_980}),
        "A search for spots": ("/spots", {"search": "advert 12"}),
        f"A spot of {common.n_airings:,} airings": (f"/spots/{common.id}", {}),
        f"A spot of {most_aired.n_airings:,} airings": (f"/spots/{most_aired.id}", {}),
        "Spots to merge that into": (f"/spots/{most_aired.id}/partners", {}),
        "A moment of a station": ("/listen", {"recording": 2, "day": "2027-03-02", "time": "18:00"}),
    }
    for name, (path, values) in pages.items():
        load = functools.partial(client.page, path, **values)
        seconds = sorted(cpu_timed(load)[0] for _ in range(N_TURNS))[N_TURNS // 2]
        row(name, f"{1000 * seconds:.0f} ms", f"{len(load()) / 1000:.0f} kB")

    changes = {
        "Name a spot": (f"/spots/{common.id}/name", {"value": "cola"}),
        "Reject an airing": (f"/airings/{doubt.id}/decision", {"decision": "reject"}),
        f"Ignore a spot of {common.n_airings:,} airings": (f"/spots/{common.id}/state", {"state": "ignore"}),
        f"Ignore a spot of {most_aired.n_airings:,} airings": (f"/spots/{most_aired.id}/state", {"state": "ignore"}),
    }
    for name, (path, values) in changes.items():
        seconds, change = cpu_timed(client.change, path, **values)
        undoing, _ = cpu_timed(client.post, "/undo", change=change)
        row(name, f"{1000 * seconds:.0f} ms", f"undo {1000 * undoing:.0f} ms")


def a_million_airings(folder, rng):
    catalog = crowded_study(folder, rng)
    print(catalog, "; the server's CPU times", sep="")
    everyday_work(catalog)
