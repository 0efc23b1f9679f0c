"""Following a clip, weighing its path and measuring it, each against its twin, on damaged copies of a sound."""

import functools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import special

import tascore
from tascore.audio.source import as_source
from tascore.features.fingerprint import Prints, pack_signs
from tascore.judge import _weigh, model, rules
from tascore.judge._follow import Follower
from tascore.judge._path import Path
from tascore.judge._score import MAX_DRIFT
from tascore.judge.air import FAR, Air
from tascore.judge.clip import Clip
from tascore.judge.query import BITS_PER_INDEPENDENT_BIT, Query
from tascore.judge.verdict import examine

from .. import naive, sounds
from . import twins

seeds = st.integers(0, 2**32)
OFFSET = 40


@functools.cache
def query_number(number):
    return Query(Clip(as_source(sounds.spot(number, 3), sounds.RATE, "clip"), tascore.Config()))


def damaged_airing(rng):
    """Each half second has its own share of wrong bits, its own gain, and perhaps a step of drift."""
    query = query_number(int(rng.integers(4)))
    n_frames = query.n_steps // 4 + 20

    def by_stretch(values):
        return values.repeat(12)[:n_frames]

    steps = 4 * np.arange(n_frames) - OFFSET + by_stretch(rng.integers(-1, 2, 9).cumsum())
    is_wrong = rng.random((n_frames, 32)) < by_stretch(rng.choice([0, 0.1, 0.25, 0.5], 9))[:, None]
    words = pack_signs((query.values.take(steps, axis=0, mode="clip") > 0) ^ is_wrong).copy()
    levels = (query.decibels.take(steps, mode="clip") + 130) / 2.5 + by_stretch(rng.integers(0, 5, 9))
    return query, Prints(words, (2 * levels.clip(1, 127).astype(int) * (rng.random(n_frames) > 0.02)).astype(np.uint8))


@settings(max_examples=40)
@given(seeds, st.floats(0.76, 0.9))
def test_no_path_is_better_than_the_one_followed(instruction_set, seed, agreement):
    query, prints = damaged_airing(np.random.default_rng(seed))
    frames = np.arange(len(prints.words))
    offsets = OFFSET + np.arange(-MAX_DRIFT, MAX_DRIFT + 1)
    totals = np.array([naive.frame_totals(query.values, query.clip.values.is_calm, prints, at) for at in offsets]).T
    steps = 4 * frames[:, None] - offsets
    weights = np.pad(query.weights, 1).take(steps + 1, mode="clip")
    excess = twins.excess_of(query, prints, frames, steps[:, MAX_DRIFT]).astype(np.float32)
    levels = agreement * twins.unmasked_shares(excess - twins.gain(excess, totals[:, MAX_DRIFT]))
    bits_per_weight = 4 * query.weight / (BITS_PER_INDEPENDENT_BIT * np.square(query.values, dtype=int).sum())
    penalties = rules.PAUSE_PENALTY * (weights[:, MAX_DRIFT] < query.weight_per_step)
    gains = naive.gains(totals, weights, levels[:, None], bits_per_weight) - penalties[:, None]
    costs = naive.turn_costs(len(offsets), rules.EDGE_COST, rules.EDGE_COST / 2)

    follower = Follower(query, prints, OFFSET, 0, len(frames), (-FAR, FAR))
    follower.follow(agreement)
    path = follower.path
    columns = 4 * frames - path.steps - offsets[0]
    assert np.array_equal(path.totals, totals[frames, columns])
    assert np.array_equal(path.weights, weights[frames, columns])
    assert path.excess == pytest.approx(twins.excess_of(query, prints, frames, path.steps), abs=1e-3)
    # Beyond the clip's ends nothing is heard, but a path may have stayed in its column there to spare an edge.
    is_outside = (path.steps < 0) | (path.steps >= query.n_steps)
    gained = gains[frames, columns][path.is_heard].sum() - follower.cost
    best = naive.best_path_gain(gains, costs)
    assert best - 0.01 <= gained <= best + rules.PAUSE_PENALTY * is_outside.sum() + 0.01


@settings(max_examples=40)
@given(seeds)
def test_weighing_and_measuring_equal_their_twins(seed):
    query, prints = damaged_airing(np.random.default_rng(seed))
    evidence = examine(query, Air(prints), OFFSET)
    path = evidence.path
    assume(path.heard_weight)
    assert path.heard_total == path.totals[path.is_heard].sum()
    assert _weigh.gain(path.excess, path.totals) == twins.gain(path.excess, path.totals)
    assert _weigh.weigh(query, prints.words, path) == pytest.approx(twins.weigh(query, prints.words, path), abs=1e-3)
    assert evidence.measures() == pytest.approx(twins.measures(evidence), abs=1e-3)


@given(seeds, st.integers(1, 80), st.floats(0, 1))
def test_runs_equal_their_twin(seed, n_rows, heard_share):
    rng = np.random.default_rng(seed)
    frames = rng.choice([1, 1, 1, 1, 2], n_rows).cumsum()
    steps = rng.choice([2, 3, 4, 4, 4, 5, 6], n_rows).cumsum()
    is_heard = rng.random(n_rows) < heard_share
    heard = np.flatnonzero(is_heard)
    breaks = np.flatnonzero((np.diff(frames[heard]) > 1) | (np.abs(np.diff(steps[heard]) - 4) > 1)) + 1
    path = Path(n_rows)
    path.frames[:], path.steps[:], path.is_heard[:] = frames, steps, is_heard
    expected = [(run[0], run[-1]) for run in np.split(heard, breaks) if len(run)]
    assert [(run.first, run.last) for run in path.runs()] == expected


@settings(max_examples=20)
@given(seeds, st.integers(0, 120), st.integers(0, 120))
def test_a_path_is_sliced_joined_and_summed_as_its_columns_are(seed, first, stop):
    query, prints = damaged_airing(np.random.default_rng(seed))
    whole = examine(query, Air(prints), OFFSET).path
    path = Path.end_to_end([whole.rows(first, stop), whole.rows(stop)])
    for name in ("frames", "steps", "totals", "weights", "excess", "is_heard"):
        column = getattr(whole, name)
        assert np.array_equal(getattr(path, name), np.concatenate([column[first:stop], column[stop:]]))
    assert path.heard_weight == path.weights[path.is_heard].sum()
    assert path.is_all_heard == (not path.weights[~path.is_heard].any())
    is_within = (path.frames >= 30) & (path.frames < 60)
    assert path.sums_within(30, 60) == (path.totals[is_within].sum(), path.weights[is_within].sum())


@pytest.mark.parametrize("is_stand_in", [False, True])
@given(seeds)
def test_the_model_equals_its_twin_for_any_measures(is_stand_in, seed):
    network = model.network(is_stand_in)
    measures = np.random.default_rng(seed).standard_cauchy(len(network.centre)).astype(np.float32)
    expected = special.softmax(network.log_odds(network.hidden(network.inputs(measures))))
    assert model.answer(measures, is_stand_in) == pytest.approx(expected, abs=1e-4)
