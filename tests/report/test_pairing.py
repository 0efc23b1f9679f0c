import functools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tascore.report import pairing
from tascore.report.pairing import Wanted, pair

SECONDS = st.integers(0, 60)
EXACT = st.builds(Wanted, st.integers(1, 2), st.tuples(SECONDS), st.just(()))
EITHER_OF_TWO = st.builds(Wanted, st.integers(1, 2), st.tuples(SECONDS, SECONDS), st.just(()))
WINDOW = st.tuples(SECONDS, st.integers(1, 30)).map(lambda window: (window[0], sum(window)))
WINDOWS = st.builds(Wanted, st.integers(1, 3), st.just(()), st.lists(WINDOW, min_size=1, max_size=2))
STARTS = st.lists(SECONDS, max_size=8).map(sorted)


def distance(wanted, start, tolerance):
    """None if an airing at this start does not meet the booking."""
    if wanted.windows:
        return 0 if any(first <= start < end for first, end in wanted.windows) else None
    nearest = min(abs(start - instant) for instant in wanted.instants)
    return nearest if nearest <= tolerance else None


def best_by_trying_everything(wanted, starts, tolerance):
    """The most bookings that can be met, and the least total offset with which they can."""
    singles = [one for one in wanted for _ in range(one.n_spots)]

    @functools.cache
    def best(number, left):
        if number == len(singles):
            return 0, 0
        options = [best(number + 1, left)]
        for airing in left:
            if (seconds := distance(singles[number], starts[airing], tolerance)) is not None:
                n_met, total = best(number + 1, left - {airing})
                options.append((n_met + 1, total + seconds))
        return max(options, key=lambda option: (option[0], -option[1]))

    return best(0, frozenset(range(len(starts))))


def paired(wanted, starts, tolerance, max_table_cells):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pairing, "MAX_TABLE_CELLS", max_table_cells)
        pairs = pair(wanted, starts, [False] * len(starts), tolerance)
    taken = [airing for found in pairs for airing, _ in found]
    assert len(set(taken)) == len(taken)
    for one, found in zip(wanted, pairs, strict=True):
        assert len(found) <= one.n_spots
        assert all(distance(one, starts[airing], tolerance) is not None for airing, _ in found)
    return len(taken), sum(abs(offset) for found in pairs for _, offset in found)


@pytest.mark.parametrize("max_table_cells", [0, pairing.MAX_TABLE_CELLS])
@settings(max_examples=150)
@given(st.lists(EXACT, max_size=6) | st.lists(EXACT | EITHER_OF_TWO, max_size=6), STARTS, st.integers(0, 30))
def test_exact_times_get_the_most_pairs_and_then_the_least_offset(max_table_cells, wanted, starts, tolerance):
    assert paired(wanted, starts, tolerance, max_table_cells) == best_by_trying_everything(wanted, starts, tolerance)


@pytest.mark.parametrize("max_table_cells", [0, pairing.MAX_TABLE_CELLS])
@settings(max_examples=150)
@given(st.lists(EXACT | WINDOWS, max_size=5), STARTS, st.integers(0, 30))
def test_windows_among_exact_times_get_the_most_pairs(max_table_cells, wanted, starts, tolerance):
    n_met, _ = paired(wanted, starts, tolerance, max_table_cells)
    assert n_met == best_by_trying_everything(wanted, starts, tolerance)[0]


def test_an_exact_time_is_served_before_a_window_and_a_window_takes_a_whole_airing():
    window, exact = Wanted(1, windows=[(0, 1000)]), Wanted(1, instants=[100])
    assert pair([window, exact], [130], [False], 300) == [[], [(0, 30)]]
    assert pair([window], [130, 500], [True, False], 300) == [[(1, 0)]]
