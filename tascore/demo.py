"""Make a short broadcast with spots in it, index it, and search it."""

from __future__ import annotations

import os
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .audio import synthesis
from .audio.excerpt import Excerpt
from .index import Index
from .results.matches import Matches
from .support import checks, tables
from .support.times import clock

__all__ = ["sound"]

SPOT_SECONDS = 15
SCHEDULE = ("cola", "soap", "cola", "bank", "soap", "cola")
UNAIRED = "tea"
TOLERANCE_SECONDS = 0.03
STATION = "Demo FM"
ON_AIR = datetime(2026, 3, 2, 18)


def sound(kind: str, seconds: float, *, seed: int = 0) -> NDArray[np.float32]:
    """Make up mono audio at 16,000 Hz, for trying tascore without recordings.

    ``kind`` is ``"music"``, ``"speech"``, ``"commercial"`` (speech over music) or ``"programme"`` (each in turn).
    Every kind and seed gives other audio. Bad arguments raise :class:`~tascore.SettingError`.

    >>> tascore.demo.sound("commercial", 15, seed=1).shape
    (240000,)
    """
    kinds = ("music", "speech", "commercial", "programme")
    rng = np.random.default_rng([kinds.index(checks.choice("kind", kind, kinds)), checks.integer("seed", seed, 0)])
    return getattr(synthesis, kind)(rng, checks.number("seconds", seconds, 0.1, 86_400))


def _make_broadcast(folder: Path) -> list[tuple[str, float]]:
    """Write the spots and the broadcast, and return what aired when."""
    rng = np.random.default_rng(2008)
    rate = synthesis.SAMPLE_RATE
    spots = {name: synthesis.commercial(rng, SPOT_SECONDS) for name in dict.fromkeys([*SCHEDULE, UNAIRED])}
    for name, samples in spots.items():
        Excerpt(samples, rate).save(folder / f"{name}.wav")
    parts, log = [], []
    for name in SCHEDULE:
        parts.append(synthesis.programme(rng, rng.uniform(15, 45)))
        log.append((name, sum(map(len, parts)) / rate))
        parts.append(spots[name] * rng.uniform(0.5, 1.5))
    Excerpt(np.concatenate([*parts, synthesis.programme(rng, 15)]), rate).save(folder / "broadcast.mp3")
    return log


def _write_page(matches: Matches, log: list[tuple[str, float]], path: str | os.PathLike[str]) -> None:
    """Audit a schedule that leaves out the last airing, and books a spot that never ran and one for later on."""
    import pandas

    from .report import write

    # Bookings fall on the half minute.
    booked = [(spot, round(start / 30) * 30) for spot, start in log[:-1]]
    booked += [(UNAIRED, 120), (SCHEDULE[0], 7200)]
    rows = [(spot, STATION, ON_AIR + timedelta(seconds=seconds)) for spot, seconds in booked]
    schedule = pandas.DataFrame(rows, columns=["spot", "station", "time"]).sort_values("time")
    write(matches, path, schedule=schedule, tolerance=60, title="A made-up broadcast")


def run(report: str | os.PathLike[str] | None = None) -> bool:
    """Print what was found beside what aired, and return whether they agree. ``report`` is a page to write too."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        print("Making a broadcast with commercials in it, and saving it as MP3 ...", flush=True)
        log = _make_broadcast(folder)
        index = Index.create(folder / "demo.tas")
        began = time.perf_counter()
        index.add(folder / "broadcast.mp3", start_time=ON_AIR, labels={"station": STATION})
        indexed = time.perf_counter()
        clips = {path.stem: path for path in sorted(folder.glob("*.wav"))}
        matches = index.search_many(clips)
        print(
            f"Indexed {clock(index.recordings[0].duration)} of audio in {indexed - began:.2f} s, "
            f"and searched it for {len(clips)} spots in {1000 * (time.perf_counter() - indexed):.0f} ms.\n"
        )
        if report is not None:
            _write_page(matches, log, report)

    rows = []
    unexplained = list(matches)
    for spot, start in log:
        of_spot = (match for match in unexplained if match.clip == spot)
        found = next((match for match in of_spot if abs(match.start - start) <= TOLERANCE_SECONDS), None)
        if found:
            rows.append([spot, clock(start), clock(found.start), f"{found.score:.2f}"])
            unexplained.remove(found)
        else:
            rows.append([spot, clock(start), "missed", ""])
    rows += [[match.clip, "never", clock(match.start), f"{match.score:.2f}"] for match in unexplained]
    print(tables.as_text(["clip", "aired at", "found at", "score"], rows))
    n_found = len(matches) - len(unexplained)
    print(f"\nFound {n_found} of {len(log)} airings, with {len(unexplained)} false hits. {UNAIRED!r} never aired.")
    if report is not None:
        print(f"Wrote {tables.printable(os.fsdecode(report))}; open it in a browser.")
    return n_found == len(log) and not unexplained
