import csv
import dataclasses
import json
import pickle
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
import soundfile

import tascore
from tascore import Match, Matches

from . import sounds

FIELDS = [field.name for field in dataclasses.fields(Match)]


def match(start=0.0, length=15, **values):
    return Match(**{"recording": "r", "clip": "c", "start": start, "end": start + length, "score": 0.9, **values})


def test_matches_are_ordered_and_slice_filter_and_join():
    first, second, third = match(5), match(50, clip="d"), match(1, recording="s")
    matches = Matches([third]) + Matches([second, first])
    assert list(matches) == [first, second, third]
    assert matches[1:] == matches[np.array([False, True, True])] == matches[[1, 2]] == Matches([second, third])
    assert matches.filter(lambda found: found.start > 2, clip="c") == [first]
    assert len({*matches, match(5)}) == 3
    with pytest.raises(tascore.SettingError, match="no field 'station'"):
        matches.filter(station="x")


def test_the_table_gives_clock_times_and_is_cut_when_long():
    assert "0:59:59.99  1:00:14.99" in repr(Matches([match(3599.99)]))
    assert "1:00:00.00" in repr(Matches([match(3599.999)]))
    assert "980 more" in repr(Matches(map(match, range(1000))))


def test_names_stay_text_in_terminals_pages_and_labels():
    matches = Matches([match(clip="<b>\x1b[2J\n\t\udcff", labels={"<i>": "&"})])
    for page in (matches._repr_html_(), matches.summary()._repr_html_()):
        assert "&lt;b&gt;" in page
        assert "<b>" not in page
        assert "<i>" not in page
    assert r"<b>\x1b[2J\n\t\udcff" in repr(matches)
    assert matches.to_audacity().count("\t") == 2


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", "＝1"])
def test_a_name_is_never_a_formula(tmp_path, name):
    Matches([match(clip=name)]).to_csv(tmp_path / "a.csv")
    with open(tmp_path / "a.csv", encoding="utf-8-sig", newline="") as file:
        assert next(csv.DictReader(file))["clip"] == f"'{name}"


def test_japanese_names_get_the_mark_that_excel_needs(tmp_path):
    Matches([match(clip='放送,"朝"')]).to_csv(tmp_path / "a.csv")
    text = (tmp_path / "a.csv").read_text("utf-8")
    assert text[0] == "\ufeff"
    assert next(csv.DictReader(text[1:].splitlines()))["clip"] == '放送,"朝"'


@pytest.mark.parametrize("count", [0, 2])
def test_every_export_has_the_fields_of_match(count):
    spans = (tascore.Span(0, 1, 2, 3),)
    matches = Matches([match(start_time=datetime(2026, 1, 1), labels={"a": "b"}, spans=spans), match(20)][:count])
    assert list(matches.to_pandas().columns) == list(matches.to_records().dtype.names) == FIELDS
    assert matches.to_pandas()["start"].tolist() == [0, 20][:count]
    assert matches.to_csv().splitlines()[0].split(",") == FIELDS
    assert [list(record) for record in json.loads(matches.to_json())] == [FIELDS] * count


def test_of_two_claims_to_one_airing_the_better_is_kept():
    better, neighbour, elsewhere = match(0.1, clip="d", score=0.99), match(15), match(recording="s")
    assert Matches([match(), better, neighbour, elsewhere]).deduplicate() == [better, neighbour, elsewhere]


def test_the_summary_counts_airings_and_airtime():
    assert dict(Matches([match(), match(30, 10)], clips=["x"]).summary()) == {"x": (0, 0), "c": (2, 25)}


def test_a_match_loads_its_own_audio(index):
    found = index.search("spot.wav")[0]
    np.testing.assert_array_equal(found.load().samples, soundfile.read("spot.wav")[0])
    found.load(margin=30).save("all.flac")
    assert soundfile.info("all.flac").duration == 60
    Path("monday.wav").write_bytes(Path("spot.wav").read_bytes())
    with pytest.raises(tascore.AudioError, match="has changed"):
        found.load()
    with pytest.raises(tascore.AudioError, match="did not come from a file"):
        tascore.find("spot.wav", soundfile.read("tuesday.wav"))[0].load()


def test_a_filter_takes_any_spelling_of_a_recordings_path(index):
    matches = index.search("spot.wav")
    assert len(matches) == 1
    assert matches.filter(recording="./monday.wav") == matches.filter(clip=Path("spot.wav")) == matches
    assert matches.filter(recording="tuesday.wav") == []


@pytest.mark.parametrize(
    ("parts", "n_airings"),
    [
        ([(0, 7), (7.5, 15)], 1),
        ([(0, 5), (10, 15)], 1),
        ([(7.5, 15), (0, 7.5)], 1),
        ([(0, 7.5), (0, 7.5)], 2),
        ([(0, 7.5), (0, 15)], 2),
        ([(0, 15), (0, 15)], 2),
    ],
)
def test_the_parts_of_a_broken_airing_count_once(parts, n_airings):
    aired = sounds.join(*(sounds.spot()[sounds.at(start) : sounds.at(end)] for start, end in parts))
    matches = tascore.find(sounds.spot(), sounds.between_programme(aired), sample_rate=sounds.RATE)
    assert matches.summary()["clip"].airings == n_airings


def test_the_table_says_what_was_heard_only_of_a_part():
    part = match(kind="part", significance=12.34, spans=(tascore.Span(5, 15, 5, 15),))
    assert "part          12.3  0:00:05.00 to 0:00:15.00" in repr(Matches([part]))
    assert "heard" not in repr(Matches([match()]))


def test_a_whole_match_wins_over_a_longer_background_here_and_in_the_report():
    whole = match(5, clip="d")
    matches = Matches([match(0, 30, kind="background"), whole])
    assert matches.deduplicate() == [whole]
    assert tascore.report.tally(matches)["airings"].tolist() == [0, 1]


def test_a_pickle_of_an_earlier_release_loads_and_keeps_its_review():
    state = {name: getattr(match(kind="background"), name) for name in FIELDS if name != "probability"}
    earlier = object.__new__(Match)
    vars(earlier).update(state, _accepted=True)
    written = pickle.dumps(earlier, protocol=0).replace(b"results.match\n", b"results.matches\n")
    assert pickle.loads(written).probability == 1
    assert tascore.report.tally([pickle.loads(written)])["airings"].tolist() == [1]
    assert pickle.loads(b"ctascore.results.matches\nSpan\n.") is tascore.Span
