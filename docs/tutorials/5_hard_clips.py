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
# :func:`~tascore.find` is always thorough. With an index, pass ``thorough=True`` for the noisy and the halved airing.

tascore.find(spot, recording, sample_rate=RATE)

# %%
# A change of speed must be asked for, because it takes dozens of searches. Pitch may change with it, or not.
# A long clip needs it even for a slight change: 0.1 % puts the ends of a three-minute song a tenth of a second out.

tascore.find(spot, recording, sample_rate=RATE, max_speed_change=0.05).filter(lambda match: match.speed > 1.01)

# %%
# The scrap is a near miss: it stays under the cut-off. A lower ``min_score`` shows more, including false hits in a
# large archive; a higher one shows less.

tascore.plot.scores(tascore.score_curve(spot, recording, sample_rate=RATE))
tascore.find(spot, recording, sample_rate=RATE, min_score=0.15)[-1:]

# %%
# A short clip resembles other audio more easily, so its cut-off is higher.

for seconds in (1, 2, 5, 15):
    curve = tascore.score_curve(spot[: seconds * RATE], spot, sample_rate=RATE)
    print(f"{seconds:2} s: {curve.cutoff:.2f}")
