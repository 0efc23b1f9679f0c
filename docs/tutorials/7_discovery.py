"""
What did this station air again and again?
==========================================

We have a folder of recordings, and no clips at all.
"""

import tempfile
from pathlib import Path

import numpy as np

import tascore
from tascore.demo import sound

RATE = 16_000
folder = Path(tempfile.mkdtemp())
(logger := folder / "radio1").mkdir()
cola, soap, ident, bank = (sound("commercial", seconds, seed=seconds) for seconds in (20, 15, 6, 12))


def record(day, *breaks):
    parts = [sound("programme", 20, seed=10 * day)]
    for number, spots in enumerate(breaks, 1):
        parts += [*spots, sound("programme", 25, seed=10 * day + number)]
    tascore.Excerpt(np.concatenate(parts), RATE).save(logger / f"202603{day:02}_1800.mp3")


record(2, [cola, soap], [ident, cola])
record(3, [soap, ident], [cola, soap], [ident])
index = tascore.Index.create(folder / "radio.tas")
index.add(logger, time_pattern="%Y%m%d_%H%M", labels={"station": "Radio 1"})

# %%
# Discover
# --------
# Two of these spots twice air back to back. Each is also heard without the other, so they come back as two.

repeats = index.discover()
repeats.to_pandas()[["name", "duration", "airings", "first_time"]]

# %%
# In a notebook, a repeat plays its cleanest airing.

repeats[0]

# %%
# Name the spots
# --------------
# Save them, listen, and rename the files. Here their lengths give them away.

names = {20: "cola", 15: "soap", 6: "ident"}
for repeat, path in zip(repeats, repeats.save(folder / "spots"), strict=True):
    Path(path).rename(folder / "spots" / f"{names[round(repeat.duration)]}.wav")

# %%
# What is new this week?
# ----------------------
# With ``known``, those spots keep their names, and anything else is marked.

record(9, [bank, cola], [soap], [ident, bank])
index.add(logger, time_pattern="%Y%m%d_%H%M", labels={"station": "Radio 1"})
repeats = index.discover(known=folder / "spots")
repeats.to_pandas()[["name", "duration", "airings", "is_new"]]

# %%

tascore.plot.timeline(repeats.matches)

# %%
# What was that, at 0:25?
# -----------------------
# ``around`` looks only for what was on air at one moment, which is far quicker in a large archive.

index.discover(around=(logger / "20260302_1800.mp3", "0:25"), known=folder / "spots")[0]
