"""
The method on other features
============================

The search needs only a sequence of codewords. Here they come from a made-up video: twelve colour values a frame,
which drift within a shot and jump at a cut.
"""

import numpy as np

import tascore

rng = np.random.default_rng(0)
shots = [rng.random(12) + rng.normal(0, 0.02, (rng.integers(30, 120), 12)).cumsum(axis=0) for _ in range(2000)]
video = np.concatenate(shots)

codebook = tascore.Codebook.train(video[::5], n_codewords=64)
codes = codebook.quantize(video)
trajectory = tascore.PiecewiseTrajectory.fit(codes, n_codewords=64, window=400, n_segments=150, max_shift=100)
tascore.plot.trajectory(trajectory)

# %%
# Look for a noisy copy of the scene that starts at frame 90,000. The threshold is a distance between histograms, in
# counts: raise it to allow more noise.

query = codebook.quantize(video[90_000:90_400] + rng.normal(0, 0.02, (400, 12)))
hits = trajectory.search(query, threshold=25)
print("Hits from frame", hits.positions[0], "to", hits.positions[-1])

# %%
# Time-series Active Search gives the same positions with no fitting, and a window of any length.

np.array_equal(hits.positions, tascore.active_search(codes, query, threshold=25).positions)
