import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tascore.search._aligned import Scorer

from .. import naive


def random_scorer(rng, n_frames, n_taps=48):
    table = rng.integers(-127, 128, (n_frames, 20), np.int8)
    offsets = rng.integers(n_frames // 4, size=n_taps, dtype=np.int32)
    taps, ends = rng.integers(16, size=(n_taps, 16), dtype=np.uint8), np.array([16, n_taps], np.int32)
    screen = offsets, taps, ends, (7.5 * ends).astype(np.int16)
    return Scorer(np.pad(table.ravel(), (0, 256)), 20, np.full(n_frames, 100, np.int32), *screen), table, screen


@given(st.integers(0, 2**32), st.integers(4, 40), st.integers(1, 90) | st.integers(1500, 3000))
@settings(max_examples=30)
def test_the_scan_equals_its_twin(instruction_set, seed, n_frames, n_codes):
    rng = np.random.default_rng(seed)
    scorer, table, screen = random_scorer(rng, n_frames)
    # The recording lies between two others, whose codewords must play no part.
    shelf, sketches = rng.integers(20, size=n_codes + 80, dtype=np.uint8), rng.integers(16, size=800, dtype=np.uint8)
    codes, sketch = shelf[40 : 40 + n_codes], sketches[10 : 10 + n_codes // 4]
    start, stop = rng.integers(-n_frames, n_codes // 5), rng.integers(n_codes * 4 // 5, n_codes + 1)
    totals = {position: naive.aligned_total(table, codes, position) for position in range(start - 3, stop + 3)}
    assert scorer.totals(codes, start - 3, stop + 3).tolist() == list(totals.values())
    running = [naive.aligned_total(table[:n], codes, start) for n in range(n_frames + 1)]
    assert scorer.running_totals(codes, start).tolist() == running

    expected = []
    for position in range(start, stop):
        if position % 4 == 0 and naive.passes_screen(sketch, position // 4, *screen):
            best = max(range(position - 3, position + 4), key=totals.get)
            expected += [[0, best, totals[best]]] * (totals[best] >= 50)
    assert scorer.scan(shelf, sketches, np.array([[40, n_codes, start, stop]]), 50, True).tolist() == expected


@given(st.integers(0, 2**32))
def test_the_heard_spans_are_the_best_of_all_choices(seed):
    rng = np.random.default_rng(seed)
    scorer, table, _ = random_scorer(rng, 9)
    codes = rng.integers(20, size=9, dtype=np.uint8)
    gains = table[np.arange(9), codes] - 0.1 * 100

    def worth(is_heard):
        return gains @ is_heard - 45 * np.count_nonzero(np.diff(is_heard))

    chosen = np.zeros(9)
    for first, stop, total in scorer.heard(codes, 0, 0.1, 45):
        chosen[first:stop] = 1
        assert total == naive.aligned_total(table[first:stop], codes, first)
    assert worth(chosen) == max(map(worth, itertools.product((0, 1), repeat=9)))
