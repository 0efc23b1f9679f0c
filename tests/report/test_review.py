import pickle

import pandas
import pytest

import tascore
from tascore import report
from tascore.report import review

from .made import airing, found, recording, rows

EVENING = recording()


@pytest.fixture
def saved(tmp_path):
    def save(*decisions):
        lines = [",".join(review.COLUMNS), *(f"{review.row_of(match)},{word}" for match, word in decisions)]
        (tmp_path / "review.csv").write_bytes("\n".join(lines).encode())
        return tmp_path / "review.csv"

    return save


def test_a_rejected_match_goes_and_an_accepted_background_counts(saved):
    aired = [airing(EVENING, "cola", 100 * n, kind="background" if n else "whole") for n in range(4)]
    matches = found([EVENING], aired, ["tea"])
    reviewed = report.apply_review(matches, saved((aired[0], "reject"), (aired[1], " Accept"), (aired[2], "")))
    assert reviewed == aired[1:]
    expected = [("cola", 1, 2, 1), ("tea", 0, 0, 1)]
    for same in (reviewed, reviewed.deduplicate(), pickle.loads(pickle.dumps(reviewed))):
        assert rows(report.tally(same), "clip", "airings", "waiting", "hours") == expected
    assert rows(report.tally(matches), "airings", "waiting")[0] == (1, 3)


def test_rejecting_an_airing_rejects_its_twin_in_an_overlapping_file(saved):
    late = recording("2026-03-23 18:30")
    matches = found([EVENING, late], [airing(EVENING, "cola", 2000), airing(late, "cola", 200, score=0.8)])
    assert not report.apply_review(matches, saved((matches[0], "reject")))


def test_rejecting_one_version_leaves_the_airing_to_the_other(saved):
    matches = found([EVENING], [airing(EVENING, "a", 10), airing(EVENING, "b", 10, score=0.9)])
    assert list(report.tally(report.apply_review(matches, saved((matches[0], "reject")))).airings) == [0, 1]


@pytest.mark.filterwarnings("error")
def test_a_review_fits_after_the_archive_moved_and_can_be_applied_twice(saved):
    path = saved((airing(recording(name="/old/monday.mp3"), "cola", 10.02), "reject"))
    moved = recording(name="/new/monday.mp3")
    matches = found([moved], [airing(moved, "cola", 10), airing(moved, "cola", 25)])
    assert report.apply_review(report.apply_review(matches, path), path) == [matches[1]]


@pytest.mark.filterwarnings("error")
def test_each_odd_name_comes_back_to_its_own_match(saved):
    names = ["<script>", "=1+1", "'=1+1", '"a,b"', "a;b", " a", "a", "A", "two\r\nlines", "\udcff.wav", "緑茶", "-1"]
    sources = [recording(None, name=name) for name in names]
    matches = found(sources, [airing(source, name, 10) for source in sources for name in (names[0], source.name)])
    for match in matches.filter(lambda match: match.clip == match.recording):
        assert set(matches) - set(report.apply_review(matches, saved((match, "reject")))) == {match}


def test_a_review_that_a_spreadsheet_saved_again_still_applies(tmp_path):
    source = recording(name="März.mp3")
    matches = found([source], [airing(source, "=1+1", 10.25)])
    (tmp_path / "r.csv").write_bytes("Recording;Clip;Start;Decision\r\nMärz.mp3;=1+1;10,25;REJECT\r\n".encode("cp1252"))
    assert not report.apply_review(matches, tmp_path / "r.csv")
    assert not report.apply_review(matches, matches.to_pandas().assign(decision="reject"))


def test_matches_built_by_hand_can_be_reviewed(saved):
    match = tascore.Match(
        recording="a", clip="b", start=1, end=9, score=1, labels={"station": "NHK"}, kind="background"
    )
    assert list(report.tally(report.apply_review([match], saved((match, "accept")))).airings) == [1]


def test_a_decision_that_fits_no_match_gives_a_warning(saved):
    matches = found([EVENING], [airing(EVENING, "cola", 10)])
    with pytest.warns(UserWarning, match="1 of its decisions fit none .* line 2"):
        assert report.apply_review(matches, saved((airing(EVENING, "cola", 12), "reject"))) == matches


def test_a_row_that_cannot_be_followed_is_an_error(saved):
    matches = found([EVENING], [match := airing(EVENING, "cola", 10)])
    with pytest.raises(tascore.SettingError, match="line 2: the decision is 'maybe'"):
        report.apply_review(matches, saved((match, "maybe")))
    with pytest.raises(tascore.SettingError, match="line 3: it contradicts line 2"):
        report.apply_review(matches, saved((match, "accept"), (match, "reject")))
    with pytest.raises(tascore.SettingError, match="row 0: the start is 'early'"):
        report.apply_review(matches, pandas.DataFrame([["a", "b", "early", "reject"]], columns=review.COLUMNS))
    with pytest.raises(FileNotFoundError, match=r"nowhere\.csv"):
        report.apply_review(matches, "nowhere.csv")
