"""Whatever is cut, joined or flipped, the result is the audio that can be read with a warning, or a clear error."""

import functools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import tascore

from ..sounds import RATE
from .media import KINDS, PACKET, coded, read

SECONDS = 6
# Bare frames and MPEG's streams state no length, so a cut between two frames or packets leaves a whole, shorter file.
MAX_UNNOTICED_SECONDS = 0.55
# A header that states another rate or number of channels describes other audio, and nothing in the file can tell.
HEADER_SHARE = 0.02


def flipped(content, start, rng):
    changed = bytearray(content)
    for place in rng.integers(start, len(content), 3):
        changed[place] ^= 1 << rng.integers(8)
    return bytes(changed)


def overwritten(content, start, rng, filler):
    n_bytes = min(int(rng.integers(1, len(content) // 4)), len(content) - start)
    return content[:start] + (rng.bytes(n_bytes) if filler is None else filler * n_bytes) + content[start + n_bytes :]


HARMS = {
    "flipped": flipped,
    "zeroed": functools.partial(overwritten, filler=b"\0"),
    "noise": functools.partial(overwritten, filler=None),
    "cut short": lambda content, start, _: content[:start],
    "cut out": lambda content, start, rng: content[:start] + content[start + rng.integers(1, len(content) // 4) :],
    "inserted": lambda content, start, rng: content[:start] + rng.bytes(rng.integers(1, 5000)) + content[start:],
}


def outcome(content):
    try:
        return read(content)
    except tascore.AudioError as error:
        assert str(error).startswith("it ")  # noqa: PT017
        return None


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=30)
@given(harm=st.sampled_from(list(HARMS)), seed=st.integers(0, 2**32), others=st.sampled_from(["", "before", "after"]))
def test_harm_never_shortens_a_recording_silently(kind, harm, seed, others):
    whole, rng = coded(kind, 0, SECONDS), np.random.default_rng(seed)
    content = HARMS[harm](whole, int(rng.uniform(HEADER_SHARE, 1) * len(whole)), rng)
    assume(harm != "cut short" or not kind.startswith("ts") or len(content) % PACKET)
    content = {"": content, "before": whole + content, "after": content + whole}[others]
    if result := outcome(content):
        samples, warning = result
        assert warning or len(samples) / RATE > SECONDS * (1 + bool(others)) - MAX_UNNOTICED_SECONDS
        if others:
            assert len(samples) / RATE > SECONDS - MAX_UNNOTICED_SECONDS
    else:
        assert not others


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=20)
@given(harm=st.sampled_from(list(HARMS)), seed=st.integers(0, 2**32), start=st.integers(0, 120))
def test_a_harmed_header_gives_audio_or_a_clear_error(kind, harm, seed, start):
    whole, rng = coded(kind, 0, SECONDS), np.random.default_rng(seed)
    if result := outcome(HARMS[harm](whole[:200], start, rng) + whole[200:]):
        assert np.isfinite(result[0]).all()
