"""
Five minutes to a first match
=============================

First some audio: a spot, and a recording in which it airs at 0:40 and at 1:55. Use your own files if you have them.
"""

import tempfile
from pathlib import Path

import numpy as np
import soundfile

import tascore
from tascore.demo import sound

folder = Path(tempfile.mkdtemp())
spot = sound("commercial", 15)
parts = [sound("programme", 40, seed=1), spot, sound("programme", 60, seed=2), spot, sound("programme", 20, seed=3)]
soundfile.write(folder / "spot.wav", spot, 16_000)
soundfile.write(folder / "monday.flac", np.concatenate(parts), 16_000)

# %%
# For one look, :func:`~tascore.find` needs no index. Times are seconds from the start of the recording.

for match in tascore.find(folder / "spot.wav", folder / "monday.flac"):
    print(f"{match.start:.2f} s to {match.end:.2f} s, score {match.score:.2f}")

# %%
# Decoding took nearly all of that time. An index decodes each recording once.

index = tascore.Index.create(folder / "tv.tas")
index.add(folder / "monday.flac")

# %%
# Open it any day after that, and search. There is no threshold to choose.

index = tascore.Index.open(folder / "tv.tas")
index.search_many({"spot": folder / "spot.wav"}).summary()

# %%
# The score over time shows how far the airings stand above everything else.

tascore.plot.scores(index.score_curve(folder / "spot.wav", folder / "monday.flac"))
