"""The self-join's kernels against their slow twins."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tascore.discovery import _join
from tascore.discovery.pairs import bit_order

REACH, BLOCK, MASK = 12, 16, 2**64 - 1
ALL_NEW = np.ones(30_000, np.uint8)


def bits(words):
    return np.asarray(words, np.int64)[..., None] >> np.arange(32) & 1


def has_pattern(loudness):
    return (loudness > 0) & (loudness % 2 == 0)


def slow_keys(words, loudness, first, stop, order):
    signs = bits(words)
    return [
        int(signs[t] @ 2**order) << 32 | t
        for t in range(max(first, REACH), min(stop, len(words) - REACH))
        if has_pattern(loudness[t]) and (signs[t] != signs[[t - 1, t + 1]]).sum() <= 27
    ]


def slow_seeds(words, loudness, keys, salt, is_new):
    signs, frames, kept = bits(words), [key & 2**32 - 1 for key in keys], {}
    near, around = np.array([-5, -2, 2, 5]), np.arange(-REACH, REACH)
    for number, a in enumerate(frames):
        for b in frames[max(number - 16, 0) : number]:
            if not (is_new[a // BLOCK] or is_new[b // BLOCK]):
                continue
            if abs(a - b) < 10 or (signs[a + near] != signs[b + near]).sum() > 44:
                continue
            n_blank = (~has_pattern(loudness[a + around]) & ~has_pattern(loudness[b + around])).sum()
            if (signs[a + around] != signs[b + around]).sum() + 6 * n_blank <= 256:
                for frame, partner in ((a, b), (b, a)):
                    lot = ((partner - frame) * 0x9E3779B97F4A7C15 ^ frame // BLOCK + (salt << 32)) * 0xD6E8FEB86659FD93
                    kept[frame // BLOCK] = max(kept.get(frame // BLOCK, ()), ((lot & MASK) >> 36, frame, partner))
    return [abs(a - b) << 32 | min(a, b) for _, (_, a, b) in sorted(kept.items())]


def is_pause(loudness, peaks):
    return ~has_pattern(loudness) | (loudness + 20 < peaks)


def slow_reach(signs, loudness, frames, shift, bar):
    ours, theirs = loudness[frames], loudness[frames + shift]
    leads = 32 - 2 * (signs[frames] != signs[frames + shift]).sum(axis=1)
    gains = leads * (has_pattern(ours) & has_pattern(theirs)) - bar
    pauses = is_pause(ours, np.maximum.accumulate(ours)) & is_pause(theirs, np.maximum.accumulate(theirs))
    sums = np.cumsum([0, *np.where(pauses, np.maximum(gains - bar, -1), gains)])
    return int(sums[: np.append(np.maximum.accumulate(sums) - sums > 120, True).argmax()].argmax())


def slow_extend(words, loudness, seeds, min_length):
    signs, loudness, pairs = bits(words), loudness.astype(int), []
    depths, reached = np.zeros(len(words) // BLOCK + 1), {}
    for shift, t in (divmod(seed, 2**32) for seed in seeds):
        stop, end = reached.get(shift, 0), len(words) - 1 - shift
        if not shift or not stop <= t < end or min(depths[t // BLOCK], depths[(t + shift) // BLOCK]) >= 48:
            continue
        near = np.arange(max(t - REACH, 0), min(t + REACH, end + 1))
        bar = max(6, int(3 / 8 * np.where(signs[near] == signs[near + shift], 1, -1).sum() / (2 * REACH)))
        first = t - slow_reach(signs, loudness, np.arange(t - 1, stop - 1, -1), shift, bar)
        reached[shift] = stop = t + slow_reach(signs, loudness, np.arange(t, end), shift, bar)
        if stop - first >= min_length:
            pairs.append([first, stop, shift])
            for side in (0, shift):
                depths[(first + side) // BLOCK : (stop + side - 1) // BLOCK + 1] += 1
    return pairs


@st.composite
def prints(draw):
    """Frames that drift, with noisy copies of some stretches, and silent, steady and quiet ones."""
    rng, length = np.random.default_rng(draw(st.integers(0, 999))), draw(st.sampled_from([0, 1, 24, 25, 90, 300]))

    def flips(share):
        return ((rng.random((length, 32)) < share) @ 2 ** np.arange(32)).astype(np.uint32)

    words = np.bitwise_xor.accumulate(flips(draw(st.sampled_from([0, 0.02, 0.4]))))
    loudness = np.full(length, 100, np.uint8)
    for level in (0, 101, 60, None, None, None):
        size = rng.integers(length // 3 + 1)
        source, target = (slice(start, start + size) for start in rng.integers(length - size + 1, size=2))
        if level is None:
            words[target], loudness[target] = words[source] ^ flips(rng.uniform(0, 0.3))[target], loudness[source]
        else:
            loudness[target][: size // 3] = level
    return words, loudness


@settings(max_examples=40)
@given(prints=prints(), first=st.integers(-20, 40), stop=st.integers(0, 400), number=st.integers(0, 9))
def test_keys_and_seeds_are_those_of_the_twin(instruction_set, prints, first, stop, number):
    keys = _join.keyed_frames(*prints, np.array([[first, stop]]), bit_order(number))
    assert keys.tolist() == slow_keys(*prints, first, stop, bit_order(number))
    keys.sort()
    is_new = (np.random.default_rng(stop).random(30) < 0.6).astype(np.uint8)
    assert _join.seeds(*prints, keys, number, is_new).tolist() == slow_seeds(*prints, keys.tolist(), number, is_new)


@settings(max_examples=60)
@given(prints=prints(), strays=st.lists(st.tuples(st.integers(0, 310), st.integers(0, 310)), max_size=80))
def test_pairs_are_those_of_the_twin(prints, strays):
    keys = np.sort(_join.keyed_frames(*prints, np.array([[0, 400]]), bit_order(0)))
    seeds = sorted([*_join.seeds(*prints, keys, 0, ALL_NEW).tolist(), *(shift << 32 | t for shift, t in strays)])
    assert _join.extend(*prints, np.array(seeds, np.uint64), 5).tolist() == slow_extend(*prints, seeds, 5)


@given(prints=prints(), probe=st.integers(-5, 300), first=st.integers(-5, 100), stop=st.integers(-5, 310))
def test_the_best_echo_is_that_of_the_twin(prints, probe, first, stop):
    signs, size = 2 * bits(prints[0]) - 1, _join.ECHO_FRAMES
    scores = [
        (signs[probe : probe + size] * signs[t : t + size]).mean(axis=1) @ has_pattern(prints[1][probe : probe + size])
        for t in range(max(first, 0), min(stop, len(signs)) - size + 1)
        if 0 <= probe <= len(signs) - size
    ]
    assert _join.best_echo(*prints, probe, first, stop) == pytest.approx(max([0, *scores]) / size)


def test_the_pairs_of_one_jingle_grow_with_its_airings_not_with_their_square():
    rng = np.random.default_rng(0)
    jingle = np.bitwise_xor.accumulate(((rng.random((100, 32)) < 0.3) @ 2 ** np.arange(32)).astype(np.uint32))

    def n_frames_paired(n_airings):
        words = np.tile(jingle, n_airings)
        prints = words, np.full(len(words), 100, np.uint8)
        keys = np.sort(_join.keyed_frames(*prints, np.array([[0, len(words)]]), bit_order(0)))
        pairs = _join.extend(*prints, np.sort(_join.seeds(*prints, keys, 0, ALL_NEW)), 20)
        return (pairs[:, 1] - pairs[:, 0]).sum()

    assert 0 < n_frames_paired(4000) < 11 * n_frames_paired(400)
