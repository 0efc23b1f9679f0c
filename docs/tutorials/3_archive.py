"""
A logger's archive, and a cluster
=================================

A logger records a station around the clock, and closes a file every minute. A nightly job adds whatever is new.
"""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

import tascore
from tascore.demo import sound

RATE = 16_000
folder = Path(tempfile.mkdtemp())
(logger := folder / "nhk").mkdir()


def record(day):
    """Three minutes from 18:00. The spot airs twice, the second time across the end of a file."""
    spot, programme = sound("commercial", 15), sound("programme", 150, seed=day)
    aired = np.concatenate(
        [programme[: 20 * RATE], spot, programme[20 * RATE : 95 * RATE], spot, programme[95 * RATE :]]
    )
    for minute, samples in enumerate(np.split(aired, 3)):
        began = datetime(2026, 3, day, 18) + timedelta(minutes=minute)
        tascore.Excerpt(samples, RATE).save(logger / f"{began:%Y%m%d_%H%M}.flac")


# %%
# Add the folder once, with its options. The index remembers them, so the nightly job is only ``refresh``.

record(1)
index = tascore.Index.create(folder / "march.tas")
print(index.add(logger, time_pattern="%Y%m%d_%H%M", timezone="Asia/Tokyo", labels={"station": "NHK"}))

record(2)
print(index.refresh())

# %%
# Cut a clip out of one recording, and search for it. The files of a station are searched as one, so the airing at
# 18:01:50 is one whole match, though its file ends ten seconds later.

spot = {"spot": tascore.load(logger / "20260301_1800.flac", start="0:20", end="0:35")}
matches = index.search_many(spot)
matches.to_pandas(expand_labels=True)[["station", "start_time", "end_time", "kind"]]

# %%
# Choose by label and by local time. A choice that leaves nothing to search says so.

print(index.search_many(spot, labels={"station": "NHK"}, start="2026-03-02 18:01").summary())
print(index.search_many(spot, labels={"station": "TBS"}))

# %%
# Unchanged files are not read again, so a job that was killed resumes where it stopped. A bad file does not stop the
# others. ``add`` raises an error once they are safe, while ``refresh`` only warns.

record(3)
(logger / "20260303_1803.flac").touch()
try:
    index.add(logger)
except tascore.AddError as error:
    print("Failed:", [Path(name).name for name in error.failures])
(logger / "20260303_1803.flac").unlink()
tascore.plot.timeline(index.search_many(spot))

# %%
# When the archive moves, ``add`` knows its files again, and no airing is counted twice. :meth:`~tascore.Index.relink`
# tells the index of the move directly, which is faster.

logger = logger.rename(folder / "moved")
index.add(logger)

# %%
# Remove, merge and verify. Space comes back by itself.

first_day = sorted(logger.glob("20260301_*"))
index.remove(first_day)
year = tascore.Index.create(folder / "2026.tas")
year.merge(index)
year.verify()
year.search_many(spot).summary()

# %%
# On a cluster
# ------------
# ``add`` and ``search_many`` take any :class:`concurrent.futures.Executor`. The workers decode and search, and only the
# caller writes. All of them must see the same file system.

with ThreadPoolExecutor() as executor:
    year.add(first_day, time_pattern="%Y%m%d_%H%M", timezone="Asia/Tokyo", labels={"station": "NHK"}, executor=executor)
    matches = year.search_many(spot, executor=executor)
matches.summary()

# %%
# With Dask, only the first line changes. On the command line, give ``--scheduler``.
#
# .. code-block:: python
#
#    with distributed.Client("scheduler:8786") as executor:
