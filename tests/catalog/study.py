"""A small study: one station's files, a minute or less each, and what a fresh search makes of them."""

from datetime import datetime, timedelta
from pathlib import Path

import soundfile

import tascore

from .. import sounds
from ..sounds import RATE

MONDAY = datetime(2026, 3, 2, 18)
PATTERN = "%Y%m%d_%H%M%S"
COLA, SOAP, BANK, CARS = (sounds.spot(100 + number, 8) for number in range(4))


def talk(number, seconds=5):
    return sounds.speech(200 + number, seconds)


def record(index, *parts, days=0, seconds=0, folder="nhk"):
    """Write the parts as one file, add its folder, and return its path."""
    began = MONDAY + timedelta(days=days, seconds=seconds)
    path = Path(folder, began.strftime(f"{PATTERN}.wav")).resolve()
    path.parent.mkdir(exist_ok=True)
    soundfile.write(path, sounds.join(*parts), RATE)
    index.add(folder, time_pattern=PATTERN, timezone="Asia/Tokyo", labels={"station": folder})
    return path


def add(catalog, **spots):
    return catalog.add(spots, sample_rate=RATE)


def counts(catalog):
    return {spot.name: spot.n_airings for spot in catalog.spots}


def aired(matches):
    """Each match's clip, and its seconds since Monday at 18:00."""
    began = [(match.start_time.replace(tzinfo=None) - MONDAY, match.clip) for match in matches]
    return [(clip, round(since.total_seconds())) for since, clip in sorted(began)]


def assert_counts_as_a_fresh_search(index, catalog, **options):
    fresh = index.search_many({spot.name: spot.load() for spot in catalog.spots}, **options)
    expected = tascore.report.tally(fresh, by=["clip", "date"])
    assert tascore.report.tally(catalog.matches, by=["clip", "date"]).equals(expected)
    assert counts(catalog) == expected.groupby("clip").airings.sum().to_dict()
