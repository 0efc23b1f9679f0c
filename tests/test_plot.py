from datetime import datetime

import matplotlib.pyplot as plt
import numpy as np
import pytest

import tascore


@pytest.mark.parametrize("start_time", [None, datetime(2026, 1, 1)])
def test_the_timeline_has_a_row_for_each_clip_and_keeps_names_as_text(index, start_time):
    index.add("monday.wav", start_time=start_time)
    ax = plt.subplots()[1]
    assert tascore.plot.timeline(index.search_many({r"$\bad$": "spot.wav", "b": "unaired.wav"}), ax=ax) is ax
    ax.figure.canvas.draw()
    assert [label.get_text() for label in ax.get_yticklabels()] == [r"\$\bad\$", "b"]
    assert len(ax.collections) == 1


def test_an_empty_timeline_says_so(folder):
    assert tascore.plot.timeline([]).texts[0].get_text() == "No matches"


def test_a_long_curve_keeps_its_narrow_peak(folder):
    scores = np.zeros(1_000_003)
    scores[777_777] = 0.9
    curve, cutoff = tascore.plot.scores(tascore.ScoreCurve(np.arange(len(scores)) / 100, scores, 0.3)).lines
    assert [7777.77, 0.9] in curve.get_xydata().tolist()
    assert cutoff.get_ydata()[0] == 0.3


def test_spectrograms_mark_what_was_not_heard(folder):
    above, below = tascore.plot.spectrograms("spot.wav", tascore.find("spot.wav", "jingle.wav")[0])
    assert above.images[0].get_extent()[:2] == [0, 15]
    assert below.patches[0].get_x() == pytest.approx(5, abs=0.1)


def test_airings_at_one_time_in_different_recordings_do_not_hide_each_other(folder):
    matches = [tascore.Match(recording=name, clip="c", start=5, end=20, score=1) for name in "abc"]
    bars = [lane.get_paths()[0].get_extents() for lane in tascore.plot.timeline(matches).collections]
    assert [bar.count_overlaps(bars) for bar in bars] == [1, 1, 1]
