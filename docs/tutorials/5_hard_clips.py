"""
Noisy, short and sped-up clips
==============================

One spot airs five ways: clean, in loud noise, 4 % fast, cut in half, and as a three-second scrap.
"""

import numpy as np
import soxr

import tascore
from tascore.demo import sound

RATE = 16_000
spot = sound("commercial", 15)
noise = np.random.default_rng(0).normal(0, 2 * spot.std(), len(spot))
airings = [spot, spot + noise, soxr.resample(spot, RATE * 1.04, RATE), spot[: len(spot) // 2], spot[: 3 * RATE]]
recording = np.concatenate(
    [part for k, airing in enumerate(airings) for part in (sound("programme", 20, seed=k), airing)]
)

# %%
# :func:`~tascore.find` is always thorough. With an index, pass ``thorough=True`` to be sure of the noisy and the
# halved airing. ``kind`` tells a whole airing, however faint, from a part.

tascore.find(spot, recording, sample_rate=RATE)

# %%
# A change of speed must be asked for, because it takes four more searches for each 1 %. Pitch may change with it, or
# not. A clock that drifts by 0.1 % needs no option.

tascore.find(spot, recording, sample_rate=RATE, max_speed_change=0.05).filter(lambda match: match.speed > 1.01)

# %%
# The scrap stands well above chance, but is too little of the spot to count as an airing. ``min_heard`` says how many
# seconds are enough. ``min_score`` replaces the cut-off, so a low one shows near misses, and false hits too.

tascore.plot.scores(tascore.score_curve(spot, recording, sample_rate=RATE))
tascore.find(spot, recording, sample_rate=RATE, min_heard=2)[-1:]

# %%
# A short clip resembles other audio more easily, so its cut-off is higher.

for seconds in (1, 2, 5, 15):
    curve = tascore.score_curve(spot[: seconds * RATE], spot, sample_rate=RATE)
    print(f"{seconds:2} s: {curve.cutoff:.2f}")
