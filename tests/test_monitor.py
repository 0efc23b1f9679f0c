import numpy as np
import pytest

import tascore

from .sounds import RATE, at, join, music, programme, speech, spot

LOOP = np.tile(music(3, 1.5), 8)
CLIPS = {"spot": spot(), "jingle": spot(1, 2), "loop": LOOP, "unaired": spot(9)}
STREAM = join(
    spot()[at(5) :], programme(0, 3.333), spot(1, 2), spot(1, 2), programme(1), LOOP, programme(2, 7.001), spot(),
    spot(), programme(3, 40), spot() + speech(), programme(4, 5), spot()[: at(8)], programme(5, 12), spot()[: at(10)],
)  # fmt: skip


def listen(stream, sizes, clips=CLIPS):
    """Return the matches, and how long after its end each was reported."""
    monitor, matches, delays, position = tascore.Monitor(clips, sample_rate=RATE, name="recording"), [], [], 0
    while position < len(stream):
        size = sizes()
        matches += (found := monitor.feed(stream[position : position + size]))
        position += size
        delays += [position / RATE - match.end for match in found]
    return monitor.finish() + matches, delays


@pytest.mark.parametrize("largest", [300, 9000, 500_000, 10**9])
def test_any_chunks_give_what_find_gives(largest):
    rng, expected = np.random.default_rng(0), tascore.find(CLIPS, STREAM, sample_rate=RATE)
    assert len(expected) == 9
    assert listen(STREAM, lambda: rng.integers(largest))[0] == expected


def test_single_stereo_samples_give_what_find_gives():
    stream = np.outer(join(programme(0, 0.5), spot(1, 2), programme(1, 2)), [1, 0.5])
    expected = tascore.find(CLIPS, stream, sample_rate=RATE)
    assert len(expected) == 1
    assert listen(stream, lambda: 1)[0] == expected


def test_each_airing_is_reported_within_two_seconds_of_its_end():
    _, delays = listen(STREAM, lambda: 160)
    assert len(delays) == 8
    assert max(delays) <= 2


def test_an_endless_loop_gives_what_find_gives():
    stream = np.tile(music(3, 1.5), 60) + np.random.default_rng(0).normal(0, 0.03, at(90))
    assert listen(stream, lambda: 4000)[0] == tascore.find(CLIPS, stream, sample_rate=RATE)


def test_a_bad_chunk_is_refused_and_the_stream_goes_on():
    monitor = tascore.Monitor({"spot": spot()}, sample_rate=RATE)
    monitor.feed(np.stack([spot()[: at(5)]] * 2))
    for chunk, cause in ((np.full((2, 9), np.nan), "NaN"), (np.zeros((3, 9)), "3 channels")):
        with pytest.raises(tascore.AudioError, match=cause):
            monitor.feed(chunk)
    monitor.feed(np.stack([spot()[at(5) :]] * 2))
    assert [(match.start, match.coverage) for match in monitor.finish()] == [(0, 1)]
    with pytest.raises(tascore.SettingError, match="finished"):
        monitor.feed(spot())


@pytest.mark.parametrize("seconds", [6, 7.5, 11])
def test_an_airing_that_is_cut_short_by_the_next_does_not_wait_for_it(seconds):
    stream = join(programme(0, 5), spot()[: at(seconds)], spot(), programme(1, 5))
    matches, delays = listen(stream, lambda: 1600)
    assert (len(matches), matches) == (2, tascore.find(CLIPS, stream, sample_rate=RATE))
    assert max(delays) <= 2
