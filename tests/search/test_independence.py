"""What is found in a recording depends on that recording and the clip, and on nothing else."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tascore
from tascore.piecewise import pieces
from tascore.search import scan

from .. import sounds
from ..sounds import RATE, at, join, near, programme, spot, starts

CLIPS = {"spot": spot(), "jingle": spot(1, 2), "tune": sounds.music(3, 6)}


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """An hour and a half of other audio, with airings of its own."""
    index, tape = tascore.Index.create(tmp_path_factory.mktemp("archive")), join(programme(8, 60), *CLIPS.values())
    index.add({f"other {rate}": (np.tile(tape, 8), rate) for rate in range(12_000, 20_000, 1000)})
    return index


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.sampled_from([{}, {"quick": True}, {"thorough": True}]), st.integers(1, 4))
def test_a_recordings_matches_are_the_same_alone_and_in_an_archive(
    archive, indexed, monkeypatch, seed, options, n_threads
):
    monkeypatch.setattr(scan, "WORK_PER_SHARD", 0)
    monkeypatch.setattr(scan, "MIN_SHARD_FRAMES", 500 + seed % 9000)
    monkeypatch.setattr(pieces, "POSITIONS_PER_SHARD", 50_000)
    rng, parts = np.random.default_rng(seed), [spot()]
    for name in rng.choice(list(CLIPS), 5):
        airing = CLIPS[name][: int(len(CLIPS[name]) * rng.choice([1, 1, 0.6]))]
        parts += [programme(rng.integers(4))[: at(rng.uniform(0, 3))], airing]
        parts[-1] = airing + rng.choice([0, 1, 3]) * sounds.speech(5)[: len(airing)]
    recording = {"ours": join(*parts)}
    alone = indexed(recording).search_many(CLIPS, sample_rate=RATE, n_threads=1, **options)
    archive.add(recording, sample_rate=RATE)
    among = archive.search_many(CLIPS, sample_rate=RATE, n_threads=n_threads, **options)
    assert len(among) > len(alone) > 0
    assert among.filter(recording="ours") == alone


def test_find_searches_the_rest_when_a_file_is_bad(folder):
    Path("air").mkdir()
    Path("monday.wav").rename("air/monday.wav")
    Path("air/empty.mp3").touch()
    with pytest.raises(tascore.AudioError, match=r"empty\.mp3 is empty") as caught:
        tascore.find("spot.wav", ["air", "gone.wav", "tuesday.wav"])
    assert [Path(name).name for name in caught.value.failures] == ["empty.mp3", "gone.wav"]
    assert starts(caught.value.matches) == near(20, 5)
    with pytest.raises(FileNotFoundError) as caught:
        tascore.find("spot.wav", ["gone.wav", "tuesday.wav"])
    assert starts(caught.value.matches) == near(5)
