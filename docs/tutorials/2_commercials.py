"""
Which commercials aired, and when?
==================================

We have a logger's recordings of a station, and an advertiser's list of bookings, but no clips. Did the station air what
it was paid for? This goes from that folder to a count that can be published.

Make a broadcast
----------------

The logger closes a file every minute, wherever that falls. The station makes three slips: it cuts the cola short once,
its presenter talks over the bank, and it leaves out a soap.
"""

import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

import tascore
from tascore import report
from tascore.demo import sound

RATE, ON_AIR = 16_000, datetime(2026, 3, 2, 18, 55)
cola, soap, bank = (sound("commercial", seconds, seed=seconds) for seconds in (20, 15, 12))
breaks = [
    [("cola", cola), ("soap", soap)],
    [("bank", bank), ("cola", cola)],
    [("soap", soap), ("bank", bank + 2.6 * sound("speech", 12, seed=3))],
    [("cola", cola[: 11 * RATE])],
    [("soap", soap[:0]), ("bank", bank)],
]
parts, bookings = [], []
for number, spots in enumerate(breaks):
    parts.append(sound("programme", 60 + 7 * number, seed=number))
    for name, samples in spots:
        seconds = round(sum(map(len, parts)) / RATE / 30) * 30
        bookings.append({"spot": name, "station": "Radio 1", "time": ON_AIR + timedelta(seconds=seconds)})
        parts.append(samples)
aired = np.concatenate([*parts, sound("programme", 40, seed=9)])

folder = Path(tempfile.mkdtemp())
(folder / "logger").mkdir()
for minute, samples in enumerate(np.split(aired, range(60 * RATE, len(aired), 60 * RATE))):
    began = ON_AIR + timedelta(minutes=minute)
    tascore.Excerpt(samples, RATE).save(folder / "logger" / f"{began:%Y%m%d_%H%M}.mp3")
bookings.append({"spot": "cola", "station": "Radio 1", "time": ON_AIR + timedelta(hours=2)})
pd.DataFrame(bookings).to_csv(folder / "booked.csv", index=False)

# %%
# Index the folder
# ----------------
# The files' names hold their start times, so they are searched as one, and every match knows its wall-clock time.

index = tascore.Index.create(folder / "radio.tas")
index.add(folder / "logger", time_pattern="%Y%m%d_%H%M", timezone="Europe/London", labels={"station": "Radio 1"})

# %%
# Discover the spots, and name them
# ---------------------------------

repeats = index.discover()
repeats.to_pandas()[["name", "duration", "airings", "first_time"]]

# %%
# Save them, listen to each, and give its file the name that the bookings use. Here their lengths give them away.

names = {20: "cola", 15: "soap", 12: "bank"}
for repeat, path in zip(repeats, repeats.save(folder / "spots"), strict=True):
    Path(path).rename(folder / "spots" / f"{names[round(repeat.duration)]}.wav")
clips = {path.stem: path for path in sorted((folder / "spots").iterdir())}

# %%
# Find every airing
# -----------------
# A thorough search also finds airings that were talked over or cut. ``score`` is 1 for a perfect copy and near 0 for
# unrelated audio, and ``coverage`` is the share of the clip that was heard.

matches = index.search_many(clips, thorough=True)
matches.to_pandas()[["clip", "start_time", "score", "coverage", "kind"]]

# %%
# The spectrograms of the cola and of its short airing part ways where the station cut it.

cut_short = matches.filter(clip="cola", kind="part")[0]
axes = tascore.plot.spectrograms(clips["cola"], cut_short)

# %%
# Tally
# -----
# ``hours`` is the time that was really recorded, so a rate is never diluted by hours that nobody heard.

report.tally(matches, by=["clip", "daypart"]).round(2)

# %%

report.breaks(matches)[["start_time", "length", "spots"]]

# %%
# Audit the bookings
# ------------------
# The last booking is for a time when the logger was off, which is not the station's fault.

report.audit(matches, folder / "booked.csv", tolerance=45)[["clip", "booked", "verdict", "offset"]]

# %%
# Advertising is more often sold as so many spots in a window. ``delivery`` compares what was ordered with what aired.

plan = pd.DataFrame({"Spot": ["cola", "soap"], "Date": "2 March 2026", "Time": "6:55p-7:03p", "Spots": 3})
report.delivery(report.audit(matches, plan))[["clip", "Time", "ordered", "aired", "cut_short", "missed"]]

# %%
# Review
# ------
# The page holds all of this, and plays each doubtful airing beside its clip. Open it in a browser, accept or reject
# from the keyboard, and save ``review.csv``. Here we write that file ourselves, and reject the airing that was cut
# short.

report.write(matches, folder / "report.html", schedule=folder / "booked.csv", tolerance=45)
decision = {"recording": cut_short.recording, "clip": "cola", "start": cut_short.start, "decision": "reject"}
pd.DataFrame([decision]).to_csv(folder / "review.csv", index=False)

reviewed = report.apply_review(matches, folder / "review.csv")
report.airings(reviewed).to_csv(folder / "airings.csv", index=False)
report.tally(reviewed).round(2)

# %%
# From a shell
# ------------
#
# .. code-block:: console
#
#    $ tascore add radio.tas logger/ --time-pattern %Y%m%d_%H%M --timezone Europe/London --label "station=Radio 1"
#    $ tascore discover radio.tas --save spots/
#    $ tascore report radio.tas spots/ --thorough --schedule booked.csv
#    $ tascore report radio.tas spots/ --thorough --schedule booked.csv --review review.csv --tables results/
