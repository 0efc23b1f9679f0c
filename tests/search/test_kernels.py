"""Each fingerprint kernel against its twin, on every instruction set that this machine has."""

import itertools

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tascore.features._planes import overlap_leads, to_planes, to_words
from tascore.features.fingerprint import Prints
from tascore.judge._score import MAX_DRIFT, Scorer
from tascore.judge._squash import strengths
from tascore.search._scan import CLUES_PER_GROUP, Probe, run_probes
from tascore.support._pages import Pages

from .. import naive

seeds = st.integers(0, 2**32)


def random_prints(rng, length):
    return Prints(
        rng.integers(2**32, size=length, dtype=np.uint32), rng.choice([0, 60, 60, 61], length).astype(np.uint8)
    )


def random_scorer(rng, n_steps):
    values, is_calm = rng.integers(-127, 128, (n_steps, 32)).astype(np.int16), rng.random(n_steps) < 0.5
    weights = np.abs(values).sum(axis=1).astype(np.int32)
    return Scorer(values, is_calm, weights, 0.005), values, is_calm, weights


@given(seeds, st.integers(1, 700), st.integers(-70, 700), st.integers(0, 200))
def test_planes_hold_the_words_and_zeros_around_them(seed, n_words, first, length):
    words = random_prints(np.random.default_rng(seed), n_words).words
    planes = to_planes(words)
    assert np.array_equal(np.unpackbits(planes, axis=1, bitorder="little")[:, :n_words].T, naive.bits_of(words))
    assert np.array_equal(to_words(planes, first, first + length), np.pad(words, 1000)[1000 + first :][:length])


@given(seeds, st.integers(0, 40), st.integers(0, 40))
def test_overlaps_equal_their_twin(seed, n_ours, n_theirs):
    rng = np.random.default_rng(seed)
    ours, theirs = random_prints(rng, n_ours), random_prints(rng, n_theirs)
    for shift, row in zip(range(-45, 45), overlap_leads(*ours, *theirs, -45, 45).tolist(), strict=True):
        pairs = [(shift + t, t) for t in range(n_theirs) if 0 <= shift + t < n_ours]
        pairs = [(a, b) for a, b in pairs if 60 in (ours.loudness[a], theirs.loudness[b])]
        leads = [
            32 - 2 * int(ours.words[a] ^ theirs.words[b]).bit_count()
            for a, b in pairs
            if ours.loudness[a] and theirs.loudness[b]
        ]
        assert row == [sum(leads), len(pairs)]


@given(seeds, st.integers(4, 50))
def test_strengths_equal_their_twin(seed, n_steps):
    rng = np.random.default_rng(seed)
    values, weights = rng.normal(1, 1, (n_steps, 32)).astype(np.float32), rng.random(n_steps, np.float32)
    phases = (values * weights[:, None])[: n_steps // 4 * 4].reshape(-1, 4, 32)
    assert np.array_equal(strengths(values, weights), phases.min(axis=1).clip(0) + phases.max(axis=1).clip(None, 0))


@settings(max_examples=40)
@given(seeds, st.integers(4, 300), st.integers(1, 24), st.integers(2, 32), st.sampled_from([1, 2, 4, 8]))
@example(seed=1, n_frames=300, n_groups=2, n_bands=8, stride=8)
@example(seed=4, n_frames=300, n_groups=2, n_bands=12, stride=8)
@example(seed=2, n_frames=200, n_groups=1, n_bands=4, stride=8)
def test_the_scan_equals_its_twin(instruction_set, seed, n_frames, n_groups, n_bands, stride):
    rng = np.random.default_rng(seed)
    sure = (rng.integers(-64, 65, (n_frames + 9, 32)) / 16).astype(np.float32)
    # Only in long planes are bits that lie whole bytes apart read in place.
    length = 50_000 if stride == 8 and n_groups <= 2 else int(rng.choice([400, 9500]))
    bits = rng.integers(2, size=(length, 32))
    for at, noise in zip(rng.integers(-n_frames // 2, length, 6), (0, 0.1, 0.2, 0.3, 0.35, 0.4), strict=True):
        copy = ((sure > 0) ^ (rng.random(sure.shape) < noise))[max(-at, 0) : length - at]
        bits[max(at, 0) :][: len(copy)] = copy
    edges = 9 + np.unique(np.linspace(0, n_frames, n_groups + 1).astype(int))
    spans, bands = [(9, 9 + n_frames), *itertools.pairwise(edges.tolist())], rng.permutation(32)[:n_bands]
    clue_bits, is_lenient = 2 - seed % 2, seed % 4 < 2
    n_clues = CLUES_PER_GROUP[clue_bits] * (len(spans) - 1)
    least_sum = int(n_clues / 2**clue_bits + rng.uniform(1, 1.5) * n_clues**0.5)
    probe = Probe(sure, spans, bands, rng.integers(1, n_bands + 1), stride, clue_bits, is_lenient, least_sum, 3.5)
    planes = to_planes(np.packbits(bits, axis=1, bitorder="little").view("<u4")[:, 0].copy())
    cut = int(rng.integers(length))
    passed = run_probes([probe], planes, Pages(), np.array([[0, cut], [cut, length + n_frames]]), by_end=True)
    expected = naive.screened(bits, sure, probe, range(1 - probe.stop, length - 8), 3.5)
    assert sorted(map(list, passed.get(0, []))) == sorted([at, *probe.spans[span]] for span, at in expected)


@given(seeds, st.integers(8, 90), st.integers(1, 40), st.integers(-100, 170))
def test_totals_equal_their_twin(instruction_set, seed, n_steps, n_frames, offset):
    rng = np.random.default_rng(seed)
    (scorer, values, is_calm, _), prints = random_scorer(rng, n_steps), random_prints(rng, n_frames)
    offsets = np.arange(offset - MAX_DRIFT, offset + MAX_DRIFT + 1)
    expected = np.array([naive.frame_totals(values, is_calm, prints, at) for at in offsets]).T
    assert np.array_equal(scorer.totals_at(prints, offsets), expected.sum(axis=0))
    totals = scorer.totals(prints, offsets[0], offsets[-1] + 1, 0, n_steps)
    assert np.array_equal(totals, expected.sum(axis=0))
    padded = np.pad(totals, 1, constant_values=totals.min() - 1)
    is_peak = (totals >= 50) & (totals > padded[:-2]) & (totals >= padded[2:])
    assert scorer.peaks(prints, offsets[0], offsets[-1] + 1, 0, n_steps, 50) == offsets[is_peak].tolist()

    position, stop = offset // 4, n_steps // 4
    values[:4] = values[4 * stop :] = 0
    near = [naive.frame_totals(values, is_calm, prints, 4 * position + k).sum() for k in range(-4, 2)]
    peaks = scorer.refine(to_planes(prints.words), prints.loudness, Pages(), np.array([[position, 1, stop]]))
    assert peaks.tolist() == [[4 * position - 4 + np.argmax(near), max(near)]]


@settings(max_examples=40)
@given(seeds, st.integers(4, 40) | st.just(801), st.integers(1, 12))
def test_the_best_run_equals_its_twin(instruction_set, seed, n_steps, n_frames):
    rng = np.random.default_rng(seed)
    (scorer, values, is_calm, weights), prints, best = random_scorer(rng, n_steps), random_prints(rng, n_frames), {}
    for offset in range(-n_steps // 2 * 2, 4 * n_frames, 2):
        steps = 4 * np.arange(n_frames) - offset
        inside = (steps >= 0) & (steps < n_steps)
        gains = naive.gains(
            naive.frame_totals(values, is_calm, prints, offset)[inside], weights[steps[inside]], 0.2, 0.005
        )
        sums = np.cumsum([0, *gains])
        best[offset] = (sums - np.minimum.accumulate(sums)).max()
    gain, offset = scorer.best_run(prints, 0, n_frames, 0, n_steps, 0.2)
    assert [gain, best.get(offset, 0)] == pytest.approx([max(best.values())] * 2, abs=1e-3)


def test_totals_at_more_offsets_than_go_at_once_equal_their_twin(instruction_set):
    rng = np.random.default_rng(0)
    (scorer, values, is_calm, _), prints = random_scorer(rng, 900), random_prints(rng, 150)
    expected = [naive.frame_totals(values, is_calm, prints, at).sum() for at in range(-500, 500)]
    assert scorer.totals(prints, -500, 500, 0, 900).tolist() == expected
