"""Awkward sequences of codewords, for Hypothesis."""

import numpy as np
from hypothesis import strategies as st


@st.composite
def codewords(draw, n_codewords, min_length=0, max_length=400):
    """Noise, silence, loops and long runs, one after another."""
    rng, length = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(min_length, max_length))
    parts = []
    for kind in draw(st.lists(st.sampled_from(["noise", "silence", "loop", "runs"]), min_size=1, max_size=4)):
        noise = rng.integers(n_codewords, size=length)
        shaped = {"noise": noise, "silence": 0 * noise, "loop": np.resize(noise[:7], length), "runs": noise.repeat(9)}
        parts.append(shaped[kind][:length])
    mixed = np.choose(np.arange(length) * len(parts) // max(length, 1), parts)
    return mixed.astype(np.uint8)
