"""
A growing archive, and a cluster
================================

A recorder writes a file every night, and a job adds whatever is new.
"""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import tascore
from tascore.demo import sound

folder = Path(tempfile.mkdtemp())
(recordings := folder / "recordings").mkdir()
spot = {"spot": tascore.Excerpt(sound("commercial", 15), 16_000)}


def record(day):
    samples = np.concatenate([sound("programme", 10 * day, seed=day), spot["spot"].samples])
    tascore.Excerpt(samples, 16_000).save(recordings / f"2026-03-{day:02}.flac")


index = tascore.Index.create(folder / "march.tas")
for day in (1, 2, 3):
    record(day)
    print(index.add(recordings, time_pattern="%Y-%m-%d"))

# %%
# Unchanged files are not read again, so a job that was killed resumes where it stopped. A bad file does not stop the
# others, but it does raise an error once they are safe.

record(4)
(recordings / "2026-03-05.flac").touch()
try:
    index.add(recordings, time_pattern="%Y-%m-%d")
except tascore.AddError as error:
    print("Failed:", [Path(name).name for name in error.failures])
(recordings / "2026-03-05.flac").unlink()
tascore.plot.timeline(index.search_many(spot))

# %%
# Remove, merge and verify. Space comes back by itself.

index.remove(recordings / "2026-03-01.flac")
year = tascore.Index.create(folder / "2026.tas")
year.merge(index)
year.verify()
[Path(recording.name).name for recording in year.recordings]

# %%
# On a cluster
# ------------
# ``add`` takes any :class:`concurrent.futures.Executor`. The workers decode and fit, and only the caller writes. An
# index pickles as its path, so workers can search many at once. Both need a file system that all of them share.

with ThreadPoolExecutor() as executor:
    other = tascore.Index.create(folder / "other.tas")
    other.add(recordings / "2026-03-01.flac", executor=executor)
    futures = [executor.submit(each.search_many, spot) for each in (year, other)]
    matches = sum(future.result() for future in futures)
matches.summary()

# %%
# With Dask, only the first line changes:
#
# .. code-block:: python
#
#    with distributed.Client("scheduler:8786").get_executor() as executor:
