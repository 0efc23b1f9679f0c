"""Write files as a logger would."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import soundfile

from tascore.storage import header, manifest

from .. import sounds
from ..sounds import RATE, at

EVENING = datetime(2026, 3, 2, 18)
PATTERN = "%Y%m%d_%H%M%S"
SPOT = {"spot": (sounds.spot(), RATE)}


def write(path, samples):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples, RATE)
    return Path(path).resolve()


def noise(seed, seconds=1):
    return np.random.default_rng(seed).uniform(-0.3, 0.3, at(seconds))


def tape():
    """Seventy seconds, in which the spot airs at 10 s and 45 s."""
    return sounds.join(
        sounds.programme(1, 10), sounds.spot(), sounds.programme(2), sounds.spot(), sounds.programme(3, 10)
    )


def log(folder, samples, cuts, began=EVENING, name=f"{PATTERN}.wav"):
    """Write a file for each (start, end), named by the time at which it began."""
    return [
        write(Path(folder, (began + timedelta(seconds=start)).strftime(name)), samples[at(start) : at(end)])
        for start, end in cuts
    ]


def every(seconds, total=70):
    return [(start, min(start + seconds, total)) for start in range(0, total, seconds)]


def aired(matches, began=EVENING):
    return sorted((match.start_time - began).total_seconds() for match in matches)


def names(index):
    return [Path(recording.name).relative_to(Path.cwd()).as_posix() for recording in index.recordings]


def as_format_2(index):
    """Rewrite the manifest as format 2 kept it: with no folders, and with no backlogs."""
    path = index.path / "manifest"
    content, _ = header.unframe(manifest.MAGIC, path.read_bytes(), path)
    del content["folders"]
    content["overlaps"] = {name: shift for name, shift in content["overlaps"].items() if "backlog" not in name}
    framed = header.frame(manifest.MAGIC, content)
    path.write_bytes(framed[:8] + (2).to_bytes(4, "little") + framed[12:])
