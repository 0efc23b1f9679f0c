"""The comparison's kernels against their slow twins."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tascore.discovery import _compare

from .test_join import bits, has_pattern, prints

CLEAR, LEAST, BREAK, SLIP, BLOCK = 19, 13, 14 * 13, 5, 32


def leads(signs, frames, shift):
    return sum(np.where(signs[frames] == signs[frames + shift + step], 1, -1).sum(axis=1) for step in (0, 1))


def is_telling(loudness, first, stop, first_shift, frames, shift):
    sides = []
    for origin, moved in ((0, 0), (first_shift, shift)):
        floor = loudness[max(first + origin, 0) : max(stop + origin, 0)].max(initial=0) - 16
        sides.append(has_pattern(loudness[frames + moved]) & (loudness[frames + moved] >= floor))
    return (loudness[frames] > 0) & (loudness[frames + shift] > 0) & (sides[0] | sides[1])


def slow_gains(signs, loudness, first, stop, shift):
    """Yield each frame, what it adds to a run, and its lead over a clear one."""
    whole, at = (loudness, first, stop, shift), max(first, 0, SLIP - shift)
    while len(frames := np.arange(at, min(at + BLOCK, stop, len(signs), len(signs) - 1 - SLIP - shift))):
        if at + shift < SLIP:
            return
        telling = frames[is_telling(*whole, frames, shift)]
        totals = {other: leads(signs, telling, other).sum() for other in range(shift - SLIP, shift + SLIP + 1)}
        reach = 1 if totals[shift] >= CLEAR * len(telling) else SLIP
        best = max(range(shift - reach, shift + reach + 1), key=totals.get)
        if totals[best] > max(totals[shift], CLEAR * max(len(telling), BLOCK // 2)):
            shift = best
        lead, tells = leads(signs, frames, shift), is_telling(*whole, frames, shift)
        is_quiet = has_pattern(loudness[frames]) & has_pattern(loudness[frames + shift])
        gains = np.where(tells, lead - LEAST, np.where(is_quiet, np.maximum(lead - CLEAR - LEAST // 2, -2), -2))
        yield from zip(frames, gains, (lead - CLEAR) * tells, strict=True)
        at = frames[-1] + 1


def slow_runs(*arguments):
    groups = [[]]
    for row in slow_gains(*arguments):
        groups[-1].append(row)
        sums = np.cumsum([gain for _, gain, _ in groups[-1]])
        if sums[-1] <= 0 or sums[-1] < sums.max() - BREAK:
            groups.append([])
    for frames, gains, surpluses in (np.transpose(group) for group in groups if group):
        length = gains.cumsum().argmax() + 1
        if gains[:length].sum() >= BREAK and surpluses[:length].sum() >= 0:
            yield [frames[0], frames[0] + length]


@st.composite
def compared(draw):
    """Fingerprints followed by a noisy copy that slips, and some pairs, of which most are near that copy."""
    words, loudness = draw(prints())
    rng, slip = np.random.default_rng(draw(st.integers(0, 99))), draw(st.integers(0, 7))
    rows = np.delete(np.arange(len(words)), slice(100, 100 + slip))
    noise = ((rng.random((len(rows), 32)) < rng.uniform(0, 0.2)) @ 2 ** np.arange(32)).astype(np.uint32)
    shifts = st.sampled_from([len(words), len(words) - 2, -len(words), 3, 700])
    pairs = draw(st.lists(st.tuples(st.integers(-20, 310), st.integers(-20, 650), shifts), min_size=1, max_size=3))
    return np.append(words, words[rows] ^ noise), np.append(loudness, loudness[rows]), [(0, 300, len(words)), *pairs]


@settings(max_examples=60)
@given(compared())
def test_clear_runs_are_those_of_the_twin(instruction_set, case):
    words, loudness, pairs = case
    slow = [[k, *run] for k, pair in enumerate(pairs) for run in slow_runs(bits(words), loudness.astype(int), *pair)]
    assert _compare.clear_runs(words, loudness, np.array(pairs, np.int64)).tolist() == slow


@settings(max_examples=40)
@given(compared())
def test_likeness_is_that_of_the_twin(case):
    words, loudness, pairs = case
    slow = []
    for first, stop, shift in pairs:
        frames = np.arange(max(first, 0, 1 - shift), min(stop, len(words), len(words) - 1 - shift))
        frames = frames[is_telling(loudness.astype(int), first, stop, shift, frames, shift)]
        slow.append(max(leads(bits(words), frames, shift - k).sum() for k in (0, 1)) / (32 * max(len(frames), 1)))
    assert _compare.likeness(words, loudness, np.array(pairs, np.int64)) == pytest.approx(slow)


@settings(max_examples=30)
@given(prints())
def test_textures_are_those_of_the_twin(prints):
    length = len(prints[0]) // 25 * 25
    signs, loudness = bits(prints[0][:length]), prints[1][:length].astype(int)
    peaks = np.repeat((loudness // 2).reshape(-1, 25).max(axis=1, initial=0), 25)
    pauses = (loudness == 0) | (loudness // 2 + 4 <= peaks)
    changes = np.where(loudness > 0, (signs != np.roll(signs, 3, axis=0)).sum(axis=1), 32)
    slow = [np.cumsum([0, *(counts * (np.arange(length) >= 3))])[::25].tolist() for counts in (pauses, changes)]
    assert _compare.texture_sums(*prints, 4).tolist() == slow
