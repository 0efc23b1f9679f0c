"""
Live monitoring
===============

A :class:`~tascore.Monitor` takes audio in chunks of any size, and reports each airing within 2 s of its end.
"""

from datetime import datetime

import numpy as np

import tascore
from tascore.demo import sound

RATE = 16_000
clips = {"soap": sound("commercial", 15), "station jingle": sound("music", 3)}
stream = np.concatenate([sound("programme", 20), *clips.values(), sound("programme", 30, seed=1), clips["soap"]])

monitor = tascore.Monitor(clips, sample_rate=RATE, name="Radio 1", start_time=datetime(2026, 3, 2, 18))
heard = tascore.Matches()
for start in range(0, len(stream), 1600):
    for match in monitor.feed(stream[start : start + 1600]):
        print(f"{(start + 1600) / RATE:5.1f} s in: {match.clip} ended at {match.end:.1f} s")
        heard += [match]

# %%
# The stream ended with the last spot, before the monitor could be sure of it. ``finish`` settles what is open.

heard += monitor.finish()
tascore.plot.timeline(heard)

# %%
# The matches are those that :func:`~tascore.find` gives for the whole stream. One case takes longer than 2 s. A
# clip that loops may also fit a few bars later. If that place fits better so far, the monitor waits for it to end.
#
# For a stream's URL, the command line does the decoding, and reconnects when the stream drops:
#
# .. code-block:: sh
#
#    tascore monitor spots/ --input http://radio.example/live.mp3 --format csv > airings.csv
#
# :doc:`/reference/live` says how airings are dated, and what happens when audio is lost.
