"""
Which commercials aired, and when?
==================================

An advertiser has paid for seven airings. We have a recording of the station, the spots, and the station's log.
Did the station air what it says it did?

Make a broadcast
----------------

There are five spots. The two for cola differ only in their last three seconds.
"""

import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

import tascore
from tascore.demo import sound

RATE = 16_000
cola = sound("commercial", 17, seed=1)
spots = {
    "cola-monday": np.concatenate([cola, sound("speech", 3, seed=1)]),
    "cola-friday": np.concatenate([cola, sound("speech", 3, seed=2)]),
    "soap": sound("commercial", 15, seed=2),
    "bank": sound("commercial", 15, seed=3),
    "tea": sound("commercial", 15, seed=4),
}

# %%
# The station makes three slips: it plays the wrong cola once, its presenter talks over the bank, and it never plays
# the tea.

booked = ["soap", "cola-monday", "bank", "tea", "soap", "cola-monday", "bank"]
played = [spots[name] for name in booked]
played[2] = spots["bank"] + 2.6 * sound("speech", 15, seed=3)
played[3] = sound("music", 15)
played[5] = spots["cola-friday"]

parts, log = [], []
for number, (name, audio) in enumerate(zip(booked, played, strict=True)):
    parts.append(sound("programme", 45 + 7 * number, seed=number))
    log.append({"clip": name, "start": sum(map(len, parts)) / RATE})
    parts.append(audio)
log = pd.DataFrame(log)

folder = Path(tempfile.mkdtemp())
tascore.Excerpt(np.concatenate(parts), RATE).save(folder / "radio1_20260302_1800.mp3")
clips = {name: (samples, RATE) for name, samples in spots.items()}

# %%
# Index it, and search
# --------------------
# The file's name holds its start time, so every match will know its wall-clock time.

index = tascore.Index.create(folder / "radio.tas")
index.add(folder / "radio1_20260302_1800.mp3", time_pattern="%Y%m%d_%H%M", labels={"station": "Radio 1"})
matches = index.search_many(clips)
matches.to_pandas()[["clip", "start", "end", "score", "coverage", "start_time"]]

# %%
# ``score`` is 1 for a perfect copy and near 0 for unrelated audio. ``coverage`` is the share of the clip that was
# heard. On the timeline, the two colas claim the same two airings.

tascore.plot.timeline(matches)

# %%
# Listen to a match
# -----------------

matches[0].load(margin=2)

# %%
# Tell two versions apart
# -----------------------
# Where the other version aired, a match has a gap. The spectrograms part ways just there.

wrong_version = matches.filter(lambda match: match.gaps, clip="cola-monday")[0]
print(f"Not heard: {wrong_version.gaps[0].clip_start:.1f} s to {wrong_version.gaps[0].clip_end:.1f} s of the clip")
axes = tascore.plot.spectrograms(clips["cola-monday"], wrong_version)

# %%
# :meth:`~tascore.Matches.deduplicate` keeps the better claim to each airing.

matches.deduplicate().summary()

# %%
# Recover a talked-over airing
# ----------------------------
# The bank was booked twice and found once. Its score over time has a second, lower peak.

tascore.plot.scores(index.score_curve(clips["bank"], index.recordings[0]))

# %%
# The default search is for broadcast-quality copies. A thorough search finds this one too.

matches = index.search_many(clips, thorough=True).deduplicate()
matches.summary()

# %%
# Check against the station's log
# -------------------------------

heard = matches.to_pandas()[["start", "clip", "score"]]
audit = pd.merge_asof(log, heard, on="start", direction="nearest", tolerance=1.0, suffixes=(" booked", " heard"))
audit["verdict"] = np.select(
    [audit["score"].isna(), audit["clip booked"] != audit["clip heard"], audit["score"] < 0.7],
    ["never aired", "wrong version", "obscured"],
    "aired",
)
audit.round(2)

# %%
# Export the report
# -----------------
# The CSV opens in Excel, and the labels in Audacity beside the recording.

matches.to_csv(folder / "airings.csv")
matches.to_audacity(folder / "airings.txt")
print((folder / "airings.txt").read_text())
print("The first airing was at", datetime.strftime(matches[0].start_time, "%H:%M:%S"))

# %%
# With your own recordings
# ------------------------
# Skip the making of the broadcast, and change these lines:
#
# .. code-block:: python
#
#    index = tascore.Index.create("radio.tas")
#    index.add("recordings/", time_pattern="%Y%m%d_%H%M")  # as the times are written in your file names
#    clips = {path.stem: path for path in Path("spots").glob("*.wav")}
#    log = pd.read_csv("log.csv")  # one recording's log: the columns clip and start, in order of time
